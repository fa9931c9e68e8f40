"""What a station's row must hold once a person has changed its peak.

A row is a dict by lower-case field name, with None for an empty cell.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.numbers import parse_number
from siteamp_qgis.base.quantities import A0, F0, HIGHEST_USUAL_A0
from siteamp_qgis.formats.hv_field import CURVE_FIELD, read_curve_text
from siteamp_qgis.formats.review_fields import (
    ACCEPTED,
    NO_PEAK,
    REPICKED,
    REVIEW_FIELDS,
    read_automatic,
    review_values,
)
from siteamp_qgis.inspector.curves import HV, field_curves
from siteamp_qgis.outputs.hv_rows import PICK_FIELDS, PICK_FLAGS, flag_text, pick_fields, pick_flags
from siteamp_qgis.science.motion.hv_curve import HvCurve, checked_curve
from siteamp_qgis.science.motion.hv_peaks import Peak, find_curve_peaks

Row = Mapping[str, Any]

_OWN_FIELDS = (*PICK_FIELDS, "hv_flag", "read_flag", "has_peak")
NEVER_COPIES = (*_OWN_FIELDS, *REVIEW_FIELDS, "f_highest", "a_highest", "machine_hz")
_IMPORT_FLAGS = ("unreadable", "no_peak", "a0_too_high", "a0_unusual")
# What later steps work out from the peak, by the step's field of flags. Their settings are not in
# the row, so these can only be emptied. A shapefile cuts depth_sigma short.
_LATER_FIELDS = {
    "fv_flag": ("fv", "fv_sigma", "fv_ref", "delta_i", "kg"),
    "depth_flag": ("depth", "depth_sigma", "depth_sigm", "soil_vs", "avs30"),
    "map_flag": ("used", "loo_value", "loo_z"),
}


def hv_curve_of(row: Row) -> HvCurve | None:
    if row.get(CURVE_FIELD):
        return read_curve_text(str(row[CURVE_FIELD]))
    for curve in field_curves(row):
        if curve.kind == HV:
            return checked_curve(HvCurve(curve.frequency_hz, curve.values, curve.sigma_log10))
    return None


def peak_of(row: Row) -> Peak:
    values = (parse_number(str(row.get(field))) for field in ("f0", "a0"))
    return Peak(*(value if value > 0 else math.nan for value in values))


def flag_codes(row: Row, field: str) -> list[str]:
    return [code for code in re.findall(r"\w+", str(row.get(field) or "")) if code != "ok"]


def checked_peak(f0_hz: float, a0: float, curve: HvCurve | None) -> Peak:
    """With a curve, the height is the curve's own. Without one it may be NaN, for unknown."""
    low_hz, high_hz = F0.limits if curve is None else curve.frequencies_hz[[0, -1]]
    height = a0 if curve is None else float(curve.at(f0_hz))
    if not (low_hz <= f0_hz <= high_hz if curve is None else height > 0):
        raise SiteAmpError(
            tr(
                "The peak must lie between {low:.3g} and {high:.3g} Hz, which is {short:.3g} to "
                "{long:.3g} s.",
                low=low_hz,
                high=high_hz,
                short=1 / high_hz,
                long=1 / low_hz,
            )
        )
    if height <= 1 or height > A0.limits[1]:
        raise SiteAmpError(
            tr(
                "A0 would be {height:.3g}, but a peak is over 1 and at most {most:g}. If the "
                "curve is flat, choose No peak.",
                height=height,
                most=A0.limits[1],
            )
        )
    return Peak(f0_hz, height)


def repicked(
    row: Row, peak: Peak, curve: HvCurve | None, copies: Mapping[str, str]
) -> dict[str, Any]:
    """The cells to change. An empty `peak` means that there is none."""
    has_peak = peak.frequency_hz > 0
    fields = dict.fromkeys(PICK_FIELDS) | {"f0": peak.frequency_hz, "a0": peak.height}
    if curve is not None:
        fields = pick_fields(curve, peak)
    held = {"f0": peak.frequency_hz, "t0": 1 / peak.frequency_hz, "a0": peak.height}
    changes = {name: value for name, value in fields.items() if name in row}
    changes |= {field: held[what] for field, what in copies.items()}
    # Something must tell "no peak" from "not measured".
    if "hv_flag" in row or "has_peak" not in row:
        hump = Peak() if curve is None else find_curve_peaks(curve).hump
        kept = [code for code in flag_codes(row, "hv_flag") if code not in PICK_FLAGS]
        changes["hv_flag"] = flag_text([*kept, *pick_flags(fields, hump, True)])
    if "has_peak" in row:
        changes["has_peak"] = int(has_peak)
    if "read_flag" in row:
        codes = [code for code in flag_codes(row, "read_flag") if code not in _IMPORT_FLAGS]
        codes += ["no_peak"] * (not has_peak) + ["a0_unusual"] * (peak.height > HIGHEST_USUAL_A0)
        changes["read_flag"] = ";".join(codes) or "ok"
    automatic = {name: row.get(name) for name in changes} | read_automatic(row)
    automatic |= _numbers(peak_of(automatic))
    changes |= review_values(REPICKED if has_peak else NO_PEAK, automatic)
    return _without_nan(changes | _emptied(row, has_peak))


def accepted(row: Row) -> dict[str, Any]:
    """A pick that a person has changed is reviewed already."""
    if read_automatic(row):
        return {}
    return _without_nan(review_values(ACCEPTED, _numbers(peak_of(row))))


def restored(row: Row) -> dict[str, Any]:
    """The automatic pick again, now as one that a person has chosen."""
    automatic = {name: value for name, value in read_automatic(row).items() if name in row}
    if not automatic:
        return accepted(row)
    changes = automatic | review_values(ACCEPTED, automatic)
    return changes | dict.fromkeys(later_fields(row))


def later_fields(row: Row) -> list[str]:
    """Not those that a step has set aside as depth_1 and so on, which may be measured values."""
    return [
        name
        for flag, names in _LATER_FIELDS.items()
        if flag in row
        for name in (*names, flag)
        if name in row
    ]


def _emptied(row: Row, has_peak: bool) -> dict[str, Any]:
    return {
        field: "no_peak" if field in ("fv_flag", "depth_flag") and not has_peak else None
        for field in later_fields(row)
    }


def _numbers(peak: Peak) -> dict[str, float]:
    return {"f0": peak.frequency_hz, "a0": peak.height}


def _without_nan(cells: Row) -> dict[str, Any]:
    return {name: None if value != value else value for name, value in cells.items()}
