"""Now in reading.py."""

from siteamp_qgis.inputs.areas.reading import *  # noqa: F403


def require_crs(source: str, crs: str) -> None:
    if not crs:
        raise SiteAmpError(tr("{file} has no CRS. Assign one to its layer.", file=source))  # noqa: F405
