"""Kriging with a given covariance: ordinary, or with external drift."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, blas, cholesky, lapack

from siteamp_qgis.arrays import Floats, Integers
from siteamp_qgis.errors import SiteAmpError
from siteamp_qgis.log import Log
from siteamp_qgis.spatial.covariance import Covariance
from siteamp_qgis.spatial.drift import Drift
from siteamp_qgis.spatial.gridder import Estimate, Sample, blocks, hold_out_errors

_LEAST_PIVOT_RATIO = 1e-6


class KrigedSurface:
    """`sigma_scale` widens sigma for a variance that was itself estimated from few stations."""

    def __init__(
        self, sample: Sample, covariance: Covariance, drift: Drift, sigma_scale: float = 1.0
    ) -> None:
        self.title = "Kriging" + (" with covariates" if sample.covariates.size else "")
        self.sample, self.covariance, self.drift = sample, covariance, drift
        self.sigma_scale = sigma_scale
        # Values that the drift explains exactly have no variance, but still need weights.
        self._solved = covariance if covariance.variance else replace(covariance, nugget=1e-30)
        self._whiten = self._inverse_cholesky()
        self._drift_matrix = drift.matrix(sample.covariates)
        self._white_drift = self._whiten @ self._drift_matrix
        self._information = self._white_drift.T @ self._white_drift
        self._trend_covariance = np.linalg.inv(self._information)
        self._offset = float(np.median(sample.values)) if drift.has_mean else 0.0
        white_values = self._whiten @ (sample.values - self._offset)
        self._trend = self._trend_covariance @ (self._white_drift.T @ white_values)
        self._white_residuals = white_values - self._white_drift @ self._trend

    @property
    def mean(self) -> float:
        """The drift's constant: with covariates, in the middle of their range."""
        return self._offset + float(self._trend[:1].sum())

    @property
    def residuals(self) -> Floats:
        """The stations' values less the drift."""
        return self.sample.values - self._offset - self._drift_matrix @ self._trend

    def predict(self, xy: Floats, covariates: Floats, log: Log) -> Estimate:
        mean, variance = np.empty(len(xy)), np.empty(len(xy))
        solved = np.asfortranarray(np.column_stack([self._white_residuals, self._white_drift]))
        for block in blocks(len(xy), len(self.sample), log):
            white = self._whitened(xy[block])
            products = blas.dgemm(1.0, white, solved, trans_a=True)
            drift = self.drift.matrix(covariates[block])
            unmatched = np.subtract(drift, products[:, 1:])
            # Where a covariate is held at the stations' range, what that withholds is doubt.
            withheld = (self.drift.matrix(covariates[block], hold=False) - drift) @ self._trend
            mean[block] = self._offset + drift @ self._trend + products[:, 0]
            variance[block] = (
                self._solved.variance
                - np.einsum("ij,ij->j", white, white)
                + np.einsum("ij,jk,ik->i", unmatched, self._trend_covariance, unmatched)
                + withheld**2
            )
        return Estimate(mean, self.sigma_scale * np.sqrt(np.maximum(variance, 0)))

    def error_covariance(self, xy: Floats, covariates: Floats) -> Floats:
        """Between the errors of the smooth field at these places, so without the nugget."""
        white: Any = self._whitened(xy)
        unmatched = np.subtract(self.drift.matrix(covariates), white.T @ self._white_drift)
        matrix = np.subtract(self._solved.between(xy, xy), white.T @ white)
        return np.add(matrix, unmatched @ self._trend_covariance @ unmatched.T)

    def hold_out(self, groups: Integers) -> Estimate:
        # A very wide prior on the drift keeps the system solvable when a class is left out whole.
        scale = self._solved.variance + float(np.max(self.sample.error_sd**2))
        prior = np.eye(len(self._trend)) * 1e-9 / scale
        weighted_drift = self._whiten.T @ self._white_drift
        through_trend = weighted_drift @ np.linalg.inv(self._information + prior)

        def precision_among(members: Integers) -> Floats:
            white = self._whiten[:, members]
            return np.subtract(white.T @ white, through_trend[members] @ weighted_drift[members].T)

        weights = self._whiten.T @ self._white_residuals
        errors, sigma = hold_out_errors(precision_among, weights, groups)
        is_known = sigma**2 < 1e6 * scale
        return Estimate(
            np.where(is_known, self.sample.values - errors, np.nan),
            np.where(is_known, self.sigma_scale * sigma, np.nan),
        )

    def settings(self) -> dict[str, Any]:
        return {**asdict(self.covariance), "sigma_scale": self.sigma_scale}

    def _whitened(self, xy: Floats) -> Floats:
        """(stations, points)"""
        covariances = self._solved.between(xy, self.sample.xy).T
        return blas.dtrmm(1.0, self._whiten, covariances, lower=True, overwrite_b=True)

    def _inverse_cholesky(self) -> Floats:
        matrix = self._solved.among(self.sample.xy, self.sample.error_sd)
        spreads = np.sqrt(np.diag(matrix))
        try:
            lower = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
            if (np.diag(lower) / spreads).min() < _LEAST_PIVOT_RATIO:
                raise LinAlgError
        except LinAlgError as error:
            raise SiteAmpError(
                f"With this covariance ({self.covariance}) neighbouring stations cannot differ, "
                "and kriging has no solution. Give a larger nugget or a shorter range."
            ) from error
        return lapack.dtrtri(lower, lower=True, overwrite_c=True)[0]
