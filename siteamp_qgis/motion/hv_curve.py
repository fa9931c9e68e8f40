"""An H/V curve with its scatter, whether computed here or read from a file."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from siteamp_qgis.arrays import Floats
from siteamp_qgis.errors import SiteAmpError
from siteamp_qgis.language import tr
from siteamp_qgis.motion.recording import LonLat

_LEAST_FREQUENCIES = 3


@dataclass(frozen=True, eq=False)
class HvCurve:
    frequencies_hz: Floats
    """Rising."""
    mean: Floats
    sigma_log10: Floats
    """Between windows; NaN if unknown."""
    window_count: int = 0
    """0 if unknown."""
    window_s: float = math.nan
    windows: Floats | None = None
    """Each window's own curve, as a row."""
    stated_peaks_hz: tuple[float, float] | None = None
    """The mean and standard deviation of the windows' peaks, from a file without the windows."""


@dataclass(frozen=True, eq=False)
class CurveFile:
    """A finished curve. The other fields are those of a Recording."""

    curve: HvCurve
    lonlat: LonLat | None = None
    name: str = ""
    station: str = ""
    source: str = ""


def curve_of_windows(frequencies_hz: Floats, windows: Floats, window_s: float) -> HvCurve:
    """The windows' geometric mean."""
    logs = np.log10(windows)
    sigma = logs.std(axis=0, ddof=1) if len(logs) > 1 else np.full(len(frequencies_hz), np.nan)
    return HvCurve(frequencies_hz, 10 ** logs.mean(axis=0), sigma, len(logs), window_s, windows)


def checked_curve(curve: HvCurve) -> HvCurve:
    """A curve from a file, in order and without its empty rows. A scatter of 0 is unknown."""
    usable = np.flatnonzero((curve.frequencies_hz > 0) & (curve.mean > 0))
    kept = usable[np.unique(curve.frequencies_hz[usable], return_index=True)[1]]
    if len(kept) < _LEAST_FREQUENCIES:
        raise SiteAmpError(tr("Its curve has too few values above 0. It may be cut short."))
    sigma = curve.sigma_log10[kept]
    return replace(
        curve,
        frequencies_hz=curve.frequencies_hz[kept],
        mean=curve.mean[kept],
        sigma_log10=np.where(np.isfinite(sigma) & (sigma > 0), sigma, np.nan),
        windows=None if curve.windows is None else curve.windows[:, kept],
    )
