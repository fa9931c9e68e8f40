"""The resonance peaks of many columns at once."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.ground.transfer import GS_FREQUENCIES_HZ, amplification

MOST_PEAKS = 4
# In quarter-wavelength frequencies. Stiffer ground below raises the first peak above 1.
_FIRST_PEAK_SCAN = np.geomspace(0.4, 5, 24)
_SCAN_POINTS = 56
# Lower peaks are rounding error on a flat response.
_LEAST_HEIGHT = 1.001


def first_peak(column: Column) -> tuple[Floats, Floats]:
    """The frequency in Hz and the height of the first peak above 1; NaN if there is none."""
    log_hz = np.log(_quarter_wave_hz(column))[:, None] + np.log(_FIRST_PEAK_SCAN)
    [peak_log_hz] = _scan(column, log_hz, 1).T
    has_peak = ~np.isnan(peak_log_hz)
    found, step = column[has_peak], np.log(_FIRST_PEAK_SCAN[1] / _FIRST_PEAK_SCAN[0]) / 4
    around = peak_log_hz[has_peak, None] + step * np.array([-1, 0, 1])
    offset = np.clip(_vertex(*amplification(found, np.exp(around)).T), -2, 2)
    peak_hz, height = np.full((2, len(column)), np.nan)
    peak_hz[has_peak] = np.exp(around[:, 1] + step * offset)
    height[has_peak] = amplification(found, peak_hz[has_peak, None])[:, 0]
    return peak_hz, height


def basin_peaks_hz(column: Column, beyond: float = 1.0) -> Floats:
    """(columns, MOST_PEAKS): the first peak, and the next ones up to 0.5 Hz times `beyond`."""
    top_hz, quarter_hz = beyond * GS_FREQUENCIES_HZ[-1], _quarter_wave_hz(column)
    low, high = np.log(
        [0.6 * quarter_hz, np.maximum(_FIRST_PEAK_SCAN[-1] * quarter_hz, 1.1 * top_hz)]
    )
    log_hz = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, _SCAN_POINTS)
    peaks_hz = np.exp(_scan(column, log_hz, MOST_PEAKS))
    peaks_hz[:, 1:][peaks_hz[:, 1:] > top_hz] = np.nan
    return peaks_hz


def has_peak_near(column: Column, peaks_hz: Floats, tolerance: float) -> Booleans:
    """For each of (columns, peaks): whether the response rises into that band and falls out."""
    inset = 0.95 * tolerance
    edges = 1 + np.array([-tolerance, -inset, inset, tolerance])
    hz = (np.nan_to_num(peaks_hz, nan=1.0)[:, :, None] * edges).reshape(
        len(column), peaks_hz.shape[1] * len(edges)
    )
    heights = amplification(column, hz).reshape(*peaks_hz.shape, len(edges))
    return (heights[..., 0] < heights[..., 1]) & (heights[..., 2] > heights[..., 3])


def _quarter_wave_hz(column: Column) -> Floats:
    return 0.25 / np.maximum(column.travel_time_s(), 1e-6)


def _scan(column: Column, log_hz: Floats, count: int) -> Floats:
    """The logarithms of the first peaks' frequencies, from evenly spaced ones."""
    heights = amplification(column, np.exp(log_hz))
    inner = heights[:, 1:-1]
    is_peak = (inner > heights[:, :-2]) & (inner >= heights[:, 2:]) & (inner > _LEAST_HEIGHT)
    rows, found = np.arange(len(column)), np.full((len(column), count), np.nan)
    for number in range(count):
        index = np.argmax(is_peak, axis=1)
        offset = _vertex(*(heights[rows, index + shift] for shift in range(3)))
        at_peak = log_hz[rows, index + 1] + offset * (log_hz[:, 1] - log_hz[:, 0])
        found[:, number] = np.where(is_peak[rows, index], at_peak, np.nan)
        is_peak[rows, index] = False
    return found


def _vertex(before: Floats, at: Floats, after: Floats) -> Floats:
    """In steps from the middle point. Near a resonance 1 / height² is a parabola."""
    before, at, after = (np.maximum(each, 1e-9).astype(float) ** -2 for each in (before, at, after))
    curvature = before - 2 * at + after
    return np.divide(before - after, 2 * curvature, out=np.zeros(len(at)), where=curvature > 0)
