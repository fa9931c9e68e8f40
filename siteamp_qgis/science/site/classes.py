"""Class breaks for a map. A class includes its lower limit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.grid import round_step
from siteamp_qgis.base.language import in_language, tr
from siteamp_qgis.science.site.relations import INTENSITY_PER_LOG10_PGV

MAX_CLASSES = 100
_LADDERS = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7))
_MOST_SPIKES, _DECADES_RATIO = 4, 300


def round_breaks(values: Floats, class_count: int) -> Floats:
    """About that many classes of one round width. A few extreme cells do not set the width."""
    low, high = np.percentile(values, [0.5, 99.5])
    if _is_flat(low, high):
        low, high = values.min(), values.max()
    if _is_flat(low, high):
        return np.array([])
    ideal = (high - low) / class_count
    steps = {round_step(ideal * factor) for factor in (0.4, 0.5, 0.75, 1, 1.5)}
    options = [_multiples_between(low, high, step) for step in sorted(steps, reverse=True)]
    return min(options, key=lambda breaks: abs(len(breaks) + 1 - class_count))


def round_log_breaks(values: Floats, class_count: int) -> Floats:
    """As `round_breaks`, but in steps such as 1, 2, 5 if the values span over a factor of five."""
    low, high = skewed_span(values)
    if low <= 0 or high < 5 * low:
        return round_breaks(values, class_count)
    options = log_ladders(low, high)
    return min(options, key=lambda breaks: abs(len(breaks) + 1 - class_count))


def spans_decades(values: Floats) -> bool:
    """Whether even steps would put nearly all the map in one class, and hide its high values."""
    low, high = skewed_span(values)
    return 0 < _DECADES_RATIO * low < high


def skewed_span(values: Floats, left_out_percent: float = 0.5) -> tuple[float, float]:
    """What classes must reach. The strongest shaking covers little of a map, but must show."""
    low, high = np.percentile(values, [left_out_percent, 100 - left_out_percent])
    peak = np.sort(values)[-1 - min(_MOST_SPIKES, len(values) - 1)]
    return float(low), float(peak if peak > 2 * high else high)


def log_ladders(
    low: float, high: float, kinds: Sequence[Sequence[float]] = _LADDERS
) -> list[Floats]:
    """Sets of round numbers in even ratios between these, the coarsest first."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ladders = [
        np.array([float(f"{step}e{power}") for power in powers for step in steps])
        for steps in kinds
    ]
    return [ladder[(ladder > low) & (ladder < high)] for ladder in ladders]


def quantile_breaks(values: Floats, class_count: int) -> Floats:
    """Classes with equal numbers of cells; fewer of them where values tie."""
    breaks = np.unique(np.quantile(values, np.arange(1, class_count) / class_count))
    return breaks[breaks > values.min()]


def increment_breaks(fv: Floats, step: float, per_log10: float = INTENSITY_PER_LOG10_PGV) -> Floats:
    """The factors at which the intensity increment passes each multiple of the step."""
    low, high = per_log10 * np.log10([fv.min(), fv.max()])
    return 10 ** (_multiples_between(low, high, step) / per_log10)


def rounded_outward(low: float, high: float) -> tuple[float, float]:
    """Round ends for a colour ramp that takes in both values."""
    if _is_flat(low, high):
        margin = 0.1 * abs(low) or 1.0
        low, high = low - margin, high + margin
    step = 10.0 ** math.floor(math.log10((high - low) / 5))
    return math.floor(low / step + 1e-4) * step, math.ceil(high / step - 1e-4) * step


def class_labels(breaks: Floats) -> list[str]:
    """In English, as they are stored."""
    with in_language("en"):
        return _between(_limits(breaks))


def worded_labels(breaks: Floats) -> list[str]:
    """For a printed legend: in the current language, with as many decimals in every limit."""
    limits = _limits(breaks)
    decimals = max((len(limit.partition(".")[2]) for limit in limits), default=0)
    if decimals <= 3 and "e" not in "".join(limits):
        limits = [f"{float(limit):.{decimals}f}" for limit in limits]
    return _between(limits)


def _limits(breaks: Floats) -> list[str]:
    """Round limits in full, and others to as few digits as tell them apart."""
    least = 6 if all(float(f"{limit:.6g}") == limit for limit in breaks) else 3
    for digits in range(least, 13):
        limits = [f"{float(f'{limit:.{digits}g}'):.12g}" for limit in breaks]
        if len(set(limits)) == len(limits):
            break
    return limits


def _between(limits: list[str]) -> list[str]:
    if not limits:
        return [tr("all values")]
    between = [tr("{low} – {high}", low=low, high=high) for low, high in zip(limits, limits[1:])]
    return [tr("< {high}", high=limits[0]), *between, tr("≥ {low}", low=limits[-1])]


def increment_labels(breaks: Floats, per_log10: float = INTENSITY_PER_LOG10_PGV) -> list[str]:
    increments = class_labels((per_log10 * np.log10(breaks)).round(9) + 0.0)
    name = "Fv" if per_log10 == INTENSITY_PER_LOG10_PGV else "×"
    return [
        f"ΔI {increment} ({name} {fv})" for increment, fv in zip(increments, class_labels(breaks))
    ]


def classify(values: Floats, breaks: Floats) -> Integers:
    """Classes from 1, and 0 for NaN."""
    is_gap = np.isnan(values)
    if is_gap.all():  # As most tiles of a country's map are.
        return np.zeros(values.shape, np.uint8)
    # In float32, as rasters store them, so that a cell showing 1.4 is not below a break of 1.4.
    classes = 1 + np.searchsorted(breaks.astype(np.float32), values.astype(np.float32), "right")
    return np.where(is_gap, 0, classes).astype(np.uint8)


def class_probability(
    values: Floats, sigma: Floats, classes: Integers, breaks: Floats, is_log10: bool
) -> Floats:
    """The chance that the true value lies in the given class, for a normal error."""
    edges = np.concatenate([[-np.inf], breaks, [np.inf]])
    is_inside = classify(values, breaks) == classes
    if is_log10:
        with np.errstate(divide="ignore", invalid="ignore"):
            values, edges = np.log10(values), np.log10(np.maximum(edges, 0))
    spread = np.where(sigma > 0, sigma, np.nan)
    chance = ndtr((edges[classes] - values) / spread) - ndtr((edges[classes - 1] - values) / spread)
    return np.where(sigma == 0, is_inside, chance)


def _multiples_between(low: float, high: float, step: float) -> Floats:
    multiples = np.arange(math.floor(low / step + 1e-6) + 1, math.ceil(high / step - 1e-6))
    return np.array([float(f"{multiple * step:.12g}") for multiple in multiples])


def _is_flat(low: float, high: float) -> bool:
    return high - low <= 1e-6 * max(abs(low), abs(high))
