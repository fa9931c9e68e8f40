"""Positions from a table, joined to recordings by name."""

from __future__ import annotations

import re
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from siteamp_qgis.base import quantities
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.base.text import tidy
from siteamp_qgis.inputs.columns import labels, recognise, require_field
from siteamp_qgis.inputs.positions import located
from siteamp_qgis.science.motion.recording import LonLat, position
from siteamp_qgis.science.spatial.crs import to_lonlat

Words = tuple[str, ...]


class NameIndex:
    """Finds the row of a table that a recording belongs to."""

    def __init__(self, table: Table, name_field: str | None, log: Log) -> None:
        table.require_rows()
        self.source, self._log, self._unmatched = table.source, log, set(range(len(table)))
        self.names = labels(table, _name_field(table, name_field)).tolist()
        self._rows: dict[Words, list[int]] = {}
        for row, name in enumerate(self.names):
            if _words(name):
                self._rows.setdefault(_words(name), []).append(row)

    def rows(self, item: Any) -> list[int]:
        """By an item's name, file, folder or station code; else by the longest name inside its own.

        The code comes last of those, as it is often that of a logger that went to many points.
        """
        name, station, path = item.name, item.station, PurePosixPath(item.source)
        for candidate in (name, path.name, path.parent.name):
            if _words(candidate) in self._rows:
                return self._rows[_words(candidate)]
        own = _words(name)
        parts = {own[i:j] for i in range(len(own)) for j in range(i + 1, len(own) + 1)}
        # A bare number inside a name is as likely to be a date or an hour.
        found = [part for part in parts if part in self._rows and not "".join(part).isdigit()]
        found = [part for part in found if part != _words(station)]
        longest = [part for part in found if len(part) == max(map(len, found))]
        if longest:
            return [row for part in longest for row in self._rows[part]]
        return self._rows.get(_words(station), [])

    def take(self, item: Any) -> list[int]:
        """`rows`, which are then no longer reported."""
        rows = self.rows(item)
        self._unmatched -= set(rows)
        return rows

    def report(self) -> None:
        what = tr("Rows of {table} that match no recording", table=self.source)
        self._log.tally(what, (f"'{self.names[row]}'" for row in sorted(self._unmatched)))


def read_lonlat(
    table: Points, gis: Gis, log: Log, pair: tuple[str, str] | None = None, optional: bool = False
) -> Floats:
    """As `located` finds them. 0, 0 is what loggers write for no position."""
    table = located(table, gis, log, pair, optional)
    xy = np.where(table.xy.any(axis=1, keepdims=True), table.xy, np.nan)
    return to_lonlat(gis, xy, table.crs) if table.crs else xy * np.nan


class RecordingPlaces(NameIndex):
    """From a layer of points, or a table with latitudes and longitudes."""

    def __init__(self, table: Points, name_field: str | None, gis: Gis, log: Log) -> None:
        super().__init__(table, name_field, log)
        self._places = [position(*each) for each in read_lonlat(table, gis, log).tolist()]
        if not any(self._places):
            raise SiteAmpError(
                tr("{table} has no position that can be read. Check its rows.", table=table.source)
            )

    def find(self, item: Any) -> tuple[str, LonLat] | None:
        """The table's name for the recording's station, and its position."""
        rows = self.take(item)
        places = {place: row for row in rows if (place := self._places[row])}
        if len(places) > 1:
            self._log.warn(
                tr(
                    "{table} has several positions for {name}, in rows {rows}, so none is used. "
                    "Keep one.",
                    table=self.source,
                    name=item.name,
                    rows=listed(sorted(row + 1 for row in rows)),
                )
            )
        if len(places) != 1:
            return None
        [(place, row)] = places.items()
        return self.names[row], place


def _name_field(table: Table, field: str | None) -> str:
    """`name` may stand for the column that Import stations would give that name."""
    if field not in (None, "", "name"):
        return str(field)
    found = [each for each in ("name", "station") if table.has(each)]
    for meaning in (quantities.NAME, quantities.IDENTIFIER, quantities.FILE):
        found += filter(None, [recognise(meaning, table.fields).chosen])
    return found[0] if found else require_field(table, quantities.NAME, Log())


def _words(name: str) -> Words:
    """Case, width, punctuation and leading zeros do not tell "MT-01" from "mt1"."""
    words = re.findall(r"\d+|[^\W\d_]+", tidy(name).lower())
    return tuple(word.lstrip("0") or "0" for word in words)
