"""The H/V curve that is under review, against frequency or period."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from siteamp_qgis.base.language import tr
from siteamp_qgis.inspector.figures import finish_spectrum
from siteamp_qgis.outputs.reports.plots import BLUE, GREY, VERMILION
from siteamp_qgis.science.motion.hv_curve import HvCurve
from siteamp_qgis.science.motion.hv_peaks import Peak, local_peaks


def draw_review(curve: HvCurve, peak: Peak, automatic: Peak, in_seconds: bool, figure: Any) -> None:
    axes, power = figure.subplots(), -1.0 if in_seconds else 1.0
    along, spread = curve.frequencies_hz**power, 10**curve.sigma_log10
    axes.plot(along, curve.mean, c=BLUE)
    if not np.isnan(spread).all():
        band = curve.mean / spread, curve.mean * spread
        axes.fill_between(along, *band, color=BLUE, alpha=0.2, lw=0)
    if candidates := local_peaks(curve):
        hz, heights = np.array(candidates).T
        axes.plot(hz**power, heights, "o", c=BLUE, mfc="white", ms=4, label=tr("Local peaks"))
    if automatic.frequency_hz > 0 and automatic.frequency_hz != peak.frequency_hz:
        axes.axvline(automatic.frequency_hz**power, c=GREY, ls=":", label=tr("Automatic pick"))
    if math.isnan(peak.frequency_hz):
        axes.plot([], [], " ", label=tr("No peak"))
    else:
        at = peak.frequency_hz**power
        label = f"T0 {at:.3g} s" if in_seconds else f"f0 {at:.3g} Hz"
        label += f", A0 {peak.height:.3g}" if peak.height > 0 else ""
        axes.axvline(at, c=VERMILION, lw=0.8)
        axes.plot(at, peak.height, "v", c=VERMILION, ms=8, label=label)
    finish_spectrum(axes, tr("H/V"))
    # Above the plot, where it hides no peak.
    spacing = {"borderpad": 0, "columnspacing": 0.9, "handlelength": 1, "handletextpad": 0.4}
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=3, frameon=False, **spacing)
    if in_seconds:
        axes.set_xlabel(tr("Period (s)"))
