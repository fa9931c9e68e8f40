"""The ground under a place or a line, before and after its correction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.model_file import ModelFile
from siteamp_qgis.inputs.ground.basin import BasinLimits
from siteamp_qgis.inputs.ground.shallow_raster import ShallowRaster
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.ground.layered_model import ModelCells
from siteamp_qgis.science.spatial.crs import geocentric_m, to_lonlat

_SECTION_PLACES, _SECTION_DEPTHS = 400, 400
_SHALLOW_BEDROCK_M_S = 500


@dataclass(frozen=True)
class GroundBelow:
    """The columns of the places that have data, down to seismic bedrock if a model reaches it."""

    is_known: Booleans
    columns: Column
    before: Column | None
    """Without the correction; None if no place is corrected."""
    has_soil: Booleans
    """Of the known places, those whose top is the shallow model's."""


@dataclass(frozen=True)
class CrossSection:
    ground: GroundBelow
    vertex_km: Floats
    """Along the line, from 0."""

    @property
    def usual_depth_m(self) -> float:
        return float(1.08 * self.ground.columns.top_m[:, -1].max() + 1)

    def vs_m_s(self, columns: Column, depth_m: float) -> Floats:
        """(depths, places) at the middles of even steps; NaN where there are no data."""
        cells = np.full((len(self.ground.is_known), _SECTION_DEPTHS), np.nan)
        cells[self.ground.is_known] = columns.vs_at(_middles(depth_m, _SECTION_DEPTHS))
        return cells.T


def ground_at(
    model: ModelFile | None,
    shallow: ShallowRaster | None,
    xy: Floats,
    crs: str,
    least_top_vs_m_s: float = 0.0,
) -> GroundBelow | None:
    """Each place takes its own cell, as Profile response does. None if none has data.

    Where no soil is given, a model's layers slower than `least_top_vs_m_s` are left out.
    """
    soil = shallow.at(xy, crs) if shallow else None
    cells = model.at(xy, crs, smooth=False) if model else None
    if model is None or cells is None or not cells.is_known.any():
        if soil is None or not soil.is_known.any():
            return None
        known = soil.is_known
        alone = _without_absent_layers(soil[known].over(_SHALLOW_BEDROCK_M_S))
        return GroundBelow(known, alone, None, known[known])

    is_known, layered = cells.is_known, model.model
    has_soil = soil.is_known[is_known] if soil else ~is_known[is_known]
    limits = BasinLimits(0 if has_soil.any() else least_top_vs_m_s)

    def columns(part: ModelCells) -> Column:
        deep = limits.basin(layered, part)
        if soil is None or not has_soil.any():
            return deep
        return _without_absent_layers(soil[is_known].replacing_top_of(deep, layered, part)[0])

    cells = cells[is_known]
    uncorrected = ModelCells.uncorrected(cells.elevation_m, cells.top_m)
    before = columns(uncorrected) if cells.weight.any() else None
    return GroundBelow(is_known, columns(cells), before, has_soil)


def places_along(vertices: Floats, crs: str, gis: Gis) -> tuple[Floats, Floats]:
    """Places at even steps on the ground, and each vertex's distance in km."""
    # Each leg is followed in short steps, as a CRS's scale may change along it.
    steps = np.linspace(0, len(vertices) - 1, (len(vertices) - 1) * _SECTION_PLACES + 1)
    path = np.column_stack([np.interp(steps, np.arange(len(vertices)), v) for v in vertices.T])
    lengths_m = np.linalg.norm(np.diff(geocentric_m(to_lonlat(gis, path, crs)), axis=0), axis=1)
    along_km = np.append(0, np.cumsum(lengths_m)) / 1000
    if not along_km[-1] > 0:
        raise SiteAmpError(tr("The line has no length, or leaves the Earth. Draw it again."))
    wanted_km = _middles(along_km[-1], _SECTION_PLACES)
    xy = np.column_stack([np.interp(wanted_km, along_km, each) for each in path.T])
    return xy, along_km[::_SECTION_PLACES]


def _without_absent_layers(columns: Column) -> Column:
    """A profile would show them as spikes."""
    return columns.between(columns.top_m[:, 0], columns.top_m[:, -1])


def _middles(end: float, count: int) -> Floats:
    return (np.arange(count) + 0.5) * end / count
