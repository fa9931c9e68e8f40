"""Inputs that differ in CRS, cell size and extent, read on one grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.gis import WGS84, Gis, RasterReader
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.raster_band import GridInput, RasterBand
from siteamp_qgis.science.spatial.crs import cell_size_m, transform_bounds


def shared_grid(inputs: Sequence[GridInput], gis: Gis, log: Log) -> Grid:
    """The finest raster's own cells, where all the rasters overlap."""
    rasters = [each.raster for each in inputs if isinstance(each, RasterBand)]
    if not rasters:
        raise SiteAmpError(tr("At least one input must be a raster, to give the map its cells."))
    finest = min(rasters, key=lambda raster: round(cell_size_m(gis, raster.grid), 1))
    grid = finest.grid
    for raster in rasters:
        window = overlap(grid, raster.grid, gis)
        if window is None:
            raise no_overlap(rasters, gis)
        grid = grid.cropped(window)
    if any(raster.grid != grid for raster in rasters):
        log.info(
            tr(
                "The inputs are aligned on the cells of {file}, where they overlap.",
                file=finest.name,
            )
        )
    return grid


def overlap(grid: Grid, other: Grid, gis: Gis, by_touch: bool = False) -> Window | None:
    """The cells of `grid` whose centres, or any parts, lie in the box around `other`."""
    if other.matching_window(grid, grid.window):
        return grid.window
    # Through the smaller box, as a nation's extent may not fit a plane zone.
    own_box = transform_bounds(gis, grid.bounds, grid.crs, other.crs)
    if own_box is None:
        return None
    low, high = np.maximum(own_box[:2], other.bounds[:2]), np.minimum(own_box[2:], other.bounds[2:])
    if (low >= high).any():
        return None
    shared = transform_bounds(gis, (low[0], low[1], high[0], high[1]), other.crs, grid.crs)
    window_of = grid.window_touching if by_touch else grid.window_inside
    return window_of(shared) if shared else None


def no_overlap(rasters: Sequence[RasterReader], gis: Gis) -> SiteAmpError:
    places = listed(f"{raster.name}: {describe_extent(raster.grid, gis)}" for raster in rasters)
    return SiteAmpError(
        tr(
            "The rasters do not overlap ({places}). Check that they are of one area, and their "
            "CRSs.",
            places=places,
        )
    )


def describe_extent(grid: Grid, gis: Gis) -> str:
    box = transform_bounds(gis, grid.bounds, grid.crs, WGS84)
    if box is None:
        return tr("not on the Earth in its CRS")
    return f"{box[0]:.3f}–{box[2]:.3f}°E {box[1]:.3f}–{box[3]:.3f}°N"
