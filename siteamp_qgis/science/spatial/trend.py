"""A known trend, with the stations' departures from it kriged."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.language import translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.spatial.gridder import Estimate, Sample
from siteamp_qgis.science.spatial.kriging import KrigedSurface


class TrendedSurface:
    """Far from the stations it is the trend, shifted by the departures' mean if that is fitted.

    `sigma_at` is the least sigma there: stations on one kind of ground do not show how far off the
    trend is on another.
    """

    title = translatable("Kriging around a trend")

    def __init__(
        self,
        sample: Sample,
        departures: KrigedSurface,
        trend_at: Callable[[Floats], Floats],
        sigma_at: Callable[[Floats], Floats],
    ) -> None:
        self.sample, self._departures = sample, departures
        self._trend_at, self._sigma_at = trend_at, sigma_at

    def predict(self, xy: Floats, covariates: Floats, log: Log) -> Estimate:
        mean, sigma = self._departures.predict(xy, covariates, log)
        covariance = self._departures.covariance
        unexplained = np.ones(len(xy))
        if covariance.partial_sill:
            smooth_variance = (sigma / self._departures.sigma_scale) ** 2 - covariance.nugget
            unexplained = np.clip(smooth_variance / covariance.partial_sill, 0, 1)
        least_sigma = np.sqrt(unexplained) * self._sigma_at(xy)
        return Estimate(mean + self._trend_at(xy), np.fmax(sigma, least_sigma))

    def hold_out(self, groups: Integers) -> Estimate:
        mean, sigma = self._departures.hold_out(groups)
        return Estimate(mean + self.sample.values - self._departures.sample.values, sigma)

    def settings(self) -> dict[str, Any]:
        return {**self._departures.settings(), "offset": self._departures.mean}
