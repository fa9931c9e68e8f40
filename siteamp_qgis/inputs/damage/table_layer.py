"""A survey or inventory given as a file, read as its author saved it."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base import headers
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.formats import delimited
from siteamp_qgis.formats.large_csv import LargeCsv, open_large_csv
from siteamp_qgis.inputs.damage.columns import is_named
from siteamp_qgis.inputs.damage.locate import AREA_HEADER, MESH_HEADER
from siteamp_qgis.inputs.damage.places import Layer
from siteamp_qgis.inputs.tables import read_table

_LARGE_BYTES, _BLOCK_CELLS = 500_000, 100_000
# A leading zero makes a code, which a number would spoil.
_CODE = r"0\d"
_SWAPPED_MARKS = str.maketrans(",.", ".,")


def read_layer(path: Path, join_field: str | None, gis: Gis, log: Log) -> Layer:
    is_header = partial(_is_header, join_field)
    is_text = path.suffix.lower() in delimited.SUFFIXES and path.is_file()
    is_large = is_text and path.stat().st_size > _LARGE_BYTES
    large = open_large_csv(path, is_header) if is_large else None
    if large:
        table = _read_large(large, log)
    elif join_field:
        table = read_table(path, is_header, f"'{join_field}'", gis, log)
    else:
        wanted = tr("latitude and longitude, a mesh code, or the join field")
        table = read_table(path, is_header, wanted, gis, log)
    if isinstance(table, Points):
        return Layer(table.frame, table.source, table.xy, table.crs)
    return Layer(table.frame, table.source, np.full((len(table), 2), np.nan), "")


def _is_header(join_field: str | None, cells: list[str]) -> bool:
    """A survey's rows may be all text, so the header is told by the fields that place them."""
    if sum(map(bool, cells)) < 2:
        return False
    if join_field:
        return bool(headers.matching(join_field, cells))
    return any(is_named(cell, f"{AREA_HEADER}|{MESH_HEADER}") for cell in cells) or all(
        headers.find(meaning, cells).chosen for meaning in (headers.LONGITUDE, headers.LATITUDE)
    )


def _read_large(file: LargeCsv, log: Log) -> Table:
    if file.encoding.is_guess:
        log.warn(file.encoding.doubt(file.path.name))
    parts: dict[str, list[pd.Series]] = {header: [] for header in file.headers}
    is_number = dict.fromkeys(file.headers, True)
    mark = file.decimal_mark
    for block in file.blocks(file.headers, log, _BLOCK_CELLS):
        for header, column in block.items():
            is_number[header] = is_number[header] and _are_numbers(column.cat.categories, mark)
            parts[header].append(column.astype(object))
    columns = {}
    for header, pieces in parts.items():
        if is_number[header]:
            pieces = [_with_points(piece, mark).astype(float) for piece in log.steps(pieces)]
        column = pd.concat(pieces or [pd.Series(dtype=float)], ignore_index=True)
        is_whole = is_number[header] and not (column.dropna() % 1).any()
        columns[header] = column.astype("Int64") if is_whole else column
    return Table(pd.DataFrame(columns), file.path.name)


def _are_numbers(distinct: pd.Index, mark: str) -> bool:
    texts = pd.Series(distinct, dtype=object)
    values = pd.to_numeric(_with_points(texts, mark), errors="coerce").to_numpy(dtype=float)
    return bool((np.abs(values) < 1e15).all() and not texts.str.match(_CODE).any())


def _with_points(texts: pd.Series, decimal_mark: str) -> pd.Series:
    if decimal_mark == ".":
        return texts
    return texts.map(lambda text: text.translate(_SWAPPED_MARKS), na_action="ignore")
