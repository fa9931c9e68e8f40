"""Moment and corner frequency from a source spectrum (Hayakawa 2015, equation 2-2)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Floats

HIGHEST_FITTED_HZ = 10.0
"""Above this the high cut, which the model lacks, would lower the corner. SiteAmp's own limit."""

_RADIATION, _FREE_SURFACE = 0.63, 2.0
_REFERENCE_DISTANCE_M = 1000.0
_LEAST_FREQUENCIES = 4
_CORNERS_HZ = np.geomspace(0.003, 100, 1500)
_LEAST_ERROR_LOG10 = 0.02


@dataclass(frozen=True)
class SourceMedium:
    """The reference's defaults are the thesis's; the source's are usual for the upper crust."""

    source_vs_km_s: float
    source_density_t_m3: float
    reference_vs_km_s: float
    reference_density_t_m3: float

    def level_per_moment(self) -> float:
        """The flat displacement spectrum at 1 km, in m s, of 1 N m."""
        density, vs = 1000 * self.source_density_t_m3, 1000 * self.source_vs_km_s
        impedance_ratio = (
            density * vs / (1e6 * self.reference_density_t_m3 * self.reference_vs_km_s)
        )
        spread = 4 * math.pi * density * vs**3 * _REFERENCE_DISTANCE_M
        return _RADIATION * _FREE_SURFACE * math.sqrt(impedance_ratio) / spread


@dataclass(frozen=True)
class OmegaSquare:
    """NaN for what the band does not show."""

    level_log10: float = math.nan
    corner_hz: float = math.nan
    misfit_log10: float = math.nan
    flag: str = "ok"


def fit_omega_square(
    frequency_hz: Floats, acceleration_log10: Floats, error: Floats
) -> OmegaSquare:
    is_used = ~np.isnan(acceleration_log10) & (frequency_hz <= HIGHEST_FITTED_HZ)
    if is_used.sum() < _LEAST_FREQUENCIES:
        return OmegaSquare(flag="few_frequencies")
    hz = frequency_hz[is_used]
    displacement = acceleration_log10[is_used] - 2 * np.log10(2 * np.pi * hz)
    # By width on a log axis too, so that evenly spaced frequencies do not favour the high end.
    weight = np.gradient(np.log(hz)) / np.fmax(error[is_used], _LEAST_ERROR_LOG10) ** 2
    weight /= weight.sum()
    levels = displacement + np.log10(1 + (hz / _CORNERS_HZ[:, None]) ** 2)
    level = levels @ weight
    misfit = np.sqrt((levels - level[:, None]) ** 2 @ weight)
    best = int(np.argmin(misfit))
    if _CORNERS_HZ[best] < hz[0]:
        return OmegaSquare(misfit_log10=misfit[best], flag="corner_below_band")
    if _CORNERS_HZ[best] > hz[-1]:
        return OmegaSquare(level[best], math.nan, misfit[best], "corner_above_band")
    return OmegaSquare(level[best], _CORNERS_HZ[best], misfit[best])


def moment_magnitude(moment_nm: Floats) -> Floats:
    return (np.log10(moment_nm) - 9.1) / 1.5
