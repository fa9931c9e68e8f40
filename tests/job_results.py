"""Whether two runs of a job wrote the same results, read without SiteAmp's own readers."""

import re
import unicodedata

import geopandas
import numpy as np
import pandas as pd
import rasterio
from synthetic import cell_centres, read_raster

TOLERANCE = 1e-4


def differences(clean, other):
    """What differs between two folders of outputs. Pages and pictures are not compared."""
    found = []
    for path in sorted(clean.rglob("*.*")):
        twin, compare = other / path.relative_to(clean), _COMPARISONS.get(path.suffix)
        if not twin.exists() and not path.name.endswith(".aux.xml"):
            found.append(f"{path.name} is missing")
        elif compare:
            found += [f"{path.name}: {each}" for each in compare(path, twin)]
    return found


def _same(first, second):
    scale = np.nanmax(np.abs(np.nan_to_num(first, posinf=0, neginf=0)), initial=0)
    return np.isclose(first, second, TOLERANCE, 1e-6 * scale + 1e-9, equal_nan=True)


def _rasters(path, twin):
    """At the same places, as one may be turned."""
    values, others = read_raster(path), read_raster(twin)
    if values.size != others.size:
        yield f"{values.shape} cells against {others.shape}"
        return
    with rasterio.open(twin) as raster:
        columns, rows = ~raster.transform * tuple(np.moveaxis(cell_centres(path), -1, 0))
    there = np.take(others.reshape(len(others), -1), _index(rows, columns, others), 1, mode="clip")
    for band, (first, second) in enumerate(zip(values, there), 1):
        if not _same(first, second).all():
            yield f"band {band} by {np.nanmax(np.abs(first - second), initial=0):.3g}"


def _index(rows, columns, cells):
    return np.floor(rows).astype(int) * cells.shape[2] + np.floor(columns).astype(int)


def _plain(cell):
    """A field that is passed through keeps the case, width, padding and marks that it came with."""
    text = "" if pd.isna(cell) else unicodedata.normalize("NFKC", str(cell)).strip().lower()
    return "" if text in ("-", "欠測") else text


def _frames(first, second):
    if len(first) != len(second):
        yield f"{len(first)} rows against {len(second)}"
        return
    second = second.rename(columns=_plain)
    for name, column in first.rename(columns=_plain).items():
        if re.fullmatch(r"fid(_\d)?", name):
            continue
        if name not in second:
            yield f"no field {name}"
            continue
        texts = [pd.Series(map(_plain, each), dtype=object) for each in (column, second[name])]
        values = [pd.to_numeric(each.str.replace(",", "."), errors="coerce") for each in texts]
        is_close = _same(*(each.to_numpy(float) for each in values)) & values[0].notna()
        wrong = np.flatnonzero((texts[0] != texts[1]) & ~is_close)
        if len(wrong):
            yield f"{name} is '{texts[1][wrong[0]][:40]}', not '{texts[0][wrong[0]][:40]}'"


def _layer(path):
    frame = geopandas.read_file(path, **({"encoding": "utf-8"} if path.suffix == ".shp" else {}))
    if "geometry" not in frame:
        return frame
    bounds = frame.bounds - frame.bounds.min() + frame.bounds.min() % 1000
    return pd.concat([frame.drop(columns="geometry"), bounds], axis=1)


def _compared(read):
    return lambda path, twin: _frames(read(path), read(twin))


def _json(path):
    """Its numbers, without names of files."""
    numbers = re.findall(r"(?m)(?<= )-?[\d.]+(?:e[-+]\d+)?(?=,?$)", path.read_text("utf-8"))
    return pd.DataFrame({"number": numbers})


_COMPARISONS = {
    ".tif": _rasters,
    **dict.fromkeys((".gpkg", ".shp", ".geojson"), _compared(_layer)),
    ".csv": _compared(lambda path: pd.read_csv(path, dtype=str, comment="#")),
    ".json": _compared(_json),
}
