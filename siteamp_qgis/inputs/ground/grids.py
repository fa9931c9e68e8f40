"""Grids of depth, checked for the wrong sign or size as they open."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError, require_between
from siteamp_qgis.base.gis import Gis, RasterReader
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import BEDROCK_DEPTH, DEPTH_TO_VS, TOP
from siteamp_qgis.formats.raster_band import GridInput
from siteamp_qgis.inputs.alignment import describe_extent
from siteamp_qgis.inputs.rasters import RasterOrNumber, open_raster_or_number

_NEGATIVE_SHARE = 0.02


def refuse_elevations(depths_m: Floats, name: str) -> None:
    if (depths_m < TOP.limits[0]).mean() > _NEGATIVE_SHARE or depths_m.max() < 0:
        raise SiteAmpError(
            tr(
                "{file} has negative values, down to {value:g}, so it seems to hold elevations. "
                "Give depths below the ground, positive down: subtract it from the ground's "
                "elevation. If they mean no data, set the raster's nodata value.",
                file=name,
                value=depths_m.min(),
            )
        )


def refuse_kilometres(depths_m: Floats, name: str, least_deepest_m: float) -> None:
    if 0 < depths_m.max() < least_deepest_m:
        raise SiteAmpError(
            tr(
                "{file} is nowhere deeper than {value:.3g}, so it seems to be in kilometres. Give "
                "depths in metres.",
                file=name,
                value=depths_m.max(),
            )
        )


@contextmanager
def open_depths(
    source: RasterOrNumber | None, vs_m_s: int, what: str, gis: Gis, log: Log
) -> Iterator[GridInput]:
    """`what` names a number in messages."""
    if isinstance(source, (int, float)):
        require_between(what, source, 0, TOP.limits[1])
    wanted = DEPTH_TO_VS[vs_m_s], BEDROCK_DEPTH
    with open_raster_or_number(source, wanted, gis, log, what) as depths:
        sample = (depths.with_impossible or depths).sample()
        refuse_elevations(sample, depths.name)
        refuse_kilometres(sample, depths.name, 1)
        yield depths


def no_data_at(raster: RasterReader, place: str, gis: Gis) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "{file} ({extent}) has no data at {place}. Check that they are of one area, and their "
            "CRSs.",
            file=raster.name,
            extent=describe_extent(raster.grid, gis),
            place=place,
        )
    )


def cells_and_cover(given: GridInput, grid: Grid, window: Window) -> tuple[Floats, Booleans]:
    """Flat: the values, and where there is a value or an impossible one."""
    cells = given.on(grid, window).ravel()
    stated = given.with_impossible.on(grid, window).ravel() if given.with_impossible else cells
    return cells, ~np.isnan(stated)
