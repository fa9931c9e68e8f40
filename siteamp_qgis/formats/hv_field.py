"""An H/V curve as JSON in a station's text field, so that it travels with the point."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.json_text import parse_json
from siteamp_qgis.science.motion.hv_curve import HORIZONTALS, HvCurve, checked_count, checked_curve
from siteamp_qgis.science.motion.smoothing import Smoothing

CURVE_FIELD = "hv_curve"
VERSION = 1
# A spreadsheet's cell holds 32,767 characters.
_MOST_FREQUENCIES = 700


def curve_text(curve: HvCurve) -> str:
    count = len(curve.mean)
    curve = curve.part(np.linspace(0, count - 1, min(count, _MOST_FREQUENCIES)).round().astype(int))
    smoothing = curve.smoothing
    content = {
        "version": VERSION,
        "frequency_hz": _rounded(curve.frequencies_hz, 5),
        "mean": _rounded(curve.mean, 4),
        "sigma_log10": _rounded(curve.sigma_log10, 3),
        "windows": curve.window_count or None,
        "window_s": None if math.isnan(curve.window_s) else round(curve.window_s, 3),
        "horizontals": curve.horizontals or None,
        "smoothing": smoothing and smoothing.window,
        "bandwidth": smoothing and smoothing.bandwidth,
    }
    return json.dumps(content, separators=(",", ":"))


def read_curve_text(text: str) -> HvCurve:
    try:
        content = parse_json(text)
        if not content["version"] > VERSION:
            return _curve(content)
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        raise SiteAmpError(
            tr(
                "Its curve is cut short or is not SiteAmp's. A shapefile cannot hold a curve: run "
                "H/V again, to a GeoPackage."
            )
        ) from error
    raise SiteAmpError(tr("Its curve is from a later SiteAmp. Update the plugin."))


def _curve(content: dict[str, Any]) -> HvCurve:
    frequencies_hz, mean = np.array([content["frequency_hz"], content["mean"]], dtype=float)
    sigma = np.array(content.get("sigma_log10"), dtype=float)
    horizontals, window = content.get("horizontals"), content.get("smoothing")
    curve = HvCurve(
        frequencies_hz,
        np.where(np.isfinite(mean), mean, np.nan),
        np.broadcast_to(sigma, (len(mean),)),
        checked_count(content.get("windows") or 0),
        float(content.get("window_s") or math.nan),
        horizontals=str(horizontals) if horizontals in HORIZONTALS else "",
        smoothing=Smoothing(window, content["bandwidth"]) if window else None,
    )
    return checked_curve(curve)


def _rounded(values: Floats, digits: int) -> list[float | None]:
    return [
        float(f"{each:.{digits}g}") if math.isfinite(each) else None for each in values.tolist()
    ]
