"""Positions from the columns of a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import OpenChoice, SiteAmpError, quoted
from siteamp_qgis.base.gis import WGS84, CrsInfo, Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import matching, tidy
from siteamp_qgis.inputs.angles import (
    is_angle_part,
    is_in_japan,
    median_position,
    pair_angles,
    read_degrees,
)
from siteamp_qgis.inputs.columns import categories
from siteamp_qgis.science.spatial.crs import geocentric_m, scale_error, to_lonlat
from siteamp_qgis.science.spatial.japan import (
    JGD2000_ZONE_ZERO,
    JGD2011_ZONE_ZERO,
    TOKYO_ZONE_ZERO,
    plane_zone_at,
    plane_zone_of,
)

_PAIRS = {
    "degrees": (quantities.LONGITUDE, quantities.LATITUDE),
    "metres": (quantities.EASTING, quantities.NORTHING),
    "xy": (quantities.X, quantities.Y),
}
_ANGLES = (*_PAIRS["degrees"], quantities.STATION_LONGITUDE, quantities.EVENT_LONGITUDE)
_WKT_POINT = re.compile(r"(?:multi)?point ?[zm]* ?\(+([^ (),]+) ([^ (),]+)[^,]*\)", re.I)
TOKYO_DATUM = re.compile(r"旧測地系|日本測地系(?!\s*\(?20)|tokyo[ _-]?datum", re.I)
_ROMAN = "I II III IV V VI VII VIII IX X XI XII XIII XIV XV XVI XVII XVIII XIX"
_ZONES = {each: n for n, name in enumerate(_ROMAN.split(), 1) for each in (name, f"{n}", f"{n:02}")}
_DISAGREEMENT_M = 100


@dataclass(frozen=True)
class CoordinateFields:
    """The columns named by the user; both None to recognise them."""

    east: str | None = None
    north: str | None = None

    def __post_init__(self) -> None:
        if bool(self.east) != bool(self.north):
            raise SiteAmpError(tr("Name both the east and the north column, or neither."))

    def are_in(self, cells: list[str]) -> bool:
        if self.east and self.north:
            return all(matching(name, cells) for name in (self.east, self.north))
        return bool(_candidate_pairs(cells) or _wkt_field(cells))


class CoordinateReader:
    def __init__(self, table: Table, preamble: str, gis: Gis, log: Log) -> None:
        self._table, self._gis, self._log = table, gis, log
        self._preamble = preamble
        self._notes = tidy(" ".join([preamble, *table.fields]))

    def read(self, fields: CoordinateFields, crs: CrsInfo | None) -> tuple[Floats, CrsInfo]:
        wkt_field = _wkt_field(self._table.fields)
        if wkt_field and not fields.east and not _candidate_pairs(self._table.fields):
            self._table, fields = _with_wkt_split(self._table, wkt_field)
        if fields.east and fields.north:
            pair = self._table.field(fields.east), self._table.field(fields.north)
            is_named_degrees = any(headers.find(each, pair).candidates for each in _ANGLES)
            kind = "degrees" if is_named_degrees and not crs else "named"
        else:
            kind, pair = self._recognise(crs)
        if crs and not crs.is_geographic:
            return self._plane(pair, kind, crs), crs
        if not crs and kind != "degrees":
            pair = self._as_degrees_in_japan(pair)
        lonlat = read_degrees(self._table, pair, self._preamble, self._log)
        return lonlat, crs or self._assumed_datum()

    def _recognise(self, crs: CrsInfo | None) -> tuple[str, tuple[str, str]]:
        found = _candidate_pairs(self._table.fields)
        is_plane = crs is not None and not crs.is_geographic
        order = ("metres", "xy") if is_plane else ("degrees", "xy", "metres")
        kind = next((kind for kind in order if kind in found), None)
        if kind is None:
            raise SiteAmpError(
                tr(
                    "{source} has latitudes and longitudes, but {crs} is in metres. The CRS is "
                    "that of the file's coordinates: leave it empty, or choose a geographic one.",
                    source=self._table.source,
                    crs=crs,
                )
            )
        east, north = found[kind]
        if not (east.chosen and north.chosen):
            raise OpenChoice(
                tr(
                    "{source}: the position could be in {east} and {north}. Name the "
                    "east and the north column.",
                    source=self._table.source,
                    east=quoted(east.candidates),
                    north=quoted(north.candidates),
                ),
                east_field=east.candidates,
                north_field=north.candidates,
            )
        return kind, (east.chosen, north.chosen)

    def _plane(self, pair: tuple[str, str], kind: str, crs: CrsInfo) -> Floats:
        zone = plane_zone_of(crs.crs)
        if kind == "xy" and zone:
            pair = pair[1], pair[0]
            # Surveyors write X for north; GIS exports, with plain "X" and "Y", write it for east.
            report = self._log.warn if "".join(pair).isascii() else self._log.info
            report(
                tr(
                    "'{second}' is taken as northing, as Japanese plane coordinates have it. If "
                    "it is easting, as in a GIS export, name the east and the north column.",
                    second=pair[1],
                )
            )
        xy = np.column_stack([self._table.numbers(field, self._log) for field in pair])
        centre = median_position(xy)
        if not self._suits(centre, crs) and self._suits(centre[::-1], crs):
            self._log.warn(
                tr(
                    "'{first}' is taken as northing, since only then do the stations lie in {crs}.",
                    first=pair[0],
                    crs=crs,
                )
            )
            pair, xy, centre = (pair[1], pair[0]), xy[:, ::-1], centre[::-1]
        words = {"first": pair[0], "second": pair[1], "crs": crs, "zone": zone}
        self._log.info(tr("Easting is '{first}' and northing is '{second}', in {crs}.", **words))
        if is_in_japan(centre) or is_in_japan(centre[::-1]):
            self._log.warn(
                tr("The coordinates look like degrees, but {crs} is in metres.", crs=crs)
            )
        elif zone and zone != self._zone(centre, crs) and zone == self._zone(centre[::-1], crs):
            self._log.warn(
                tr(
                    "The stations fall outside plane zone {zone}, and inside it with '{first}' "
                    "and '{second}' swapped. Check them on a map, or name the east and the north "
                    "column.",
                    **words,
                )
            )
        self._compare_with_degrees(xy, crs)
        return xy

    def _compare_with_degrees(self, xy: Floats, crs: CrsInfo) -> None:
        matches = _candidate_pairs(self._table.fields).get("degrees", ())
        fields = [match.chosen for match in matches if match.chosen]
        if len(fields) < 2:
            return
        stated = geocentric_m(pair_angles(self._table, fields, self._log.quiet()))
        gaps_m = np.linalg.norm(stated - geocentric_m(to_lonlat(self._gis, xy, crs.crs)), axis=1)
        if (gaps_m > _DISAGREEMENT_M).any():
            self._log.warn(
                tr(
                    "The plane coordinates lie up to {gaps_m:,.0f} m from {fields} in {rows}. "
                    "Check the CRS and axes.",
                    gaps_m=np.nanmax(gaps_m),
                    fields=quoted(fields),
                    rows=self._table.describe_rows(gaps_m > _DISAGREEMENT_M),
                )
            )

    def _as_degrees_in_japan(self, pair: tuple[str, str]) -> tuple[str, str]:
        """Unlabelled coordinates with no CRS are certain only if they are degrees in Japan."""
        centre = median_position(pair_angles(self._table, pair, self._log.quiet()))
        if is_in_japan(centre):
            return pair
        if is_in_japan(centre[::-1]):
            return pair[1], pair[0]
        raise OpenChoice(
            tr(
                "{source} does not say which CRS {fields} are in. Choose the CRS; candidates are "
                "{crs_candidates}.",
                source=self._table.source,
                fields=quoted(pair),
                crs_candidates=self._crs_candidates(centre),
            ),
            crs=(),
        )

    def _crs_candidates(self, centre: Floats) -> str:
        smaller, larger = np.sort(np.abs(centre))
        if larger <= 180 and smaller <= 90:
            return tr("longitude and latitude ({wgs84}) or a local grid", wgs84=WGS84)
        if larger > 1e6:
            return tr(
                "a UTM zone (in Japan EPSG:6688 to 6692, for zones 51 to 55) or a national grid"
            )
        named = re.search(r"(\d{1,2}|[IVX]{1,5}) ?系", self._notes)
        if zone := named and _ZONES.get(named[1]):
            return tr(
                "plane zone {zone}, which the file mentions: EPSG:{jgd2011} (JGD2011), "
                "EPSG:{jgd2000} (JGD2000) or EPSG:{tokyo} (Tokyo datum)",
                zone=zone,
                jgd2011=JGD2011_ZONE_ZERO + zone,
                jgd2000=JGD2000_ZONE_ZERO + zone,
                tokyo=TOKYO_ZONE_ZERO + zone,
            )
        return tr("a Japanese plane zone (EPSG:6669 to 6687, for zones 1 to 19) or a national grid")

    def _assumed_datum(self) -> CrsInfo:
        if mentions_tokyo_datum(self._table, self._preamble):
            raise OpenChoice(
                tr(
                    "{source} mentions the Tokyo datum (日本測地系), which lies about 450 m from "
                    "today's. Choose the CRS: EPSG:4301 (Tokyo) or EPSG:6668 (JGD2011).",
                    source=self._table.source,
                ),
                crs=(),
            )
        self._log.info(
            tr("No CRS was given, so the degrees are taken as WGS 84 ({wgs84}).", wgs84=WGS84)
        )
        return self._gis.crs_info(WGS84)

    def _suits(self, xy: Floats, crs: CrsInfo) -> bool:
        """A projection is near true scale only in the area that it was made for."""
        return scale_error(self._gis, crs.crs, to_lonlat(self._gis, xy[None], crs.crs)) < 0.02

    def _zone(self, xy: Floats, crs: CrsInfo) -> int | None:
        lonlat = to_lonlat(self._gis, xy[None], crs.crs)
        return None if np.isnan(lonlat).any() else plane_zone_at(*lonlat[0])


def mentions_tokyo_datum(table: Table, preamble: str) -> bool:
    """Above the header, in it, or in a column of datums."""
    fields = headers.find(quantities.DATUM, table.fields).candidates
    texts = [field for field in fields if table.frame[field].dtype.kind not in "biuf"]
    cells = [cell for field in texts for cell in categories(table, field)[1]]
    is_tokyo = any(re.fullmatch("tokyo|日本|旧", cell, re.I) for cell in cells)
    return is_tokyo or bool(TOKYO_DATUM.search(tidy(" ".join([preamble, *table.fields, *cells]))))


def _candidate_pairs(cells: Sequence[str]) -> dict[str, tuple[headers.Match, headers.Match]]:
    whole = [cell for cell in cells if not is_angle_part(cell)]
    pairs = {}
    for kind, (east_meaning, north_meaning) in _PAIRS.items():
        east, north = headers.find(east_meaning, whole), headers.find(north_meaning, whole)
        if east.candidates and north.candidates and len({*east.candidates, *north.candidates}) > 1:
            pairs[kind] = east, north
    return pairs


def _wkt_field(cells: Sequence[str]) -> str | None:
    return next(iter(headers.find(quantities.WKT, cells).candidates), None)


def _with_wkt_split(table: Table, field: str) -> tuple[Table, CoordinateFields]:
    points = [_WKT_POINT.fullmatch(cell) for cell in table.texts(field)]
    fields = f"{field} x", f"{field} y"
    columns = {
        name: [point and point[axis] for point in points] for axis, name in enumerate(fields, 1)
    }
    return Table(table.frame.assign(**columns), table.source), CoordinateFields(*fields)
