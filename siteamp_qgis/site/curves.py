"""Site-factor curves stored as one field for each frequency."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
from scipy.signal import find_peaks

from siteamp_qgis.arrays import Floats
from siteamp_qgis.errors import SiteAmpError, quoted
from siteamp_qgis.formats.numbers import tidy
from siteamp_qgis.language import tr

CLEAR_PEAK_HEIGHT = 2.0
"""SESAME's least height for a clear peak."""
PEAK_PROMINENCE = 1.2
"""How many times higher than the troughs on both sides a peak must be; SiteAmp's own choice."""

_WIDEST_GAP = 1.5
_BAND_SLACK = 1.05
_FREQUENCY_FIELD = re.compile(
    r"(?P<prefix>\D*?)[ _(]*(?P<whole>\d+)(?:[._p,](?P<fraction>\d+))?[ _(]*"
    r"(?P<unit>hz|s|sec|秒)?\)?",
    re.ASCII,
)
_FREQUENCY_PREFIXES = ("", "f", "g", "sf", "hv", "freq")


def field_frequency_hz(field: str) -> float | None:
    """The frequency in a name such as "0.25", "sf_0.25", "G0p25Hz" or "T4s"."""
    found = _FREQUENCY_FIELD.fullmatch(tidy(field).lower())
    if not found:
        return None
    number = float(f"{found['whole']}.{found['fraction'] or 0}")
    prefix, unit = found["prefix"], found["unit"]
    # "f025" could be 0.25 or 25.
    if not number or re.match(r"0\d", found["whole"]):
        return None
    if unit == "hz":
        return number
    if unit or prefix in ("t", "period", "周期"):
        return 1 / number
    return number if prefix in _FREQUENCY_PREFIXES or found["fraction"] else None


def curve_frequencies(fields: Sequence[str]) -> dict[str, float]:
    """Each field's frequency in Hz, lowest first."""
    found = {field: field_frequency_hz(field) for field in fields}
    frequencies = {field: hz for field, hz in found.items() if hz is not None}
    if len(frequencies) < len(found):
        raise SiteAmpError(
            tr(
                "No frequency can be read from the curve fields {keys}. Leave them out, or name "
                "them like '0.25Hz', 'sf_0.25' or 'T4s'.",
                keys=quoted(found.keys() - frequencies),
            )
        )
    all_hz = list(frequencies.values())
    repeated = [field for field, hz in frequencies.items() if all_hz.count(hz) > 1]
    if repeated:
        raise SiteAmpError(
            tr(
                "The curve fields {repeated} repeat a frequency. Keep one.",
                repeated=quoted(repeated),
            )
        )
    return dict(sorted(frequencies.items(), key=lambda item: item[1]))


def band_mean(frequencies_hz: Floats, curves: Floats, band_hz: Floats) -> Floats:
    """The geometric mean of each of (curves, frequencies), interpolated at `band_hz`.

    NaN for a curve that does not reach both ends of the band, or has a wide gap in it.
    """
    means = np.full(len(curves), np.nan)
    for row, curve in enumerate(curves):
        known_hz, known = frequencies_hz[curve > 0], curve[curve > 0]
        edges_hz = np.clip([band_hz[0], *known_hz, band_hz[-1]], band_hz[0], band_hz[-1])
        is_covered = (
            len(known_hz) > 1
            and known_hz[0] <= band_hz[0] * _BAND_SLACK
            and known_hz[-1] >= band_hz[-1] / _BAND_SLACK
            and (edges_hz[1:] / edges_hz[:-1]).max() <= _WIDEST_GAP * _BAND_SLACK
        )
        if is_covered:
            means[row] = np.exp(np.interp(np.log(band_hz), np.log(known_hz), np.log(known)).mean())
    return means


def first_peak(frequencies_hz: Floats, curve: Floats) -> tuple[float, float]:
    """Frequency and height of the first clear peak, else of the highest above 1, else NaN.

    The ends of the band are never peaks.
    """
    peaks, _ = find_peaks(np.log(curve), prominence=math.log(PEAK_PROMINENCE))
    peaks = peaks[curve[peaks] > 1]
    if not len(peaks):
        return math.nan, math.nan
    clear = peaks[curve[peaks] > CLEAR_PEAK_HEIGHT]
    peak = clear[0] if len(clear) else peaks[np.argmax(curve[peaks])]
    return float(frequencies_hz[peak]), float(curve[peak])


def peaks_at_low_edge(curve: Floats, first_peak_height: float) -> bool:
    """Whether the curve starts on a peak that its band cuts off, higher than any found inside."""
    troughs = np.flatnonzero(curve < np.maximum.accumulate(curve) / PEAK_PROMINENCE)
    lead = curve[: troughs[0]].max() if len(troughs) else 0.0
    is_cut_off = lead < curve[0] * PEAK_PROMINENCE
    return bool(is_cut_off and lead > np.fmax(first_peak_height, CLEAR_PEAK_HEIGHT))


def has_wide_gap(all_hz: Floats, valid_hz: Floats, highest_hz: float) -> bool:
    """Whether missing values between 0.4 Hz and `highest_hz` could hide a peak."""
    missing_hz = np.setdiff1d(all_hz, valid_hz)
    edges_hz = np.concatenate([all_hz[:1], valid_hz, all_hz[-1:]])
    above = np.searchsorted(valid_hz, missing_hz) + 1
    low_hz, high_hz = np.maximum(edges_hz[above - 1], 0.4), np.minimum(edges_hz[above], highest_hz)
    return bool((high_hz / low_hz > _WIDEST_GAP).any())
