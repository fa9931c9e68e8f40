"""From an earthquake's shaking and its damage survey to a sheet of the one over the other."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr, translatable

from ..steps import Step
from .plans import (
    BOUNDARIES,
    REPORT,
    GivenInput,
    GuidedJob,
    InputSlot,
    JobOrder,
    bounds_in_degrees,
    choice,
    extent_text,
    import_step,
    sheet_step,
)

# The shaking is mapped this far each way from the survey's centre: enough to fill a sheet of
# either orientation.
_REACH_OF_LONGER_SIDE, _LEAST_REACH_DEG = 0.9, 0.02


def _plan(order: JobOrder) -> list[Step]:
    shaking, path = order.given["shaking"], order.path
    kind = shaking.found.kind
    raster = shaking.layer if kind == "raster" else path("shaking.tif")
    sheet = {"INPUT": raster, "DAMAGE": path("damage_areas.gpkg"), **_stated_measure(shaking)}
    return [
        *(() if kind == "raster" else _shaking_steps(order)),
        *_overlay_steps(order, raster),
        sheet_step(order, sheet, has_jma_data=kind == "telegram"),
    ]


def _shaking_steps(order: JobOrder) -> Iterator[Step]:
    given, path = order.given, order.path
    shaking, records = given["shaking"], path("records.gpkg")
    values = shaking.values("observed_shaking", "value_field", "measure", "unit", "rupture")
    if shaking.found.kind == "telegram":
        values["VALUE_FIELD"] = "intensity"
        listed = shaking.values("import_intensities", "stations")
        yield Step("import_intensities", {"INPUT": shaking.file, **listed, "OUTPUT": records}, {})
    elif shaking.found.kind == "table":
        yield import_step(shaking, records)
    else:
        records = shaking.layer
    if "amplification" in given:
        values["AMPLIFICATION"] = given["amplification"].layer
    if given["damage"].found.bounds or given["damage"].found.kind == "shapes":
        values["EXTENT"] = partial(_square_around, given["damage"])
    elif "boundaries" in given:
        values["MASK"] = given["boundaries"].layer
    yield Step(
        "observed_shaking",
        {"INPUT": records, **values, "REPORT": path("shaking.html")},
        {"OUTPUT": "shaking.tif", "STATIONS": "stations.gpkg"},
    )


def _overlay_steps(order: JobOrder, raster: str) -> Iterator[Step]:
    given, path = order.given, order.path
    survey = given["damage"]
    kind, settled = survey.found.kind, survey.found.settled
    values = survey.values("damage_overlay", "grade_field", "class_field", "grades", "join_field")
    values.update(given["shaking"].values("damage_overlay", "measures"))
    if kind == "coordinates" and settled.keys() & {"crs", "east_field", "layer"}:
        values["INPUT"] = path("survey.gpkg")
        yield import_step(survey, values["INPUT"])
    elif kind == "shapes" or "layer" in settled:
        values["INPUT"] = survey.layer
    else:
        values["FILE"] = survey.file
    if kind == "districts":
        if "boundaries" not in given:
            raise SiteAmpError(
                tr("The damage survey is by district, so it needs the districts' boundaries.")
            )
        values["AREAS"] = given["boundaries"].layer
    if ground := given.get("amplification"):
        values["AMPLIFICATION"] = ground.layer
        if ground.found.kind == "avs30":
            values["AMPLIFICATION"] = path("amplification.tif")
            converted = {"INPUT": ground.layer, "OUTPUT": values["AMPLIFICATION"]}
            yield Step("avs30_amplification", converted, {})
    files = {"CURVES": path("fragility_curves.json"), "REPORT": path(REPORT)}
    yield Step(
        "damage_overlay",
        {"SHAKING": [raster], **values, **files},
        {"OUTPUT": "damage.gpkg", "AREAS_OUTPUT": "damage_areas.gpkg"},
    )


def _stated_measure(shaking: GivenInput) -> dict[str, Any]:
    """What the sheet must be told about another program's raster."""
    name, _, unit = shaking.found.settled.get("measures", "").partition(" ")
    if name == "jma":
        return {"THEME": choice("microzonation_map", "THEME", "intensity")}
    return {"UNIT": unit} if unit else {}


def _square_around(survey: GivenInput, context: Any) -> str | None:
    if not (bounds := survey.found.bounds or bounds_in_degrees([survey.layer], context)):
        return None
    west, south, east, north = bounds
    x, y = (west + east) / 2, (south + north) / 2
    narrowing = max(math.cos(math.radians(y)), 0.1)
    longer_side = max((east - west) * narrowing, north - south)
    reach = max(_REACH_OF_LONGER_SIDE * longer_side, _LEAST_REACH_DEG)
    return extent_text(x - reach / narrowing, y - reach, x + reach / narrowing, y + reach)


DAMAGE_JOB = GuidedJob(
    key="damage",
    title=translatable("Damage over shaking"),
    summary=translatable(
        "Maps the shaking of one earthquake, and lays a survey of damaged buildings over it."
    ),
    icon="shaking",
    slots=(
        InputSlot(
            "damage",
            translatable("Damage survey"),
            translatable("Each building's grade, or counts by district"),
            is_required=True,
            layer_kinds=("point", "polygon", "table"),
        ),
        InputSlot(
            "shaking",
            translatable("Shaking"),
            translatable("Station records, a JMA telegram or a raster"),
            is_required=True,
            layer_kinds=("point", "table", "raster"),
        ),
        InputSlot(
            "amplification",
            translatable("Amplification or AVS30 raster"),
            translatable("Adds the detail between stations"),
            layer_kinds=("raster",),
        ),
        BOUNDARIES,
    ),
    plan=_plan,
    layers={
        "stations.gpkg": (translatable("Seismometers"), True),
        "damage.gpkg": (translatable("Damage"), True),
        "damage_areas.gpkg": (translatable("Excess damage"), False),
        "shaking.tif": (translatable("Observed shaking"), True),
    },
    framed="damage_areas.gpkg",
    synthetic={
        "damage": "damage_survey",
        "shaking": "seismometers",
        "amplification": "avs30",
        "boundaries": "towns",
    },
)
