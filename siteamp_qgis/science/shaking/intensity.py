"""JMA instrumental intensity: its rounding, classes and colours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.language import translatable


class IntensityClass(NamedTuple):
    code: str
    """Stored in outputs, so it never changes."""
    label: str
    lowest: float
    """The least unrounded intensity that JMA's rounding puts in this class."""
    colour: str


# JMA assigns no colour to class 0.
CLASSES = (
    IntensityClass("0", "0", -np.inf, "#ffffff"),
    IntensityClass("1", "1", 0.495, "#f2f2ff"),
    IntensityClass("2", "2", 1.495, "#00aaff"),
    IntensityClass("3", "3", 2.495, "#0041ff"),
    IntensityClass("4", "4", 3.495, "#fae696"),
    IntensityClass("5-", translatable("5 lower"), 4.495, "#ffe600"),
    IntensityClass("5+", translatable("5 upper"), 4.995, "#ff9900"),
    IntensityClass("6-", translatable("6 lower"), 5.495, "#ff2800"),
    IntensityClass("6+", translatable("6 upper"), 5.995, "#a50021"),
    IntensityClass("7", "7", 6.495, "#b40068"),
)
CLASS_BREAKS = np.array([each.lowest for each in CLASSES[1:]])
CLASS_LIMITS = CLASS_BREAKS.round(1)
"""The same as JMA states them, for rounded intensities."""
# Covers the binary error of a decimal such as 4.495, also in float32.
_HALF_UP_SLACK = 1e-4


def rounded_intensity(intensity: ArrayLike) -> Floats:
    """Rounded half up to two decimals, with the second then dropped."""
    values = np.asarray(intensity, dtype=float)
    hundredths = np.floor(np.abs(values) * 100 + 0.5 + _HALF_UP_SLACK)
    return np.sign(values) * np.floor(hundredths / 10) / 10 + 0.0


def class_index(intensity: ArrayLike) -> Integers:
    """Positions in CLASSES; -1 for NaN."""
    rounded = rounded_intensity(intensity)
    return np.where(np.isnan(rounded), -1, np.searchsorted(CLASS_BREAKS, rounded))


def least_unrounded(limits: ArrayLike) -> Floats:
    """The least intensities that are reported as these limits or more."""
    tenths = np.ceil(np.asarray(limits, dtype=float) * 10 - _HALF_UP_SLACK)
    return np.round(tenths / 10 - 0.005, 3)


def intensity_acceleration_gal(intensity: ArrayLike) -> Floats:
    """The filtered acceleration that is reached for 0.3 s."""
    return 10 ** ((np.asarray(intensity, dtype=float) - 0.94) / 2)


def intensity_from_acceleration(acceleration_gal: ArrayLike) -> Floats:
    return 2 * np.log10(acceleration_gal) + 0.94
