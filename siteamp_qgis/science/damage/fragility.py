"""Fragility curves, and those of Murao & Yamazaki (2000)."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.text import tidy
from siteamp_qgis.science.damage.grades import HANKAI, LIGHTER, ZENKAI, Grade
from siteamp_qgis.science.shaking.measures import PGV, Measure

ALL_CLASSES = "*"


@dataclass(frozen=True)
class Curves:
    """One class's curves on its measure's axis, one for each grade above the lowest."""

    centres: Floats
    """Where half reach the grade. Infinite for a grade that the class never reached."""
    spreads: Floats
    fitted_range: tuple[float, float] = (-np.inf, np.inf)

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


def grade_shares(exceedance: Floats) -> Floats:
    """The chance of each grade itself, the lowest included."""
    return -np.diff(exceedance, axis=1, prepend=1.0, append=0.0)


# Wooden buildings by their last year: lambda and zeta of hankai or worse, then of zenkai.
_WOODEN = {
    "-1951": (1951, 3.66, 0.674, 4.36, 0.411),
    "1952-1961": (1961, 3.97, 0.490, 4.44, 0.353),
    "1962-1971": (1971, 4.02, 0.456, 4.45, 0.342),
    "1972-1981": (1981, 4.25, 0.395, 4.73, 0.378),
    "1982-1994": (1994, 4.61, 0.474, 5.12, 0.496),
}
MURAO_YAMAZAKI = CurveSet(
    PGV,
    (LIGHTER, HANKAI, ZENKAI),
    {name: Curves(np.array(row[1::2]), np.array(row[2::2])) for name, row in _WOODEN.items()},
)
_ERA_ZERO = {"m明治": 1867, "t大正": 1911, "s昭和": 1925, "h平成": 1988, "r令和": 2018}
_YEAR = re.compile(r"(明治|大正|昭和|平成|令和|(?<![a-z])[mtshr](?=\d))?(\d+|元)")
_UP_TO = re.compile(r"^([-~〜<≤]|to|pre|before|until)|以前|まで")
_FROM = re.compile(r"[-~〜]$|^([>≥]|from|post|after|since)|以降|以後")
_WOOD = re.compile(r"(防火)?木造.*|木|w|wood(en)?.*|timber.*")
_NOT_WOOD = re.compile(
    r"非木|木造以外|鉄骨|鉄筋|(?<![a-z])(s?rc|s造|non[-_ ]?wood|steel|concrete|masonry)", re.I
)


def is_wooden(structure: str) -> bool:
    return bool(_WOOD.fullmatch(tidy(structure).lower()))


def wooden_class(built: str, includes_newer: bool) -> str | None:
    """The class of a year or a span of years, Western or Japanese; None unless it lies in one."""
    text = re.sub(
        r"\s|\.0+$|(?<=年)\d+月(\d+日)?|(?<=^\d{4})([-/])\d+\2\d+.*", "", tidy(built).lower()
    )
    years = _years(text)
    if not years or min(years) < 1000 or _NOT_WOOD.search(text):
        return None
    first = 0 if _UP_TO.search(text) else years[0]
    last = 9999 if _FROM.search(text) else years[-1] + 9 * bool(re.search(r"年代|0s$", text))
    limits = [row[0] for row in _WOODEN.values()]
    limits[-1] = 9999 if includes_newer else limits[-1]
    start, end = np.searchsorted(limits, [first, last]).tolist()
    return list(_WOODEN)[start] if start == end < len(limits) else None


def _years(text: str) -> list[int]:
    years: list[int] = []
    zero = 0
    for era, digits in _YEAR.findall(text):
        number = 1 if digits == "元" else int(digits)
        if era:
            zero = next(year for names, year in _ERA_ZERO.items() if era in names)
        elif years and not zero and number < 100:
            number += years[0] // 100 * 100
        years.append(number + zero if number < 100 else number)
    # 9999 and the like are codes for "not known".
    return years if years == sorted(years) and all(year < 2200 for year in years) else []
