"""Fragility curves from a survey, with intervals from resampling blocks of ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.language import translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.damage.blocks import effective_count, half_width
from siteamp_qgis.science.damage.fragility import Curves
from siteamp_qgis.science.damage.ordered_probit import Probit, fit_probit, flat_probit
from siteamp_qgis.science.damage.ratios import at_least, sums_by

FEWEST_BUILDINGS, FEWEST_DAMAGED = 20, 5
FITTED = "fitted"
WHY_NO_CURVES = {
    "not_used": translatable("None of its buildings has both a grade and shaking."),
    "no_damage": translatable("None of its buildings is damaged."),
    "all_damaged": translatable("None of its buildings is undamaged."),
    "too_few": translatable("It has under 20 buildings, or under 5 damaged ones."),
    "no_overlap": translatable("Its shaking is all alike, or sorts its grades without overlap."),
    "not_rising": translatable("Its damage does not rise with shaking. Check the grades' order."),
}
# Rounding to steps this fine changes a spread by about one part in 10,000.
_STEPS, _WIDE_STEPS = 256, 10
_MOST_FAILURES = 0.1


class Binned:
    """Counts by block, narrow step of shaking and grade: all that a fit needs, at any size."""

    def __init__(self, axis: Floats, counts: Floats, block: Integers, block_count: int) -> None:
        buildings, grade_count = counts.sum(axis=1), counts.shape[1]
        self.span = (float(axis.min()), float(axis.max())) if len(axis) else (np.nan, np.nan)
        step = ((axis - self.span[0]) * (_STEPS / max(np.ptp(self.span), 1e-6))).astype(int)
        totals = np.bincount(step, buildings, _STEPS + 1)
        self.x = np.bincount(step, buildings * axis, _STEPS + 1)[totals > 0] / totals[totals > 0]
        rows, grades = np.nonzero(counts)
        columns = (np.cumsum(totals > 0) - 1)[step[rows]] * grade_count + grades
        self._shape = len(self.x), grade_count
        self.by_block = sparse.csr_matrix(
            (counts[rows, grades], (block[rows], columns)), (block_count, len(self.x) * grade_count)
        )
        self._by_cell = self.by_block.T.tocsr()
        self.counts = self.resampled(np.ones(block_count))
        self.effective_blocks = effective_count(np.bincount(block, buildings))

    def in_wide_steps(self, values: Floats) -> tuple[Floats, Floats]:
        """The buildings in each of ten even steps that has any, and their mean of `values`."""
        buildings = self.counts.sum(axis=1)
        step = np.minimum((self.x - self.x[0]) / np.ptp(self.x) * _WIDE_STEPS, _WIDE_STEPS - 1)
        rows = np.column_stack([buildings, buildings[:, None] * values])
        sums = sums_by(step.astype(int), rows, _WIDE_STEPS)
        sums = sums[sums[:, 0] > 0]
        return sums[:, 0], sums[:, 1:] / sums[:, :1]

    @property
    def ratios(self) -> Floats:
        """Of each grade or worse, in each narrow step."""
        reached = at_least(self.counts)
        return reached[:, 1:] / reached[:, :1]

    def resampled(self, draws: Floats) -> Floats:
        return (self._by_cell @ draws.astype(float)).reshape(self._shape)


@dataclass(frozen=True)
class ClassFit:
    binned: Binned
    status: str
    probit: Probit | None = None
    resampled: Sequence[Probit] = ()
    """Empty if no interval can be given."""

    @property
    def curves(self) -> Curves | None:
        if self.probit is None:
            return None
        slope, cuts = self.probit
        return Curves(cuts / slope, np.full(len(cuts), 1 / slope), self.binned.span)

    def misfit(self) -> float:
        """The widest gap from the survey's ratios, in a step where it cannot be chance."""
        if self.probit is None:
            return 0.0
        binned = self.binned
        buildings, gaps = binned.in_wide_steps(binned.ratios - self.probit.exceedance(binned.x))
        widest = np.abs(gaps).max(axis=1)
        # A ratio's standard error is at most 0.5 / √n.
        return float(widest[widest > 4 * 0.5 / np.sqrt(buildings)].max(initial=0))

    def centre_limits(self) -> Floats:
        """(2, grades - 1). Infinite where the survey sets no limit."""
        centres = [each.cuts / max(each.slope, 1e-12) for each in self.resampled]
        limits = self._limits(centres, self.binned.counts.shape[1] - 1)
        return np.where(np.abs(limits) > 1e6, np.copysign(np.inf, limits), limits)

    def spread_limits(self) -> Floats:
        spreads = [[1 / each.slope if each.slope > 0 else np.inf] for each in self.resampled]
        return self._limits(spreads, 1)[:, 0]

    def band(self, axis: Floats) -> Floats:
        """(2, n, grades - 1): limits of the chance of each grade or worse."""
        shape = len(axis), self.binned.counts.shape[1] - 1
        chances = [each.exceedance(axis).ravel() for each in self.resampled]
        return self._limits(chances, shape[0] * shape[1]).reshape(2, *shape)

    def _limits(self, values: Sequence[object], width: int) -> Floats:
        """Percentiles, moved outward as Student's t is, since few blocks make them too narrow."""
        if not values:
            return np.full((2, width), np.nan)
        blocks = self.binned.effective_blocks
        tail = ndtr(-half_width(blocks) * np.sqrt(blocks / (blocks - 1)))
        position = max(int(tail * (len(values) + 1)) - 1, 0)
        return np.sort(np.array(values), axis=0)[[position, -1 - position]]


def fit_class(binned: Binned, draws: Floats, log: Log) -> ClassFit:
    totals = binned.counts.sum(axis=0)
    for status, applies in (
        ("not_used", not totals.any()),
        ("no_damage", not totals[1:].any()),
        ("all_damaged", not totals[0]),
        ("too_few", totals.sum() < FEWEST_BUILDINGS or totals[1:].sum() < FEWEST_DAMAGED),
    ):
        if applies:
            return ClassFit(binned, status)
    probit = fit_probit(binned.x, binned.counts)
    if probit is None or probit.slope <= 1e-6:
        return ClassFit(binned, "no_overlap" if probit is None else "not_rising")
    if np.isnan(half_width(binned.effective_blocks)):
        return ClassFit(binned, FITTED, probit)
    refits = [fit_probit(binned.x, binned.resampled(each), probit) for each in log.steps(draws)]
    resampled = [refit for refit in refits if refit is not None]
    is_steady = len(resampled) >= (1 - _MOST_FAILURES) * len(draws)
    return ClassFit(binned, FITTED, probit, resampled if is_steady else ())


class Score(NamedTuple):
    log_likelihood: float
    explained: float
    """McFadden's R², against each class's shares of the grades alone."""
    share_best: float
    """Of the resamples; NaN if there are too few blocks."""


def compare_measures(measures: Sequence[Sequence[Binned]], draws: Floats) -> list[Score]:
    """Each measure has the same buildings, class by class, and as many parameters."""
    by_block, flat = np.zeros((len(measures), draws.shape[1])), 0.0
    for number, classes in enumerate(measures):
        for binned in (each for each in classes if each.counts.any()):
            level = flat_probit(binned.counts)
            probit = fit_class(binned, draws[:0], Log()).probit or level
            by_block[number] += binned.by_block @ probit.log_chances(binned.x).ravel()
            if number == 0:
                flat += float((binned.counts * level.log_chances(binned.x)).sum())
    resampled = by_block @ draws.T
    is_best = resampled >= resampled.max(axis=0) - 1e-6
    shares = (is_best / is_best.sum(axis=0)).mean(axis=1)
    if np.isnan(half_width(effective_count(np.abs(by_block[0])))):
        shares[:] = np.nan
    return [
        Score(float(total), float(1 - total / flat) if flat < -1e-9 else np.nan, float(share))
        for total, share in zip(by_block.sum(axis=1), shares)
    ]
