"""JMA's strong-motion CSV."""

from __future__ import annotations

import re
from datetime import datetime, timedelta

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.components import component_columns
from siteamp_qgis.formats.sample_text import (
    RecordingHeader,
    cells_of,
    ends_mid_row,
    first_number,
    number_rows,
    separator_of,
    stated_time,
    stated_unit,
)
from siteamp_qgis.science.motion.recording import JST, Earthquake, Recording, position

_MOST_HEADER_LINES = 40
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30, tzinfo=JST)
_LONGEST_TRAVEL = timedelta(hours=1)


def is_jma_csv(head: str) -> bool:
    return bool(re.search(r'^[\s"]*SITE\sCODE\s*=', head[:2000], re.I | re.M))


def read_jma_csv(text: str) -> Recording:
    lines = text.split("\n", _MOST_HEADER_LINES)[:_MOST_HEADER_LINES]
    for count, line in enumerate(lines, 1):
        separator = separator_of(line)
        found = component_columns(cells_of(line, separator))
        if found:
            lines, body = lines[:count], "".join(text.split("\n", count)[count:])
            break
    else:
        raise SiteAmpError(tr("No line of its header names the components NS, EW and UD."))
    header = RecordingHeader.of(lines, "=")
    site, *about_earthquake = cells_of(header["site code"], separator or ",")
    # The code runs straight into the Japanese name.
    code = re.match(r"[0-9A-Za-z]*", site)
    start = stated_time(header["initial time"], JST)
    samples = number_rows(body, len(lines) + 1, found[0], separator)
    rate_hz = header.rate_hz("sampling rate", "sampling freq")
    # The header states no length, but JMA's records last whole seconds.
    is_short = samples.shape[1] % rate_hz or ends_mid_row(body, separator)
    return Recording(
        samples,
        rate_hz,
        stated_unit(header["unit"]),
        code[0] if code and code[0] else site,
        start=start,
        lonlat=position(header.number("lon."), header.number("lat.")),
        earthquake=_earthquake([first_number(cell) for cell in about_earthquake], start),
        notes=("short_file",) if is_short else (),
    )


def _earthquake(numbers: list[float], start: datetime | None) -> Earthquake | None:
    """Line 1 goes on: latitude, longitude, depth, magnitude, and the origin as a spreadsheet date.

    No description of that was found, so it is believed only if it fits the record's own time.
    """
    if len(numbers) < 5 or not start or not 0 < numbers[4] < 100_000:
        return None
    latitude, longitude, depth_km, magnitude, days = numbers[:5]
    origin = _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(days * 86400, 1))
    if abs(origin - start) > _LONGEST_TRAVEL:
        return None
    return Earthquake(origin, position(longitude, latitude), depth_km, magnitude)
