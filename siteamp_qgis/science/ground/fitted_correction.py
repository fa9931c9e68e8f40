"""Solving for the linear Vs at the top of a basin that gives an observed Gs.

Many gradients give one Gs. The search starts from the one most like the model's own layers and
moves as the thesis found peak frequencies to change least: it steepens or flattens the gradient at
the same mean velocity, and only then changes the mean. Neighbouring cells so get similar answers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.ground.column import ByPlace, Column
from siteamp_qgis.science.ground.layered_model import GRADIENT_STEPS, position_between, split_evenly
from siteamp_qgis.science.ground.peaks import basin_peaks_hz, has_peak_near
from siteamp_qgis.science.ground.transfer import mean_factor

GS_TOLERANCE = 0.02
PEAK_TOLERANCE = 0.10
# Leaves room for the error in locating a peak.
_SEARCH_PEAK_TOLERANCE = 0.095
_PATH_NODES, _HALVINGS, _GRID_NODES = 6, 7, 7
# A smaller gain is not worth changing the model for.
_LEAST_GAIN = 0.01
_CLOSE_ENOUGH = 0.001

Path = Callable[[Floats, Any], Floats]
"""From positions along it, for some of the places, to (places, 2) of ln Vs at top and base."""


@dataclass(frozen=True)
class _Problem(ByPlace):
    column: Column
    share: Floats
    """Each layer's position in the gradient; NaN below it."""
    peaks_hz: Floats
    log_target: Floats

    def misfit(self, log_vs: Floats) -> Floats:
        """ln(Gs / target)"""
        return np.log(mean_factor(self._with_gradient(log_vs))) - self.log_target

    def keeps_peaks(self, log_vs: Floats) -> Booleans:
        is_kept = has_peak_near(self._with_gradient(log_vs), self.peaks_hz, _SEARCH_PEAK_TOLERANCE)
        return (is_kept | np.isnan(self.peaks_hz)).all(axis=1)

    def judge(self, log_vs: Floats) -> tuple[Floats, Booleans]:
        return self.misfit(log_vs), self.keeps_peaks(log_vs)

    def _with_gradient(self, log_vs: Floats) -> Column:
        top, base = np.exp(log_vs).T[:, :, None]
        linear = top + (base - top) * self.share
        return replace(self.column, vs_m_s=np.where(np.isnan(linear), self.column.vs_m_s, linear))


def distinct_peaks_hz(basin: Column) -> Floats:
    """The peaks that are to be kept. A shoulder with a trough within 10% of it is none."""
    peaks_hz = basin_peaks_hz(basin)
    peaks_hz[~has_peak_near(basin, peaks_hz, _SEARCH_PEAK_TOLERANCE)] = np.nan
    return peaks_hz


def fit_gradient(
    basin: Column,
    base_m: Floats,
    peaks_hz: Floats,
    target_gs: Floats,
    bounds_m_s: tuple[float, float],
    log: Log,
) -> Floats:
    """(places, 2): Vs at the basin's top and at `base_m`; NaN where no change is any better."""
    top_m = basin.top_m[:, 0]
    column = split_evenly(basin, top_m, base_m, GRADIENT_STEPS)
    problem = _Problem(
        column,
        position_between(column, top_m, base_m),
        peaks_hz[:, ~np.isnan(peaks_hz).all(axis=0)],
        np.log(target_gs),
    )
    below_m_s = basin.vs_at(base_m[:, None])[:, 0]
    high = np.log(np.minimum(bounds_m_s[1], below_m_s))
    low = np.full(len(high), np.log(bounds_m_s[0]))
    log_vs, misfit = _along_the_path(problem, *_path(problem, low, np.maximum(high, low)), log)
    is_off = ~(np.abs(misfit) < np.log1p(GS_TOLERANCE) / 2)
    log_vs[is_off], misfit[is_off] = _anywhere(
        problem[is_off], log_vs[is_off], misfit[is_off], low[is_off], high[is_off], log
    )
    gain = np.abs(np.log(mean_factor(basin)) - problem.log_target) - np.abs(misfit)
    is_met = np.abs(misfit) < np.log1p(GS_TOLERANCE)
    # Gs says nothing of layers that hardly move it, and the search would drive them to a bound.
    slowest, fastest = (problem.misfit(np.log(np.full((len(low), 2), vs))) for vs in bounds_m_s)
    is_seen = np.abs(slowest - fastest) > _LEAST_GAIN
    is_better = ((is_met & is_seen) | (gain > _LEAST_GAIN)) & (high >= low)
    return np.where(is_better[:, None], np.exp(log_vs), np.nan)


def _path(problem: _Problem, low: Floats, high: Floats) -> tuple[Path, Floats]:
    """From the fastest uniform Vs at 0 to the steepest gradient at 3, and where to start."""
    thickness_m, share = problem.column.thickness_m, problem.share[:, :-1]
    upper, lower = (
        np.log((thickness_m * half).sum(axis=1))
        - np.log((thickness_m * half / problem.column.vs_m_s[:, :-1]).sum(axis=1))
        for half in (share < 0.5, share >= 0.5)
    )
    mean = np.clip((upper + lower) / 2, low, high)
    steepest = np.minimum(mean - low, high - mean)
    corners = np.array(
        [[high, high], [mean, mean], [mean - steepest, mean + steepest], [low, high]]
    )

    def path(position: Floats, places: Any) -> Floats:
        shares = np.maximum(1 - np.abs(position - np.arange(4)[:, None]), 0)
        return np.einsum("kn,kcn->nc", shares, corners[:, :, places])

    return path, 1 + np.clip((lower - upper) / np.maximum(steepest, 1e-9), 0, 1)


def _along_the_path(
    problem: _Problem, path: Path, start: Floats, log: Log
) -> tuple[Floats, Floats]:
    """The best gradient met before the target is passed or a peak is lost; NaN misfit if none."""
    everywhere = np.arange(len(start))
    best = path(start, everywhere)
    start_misfit, is_kept = problem.judge(best)
    best_misfit = np.where(is_kept, start_misfit, np.nan)
    step = (np.where(start_misfit < 0, 3, 0) - start) / _PATH_NODES
    position, walking = start.copy(), everywhere[is_kept]

    def advance(places: Floats, distance: Floats) -> Booleans:
        log.checkpoint()
        tried = path(position[places] + distance, places)
        misfit, is_kept = problem[places].judge(tried)
        is_better = is_kept & (np.abs(misfit) < np.abs(best_misfit[places]))
        best[places[is_better]] = tried[is_better]
        best_misfit[places[is_better]] = misfit[is_better]
        goes_on = is_kept & (misfit * start_misfit[places] > 0)
        position[places] += distance * goes_on
        return goes_on

    for _ in range(_PATH_NODES):
        walking = walking[advance(walking, step[walking])]
    stopped = np.setdiff1d(everywhere[is_kept], walking)
    for halving in range(1, _HALVINGS + 1):
        stopped = stopped[np.abs(best_misfit[stopped]) > _CLOSE_ENOUGH]
        advance(stopped, step[stopped] / 2**halving)
    return best, best_misfit


def _anywhere(
    problem: _Problem, log_vs: Floats, misfit: Floats, low: Floats, high: Floats, log: Log
) -> tuple[Floats, Floats]:
    """Search all gradients in the bounds. The path's answer stands unless this meets the target."""
    shares = np.linspace(0, 1, _GRID_NODES)[np.array(np.triu_indices(_GRID_NODES)).T]
    nodes = np.array([log_vs, *(low[:, None] + (high - low)[:, None] * each for each in shares)])
    misfits = np.full(nodes.shape[:2], np.nan)
    misfits[0] = misfit
    for index in range(1, len(nodes)):
        log.checkpoint()
        misfits[index] = problem.misfit(nodes[index])
    # The peaks cost more than Gs, and matter only where the target may be met.
    is_hopeless = np.abs(np.sign(misfits).sum(axis=0)) == len(nodes)
    is_hopeless &= np.abs(misfits).min(axis=0) >= np.log1p(GS_TOLERANCE)
    hopeful = np.flatnonzero(~is_hopeless)
    remaining = problem[hopeful]
    for index in range(1, len(nodes)):
        log.checkpoint()
        is_kept = remaining.keeps_peaks(nodes[index, hopeful])
        misfits[index, hopeful[~is_kept]] = np.nan
    places = np.arange(len(misfit))
    nearest = np.argmin(np.nan_to_num(np.abs(misfits), nan=np.inf), axis=0)
    best, best_misfit = nodes[nearest, places], misfits[nearest, places]
    distances = np.where(misfits * best_misfit < 0, np.abs(nodes - best).sum(axis=2), np.inf)
    bracketed = places[np.isfinite(distances.min(axis=0))]
    beyond = nodes[np.argmin(distances, axis=0), places][bracketed]
    for _ in range(_HALVINGS):
        log.checkpoint()
        middle = (best[bracketed] + beyond) / 2
        at_middle, is_kept = problem[bracketed].judge(middle)
        is_short = is_kept & (at_middle * best_misfit[bracketed] >= 0)
        best[bracketed[is_short]] = middle[is_short]
        best_misfit[bracketed[is_short]] = at_middle[is_short]
        beyond[~is_short] = middle[~is_short]
    is_better = np.abs(best_misfit) < np.fmin(np.log1p(GS_TOLERANCE), np.abs(misfit))
    is_taken = is_better | np.isnan(misfit)
    return np.where(is_taken[:, None], best, log_vs), np.where(is_taken, best_misfit, misfit)
