"""Vertically travelling SH waves in a column, with the complex velocity Vs sqrt(1 + i/Q)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.science.ground.column import Column

GS_FREQUENCIES_HZ = np.linspace(0.2, 0.5, 7)
"""Gs is the geometric mean over these: periods of 2 to 5 s."""

_SENSITIVITY_FREQUENCIES_HZ = np.linspace(0.2, 0.5, 61)
_SENSITIVITY_CHANGE = 0.05
# Small enough for the arrays of one block to stay in the processor's cache.
_BLOCK_ELEMENTS = 16_384


def transfer_function(
    column: Column,
    frequency_hz: ArrayLike,
    within: bool = False,
    q_reference_hz: float | None = None,
) -> Floats:
    """Complex (columns, frequencies): the top's motion over the half-space's as an outcrop.

    `within` takes the motion inside the ground at the half-space's top instead. With
    `q_reference_hz`, Q is Qs times the frequency over that. The sign of the phase is that of
    numpy's FFT, so a record's spectrum can be multiplied or divided by the result.
    """
    return _in_blocks(column, frequency_hz, within, q_reference_hz, np.float64)


def amplification(column: Column, frequency_hz: ArrayLike) -> Floats:
    """The outcrop amplitude with constant Q, for maps: several times faster, and good to 1e-4.

    The frequencies may be (columns, frequencies).
    """
    return _in_blocks(column, frequency_hz, False, None, np.float32)


def mean_factor(column: Column) -> Floats:
    """Gs"""
    return geometric_mean(amplification(column, GS_FREQUENCIES_HZ))


def geometric_mean(values: Floats) -> Floats:
    """Along the last axis."""
    return np.exp(np.log(values).mean(axis=-1, dtype=float))


def sensitivity(profile: Column, depths_m: Floats, q_reference_hz: float | None = None) -> Floats:
    """How much Gs changes between Vs 5% lower and 5% higher above each depth, over Gs."""
    split = profile[np.zeros(len(depths_m), dtype=int)].split_at(depths_m[:, None])
    is_above = split.top_m < depths_m[:, None]

    def gs(change: float) -> Floats:
        changed = replace(split, vs_m_s=split.vs_m_s * (1 + change * is_above))
        response = transfer_function(changed, _SENSITIVITY_FREQUENCIES_HZ, False, q_reference_hz)
        return geometric_mean(np.abs(response))

    return np.abs(gs(-_SENSITIVITY_CHANGE) - gs(_SENSITIVITY_CHANGE)) / gs(0)


def _in_blocks(
    column: Column, frequency_hz: ArrayLike, within: bool, q_reference_hz: float | None, real: Any
) -> Floats:
    """Complex in double precision; in single precision, the amplitude alone."""
    omega = (2 * np.pi * np.atleast_2d(frequency_hz)).astype(real)
    count = omega.shape[1]
    result = np.empty((len(column), count), dtype=real if real is np.float32 else complex)
    size = max(_BLOCK_ELEMENTS // max(count, 1), 1)
    for start in range(0, len(column), size):
        block = slice(start, start + size)
        block_omega = np.ascontiguousarray((omega[block] if len(omega) > 1 else omega).T)
        motion, delay_s = _propagate(column[block], block_omega, within, q_reference_hz)
        if real is np.float32:
            # Squaring the parts is much faster than numpy's complex abs.
            size_of_motion = np.sqrt(motion.real**2 + motion.imag**2)
            result[block] = (np.exp(block_omega * delay_s.imag) / size_of_motion).T
        else:
            result[block] = (np.exp(-1j * block_omega * delay_s) / motion).T
    return result


def _propagate(
    column: Column, omega: Floats, within: bool, q_reference_hz: float | None
) -> tuple[Floats, Floats]:
    """The input motion for unit motion at the top, and the complex travel time up the column.

    Both are (frequencies or 1, columns). The delay is kept out of the motion, so that every
    exponential decays and thick, damped layers cannot overflow.
    """
    real = omega.dtype
    vs, density, q, thickness_m = (
        array.T[:, None, :].astype(real, order="C")
        for array in (column.vs_m_s, column.density_t_m3, column.qs, column.thickness_m)
    )
    damping = 1 / q
    if q_reference_hz:
        damping = damping * (2 * np.pi * q_reference_hz / np.maximum(omega, 1e-9))
    # sqrt(1 + i damping), in real arithmetic.
    modulus = np.sqrt(1 + damping**2)
    root_real = np.sqrt((modulus + 1) / 2)
    root = root_real + 1j * (damping / (2 * root_real))
    slowness = root.conj() * (1 / (modulus * vs))
    reflection = 0.5 - 0.5 * root[:-1] * slowness[1:] * (vs[:-1] * density[:-1] / density[1:])
    delay_s = thickness_m * slowness[:-1]
    phase_s, decay_s = -2 * delay_s.real, 2 * delay_s.imag

    up = np.ones((len(omega), len(column)), dtype=root.dtype)
    down, step = up.copy(), up.copy()
    for layer in range(len(thickness_m)):
        angle, loss = omega * phase_s[layer], np.exp(omega * decay_s[layer])
        np.multiply(np.cos(angle), loss, out=step.real)
        np.multiply(np.sin(angle), loss, out=step.imag)
        down *= step
        np.subtract(down, up, out=step)
        step *= reflection[layer]
        up += step
        down -= step
    return (up + down) / 2 if within else up, delay_s.sum(axis=0)
