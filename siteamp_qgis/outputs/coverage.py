"""How much of a map its input rasters cover."""

from __future__ import annotations

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log


def report_coverage(filled: int, wanted: int, log: Log) -> None:
    if not filled:
        raise SiteAmpError(
            tr(
                "No cell has a value in every input. Check that the rasters, and any mask or "
                "extent, cover the same ground."
            )
        )
    log.info(
        tr(
            "Cells with a value: {filled:,}. Left as nodata because an input has none: {empty:,}.",
            filled=filled,
            empty=wanted - filled,
        )
    )
