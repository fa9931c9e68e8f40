"""Damage ratios with intervals that allow for clustering, and tests of excess damage."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.science.damage.blocks import effective_count, half_width

FALSE_DISCOVERY_RATE = 0.05
FEW_BUILDINGS = 10
"""With fewer, one building moves a ratio by over 10 points."""
_PERCENT_BREAKS, _MOST_BREAKS, _HALF = np.array([0.1, 0.3, 1, 3, 10, 20, 30, 50, 70]), 5, 50


class Ratios(NamedTuple):
    """Each but the first two is (groups, grades - 1), of each grade or worse."""

    buildings: Floats
    blocks: Integers
    reached: Floats
    ratio: Floats
    low: Floats
    high: Floats


def percent_breaks(ratios: Floats, is_sound: Booleans | None = None) -> Floats:
    """Limits in percent that suit the highest sound ratio. Any other over a half is told apart."""
    highest = 100 * np.fmax.reduce(ratios, initial=0.0)
    sound = ratios if is_sound is None or not ratios[is_sound].any() else ratios[is_sound]
    top = int(np.searchsorted(_PERCENT_BREAKS, 100 * np.fmax.reduce(sound, initial=0.0)))
    breaks = _PERCENT_BREAKS[: max(top, 1)]
    return (np.append(breaks, _HALF) if breaks[-1] < _HALF < highest else breaks)[-_MOST_BREAKS:]


def sums_by(index: Integers, values: Floats, count: int) -> Floats:
    """The rows of `values` added up by index, but for those whose index is -1."""
    return np.array([np.bincount(index + 1, each, count + 1)[1:] for each in values.T], float).T


def at_least(counts: Floats) -> Floats:
    return np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]


def damage_ratios(counts: Floats, group: Integers, group_count: int, block: Integers) -> Ratios:
    """Wilson's intervals, on the number of independent buildings that each group is worth."""
    block_count = int(block.max(initial=0)) + 1
    cells = sums_by(group * block_count + block, counts, group_count * block_count)
    cells = at_least(cells).reshape(group_count, block_count, -1)
    sizes, reached = cells[..., :1], cells[..., 1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = reached.sum(axis=1) / sizes.sum(axis=1)
        worth = sizes.sum(axis=1) / _design_effect(sizes, reached, ratio)
        width = half_width(effective_count(sizes.sum(axis=0)))
        pull = width**2 / worth
        middle = (ratio + pull / 2) / (1 + pull)
        half = np.sqrt(pull * ratio * (1 - ratio) + pull**2 / 4) / (1 + pull)
    low, high = np.clip(middle - half, 0, ratio), np.clip(middle + half, ratio, 1)
    blocks = (sizes[..., 0] > 0).sum(axis=1)
    return Ratios(sizes.sum(axis=(1, 2)), blocks, reached.sum(axis=1), ratio, low, high)


def _design_effect(sizes: Floats, reached: Floats, ratio: Floats) -> Floats:
    """1 + (mean block size - 1) rho, with rho the correlation of two buildings in one block.

    Rho is by moments: the group's own or, where that is less or unknown, that of all groups.
    """
    share = sizes / sizes.sum(axis=1, keepdims=True)

    def left_after_centring(variance: Floats) -> Floats:
        total = variance.sum(axis=1, keepdims=True)
        return (variance * (1 - 2 * share) + share**2 * total).sum(axis=1)

    pairs, binomial = sizes * np.maximum(sizes - 1, 0), ratio * (1 - ratio)
    scatter = ((reached - sizes * ratio[:, None]) ** 2).sum(axis=1)
    excess = scatter - binomial * left_after_centring(sizes)
    per_rho = binomial * left_after_centring(pairs)
    per_rho[per_rho < 1e-9] = np.nan
    pooled = np.nansum(excess + 0 * per_rho, axis=0) / np.nansum(per_rho, axis=0)
    # A grade that tells nothing of its own clustering takes the most clustered grade's.
    pooled = np.where(np.isnan(pooled), np.fmax.reduce(pooled), pooled)
    rho = np.clip(np.nan_to_num(np.fmax(excess / per_rho, pooled), nan=1.0), 0, 1)
    return 1 + rho * pairs.sum(axis=1) / sizes.sum(axis=1)


def beyond_chance(observed: Floats, expected: Floats, buildings: Floats) -> Booleans:
    """Two-sided binomial tests, with Benjamini and Hochberg's limit on false findings."""
    chance, spared = np.clip(expected / buildings, 0, 1), buildings - observed
    as_many = betainc(np.maximum(observed, 1e-300), spared + 1, chance)
    as_few = betainc(np.maximum(spared, 1e-300), observed + 1, 1 - chance)
    p_values = 2 * np.minimum(np.where(observed > 0, as_many, 1), np.where(spared > 0, as_few, 1))
    ordered = np.sort(p_values)
    passes = ordered <= FALSE_DISCOVERY_RATE * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)
    return p_values <= ordered[passes].max(initial=-1)
