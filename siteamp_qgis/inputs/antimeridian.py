"""Longitudes that run on past 180°, so that shapes around New Zealand or Fiji stay whole."""

from __future__ import annotations

from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.formats.raster_band import open_band


def unwrapping_around(path: str, gis: Gis) -> Gis:
    """A GIS that gives each longitude within 180° of a raster's middle."""
    with open_band(gis, path, 1) as raster:
        grid = raster.grid
    middle = grid.to_xy(np.array([grid.width / 2]), np.array([grid.height / 2]))
    unwrapped: Any = _Unwrapping(gis, np.nan_to_num(gis.transform(middle, grid.crs, WGS84)[0, 0]))
    return unwrapped


class _Unwrapping:
    def __init__(self, gis: Gis, longitude: float) -> None:
        self._gis, self._longitude = gis, longitude

    def __getattr__(self, name: str) -> Any:
        return getattr(self._gis, name)

    def transform(self, xy: Floats, source_crs: str, target_crs: str) -> Floats:
        moved = self._gis.transform(xy, source_crs, target_crs)
        if target_crs != WGS84 or source_crs == WGS84:
            return moved
        return moved - np.outer(np.round((moved[:, 0] - self._longitude) / 360), (360, 0))
