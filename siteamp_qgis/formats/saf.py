"""The SESAME ASCII format."""

from __future__ import annotations

import re

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.components import GivenOrder, component_columns, ordered_columns
from siteamp_qgis.formats.sample_text import RecordingHeader, number_rows, stated_time, stated_unit
from siteamp_qgis.science.motion.recording import LonLat, Recording, position

_USUAL_ORDER = "ZNE"


def is_saf(head: str) -> bool:
    return bool(re.match(r"\s*sesame\sascii\sdata\sformat", head, re.I))


def read_saf(text: str, given_order: GivenOrder) -> Recording:
    end = re.search(r"^ *####.*\n(?=\s*[-+.\d])", text, re.M)
    if not end:
        raise SiteAmpError(tr("It has no line of #### followed by samples. It may be cut short."))
    lines = text[: end.end()].splitlines()
    header = RecordingHeader.of(lines, "=")
    labels = [header[f"ch{channel}_id"] for channel in range(3)]
    found = component_columns(labels)
    if not found:
        order = given_order() or (None if any(labels) else _USUAL_ORDER)
        found = ordered_columns(order, labels), True
    columns, is_oriented = found
    samples = number_rows(text[end.end() :], len(lines) + 1, columns)
    return Recording(
        samples,
        header.rate_hz("samp_freq"),
        stated_unit(header["units"]),
        header["sta_code"],
        start=stated_time(header["start_time"]),
        lonlat=_degrees(header["sta_x"], header["sta_y"]),
        is_oriented=is_oriented and not abs(header.number("north_rot")) > 0,
        notes=("short_file",) if samples.shape[1] < header.number("ndat") else (),
    )


def _degrees(x: str, y: str) -> LonLat | None:
    """Metres on a local grid are as small as degrees, but are not written as finely."""
    if not all(re.fullmatch(r"[+-]?\d+\.\d{4,}", text) for text in (x, y)):
        return None
    return position(float(x), float(y)) or position(float(y), float(x))
