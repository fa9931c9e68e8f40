"""Latitudes and longitudes in decimal degrees or degrees, minutes and seconds."""

from __future__ import annotations

import math
import re

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.numbers import is_missing, parse_number
from siteamp_qgis.base.text import tidy

_HEMISPHERE = re.compile(r"^(北緯|南緯|東経|西経|[NSEW])|(?<=[^A-Za-z])([NSEW])$")
_NEGATIVE_HEMISPHERES = ("南緯", "西経", "S", "W")
_SEPARATORS = re.compile(r"""[°度分秒'"′″’”‘“´`˚゜\u030a\u0301\u309aodms:\s-]+""")
_NUMBER = re.compile(r"\d{1,9}(\.\d*)?", re.ASCII)
_DOTTED = re.compile(r"(\d{1,3})\.(\d{1,2})\.(\d{1,2}(\.\d+)?)", re.ASCII)
_FRACTION_AFTER_MARK = re.compile(r"""(?:"|′′|秒)\.?(\d+)$""")


def parse_angle(cell: str) -> float:
    """Degrees, or NaN. A plain number is returned as it stands, however large."""
    if is_missing(cell):
        return math.nan
    text = tidy(cell).replace("−", "-").replace(",", ".")
    plain = parse_number(text)
    if not math.isnan(plain):
        return plain
    # In "35d30m45s" the last letter is for seconds, not south.
    text = text if re.search(r"\d ?m", text) else re.sub("[nsew]", lambda m: m[0].upper(), text)
    hemispheres = ["".join(found) for found in _HEMISPHERE.findall(text)]
    text = _HEMISPHERE.sub("", text).strip()
    is_negative = text.startswith("-") or any(h in _NEGATIVE_HEMISPHERES for h in hemispheres)
    text = _FRACTION_AFTER_MARK.sub(r".\1", text.lstrip("+-"))
    dotted = _DOTTED.fullmatch(text)
    parts = list(dotted.groups()[:3]) if dotted else list(filter(None, _SEPARATORS.split(text)))
    if not 1 <= len(parts) <= 3 or not all(_NUMBER.fullmatch(part) for part in parts):
        return math.nan
    if len(parts) == 2 and re.search('"|′′|秒', text):
        return math.nan
    numbers = [float(part) for part in parts]
    if any(not number.is_integer() for number in numbers[:-1]) or not _fits_in_60(numbers):
        return math.nan
    degrees = sum(number / 60**place for place, number in enumerate(numbers))
    return -degrees if is_negative else degrees


def unpack_dms(packed: Floats) -> Floats:
    """DDDMMSS.s to degrees; NaN where minutes or seconds reach 60."""
    degrees, rest = np.divmod(np.round(np.abs(packed), 6), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    angle = np.copysign(degrees + minutes / 60 + seconds / 3600, packed)
    return np.where((minutes < 60) & (seconds < 60), angle, np.nan)


def unpack_dm(packed: Floats) -> Floats:
    """DDDMM.mmm, as GPS receivers log it, to degrees; NaN where minutes reach 60."""
    degrees, minutes = np.divmod(np.abs(packed), 100)
    return np.where(minutes < 60, np.copysign(degrees + minutes / 60, packed), np.nan)


def _fits_in_60(numbers: list[float]) -> bool:
    # Rounding for display can leave exactly 60 in the last place.
    return all(number < 60 for number in numbers[1:-1]) and (len(numbers) == 1 or numbers[-1] <= 60)
