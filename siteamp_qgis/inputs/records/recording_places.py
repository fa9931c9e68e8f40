"""Positions from a table, joined to recordings by name."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

import numpy as np

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.errors import SiteAmpError, listed, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.base.text import tidy
from siteamp_qgis.inputs.coordinates import CoordinateFields, CoordinateReader
from siteamp_qgis.science.motion.recording import LonLat, position
from siteamp_qgis.science.spatial.crs import to_lonlat

Words = tuple[str, ...]


class NameIndex:
    """Finds the row of a table that a recording belongs to."""

    def __init__(self, table: Table, name_field: str | None) -> None:
        table.require_rows()
        self.source = table.source
        self.names = _names(table, name_field)
        self._rows: dict[Words, list[int]] = {}
        for row, name in enumerate(self.names):
            if _words(name):
                self._rows.setdefault(_words(name), []).append(row)

    def rows(self, name: str, station: str, source: str) -> list[int]:
        """By its name, file, folder or station code; else by the longest name inside its own.

        The code comes last of those, as it is often that of a logger that went to many points.
        """
        path = PurePosixPath(source)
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


class Positions:
    """From a layer of points, or a table with latitudes and longitudes."""

    def __init__(self, table: Points, name_field: str | None, gis: Gis, log: Log) -> None:
        self._index, self._log = NameIndex(table, name_field), log
        xy, crs = table.xy, table.crs
        if np.isnan(xy).all() and CoordinateFields().are_in(table.fields):
            xy, stated = CoordinateReader(table, "", gis, log).read(CoordinateFields(), None)
            crs = stated.crs
        if np.isnan(xy).all() or not crs:
            raise SiteAmpError(
                tr(
                    "{table} has neither points with a CRS nor columns of latitude and longitude. "
                    "Pass it through Import stations first.",
                    table=table.source,
                )
            )
        lonlat = to_lonlat(gis, np.where(xy.any(axis=1, keepdims=True), xy, np.nan), crs)
        self._places = [position(*each) for each in lonlat.tolist()]
        self._unmatched = set(range(len(table)))

    def find(self, name: str, station: str, source: str) -> tuple[str, LonLat] | None:
        """The table's name for the recording's station, and its position."""
        rows = self._index.rows(name, station, source)
        self._unmatched -= set(rows)
        places = {place: row for row in rows if (place := self._places[row])}
        if len(places) > 1:
            self._log.warn(
                tr(
                    "{table} has several positions for {name}, in rows {rows}, so none is used. "
                    "Keep one.",
                    table=self._index.source,
                    name=name,
                    rows=listed(sorted(row + 1 for row in rows)),
                )
            )
        if len(places) != 1:
            return None
        [(place, row)] = places.items()
        return self._index.names[row], place

    def report(self) -> None:
        if self._unmatched:
            self._log.warn(
                tr(
                    "Rows of {table} that match no recording ({count}): {names}.",
                    table=self._index.source,
                    count=len(self._unmatched),
                    names=quoted((self._index.names[row] for row in sorted(self._unmatched)), 8),
                )
            )


def lonlat_array(places: Iterable[LonLat | None]) -> np.ndarray:
    """(n, 2), with NaN for no position."""
    return np.array([place or (np.nan, np.nan) for place in places], dtype=float).reshape(-1, 2)


def _names(table: Table, field: str | None) -> list[str]:
    field = field or next((each for each in ("name", "station") if table.has(each)), None)
    for meaning in (quantities.NAME, quantities.IDENTIFIER, quantities.FILE):
        field = field or headers.find(meaning, table.fields).chosen
    if not field:
        raise SiteAmpError(
            tr(
                "{table} has no field recognised as the station's name. Choose one of {fields}.",
                table=table.source,
                fields=quoted(table.fields),
            )
        )
    # A spreadsheet turns station 12 into 12.0.
    is_float = table.frame[table.field(field)].dtype.kind == "f"
    return [
        text.removesuffix(".0") if is_float else text for text in table.texts(table.field(field))
    ]


def _words(name: str) -> Words:
    """Case, width, punctuation and leading zeros do not tell "MT-01" from "mt1"."""
    words = re.findall(r"\d+|[^\W\d_]+", tidy(name).lower())
    return tuple(word.lstrip("0") or "0" for word in words)
