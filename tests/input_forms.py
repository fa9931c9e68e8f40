"""An input written again as users bring it.

Each form takes a clean file and an empty folder. It returns what to give Processing, or a `Pair`
if the input to compare with is not the clean file.
"""

import csv
import io
import re
from functools import partial
from typing import NamedTuple

import geopandas
import numpy as np
import pandas as pd
import rasterio
import xlsxwriter
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from shapely import geometry, ops

from siteamp_qgis.formats.text import read_text

NOTE_FIELD, NOTE = "備考", "合成データの地点"
FULL_WIDTH = str.maketrans("0123456789.-", "０１２３４５６７８９．－")
NUMBER = re.compile(r"-?\d+\.?\d*(e-?\d+)?")


class Pair(NamedTuple):
    clean: object
    brought: object


def _rows(path):
    return list(csv.reader(io.StringIO(read_text(path)[0])))


def _write(rows, path, encoding="utf-8", **dialect):
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return str(path)


def _table(change=lambda rows: rows, **saving):
    return lambda path, folder: _write(change(_rows(path)), folder / path.name, **saving)


def _numbers(change):
    return lambda rows: [[change(c) if NUMBER.fullmatch(c) else c for c in row] for row in rows]


def _encoded(encoding, path, folder, **dialect):
    header, *body = _rows(path)
    rows = [[*header, NOTE_FIELD], *([*row, NOTE] for row in body)]
    clean = _write(rows, folder / "clean" / path.name)
    return Pair(clean, _write(rows, folder / path.name, encoding, **dialect))


def _table_with_gaps(mark, path, folder):
    """Each column of numbers lacks one value, in a row of its own while there are rows."""

    def saved(gap, target):
        header, *body = _rows(path)
        columns = [at for at, cell in enumerate(body[0]) if NUMBER.fullmatch(cell)]
        for row, column in zip(body[:0:-3], columns[::-1]):
            row[column] = gap
        return _write([header, *([cell or gap for cell in row] for row in body)], target)

    return Pair(saved("", folder / "clean" / path.name), saved(mark, folder / path.name))


def _workbook(path, folder):
    target = folder / f"{path.stem}.xlsx"
    with xlsxwriter.Workbook(target, {"strings_to_numbers": True}) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate([["調査結果"], [], *_rows(path)]):
            sheet.write_row(number, 0, row)
    return str(target)


TABLE_FORMS = {
    "bom": partial(_encoded, "utf-8-sig"),
    "cp932": partial(_encoded, "cp932"),
    "euc_jp": partial(_encoded, "euc_jp"),
    "utf16_tabs": partial(_encoded, "utf-16", delimiter="\t"),
    "tabs": _table(delimiter="\t"),
    "decimal_commas": _table(_numbers(lambda cell: cell.replace(".", ",")), delimiter=";"),
    "title_rows": _table(lambda rows: [["調査結果"], ["作成", "2020年"], [], *rows]),
    "excel_title": _table(lambda rows: [["Survey"] + [""] * (len(rows[0]) - 1), *rows]),
    "blank_rows": _table(
        lambda rows: [*rows[:2], [], [""] * len(rows[0]), *rows[2:], [""] * len(rows[0]), []]
    ),
    "upper_case": _table(lambda rows: [[name.upper() for name in rows[0]], *rows[1:]]),
    "spaces": _table(lambda rows: [[f" {cell} " for cell in row] for row in rows]),
    "quoted": _table(quoting=csv.QUOTE_ALL),
    "full_width": _table(_numbers(lambda cell: cell.translate(FULL_WIDTH))),
    "dash": partial(_table_with_gaps, "-"),
    "kessoku": partial(_table_with_gaps, "欠測"),
    "xlsx": _workbook,
}


def _read(path):
    """QGIS stops GDAL from recoding shapefiles, for the whole process."""
    return geopandas.read_file(path, **({"encoding": "utf-8"} if path.suffix == ".shp" else {}))


def _save(frame, path, **options):
    path.parent.mkdir(exist_ok=True)
    frame.to_file(path, **options)
    return str(path)


def _layer(change):
    return lambda path, folder: _save(change(_read(path)), folder / f"{path.stem}.gpkg")


def _as_text(frame, write=str):
    fields = frame.drop(columns="geometry")
    return frame.assign(
        **{name: [None if pd.isna(v) else write(v) for v in fields[name]] for name in fields}
    )


def _layer_with_gaps(mark, path, folder):
    frame = _read(path)
    numeric = list(frame.select_dtypes("number"))
    for row, name in zip(frame.index[:0:-3], numeric):
        frame[name] = frame[name].astype(object).where(frame.index != row, None)
    texts = _as_text(frame)
    texts[numeric] = texts[numeric].fillna(mark)
    frame[numeric] = frame[numeric].astype(float)
    name = f"{path.stem}.gpkg"
    return Pair(_save(frame, folder / "clean" / name), _save(texts, folder / name))


def _multi(shape):
    kind = getattr(geometry, f"Multi{shape.geom_type}", None)
    return kind([shape]) if kind else shape


def _with_height(shape):
    return ops.transform(lambda x, y, z=None: (x, y, np.add(x, 12) - x), shape)


def _in_project(layer):
    return QgsProject.instance().addMapLayer(layer)


def _in_memory(path, folder):
    return _in_project(QgsVectorLayer(str(path), path.stem).materialize(QgsFeatureRequest()))


def _without_crs(path, folder):
    layer = _in_memory(path, folder)
    layer.setCrs(QgsCoordinateReferenceSystem())
    return layer


def _selected(path, folder):
    frame = _read(path)
    others = frame.assign(geometry=frame.translate(*np.ptp(frame.total_bounds[::2]) * np.ones(2)))
    both = _save(pd.concat([others, frame], ignore_index=True), folder / f"{path.stem}.gpkg")
    layer = _in_project(QgsVectorLayer(both, path.stem))
    layer.selectByIds(sorted(layer.allFeatureIds())[len(others) :])
    return QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)


def cp932_shapefile(frame, path, language_byte):
    """With no .cpg. GDAL and ArcGIS write 0x57, which says "ANSI" whatever the encoding."""
    _save(frame, path, encoding="cp932")
    path.with_suffix(".cpg").unlink(missing_ok=True)
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = language_byte
    path.with_suffix(".dbf").write_bytes(table)
    return str(path)


def _undeclared(language_byte, path, folder):
    frame, name = _read(path).assign(**{NOTE_FIELD: NOTE}), f"{path.stem}.shp"
    brought = cp932_shapefile(frame.replace("–|≥", "~", regex=True), folder / name, language_byte)
    kept = geopandas.read_file(brought, encoding="cp932")
    return Pair(_save(kept, folder / "clean" / f"{path.stem}.gpkg"), brought)


LAYER_FORMS = {
    "memory": _in_memory,
    "selected": _selected,
    "multi": _layer(lambda frame: frame.assign(geometry=frame.geometry.map(_multi))),
    "heights": _layer(lambda frame: frame.assign(geometry=frame.geometry.map(_with_height))),
    "no_crs": _without_crs,
    "text": _layer(_as_text),
    "spaces": _layer(lambda frame: _as_text(frame, " {} ".format)),
    "upper_case": _layer(
        lambda frame: frame.rename(columns=lambda n: n if n == "geometry" else n.upper())
    ),
    "dash": partial(_layer_with_gaps, "-"),
    "kessoku": partial(_layer_with_gaps, "欠測"),
    "cp932": partial(_undeclared, 0),
    "cp932_ansi": partial(_undeclared, 0x57),
}


def _raster(path, target, change, scales=None, **profile):
    """`change` takes and returns the cells, with NaN for no data, and the affine transform."""
    target.parent.mkdir(exist_ok=True)
    with rasterio.open(path) as old:
        cells, transform = change(old.read(masked=True).astype(float).filled(np.nan), old.transform)
        profile = {"dtype": "float64", "nodata": np.nan, "crs": old.crs, **profile}
        count, height, width = cells.shape
        with rasterio.open(
            target, "w", "GTiff", width, height, count, transform=transform, **profile
        ) as new:
            new.write(np.where(np.isnan(cells), profile["nodata"], cells).astype(profile["dtype"]))
            new.descriptions, new.scales = old.descriptions, scales or old.scales
            for band in range(count + 1):
                new.update_tags(band, **old.tags(band))
    return str(target)


def _south_up(cells, transform):
    return cells[:, ::-1], transform * rasterio.Affine(1, 0, 0, 0, -1, cells.shape[1])


def _quarter_turn(cells, transform):
    return np.rot90(cells, axes=(1, 2)), transform * rasterio.Affine(0, -1, cells.shape[2], 1, 0, 0)


def _integers(path, folder):
    """In thousandths, with a hole."""

    def holed(cells, transform, scale):
        cells[:, 3, 4] = np.nan
        return np.round(cells * 1000) * scale, transform

    with rasterio.open(path) as raster:
        scales = [0.001] * raster.count
    return Pair(
        _raster(path, folder / "clean" / path.name, partial(holed, scale=0.001)),
        _raster(
            path, folder / path.name, partial(holed, scale=1), scales, dtype="int32", nodata=-9999
        ),
    )


RASTER_FORMS = {
    "south_up": lambda path, folder: _raster(path, folder / path.name, _south_up),
    "rotated": lambda path, folder: _raster(path, folder / path.name, _quarter_turn),
    "integers": _integers,
    "no_crs": lambda path, folder: _raster(path, folder / path.name, lambda *same: same, crs=None),
}
FORMS = {".csv": TABLE_FORMS, ".gpkg": LAYER_FORMS, ".shp": LAYER_FORMS, ".tif": RASTER_FORMS}
