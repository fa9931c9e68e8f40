"""Rows gathered one recording at a time, to points with a field of flags."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags, Points, Table
from siteamp_qgis.science.motion.recording import NOTES, LonLat, lonlat_array
from siteamp_qgis.science.motion.windows import FAULTS

_OF_ANY_RECORDING = {
    **NOTES,
    "weak_component": FAULTS["weak_component"],
    "no_position": translatable("It has no position; give a table of positions to map it"),
}


class StationRows:
    """Besides `meanings`, the readers' notes are known as flags."""

    def __init__(self, meanings: Mapping[str, str]) -> None:
        self.meanings = {**meanings, **_OF_ANY_RECORDING}
        self.codes: list[list[str]] = []
        self._rows: list[dict[str, Any]] = []
        self._places: list[LonLat | None] = []

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, row: dict[str, Any], lonlat: LonLat | None, flags: Iterable[str]) -> None:
        self._rows.append(row)
        self._places.append(lonlat)
        self.codes.append(list(dict.fromkeys([*flags, *([] if lonlat else ["no_position"])])))

    def notes(self, row: int) -> list[str]:
        return [tr(self.meanings[code]) for code in self.codes[row]]

    def points(self, source: str, flag_field: str, log: Log) -> Points:
        """Also reports the flags."""
        points = Points(pd.DataFrame(self._rows), source, lonlat_array(self._places), WGS84)
        flags = named_flags(points.names, self.meanings, self.codes)
        flags.report(log)
        points.frame[flag_field] = flags.column()
        return points


def named_flags(names: Iterable[str], meanings: Mapping[str, str], codes: Any = ()) -> Flags:
    """For rows that have only a name so far, and perhaps a list of `codes` each."""
    flags = Flags(Table(pd.DataFrame({"name": names}), ""), meanings)
    for code in meanings:
        flags.add(code, np.array([code in each for each in codes]))
    return flags


def placed_if_known(frame: pd.DataFrame, source: str, lonlat: Floats) -> Points:
    """The CRS is empty if no row has a position."""
    return Points(frame, source, lonlat, "" if np.isnan(lonlat).all() else WGS84)
