"""Which areas of a wide boundary layer a raster is about."""

from __future__ import annotations

import math

import numpy as np
from shapely.ops import unary_union

from siteamp_qgis.base.arrays import Booleans
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.jobs.microzonation_map.subject import Cut
from siteamp_qgis.outputs.sheets.statistics import AREA, Statistics
from siteamp_qgis.science.spatial.crs import cell_size_m
from siteamp_qgis.science.spatial.islands import KM_PER_DEGREE

# A fringe holds under this share of the data, and no circle of this radius in cells.
_FRINGE_SHARE, _FRINGE_RADIUS_CELLS = 0.1, 0.75
_FILLED_SHARE = 0.95


def surveyed_part(statistics: Statistics, band: RasterBand) -> Statistics:
    """A town's survey is not shown as a speck in the boundary layer of its prefecture."""
    km2, has_data = statistics.totals[AREA], _has_data(statistics, band)
    if km2[has_data].sum() > 0.5 * km2.sum():
        return statistics
    band.log.info(tr("Most areas have no data, so only those that have some are mapped."))
    return statistics.of_areas(np.flatnonzero(has_data).tolist())


def filled_areas(statistics: Statistics, cut: Cut, band: RasterBand) -> list[int]:
    """If the raster was masked by some of the areas, and the frame holds them whole: those."""
    km2, kept = statistics.totals[AREA], np.flatnonzero(_has_data(statistics, band)).tolist()
    is_whole = all(cut.inside[index] is cut.met[index] for index in kept)
    is_filled = km2[kept, 1:].sum() >= _FILLED_SHARE * km2[kept].sum()
    return kept if is_whole and is_filled and len(kept) < len(km2) else []


def _has_data(statistics: Statistics, band: RasterBand) -> Booleans:
    """A mask keeps every cell that it touches, which gives its neighbours a fringe. That is not
    data of theirs."""
    km2 = statistics.totals[AREA]
    mapped_km2 = km2[:, 1:].sum(axis=1)
    has_data = mapped_km2 > 0
    is_little = (mapped_km2 < km2[:, 0]) & (mapped_km2 < _FRINGE_SHARE * mapped_km2.max())
    radius_km = _FRINGE_RADIUS_CELLS * cell_size_m(band.gis, band.raster.grid) / 1000
    for index in np.flatnonzero(has_data & is_little):
        band.log.checkpoint()
        land = unary_union([p.polygon for p in statistics.pieces if p.area == index and p.number])
        radius = radius_km / KM_PER_DEGREE / math.cos(math.radians(land.bounds[1]))
        has_data[index] = not land.buffer(-radius).is_empty
    return has_data
