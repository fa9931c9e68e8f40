"""A weight that falls to 0 at the edge of a raster's data."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.science.spatial.crs import cell_sides_m

_WIDEST_DEFAULT_M = 5000.0
_MOST_CELLS = 16_000_000


class Taper:
    """Without `width_m`, a third of the way to the data's middle, and at most 5 km."""

    def __init__(self, band: RasterBand, width_m: float | None) -> None:
        self._gis, self._grid = band.gis, band.raster.grid
        grid = self._grid
        self._stride = stride = math.ceil(math.sqrt(grid.cell_count / _MOST_CELLS))
        has_data = np.zeros((grid.height, grid.width), dtype=bool)
        for window in grid.tiles():
            band.log.checkpoint()
            has_data[window.slices] = band.on(grid, window) > 0
        has_data = np.pad(has_data[::stride, ::stride], 1)
        sides_m = stride * cell_sides_m(band.gis, grid)[::-1]
        if width_m is None:
            outline_m = ndimage.distance_transform_edt(ndimage.binary_fill_holes(has_data), sides_m)
            width_m = min(outline_m.max() / 3, _WIDEST_DEFAULT_M)
        self.width_m = float(width_m)
        # A pond is no edge of the data, and must not open a crater in the correction.
        holes, _ = ndimage.label(~has_data)
        is_small = np.bincount(holes.ravel()) * sides_m.prod() < self.width_m**2 / 4
        is_small[holes[0, 0]] = False
        distance_m = ndimage.distance_transform_edt(has_data | is_small[holes], sides_m)
        self._distance_m = (distance_m - sides_m.min() / 2).astype(np.float32)

    def weight_at(self, xy: Floats, crs: str) -> Floats:
        if not self.width_m:
            return np.ones(len(xy))
        columns, rows = self._grid.to_cells(self._gis.transform(xy, crs, self._grid.crs))
        cells = np.nan_to_num((np.array([rows, columns]) - 0.5) / self._stride + 1, nan=-1)
        distance_m = ndimage.map_coordinates(self._distance_m, cells, order=1)
        share = np.clip(distance_m.astype(float) / self.width_m, 0, 1)
        return share**2 * (3 - 2 * share)
