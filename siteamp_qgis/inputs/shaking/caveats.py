"""What a raster of estimated shaking says against itself, for every step that reads it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.gis import RasterReader
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.formats.raster_tags import read_codes, read_quantity, read_settings
from siteamp_qgis.inputs.coverage import covered_tiles
from siteamp_qgis.science.shaking.measures import INTENSITY, MEASURES, PGV
from siteamp_qgis.science.shaking.sugiura import FAR_BELOW_FACTOR

WORKED_BACK_TAGS = {"DERIVED_FROM": INTENSITY.name}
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

_Reader = Callable[[RasterBand], Floats]


def is_worked_back(raster: RasterReader, band: int) -> bool:
    """The first release wrote no tag, but its settings name the site model."""
    quantity = read_quantity(raster, band)
    if not quantity or (quantity.name, quantity.reference) != (PGV.name, UNKNOWN):
        return False
    is_tagged = WORKED_BACK_TAGS.items() <= raster.tags(band).items()
    return is_tagged or "sugiura_method" in read_settings(raster)


def caveats_at(band: RasterBand, xy: Floats, crs: str) -> dict[str, Booleans]:
    """By the keys of ROW_FLAGS."""
    found = _flagged_cells(band, lambda each: each.at(xy, crs))
    if is_worked_back(band.raster, band.band):
        found["pgv_from_intensity"] = np.ones(len(xy), dtype=bool)
    return found


def caveats_of(band: RasterBand) -> list[str]:
    """Sentences on the whole band. There are none unless it is SiteAmp's shaking."""
    if not _is_shaking(band):
        return []
    codes = {"pgv_from_intensity"} if is_worked_back(band.raster, band.band) else set()
    for window in covered_tiles(band.raster.grid, [band]):
        found = _flagged_cells(band, partial(RasterBand.on, grid=band.raster.grid, window=window))
        codes |= {code for code, cells in found.items() if cells.any()}
    codes.discard("shaking_flagged")
    sentences = [tr("{meaning}.", meaning=tr(ROW_FLAGS[c])) for c in ROW_FLAGS if c in codes]
    return sentences + outdated(band)


def outdated(band: RasterBand) -> list[str]:
    """A sentence, if the first release assumed the raster's Tb."""
    if not _is_of_soil(band) or read_settings(band.raster).get("tb") is not None:
        return []
    return [
        tr(
            "{file} was made with an assumed Tb that is too short, so its soft ground shakes too "
            "little. Run the scenario again.",
            file=band.name,
        )
    ]


def warn_of_caveats(band: RasterBand) -> None:
    for sentence in caveats_of(band):
        band.log.warn(sentence)


def _is_of_soil(band: RasterBand) -> bool:
    """Whether it is shaking at the surface by Sugiura's methods."""
    is_surface = _is_shaking(band) and band.quantity and band.quantity.reference == UNKNOWN
    return bool(is_surface) and "sugiura_method" in read_settings(band.raster)


def _is_shaking(band: RasterBand) -> bool:
    return band.quantity is not None and band.quantity.name in MEASURES


def _flagged_cells(band: RasterBand, read: _Reader) -> dict[str, Booleans]:
    if not _is_shaking(band):
        return {}
    raster = band.raster
    found: dict[str, Booleans] = {}
    bands = {
        raster.description(number): replace(band, band=number, is_classes=True)
        for number in range(1, raster.band_count + 1)
    }
    if "flag" in bands:
        sums = np.nan_to_num(read(bands["flag"])).astype(np.int64)
        for bit, code in read_codes(raster, bands["flag"].band).items():
            key = code if code in ROW_FLAGS else "shaking_flagged"
            found[key] = found.get(key, False) | (sums & bit > 0)
    if not _is_of_soil(band):
        found.pop("below_bedrock", None)
    # The first release had no flag for it.
    elif "below_bedrock" not in found and "factor" in bands:
        found["below_bedrock"] = read(bands["factor"]) < FAR_BELOW_FACTOR
    elif "below_bedrock" not in found and {INTENSITY.name, f"bedrock_{INTENSITY.name}"} <= {*bands}:
        change = read(bands[INTENSITY.name]) - read(bands[f"bedrock_{INTENSITY.name}"])
        found["below_bedrock"] = change < 2 * np.log10(FAR_BELOW_FACTOR)
    return found
