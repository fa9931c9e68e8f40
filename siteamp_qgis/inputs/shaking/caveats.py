"""The flags that a row takes from the raster of shaking under it."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.language import translatable
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.caveats.from_flags import flagged_cells, is_shaking
from siteamp_qgis.inputs.caveats.from_settings import is_worked_back

WORKED_BACK = translatable(
    "PGV is worked back from a non-linear estimate of intensity, and may be too low on soft ground"
)
BELOW_BEDROCK = translatable(
    "Soft ground is estimated to shake far less than its bedrock, which must not be read as safe"
)
SOURCE_FLAGS = {
    "source_range": translatable(
        "The earthquake is smaller or deeper than those that the model was fitted to"
    ),
    "point_source": translatable(
        "A great earthquake is taken as a point, so shaking along its fault is too weak"
    ),
}
ROW_FLAGS = {
    "pgv_from_intensity": WORKED_BACK,
    "below_bedrock": BELOW_BEDROCK,
    **SOURCE_FLAGS,
    "shaking_flagged": translatable("The raster of shaking has another flag there: see its band"),
}


def caveats_at(band: RasterBand, xy: Floats, crs: str) -> dict[str, Booleans]:
    """By the keys of ROW_FLAGS."""
    found: dict[str, Booleans] = {}
    flagged = flagged_cells(band, lambda each: each.at(xy, crs)) if is_shaking(band) else {}
    for code, cells in flagged.items():
        key = code if code in ROW_FLAGS else "shaking_flagged"
        found[key] = found.get(key, False) | cells
    if is_worked_back(band.raster, band.band):
        found["pgv_from_intensity"] = np.ones(len(xy), dtype=bool)
    return found
