"""JMA intensity from PGV at the surface. The relations' own sigmas are not confirmed."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from siteamp_qgis.base.arrays import Floats


class Conversion(NamedTuple):
    intensity: Floats
    slope: Floats
    """Intensity for each unit of log10 PGV."""
    scatter: Floats

    def sigma(self, pgv_sigma_log10: Floats) -> Floats:
        return np.hypot(self.slope * pgv_sigma_log10, self.scatter)


def fujimoto_midorikawa_2005(log10_pgv: Floats) -> Conversion:
    """The branches reach 4 at 6.47 and 6.65 cm/s. It stays 4 between them, so it never falls."""
    weak = 2.165 + 2.262 * log10_pgv
    is_weak = weak < 4
    # The parabola turns down at a PGV that no ground reaches.
    held = np.minimum(log10_pgv, 2.603 / 0.426)
    strong = np.maximum(2.002 + 2.603 * held - 0.213 * held**2, 4)
    return Conversion(
        np.where(is_weak, weak, strong),
        np.where(is_weak, 2.262, 2.603 - 0.426 * held),
        np.where(is_weak, 0.345, 0.286),
    )


def midorikawa_1999(log10_pgv: Floats) -> Conversion:
    """Fitted to intensities of 4 to 7."""
    everywhere = np.ones_like(log10_pgv)
    return Conversion(2.68 + 1.72 * log10_pgv, 1.72 * everywhere, 0.21 * everywhere)


INTENSITY_RELATIONS: dict[str, Callable[[Floats], Conversion]] = {
    "fujimoto_2005": fujimoto_midorikawa_2005,
    "midorikawa_1999": midorikawa_1999,
}


def log10_pgv_of(intensity: Floats, relation: str) -> Floats:
    """A relation's inverse."""
    log10_pgv = np.linspace(-6, 4, 10_001)
    return np.interp(intensity, INTENSITY_RELATIONS[relation](log10_pgv).intensity, log10_pgv)
