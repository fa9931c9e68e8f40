"""The ground of Sugiura's methods: its period, its strength, and the period of what shakes it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.formats.raster_band import Constant, GridInput, RasterBand
from siteamp_qgis.inputs.columns import peak_unit
from siteamp_qgis.inputs.old_rasters import RasterOrNumber
from siteamp_qgis.inputs.shaking.ground_rasters import GroundInputs, converted, setting_of
from siteamp_qgis.science.shaking.intensity import intensity_acceleration_gal
from siteamp_qgis.science.shaking.measures import Measure
from siteamp_qgis.science.shaking.sugiura import SUGIURA

TG_UNITS = ("auto", "s", "Hz")
LONG_TG_S = 2.0
FLAGS = {
    "held": translatable(
        "The input lies outside the range that Sugiura et al. fitted, and is held"
    ),
    "long_period": translatable(
        "Tg is over 2 s, which is more likely a deep basin's than a soil's"
    ),
}


@dataclass(frozen=True)
class SoftGroundOptions:
    method: int = 1
    tg: RasterOrNumber | None = None
    tb: RasterOrNumber | None = None
    kf: RasterOrNumber | None = None
    tg_unit: str = "auto"

    def __post_init__(self) -> None:
        require_choice(tr("The method"), self.method, (1, 2))
        require_choice(tr("The unit of Tg"), self.tg_unit, TG_UNITS)


class SoftGround:
    def __init__(self, options: SoftGroundOptions, inputs: GroundInputs) -> None:
        self.method = options.method
        if options.tg is None:
            raise SiteAmpError(
                tr("Give the ground period Tg: a shallow model, a map of H/V f0, or a number.")
            )
        if self.method == 2 and options.kf is None:
            raise SiteAmpError(
                tr("Method 2 needs the strength ratio Kf. Give it, or use method 1.")
            )
        if self.method == 1 and options.kf is not None:
            inputs.log.warn(tr("Kf is not used, as method 1 does not need it."))
        self.tg = _ground_period(options.tg, options.tg_unit, inputs)
        self.tb = self.kf = None
        if options.tb is not None:
            self.tb = inputs.usable(options.tb, tr("Tb (s)"), ("tb",), (0.01, 20))
        if self.method == 2 and options.kf is not None:
            self.kf = inputs.usable(options.kf, "Kf", ("kf",), (1e-3, 1e4))

    @property
    def inputs(self) -> list[GridInput]:
        return [each for each in (self.tg, self.tb, self.kf) if each]

    def settings(self) -> dict[str, Any]:
        given = {"tg": self.tg, "tb": self.tb, "kf": self.kf}
        return {"sugiura_method": self.method, **{k: setting_of(v) for k, v in given.items()}}

    def factors(
        self,
        grid: Grid,
        window: Window,
        measure: Measure,
        bedrock: Floats,
        tb_s: Floats,
        pba_gal: Floats,
    ) -> tuple[Floats, dict[str, Booleans]]:
        """A tile's factors, flat, and its FLAGS. Intensity's factor is of its acceleration."""
        relation, tg_s = SUGIURA[measure.name, self.method], self.tg.on(grid, window).ravel()
        if self.kf:
            level = pba_gal / self.kf.on(grid, window).ravel()
        else:
            level = intensity_acceleration_gal(bedrock) if measure.is_intensity else bedrock
        flags = {"held": relation.is_held(level), "long_period": tg_s > LONG_TG_S}
        return relation.factor(tg_s / tb_s, level) + 0 * bedrock + 0 * level, flags


def _ground_period(source: RasterOrNumber, unit: str, inputs: GroundInputs) -> GridInput:
    given = inputs.open(source, "Tg", ("tg", "f0", "t0"))
    own = _own_unit(given) if isinstance(given, RasterBand) else None
    if own and unit not in ("auto", own):
        raise SiteAmpError(
            tr(
                "{file} says that it is in {own}, but {unit} is chosen. Leave the unit to the "
                "raster.",
                file=given.name,
                own=own,
                unit=unit,
            )
        )
    if unit == "auto" and not own and isinstance(given, RasterBand):
        inputs.log.warn(
            tr(
                "{file} does not state its unit, and is read as a period in seconds. If it is a "
                "frequency, choose Hz.",
                file=given.name,
            )
        )
    if (own or unit) != "Hz":
        # A shallow model gives 0 s where the bedrock outcrops.
        return inputs.screened(given, tr("Tg (s)"), (0, 20))
    inputs.log.info(tr("Tg is taken as 1 / f0 of {file}.", file=given.name))
    f0_hz = inputs.screened(given, tr("f0 (Hz)"), (0.05, 200))
    if isinstance(f0_hz, Constant):
        return Constant(f0_hz.name, 1 / f0_hz.value)
    return converted(f0_hz, np.reciprocal)


def _own_unit(band: RasterBand) -> str | None:
    quantity = band.quantity
    stated = quantity.unit if quantity else band.raster.unit(band.band)
    if stated in ("s", "Hz"):
        return stated
    label = quantity.name if quantity else band.raster.description(band.band)
    unit = peak_unit(label) if label else None
    if quantity and quantity.unit and not unit:
        raise SiteAmpError(
            tr(
                "{file} holds {found}, where a period or f0 is needed. Check which raster goes "
                "where.",
                file=band.name,
                found=quantity.title,
            )
        )
    return unit
