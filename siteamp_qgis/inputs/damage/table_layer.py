"""A survey or inventory given as a file, read as its author saved it."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.base.text import matching
from siteamp_qgis.inputs.damage.columns import is_named
from siteamp_qgis.inputs.damage.locate import AREA_HEADER, MESH_HEADER
from siteamp_qgis.inputs.damage.places import Layer
from siteamp_qgis.inputs.tables import (
    read_table,
)


def read_layer(path: Path, join_field: str | None, gis: Gis, log: Log) -> Layer:
    is_header = partial(_is_header, join_field)
    if join_field:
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
        return bool(matching(join_field, cells))
    return any(is_named(cell, f"{AREA_HEADER}|{MESH_HEADER}") for cell in cells) or all(
        headers.find(meaning, cells).chosen
        for meaning in (quantities.LONGITUDE, quantities.LATITUDE)
    )
