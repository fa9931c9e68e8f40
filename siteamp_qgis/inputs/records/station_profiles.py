"""The layered ground under each station, from files named after the stations."""

from __future__ import annotations

import re
from pathlib import Path

from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.text import tidy
from siteamp_qgis.inputs.ground.profiles import read_profile
from siteamp_qgis.science.ground.column import Column

_SUFFIXES = (".txt", ".dat", ".csv", ".tsv", ".xlsx")


class StationProfiles:
    """`path` is a folder or one file. KNGH22.csv and KNGH22_soil_image.txt are KNGH22's."""

    def __init__(self, path: Path, gis: Gis, log: Log) -> None:
        self.path, self._gis, self._log = path, gis, log
        self._read: dict[str, Column | None] = {}
        self._files = profile_files(path)
        if not self._files:
            raise SiteAmpError(
                tr(
                    "There is no profile at {path}. Give CSV, xlsx or KiK-net soil files, named "
                    "after their stations.",
                    path=path,
                )
            )

    def of(self, station: str, is_only_station: bool = False) -> Column | None:
        """One file is the only station's, whatever its name, unless that is another's code."""
        if station not in self._read:
            files = self._named(station)
            if is_only_station and self.path.is_file() and not files:
                is_anothers = re.match(r"[A-Z]{3}H\d\d(?![^\W_])", self.path.stem)
                files = [] if is_anothers else self._files
            if len(files) > 1:
                raise SiteAmpError(
                    tr(
                        "The profile of {station} could be {files}. Keep one.",
                        station=station,
                        files=quoted(file.name for file in files),
                    )
                )
            self._read[station] = read_profile(files[0], self._gis, self._log) if files else None
        return self._read[station]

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
