"""What the fields of a ShakeMap station list mean, once it is open as a table.

It may be stationlist.json, or the CSV that OpenQuake makes of it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Booleans
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats.json_text import parse_json

_UNITS = {"pga": "%g", "pgv": "cm/s", "pga_value": "g", "pgv_value": "cm/s"}


def is_station_list(table: Table) -> bool:
    fields = {field.lower() for field in table.fields}
    marks = {"channels", "intensity_flag", "commtype", "pga_value", "pgv_value", "mmi_value"}
    return "station_type" in fields and bool(fields & marks)


def unit_of(table: Table, field: str) -> str | None:
    return _UNITS.get(field.lower()) if is_station_list(table) else None


def holds_mercalli(table: Table, field: str) -> bool:
    return "mmi" in headers.words(field) or (
        is_station_list(table) and field.lower() == "intensity"
    )


def felt_reports(table: Table) -> Booleans:
    """Rows whose amplitudes were converted from what people felt."""
    if not is_station_list(table):
        return np.zeros(len(table), dtype=bool)
    return np.array([t.lower() == "macroseismic" for t in table.texts(table.field("station_type"))])


def rejected(table: Table, field: str) -> Booleans:
    """Rows in which ShakeMap has flagged that amplitude on any channel."""
    if not is_station_list(table) or "channels" not in table.fields:
        return np.zeros(len(table), dtype=bool)
    return np.array([_is_flagged(cell, field.lower()) for cell in table.frame["channels"]])


def _is_flagged(channels: Any, name: str) -> bool:
    try:
        return any(
            amplitude["name"] == name and amplitude.get("flag") not in ("0", "", 0, None)
            for channel in (parse_json(channels) if isinstance(channels, str) else channels)
            for amplitude in channel["amplitudes"]
        )
    except (ValueError, LookupError, TypeError):
        # NULL, or cut short by a shapefile. The station's own value is then all there is.
        return False
