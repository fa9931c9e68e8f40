"""Covariance parameters by restricted maximum likelihood."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.spatial import cKDTree

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.grid import diagonal
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.spatial.covariance import Covariance
from siteamp_qgis.science.spatial.drift import row_space
from siteamp_qgis.science.spatial.gridder import Sample
from siteamp_qgis.science.spatial.layout import compact_clusters

# Larger surveys are fitted as independent clusters, so that the time grows linearly.
_CLUSTER_STATIONS = 600
# Beyond this many, some clusters stand for the rest, and the time stops growing.
_MOST_STATIONS = 5000
_SAMPLED_CLUSTERS, _SAMPLED_CLUSTER_STATIONS, _WIDE_CLUSTERS = 24, 200, 3
_SINGULAR_DEVIANCE = 1e12
_MAX_ANISOTROPY = 10.0


@dataclass(frozen=True)
class RemlFit:
    covariance: Covariance
    aic: float


class Reml:
    def __init__(self, sample: Sample, drift_matrix: Floats, log: Log) -> None:
        self._sample, self._log = sample, log
        trend = np.linalg.lstsq(drift_matrix, sample.values, rcond=None)[0]
        residuals = sample.values - drift_matrix @ trend
        self.residual_variance = float(residuals @ residuals) / (len(sample) - len(trend))
        self._span_m = diagonal(sample.xy)
        self._shortest_m = self._span_m / 1000
        self._shortest_start_m = self._span_m / 100
        if len(sample) <= _MOST_STATIONS:
            self._clusters = compact_clusters(sample.xy, _CLUSTER_STATIONS)
        else:
            self._clusters = _sampled_clusters(sample.xy)
            drift_matrix = drift_matrix @ row_space(drift_matrix[np.concatenate(self._clusters)])
            # A nation's survey can resolve ranges that are a tiny part of its width.
            spacing_m = float(np.median(cKDTree(sample.xy).query(sample.xy, [2])[0]))
            self._shortest_m = min(self._shortest_m, spacing_m / 2)
            self._shortest_start_m = min(self._shortest_start_m, 5 * spacing_m)
        self._columns = np.column_stack([drift_matrix, residuals])
        self.degrees_of_freedom = sum(map(len, self._clusters)) - drift_matrix.shape[1]

    def deviance(self, covariance: Covariance) -> float:
        """Minus twice the restricted log likelihood, less a constant."""
        return sum(self._terms(covariance))

    def scaled(self, shape: Covariance) -> Covariance:
        """The sill and nugget that fit best in their given proportion."""
        if not self._sample.error_sd.any():
            return _times(shape, self._terms(shape)[1] / self.degrees_of_freedom)
        best = minimize_scalar(
            lambda log_factor: self.deviance(_times(shape, math.exp(log_factor))),
            bounds=(-12, 7),
            method="bounded",
        )
        return _times(shape, math.exp(best.x))

    def widened(self, covariance: Covariance) -> Covariance:
        """The sill and nugget raised by one standard error, along the likelihood.

        Where the stations' own errors can explain all their scatter, the best fit is no variance
        at all, which would make the map look certain.
        """
        target = self.deviance(covariance) + 1

        def excess(log_factor: float) -> float:
            return self.deviance(_times(covariance, math.exp(log_factor))) - target

        if excess(30) <= 0:
            return covariance
        return _times(covariance, math.exp(brentq(excess, 0, 30, xtol=1e-4)))

    def fit(self, given: Covariance, free: tuple[str, ...], anisotropy: bool = False) -> RemlFit:
        """Vary the named fields of `given`, and its anisotropy if asked."""
        variance, span_m = max(self.residual_variance, 1e-30), self._span_m
        limits = {
            "partial_sill": (1e-6 * variance, 1e3 * variance),
            "nugget": (1e-6 * variance, 10 * variance),
            "range_m": (self._shortest_m, span_m * 5),
        }
        bounds = [tuple(np.log(limits[name])) for name in free]
        bounds += [(-math.log(_MAX_ANISOTROPY), math.log(_MAX_ANISOTROPY))] * (2 * anisotropy)
        if not bounds:
            return RemlFit(given, self.deviance(given))

        def unpack(vector: Floats) -> Covariance:
            fields = dict(zip(free, np.exp(vector).tolist()))
            if anisotropy:
                # The log ratio as a vector at twice the azimuth, which is smooth through isotropy.
                north, east = vector[-2:]
                fields["anisotropy_ratio"] = min(math.exp(math.hypot(north, east)), _MAX_ANISOTROPY)
                fields["azimuth_deg"] = math.degrees(math.atan2(east, north)) / 2 % 180
            return replace(given, model=given.model, **fields)

        def objective(vector: Floats) -> float:
            return self.deviance(unpack(vector))

        starts = [given] if anisotropy else self._starts(given, free, variance, span_m)
        directions = [(0.5, 0), (-0.5, 0), (0, 0.5), (0, -0.5)] if anisotropy else [()]
        vectors = {
            (*(math.log(np.clip(getattr(start, name), *limits[name])) for name in free), *direction)
            for start, direction in itertools.product(starts, directions)
        }
        best = minimize(
            objective,
            min(map(np.array, sorted(vectors)), key=objective),
            method="L-BFGS-B",
            bounds=bounds,
            options={"eps": 1e-6, "ftol": 1e-10, "gtol": 1e-3, "maxiter": 60},
        )
        return RemlFit(unpack(best.x), float(best.fun) + 2 * len(bounds))

    def _starts(
        self, given: Covariance, free: tuple[str, ...], variance: float, span_m: float
    ) -> list[Covariance]:
        """A coarse search, since the likelihood can have several maxima."""
        ranges_m = (
            np.geomspace(self._shortest_start_m, 1.5 * span_m, 6)
            if "range_m" in free
            else [given.range_m]
        )
        starts = []
        for range_m, share in itertools.product(ranges_m, (0.03, 0.3, 0.7)):
            shape = replace(
                given, range_m=range_m, partial_sill=variance * (1 - share), nugget=variance * share
            )
            starts.append(shape if self._sample.error_sd.any() else self.scaled(shape))
        return starts

    def _terms(self, covariance: Covariance) -> tuple[float, float]:
        """The log determinants, and the weighted sum of squared residuals."""
        log_determinant, gram = 0.0, np.zeros((self._columns.shape[1],) * 2)
        for cluster in self._clusters:
            self._log.checkpoint()
            try:
                whitened, pivots = self._whitened(covariance, cluster)
            except LinAlgError:
                return _SINGULAR_DEVIANCE, self.degrees_of_freedom
            log_determinant += 2 * float(np.log(pivots).sum())
            gram += np.einsum("ij,ik->jk", whitened, whitened)
        information, projected = gram[:-1, :-1], gram[:-1, -1]
        squares = gram[-1, -1] - projected @ np.linalg.solve(information, projected)
        return log_determinant + float(np.linalg.slogdet(information)[1]), float(squares)

    def _whitened(self, covariance: Covariance, cluster: Integers) -> tuple[Floats, Floats]:
        """The cluster's columns, and the diagonal of its Cholesky factor."""
        columns, error_sd = self._columns[cluster], self._sample.error_sd[cluster]
        if covariance.nugget and not covariance.partial_sill:
            pivots = np.sqrt(covariance.nugget + error_sd**2)
            return columns / pivots[:, None], pivots
        matrix = covariance.among(self._sample.xy[cluster], error_sd)
        lower = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        return solve_triangular(lower, columns, lower=True, check_finite=False), np.diag(lower)


def _sampled_clusters(xy: Floats) -> list[Integers]:
    """Compact clusters from all over, and a few thin ones of the rest for long distances."""
    clusters = compact_clusters(xy, _SAMPLED_CLUSTER_STATIONS)
    chosen = ((np.arange(_SAMPLED_CLUSTERS) + 0.5) * len(clusters) / _SAMPLED_CLUSTERS).astype(int)
    rest = np.concatenate([each for index, each in enumerate(clusters) if index not in chosen])
    thinned = rest[:: math.ceil(len(rest) / (_WIDE_CLUSTERS * _SAMPLED_CLUSTER_STATIONS))]
    return [clusters[index] for index in chosen] + np.array_split(thinned, _WIDE_CLUSTERS)


def _times(covariance: Covariance, factor: float) -> Covariance:
    return replace(
        covariance, partial_sill=covariance.partial_sill * factor, nugget=covariance.nugget * factor
    )
