"""Depth to bedrock as a power of the H/V peak frequency."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from siteamp_qgis.base.arrays import Floats


@dataclass(frozen=True)
class DepthLaw:
    """depth = at_1_hz_m f0^exponent. The quarter-wavelength rule is Vs / 4 and -1."""

    at_1_hz_m: float
    exponent: float
    sigma_log10: float = math.nan
    fitted_hz: Floats | None = None
    """The boreholes' frequencies, if it was fitted to them."""

    @staticmethod
    def fitted(f0_hz: Floats, depth_m: Floats) -> DepthLaw:
        """By least squares on the logarithms."""
        x, y = np.log10(f0_hz), np.log10(depth_m)
        slope, intercept = np.polyfit(x, y, 1)
        sigma = math.sqrt(((y - intercept - slope * x) ** 2).sum() / (len(x) - 2))
        return DepthLaw(float(10**intercept), float(slope), sigma, f0_hz)

    def depth_m(self, f0_hz: Floats) -> Floats:
        return self.at_1_hz_m * f0_hz**self.exponent

    def prediction_sigma(self, f0_hz: Floats) -> Floats:
        """Of log10 depth at a new place, widened so that 1.645 of it is the 90% interval."""
        if self.fitted_hz is None:
            return np.full(len(f0_hz), np.nan)
        x, count = np.log10(self.fitted_hz), len(self.fitted_hz)
        leverage = 1 / count + (np.log10(f0_hz) - x.mean()) ** 2 / (count * x.var())
        return self.sigma_log10 * np.sqrt(1 + leverage) * stdtrit(count - 2, 0.95) / ndtri(0.95)
