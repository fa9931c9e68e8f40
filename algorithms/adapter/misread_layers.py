"""Layers that QGIS has opened in the wrong encoding, or with a title as their header."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsFeatureRequest

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats import delimited
from siteamp_qgis.formats.shapefile import undeclared_encoding
from siteamp_qgis.formats.spreadsheet import NoHeader, header_cells
from siteamp_qgis.formats.text import Encoding, encoding_of_start, read_bytes
from siteamp_qgis.inputs.table_files import is_spreadsheet, open_table_file, typed_table
from siteamp_qgis.inputs.tables import any_header

from . import compat
from .features import SourceRows, read_rows, table_features
from .qgis_gis import QgisGis

_START_BYTES, _ROWS_TO_JUDGE_BY = 1_000_000, 50_000
# What bytes become that are not UTF-8, and what CP932's first bytes are in Latin-1.
_GARBLED = re.compile("[\ufffd\x80-\x9f]")
_NUMBERED = re.compile(r"field_?\d+", re.IGNORECASE)


def as_saved(
    rows: SourceRows, source: Any, layer: Any, file: tuple[str, str], gis: QgisGis, log: Log
) -> SourceRows:
    """The rows as the file's author meant them. The layer itself is left alone."""
    path, table = Path(file[0]), file[1]
    if layer is not None and path.is_file() and shows_only_its_file(layer):
        is_whole = len(rows.points) >= layer.featureCount()
        if layer.providerType() == "ogr" and not _text(rows.points).isascii():
            ids = None if is_whole else [feature.id() for feature in source.getFeatures()]
            rows = _in_its_encoding(rows, ids, path, table, gis, log)
        if is_whole and rows.original.geometry_type == compat.NO_GEOMETRY:
            rows = _from_its_header(rows, path, table, gis, log)
    if _GARBLED.search(_text(rows.points)):
        log.warn(
            tr(
                "{source} has garbled text. Set the layer's encoding, which is usually Shift_JIS, "
                "under Layer Properties > Source.",
                source=rows.points.source,
            )
        )
    return rows


def shows_only_its_file(layer: Any) -> bool:
    has_own_fields = layer.fields().names() == layer.dataProvider().fields().names()
    return has_own_fields and not layer.isModified() and not layer.subsetString()


def _text(table: Table) -> str:
    cells = table.frame.head(_ROWS_TO_JUDGE_BY).select_dtypes(object).to_numpy().ravel()
    return "".join([*table.fields, *(cell for cell in cells if isinstance(cell, str))])


def _encoding(path: Path) -> Encoding | None:
    if path.suffix.lower() not in delimited.SUFFIXES:
        return undeclared_encoding(path)
    start = read_bytes(path, _START_BYTES)
    encoding = encoding_of_start(start, len(start) < _START_BYTES)
    return None if encoding.codec.startswith("utf-") else encoding


def _in_its_encoding(
    rows: SourceRows, ids: list[int] | None, path: Path, table: str, gis: QgisGis, log: Log
) -> SourceRows:
    encoding, before = _encoding(path), _text(rows.points)
    # The user may have set the encoding, and knows better than a guess.
    if not encoding or (encoding.is_guess and not _GARBLED.search(before)):
        return rows
    layer, request = gis.open_vector(path, table, encoding.codec), QgsFeatureRequest()
    layer.setCrs(rows.original.crs)
    features = layer.getFeatures(request if ids is None else request.setFilterFids(ids))
    again = read_rows(layer, features, rows.points.source, log)
    after = _text(again.points)
    # A shapefile may cut a few characters in half.
    is_garbled = 10 * len(_GARBLED.findall(after)) > len(re.findall(r"[^\x00-\x7f]", after))
    if after == before or is_garbled:
        return rows
    encoding.announce(path.name, log)
    return again


def _from_its_header(
    rows: SourceRows, path: Path, table: str, gis: QgisGis, log: Log
) -> SourceRows:
    """QGIS takes a table's first line as its header, and keeps its blank rows."""
    if not is_spreadsheet(path):
        return rows
    frame, shown = rows.points.frame, rows.points.fields
    named = [name for name in shown if not _NUMBERED.fullmatch(name)]
    is_titled = len(named) < max(len(shown) / 2, 2) and not any_header()(named)
    if not (is_titled or (frame.isna() | frame.isin([""])).all(axis=1).any()):
        return rows
    is_header = any_header() if is_titled else header_cells(shown).__eq__
    with suppress(NoHeader):
        sheet = open_table_file(path, is_header, table or None, None, gis, log)
        if not isinstance(sheet, Table):
            points = typed_table(sheet, rows.points.source, (), log)
            return replace(rows, original=table_features(points.frame), points=points)
    return rows
