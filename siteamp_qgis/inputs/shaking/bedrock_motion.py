"""A scenario's motion under the surface soil: from a source and a model, a raster, or ShakeMap."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import AVS30, PGV, Definition
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.formats.raster_band import GridInput, RasterBand
from siteamp_qgis.formats.shakemap_grid import ShakeMapField, read_shakemap_grid
from siteamp_qgis.inputs.rasters import screened
from siteamp_qgis.inputs.references import settled_reference
from siteamp_qgis.inputs.shaking.ground_rasters import (
    GroundInputs,
    log10_sigma_of,
    setting_of,
    tagged_reference,
)
from siteamp_qgis.inputs.shaking.sources import source_settings
from siteamp_qgis.science.shaking import ground_motion as models
from siteamp_qgis.science.shaking.measures import INTENSITY
from siteamp_qgis.science.shaking.source import Source
from siteamp_qgis.science.site.avs30 import AVS30_RELATIONS, RANGE_M_S
from siteamp_qgis.science.site.reference_conversion import ENGINEERING_BEDROCK

MODEL_TITLES = {
    "si_midorikawa": "Si & Midorikawa 1999",
    "morikawa_fujiwara": "Morikawa & Fujiwara 2013",
}
BEDROCK_VS_M_S = 400.0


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
    pgv = inputs.bedrock(path, PGV)
    reference = settled_reference(pgv.name, tagged_reference(pgv), stated, is_required=True)
    sigma = log10_sigma_of(pgv)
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
    factors = AVS30_RELATIONS["jshis"].factor(np.clip(avs30.on(grid, grid.window), *RANGE_M_S))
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
    names = {"file": field.name, "wanted": holds.shown, "unit": field.units.strip() or holds.unit}
    if not field.units.strip():
        inputs.log.warn(
            tr("{file} gives {wanted} no unit. ShakeMap's usual {unit} is assumed.", **names)
        )
    elif not headers.stated_unit(field.units, holds.unit):
        raise SiteAmpError(
            tr(
                "{file} gives {wanted} in '{unit}', which is no known unit of velocity. "
                "Choose the event's grid.xml.",
                **names,
            )
        )
    return screened(RasterBand(field, 1, inputs.gis, inputs.log), holds)
