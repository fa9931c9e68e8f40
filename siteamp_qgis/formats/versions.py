"""The check that every one of SiteAmp's own formats makes."""

from __future__ import annotations

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr


def require_version(file_name: str, found: object, own: int) -> None:
    if str(found) != str(own):
        raise SiteAmpError(
            tr(
                "{file} has format version {version}; this SiteAmp reads version {own}. Update "
                "SiteAmp.",
                file=file_name,
                version=found,
                own=own,
            )
        )
