"""Opening a file of any kind as a table, with positions if it has geometry."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import pandas as pd

from siteamp_qgis.base.errors import OpenChoice, SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import AmbiguousNumber, decimal_marks, parse_column
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.base.text import matching, tidy
from siteamp_qgis.formats import delimited, xlsx
from siteamp_qgis.formats.archive import ZIP_SIGNATURE, require_modest
from siteamp_qgis.formats.shapefile import undeclared_encoding
from siteamp_qgis.formats.spreadsheet import (
    HEADER_SEARCH_ROWS,
    HeaderTest,
    NoHeader,
    Spreadsheet,
    build_sheet,
    choose_header,
    likely_header,
)
from siteamp_qgis.formats.text import read_bytes
from siteamp_qgis.inputs.columns import peak_unit
from siteamp_qgis.inputs.row_states import says_no_peak

_MAPINFO_SIGNATURE = b"!table"
_WHOLE_NUMBER = re.compile(r"[+-]?\d+", re.ASCII)
# Codes, not quantities: leading zeros, or more digits than a 64-bit integer holds.
_CODE = re.compile(r"0\d+|[+-]?\d{19,}", re.ASCII)


def open_table_file(
    path: Path, is_header: HeaderTest, layer: str | None, codec: str | None, gis: Gis, log: Log
) -> Spreadsheet | Points:
    start, suffix = read_bytes(path, len(_MAPINFO_SIGNATURE)), path.suffix.lower()
    if suffix in xlsx.SUFFIXES or (
        suffix in delimited.SUFFIXES and start.startswith(ZIP_SIGNATURE)
    ):
        if codec:
            log.warn(tr("The encoding is not used, as {file} has its own.", file=path.name))
        return xlsx.read_xlsx(path, is_header, layer, log)
    if suffix in delimited.SUFFIXES and start.lower() != _MAPINFO_SIGNATURE:
        if layer:
            log.warn(tr("The layer is not used, as {file} is a single table.", file=path.name))
        return delimited.read_delimited(path, is_header, codec, log)

    names, codec = _layers(path, layer, codec, gis, log)
    layers = {name: gis.read_vector(path, name, codec) for name in names}
    with_points = [name for name in names if not pd.isna(layers[name].xy).all()]
    names = with_points or [name for name in names if len(layers[name])] or names[:1]
    name = _only_layer(path, names)
    points = layers[name]
    log.info(
        tr(
            "Rows in layer '{name}' of {file}: {count:,}.",
            name=name,
            file=path.name,
            count=len(points),
        )
    )
    if not len(points):
        raise SiteAmpError(tr("{file} has no rows.", file=path.name))
    return _as_sheet(points, is_header, log) if pd.isna(points.xy).all() else points


def is_spreadsheet(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in (*delimited.SUFFIXES, *xlsx.SUFFIXES)


def vector_layer(path: Path, gis: Gis, log: Log) -> tuple[str, str | None]:
    """The name and the encoding of a vector file's only layer."""
    names, codec = _layers(path, None, None, gis, log)
    return _only_layer(path, names), codec


def typed_table(sheet: Spreadsheet, source: str, keep_as_text: Sequence[str], log: Log) -> Points:
    """Columns that hold only numbers become numbers; the rest keep their text."""
    columns = {header: sheet.column(header) for header in sheet.headers}
    marks: set[str] = set()
    for header, cells in columns.items():
        log.checkpoint()
        marks |= set() if header in keep_as_text else decimal_marks(cells)
    if "," in marks:
        log.info(tr("Commas in numbers are read as decimal marks."))
    typed = {}
    for header, cells in columns.items():
        log.checkpoint()
        numbers = None if header in keep_as_text else _numbers(header, cells, marks)
        typed[header] = (
            pd.Series([c or None for c in cells], dtype=object) if numbers is None else numbers
        )
    return Points.unplaced(pd.DataFrame(typed), source, sheet.preamble)


def _numbers(header: str, cells: list[str], marks: set[str]) -> Any:
    texts = [tidy(cell) for cell in cells]
    try:
        values, unreadable = parse_column(cells, marks)
    except AmbiguousNumber:
        return None
    is_null = pd.isna(values)
    if unreadable.any() or is_null.all() or any(_CODE.fullmatch(text) for text in texts):
        return None
    # NULL would say that the station was not measured.
    if any(says_no_peak(text, bool(peak_unit(header))) for text in set(compress(texts, is_null))):
        return None
    if all(null or _WHOLE_NUMBER.fullmatch(text) for null, text in zip(is_null, texts)):
        return pd.array(
            [None if null else int(t) for null, t in zip(is_null, texts)], dtype="Int64"
        )
    return values


def _only_layer(path: Path, names: list[str]) -> str:
    if len(names) > 1:
        raise OpenChoice(
            tr(
                "{file}: layers {names} could be meant. Name the layer.",
                file=path.name,
                names=quoted(names),
            ),
            layer=names,
        )
    return names[0]


def _layers(
    path: Path, requested: str | None, codec: str | None, gis: Gis, log: Log
) -> tuple[list[str], str | None]:
    require_modest(path, log)
    encoding = None if codec else undeclared_encoding(path)
    if encoding:
        codec = encoding.codec
        encoding.announce(path.name, log)
    # QGIS keeps its styles in a table of this name.
    layers = [name for name in gis.vector_layers(path) if name != "layer_styles"]
    if not layers:
        raise SiteAmpError(
            tr(
                "{file} is not a table or vector file that can be read, or it is damaged. Save it "
                "as CSV, xlsx or GeoPackage.",
                file=path.name,
            )
        )
    candidates = matching(requested, layers) if requested else layers
    if not candidates:
        raise SiteAmpError(
            tr(
                "{file} has no layer '{requested}'. It has {layers}.",
                file=path.name,
                requested=requested,
                layers=quoted(layers),
            )
        )
    return candidates, codec


def _as_sheet(table: Table, is_header: HeaderTest, log: Log) -> Spreadsheet:
    """A layer with no points, such as an xls or ods sheet, whose header may be among its rows."""
    rows = [table.fields, *map(list, zip(*map(table.texts, table.fields)))]
    start = choose_header(rows[:HEADER_SEARCH_ROWS], is_header)
    if start is None:
        raise NoHeader(likely_header(rows[:HEADER_SEARCH_ROWS]))
    above = rows[1:start] if re.fullmatch(r"Field\d+", rows[0][-1]) else rows[:start]
    return build_sheet(above, list(enumerate(rows, 1))[start:], table.source, log)
