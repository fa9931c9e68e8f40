"""Fourier amplitudes of many records, at frequencies that they share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import listed
from siteamp_qgis.science.motion.s_wave import Span
from siteamp_qgis.science.motion.smoothing import Smoothing

ACCELERATION_UNIT = "cm/s"
"""Of the Fourier amplitude of an acceleration in gal."""


@dataclass(frozen=True)
class RecordSpectrum:
    row: dict[str, Any]
    flags: list[str]
    amplitude: Floats
    snr: Floats
    signal: Span
    noise: Span | None


@dataclass(frozen=True)
class RecordSpectra:
    records: pd.DataFrame
    """`event`, `station`, `sensor` and `record_flag` as text, empty where unknown, and as numbers
    `distance_km`, `lon`, `lat`, `event_lon`, `event_lat`, `depth_km`, `magnitude` and the
    sensor's `height_m`, NaN where unknown."""
    frequency_hz: Floats
    """Ascending."""
    amplitude: Floats
    """(records, frequencies), positive or NaN."""
    snr: Floats
    """Signal over noise, in the same shape; NaN where unknown."""
    unit: str
    """Empty if unknown."""
    source: str
    smoothing: Smoothing | None = None
    """None if unknown."""

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, rows: Any) -> RecordSpectra:
        """A mask or index array of the records."""
        records = self.records.iloc[rows].reset_index(drop=True)
        return replace(self, records=records, amplitude=self.amplitude[rows], snr=self.snr[rows])


def frequency_labels(frequency_hz: Floats) -> list[str]:
    """For field names: four significant digits, or as many more as keep them apart."""
    for digits in range(4, 18):
        labels = [
            np.format_float_positional(hz, digits, fractional=False, trim="-")
            for hz in frequency_hz
        ]
        if len(set(labels)) == len(labels):
            break
    return labels


def listed_hz(frequency_hz: Floats, is_chosen: Booleans) -> str:
    return listed(np.array(frequency_labels(frequency_hz))[is_chosen])


def resampled(known_hz: Floats, curve: Floats, wanted_hz: Floats) -> Floats:
    """Straight lines on log axes. NaN outside the band, and next to a NaN."""
    # A frequency that has been through a field name is off in its fifth digit.
    nearest_hz = known_hz[np.abs(known_hz - wanted_hz[:, None]).argmin(axis=1)]
    wanted_hz = np.where(np.isclose(nearest_hz, wanted_hz, rtol=6e-4), nearest_hz, wanted_hz)
    return np.exp(np.interp(np.log(wanted_hz), np.log(known_hz), np.log(curve), np.nan, np.nan))
