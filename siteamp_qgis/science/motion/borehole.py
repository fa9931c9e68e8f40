"""Surface over borehole spectra, and their conversion to an outcrop (Hayakawa 2015, 2.2.2)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.ground.transfer import transfer_function
from siteamp_qgis.science.motion.smoothing import Smoothing

_LINES_IN_A_WINDOW, _MOST_LINES = 40, 200_000


@dataclass(frozen=True)
class BoreholeTheory:
    """By frequency, with the layer at the sensor as the half-space."""

    outcrop: Floats
    """The surface over the outcrop."""
    within: Floats
    """The sensor over the outcrop."""

    @property
    def ratio(self) -> Floats:
        return self.outcrop / self.within


def mean_ratios(ratios: Floats, stations: pd.Series) -> dict[str, Floats]:
    """Each station's geometric mean of (records, frequencies), leaving out NaN.

    Sigma and the standard error are of log10, and NaN with one earthquake.
    """
    logs = pd.DataFrame(np.log10(ratios)).groupby(stations.to_numpy(), sort=False)
    count, mean, sigma = (each.to_numpy() for each in (logs.count(), logs.mean(), logs.std()))
    return {"events": count, "ratio": 10**mean, "ratio_err": sigma / count**0.5, "sigma": sigma}


def theory(
    profile: Column, depth_m: float, frequency_hz: Floats, smoothing: Smoothing | None
) -> BoreholeTheory:
    """Smoothed like the spectra: a sharp notch times a smoothed ratio is a false trough."""
    column, line_hz = profile.between(0, depth_m), frequency_hz
    if smoothing:
        low_hz, high_hz = smoothing.first_zeros_hz(frequency_hz)
        top_hz = min(high_hz[-1], 3 * frequency_hz[-1])
        step_hz = min(high_hz[0] - low_hz[0], frequency_hz[0]) / _LINES_IN_A_WINDOW
        line_hz = np.linspace(0, top_hz, min(math.ceil(top_hz / step_hz), _MOST_LINES) + 1)
    outcrop = np.abs(transfer_function(column, line_hz)[0])
    within = outcrop / np.abs(transfer_function(column, line_hz, within=True)[0])
    if smoothing:
        outcrop, within = smoothing.apply(line_hz, np.array([outcrop, within]), frequency_hz)
    return BoreholeTheory(outcrop, within)
