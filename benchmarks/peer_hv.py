"""H/V curves by hvsrpy."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import hvsrpy

from siteamp_qgis.science.motion.hv_processing import HvProcessing


def by_hvsrpy(path: Path, horizontals: str = "squared_average") -> Any:
    """With SiteAmp's default windows, taper, smoothing and frequencies."""
    smoothing = {
        "operator": "konno_and_ohmachi",
        "bandwidth": 40,
        "center_frequencies_in_hz": HvProcessing().frequencies_hz,
    }
    windows = hvsrpy.preprocess(hvsrpy.read([[str(path)]]), hvsrpy.HvsrPreProcessingSettings())
    settings = hvsrpy.HvsrTraditionalProcessingSettings(
        smoothing=smoothing, method_to_combine_horizontals=horizontals
    )
    return hvsrpy.process(windows, settings)
