"""Rasters of the ground and of bedrock motion, with what cannot be a value taken as nodata."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Callable, TypeVar

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.gis import Gis, RasterReader
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.formats.raster_band import Constant, GridInput, RasterBand
from siteamp_qgis.formats.raster_tags import read_settings
from siteamp_qgis.inputs.curve_fields import field_frequency_hz
from siteamp_qgis.inputs.old_rasters import RasterOrNumber, open_grid_input
from siteamp_qgis.science.shaking.measures import UNITS, Measure

Limits = tuple[float, float]
FACTOR_LIMITS: Limits = (0.02, 50.0)
AVS30_LIMITS_M_S: Limits = (50.0, 5000.0)
AT_SURFACE = {"site_effects": "included"}
"""Among a raster's settings: its bands that name no bedrock are shaking at the surface."""
_SURVEY_FIELDS = {"f0", "a0", "fv", "kg", "delta_i"}
_Input = TypeVar("_Input", bound=GridInput)


def within(values: Floats, limits: Limits) -> Floats:
    return np.where((values >= limits[0]) & (values <= limits[1]), values, np.nan)


@dataclass
class ComputedRaster:
    """A RasterReader of one band, whose cells come from a function."""

    name: str
    grid: Grid
    cells: Callable[[Window], Floats]
    band_count: int = 1

    def tags(self, band: int = 0) -> dict[str, str]:
        return {}

    def description(self, band: int) -> str:
        return ""

    def unit(self, band: int) -> str:
        return ""

    def read(self, band: int, window: Window) -> Floats:
        return self.cells(window)


def converted(band: RasterBand, convert: Callable[[Floats], Floats]) -> RasterBand:
    """Cell by cell, before any interpolation, so that a 0 for the sea cannot lower the shore."""
    own = band.raster
    raster = ComputedRaster(own.name, own.grid, lambda window: convert(own.read(band.band, window)))
    return replace(band, raster=raster, band=1)


class GroundInputs:
    """Opens rasters or numbers, and keeps them open as long as `stack`."""

    def __init__(self, stack: ExitStack, gis: Gis, log: Log) -> None:
        self._stack, self.gis, self.log = stack, gis, log

    def open(self, source: RasterOrNumber, what: str, holding: Sequence[str]) -> GridInput:
        given = open_grid_input(source, what, holding, self.gis, self.log)
        return refuse_survey_quantity(self._stack.enter_context(given), what, holding)

    def usable(
        self, source: RasterOrNumber, what: str, holding: Sequence[str], limits: Limits
    ) -> GridInput:
        return self.screened(self.open(source, what, holding), what, limits)

    def screened(self, given: GridInput, what: str, limits: Limits) -> GridInput:
        low, high = limits
        if isinstance(given, Constant):
            if not low <= given.value <= high:
                raise SiteAmpError(
                    tr(
                        "{what} must be between {low:g} and {high:g}, not {value:g}.",
                        what=what,
                        low=low,
                        high=high,
                        value=given.value,
                    )
                )
            return given
        usable = odd = zeros = 0
        for window in given.raster.grid.tiles():
            self.log.checkpoint()
            cells = given.raster.read(given.band, window)
            is_usable = (cells >= low) & (cells <= high)
            is_odd = ~is_usable & ~np.isnan(cells)
            usable, odd = usable + int(is_usable.sum()), odd + int(is_odd.sum())
            # The usual ways to mark the sea say nothing against the unit.
            zeros += int((is_odd & ((cells == 0) | (cells <= -99))).sum())
        values = {"file": given.name, "what": what, "low": low, "high": high}
        if odd - zeros >= usable:
            raise SiteAmpError(
                tr(
                    "{file} does not hold {what}: most of its cells are not between {low:g} and "
                    "{high:g}. Check the raster and its unit.",
                    **values,
                )
            )
        if odd:
            self.log.warn(
                tr(
                    "Cells of {file} taken as nodata for not being between {low:g} and {high:g}: "
                    "{count:,}.",
                    count=odd,
                    **values,
                )
            )
        return converted(given, lambda cells: within(cells, limits))

    def bedrock(self, source: RasterOrNumber, measure: Measure) -> GridInput:
        """Not yet screened, so that its reference and sigma can be read."""
        name = measure.name
        given = self.open(source, tr("The bedrock motion"), (f"bedrock_{name}", name))
        if not isinstance(given, RasterBand):
            return given
        quantity = given.quantity
        unit = quantity.unit if quantity else given.raster.unit(given.band)
        if unit in UNITS and unit != measure.unit:
            raise SiteAmpError(
                tr(
                    "{file} is in {unit}, where {wanted} is needed. Convert it first.",
                    file=given.name,
                    unit=unit,
                    wanted=measure.quantity().title,
                )
            )
        if quantity and quantity.reference == UNKNOWN and _is_of_the_surface(given.raster):
            raise SiteAmpError(
                tr(
                    "{file} is shaking at the surface, so amplifying it would count the site "
                    "effects twice. Give the motion on bedrock.",
                    file=given.name,
                )
            )
        return given


def refuse_survey_quantity(given: _Input, what: str, holding: Sequence[str]) -> _Input:
    """A map of a peak, an increment or a spectral factor could pass for a map of any other."""
    quantity = given.quantity if isinstance(given, RasterBand) else None
    name = quantity.name.lower() if quantity else ""
    is_of_survey = name in _SURVEY_FIELDS or name.startswith("gs_") or field_frequency_hz(name)
    if quantity and is_of_survey and name not in holding:
        raise SiteAmpError(
            tr(
                "{file} holds {found}, where {wanted} is needed. Check which raster goes where.",
                file=given.name,
                found=quantity.title,
                wanted=what,
            )
        )
    return given


def reference_of(given: GridInput, stated: str) -> str:
    """The reference bedrock that a raster is tagged with, or else the stated one."""
    require_choice(tr("The reference bedrock"), stated, REFERENCES)
    quantity = given.quantity if isinstance(given, RasterBand) else None
    tagged = quantity.reference if quantity else UNKNOWN
    require_choice(tr("The reference bedrock"), tagged, REFERENCES)
    if tagged == stated == UNKNOWN:
        raise SiteAmpError(
            tr(
                "{file} does not say which bedrock it refers to, so site effects could be counted "
                "twice. Choose its reference bedrock: Vs 400 m/s for J-SHIS, or seismic bedrock "
                "for factors from H/V.",
                file=given.name,
            )
        )
    if UNKNOWN not in (tagged, stated) and tagged != stated:
        raise SiteAmpError(
            tr(
                "{file} says that it refers to {tagged}, but {stated} is chosen. Leave the "
                "reference unstated.",
                file=given.name,
                tagged=tr(REFERENCES[tagged]),
                stated=tr(REFERENCES[stated]),
            )
        )
    return stated if tagged == UNKNOWN else tagged


def setting_of(given: GridInput | None) -> str | float | None:
    """For a raster's metadata."""
    if isinstance(given, Constant):
        return given.value
    return given.name if given else None


def _is_of_the_surface(raster: RasterReader) -> bool:
    return AT_SURFACE.items() <= read_settings(raster).items()
