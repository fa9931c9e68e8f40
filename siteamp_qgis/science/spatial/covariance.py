"""Covariance as a function of separation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy.spatial.distance import cdist

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr, translatable

# The root of (1 + x) exp(-x) = exp(-3).
_MATERN_SCALE = 4.749031


def _exponential(lag: Floats) -> Floats:
    """In place, as fresh memory for each block costs more than the arithmetic."""
    lag *= -3
    return np.exp(lag, out=lag)


def _spherical(lag: Floats) -> Floats:
    lag = np.minimum(lag, 1)
    return 1 - lag * (1.5 - 0.5 * lag * lag)


# Of the distance over the practical range, where 5% of the correlation is left (spherical: none).
CORRELATIONS: dict[str, Callable[[Floats], Floats]] = {
    "exponential": _exponential,
    "spherical": _spherical,
    "matern32": lambda lag: (1 + _MATERN_SCALE * lag) * np.exp(-_MATERN_SCALE * lag),
    "gaussian": lambda lag: np.exp(-3 * lag * lag),
}
_TITLES = {
    "exponential": translatable("exponential"),
    "spherical": translatable("spherical"),
    "matern32": translatable("Matérn 3/2"),
    "gaussian": translatable("Gaussian"),
}


@dataclass(frozen=True)
class Covariance:
    """`range_m` is along the azimuth (clockwise from grid north); across it, range over ratio."""

    model: str
    partial_sill: float
    range_m: float
    nugget: float
    anisotropy_ratio: float = 1.0
    azimuth_deg: float = 0.0

    @property
    def variance(self) -> float:
        return self.partial_sill + self.nugget

    def between(self, first_xy: Floats, second_xy: Floats) -> Floats:
        """Of the smooth field: the nugget belongs to a measurement, not to a place."""
        lags = cdist(self.in_ranges(first_xy), self.in_ranges(second_xy))
        covariances = CORRELATIONS[self.model](lags)
        covariances *= self.partial_sill
        return covariances

    def among(self, xy: Floats, error_sd: Floats) -> Floats:
        """Of the measurements at these stations."""
        matrix = self.between(xy, xy)
        matrix[np.diag_indices_from(matrix)] += self.nugget + error_sd**2
        return matrix

    def semivariance(self, distance_m: Floats) -> Floats:
        """Along the azimuth."""
        return self.variance - self.partial_sill * CORRELATIONS[self.model](
            distance_m / self.range_m
        )

    def distances_m(self, xy: Floats) -> Floats:
        """Between stations, stretched so that the covariance is the same in every direction."""
        return cdist(self.in_ranges(xy), self.in_ranges(xy)) * self.range_m

    def __str__(self) -> str:
        if not self.partial_sill:
            return tr("pure nugget of {nugget:.3g}", nugget=self.nugget)
        values = {**vars(self), "model": tr(_TITLES[self.model])}
        if self.anisotropy_ratio > 1:
            return tr(
                "{model}, range {range_m:,.0f} m, partial sill {partial_sill:.3g}, nugget "
                "{nugget:.3g}, anisotropy {anisotropy_ratio:.2f} along {azimuth_deg:.0f}°",
                **values,
            )
        return tr(
            "{model}, range {range_m:,.0f} m, partial sill {partial_sill:.3g}, nugget {nugget:.3g}",
            **values,
        )

    def in_ranges(self, xy: Floats) -> Floats:
        """Positions on axes along which the correlation is that of the plain distance."""
        azimuth = math.radians(self.azimuth_deg)
        sine, cosine, ratio = math.sin(azimuth), math.cos(azimuth), self.anisotropy_ratio
        axes = np.array([[sine, cosine * ratio], [cosine, -sine * ratio]]) / self.range_m
        return np.column_stack([xy[:, 0] * east + xy[:, 1] * north for east, north in axes.T])
