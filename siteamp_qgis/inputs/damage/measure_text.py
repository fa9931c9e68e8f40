"""The measure of shaking and its unit, from what a user has typed or named a band."""

from __future__ import annotations

import re

from siteamp_qgis.base.headers import words
from siteamp_qgis.base.quantities import MMI, SHAKING
from siteamp_qgis.base.text import tidy
from siteamp_qgis.base.units import spelled
from siteamp_qgis.science.shaking.measures import Measure

KNOWN = {each.name: each for each in (*SHAKING, MMI)}
ANY_INTENSITY = Measure("intensity", "", True)
"""On a scale that is not stated."""
_ANY_INTENSITY = "(seismic|instrumental|macroseismic)*intensity"
_NAME = "|".join([*(each.names[0] for each in KNOWN.values()), _ANY_INTENSITY])
_DERIVED = r"(?<![a-z])(ln|log|amp\w*|sigma|std)(?![a-z])|増幅|増分"


def plain_unit(text: str) -> str:
    """As SiteAmp writes it, if it knows it."""
    return spelled(text) or re.sub(r"[\s^]", "", tidy(text).lower()).strip("()[]")


def parse_measure(text: str) -> Measure:
    """A name and then a unit, such as "pgv cm/s", "PGA (g)" or "jma"."""
    text = tidy(text).lower()
    for end in re.finditer(r"[ _(\[]|$", text):
        name = "".join(words(text[: end.start()]))
        if re.fullmatch(_ANY_INTENSITY, name):
            return ANY_INTENSITY
        for each in KNOWN.values():
            if re.fullmatch(each.names[0], name):
                return Measure(
                    each.name, each.unit and plain_unit(text[end.end() :]), not each.unit
                )
    name, _, unit = text.partition(" ")
    return Measure(name, plain_unit(unit))


def measure_named_in(text: str) -> Measure | None:
    """From among the other words of a file's or band's name, and with no unit."""
    text = tidy(text).lower()
    found = {parse_measure(m[0]) for m in re.finditer(f"(?<![a-z])({_NAME})(?![a-z])", text)}
    if len(found) == 2 and all(each.is_intensity for each in found):
        found.discard(ANY_INTENSITY)
    return found.pop() if len(found) == 1 and not re.search(_DERIVED, text) else None
