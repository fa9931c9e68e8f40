"""The kriging equations of one set of stations, solved directly.

Products go through scipy's BLAS alone: numpy may bring its own, and two thread pools that take
turns slow each other down.
"""

from __future__ import annotations

from functools import cached_property
from typing import Callable

import numpy as np
from scipy.linalg import LinAlgError, blas, cholesky, lapack

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.spatial.covariance import CORRELATIONS, Covariance
from siteamp_qgis.science.spatial.far_field import LEAST_PLACES, Accuracy, Expansion
from siteamp_qgis.science.spatial.gridder import blocks

FINE = Accuracy(degree=11, tolerance=1e-7)
COARSE = Accuracy(degree=8, tolerance=1e-4)
_LEAST_PIVOT_RATIO = 1e-6
# Beyond this, rounding in the inverse matrix itself would show in the variance.
_LARGEST_LEVERAGE = 1e3


class KrigingSystem:
    """`columns` (stations, columns) are kriged together, each as if its mean were 0.

    With K the stations' covariance and k a place's covariance with them, `weights` is
    K⁻¹ columns, and `gram` is columnsᵀ K⁻¹ columns.
    """

    def __init__(
        self,
        covariance: Covariance,
        xy: Floats,
        error_sd: Floats,
        columns: Floats,
        accuracy: Accuracy,
        log: Log,
    ) -> None:
        self._covariance, self._xy, self._accuracy = covariance, xy, accuracy
        lower = _cholesky(covariance, xy, error_sd)
        log.checkpoint()
        self._whiten = lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
        log.checkpoint()
        self._white_columns = blas.dtrmm(1.0, self._whiten, columns, lower=True)
        self.weights = blas.dtrmm(1.0, self._whiten, self._white_columns, lower=True, trans_a=True)
        self.gram = blas.dgemm(1.0, self._white_columns, self._white_columns, trans_a=True)

    def at(self, xy: Floats, log: Log) -> Floats:
        """For each place, kᵀ K⁻¹ columns and then the variance explained, kᵀ K⁻¹ k."""
        result = np.zeros((len(xy), self.weights.shape[1] + 1))
        if not self._covariance.partial_sill:
            return result
        # Making the expansion costs about as much as kriging a place for every second station.
        least = (
            LEAST_PLACES if "_expansion" in vars(self) else max(LEAST_PLACES, len(self._xy) // 2)
        )
        if len(xy) >= least and np.isfinite(xy).all() and self._expansion:
            return self._expansion.evaluate(self._covariance.in_ranges(xy), log)
        for block in blocks(len(xy), len(self._xy), log):
            white = self._whitened(xy[block])
            result[block, :-1] = blas.dgemm(1.0, white, self._white_columns, trans_a=True)
            result[block, -1] = np.einsum("ij,ij->j", white, white)
        return result

    def reduced_to_at(self) -> Callable[[Floats, Log], Floats]:
        """`at` for finite places, in half the memory."""
        expansion, covariance = self._expansion, self._covariance
        if expansion is None:
            return self.at
        return lambda xy, log: expansion.evaluate(covariance.in_ranges(xy), log)

    def error_covariance(self, xy: Floats, log: Log) -> Floats:
        """Between these places, of the smooth field with a known mean."""
        white = np.empty((len(self._xy), len(xy)), order="F")
        for block in blocks(len(xy), len(self._xy), log):
            white[:, block] = self._whitened(xy[block])
        matrix = self._covariance.between(xy, xy)
        for block in blocks(len(xy), len(self._xy), log):
            matrix[block] -= blas.dgemm(1.0, white, white[:, block], trans_a=True).T
        return matrix

    def precision_among(self, members: Integers) -> Floats:
        """These stations' rows and columns of K⁻¹."""
        white = self._whiten[:, members]
        return blas.dgemm(1.0, white, white, trans_a=True)

    def _whitened(self, xy: Floats) -> Floats:
        """(stations, places)"""
        covariances = self._covariance.between(xy, self._xy).T
        return blas.dtrmm(1.0, self._whiten, covariances, lower=True, overwrite_b=True)

    @cached_property
    def _expansion(self) -> Expansion | None:
        sill = self._covariance.partial_sill
        leverage = np.sqrt(sill * np.einsum("ij,ij->j", self._whiten, self._whiten))
        if leverage.max() > _LARGEST_LEVERAGE:
            return None
        quadratic = lapack.dlauum(self._whiten * sill, lower=True, overwrite_c=True)[0]
        return Expansion(
            CORRELATIONS[self._covariance.model],
            self._accuracy,
            self._covariance.in_ranges(self._xy),
            leverage,
            sill * self.weights,
            quadratic,
        )


def _cholesky(covariance: Covariance, xy: Floats, error_sd: Floats) -> Floats:
    matrix = covariance.among(xy, error_sd)
    spreads = np.sqrt(np.diag(matrix))
    try:
        lower = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        if (np.diag(lower) / spreads).min() < _LEAST_PIVOT_RATIO:
            raise LinAlgError
    except LinAlgError as error:
        raise SiteAmpError(
            tr(
                "With this covariance ({covariance}) neighbouring stations cannot differ, and "
                "kriging has no solution. Give a larger nugget or a shorter range.",
                covariance=covariance,
            )
        ) from error
    return lower
