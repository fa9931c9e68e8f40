"""The grid of a scenario: its rasters' own cells, unless others are asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Bounds, Grid, bounds_of
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.alignment import shared_grid
from siteamp_qgis.inputs.map_area import MapArea, MapGrid, refuse_many_cells
from siteamp_qgis.inputs.shaking.sources import refuse_distant_source
from siteamp_qgis.science.shaking.source import Source
from siteamp_qgis.science.spatial.crs import (
    cell_size_m,
    central_lonlat,
    metric_crs,
    to_lonlat,
    transform_bounds,
)
from siteamp_qgis.science.spatial.mask import Mask

AROUND_THE_SOURCE_M = 100_000.0


def scenario_grid(
    wanted: MapGrid,
    mask: Mask | None,
    rasters: Sequence[RasterBand],
    source: Source | None,
    gis: Gis,
    log: Log,
) -> Grid:
    """Bounds without a CRS of their own are in degrees."""
    if wanted.max_distance_m:
        log.warn(tr("The greatest distance from a station is not used, as a scenario has none."))
    if source and not rasters:
        crs = metric_crs(gis, WGS84, source.outline_lonlat)
        around = bounds_of(gis.transform(source.outline_lonlat, WGS84, crs), AROUND_THE_SOURCE_M)
        grid = _new_grid(wanted, _asked_bounds(wanted, mask, crs, gis) or around, crs, gis, log)
    else:
        grid = shared_grid(rasters, gis, log)
        window = grid.window_inside(_asked_bounds(wanted, mask, grid.crs, gis) or grid.bounds)
        if window is None:
            raise _outside()
        grid = grid.cropped(window)
        if wanted.cell_size_m or wanted.mesh_m or wanted.crs:
            own_m = None if wanted.mesh_m else float(f"{cell_size_m(gis, grid):.2g}")
            wanted = replace(wanted, cell_size_m=wanted.cell_size_m or own_m)
            grid = _new_grid(wanted, grid.bounds, grid.crs, gis, log)
    if np.isinf(cell_m := cell_size_m(gis, grid)):
        raise SiteAmpError(tr("The raster is not on the Earth in its CRS. Assign the right CRS."))
    refuse_many_cells(grid, cell_m)
    log.info(
        tr(
            "The map has {width:,} x {height:,} cells of about {size:,.0f} m, in {crs}.",
            width=grid.width,
            height=grid.height,
            size=cell_m,
            crs=gis.crs_info(grid.crs),
        )
    )
    if source:
        columns, rows = np.meshgrid(np.linspace(0, grid.width, 21), np.linspace(0, grid.height, 21))
        lonlat = gis.transform(grid.to_xy(columns.ravel(), rows.ravel()), grid.crs, WGS84)
        refuse_distant_source(source.distances_km(lonlat[~np.isnan(lonlat[:, 0])]))
    return grid


def _asked_bounds(wanted: MapGrid, mask: Mask | None, crs: str, gis: Gis) -> Bounds | None:
    if wanted.bounds:
        bounds = transform_bounds(gis, wanted.bounds, wanted.bounds_crs or WGS84, crs)
    elif mask:
        bounds = mask.bounds(gis, crs)
    else:
        return None
    if bounds is None:
        raise _outside()
    return bounds


def _new_grid(wanted: MapGrid, bounds: Bounds, crs: str, gis: Gis, log: Log) -> Grid:
    corners = to_lonlat(gis, np.reshape(bounds, (2, 2)), crs)
    if np.isnan(corners).any():
        raise _outside()
    centre = central_lonlat(corners)[None]
    metric = metric_crs(gis, gis.crs_info(wanted.crs or crs).crs, centre)
    # MapArea's own account of the grid speaks of stations.
    quiet = log.quiet()
    options = replace(wanted, bounds=bounds, bounds_crs=crs, max_distance_m=AROUND_THE_SOURCE_M)
    centre_xy = gis.transform(centre, WGS84, metric)
    area = MapArea(options, None, centre_xy, gis, quiet, metric_crs=metric, layer_crs=crs)
    for warning in quiet.warnings:
        log.warn(warning)
    return area.grid


def _outside() -> SiteAmpError:
    return SiteAmpError(
        tr("The extent or mask lies outside the rasters, or off the Earth. Check it and its CRS.")
    )
