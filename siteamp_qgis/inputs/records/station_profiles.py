"""The layered ground under each station, by the stations' names."""

from __future__ import annotations

import re
from pathlib import Path

from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import matching, tidy
from siteamp_qgis.inputs.ground.profiles import (
    profile_field,
    profile_from_table,
    read_profile,
    split_profiles,
)
from siteamp_qgis.science.ground.column import Column

_SUFFIXES = (".txt", ".dat", ".csv", ".tsv", ".xlsx")


class StationProfiles:
    """From a table, a file or a folder. KNGH22.csv and KNGH22_soil_image.txt are KNGH22's."""

    def __init__(self, source: Path | Table, gis: Gis, log: Log) -> None:
        self._source, self._gis, self._log = source, gis, log
        self._read: dict[str, Column | None] = {}
        self._files = profile_files(source) if isinstance(source, Path) else []
        if isinstance(source, Path) and not self._files:
            raise SiteAmpError(
                tr(
                    "There is no profile at {path}. Give CSV, xlsx or KiK-net soil files, named "
                    "after their stations.",
                    path=source,
                )
            )

    def of(self, station: str, is_only_station: bool = False) -> Column | None:
        """One file is the only station's, whatever its name, unless that is another's code."""
        if station not in self._read:
            source = self._source
            self._read[station] = (
                self._in_files(source, station, is_only_station)
                if isinstance(source, Path)
                else self._in_table(source, station, is_only_station)
            )
        return self._read[station]

    def _in_table(self, table: Table, station: str, is_only_station: bool) -> Column | None:
        if is_only_station and not profile_field(table):
            return profile_from_table(table, self._log)
        profiles = split_profiles(table)
        names = matching(station, [*profiles])
        return profile_from_table(profiles[names[0]], self._log) if names else None

    def _in_files(self, path: Path, station: str, is_only_station: bool) -> Column | None:
        files = self._named(station)
        if is_only_station and path.is_file() and not files:
            files = [] if re.match(r"[A-Z]{3}H\d\d(?![^\W_])", path.stem) else self._files
        if len(files) > 1:
            raise SiteAmpError(
                tr(
                    "The profile of {station} could be {files}. Keep one.",
                    station=station,
                    files=quoted(file.name for file in files),
                )
            )
        return read_profile(files[0], self._gis, self._log) if files else None

    def _named(self, station: str) -> list[Path]:
        name = tidy(station).lower()
        stems = {file: tidy(file.stem).lower() for file in self._files}
        # A number after the name makes another station: P1-2 is not P1.
        start = re.compile(rf"{re.escape(name)}[\W_]+[^\W\d_]")
        exact = [file for file, stem in stems.items() if stem == name]
        return exact or [file for file, stem in stems.items() if start.match(stem)]


def profile_files(path: Path | None) -> list[Path]:
    if path is None:
        return []
    return [path] if path.is_file() else sorted(filter(_is_table, path.rglob("*")))


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and path.name[0] not in ".~" and path.is_file()
