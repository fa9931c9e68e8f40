"""Where a raster has data. That of a prefecture with far islands is nearly all empty."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import ndimage
from shapely.geometry import box

from siteamp_qgis.base.arrays import Booleans
from siteamp_qgis.base.grid import TILE_CELLS, Grid, Window
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.main_land import MainLand, main_land

_MOST_BLOCKS_ACROSS = 2000


def has_data_in(band: RasterBand, grid: Grid, window: Window) -> bool:
    """Whether the band has data in the box around a window of any grid."""
    own = band.raster.grid.matching_window(grid, window)
    if own is None:
        crs = band.raster.grid.crs
        bounds = transform_bounds(band.gis, grid.cropped(window).bounds, grid.crs, crs)
        own = band.raster.grid.window_touching(bounds) if bounds else None
    return any(_filled(band, tile).any() for tile in (own.tiles(TILE_CELLS) if own else ()))


def covered_tiles(grid: Grid, inputs: Iterable[Any]) -> list[Window]:
    """Those in which every input that is a raster has some cell, even an impossible one."""
    bands = [each.with_impossible or each for each in inputs if isinstance(each, RasterBand)]
    return [w for w in grid.tiles() if all(has_data_in(band, grid, w) for band in bands)]


def separate_windows(band: RasterBand) -> list[Window]:
    """Windows that hold all the data between them, with empty tiles between one and the next."""
    grid = band.raster.grid
    is_filled = np.reshape(
        [_filled(band, tile).any() for tile in grid.tiles()], (-(-grid.height // TILE_CELLS), -1)
    )
    windows = []
    for rows, columns in _cut_apart(is_filled, *(np.arange(size) for size in is_filled.shape)):
        top, left = int(rows[0]) * TILE_CELLS, int(columns[0]) * TILE_CELLS
        height = min(len(rows) * TILE_CELLS, grid.height - top)
        windows.append(Window(top, left, height, min(len(columns) * TILE_CELLS, grid.width - left)))
    return windows or [grid.window]


def main_land_of(bands: Sequence[RasterBand]) -> MainLand | None:
    """Of a lone raster's data, if it has far parts."""
    if len(bands) != 1 or not bands[0].raster.grid.crs:
        return None
    [band], grid = bands, bands[0].raster.grid
    side = -(-max(grid.width, grid.height) // _MOST_BLOCKS_ACROSS)
    blocks = np.zeros((grid.height // side + 1, grid.width // side + 1), dtype=bool)
    for tile in grid.tiles():
        if (is_filled := _filled(band, tile)).any():
            rows, columns = np.nonzero(is_filled)
            blocks[(rows + tile.row) // side, (columns + tile.column) // side] = True
    boxes = []
    for rows, columns in ndimage.find_objects(ndimage.label(blocks, np.ones((3, 3)))[0]):
        patch = rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start
        boxes.append(box(*grid.cropped(Window(*(side * each for each in patch))).bounds))
    land = main_land(boxes, grid.crs, band.gis)
    return land if land and land.has_far_parts else None


def _filled(band: RasterBand, window: Window) -> Booleans:
    band.log.checkpoint()
    return ~np.isnan(band.raster.read(band.band, window))


def _cut_apart(
    is_filled: Booleans, rows: np.ndarray, columns: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Along empty rows and columns, for as long as there are any."""
    part = is_filled[np.ix_(rows, columns)]
    if not part.any():
        return
    used = rows[part.any(axis=1)], columns[part.any(axis=0)]
    row_runs, column_runs = (np.split(i, np.flatnonzero(np.diff(i) > 1) + 1) for i in used)
    if len(row_runs) == len(column_runs) == 1:
        yield used
        return
    for some_rows in row_runs:
        for some_columns in column_runs:
            yield from _cut_apart(is_filled, some_rows, some_columns)
