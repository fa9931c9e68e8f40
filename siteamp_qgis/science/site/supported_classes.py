"""Classes that are no narrower than a map's uncertainty supports; see docs/methods/maps.md."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.science.site import classes as classing

LEAST_PROBABILITY = 0.5
_LEAST_WIDTH_SIGMAS = 1.0
_LEAST_SPAN_SIGMAS = 0.25
_SLIVER_PERCENT = 1.0
_CELLS_TO_SCORE_BY = 10_000
# Round numbers in nearly even ratios, between those of `log_ladders`.
_MORE_LADDERS = ((1, 2, 4), (1, 2, 3, 5), (1, 1.5, 2.5, 4, 6), (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8))


@dataclass(frozen=True)
class UncertainCells:
    """A sample of a map's values in rising order, each with its sigma."""

    values: Floats
    sigmas: Floats
    is_log10: bool

    @classmethod
    def of(cls, values: Floats, sigmas: Floats, is_log10: bool) -> UncertainCells | None:
        """None without a usable sigma. Unless the samples pair up, all take the median sigma."""
        if not len(sigmas) or sigmas.min() < 0 or (is_log10 and values.min() <= 0):
            return None
        if len(sigmas) != len(values):
            sigmas = np.full(len(values), np.median(sigmas))
        kept = np.argsort(values)[:: math.ceil(len(values) / _CELLS_TO_SCORE_BY)]
        return cls(values[kept], sigmas[kept], is_log10)

    @property
    def sigma(self) -> float:
        return float(np.median(self.sigmas))

    @property
    def span(self) -> float:
        """On sigma's scale, without a few extreme cells."""
        return float(np.ptp(self.scaled(np.percentile(self.values, [0.5, 99.5]))))

    def scaled(self, values: Floats) -> Floats:
        return np.log10(values) if self.is_log10 else values

    def probability(self, breaks: Floats) -> float:
        """That a place is truly in its mapped class, on average."""
        classes = classing.classify(self.values, breaks)
        each = classing.class_probability(self.values, self.sigmas, classes, breaks, self.is_log10)
        return float(each.mean())

    def supports(self, breaks: Floats) -> bool:
        if not len(breaks):
            return True
        # Wide open classes at the ends could hide narrow ones from the mean probability.
        are_wide = (np.diff(self.scaled(breaks)) >= _LEAST_WIDTH_SIGMAS * self.sigma).all()
        has_contrast = self.span >= _LEAST_SPAN_SIGMAS * self.sigma
        return bool(are_wide and has_contrast and self.probability(breaks) >= LEAST_PROBABILITY)

    def spread_within(self, breaks: Floats) -> float:
        """The sum of squares about the classes' means, which natural breaks minimise."""
        classes, scaled = classing.classify(self.values, breaks), self.scaled(self.values)
        means = np.bincount(classes, scaled) / np.maximum(np.bincount(classes), 1)
        return float(((scaled - means[classes]) ** 2).sum())


def supported_breaks(cells: UncertainCells, usual: Floats, values: Floats) -> Floats:
    """The usual breaks if sigma supports them; else as many round ones as it does."""
    if cells.supports(usual):
        return usual
    options = [
        breaks
        for breaks in _round_options(cells, *classing.skewed_span(values, _SLIVER_PERCENT))
        if len(breaks) <= len(usual) and cells.supports(breaks)
    ]
    return min(options, key=lambda b: (-len(b), cells.spread_within(b)), default=np.array([]))


def usual_breaks(values: Floats, class_count: int, is_skewed: bool) -> Floats:
    """Round ones. A tiny class at either end joins the next, unless only one would be left."""
    low, high = classing.skewed_span(values, _SLIVER_PERCENT)
    if is_skewed and classing.spans_decades(values):
        # Steps of ten would hide the strongest shaking, so the weakest classes are joined instead.
        return classing.log_ladders(low, high, [(1, 3)])[0][-class_count:]
    breaks = (classing.round_log_breaks if is_skewed else classing.round_breaks)(
        values, class_count
    )
    kept = breaks[(breaks > low) & (breaks <= high)]
    return kept if len(kept) else breaks


def _round_options(cells: UncertainCells, low: float, high: float) -> list[Floats]:
    """Even steps and, for a sigma of log10, even ratios; also with limits skipped."""
    series = [classing.round_breaks(cells.values, count) for count in range(2, 7)]
    if cells.is_log10 and high > 2 * low:
        series = [each for each in series if high < 5 * low] + classing.log_ladders(low, high)
        series += classing.log_ladders(low, high, _MORE_LADDERS)
    unique = {
        tuple(each[first::stride])
        for each in (each[(each > low) & (each <= high)] for each in series)
        for stride in (1, 2, 3, max(len(each), 1))
        for first in range(stride)
    }
    return [np.array(each) for each in sorted(unique)]
