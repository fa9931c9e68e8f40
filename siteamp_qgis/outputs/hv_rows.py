"""The fields and flags of an H/V station that follow from its pick, whoever made it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from siteamp_qgis.base.language import translatable
from siteamp_qgis.science.motion.hv_curve import HvCurve
from siteamp_qgis.science.motion.hv_peaks import (
    Peak,
    WindowPeaks,
    frequency_error_log10,
    is_same_pick,
    sesame_criteria,
    window_peaks,
)
from siteamp_qgis.science.site.curves import HUMP_MEANING
from siteamp_qgis.science.site.relations import Relation

FLAGS = {
    "no_peak": translatable("The curve has no peak"),
    "peak_at_edge": translatable(
        "The curve is highest at an edge of the band, so a peak may lie outside it"
    ),
    "machine_peak": translatable("A narrow peak, at machine_hz, seems to come from a machine"),
    "two_peaks": translatable("The first clear peak is not the highest"),
    "unreliable": translatable("The curve fails one of SESAME's three criteria of reliability"),
    "unclear": translatable(
        "The peak fails two or more of SESAME's six criteria of clarity, or may be a hump"
    ),
    "low_hump": HUMP_MEANING,
    "odd_level": translatable(
        "The curve is over 2 throughout, or dips under 0.4 with no peak. Check the components' "
        "gains and units"
    ),
    "like_earthquake": translatable(
        "It was taken as a microtremor, but looks like an earthquake. If it is one, choose that "
        "as the signal"
    ),
    "manual": translatable("The pick is the user's"),
    "noisy": translatable("Too few windows are free of transients, so the quietest are used"),
    "clipped": translatable("Clipped windows are left out"),
    "weak_signal": translatable("An earthquake is hardly above the noise before it"),
    "unclear_arrival": translatable("The arrival of the S wave is uncertain"),
    "split": translatable(
        "The recording pauses and its curve changes, so each stretch is a point. To place them, "
        "give each site's start and end in the table of positions"
    ),
    "paused": translatable(
        "The recording pauses, but its curve stays alike. If the logger was moved, give each "
        "site's start and end in the table of positions"
    ),
    "mixed_sites": translatable(
        "The curve changes with time, and may be a mean of several sites. If the logger was "
        "moved, give each site's start and end in the table of positions"
    ),
}
PICK_FLAGS = ("no_peak", "unreliable", "unclear", "manual")
"""The others describe the curve or the recording, and hold whatever is picked."""
PICK_FIELDS = ("f0", "a0", "f0_sd", "a0_sd", "f0_error", "a0_error", "fv_error", "sesame")
_MARKS = {True: "y", False: "n", None: "?"}


def pick_fields(curve: HvCurve, peak: Peak) -> dict[str, Any]:
    """PICK_FIELDS. The scatter of f0, and what needs it, is NaN without the windows."""
    scatter, has_peak = window_peaks(curve, peak.frequency_hz), not math.isnan(peak.frequency_hz)
    criteria = sesame_criteria(curve, peak, scatter.sigma_hz) if has_peak else ([], [])
    return {
        "f0": peak.frequency_hz,
        "a0": peak.height,
        "f0_sd": scatter.sigma_hz,
        "a0_sd": float(curve.at(peak.frequency_hz, curve.sigma_log10)),
        **_standard_errors(curve, peak, scatter),
        "sesame": " ".join("".join(_MARKS[met] for met in each) for each in criteria).strip()
        or None,
    }


def pick_flags(fields: Mapping[str, Any], hump: Peak, is_manual: bool) -> list[str]:
    """Those of PICK_FLAGS that apply."""
    reliable, _, clear = (fields.get("sesame") or "").partition(" ")
    applies = {
        "no_peak": math.isnan(fields["f0"]),
        "unreliable": "n" in reliable,
        "unclear": clear.count("n") > 1 or is_same_pick(fields["f0"], hump.frequency_hz),
        "manual": is_manual,
    }
    return [code for code in applies if applies[code]]


def flag_text(codes: Iterable[str]) -> str:
    """As a field of flags holds them."""
    distinct = dict.fromkeys(codes)
    return ";".join({**{code: None for code in FLAGS if code in distinct}, **distinct}) or "ok"


def _standard_errors(curve: HvCurve, peak: Peak, scatter: WindowPeaks) -> dict[str, float]:
    """Of log10 f0, A0 and Fv. That of Fv is carried through relation (23)."""
    f0_hz, a0 = peak
    f0_error = frequency_error_log10(curve, f0_hz, scatter)
    a0_error = float(curve.at(f0_hz, curve.error_log10))
    relation = Relation.published(23)
    # The spread over one error each way, as the slope is nil where Fv is highest.
    along_f0 = np.ptp(relation.log10_fv(f0_hz * 10 ** (f0_error * np.array([-1, 0, 1])), a0)) / 2
    fv_error = math.hypot(along_f0, relation.c2 * a0_error)
    return {"f0_error": f0_error, "a0_error": a0_error, "fv_error": fv_error}
