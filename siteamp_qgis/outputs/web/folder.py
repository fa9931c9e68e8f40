"""Which files in a web map's folder are SiteAmp's. No others are replaced or removed."""

from __future__ import annotations

import json
import re
import uuid
from dataclasses import dataclass
from pathlib import Path

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.staging import StagedFiles
from siteamp_qgis.formats.versions import require_version

FORMAT_NAME, FORMAT_VERSION = "siteamp-web-map", 1
PAGE, PICTURE, KMZ, PARTS = "index.html", "map.png", "map.kmz", "siteamp"
PROGRAMS = ("map.css", "cells.js", "map.js")
_OWN_PART = re.compile(r"cells_\d+_\d+\.js|tile_\d+_-?\d+_\d+\.png|areas\.js|leaflet\.(js|css)")
_STATED_VERSION = re.compile(rb'"format_version":\s*(\d+)')


@dataclass(frozen=True)
class WebFolder:
    """Scratch folders, whose files reach the destination only if the whole run succeeds."""

    top: Path
    parts: Path
    edition: str
    """In every script of data, so that a page never shows the values of another run."""

    def write_script(self, name: str, content: object) -> None:
        """A page that is opened from a disk may run a script, but may not read a file."""
        arguments = json.dumps([self.edition, name, content], separators=(",", ":"))[1:-1]
        (self.parts / f"{name}.js").write_text(f"siteampData({arguments});\n", encoding="ascii")


def stage_web_folder(files: StagedFiles, destination: Path) -> WebFolder:
    parts = destination / PARTS
    top = files.stage_folder(destination)
    if strangers := _strangers(destination):
        raise SiteAmpError(
            tr(
                "{file} is not part of a web map by SiteAmp, and would be replaced. Choose an "
                "empty folder, or move the file.",
                file=strangers[0],
            )
        )
    _refuse_newer(destination / PAGE)
    outdated = [path for path in parts.glob("*") if _OWN_PART.fullmatch(path.name)]
    return WebFolder(top, files.stage_folder(parts, outdated), uuid.uuid4().hex[:8])


def _refuse_newer(page: Path) -> None:
    """Its files may have names that this version would leave behind, still showing the old map."""
    if page.is_file() and (found := _STATED_VERSION.search(page.read_bytes())):
        require_version(str(page), found[1].decode("ascii"), FORMAT_VERSION)


def _strangers(folder: Path) -> list[Path]:
    page, parts = folder / PAGE, folder / PARTS
    if not (parts / "map.js").is_file():
        own_parts = [
            p for p in parts.glob("*") if p.name in PROGRAMS or _OWN_PART.fullmatch(p.name)
        ]
        return [
            path for path in (page, folder / PICTURE, folder / KMZ, *own_parts) if path.exists()
        ]
    # The user may since have put a page of their own in place of the map's.
    text = page.read_bytes() if page.is_file() else b""
    return [page] if b"<" in text and FORMAT_NAME.encode() not in text else []
