"""Fourier amplitude spectra. Time runs along the last axis."""

from __future__ import annotations

import numpy as np
from scipy import fft

from siteamp_qgis.base.arrays import Floats


def cosine_taper(count: int, each_end: float = 0.05) -> Floats:
    """Tukey's window, rising over the share `each_end` of its length."""
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) / max(count - 1, 1)
    rise = np.minimum(from_end / each_end, 1.0) if each_end else np.ones(count)
    return (1 - np.cos(np.pi * rise)) / 2


def detrended(samples: Floats) -> Floats:
    """Less the least-squares line. scipy's detrend takes ten times as long over many windows."""
    ramp = np.linspace(-1, 1, samples.shape[-1])
    centred = samples - samples.mean(axis=-1, keepdims=True)
    centred -= (np.einsum("...i,i", centred, ramp) / (ramp**2).sum())[..., None] * ramp
    return centred


def fourier_amplitude(
    samples: Floats, rate_hz: float, taper_each_end: float = 0.05, padded_to: int = 0
) -> tuple[Floats, Floats]:
    """Frequencies in Hz, and amplitudes in the samples' unit times seconds.

    The samples are tapered, then padded with zeros to at least `padded_to`. The mean is kept.
    """
    count = fft.next_fast_len(max(samples.shape[-1], padded_to), real=True)
    tapered = samples * (cosine_taper(samples.shape[-1], taper_each_end) / rate_hz)
    return fft.rfftfreq(count, 1 / rate_hz), np.abs(fft.rfft(tapered, count))
