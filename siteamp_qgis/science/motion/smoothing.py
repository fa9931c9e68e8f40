"""Konno-Ohmachi and Parzen smoothing of amplitude spectra."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import require_choice, require_positive
from siteamp_qgis.base.language import tr

KONNO_OHMACHI, PARZEN = "konno_ohmachi", "parzen"
USUAL_BANDWIDTHS = {KONNO_OHMACHI: 40.0, PARZEN: 0.2}


def konno_ohmachi_window(frequencies_hz: ArrayLike, centre_hz: ArrayLike, b: float) -> Floats:
    return np.sinc(b * np.log10(np.divide(frequencies_hz, centre_hz)) / np.pi) ** 4


def parzen_window(frequencies_hz: ArrayLike, centre_hz: ArrayLike, bandwidth_hz: float) -> Floats:
    """Of unit area."""
    u_s = _parzen_length_s(bandwidth_hz)
    return 0.75 * u_s * np.sinc(u_s * np.subtract(frequencies_hz, centre_hz) / 2) ** 4


@dataclass(frozen=True)
class Smoothing:
    """`bandwidth` is Konno and Ohmachi's b, or Parzen's bandwidth in Hz."""

    window: str = KONNO_OHMACHI
    bandwidth: float = 40.0

    def __post_init__(self) -> None:
        require_choice(tr("The smoothing window"), self.window, USUAL_BANDWIDTHS)
        require_positive(tr("The smoothing bandwidth"), self.bandwidth)

    def __str__(self) -> str:
        if self.window == PARZEN:
            return tr("Parzen, {bandwidth:g} Hz", bandwidth=self.bandwidth)
        return tr("Konno-Ohmachi, b = {bandwidth:g}", bandwidth=self.bandwidth)

    def apply(self, frequencies_hz: Floats, amplitudes: Floats, centres_hz: Floats) -> Floats:
        """Weighted means along the last axis, whose frequencies are an FFT's: even, from 0.

        Each window ends at its first zeros. A centre outside the spectrum gives NaN.
        """
        centres_hz = np.asarray(centres_hz, dtype=float)
        count = len(frequencies_hz)
        weights = _weights(self, float(frequencies_hz[1]), count, centres_hz.tobytes())
        smoothed = (weights @ amplitudes.reshape(-1, count).T).T
        smoothed[:, (centres_hz < frequencies_hz[1]) | (centres_hz > frequencies_hz[-1])] = np.nan
        return smoothed.reshape(*amplitudes.shape[:-1], len(centres_hz))

    def first_zeros_hz(self, centres_hz: Floats) -> tuple[Floats, Floats]:
        if self.window == PARZEN:
            reach_hz = 2 / _parzen_length_s(self.bandwidth)
            return centres_hz - reach_hz, centres_hz + reach_hz
        ratio = 10 ** min(np.pi / self.bandwidth, 10)
        return centres_hz / ratio, centres_hz * ratio


def _parzen_length_s(bandwidth_hz: float) -> float:
    return 280 / (151 * bandwidth_hz)


@lru_cache(maxsize=8)
def _weights(smoothing: Smoothing, step_hz: float, count: int, centres: bytes) -> Any:
    centres_hz = np.clip(np.frombuffer(centres), step_hz, step_hz * (count - 1))
    low_hz, high_hz = smoothing.first_zeros_hz(centres_hz)
    # A window that falls between the spectrum's lines gives way to linear interpolation.
    is_narrow = high_hz - low_hz < 2 * step_hz
    low_hz = np.where(is_narrow, centres_hz - step_hz, low_hz)
    high_hz = np.where(is_narrow, centres_hz + step_hz, high_hz)
    first = np.maximum(np.ceil(low_hz / step_hz), 1).astype(int)
    sizes = np.minimum(np.floor(high_hz / step_hz), count - 1).astype(int) - first + 1
    ends = np.cumsum(sizes)
    rows = np.repeat(np.arange(len(centres_hz)), sizes)
    lines = np.arange(ends[-1]) + (first - ends + sizes)[rows]
    shape = parzen_window if smoothing.window == PARZEN else konno_ohmachi_window
    weights = np.where(
        is_narrow[rows],
        1 - np.abs(lines - centres_hz[rows] / step_hz),
        shape(lines * step_hz, centres_hz[rows], smoothing.bandwidth),
    )
    weights /= np.bincount(rows, weights)[rows]
    return sparse.csr_matrix((weights, lines, np.append(0, ends)), (len(centres_hz), count))
