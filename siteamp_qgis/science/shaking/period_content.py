"""Nishikawa & Miyajima: what intensity and PGA together say of a motion's periods."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Floats

SV_SIGMA_LOG10 = 0.15
GREATEST_FILTER_GAIN = 1.17
"""Of JMA's filter, at 0.6 Hz. It is A0/PGA of the sine that gives the most."""


def velocity_response_cm_s(a0_gal: Floats, pga_gal: Floats) -> Floats:
    """Equation (19): the mean over 1-2 s at 5% damping, for the horizontal vector."""
    return 10 ** (1.01 * np.log10(a0_gal) + 0.86 * a0_gal / pga_gal - 0.83)
