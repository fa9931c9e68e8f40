"""Damage grades, fragility curves, and those of Murao & Yamazaki (2000)."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.science.shaking.measures import PGV, Measure

ALL_CLASSES = "*"


class Grade(NamedTuple):
    code: str
    """Part of the names of output fields, so it never changes."""
    label: str
    pattern: str = "$^"
    """How surveys write it, once a reader has said so."""

    @property
    def title(self) -> str:
        """A user's own label is not translated."""
        return self.label if re.fullmatch(r"g\d+", self.code) else tr(self.label)


@dataclass(frozen=True)
class Curves:
    """One class's curves on its measure's axis, one for each grade above the lowest."""

    centres: Floats
    """Where half reach the grade. Infinite for a grade that the class never reached."""
    spreads: Floats
    fitted_range: tuple[float, float] = (-np.inf, np.inf)
    may_be_flat: bool = False
    """Whether their survey leaves it open that damage does not rise with shaking."""

    def exceedance(self, axis: ArrayLike, sigma: ArrayLike = 0.0) -> Floats:
        """(n, grades - 1): the chance of each grade or worse, for shaking known to `sigma`."""
        spreads = np.hypot(self.spreads, np.reshape(sigma, (-1, 1)))
        chances = ndtr((np.reshape(axis, (-1, 1)) - self.centres) / spreads)
        # Published curves may cross; the worse grade then holds.
        return np.maximum.accumulate(chances[:, ::-1], axis=1)[:, ::-1]


@dataclass(frozen=True)
class CurveSet:
    measure: Measure
    grades: tuple[Grade, ...]
    classes: Mapping[str, Curves]


def middle_rank(grades: Sequence[Grade]) -> int:
    """The grade that maps show unless another is asked for: hankai, D3, or the middle one."""
    codes = [grade.code for grade in grades]
    return next((codes.index(c) for c in ("hankai", "d3") if c in codes), max(len(codes) // 2, 1))


def grade_shares(exceedance: Floats) -> Floats:
    """The chance of each grade itself, the lowest included."""
    return -np.diff(exceedance, axis=1, prepend=1.0, append=0.0)


LIGHTER = Grade("lighter", translatable("Lighter or no damage"))
# Wooden buildings by their last year: lambda and zeta of hankai or worse, then of zenkai.
WOODEN = {
    "-1951": (1951, 3.66, 0.674, 4.36, 0.411),
    "1952-1961": (1961, 3.97, 0.490, 4.44, 0.353),
    "1962-1971": (1971, 4.02, 0.456, 4.45, 0.342),
    "1972-1981": (1981, 4.25, 0.395, 4.73, 0.378),
    "1982-1994": (1994, 4.61, 0.474, 5.12, 0.496),
}
# SiteAmp's own limits: about intensity 5 lower, and a little over the strongest record of Kobe.
_KOBE_RANGE = (math.log(15), math.log(200))
MURAO_YAMAZAKI_NAME = "Murao & Yamazaki (2000)"
MURAO_YAMAZAKI = CurveSet(
    PGV,
    (LIGHTER, Grade("hankai", "半壊"), Grade("zenkai", "全壊")),
    {
        name: Curves(np.array(row[1::2]), np.array(row[2::2]), _KOBE_RANGE)
        for name, row in WOODEN.items()
    },
)
