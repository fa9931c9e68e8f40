"""A scenario's motion under the surface soil: from a source and a model, a raster, or ShakeMap."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import AVS30, PGV, Definition
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.formats.raster_band import GridInput, RasterBand
from siteamp_qgis.formats.shakemap_grid import ShakeMapField, read_shakemap_grid
from siteamp_qgis.inputs.columns import wrong_unit
from siteamp_qgis.inputs.rasters import screened
from siteamp_qgis.inputs.shaking.ground_rasters import (
    GroundInputs,
    log10_sigma_of,
    reference_of,
    source_behind,
)
from siteamp_qgis.inputs.shaking.sources import source_settings
from siteamp_qgis.science.shaking import ground_motion as models
from siteamp_qgis.science.shaking.measures import INTENSITY
from siteamp_qgis.science.shaking.source import Source, usual_length_km, usual_magnitude
from siteamp_qgis.science.site.reference_conversion import ENGINEERING_BEDROCK

BEDROCK_VS_M_S = 400.0
_MOST_MW_OFF_THE_AREA = 1.0


class Motion(NamedTuple):
    """One tile, flat. What a kind of motion cannot tell is None."""

    log10_pgv: Floats
    sigma_log10: Floats
    intensity: Floats | None = None
    intensity_sigma: float | None = None
    pga_gal: Floats | None = None


class ModelledMotion:
    def __init__(
        self, source: Source, model: str, event_type: str, d1400: GridInput | None
    ) -> None:
        if source.magnitude is None:
            raise SiteAmpError(tr("A scenario needs its magnitude. Give it."))
        self.source, self.magnitude = source, source.magnitude
        self.event_type, self.d1400 = event_type, d1400
        self.title, self.reference, self._largest_mw = models.MODELS[model]
        self.has_site_terms = model == "morikawa_fujiwara"

    def settings(self) -> dict[str, Any]:
        return {
            "source": source_settings(self.source),
            "event_type": self.event_type,
            "d1400": self.d1400,
        }

    def on(self, grid: Grid, window: Window, distance_km: Floats) -> Motion:
        x_km, mw, kind = distance_km, self.magnitude, self.event_type
        if not self.has_site_terms:
            pgv, pga = (
                models.SI_MIDORIKAWA[name].log10(mw, self.source.depth_km, x_km, kind)
                for name in ("pgv", "pga")
            )
            sigma = models.national_map_sigma_log10(x_km, 10**pgv, kind)
            return Motion(pgv, sigma, pga_gal=10**pga)
        d1400_m = self.d1400.on(grid, window).ravel() if self.d1400 else models.NEUTRAL_D1400_M
        equations = models.MORIKAWA_FUJIWARA
        pgv, pga, half_intensity = (
            equations[name].y(mw, x_km, kind, BEDROCK_VS_M_S, d1400_m)
            for name in ("pgv", "pga", INTENSITY.name)
        )
        sigma = np.full_like(pgv, equations["pgv"].sigma)
        intensity_sigma = 2 * equations[INTENSITY.name].sigma
        return Motion(pgv, sigma, 2 * half_intensity, intensity_sigma, 10**pga)

    def flagged(self, distance_km: Floats) -> dict[str, Booleans]:
        source, mw = self.source, self.magnitude
        is_outside = mw < models.SMALLEST_MW or source.depth_km > models.DEEPEST_FITTED_KM
        is_great_point = source.is_point and mw >= models.TOO_LARGE_FOR_A_POINT_MW
        return {
            "source_range": np.full(len(distance_km), is_outside),
            "point_source": is_great_point & (distance_km < usual_length_km(mw)),
        }

    def warn_of_limits(self, log: Log) -> None:
        source, mw, largest = self.source, self.magnitude, self._largest_mw
        if mw > largest:
            log.warn(tr("The model saturates, so the magnitude is held at {mw:g}.", mw=largest))
        if mw < models.SMALLEST_MW:
            log.warn(tr("The model was fitted to larger earthquakes, and is extrapolated."))
        if source.is_point and mw >= models.LARGE_FOR_A_POINT_MW:
            log.warn(
                tr(
                    "An earthquake this large breaks a fault tens of kilometres long. A point "
                    "source gives too little shaking near it: give a fault trace or a rupture."
                )
            )
        if not source.is_point:
            self._warn_of_the_fault(log)
        if source.depth_km > models.DEEPEST_FITTED_KM:
            log.warn(
                tr(
                    "Neither model holds for a source over {km:g} km deep. The map may be wrong by "
                    "several classes of intensity, which its sigma does not show.",
                    km=models.DEEPEST_FITTED_KM,
                )
            )
        if source.depth_km > models.DEEP_SOURCE_KM:
            log.warn(
                tr(
                    "The source is over 30 km deep. Check the type of earthquake. The stronger "
                    "shaking on the trench side of the volcanic front is not modelled."
                )
            )

    def _warn_of_the_fault(self, log: Log) -> None:
        area_km2, depths_km = self.source.area_km2, self.source.planes[..., 2]
        if area_km2 and abs(usual_magnitude(area_km2) - self.magnitude) > _MOST_MW_OFF_THE_AREA:
            log.warn(
                tr(
                    "A fault of {area:,.0f} km² usually makes about Mw {usual:.1f}, not {mw:g}. "
                    "Check the magnitude, and that the fault is the part that breaks.",
                    area=area_km2,
                    usual=usual_magnitude(area_km2),
                    mw=self.magnitude,
                )
            )
        if self.source.depth_km > 1.5 * depths_km.max() and not self.has_site_terms:
            log.warn(
                tr(
                    "The focal depth is far below the fault. It strengthens the shaking but does "
                    "not move the fault: give the depths of its top and bottom."
                )
            )


@dataclass(frozen=True)
class GivenMotion:
    """`avs30` is the ground that a ShakeMap assumed, whose effect has been taken off `pgv`."""

    pgv: GridInput
    reference: str
    sigma: RasterBand | float
    avs30: RasterBand | None = None
    title = translatable("Given bedrock PGV")
    has_site_terms = False

    def settings(self) -> dict[str, Any]:
        sigma = None if isinstance(self.sigma, RasterBand) else self.sigma
        return {"bedrock": self.pgv, "bedrock_sigma_log10": sigma, **source_behind(self.pgv)}

    def on(self, grid: Grid, window: Window, distance_km: Floats) -> Motion:
        log10_pgv = np.log10(self.pgv.on(grid, window).ravel())
        if isinstance(self.sigma, RasterBand):
            return Motion(log10_pgv, self.sigma.on(grid, window).ravel())
        return Motion(log10_pgv, np.full_like(log10_pgv, self.sigma))


def raster_motion(path: str, stated: str, sigma_log10: float, inputs: GroundInputs) -> GivenMotion:
    pgv = inputs.bedrock(path, PGV)
    reference, sigma = reference_of(pgv, stated), log10_sigma_of(pgv)
    if sigma:
        inputs.log.info(tr("The bedrock's sigma is that of {file}.", file=pgv.name))
    return GivenMotion(pgv, reference, sigma or sigma_log10)


def shakemap_motion(
    path: Path, stated: str, sigma_log10: float, inputs: GroundInputs
) -> GivenMotion:
    """ShakeMap is of the surface, so its own site effects are taken off first."""
    fields, log = read_shakemap_grid(path), inputs.log
    pgv = _shakemap_band(fields["PGV"], PGV, inputs)
    if "SVEL" not in fields:
        if stated == UNKNOWN:
            raise SiteAmpError(
                tr(
                    "{file} has no field SVEL, so its site effects cannot be taken off and would "
                    "be counted twice. If it is a grid on rock, choose its reference bedrock.",
                    file=path.name,
                )
            )
        return GivenMotion(pgv, stated, sigma_log10)
    avs30, grid = _shakemap_band(fields["SVEL"], AVS30, inputs), pgv.raster.grid
    factors = models.jshis_factor(avs30.on(grid, grid.window))
    below = replace(fields["PGV"], cells=pgv.on(grid, grid.window) / factors)
    log.info(
        tr(
            "{file} is shaking at the surface. It is taken down to Vs 400 m/s by the J-SHIS "
            "factor of its own Vs30.",
            file=path.name,
        )
    )
    if stated != UNKNOWN:
        log.warn(tr("The bedrock's reference is not used, as the grid has its Vs30."))
    return GivenMotion(replace(pgv, raster=below), ENGINEERING_BEDROCK, sigma_log10, avs30)


def _shakemap_band(field: ShakeMapField, holds: Definition, inputs: GroundInputs) -> RasterBand:
    """ShakeMap's library leaves a unit blank unless it is given one. Old grids say cms and ms."""
    unit, names = field.units.strip(), {"file": field.name, "wanted": holds.shown}
    if not unit:
        note = tr("{file} gives {wanted} no unit, so {unit} is assumed.", unit=holds.unit, **names)
        inputs.log.warn(note)
    elif not headers.stated_unit(unit, holds.unit):
        raise wrong_unit(field.name, unit, holds)
    return screened(RasterBand(field, 1, inputs.gis, inputs.log), holds)
