"""The map library that a page loads: from a CDN, or the user's own copy."""

from __future__ import annotations

import base64
import hashlib
from pathlib import Path

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.outputs.web.folder import PARTS, WebFolder

VERSION = "1.9.4"
_CDN = f"https://cdn.jsdelivr.net/npm/leaflet@{VERSION}/dist"
# Of the files in the npm package. The browser tests check them against it.
_INTEGRITY = {
    "leaflet.js": "sha256-20nQCchB9co0qIjJZRGuk2/Z9VM+kNiyxNV1lvTlZBo=",
    "leaflet.css": "sha256-p4NxAoJBhIIN+hmNHrzRCf9tD/miZyoHS5obTRR9BMY=",
}


def library_links(own_copy: Path | None, folder: WebFolder, log: Log) -> list[dict[str, str]]:
    """What the page is to load. An own copy goes into the folder."""
    if own_copy is None:
        return [{"url": f"{_CDN}/{name}", "integrity": own} for name, own in _INTEGRITY.items()]
    for name, content in _read_copy(own_copy).items():
        digest = base64.b64encode(hashlib.sha256(content).digest()).decode("ascii")
        if f"sha256-{digest}" != _INTEGRITY[name]:
            log.warn(
                tr(
                    "The own copy differs from Leaflet {version}, for which the page is made. "
                    "Try the page before you publish it.",
                    version=VERSION,
                )
            )
        (folder.parts / name).write_bytes(content)
    # A browser refuses to check the integrity of a file on a disk.
    return [{"url": f"{PARTS}/{name}"} for name in _INTEGRITY]


def _read_copy(given: Path) -> dict[str, bytes]:
    for place in (given, given / "dist", given / "package" / "dist"):
        try:
            return {name: (place / name).read_bytes() for name in _INTEGRITY}
        except OSError:
            continue
    raise SiteAmpError(
        tr(
            "Cannot read leaflet.js and leaflet.css in {folder}. Give the folder into which "
            "Leaflet {version} is unpacked.",
            folder=given,
            version=VERSION,
        )
    )
