"""The peaks of an H/V curve, their scatter, and SESAME's (2004) criteria."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks, peak_widths

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.science.motion.hv_curve import HvCurve
from siteamp_qgis.science.site.curves import (
    CLEAR_PEAK_HEIGHT,
    PEAK_PROMINENCE,
    is_hump,
    peaks_at_low_edge,
    stands_on_a_rise,
)

_SESAME_BANDS_HZ = (0.2, 0.5, 1.0, 2.0)
_SESAME_EPSILON = (0.25, 0.20, 0.15, 0.10, 0.05)
_SESAME_THETA = (3.0, 2.5, 2.0, 1.78, 1.58)
# The rest are SiteAmp's own choices.
_WEAK_PEAK_HEIGHT = 1.5
_ERRORS_OF_HEIGHT = 2.0
# A curve has dozens of ripples, and the largest of them stands well over two errors high.
_ERRORS_OF_A_PEAK, _ERRORS_OF_A_CLEAR_PEAK = 3.0, 3.5
_RESAMPLES = 200
_WINDOW_PEAK_REACH = 1.5
_SAME_PEAK = 1.15
# Half a step of the curve's frequencies.
_SAME_PICK = 0.01
_PICKABLE_PROMINENCE = 1.05
_MACHINE_GAIN = 1.1
_WIDE_BAND, _DEEP_TROUGH = 20.0, 0.4
# A pure tone is 12% wide at half height after Konno and Ohmachi's smoothing with b = 40.
_NARROW_WIDTH = 1.15


class Peak(NamedTuple):
    frequency_hz: float = math.nan
    height: float = math.nan


@dataclass(frozen=True)
class CurvePeaks:
    first: Peak
    """The first clear peak, else the highest."""
    highest: Peak
    machine_hz: float
    """The peak that a machine has changed the most; NaN if none."""
    is_highest_at_edge: bool
    hump: Peak = Peak()  # noqa: RUF009
    """A low peak that may be of tilt or wind. It is `first` only if none is sure to be better."""


class WindowPeaks(NamedTuple):
    mean_hz: float = math.nan
    sigma_hz: float = math.nan
    number: int = 0


def find_curve_peaks(curve: HvCurve) -> CurvePeaks:
    """A band's edge is never a peak, nor is one that machines alone have made."""
    heights, error = curve.mean / curve.flat_level, np.nan_to_num(curve.error_log10)
    found, prominences = _maxima(heights, error)
    at_least = heights[found] / 10 ** (_ERRORS_OF_HEIGHT * error[found])
    is_peak = (heights[found] > _WEAK_PEAK_HEIGHT) & (at_least > PEAK_PROMINENCE)
    is_peak &= (prominences > _ERRORS_OF_A_PEAK) | (at_least > CLEAR_PEAK_HEIGHT)
    found, prominences = found[is_peak], prominences[is_peak]
    machine_hz, is_of_ground = _machines(curve, found)
    found, prominences = found[is_of_ground], prominences[is_of_ground]
    top = found[np.argmax(heights[found])] if len(found) else None
    clear = []
    for at, prominence in zip(found, prominences):
        sides = _falls_to_half(curve, _refined(curve, at))
        is_sure = prominence > _ERRORS_OF_A_CLEAR_PEAK or (at == top and all(sides))
        if heights[at] > CLEAR_PEAK_HEIGHT and is_sure and any(sides):
            clear.append(at)
    top_height = math.nan if top is None else float(heights[top])
    is_at_edge = any(peaks_at_low_edge(each, top_height) for each in (heights, heights[::-1]))
    # A ripple on the flank of a peak outside the band says nothing of the ground.
    highest = Peak() if top is None or (is_at_edge and not clear) else _refined(curve, top)
    candidates = [_refined(curve, at) for at in clear] or [highest]
    first, hump = _past_humps(curve, candidates)
    return CurvePeaks(first, highest, machine_hz, is_at_edge, hump)


def local_peaks(curve: HvCurve) -> list[Peak]:
    """Every maximum that a person might pick: all but ripples, and those that amplify nothing."""
    found = find_peaks(np.log(curve.mean), prominence=math.log(_PICKABLE_PROMINENCE))[0]
    return [_refined(curve, at) for at in found if curve.mean[at] > 1]


def is_same_pick(one_hz: float, other_hz: float) -> bool:
    return math.isclose(one_hz, other_hz, rel_tol=_SAME_PICK)


def has_odd_level(curve: HvCurve, peaks: CurvePeaks) -> bool:
    """A weak vertical lifts the whole curve, and too strong a one sinks it and hides the peak."""
    lowest = curve.mean.min() / curve.flat_level
    is_wide = curve.frequencies_hz[-1] > _WIDE_BAND * curve.frequencies_hz[0]
    is_flat = math.isnan(peaks.highest.frequency_hz) and not peaks.is_highest_at_edge
    return bool((is_wide and lowest > CLEAR_PEAK_HEIGHT) or (is_flat and lowest < _DEEP_TROUGH))


def window_peaks(curve: HvCurve, f0_hz: float) -> WindowPeaks:
    """Each window's highest maximum near f0, or what the curve's file states of them."""
    if curve.windows is None:
        stated = curve.stated_peaks_hz
        is_this_peak = stated and stated[0] / _SAME_PEAK < f0_hz < stated[0] * _SAME_PEAK
        return (
            WindowPeaks(*stated, curve.window_count) if stated and is_this_peak else WindowPeaks()
        )
    inner_hz, inner = curve.frequencies_hz[1:-1], curve.windows[:, 1:-1]
    is_maximum = (inner > curve.windows[:, :-2]) & (inner >= curve.windows[:, 2:])
    is_maximum &= np.abs(np.log(inner_hz / f0_hz)) <= math.log(_WINDOW_PEAK_REACH)
    peaks_hz = inner_hz[np.argmax(inner * is_maximum, axis=1)[is_maximum.any(axis=1)]]
    if len(peaks_hz) < 2:
        return WindowPeaks()
    return WindowPeaks(float(peaks_hz.mean()), float(peaks_hz.std(ddof=1)), len(peaks_hz))


def frequency_error_log10(curve: HvCurve, f0_hz: float, scatter: WindowPeaks) -> float:
    """The standard error of f0. The top of a broad peak wanders more than the windows' mean."""
    of_mean = scatter.sigma_hz / f0_hz / math.log(10) / math.sqrt(max(scatter.number, 1))
    if curve.windows is None or math.isnan(of_mean):
        return of_mean
    near, count = _near(curve, f0_hz), len(curve.windows)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    tops = np.argmax(draws @ np.log(curve.windows[:, near]), axis=1)
    return max(of_mean, float(np.log10(curve.frequencies_hz[near][tops]).std()))


def sesame_criteria(
    curve: HvCurve, peak: Peak, sigma_f_hz: float
) -> tuple[list[bool | None], list[bool | None]]:
    """The three of a reliable curve and the six of a clear peak. None if it cannot be tested."""
    (f0_hz, a0), frequencies_hz = peak, curve.frequencies_hz
    band = int(np.searchsorted(_SESAME_BANDS_HZ, f0_hz, "right"))
    sigma_a = 10**curve.sigma_log10
    around = sigma_a[(frequencies_hz >= f0_hz / 2) & (frequencies_hz <= 2 * f0_hz)]
    reliable = [
        _below(10 / curve.window_s, f0_hz),
        _below(200, curve.window_s * (curve.window_count or math.nan) * f0_hz),
        _below(around.max() if len(around) else math.nan, 2 if f0_hz > 0.5 else 3),
    ]
    shifts = [_peak_near(curve, curve.mean * sigma_a**sign, f0_hz) / f0_hz - 1 for sign in (1, -1)]
    clear = [
        *_falls_to_half(curve, peak),
        _below(CLEAR_PEAK_HEIGHT, a0),
        _below(np.abs(shifts).max(), 0.05),
        _below(sigma_f_hz, _SESAME_EPSILON[band] * f0_hz),
        _below(float(curve.at(f0_hz, sigma_a)), _SESAME_THETA[band]),
    ]
    return reliable, clear


def _past_humps(curve: HvCurve, clear: list[Peak]) -> tuple[Peak, Peak]:
    """The first peak that is no hump, and the hump if there may be one."""
    shape, first = (curve.frequencies_hz, curve.mean / curve.flat_level), clear[0]
    later = [peak for peak in clear[1:] if all(_falls_to_half(curve, peak))]
    if is_hump(*shape, first.frequency_hz):
        return (later[0] if later else first), first
    return first, first if later and stands_on_a_rise(*shape, first.frequency_hz) else Peak()


def _maxima(heights: Floats, error_log10: Floats) -> tuple[Integers, Floats]:
    """Positions, and the fall on the side where it is less sure, in errors of that fall."""
    logs = np.log10(heights)
    found, about = find_peaks(logs, prominence=math.log10(PEAK_PROMINENCE))
    prominences = []
    for left, at, right in zip(about["left_bases"], found, about["right_bases"]):
        falls = (logs[at] - logs) / np.maximum(np.hypot(error_log10[at], error_log10), 1e-9)
        prominences.append(min(falls[left:at].max(), falls[at : right + 1].max()))
    return found, np.array(prominences)


def _machines(curve: HvCurve, found: Integers) -> tuple[float, Integers]:
    """A finished curve has no spectra, so its narrow peaks are only pointed out."""
    frequencies_hz, everything = curve.frequencies_hz, np.arange(len(found))
    if not len(found):
        return math.nan, everything
    if curve.smoothing is None:
        edges = peak_widths(curve.mean, found)[2:]
        low_hz, high_hz = np.interp(edges, np.arange(len(frequencies_hz)), frequencies_hz)
        is_tall = np.minimum(curve.at(low_hz), curve.at(high_hz)) < 0.75 * curve.mean[found]
        narrow = found[(high_hz < _NARROW_WIDTH * low_hz) & is_tall]
        return (float(frequencies_hz[narrow[0]]) if len(narrow) else math.nan), everything
    if curve.machine_gain is None:
        return math.nan, everything
    changes = np.abs(np.log(curve.machine_gain))
    apart = np.abs(np.log(frequencies_hz / frequencies_hz[found, None]))
    is_near = apart < math.log(_SAME_PEAK)
    is_changed = (changes * is_near).max(axis=1) > math.log(_MACHINE_GAIN)
    cleaned = curve.mean / curve.flat_level / curve.machine_gain
    remaining = [at for at in _maxima(cleaned, 0 * cleaned)[0] if cleaned[at] > _WEAK_PEAK_HEIGHT]
    is_nearest = (apart == apart.min(axis=0)) & (apart < math.log(_WINDOW_PEAK_REACH))
    is_of_ground = ~is_changed | is_nearest[:, remaining].any(axis=1)
    worst_hz = float(frequencies_hz[np.argmax(changes * is_near.any(axis=0))])
    return (worst_hz if is_changed.any() else math.nan), everything[is_of_ground]


def _refined(curve: HvCurve, at: int) -> Peak:
    """The top of the parabola through a maximum and its neighbours, on logarithmic axes."""
    near = slice(at - 1, at + 2)
    along = np.log(curve.frequencies_hz[near] / curve.frequencies_hz[at])
    parabola = np.polyfit(along, np.log(curve.mean[near]), 2)
    top = np.clip(-parabola[1] / min(2 * parabola[0], -1e-9), along[0] / 2, along[2] / 2)
    height = math.exp(np.polyval(parabola, top))
    return Peak(float(curve.frequencies_hz[at] * math.exp(top)), height)


def _falls_to_half(curve: HvCurve, peak: Peak) -> list[bool | None]:
    """Within two octaves below the peak, and above it. None if the band ends first."""
    over_peak, is_low = curve.frequencies_hz / peak.frequency_hz, curve.mean < peak.height / 2
    sides = (
        ((over_peak >= 1 / 4) & (over_peak < 1), over_peak[0] <= 1 / 4),
        ((over_peak > 1) & (over_peak <= 4), over_peak[-1] >= 4),
    )
    return [bool(is_low[side].any()) or (False if is_whole else None) for side, is_whole in sides]


def _peak_near(curve: HvCurve, values: Floats, f0_hz: float) -> float:
    """Only near f0, so that a first peak is not failed for being lower than a second."""
    near = _near(curve, f0_hz)
    if not len(near) or np.isnan(values[near]).any():
        return math.nan
    return float(curve.frequencies_hz[near[np.argmax(values[near])]])


def _near(curve: HvCurve, f0_hz: float) -> Integers:
    apart = np.abs(np.log(curve.frequencies_hz / f0_hz))
    return np.flatnonzero(apart <= math.log(_WINDOW_PEAK_REACH))


def _below(low: float, high: float) -> bool | None:
    return None if math.isnan(low + high) else bool(low < high)
