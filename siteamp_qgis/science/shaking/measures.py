"""The measures of shaking, their units, and the scale on which their errors are normal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.quantities import JMA_INTENSITY, Quantity
from siteamp_qgis.base.reference import UNKNOWN

GAL_PER_G = 980.665


class Unit(NamedTuple):
    base: str
    """The unit that SiteAmp works in."""
    factor: float
    is_ln: bool = False

    def to_base(self, values: Floats) -> Floats:
        return self.factor * (np.exp(np.minimum(values, 100)) if self.is_ln else values)


UNITS = {
    "gal": Unit("gal", 1),
    "g": Unit("gal", GAL_PER_G),
    "%g": Unit("gal", GAL_PER_G / 100),
    "m/s2": Unit("gal", 100),
    "ln g": Unit("gal", GAL_PER_G, True),
    "cm/s": Unit("cm/s", 1),
    "m/s": Unit("cm/s", 100),
    "ln cm/s": Unit("cm/s", 1, True),
}


@dataclass(frozen=True)
class Measure:
    name: str
    unit: str
    possible: tuple[float, float]
    """Wider than anything recorded. What lies outside is a slip or a code for no data."""

    @property
    def is_intensity(self) -> bool:
        return self.name == JMA_INTENSITY

    def quantity(self, reference: str = UNKNOWN) -> Quantity:
        """At the surface, unless a reference bedrock is given."""
        return Quantity(self.name, self.unit, not self.is_intensity, reference)

    def scaled(self, values: ArrayLike) -> Floats:
        """Intensity as it is, and log10 of the others."""
        return np.asarray(values, dtype=float) if self.is_intensity else np.log10(values)

    def unscaled(self, values: Floats) -> Floats:
        return values if self.is_intensity else 10**values

    def only_possible(self, values: Floats) -> Floats:
        low, high = self.possible
        return np.where((values > low) & (values < high), values, np.nan)

    def chance_of_reaching(self, threshold: float, scaled: Floats, sigma: Floats) -> Floats:
        return ndtr((scaled - self.scaled(threshold)) / np.maximum(sigma, 1e-12))


MEASURES = {
    each.name: each
    for each in (
        Measure(JMA_INTENSITY, "", (-5, 8)),
        Measure("pgv", "cm/s", (0, 900)),
        Measure("pga", "gal", (0, 9000)),
        Measure("si", "cm/s", (0, 900)),
        Measure("alarm_acceleration", "gal", (0, 9000)),
    )
}
INTENSITY, PGV, PGA = (MEASURES[name] for name in (JMA_INTENSITY, "pgv", "pga"))
