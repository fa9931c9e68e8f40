"""A survey or inventory given as a file, read as its author saved it."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from siteamp_qgis.formats.numbers import parse_number
from siteamp_qgis.gis import Gis
from siteamp_qgis.language import tr
from siteamp_qgis.log import Log
from siteamp_qgis.table import Points
from siteamp_qgis.workflows.damage.places import Layer
from siteamp_qgis.workflows.table_file import read_table


def read_layer(path: Path, gis: Gis, log: Log) -> Layer:
    table = read_table(path, _is_header, tr("two or more names of columns"), gis, log)
    if isinstance(table, Points):
        return Layer(table.frame, table.source, table.xy, table.crs)
    return Layer(table.frame, table.source, np.full((len(table), 2), np.nan), "")


def _is_header(cells: list[str]) -> bool:
    """Names across most of the row, which a title and its date are not."""
    names = [cell for cell in cells if cell.strip() and np.isnan(parse_number(cell))]
    return len(names) >= 2 and len(names) > len(cells) / 2
