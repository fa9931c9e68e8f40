"""An H/V curve with its scatter, whether computed here or read from a file."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np
from numpy.typing import ArrayLike

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.science.motion.recording import LonLat
from siteamp_qgis.science.motion.smoothing import Smoothing

LEAST_FREQUENCIES = 3
# In log10: the scatter of the amplitude of random noise, which follows Rayleigh's distribution.
_SIGMA_OF_ONE_LINE = 0.23
HORIZONTALS: dict[str, Callable[[Any, Any], Any]] = {
    "quadratic_mean": lambda north, east: np.sqrt((north**2 + east**2) / 2),
    "geometric_mean": lambda north, east: np.sqrt(north * east),
    "arithmetic_mean": lambda north, east: (north + east) / 2,
    "vector_sum": lambda north, east: np.sqrt(north**2 + east**2),
    "maximum": np.maximum,
}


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
    horizontals: str = ""
    """A key of HORIZONTALS; empty if unknown."""
    smoothing: Smoothing | None = None
    machine_gain: Floats | None = None
    """By how many times narrow lines in the spectra have raised the mean."""

    @property
    def flat_level(self) -> float:
        """What the curve would be if all three components were equal."""
        return float(HORIZONTALS[self.horizontals](1.0, 1.0)) if self.horizontals else 1.0

    @property
    def error_log10(self) -> Floats:
        """The standard error of the mean. A few windows may agree by chance, so it has a floor."""
        sigma = self.sigma_log10
        if self.smoothing:
            low_hz, high_hz = self.smoothing.first_zeros_hz(self.frequencies_hz)
            independent_lines = 1 + (high_hz - low_hz) / 2 * self.window_s
            sigma = np.fmax(sigma, _SIGMA_OF_ONE_LINE / np.sqrt(independent_lines))
        return sigma / (math.sqrt(self.window_count) or math.nan)

    def at(self, frequencies_hz: ArrayLike, values: Floats | None = None) -> Floats:
        """The mean, or other values on the same frequencies. NaN outside the band."""
        inside_hz = np.clip(frequencies_hz, self.frequencies_hz[0], self.frequencies_hz[-1])
        along = np.log(inside_hz), np.log(self.frequencies_hz)
        found = (
            np.exp(np.interp(*along, np.log(self.mean)))
            if values is None
            else np.interp(*along, values)
        )
        return np.where(np.isclose(inside_hz, frequencies_hz, rtol=1e-3), found, np.nan)

    def part(self, kept: Integers) -> HvCurve:
        """At these positions among its frequencies."""
        return replace(
            self,
            frequencies_hz=self.frequencies_hz[kept],
            mean=self.mean[kept],
            sigma_log10=self.sigma_log10[kept],
            windows=None if self.windows is None else self.windows[:, kept],
            machine_gain=None if self.machine_gain is None else self.machine_gain[kept],
        )


@dataclass(frozen=True, eq=False)
class CurveFile:
    """A finished curve. The other fields are those of a Recording."""

    curve: HvCurve
    lonlat: LonLat | None = None
    name: str = ""
    station: str = ""
    source: str = ""
    is_ours: bool = False
    """SiteAmp exported it."""


def curve_of_windows(frequencies_hz: Floats, windows: Floats, window_s: float) -> HvCurve:
    """The windows' geometric mean."""
    logs = np.log10(windows)
    sigma = logs.std(axis=0, ddof=1) if len(logs) > 1 else np.full(len(frequencies_hz), np.nan)
    return HvCurve(frequencies_hz, 10 ** logs.mean(axis=0), sigma, len(logs), window_s, windows)


def checked_count(stated: float) -> int:
    """A file's number of windows; 0 if it cannot be one."""
    return int(stated) if 0 < stated < 1e9 else 0


def checked_curve(curve: HvCurve) -> HvCurve:
    """A curve from a file, in order and without its empty rows. A scatter of 0 is unknown."""
    usable = np.flatnonzero((curve.frequencies_hz > 0) & (curve.mean > 0))
    kept = usable[np.unique(curve.frequencies_hz[usable], return_index=True)[1]]
    if len(kept) < LEAST_FREQUENCIES:
        raise SiteAmpError(tr("Its curve has too few values above 0. It may be cut short."))
    sigma, windows = curve.sigma_log10, curve.windows
    peaks_hz = curve.stated_peaks_hz
    return replace(
        curve,
        stated_peaks_hz=peaks_hz if peaks_hz and 0 < peaks_hz[1] < 10 * peaks_hz[0] else None,
        window_s=curve.window_s if curve.window_s > 0 else math.nan,
        sigma_log10=np.where(np.isfinite(sigma) & (sigma > 0), sigma, np.nan),
        windows=windows if windows is not None and (windows[:, kept] > 0).all() else None,
    ).part(kept)
