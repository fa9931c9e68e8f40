"""All of a band's caveats, and those that it passes on to a map that is made from it."""

from __future__ import annotations

from collections.abc import Container
from typing import Any, Callable

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.formats.raster_tags import Caveats, damaged_tag, read_caveats, read_settings
from siteamp_qgis.inputs.caveats import wording
from siteamp_qgis.inputs.caveats.from_flags import (
    flag_caveats,
    is_on_bedrock,
    is_shaking,
    share_caveats,
)
from siteamp_qgis.inputs.caveats.from_settings import setting_caveats

_NOT_PASSED_ON = ("bedrock_only", "weak_motion", "doubtful_ground", "far", "beyond_records")
_SAID_OF_THE_GROUND = {
    "few_stations": "few_ground_stations",
    "no_pattern": "no_ground_pattern",
    "out_of_range": "ground_out_of_range",
}
_OF_THE_SURFACE = {*wording.GROUND, *wording.GROUND_IGNORED, "beyond_records"}
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError)


def caveats_of(band: RasterBand, with_shares: bool = True) -> Caveats:
    """None for another program's raster. The shares are those of `shares_of`, of all its cells."""
    if band.quantity is None:
        return {}
    raster = band.raster
    stored = read_caveats(raster) | read_caveats(raster, band.band)
    stored = {code if code in wording.SENTENCES else "newer": n for code, n in stored.items()}
    try:
        wording.sentences_of(stored)
    except _DAMAGE as error:
        raise damaged_tag(raster, "CAVEATS") from error
    settings, fit = read_settings(raster), read_settings(raster, "FIT", band.band)
    try:
        found = stored | setting_caveats(band, settings, fit)
        wording.sentences_of(found)
    except _DAMAGE as error:
        raise damaged_tag(raster, "PARAMETERS") from error
    found |= flag_caveats(band, with_shares)
    if settings.get("amplification") and not found.keys() & wording.RELATIONS.keys():
        found["unstated_ground"] = {}
    if "relation_elsewhere" in found:
        found.pop("relation_partly_elsewhere", None)
    if "station_factors" in found:
        found.pop("no_records", None)
    if is_on_bedrock(band):
        return {"bedrock_only": {}, **{c: n for c, n in found.items() if c not in _OF_THE_SURFACE}}
    return found


def shares_of(band: RasterBand, sample: Callable[[RasterBand], Floats]) -> Caveats:
    """The caveats that hold on a share of a part of the map, whose cells `sample` gives."""
    found = {} if band.quantity is None else share_caveats(band, sample)
    return {c: n for c, n in found.items() if not (c in _OF_THE_SURFACE and is_on_bedrock(band))}


def passed_on(*inputs: Any, only: Container[str] = wording.SENTENCES) -> Caveats:
    """Of those inputs that are rasters."""
    found = Caveats()
    for band in inputs:
        if isinstance(band, RasterBand):
            renamed = {} if is_shaking(band) else _SAID_OF_THE_GROUND
            found |= {renamed.get(code, code): each for code, each in caveats_of(band).items()}
    return {
        code: each for code, each in found.items() if code in only and code not in _NOT_PASSED_ON
    }


def warn_of_caveats(band: RasterBand, but: Container[str] = ()) -> None:
    """Of the worst, which no step that reads the band may pass over."""
    for code, sentence in wording.sentences_of(caveats_of(band)).items():
        if (code in wording.GRAVE or code in wording.SERIOUS) and code not in but:
            band.log.warn(sentence)
