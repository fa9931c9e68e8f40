"""The results of hvsrpy, in the layouts of its versions 1 and 2."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.json_text import parse_json
from siteamp_qgis.formats.sample_text import (
    RecordingHeader,
    first_number,
    number_rows,
    require_whole,
)
from siteamp_qgis.science.motion.hv_curve import (
    CurveFile,
    HvCurve,
    checked_count,
    checked_curve,
    curve_of_windows,
)

_VERSION_1 = re.compile(r"\s*#\s*hvsrpy output version")


def is_hvsrpy_csv(head: str) -> bool:
    is_json = re.match(r"\s*#\s*\{", head)
    has_our_keys = re.search(r'"(processing_method|window_length_in_seconds|file name\(s\))"', head)
    return bool(_VERSION_1.match(head) or (is_json and has_our_keys))


def read_hvsrpy_csv(text: str) -> CurveFile:
    require_whole(text, ",")
    comments = [line[1:].strip() for line in text.split("\n") if line.startswith("#")]
    read = _version_1 if _VERSION_1.match(text) else _version_2
    with np.errstate(all="ignore"):
        return CurveFile(checked_curve(read(text, comments)))


def _version_1(text: str, comments: list[str]) -> HvCurve:
    header = RecordingHeader.of(comments, ",")

    def stated(pattern: str) -> float:
        return first_number(next((v for key, v in header.items() if re.match(pattern, key)), ""))

    frequencies_hz, median, above = number_rows(text, 1, [0, 1, 3], ",")
    count = stated(r"(total )?number of accepted windows|accepted windows")
    peak_hz, sigma_ln = stated(r"median f0"), stated(r"log-?normal standard deviation f0")
    peaks_hz = (peak_hz, peak_hz * sigma_ln)
    if math.isnan(sum(peaks_hz)):
        peaks_hz = stated(r"mean f0"), stated(r"standard deviation f0")
    return HvCurve(
        frequencies_hz,
        median,
        np.log10(above / median),
        checked_count(count),
        stated(r"window length"),
        stated_peaks_hz=None if math.isnan(sum(peaks_hz)) else peaks_hz,
    )


def _version_2(text: str, comments: list[str]) -> HvCurve:
    try:
        settings: dict[str, Any] = parse_json("\n".join(comments[:-1]))
    except ValueError as error:
        raise SiteAmpError(
            tr("Its header is not as hvsrpy wrote it ({cause}). Export it again.", cause=error)
        ) from error
    labels = comments[-1].split(",")
    if len(labels) < 2:
        raise SiteAmpError(tr("It has no rows of numbers after its header."))
    columns = number_rows(text, 1, range(len(labels)), ",")
    frequencies_hz = columns[0]
    window_s = first_number(str(settings.get("window_length_in_seconds")))
    if len(labels) < 4:
        return HvCurve(
            frequencies_hz, columns[1], np.full(len(frequencies_hz), np.nan), 0, window_s
        )
    # Rejected windows stay in the file. An azimuthal file has a mask for each azimuth.
    masks = settings.get("valid_window_boolean_masks")
    masks = masks if isinstance(masks, list) else [settings.get("valid_window_boolean_mask")]
    is_kept = np.array([bool(each) for mask in masks if isinstance(mask, list) for each in mask])
    windows = columns[1:-2]
    if len(is_kept) == len(windows) and is_kept.any():
        windows = windows[is_kept]
    curve = curve_of_windows(frequencies_hz, windows, window_s)
    if "lognormal" in labels[-1]:
        curve = replace(curve, mean=columns[-2], sigma_log10=columns[-1] / math.log(10))
    # Each azimuth repeats the same stretches of time.
    return replace(curve, window_count=max(len(windows) // max(len(masks), 1), 1))
