"""Preparing a window for its Fourier spectrum. Time runs along the last axis."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Floats


def cosine_taper(count: int, each_end: float = 0.05) -> Floats:
    """Tukey's window, rising over the share `each_end` of its length."""
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) / max(count - 1, 1)
    return (1 - np.cos(np.pi * np.minimum(from_end / each_end, 1.0))) / 2


def detrended(samples: Floats) -> Floats:
    """Less the least-squares line. scipy's detrend takes ten times as long over many windows."""
    ramp = np.linspace(-1, 1, samples.shape[-1])
    centred = samples - samples.mean(axis=-1, keepdims=True)
    centred -= (np.einsum("...i,i", centred, ramp) / (ramp**2).sum())[..., None] * ramp
    return centred
