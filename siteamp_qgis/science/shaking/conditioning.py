"""Shaking between stations: a trend, the kriged remainder, and each station's own record."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.shaking.trend import USUAL_RANGE_M, Trend
from siteamp_qgis.science.spatial.covariance import CORRELATIONS
from siteamp_qgis.science.spatial.drift import Covariate
from siteamp_qgis.science.spatial.gridder import Estimate, Sample
from siteamp_qgis.science.spatial.kriging_fit import LEAST_STATIONS_TO_FIT, Kriging, fit_kriging

LONGEST_PULL_M = 1000.0
_STATIONS_TO_FIT_THE_RANGE = 30
_RECORD_SIGMA_LOG10 = 0.025


class ConditionedShaking:
    """A Surface whose covariates are the trend's columns.

    The published trend is taken off, and kriging with external drift corrects those of its slopes
    that the stations can. Beyond the stations the correction stops and the published shape goes on.
    Sigma shrinks at the `is_exact` stations: those whose place and value are not rounded.
    """

    def __init__(
        self, title: str, sample: Sample, trend: Trend, is_exact: Booleans | bool, log: Log
    ) -> None:
        self.title, self.sample, self.trend = title, sample, trend
        self._is_exact = np.broadcast_to(is_exact, len(sample))
        self.corrected = trend.correctable(sample.xy, sample.covariates)
        self._expected = sample.covariates @ trend.slopes
        remainder = replace(
            sample,
            values=sample.values - self._expected,
            covariates=sample.covariates[:, self.corrected],
        )
        self.kriged = fit_kriging(self._kriging(remainder, log), remainder, log)

        self._stations = cKDTree(sample.xy)
        spacing_m = float(np.median(self._stations.query(sample.xy, [2])[0]))
        self._pull_m = min(LONGEST_PULL_M, spacing_m / 2)
        misfits = sample.values - self.smooth(sample.xy, sample.covariates, log).mean
        self._pulls = spsolve(self._nearness(sample.xy).tocsc(), misfits)
        self.slopes = trend.slopes + self._slope_corrections(log)

    def smooth(self, xy: Floats, covariates: Floats, log: Log) -> Estimate:
        """Without the pull to each record."""
        known = self.sample.covariates
        held = np.clip(covariates, known.min(axis=0), known.max(axis=0))
        mean, sigma = self.kriged.predict(xy, held[:, self.corrected], log)
        doubt = np.linalg.norm((covariates - held) * self.trend.doubts, axis=1)
        return Estimate(mean + covariates @ self.trend.slopes, np.hypot(sigma, doubt))

    def predict(self, xy: Floats, covariates: Floats, log: Log) -> Estimate:
        """Passes through the records: the nugget is taken as ground that changes within a pull."""
        mean, sigma = self.smooth(xy, covariates, log)
        if not len(xy):
            return Estimate(mean, sigma)
        nearness = self._nearness(xy)
        if self._is_exact.any():
            shared = nearness[:, self._is_exact].max(axis=1).toarray().ravel() ** 2
            least = np.minimum(_RECORD_SIGMA_LOG10 * self.trend.per_log10, sigma)
            sigma = np.sqrt((1 - shared) * sigma**2 + shared * least**2)
        return Estimate(mean + nearness @ self._pulls, sigma)

    def hold_out(self, groups: Integers) -> Estimate:
        mean, sigma = self.kriged.hold_out(groups)
        return Estimate(mean + self._expected, sigma)

    def settings(self) -> dict[str, Any]:
        slopes = {term.name: float(slope) for term, slope in zip(self.trend.terms, self.slopes)}
        return {**self.kriged.settings(), "slopes": slopes, "pull_m": self._pull_m}

    def _kriging(self, remainder: Sample, log: Log) -> Kriging:
        options = Kriging(covariates=[Covariate(self.trend.terms[i].name) for i in self.corrected])
        has_source = any(term.name == "spreading" for term in self.trend.terms)
        if not has_source or len(remainder) >= _STATIONS_TO_FIT_THE_RANGE:
            return options
        if len(remainder) >= LEAST_STATIONS_TO_FIT:
            return replace(options, range_m=USUAL_RANGE_M)
        usual = self.trend.usual_covariance(float(np.var(remainder.values, ddof=1)))
        log.warn(
            tr(
                "{count} stations are too few to show how the shaking varies. The map rests on the "
                "published fall with distance and its usual scatter.",
                count=len(remainder),
            )
        )
        return replace(
            options, range_m=usual.range_m, partial_sill=usual.partial_sill, nugget=usual.nugget
        )

    def _nearness(self, xy: Floats) -> Any:
        """A sparse (places, stations) matrix of correlations."""
        pairs = cKDTree(xy).sparse_distance_matrix(
            self._stations, self._pull_m, output_type="ndarray"
        )
        correlations = CORRELATIONS["spherical"](pairs["v"] / self._pull_m)
        shape = len(xy), len(self.sample)
        return coo_matrix((correlations, (pairs["i"], pairs["j"])), shape).tocsr()

    def _slope_corrections(self, log: Log) -> Floats:
        """Read off the surface, by moving one column at a time at one place."""
        known = self.kriged.sample.covariates
        steps = np.ptp(known, axis=0)
        moved = known.min(axis=0) + np.vstack([0 * steps, np.diag(steps)])
        means = self.kriged.predict(np.tile(self.sample.xy[0], (len(moved), 1)), moved, log).mean
        corrections = np.zeros(len(self.trend.terms))
        corrections[self.corrected] = (means[1:] - means[0]) / steps
        return corrections
