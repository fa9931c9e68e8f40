"""The grid that a user asks for, and the one that is laid when nothing is asked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_choice, require_positive
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import (
    MESH_CELLS_PER_DEGREE,
    MESH_CRS,
    Bounds,
    Grid,
    round_step,
)
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.map_cells import MAX_CELLS
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.japan import meets_japan
from siteamp_qgis.science.spatial.main_land import MainLand

_DEFAULT_CELLS_ACROSS = 500


@dataclass(frozen=True)
class MapGrid:
    """Where to map. Whatever is None is chosen from the stations.

    Parameters
    ----------
    cell_size_m
        The side of a cell on the ground.
    mesh_m
        1000, 500, 250 or 125, for a JIS mesh in place of `cell_size_m` and `crs`.
    crs
        That of the map.
    bounds
        West, south, east and north.
    bounds_crs
        That of the bounds; the stations' by default.
    max_distance_m
        Cells farther than this from every station are nodata.
    """

    cell_size_m: float | None = None
    mesh_m: int | None = None
    crs: str | None = None
    bounds: Bounds | None = None
    bounds_crs: str | None = None
    max_distance_m: float | None = None

    def __post_init__(self) -> None:
        require_positive(tr("The cell size"), self.cell_size_m)
        require_positive(tr("The greatest distance from a station"), self.max_distance_m)
        if self.mesh_m is not None:
            require_choice(tr("The JIS mesh"), self.mesh_m, MESH_CELLS_PER_DEGREE)
        box = np.asarray((0, 0, 1, 1) if self.bounds is None else self.bounds)
        if box.shape != (4,) or box.dtype.kind not in "iuf" or not (box[:2] < box[2:]).all():
            raise SiteAmpError(tr("The extent is empty: give it as west, south, east, north."))


def outside_crs(crs: str, gis: Gis) -> SiteAmpError:
    return SiteAmpError(
        tr("The map's area lies outside {crs}. Check the CRS.", crs=gis.crs_info(crs))
    )


def extent_in(crs: str, bounds: Bounds, bounds_crs: str, gis: Gis) -> Bounds:
    found = transform_bounds(gis, bounds, gis.crs_info(bounds_crs).crs, crs)
    is_beyond_the_pole = found and found[3] > 90 and gis.crs_info(crs).is_geographic
    if not found or is_beyond_the_pole or not (bounds[0] < bounds[2] and bounds[1] < bounds[3]):
        raise SiteAmpError(
            tr(
                "The extent is no area on the Earth. Give it as west, south, east, north, with its "
                "CRS."
            )
        )
    return found


def map_crs(options: MapGrid, otherwise: str, gis: Gis) -> str:
    return MESH_CRS if options.mesh_m else gis.crs_info(options.crs or otherwise).crs


def lay_grid(
    options: MapGrid,
    bounds: Bounds,
    crs: str,
    units_per_m: Floats,
    land: MainLand | None,
    gis: Gis,
    log: Log,
) -> tuple[Grid, float]:
    """The grid over bounds in the map's CRS, and the size of its cells in metres."""
    if options.mesh_m:
        if not meets_japan(bounds):
            raise SiteAmpError(tr("The JIS mesh covers Japan only. Give a cell size instead."))
        if options.cell_size_m or options.crs:
            log.warn(tr("The JIS mesh sets the cell size and CRS; those given are not used."))
        cell_m, steps = float(options.mesh_m), 1 / np.array(MESH_CELLS_PER_DEGREE[options.mesh_m])
    else:
        is_by_land = land and (land.has_far_parts or not (land.is_all or options.bounds))
        main = (land.bounds(gis, crs) if land and is_by_land else None) or bounds
        main_m, whole_m = (np.subtract(box[2:], box[:2]) / units_per_m for box in (main, bounds))
        # Never so fine that the whole grid is over the limit, however empty it is.
        least_m = max(main_m.max() / _DEFAULT_CELLS_ACROSS, (whole_m.prod() / MAX_CELLS) ** 0.5)
        cell_m = options.cell_size_m or round_step(least_m)
        steps = units_per_m * cell_m
    return Grid.covering(bounds, float(steps[0]), float(steps[1]), crs), cell_m
