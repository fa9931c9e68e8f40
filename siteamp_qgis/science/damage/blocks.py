"""Square blocks of ground. Neighbours fare alike, so blocks, not buildings, are the sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.grid import diagonal
from siteamp_qgis.base.log import Log

CONFIDENCE = 0.95
WANTED_BLOCKS = 20
FEWEST_BLOCKS = 3
_SIDES_M = [step * 10**power for power in range(5, 0, -1) for step in (7.5, 5, 3, 2, 1.5, 1)]
_SEED = 19950117


@dataclass(frozen=True)
class Blocks:
    index: Integers
    """Each row's block."""
    side_m: float
    draws: Floats
    """(resamples, blocks): how often each block is drawn."""

    @property
    def count(self) -> int:
        return int(self.draws.shape[1])


def make_blocks(
    xy_m: Floats, buildings: Floats, side_m: float | None, resamples: int, log: Log
) -> Blocks:
    """Without a side, the largest that leaves the worth of WANTED_BLOCKS equal blocks."""
    across_m = diagonal(xy_m)
    sides = [side_m] if side_m else [s for s in _SIDES_M if s < across_m] or _SIDES_M[-1:]
    worth: dict[float, float] = {}
    for side in sides:
        log.checkpoint()
        worth[side] = effective_count(np.bincount(squares(xy_m, side), buildings))
        if worth[side] >= WANTED_BLOCKS:
            break
    enough = min(WANTED_BLOCKS, 0.999 * max(worth.values()))
    side = next(side for side in worth if worth[side] >= enough)
    index = squares(xy_m, side)
    count = int(index.max()) + 1
    draws = np.random.default_rng(_SEED).multinomial(count, np.full(count, 1 / count), resamples)
    return Blocks(index, side, draws.astype(np.float32))


def squares(xy_m: Floats, side_m: float) -> Integers:
    """A number from 0 for each occupied square, whatever the order of the rows."""
    column, row = np.floor(xy_m / side_m).astype(np.int64).T
    return pd.factorize(column * 2**32 + row, sort=True)[0]


def effective_count(sizes: Floats) -> float:
    """How many equal blocks would give a mean as steady as these unequal ones (Kish)."""
    return float(sizes.sum() ** 2 / (sizes**2).sum()) if sizes.any() else 0.0


def half_width(blocks: float) -> float:
    """Of an interval, in standard errors that were estimated from so many blocks."""
    if blocks < FEWEST_BLOCKS - 1e-9:
        return np.nan
    return float(stdtrit(blocks - 1, (1 + CONFIDENCE) / 2))
