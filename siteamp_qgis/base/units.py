"""Every unit that SiteAmp reads, with its size and the ways that it is written."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from siteamp_qgis.base.arrays import Floats

GAL_PER_G = 980.665
FOOT_M = 0.3048


class Unit(NamedTuple):
    dimension: str
    size: float
    """In the dimension's unit whose size is 1."""
    spelling: str
    """A pattern over lower-case text with no separators, in which % is "pct"."""
    is_ln: bool = False


_KM, _M, _FT = "km|kilomet(er|re)s?", "m|met(er|re)s?", "ft|f(ee|oo)t|ftus|ussurveyfoot"
_PER_S = "(p|per)?(s|sec|second|秒)1?"
_PER_S2 = "(p|per)?(s|sec)(2|s|sec)"
UNITS = {
    "m": Unit("length", 1, _M),
    "km": Unit("length", 1000, _KM),
    "cm": Unit("length", 0.01, "cm"),
    "ft": Unit("length", FOOT_M, _FT),
    "cm/s": Unit("velocity", 1, f"cm{_PER_S}|kine|カイン"),
    "mm/s": Unit("velocity", 0.1, f"mm{_PER_S}"),
    "m/s": Unit("velocity", 100, f"({_M}){_PER_S}"),
    "km/s": Unit("velocity", 100_000, f"({_KM}){_PER_S}"),
    "ft/s": Unit("velocity", 100 * FOOT_M, f"({_FT}){_PER_S}|fps"),
    "ln cm/s": Unit("velocity", 1, f"lncm{_PER_S}", True),
    "gal": Unit("acceleration", 1, f"gal|ガル|cm{_PER_S2}"),
    "m/s2": Unit("acceleration", 100, f"m{_PER_S2}"),
    "g": Unit("acceleration", GAL_PER_G, "g"),
    "%g": Unit("acceleration", GAL_PER_G / 100, "(pct|percent)g|gpct"),
    "ln g": Unit("acceleration", GAL_PER_G, "lng", True),
    "t/m3": Unit("density", 1, "tm3?|gcm3|gcc"),
    "kg/m3": Unit("density", 0.001, "kgm3"),
    "Hz": Unit("frequency", 1, "hz"),
    "s": Unit("time", 1, "s|sec|seconds?|秒"),
}


def units_like(unit: str) -> list[str]:
    """Those that can be converted to it; none for a quantity with no unit."""
    dimension = UNITS[unit].dimension if unit in UNITS else None
    return [name for name, each in UNITS.items() if each.dimension == dimension]


def spelled(text: str) -> str | None:
    """The unit that is the whole of a text, such as "cm/sec^2"."""
    joined = re.sub(r"[\W_]", "", text.lower().replace("%", "pct"))
    return next((name for name, unit in UNITS.items() if re.fullmatch(unit.spelling, joined)), None)


def convert(values: Floats, source: str, target: str) -> Floats:
    """`target` is never a logarithm."""
    if source == target:
        return values
    plain = np.exp(np.minimum(values, 100)) if UNITS[source].is_ln else values
    return plain * (UNITS[source].size / UNITS[target].size)
