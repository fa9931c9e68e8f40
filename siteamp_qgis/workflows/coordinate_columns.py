"""Positions from the columns of a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.arrays import Floats
from siteamp_qgis.errors import SiteAmpError, quoted
from siteamp_qgis.formats import headers
from siteamp_qgis.formats.angles import parse_angles, unpack_dm, unpack_dms
from siteamp_qgis.formats.numbers import tidy
from siteamp_qgis.gis import WGS84, CrsInfo, Gis
from siteamp_qgis.log import Log
from siteamp_qgis.spatial.crs import central_lonlat, geocentric_m, to_lonlat
from siteamp_qgis.spatial.japan import JGD2011_ZONE_ZERO, plane_zone_at, plane_zone_of
from siteamp_qgis.table import Table

_PAIRS = {
    "degrees": (headers.LONGITUDE, headers.LATITUDE),
    "metres": (headers.EASTING, headers.NORTHING),
    "xy": (headers.X, headers.Y),
}
_MINUTE_WORDS = {"分", "min", "mins", "minute", "minutes"}
_SECOND_WORDS = {"秒", "sec", "secs", "second", "seconds"}
_TOKYO_DATUM = re.compile(r"旧測地系|日本測地系(?! ?\(?20)|tokyo[ _]?datum", re.I)
_DOTTED_DMS = re.compile(r"度\.分秒|d\.mmss", re.I)
_ROMAN = [
    tens + ones
    for tens in ("", "X")
    for ones in ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
][1:]
_DISAGREEMENT_M = 100


@dataclass(frozen=True)
class CoordinateFields:
    """The columns named by the user; both None to recognise them."""

    east: str | None = None
    north: str | None = None

    def __post_init__(self) -> None:
        if bool(self.east) != bool(self.north):
            raise SiteAmpError("Name both the east and the north column, or neither.")

    def are_in(self, cells: list[str]) -> bool:
        if self.east and self.north:
            return all(headers.matching(name, cells) for name in (self.east, self.north))
        return bool(_candidate_pairs(cells))


class CoordinateReader:
    def __init__(self, table: Table, preamble: str, gis: Gis, log: Log) -> None:
        self._table, self._gis, self._log = table, gis, log
        self._notes = tidy(" ".join([preamble, *table.fields]))

    def read(self, fields: CoordinateFields, crs: CrsInfo | None) -> tuple[Floats, CrsInfo]:
        if fields.east and fields.north:
            pair = self._table.field(fields.east), self._table.field(fields.north)
            is_named_degrees = headers.find(headers.LONGITUDE, pair).candidates
            kind = "degrees" if is_named_degrees and not crs else "named"
        else:
            kind, pair = self._recognise(crs)
        if crs and not crs.is_geographic:
            return self._plane(pair, kind, crs), crs
        if not crs and kind != "degrees":
            pair = self._as_degrees_in_japan(pair)
        lonlat = self._degrees(pair)
        return lonlat, crs or self._assumed_datum()

    def _recognise(self, crs: CrsInfo | None) -> tuple[str, tuple[str, str]]:
        found = _candidate_pairs(self._table.fields)
        is_plane = crs is not None and not crs.is_geographic
        order = ("metres", "xy") if is_plane else ("degrees", "xy", "metres")
        kind = next((kind for kind in order if kind in found), None)
        if kind is None:
            raise SiteAmpError(
                f"{self._table.source} has latitudes and longitudes, but {crs} is in metres. The "
                "CRS is that of the file's coordinates: leave it empty, or choose a geographic one."
            )
        east, north = found[kind]
        if not (east.chosen and north.chosen):
            raise SiteAmpError(
                f"{self._table.source}: the position could be in {quoted(east.candidates)} and "
                f"{quoted(north.candidates)}. Name the east and the north column."
            )
        return kind, (east.chosen, north.chosen)

    def _plane(self, pair: tuple[str, str], kind: str, crs: CrsInfo) -> Floats:
        zone = plane_zone_of(crs.crs)
        if kind == "xy" and zone:
            pair = pair[1], pair[0]
            # Surveyors write X for north; GIS exports, with plain "X" and "Y", write it for east.
            report = self._log.warn if "".join(pair).isascii() else self._log.info
            report(
                f"'{pair[1]}' is taken as northing, as Japanese plane coordinates have it. If it "
                "is easting, as in a GIS export, name the east and the north column."
            )
        self._log.info(f"Easting is '{pair[0]}' and northing is '{pair[1]}', in {crs}.")
        xy = np.column_stack([self._table.numbers(field, self._log) for field in pair])
        centre = _centre(xy)
        if self._is_in_japan(centre) or self._is_in_japan(centre[::-1]):
            self._log.warn(f"The coordinates look like degrees, but {crs} is in metres.")
        elif zone and zone != self._zone(centre, crs) and zone == self._zone(centre[::-1], crs):
            self._log.warn(
                f"The stations fall outside plane zone {zone}, and inside it with '{pair[0]}' and "
                f"'{pair[1]}' swapped. Check them on a map, or name the east and the north column."
            )
        self._compare_with_degrees(xy, crs)
        return xy

    def _compare_with_degrees(self, xy: Floats, crs: CrsInfo) -> None:
        matches = _candidate_pairs(self._table.fields).get("degrees", ())
        fields = [match.chosen for match in matches if match.chosen]
        if len(fields) < 2:
            return
        stated = geocentric_m(np.column_stack([self._angles(field) for field in fields]))
        gaps_m = np.linalg.norm(stated - geocentric_m(to_lonlat(self._gis, xy, crs.crs)), axis=1)
        if (gaps_m > _DISAGREEMENT_M).any():
            self._log.warn(
                f"The plane coordinates lie up to {np.nanmax(gaps_m):,.0f} m from {quoted(fields)} "
                f"in {self._table.describe_rows(gaps_m > _DISAGREEMENT_M)}. Check the CRS and axes."
            )

    def _as_degrees_in_japan(self, pair: tuple[str, str]) -> tuple[str, str]:
        """Unlabelled coordinates with no CRS are certain only if they are degrees in Japan."""
        centre = _centre(np.column_stack([self._angles(field) for field in pair]))
        if self._is_in_japan(centre):
            return pair
        if self._is_in_japan(centre[::-1]):
            return pair[1], pair[0]
        raise SiteAmpError(
            f"{self._table.source} does not say which CRS {quoted(pair)} are in. Choose the CRS; "
            f"candidates are {self._crs_candidates(centre)}."
        )

    def _crs_candidates(self, centre: Floats) -> str:
        smaller, larger = np.sort(np.abs(centre))
        if larger <= 180 and smaller <= 90:
            return f"longitude and latitude ({WGS84}) or a local grid"
        if larger > 1e6:
            return "a UTM zone (in Japan EPSG:6688 to 6692, for zones 51 to 55) or a national grid"
        named = re.search(r"(\d{1,2}|[IVX]{1,5}) ?系", self._notes)
        if named:
            zone = (
                _ROMAN.index(named[1]) + 1
                if named[1] in _ROMAN
                else int(named[1].strip("IVX") or 0)
            )
            if 1 <= zone <= len(_ROMAN):
                return (
                    f"plane zone {zone}, which the file mentions: EPSG:{JGD2011_ZONE_ZERO + zone} "
                    f"(JGD2011), EPSG:{2442 + zone} (JGD2000) or EPSG:{30160 + zone} (Tokyo datum)"
                )
        return "a Japanese plane zone (EPSG:6669 to 6687, for zones 1 to 19) or a national grid"

    def _degrees(self, pair: tuple[str, str]) -> Floats:
        self._log.info(f"Longitude is '{pair[0]}' and latitude is '{pair[1]}'.")
        lonlat = np.column_stack([self._angles(field) for field in pair])
        if _DOTTED_DMS.search(self._notes):
            self._log.info("They are read as degrees.minutes-seconds (DD.MMSS), as the file says.")
            return unpack_dms(lonlat * 10_000)
        if np.abs(_centre(lonlat)).max() > 360:
            return self._unpacked(lonlat, pair)
        if _looks_like_dotted_dms(lonlat):
            self._log.warn(
                "No coordinate has 60 or more in its first or second pair of decimals, so they may "
                "be DD.MMSS. They are read as decimal degrees; if that is wrong, add 'DD.MMSS' to "
                "a header."
            )
        return lonlat

    def _unpacked(self, packed: Floats, pair: tuple[str, str]) -> Floats:
        for unpack, form in ((unpack_dms, "DDDMMSS.s"), (unpack_dm, "DDDMM.mmm")):
            lonlat = unpack(packed)
            centre = _centre(lonlat)
            is_labelled = form == "DDDMMSS.s" and re.search("dms|度分秒", self._notes, re.I)
            is_readable = np.isnan(lonlat).sum() - np.isnan(packed).sum() <= packed.size / 20
            in_japan = self._is_in_japan(centre) or self._is_in_japan(centre[::-1])
            if is_readable and (is_labelled or in_japan):
                self._log.info(f"They are read as {form}, written without separators.")
                return lonlat
        raise SiteAmpError(
            f"{self._table.source}: {quoted(pair)} hold values such as {_centre(packed)[0]:.10g}, "
            "which are not degrees. If they are metres, choose their CRS and name the east and the "
            "north column; if they are DDDMMSS, add 'DMS' to a header."
        )

    def _angles(self, field: str) -> Floats:
        """A column's degrees, with the minute and second columns that follow it."""
        degrees = parse_angles(self._table.texts(field))
        following = self._table.fields[self._table.fields.index(field) + 1 :]
        if (np.nan_to_num(degrees) % 1).any():
            return degrees
        for part, words, per_degree in zip(following, (_MINUTE_WORDS, _SECOND_WORDS), (60, 3600)):
            if not words & set(headers.words(part)):
                break
            amount = self._table.numbers(part, self._log)
            amount = np.where((amount >= 0) & (amount <= 60), amount, np.nan)
            degrees = degrees + np.copysign(amount / per_degree, degrees)
            self._log.info(f"'{part}' is added to '{field}'.")
        return degrees

    def _assumed_datum(self) -> CrsInfo:
        datum_fields = [f for f in self._table.fields if re.search("測地系|datum", f, re.I)]
        cells = [cell for field in datum_fields for cell in self._table.texts(field)]
        is_tokyo = any(re.fullmatch("tokyo|日本|旧", tidy(cell), re.I) for cell in cells)
        if is_tokyo or _TOKYO_DATUM.search(tidy(" ".join([self._notes, *cells]))):
            raise SiteAmpError(
                f"{self._table.source} mentions the Tokyo datum (日本測地系), which lies about "
                "450 m from today's. Choose the CRS: EPSG:4301 (Tokyo) or EPSG:6668 (JGD2011)."
            )
        self._log.info(f"No CRS was given, so the degrees are taken as WGS 84 ({WGS84}).")
        return self._gis.crs_info(WGS84)

    def _zone(self, xy: Floats, crs: CrsInfo) -> int | None:
        lonlat = to_lonlat(self._gis, xy[None], crs.crs)
        return None if np.isnan(lonlat).any() else plane_zone_at(*central_lonlat(lonlat))

    @staticmethod
    def _is_in_japan(lonlat: Floats) -> bool:
        return not np.isnan(lonlat).any() and plane_zone_at(*lonlat) is not None


def _candidate_pairs(cells: Sequence[str]) -> dict[str, tuple[headers.Match, headers.Match]]:
    whole = [c for c in cells if not (_MINUTE_WORDS | _SECOND_WORDS) & set(headers.words(c))]
    pairs = {}
    for kind, (east_meaning, north_meaning) in _PAIRS.items():
        east, north = headers.find(east_meaning, whole), headers.find(north_meaning, whole)
        if east.candidates and north.candidates and len({*east.candidates, *north.candidates}) > 1:
            pairs[kind] = east, north
    return pairs


def _centre(xy: Floats) -> Floats:
    placed = xy[~np.isnan(xy).any(axis=1) & xy.any(axis=1)]
    return np.median(placed, axis=0) if len(placed) else np.full(2, np.nan)


def _looks_like_dotted_dms(lonlat: Floats) -> bool:
    packed = np.unique(lonlat[~np.isnan(lonlat)]) * 10_000
    is_varied = len(np.unique(packed // 100)) >= 6 and len(np.unique(packed.round() % 100)) >= 15
    return is_varied and not np.isnan(unpack_dms(packed)).any()
