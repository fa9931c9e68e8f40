"""The measure of shaking that a fragility curve is a function of."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.quantities import JMA_INTENSITY, Quantity
from siteamp_qgis.base.text import tidy

AMPLITUDES = ("pgv", "pga", "si", "alarm_acceleration")
_INTENSITY = "((seismic|instrumental|macroseismic) )*intensity"
_NAMES = {
    JMA_INTENSITY: rf"jma([ _]?{_INTENSITY})?|ijma|shindo|(jma ?)?(計測)?震度",
    "mmi": "mmi",
    "intensity": _INTENSITY,
    "pgv": "pgv|最大速度",
    "pga": "pga|最大加速度",
    "si": "si値?",
}
_INTENSITIES = (JMA_INTENSITY, "mmi", "intensity")
_SAME_UNITS = {"kine": "cm/s", "cm/sec": "cm/s", "cm/s2": "gal", "cm/s/s": "gal", "m/s/s": "m/s2"}


@dataclass(frozen=True)
class Measure:
    """Curves are normal on an axis: an amplitude's natural log, or an intensity as it is."""

    name: str
    unit: str
    """Empty for an intensity, and where it is not known."""
    is_amplitude: bool

    @property
    def title(self) -> str:
        return Quantity(self.name, self.unit, self.is_amplitude).title

    def to_axis(self, values: ArrayLike) -> Floats:
        values = np.asarray(values, dtype=float)
        return np.log(np.where(values > 0, values, np.nan)) if self.is_amplitude else values

    def from_axis(self, axis: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(axis) if self.is_amplitude else np.asarray(axis, dtype=float)


def plain_unit(unit: str) -> str:
    text = re.sub(r"[\s^]", "", tidy(unit).lower())
    return _SAME_UNITS.get(text, text)


def parse_measure(text: str) -> Measure:
    """A name and then a unit, such as "pgv cm/s", "PGA (g)" or "jma"."""
    text = tidy(text).lower()
    name, _, unit = text.partition(" ")
    for known, words in _NAMES.items():
        found = re.fullmatch(rf"(?:{words})(?:[ _(\[]+(?P<unit>.*))?", text)
        if found:
            name, unit = known, found["unit"] or ""
    if name in _INTENSITIES:
        return Measure(name, "", False)
    return Measure(name, plain_unit(unit.strip("()[] ")), True)


def measure_named_in(text: str) -> Measure | None:
    """From a file's or band's name, which cannot be trusted for a unit."""
    text = tidy(text).lower()
    found = [
        name for name, words in _NAMES.items() if re.search(f"(?<![a-z])({words})(?![a-z])", text)
    ]
    if found[1:] == ["intensity"]:
        del found[1]
    is_derived = re.search(r"(?<![a-z])(ln|log|amp\w*|sigma|std)(?![a-z])|増幅|増分", text)
    return parse_measure(found[0]) if len(found) == 1 and not is_derived else None
