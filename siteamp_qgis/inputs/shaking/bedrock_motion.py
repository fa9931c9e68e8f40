"""A scenario's motion under the surface soil: from a source and a model, a raster, or ShakeMap."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.formats.raster_band import GridInput, RasterBand
from siteamp_qgis.formats.shakemap_grid import read_shakemap_grid
from siteamp_qgis.inputs.shaking.ground_rasters import (
    AVS30_LIMITS_M_S,
    ComputedRaster,
    GroundInputs,
    reference_of,
    setting_of,
    within,
)
from siteamp_qgis.inputs.shaking.sources import source_settings
from siteamp_qgis.science.shaking import ground_motion as models
from siteamp_qgis.science.shaking.measures import INTENSITY, PGV
from siteamp_qgis.science.shaking.source import Source
from siteamp_qgis.science.site.avs30 import AVS30_RELATIONS, RANGE_M_S
from siteamp_qgis.science.site.reference_conversion import ENGINEERING_BEDROCK

MODEL_TITLES = {
    "si_midorikawa": "Si & Midorikawa 1999",
    "morikawa_fujiwara": "Morikawa & Fujiwara 2013",
}
BEDROCK_VS_M_S = 400.0
_PGV_LIMITS_CM_S = (1e-6, PGV.possible[1])


class Motion(NamedTuple):
    """One tile, flat. What a kind of motion cannot tell is None."""

    log10_pgv: Floats
    sigma_log10: Floats
    intensity: Floats | None = None
    intensity_sigma: float | None = None
    pga_gal: Floats | None = None


@dataclass(frozen=True)
class ModelledMotion:
    source: Source
    magnitude: float
    model: str
    event_type: str
    d1400: GridInput | None

    @property
    def title(self) -> str:
        return MODEL_TITLES[self.model]

    @property
    def has_site_terms(self) -> bool:
        return self.model == "morikawa_fujiwara"

    @property
    def reference(self) -> str:
        return ENGINEERING_BEDROCK if self.has_site_terms else models.SI_MIDORIKAWA_REFERENCE

    @property
    def inputs(self) -> list[GridInput]:
        return [self.d1400] if self.d1400 else []

    def settings(self) -> dict[str, Any]:
        return {
            "source": source_settings(self.source),
            "event_type": self.event_type,
            "d1400": setting_of(self.d1400),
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

    def warn_of_limits(self, log: Log) -> None:
        source, mw = self.source, self.magnitude
        largest = (
            models.MORIKAWA_FUJIWARA_LARGEST_MW
            if self.has_site_terms
            else models.SI_MIDORIKAWA_LARGEST_MW
        )
        if mw > largest:
            log.warn(tr("The model saturates, so the magnitude is held at {mw:g}.", mw=largest))
        if mw < 5.5:
            log.warn(tr("The model was fitted to larger earthquakes, and is extrapolated."))
        if source.is_point and mw >= 6.5:
            log.warn(
                tr(
                    "An earthquake this large breaks a fault tens of kilometres long. A point "
                    "source gives too little shaking near it: give a fault trace or a rupture."
                )
            )
        if source.depth_km > 30:
            log.warn(
                tr(
                    "The source is over 30 km deep. Check the type of earthquake. The stronger "
                    "shaking on the trench side of the volcanic front is not modelled."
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

    @property
    def inputs(self) -> list[GridInput]:
        return [self.pgv]

    def settings(self) -> dict[str, Any]:
        sigma = None if isinstance(self.sigma, RasterBand) else self.sigma
        return {"bedrock": setting_of(self.pgv), "bedrock_sigma_log10": sigma}

    def on(self, grid: Grid, window: Window, distance_km: Floats) -> Motion:
        log10_pgv = np.log10(self.pgv.on(grid, window).ravel())
        if isinstance(self.sigma, RasterBand):
            return Motion(log10_pgv, self.sigma.on(grid, window).ravel())
        return Motion(log10_pgv, np.full_like(log10_pgv, self.sigma))


def raster_motion(path: str, stated: str, sigma_log10: float, inputs: GroundInputs) -> GivenMotion:
    given = inputs.bedrock(path, PGV)
    reference, sigma = reference_of(given, stated), log10_sigma_of(given)
    if sigma:
        inputs.log.info(tr("The bedrock's sigma is that of {file}.", file=given.name))
    pgv = inputs.screened(given, PGV.quantity().title, _PGV_LIMITS_CM_S)
    return GivenMotion(pgv, reference, sigma or sigma_log10)


def shakemap_motion(
    path: Path, stated: str, sigma_log10: float, inputs: GroundInputs
) -> GivenMotion:
    """ShakeMap is of the surface, so its own site effects are taken off first."""
    shakemap = read_shakemap_grid(path)

    def band(cells: Floats) -> RasterBand:
        raster = ComputedRaster(path.name, shakemap.grid, lambda window: cells[window.slices])
        return RasterBand(raster, 1, inputs.gis, inputs.log)

    pgv_cm_s, reference, avs30 = shakemap.pgv_cm_s, stated, None
    if shakemap.vs30_m_s is not None:
        avs30_m_s = within(shakemap.vs30_m_s, AVS30_LIMITS_M_S)
        pgv_cm_s = pgv_cm_s / AVS30_RELATIONS["jshis"].factor(np.clip(avs30_m_s, *RANGE_M_S))
        reference, avs30 = ENGINEERING_BEDROCK, band(avs30_m_s)
        inputs.log.info(
            tr(
                "{file} is shaking at the surface. It is taken down to Vs 400 m/s by the J-SHIS "
                "factor of its own Vs30.",
                file=path.name,
            )
        )
        if stated != UNKNOWN:
            inputs.log.warn(tr("The bedrock's reference is not used, as the grid has its Vs30."))
    elif stated == UNKNOWN:
        raise SiteAmpError(
            tr(
                "{file} has no field SVEL, so its site effects cannot be taken off and would be "
                "counted twice. If it is a grid on rock, choose its reference bedrock.",
                file=path.name,
            )
        )
    pgv = inputs.screened(band(pgv_cm_s), PGV.quantity().title, _PGV_LIMITS_CM_S)
    return GivenMotion(pgv, reference, sigma_log10, avs30)


def log10_sigma_of(given: GridInput) -> RasterBand | None:
    is_log10 = isinstance(given, RasterBand) and given.quantity and given.quantity.is_log10
    return given.sigma if isinstance(given, RasterBand) and is_log10 else None


def predominant_period_s(pgv_cm_s: Floats, pga_gal: Floats) -> Floats:
    """That of the sine with these peaks."""
    return 2 * math.pi * pgv_cm_s / pga_gal
