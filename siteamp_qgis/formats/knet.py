"""NIED's K-NET and KiK-net ASCII: one component to a file."""

from __future__ import annotations

import re
from datetime import timedelta

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.sample_text import NUMBER, RecordingHeader, not_a_number, stated_time
from siteamp_qgis.science.motion.recording import (
    BOREHOLE,
    JST,
    LARGEST_SAMPLE,
    SURFACE,
    Channel,
    Earthquake,
    Recording,
    position,
)

_LABELS = (
    *("Origin Time", "Lat.", "Long.", "Depth. (km)", "Mag.", "Station Code", "Station Lat."),
    *("Station Long.", "Station Height(m)", "Record Time", "Sampling Freq(Hz)"),
    *("Duration Time(s)", "Dir.", "Scale Factor", "Max. Acc. (gal)", "Last Correction", "Memo."),
)
_DIRECTIONS = {
    direction: (index % 3, BOREHOLE if index < 3 else SURFACE)
    for index, direction in enumerate(["1", "2", "3", "4", "5", "6", "N-S", "E-W", "U-D"])
}
# The logger's Record Time is this long after the first sample.
_DELAY = timedelta(seconds=15)
_WIDTH = 9
_PEAK_TOLERANCE_GAL = 0.002


def is_knet(head: str) -> bool:
    return head.lstrip().startswith(_LABELS[0])


def read_knet(text: str, source: str) -> Channel:
    *lines, body = text.lstrip().split("\n", len(_LABELS))
    header = RecordingHeader()
    for index, label in enumerate(_LABELS):
        found = re.match(
            r"\s*" + r"\s*".join(map(re.escape, label.split())), "".join(lines[index:])
        )
        if not found:
            raise _bad_line(label)
        header[label] = lines[index][found.end() :].strip()
    scale = re.fullmatch(rf"({NUMBER})\s*\(gal\)\s*/\s*({NUMBER})", header["Scale Factor"])
    if not (scale and all(1 / LARGEST_SAMPLE < float(n) < LARGEST_SAMPLE for n in scale.groups())):
        raise _bad_line("Scale Factor")
    triggered = stated_time(header["Record Time"], JST)
    if not triggered:
        raise _bad_line("Record Time")
    if header["Dir."] not in _DIRECTIONS:
        raise _bad_line("Dir.")
    component, sensor = _DIRECTIONS[header["Dir."]]
    rate_hz = header.rate_hz("Sampling Freq(Hz)")

    gal = _counts(body) * float(scale[1]) / float(scale[2])
    expected = header.number("Duration Time(s)") * rate_hz
    # A cut inside the last number leaves the count whole, but not the columns in line.
    rows = body[-400:].split("\n")
    if rows[-1].strip() and len(rows) > 2 and len(rows[-1]) % _WIDTH not in (0, _WIDTH - 1):
        gal = gal[:-1] if len(rows[-2]) >= 8 * _WIDTH - 1 else gal
    if len(gal) < 2 or len(gal) < expected - 0.5:
        raise SiteAmpError(
            tr(
                "It is cut short: it has {count:,} of {expected:,.0f} samples. Download it again.",
                count=len(gal),
                expected=expected,
            )
        )
    stated_gal = header.number("Max. Acc. (gal)")
    misfit_gal = abs(np.abs(gal - gal.mean()).max() - stated_gal)
    origin = stated_time(header["Origin Time"], JST)
    epicentre = position(header.number("Long."), header.number("Lat."))
    depth_km, magnitude = header.number("Depth. (km)"), header.number("Mag.")
    trace = Recording(
        gal,
        rate_hz,
        unit="gal",
        station=header["Station Code"],
        sensor=sensor,
        source=source,
        lonlat=position(header.number("Station Long."), header.number("Station Lat.")),
        height_m=header.number("Station Height(m)"),
        earthquake=Earthquake(origin, epicentre, depth_km, magnitude) if origin else None,
        # A borehole sensor's azimuth is published apart from its records.
        is_oriented=sensor == SURFACE,
        notes=("header_peak",) if misfit_gal > _PEAK_TOLERANCE_GAL + stated_gal / 1000 else (),
    )
    instrument = f"{trace.station} {sensor} {triggered} {origin}"
    return Channel(instrument, component, triggered - _DELAY, trace)


def _counts(body: str) -> Floats:
    try:
        counts = np.array(body.split(), dtype=float)
        return np.where(np.abs(counts) < LARGEST_SAMPLE, counts, np.nan)
    except ValueError:
        for number, line in enumerate(body.split("\n"), len(_LABELS) + 1):
            for word in line.split():
                if not re.fullmatch(NUMBER, word):
                    raise not_a_number(number, word) from None
        raise


def _bad_line(label: str) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "Line {line} of its header, '{label}', is missing or unreadable. Download it again.",
            line=_LABELS.index(label) + 1,
            label=label,
        )
    )
