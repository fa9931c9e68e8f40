"""Time the damage overlay of a million synthetic buildings through Processing.

`make FOLDER` writes the inputs. `run FOLDER NAME` overlays one of them, and prints as JSON the
time, the peak memory, and the longest stretch in which Cancel would have gone unnoticed.
"""

from __future__ import annotations

import json
import re
import sys
import time
from pathlib import Path

import numpy as np

BUILDINGS = 1_000_000
INPUTS = ("points.gpkg", "footprints.gpkg", "table.csv")
_CRS, _SIDE_M, _CELL_M = "EPSG:6677", 50_000, 50


def make(folder: Path) -> None:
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
    felt = pgv_cm_s(x, y) * np.exp(generator.normal(0, 0.5, BUILDINGS) - 0.3 * kind)
    grades = np.array(["無被害", "一部損壊", "半壊", "大規模半壊", "全壊"])
    lon, lat = pyproj.Transformer.from_crs(_CRS, "EPSG:4326", always_xy=True).transform(x, y)
    columns = {
        "lat": lat.round(6),
        "lon": lon.round(6),
        "structure": np.array(["木造", "鉄骨造", "RC造"])[kind],
        "damage": grades[np.searchsorted([40, 70, 90, 110], felt)],
    }
    table = pd.DataFrame(columns)
    table.to_csv(folder / "table.csv", index=False, encoding="cp932")
    shapes = {
        "points": ("POINT", [f"POINT({a} {b})" for a, b in zip(x, y)]),
        "footprints": (
            "POLYGON",
            [
                f"POLYGON(({a} {b},{a + 9} {b},{a + 9} {b + 7},{a} {b + 7},{a} {b}))"
                for a, b in zip(x, y)
            ],
        ),
    }
    for name, (geometry_type, texts) in shapes.items():
        source = folder / "shapes.csv"
        table[["structure", "damage"]].assign(WKT=texts).to_csv(source, index=False)
        options = f"-a_srs {_CRS} -nlt {geometry_type} -select structure,damage"
        gdal.VectorTranslate(str(folder / f"{name}.gpkg"), str(source), options=options)


def run(folder: Path, name: str) -> dict[str, float]:
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

    class Watched(QgsProcessingFeedback):
        last_s, longest_s = time.process_time(), 0.0

        def isCanceled(self) -> bool:
            now_s = time.process_time()
            self.last_s, self.longest_s = now_s, max(self.longest_s, now_s - self.last_s)
            return False

    parameters = {
        "FILE" if name.endswith(".csv") else "INPUT": str(folder / name),
        "SHAKING": [str(folder / "pgv.tif")],
        "MEASURES": "pgv cm/s",
        "OUTPUT": str(folder / "damage.gpkg"),
        "AREAS_OUTPUT": str(folder / "excess.gpkg"),
        "RATIOS": str(folder / "ratios.csv"),
        "CURVES": str(folder / "curves.json"),
        "REPORT": str(folder / "report.html"),
    }
    algorithm = QgsApplication.processingRegistry().algorithmById("siteamp:damage_overlay")
    feedback, wall_s, cpu_s = Watched(), time.perf_counter(), time.process_time()
    if not algorithm.run(parameters, QgsProcessingContext(), feedback)[1]:
        raise SystemExit(feedback.textLog())
    feedback.isCanceled()
    [peak_kib] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text("ascii"))
    return {
        "wall_s": time.perf_counter() - wall_s,
        "cpu_s": time.process_time() - cpu_s,
        "deaf_s": feedback.longest_s,
        "peak_gb": int(peak_kib) * 1024 / 1e9,
    }


def _run_in_qgis(folder: Path, name: str) -> None:
    from qgis.core import QgsApplication

    import siteamp_qgis

    application = QgsApplication([], False, str(folder))
    application.initQgis()
    plugin = siteamp_qgis.classFactory(None)
    plugin.initProcessing()
    print(json.dumps(run(folder, name)))
    plugin.unload()
    application.exitQgis()


if __name__ == "__main__":
    if sys.argv[1] == "make":
        make(Path(sys.argv[2]))
    else:
        _run_in_qgis(Path(sys.argv[2]), sys.argv[3])
