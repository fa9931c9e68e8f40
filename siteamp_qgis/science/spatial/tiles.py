"""The square tiles of a web map, and the lines and names that are drawn in them."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from siteamp_qgis.base.grid import Bounds

TILE_PIXELS, WEB_MERCATOR = 256, "EPSG:3857"
_EQUATOR_M = 2 * math.pi * 6378137.0
# A stroke is up to this wide, and this much darker than its surroundings: too faint to print,
# and fully black.
_WIDEST_STROKE_PIXELS, _FAINT, _BLACK = 7, 18, 150
# Strokes this dark, which are mostly names, get a white edge to show on dark colours too.
_EDGED, _EDGE_OPACITY = 0.75, 0.7
_LEVELS = 7

Tile = tuple[int, int, int]
"""The zoom level, the column and the row."""


@dataclass(frozen=True)
class TileBlock:
    zoom: int
    columns: range
    rows: range

    @staticmethod
    def covering(mercator: Bounds, zoom: int) -> TileBlock:
        west, south, east, north = (side / _EQUATOR_M * 2**zoom for side in mercator)
        middle = 2**zoom / 2
        columns = range(math.floor(middle + west), math.floor(middle + east) + 1)
        return TileBlock(
            zoom, columns, range(math.floor(middle - north), math.floor(middle - south) + 1)
        )

    @property
    def tiles(self) -> list[Tile]:
        return list(itertools.product([self.zoom], self.columns, self.rows))

    @property
    def geotransform(self) -> tuple[float, ...]:
        """Of all the tiles as one image, in Web Mercator."""
        tile_m = _EQUATOR_M / 2**self.zoom
        west, north = (
            self.columns[0] * tile_m - _EQUATOR_M / 2,
            _EQUATOR_M / 2 - self.rows[0] * tile_m,
        )
        return west, tile_m / TILE_PIXELS, 0, north, 0, -tile_m / TILE_PIXELS


def zoom_for(pixel_m: float, latitude: float) -> int:
    """The level whose pixels are nearest to this size on the ground."""
    return round(math.log2(_EQUATOR_M * math.cos(math.radians(latitude)) / TILE_PIXELS / pixel_m))


def linework(grey: Any) -> tuple[Any, Any]:
    """The shade and opacity (0 to 255) of a map's dark lines and names, without its fills.

    Whatever its tint, a fill is no darker than its surroundings, so it becomes wholly clear.
    """
    depth = ndimage.black_tophat(grey, _WIDEST_STROKE_PIXELS).astype(np.float32)
    ink = np.clip((depth - _FAINT) / (_BLACK - _FAINT), 0, 1)
    edge = _EDGE_OPACITY * ndimage.binary_dilation(ink >= _EDGED, np.ones((3, 3)))
    opacity = ink + edge * (1 - ink)
    shade = edge * (1 - ink) / np.maximum(opacity, 1e-6)
    # Few levels compress well.
    shade, opacity = (np.round(each * _LEVELS) * (255 / _LEVELS) for each in (shade, opacity))
    return shade.round().astype(np.uint8), opacity.round().astype(np.uint8)
