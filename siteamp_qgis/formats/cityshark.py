"""CityShark ASCII, as ReadCity writes it. The columns are vertical, north and east."""

from __future__ import annotations

import math
import re

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.angles import parse_angle
from siteamp_qgis.formats.sample_text import RecordingHeader, first_number, number_rows, stated_time
from siteamp_qgis.science.motion.recording import Recording, position


def is_cityshark(head: str) -> bool:
    return head.lstrip().startswith("Original file name")


def read_cityshark(text: str) -> Recording:
    first_row = re.search(r"^[ \t]*-?\d[^:\n]*$", text, re.M)
    start = first_row.start() if first_row else len(text)
    lines = text[:start].splitlines()
    header = RecordingHeader.of(lines, ":")
    channels = header.number("channel number") if "channel number" in header else 3
    if channels != 3:
        raise SiteAmpError(
            tr("It has {count:g} channels. Export one sensor's three to a file.", count=channels)
        )
    samples = number_rows(text[start:], len(lines) + 1, [1, 2, 0])
    started = f"{header['starting date']} {header['starting time']}"
    full_scale = first_number(header["maximum amplitude"].partition("/")[2])
    is_short = samples.shape[1] < header.number("sample number")
    return Recording(
        samples,
        header.rate_hz("sample rate"),
        start=stated_time(started, day_first=True),
        lonlat=position(_degrees(header["longitude"]), _degrees(header["latitude"])),
        full_scale=full_scale if full_scale > 0 else math.inf,
        notes=("short_file",) if is_short else (),
    )


def _degrees(text: str) -> float:
    """From degrees, minutes and a hemisphere. Without the last, the sign is unknown."""
    return parse_angle(text) if re.fullmatch(r"\d+ +[\d.]+ *[NSEW]", text) else math.nan
