"""Reading a raster at points, whatever its CRS, cell size or rotation."""

from __future__ import annotations

import math

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import Gis, RasterReader
from siteamp_qgis.base.grid import Grid, Window, bounds_of
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.spatial.crs import cell_areas_m2, transform_bounds

_READ_CELLS = 512


def values_at(raster: RasterReader, band: int, xy: Floats, smooth: bool, log: Log) -> Floats:
    """NaN off the raster or on nodata. `smooth` is bilinear over the cells that have data."""
    grid = raster.grid
    columns, rows = grid.to_cells(xy)
    values = np.full(len(xy), np.nan)
    inside = np.flatnonzero(
        (columns >= 0) & (columns < grid.width) & (rows >= 0) & (rows < grid.height)
    )
    parts = rows[inside] // _READ_CELLS * grid.width + columns[inside] // _READ_CELLS
    for part in np.unique(parts):
        log.checkpoint()
        points = inside[parts == part]
        window = _window_around(grid, columns[points], rows[points])
        cells = np.pad(raster.read(band, window), 1, constant_values=np.nan)
        row, column = rows[points] - window.row + 1, columns[points] - window.column + 1
        nearest = cells[row.astype(int), column.astype(int)]
        values[points] = nearest
        if smooth:
            is_blended = ~np.isnan(nearest)
            values[points[is_blended]] = _bilinear(cells, row - 0.5, column - 0.5)[is_blended]
    return values


def totals_in_cells(gis: Gis, raster: RasterReader, band: int, target: Grid, log: Log) -> Floats:
    """Counts such as population, shared out among the cells of a north-up grid in metres."""
    totals = np.zeros(target.cell_count)
    corners = target.to_xy(np.array([0, target.width]), np.array([0, target.height]))
    bounds = transform_bounds(gis, bounds_of(corners), target.crs, raster.grid.crs)
    if bounds is None:
        return totals
    west, south, east, north = bounds
    box = np.array([[west, south], [west, north], [east, south], [east, north]])
    overlap = _window_around(raster.grid, *raster.grid.to_cells(box))
    if overlap.height <= 0 or overlap.width <= 0:
        return totals
    cell_m = math.sqrt(cell_areas_m2(gis, raster.grid, overlap._replace(height=1, width=1))[0, 0])
    # Split each source cell finely enough that every target cell under it gets its share.
    parts = min(math.ceil(4 * cell_m / target.geotransform[1]), _READ_CELLS)
    offsets = (np.arange(parts) + 0.5) / parts
    row_offsets, column_offsets = (o.ravel() for o in np.meshgrid(offsets, offsets))
    for tile in overlap.tiles(max(_READ_CELLS // 2 // parts, 1)):
        log.checkpoint()
        counts = raster.read(band, tile)
        rows, columns = np.nonzero(counts > 0)
        xy = raster.grid.to_xy(
            np.add.outer(columns + tile.column, column_offsets).ravel(),
            np.add.outer(rows + tile.row, row_offsets).ravel(),
        )
        to_columns, to_rows = target.to_cells(gis.transform(xy, raster.grid.crs, target.crs))
        totals += np.histogram2d(
            to_rows,
            to_columns,
            bins=[np.arange(target.height + 1), np.arange(target.width + 1)],
            weights=np.repeat(counts[rows, columns] / parts**2, parts**2),
        )[0].ravel()
    return totals


def _window_around(grid: Grid, columns: Floats, rows: Floats) -> Window:
    top, left = max(math.floor(rows.min()) - 1, 0), max(math.floor(columns.min()) - 1, 0)
    bottom = min(math.floor(rows.max()) + 2, grid.height)
    return Window(top, left, bottom - top, min(math.floor(columns.max()) + 2, grid.width) - left)


def _bilinear(cells: Floats, rows: Floats, columns: Floats) -> Floats:
    top, left = rows.astype(int), columns.astype(int)
    total, total_weight = np.zeros(len(rows)), np.zeros(len(rows))
    for down, across in ((0, 0), (0, 1), (1, 0), (1, 1)):
        corner = cells[top + down, left + across]
        weight = (1 - np.abs(rows - top - down)) * (1 - np.abs(columns - left - across))
        total += weight * np.nan_to_num(corner)
        total_weight += weight * ~np.isnan(corner)
    return total / np.maximum(total_weight, 1e-300)
