"""From an H/V survey to a sheet of amplification zones."""

from __future__ import annotations

from typing import Any

from siteamp_qgis.base.language import translatable

from ..steps import Step
from .plans import (
    BOUNDARIES,
    REPORT,
    GuidedJob,
    InputSlot,
    JobOrder,
    choice,
    import_step,
    sheet_step,
)

_FREQUENCY_ALONE = 24
"""The number of that relation."""


def _plan(order: JobOrder) -> list[Step]:
    survey, path = order.given["survey"], order.path
    mapping: dict[str, Any] = {"INPUT": survey.layer_id, "REPORT": path(REPORT)}
    importing = []
    # A layer that raises no question is mapped as it is, so a review of its peaks can remake it.
    if survey.found.questions or not survey.layer_id:
        mapping["INPUT"] = path("survey.gpkg")
        importing = [import_step(survey, mapping["INPUT"])]
    if survey.found.kind == "frequencies":
        mapping["RELATION"] = choice("amplification_map", "RELATION", _FREQUENCY_ALONE)
    raster = path("amplification.tif")
    return [
        *importing,
        Step(
            "amplification_map",
            mapping,
            {"OUTPUT": "amplification.tif", "STATIONS": "stations.gpkg"},
        ),
        Step("zones", {"INPUT": raster}, {"OUTPUT": "zones.gpkg"}),
        sheet_step(
            order, {"INPUT": raster, "ZONES": path("zones.gpkg"), "STATIONS": path("stations.gpkg")}
        ),
    ]


ZONES_JOB = GuidedJob(
    key="zones",
    title=translatable("Zones from a survey"),
    summary=translatable(
        "Turns the H/V peaks of a microtremor survey into zones of ground that shakes more or less."
    ),
    icon="siteamp",
    slots=(
        InputSlot(
            "survey",
            translatable("H/V survey"),
            translatable("CSV, Excel or points, with each peak"),
            is_required=True,
        ),
        BOUNDARIES,
    ),
    plan=_plan,
    layers={
        "stations.gpkg": (translatable("Stations of the map"), True),
        "zones.gpkg": (translatable("Zones"), True),
        "amplification.tif": (translatable("Amplification"), False),
    },
    framed="zones.gpkg",
    synthetic={"survey": "survey", "boundaries": "towns"},
)
