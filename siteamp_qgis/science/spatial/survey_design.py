"""Where the next measurements would lower a map's variance most."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.log import Log


def best_places(
    error_covariance: Floats, weights: Floats, noise: float, log: Log
) -> Iterator[tuple[int, float]]:
    """Each next place, and the weighted mean variance that is left once it is measured.

    A measurement's effect on the kriging variance does not depend on the value measured, so each
    choice is exact given the earlier ones. `noise` is a new measurement's variance about
    the smooth field. The matrix is overwritten.
    """
    weights = weights / weights.sum()
    is_open = np.ones(len(weights), dtype=bool)
    least_variance = 1e-12 * np.diag(error_covariance).max()
    while is_open.any():
        log.checkpoint()
        variances = np.maximum(np.diag(error_covariance) + noise, least_variance)
        gains = np.einsum("ij,ij,j->i", error_covariance, error_covariance, weights) / variances
        place = int(np.argmax(np.where(is_open, gains, -1)))
        is_open[place] = False
        link = error_covariance[place] / np.sqrt(variances[place])
        # In place: a fresh matrix for each choice would cost more than the arithmetic.
        error_covariance = blas.dger(-1.0, link, link, a=error_covariance.T, overwrite_a=True).T
        yield place, float(weights @ np.diag(error_covariance))
