"""How a raster was made, as its metadata tells it and a printed map states it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from shapely.geometry import MultiLineString, Point

from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.magnitudes import describe_conversion
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.formats.raster_tags import damaged_tag, read_settings
from siteamp_qgis.inputs.areas.choosing import join_names
from siteamp_qgis.inputs.shaking.caveats import SOURCE_FLAGS, caveats_of
from siteamp_qgis.inputs.stations.scatter import SOURCES, Scatter
from siteamp_qgis.science.shaking.measures import MEASURES
from siteamp_qgis.science.site.relations import Relation
from siteamp_qgis.science.spatial import titles
from siteamp_qgis.science.spatial.crs import cell_size_m

# As a raster stores it, in English, with its number filled in.
_SUGIURA = translatable("Sugiura et al., method {number}")
_PAPER_SIGMAS = [(each.name, each.sigma_log10) for each in map(Relation.published, (22, 23, 24))]
_EVIDENCE = {
    "stations": translatable("observed amplification at {count:,} stations"),
    "hv": translatable("H/V peaks at {count:,} points"),
    "boreholes": translatable("AVS30 at {count:,} boreholes"),
}


@dataclass(frozen=True)
class Origin:
    sentences: Sequence[str]
    is_scenario: bool = False
    source_shape: Any = None
    """The epicentre, or the outlines of the fault planes, in longitude and latitude."""
    warnings: Sequence[str] = ()
    """The gravest caveats, two at most, to be shown prominently. `sentences` leaves them out."""


def origin_of(band: RasterBand) -> Origin:
    metres = float(f"{cell_size_m(band.gis, band.raster.grid):.2g}")
    if band.quantity is None:
        return Origin([_cells(metres)])
    fit, settings = read_settings(band.raster, "FIT", band.band), read_settings(band.raster)
    try:
        origin = _stated_origin(band.raster.tags(), fit, settings, metres)
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise damaged_tag(band.raster, "PARAMETERS") from error
    caveats, warnings = caveats_of(band), []
    if band.quantity.name in MEASURES and band.quantity.reference != UNKNOWN:
        warnings.append(
            tr(
                "Local ground is not considered. This is shaking on bedrock; soft ground shakes more."
            )
        )
    elif "fit" in settings and "amplification" in settings and not settings["amplification"]:
        warnings.append(
            tr("The ground between stations is not considered. Soft ground may have shaken more.")
        )
    point = tr("{meaning}.", meaning=tr(SOURCE_FLAGS["point_source"]))
    warnings += [point] * (point in caveats)
    sentences = [each for each in [*caveats, *origin.sentences] if each not in warnings]
    return replace(origin, sentences=sentences, warnings=warnings)


def _stated_origin(
    tags: dict[str, str], fit: dict[str, Any], settings: dict[str, Any], metres: float
) -> Origin:
    sentences = []
    source, stations = settings.get("source") or {}, fit.get("stations", settings.get("stations"))
    if source.get("mj"):
        sentences.append(describe_conversion(source["mj"]))
    elif source.get("magnitude"):
        sentences.append(tr("Moment magnitude: {magnitude:.1f}.", magnitude=source["magnitude"]))
    if tags.get("METHOD"):
        sentences.append(tr("Method: {method}.", method=_method_name(tags["METHOD"])))
    factor = settings.get("factor") or {}
    if "c1" in factor and factor.get("name") == Relation.published(22).name:
        sentences.append(tr("Factors are estimated from the peaks of site factors."))
    elif "c1" in factor:
        sentences.append(tr("Factors are estimated from microtremor H/V peaks."))
    if (scatter := settings.get("factor_scatter")) and scatter["source"] in SOURCES:
        sentences.append(str(Scatter(scatter["source"], scatter["sigma_log10"])))
    elif (factor.get("name"), factor.get("sigma_log10")) in _PAPER_SIGMAS:
        # The first release used the paper's figure everywhere, and did not say so.
        sentences.append(str(Scatter("paper", factor["sigma_log10"])))
    if "evidence" in settings:
        sentences += _evidence(settings)
    elif stations:
        sentences.append(tr("Stations used: {count:,}.", count=stations))
    if (least := settings.get("reporting_threshold")) is not None:
        sentences.append(
            tr(
                "Only records of {value:g} or more were listed, so weaker shaking is extrapolated.",
                value=least,
            )
        )
    sentences.append(_cells(settings.get("cell_size_m") or metres))
    return Origin(sentences, bool(source) and not stations, _shape(source))


def _evidence(settings: dict[str, Any]) -> list[str]:
    """Of a combined map."""
    counts = settings["evidence"]
    kinds = [tr(_EVIDENCE[kind], count=counts[kind]) for kind in _EVIDENCE if kind in counts]
    kinds += [tr("the grid {file}", file=name) for name in settings["grids"]]
    sentences = [tr("Evidence, in and around the area: {kinds}.", kinds=join_names(kinds))]
    if "stations" not in counts:
        sentences.append(tr("No earthquake record has checked the factors."))
    elif settings.get("level_from_relations"):
        sentences.append(
            tr("The level over the bedrock rests on published relations, not on records.")
        )
    if not settings["grids"]:
        sentences.append(
            tr(
                "Landform is not used: soft valleys may be missed, and one site may colour a "
                "district."
            )
        )
    sentences.append(tr("The factors are for weak shaking."))
    return sentences


def _cells(metres: float) -> str:
    return tr("Cell size: about {metres:,g} m.", metres=float(f"{metres:.3g}"))


def _method_name(stored: str) -> str:
    number = stored.rpartition(" ")[2]
    if stored == _SUGIURA.format(number=number):
        return tr(_SUGIURA, number=number)
    return titles.shown(stored)


def _shape(source: dict[str, Any]) -> Any:
    planes = source.get("fault_planes")
    if planes:
        corners = np.array(planes, dtype=float).reshape(len(planes), 4, 3)
        return MultiLineString(corners[:, [0, 1, 2, 3, 0], :2].tolist())
    if not source.get("epicentre"):
        return None
    longitude, latitude = map(float, source["epicentre"])
    return Point(longitude, latitude)
