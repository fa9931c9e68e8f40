"""The ordered probit, P(grade >= k) = Phi(slope x - cut k), by maximum likelihood on counts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from siteamp_qgis.base.arrays import Floats

_MOST_STEPS = 60
_LEAST_CHANCE = 1e-300


class Probit(NamedTuple):
    slope: float
    cuts: Floats
    """An empty grade shares the next one's cut; one beyond the data has an infinite cut."""

    def exceedance(self, x: Floats) -> Floats:
        return ndtr(self.slope * x[:, None] - self.cuts)

    def log_chances(self, x: Floats) -> Floats:
        """(n, grades)"""
        return np.log(_chances(self.cuts - self.slope * x[:, None]))


def flat_probit(counts: Floats) -> Probit:
    """The fit in which x has no effect."""
    below = np.cumsum(counts.sum(axis=0))
    return Probit(0.0, ndtri(below[:-1] / below[-1]))


def fit_probit(x: Floats, counts: Floats, start: Probit | None = None) -> Probit | None:
    """`counts` is (n, grades). None if the likelihood has no maximum."""
    x, counts = x[counts.any(axis=1)], counts[counts.any(axis=1)]
    present = np.flatnonzero(counts.any(axis=0))
    if len(present) < 2 or _is_separated(x, counts[:, present]):
        return None
    first = start or flat_probit(counts)
    found = _newton(x, counts[:, present], np.append(first.cuts[present[1:] - 1], first.slope))
    if found is None:
        return None
    cuts = np.concatenate([[-np.inf], found[:-1], [np.inf]])
    return Probit(float(found[-1]), cuts[np.searchsorted(present, np.arange(1, counts.shape[1]))])


def _is_separated(x: Floats, counts: Floats) -> bool:
    """Whether x sorts the grades perfectly, either way round."""
    held = np.where(counts > 0, x[:, None], np.nan)
    least, most = np.nanmin(held, axis=0), np.nanmax(held, axis=0)
    return bool((most[:-1] <= least[1:]).all() or (least[:-1] >= most[1:]).all())


def _chances(z: Floats) -> Floats:
    """Each grade's chance, taken from the nearer tail so that small ones keep their digits."""
    edges = np.empty((len(z), z.shape[1] + 2))
    edges[:, 0], edges[:, 1:-1], edges[:, -1] = -np.inf, z, np.inf
    below, above = ndtr(edges), ndtr(-edges)
    chances = np.where(
        edges[:, :-1] > 0, above[:, :-1] - above[:, 1:], below[:, 1:] - below[:, :-1]
    )
    return np.maximum(chances, _LEAST_CHANCE)


def _newton(x: Floats, counts: Floats, parameters: Floats) -> Floats | None:
    """The parameters are the cuts and then the slope. The log-likelihood is concave in them."""

    def evaluate(trial: Floats) -> tuple[float, Floats, Floats]:
        z = trial[:-1] - trial[-1] * x[:, None]
        chances = _chances(z)
        return float((counts * np.log(chances)).sum()), z, chances

    likelihood, z, chances = evaluate(parameters)
    for _ in range(_MOST_STEPS):
        gradient, information = _derivatives(x, counts, z, chances)
        try:
            step = np.linalg.solve(information, gradient)
        except np.linalg.LinAlgError:
            return None
        if abs(gradient @ step) < 1e-10 * (1 + abs(likelihood)):
            return parameters + step
        for _ in range(30):
            trial = evaluate(parameters + step)
            if trial[0] >= likelihood:
                break
            step /= 2
        else:
            return None
        parameters, (likelihood, z, chances) = parameters + step, trial
    return None


def _derivatives(x: Floats, counts: Floats, z: Floats, chances: Floats) -> tuple[Floats, Floats]:
    density = np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)
    # Each cut is the top of one grade and the bottom of the next.
    as_top, as_bottom = density / chances[:, :-1], density / chances[:, 1:]
    score = counts[:, :-1] * as_top - counts[:, 1:] * as_bottom
    own = z * score + counts[:, :-1] * as_top**2 + counts[:, 1:] * as_bottom**2
    shared = -counts[:, 1:-1] * as_bottom[:, :-1] * as_top[:, 1:]
    row_sums = own.copy()
    row_sums[:, :-1] += shared
    row_sums[:, 1:] += shared
    information = np.diag(np.append(own.sum(axis=0), x**2 @ row_sums.sum(axis=1)))
    inner = np.arange(shared.shape[1])
    information[inner, inner + 1] = information[inner + 1, inner] = shared.sum(axis=0)
    information[-1, :-1] = information[:-1, -1] = -x @ row_sums
    return np.append(score.sum(axis=0), -x @ score.sum(axis=1)), information
