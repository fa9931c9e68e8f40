"""The measure of shaking that a fragility curve is a function of."""

from __future__ import annotations

import re

from siteamp_qgis.base.quantities import JMA_INTENSITY
from siteamp_qgis.base.text import tidy
from siteamp_qgis.science.shaking.measures import Measure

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
        return Measure(name, "", True)
    return Measure(name, plain_unit(unit.strip("()[] ")))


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
