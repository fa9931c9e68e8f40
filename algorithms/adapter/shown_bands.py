"""Which band of its file a chosen raster layer shows."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsRasterLayer

from siteamp_qgis.base.gis import Gis
from siteamp_qgis.formats.raster_tags import value_band_of


def shown_band(value: Any, layer: Any) -> int | None:
    """None if `value` is a path, for which QGIS finds any one of the file's layers."""
    if not isinstance(layer, QgsRasterLayer) or not layer.renderer():
        return None
    if isinstance(value, str) and value not in (layer.id(), layer.name()):
        return None
    bands = set(layer.renderer().usesBands())
    return bands.pop() if len(bands) == 1 else None


def shows_uncertainty(value: Any, layer: Any, gis: Gis) -> bool:
    band = shown_band(value, layer)
    if band is None or band <= 1:
        return False
    with gis.open_raster(layer.source()) as raster:
        return value_band_of(raster, band) is not None
