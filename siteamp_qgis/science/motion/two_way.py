"""Weighted least squares for one term for each earthquake plus one for each station."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from siteamp_qgis.base.arrays import Floats, Integers


class TwoWay:
    """The normal equations of a connected network, numbered without gaps.

    Each kind's own block is diagonal, so the more numerous kind is eliminated and only the other's
    Schur complement is inverted. That gives exact variances, which iterative solvers do not.
    """

    def __init__(self, event: Integers, station: Integers, weight: Floats) -> None:
        self._is_swapped = event.max() < station.max()
        self._many, self._few = (station, event) if self._is_swapped else (event, station)
        self._event, self._station, self._weight = event, station, weight
        links = sparse.csr_matrix((weight, (self._many, self._few)))
        self._totals = np.bincount(self._many, weight)
        self._shares = sparse.diags(1 / self._totals) @ links
        few_totals = np.bincount(self._few, weight)
        laplacian = np.diag(few_totals) - (links.T @ self._shares).toarray()
        # A constant can move between the two kinds. Adding one to every element fixes it.
        factor = linalg.cho_factor(laplacian + few_totals.mean() / len(few_totals))
        self._inverse = linalg.cho_solve(factor, np.eye(len(few_totals)))
        self._cross = self._shares @ self._inverse
        self._many_variance = (
            1 / self._totals + np.asarray(self._shares.multiply(self._cross).sum(axis=1)).ravel()
        )

    def terms(self, values: Floats, anchor: Floats) -> tuple[Floats, Floats]:
        """Of earthquakes and stations, such that the `anchor`-weighted sum of the latter is 0."""
        weighted = self._weight * values
        events, stations = self._solve(
            np.bincount(self._event, weighted), np.bincount(self._station, weighted)
        )
        shift = anchor @ stations
        return events + shift, stations - shift

    def variances(self, anchor: Floats) -> tuple[Floats, Floats]:
        """Of those terms, for values of unit variance. The anchor's weights sum to 1."""
        events, stations = self._ordered(self._many_variance, np.diag(self._inverse))
        with_events, with_stations = self._solve(np.zeros(len(events)), anchor)
        own = anchor @ with_stations
        return events + 2 * with_events + own, np.maximum(stations - 2 * with_stations + own, 0)

    def leverages(self) -> Floats:
        return self._weight * (
            self._many_variance[self._many]
            + np.diag(self._inverse)[self._few]
            - 2 * self._cross[self._many, self._few]
        )

    def _solve(self, by_event: Floats, by_station: Floats) -> tuple[Floats, Floats]:
        by_many, by_few = self._ordered(by_event, by_station)
        few = self._inverse @ (by_few - self._shares.T @ by_many)
        return self._ordered(by_many / self._totals - self._shares @ few, few)

    def _ordered(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """(earthquakes, stations) to (many, few), or back."""
        return (second, first) if self._is_swapped else (first, second)
