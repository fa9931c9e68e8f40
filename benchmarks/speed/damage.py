"""The damage overlay of a million synthetic buildings, writing all five outputs."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import Clock, Job, require, run_algorithm

BUILDINGS = 1_000_000
_INPUTS = {"points": "points.gpkg", "footprints": "footprints.gpkg", "table": "table.csv"}
_TRUE_SPREAD = 0.5
_CRS, _SIDE_M, _CELL_M = "EPSG:6677", 50_000, 50


def _prepare(form: str, folder: Path) -> None:
    import pandas as pd
    import pyproj
    import rasterio
    from osgeo import gdal

    def pgv_cm_s(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return 20 * np.exp(1.5 * x / _SIDE_M + 0.3 * np.sin(y / 2000))

    cells = _SIDE_M // _CELL_M
    centres = (np.arange(cells) + 0.5) * _CELL_M
    transform = rasterio.Affine(_CELL_M, 0, 0, 0, -_CELL_M, _SIDE_M)
    profile = {"crs": _CRS, "transform": transform, "dtype": "float32"}
    with rasterio.open(folder / "pgv.tif", "w", "GTiff", cells, cells, 1, **profile) as raster:
        raster.write(pgv_cm_s(*np.meshgrid(centres, centres[::-1])).astype("f4"), 1)

    generator = np.random.default_rng(0)
    x, y = generator.uniform(20, _SIDE_M - 20, (2, BUILDINGS)).round(1)
    kind = generator.integers(0, 3, BUILDINGS)
    felt = pgv_cm_s(x, y) * np.exp(generator.normal(0, _TRUE_SPREAD, BUILDINGS) - 0.3 * kind)
    grades = np.array(["無被害", "一部損壊", "半壊", "大規模半壊", "全壊"])
    lon, lat = pyproj.Transformer.from_crs(_CRS, "EPSG:4326", always_xy=True).transform(x, y)
    columns = {
        "lat": lat.round(6),
        "lon": lon.round(6),
        "structure": np.array(["木造", "鉄骨造", "RC造"])[kind],
        "damage": grades[np.searchsorted([40, 70, 90, 110], felt)],
    }
    table = pd.DataFrame(columns)
    if form == "table":
        table.to_csv(folder / _INPUTS[form], index=False, encoding="cp932")
        return
    kind_of_shape, texts = "POINT", [f"POINT({a} {b})" for a, b in zip(x, y)]
    if form == "footprints":
        outline = "POLYGON(({0} {1},{2} {1},{2} {3},{0} {3},{0} {1}))"
        kind_of_shape, texts = "POLYGON", [outline.format(a, b, a + 9, b + 7) for a, b in zip(x, y)]
    source = folder / "shapes.csv"
    table[["structure", "damage"]].assign(WKT=texts).to_csv(source, index=False)
    options = f"-a_srs {_CRS} -nlt {kind_of_shape} -select structure,damage"
    gdal.VectorTranslate(str(folder / _INPUTS[form]), str(source), options=options)


def _overlay(form: str, folder: Path, clock: Clock) -> None:
    parameters = {
        "FILE" if form == "table" else "INPUT": folder / _INPUTS[form],
        "SHAKING": [str(folder / "pgv.tif")],
        "MEASURES": "pgv cm/s",
        "OUTPUT": folder / "damage.gpkg",
        "AREAS_OUTPUT": folder / "excess.gpkg",
        "RATIOS": folder / "ratios.csv",
        "CURVES": folder / "curves.json",
        "REPORT": folder / "report.html",
    }
    run_algorithm("damage_overlay", parameters, clock)


def _check(folder: Path, *_: Any) -> str:
    [measure] = json.loads((folder / "curves.json").read_text("utf-8"))["measures"]
    found = [curves["beta"][0] for name, curves in measure["classes"].items() if name != "*"]
    worst = np.abs(np.array(found) / _TRUE_SPREAD - 1).max()
    return require(worst < 0.02, f"the true β within {worst:.1%}")


JOBS = [
    Job(
        f"damage_{form}",
        f"`damage_overlay` of a million buildings in `{file}`, to all five outputs",
        partial(_prepare, form),
        partial(_overlay, form),
        _check,
        most_seconds=60,
    )
    for form, file in _INPUTS.items()
]
