"""Lines in a mean spectrum that are narrower than any resonance of the ground.

A resonance with 2% damping stands 1.8 times above the median of a band 12% wide, and a more
damped one less. All the limits are SiteAmp's own.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from siteamp_qgis.base.arrays import Floats

_STEPS_PER_OCTAVE = 12
_HALF_BAND = 2 ** (1 / _STEPS_PER_OCTAVE)
_LEAST_HEIGHT = 2.0
# In cycles per window: farther out, the taper stops the leak.
_FARTHEST_LEAK = 20
# With fewer cycles in a window, a pure tone is itself as wide as a resonance.
_LEAST_CYCLES = 50
# Five standard deviations of one window's amplitude, over its mean.
_CHANCE_HEIGHT = 2.6


def without_lines(
    frequencies_hz: Floats, spectra: Floats, window_s: float, window_count: int
) -> Floats | None:
    """The rows of `spectra` with their background in place of each line. None if they have none."""
    lowest_hz = _LEAST_CYCLES / window_s
    steps = math.floor(math.log(frequencies_hz[-1] / lowest_hz, _HALF_BAND))
    if steps < 1:
        return None
    edges_hz = lowest_hz * _HALF_BAND ** np.arange(-_STEPS_PER_OCTAVE, steps + 2)
    edges = np.searchsorted(frequencies_hz, edges_hz)
    medians = [np.median(spectra[:, low:high], axis=1) for low, high in zip(edges, edges[2:])]
    background = np.array(
        [np.interp(frequencies_hz, edges_hz[1:-1], row) for row in np.transpose(medians)]
    )
    height = max(_LEAST_HEIGHT, 1 + _CHANCE_HEIGHT / math.sqrt(window_count))
    is_line = (spectra > height * background) & (frequencies_hz >= lowest_hz)
    if not is_line.any():
        return None
    cleaned, lines_per_cycle = spectra.copy(), 1 / (frequencies_hz[1] * window_s)
    for row, (spectrum, level) in enumerate(zip(spectra, background)):
        # A tone leaks into its neighbours, falling as 1 / (pi x distance x window).
        # The leak raises the median too, so it is followed to half the lowest level in reach.
        floor = ndimage.minimum_filter1d(level, 2 * math.ceil(_FARTHEST_LEAK * lines_per_cycle) + 1)
        reach_hz = np.minimum(2 * spectrum / floor / np.pi, _FARTHEST_LEAK) / window_s
        is_free = np.ones(len(spectrum), dtype=bool)
        for at in np.flatnonzero(is_line[row]):
            ends = frequencies_hz[at] + np.array([-1, 1]) * (reach_hz[at] + 1 / window_s)
            is_free[slice(*np.searchsorted(frequencies_hz, ends))] = False
        bridge = np.interp(frequencies_hz, frequencies_hz[is_free], level[is_free])
        cleaned[row] = np.where(is_free, spectrum, bridge)
    return cleaned
