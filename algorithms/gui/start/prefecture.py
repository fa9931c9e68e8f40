"""From whatever a prefecture has to one amplification map and its atlas."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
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
    extent_text,
    import_step,
    sheet_step,
)

_STATIONS_BEYOND_DEG, _CELL_M = 0.2, 250
"""As in the shipped model."""
_FINE_BY_DEFAULT_DEG = 0.9
"""The default cells of an area that spans less are no larger than that."""


def _plan(order: JobOrder) -> list[Step]:
    given, path = order.given, order.path
    if not given.keys() - {"prefecture"}:
        raise SiteAmpError(tr("Give at least one of the four kinds of data."))
    # Each function adds the parameters of what it has prepared.
    combined: dict[str, Any] = {"REPORT": path(REPORT)}
    # Records alone only compare places, and say nothing of the level over a bedrock.
    combined["ON_BEDROCK"] = bool(given.keys() - {"prefecture", "bulletins"})
    sheet: dict[str, Any] = {"INPUT": path("amplification.tif")}
    steps = [
        *_area(order, combined, sheet),
        *_grid(order, combined),
        *_points(order, combined),
        *_station_terms(order, combined),
    ]
    if stations := combined.get("STATIONS") or combined.get("HV"):
        sheet["STATIONS"] = stations
    if "BOREHOLES" in combined:
        sheet["BOREHOLES"] = combined["BOREHOLES"]
    has_jma_data = "bulletins" in given and given["bulletins"].found.kind == "bulletins"
    return [
        *steps,
        Step("combined_map", combined, {"OUTPUT": "amplification.tif"}),
        sheet_step(order, sheet, has_jma_data),
    ]


def _area(order: JobOrder, combined: dict[str, Any], sheet: dict[str, Any]) -> Iterator[Step]:
    if not (areas := order.given.get("prefecture")):
        return
    combined["MASK"], settled = areas.layer, areas.found.settled
    if "prefecture" in settled:
        combined["MASK"] = sheet["BOUNDARIES"] = order.path("boundaries.gpkg")
        sheet["SURROUNDINGS"] = areas.layer
        chosen = {"FIELD": settled["prefecture_field"], "VALUE": settled["prefecture"]}
        values = {"INPUT": areas.layer, **chosen, "OUTPUT": combined["MASK"]}
        yield Step("native:extractbyattribute", values, {})
    combined["CELL_SIZE"] = partial(_cell_size_m, combined["MASK"])


def _cell_size_m(mask: str, context: Any) -> int | None:
    west, south, east, north = bounds_in_degrees([mask], context) or (0, 0, 0, 0)
    return _CELL_M if max(east - west, north - south) > _FINE_BY_DEFAULT_DEG else None


def _grid(order: JobOrder, combined: dict[str, Any]) -> Iterator[Step]:
    if not (grid := order.given.get("grid")):
        return
    combined["GRIDS"] = [grid.layer if grid.found.kind == "raster" else order.path("grid.tif")]
    if grid.found.kind == "mesh":
        around = {"EXTENT": partial(_region, [combined["MASK"]])} if "MASK" in combined else {}
        yield Step("import_mesh", {"INPUT": _tables(grid), **around}, {"OUTPUT": "grid.tif"})


def _tables(grid: GivenInput) -> list[str]:
    path = grid.found.path
    files = sorted(path.glob("[!.]*.*")) if path.is_dir() else [path]
    return [str(file) for file in files]


def _points(order: JobOrder, combined: dict[str, Any]) -> Iterator[Step]:
    if survey := order.given.get("survey"):
        combined["HV"] = order.path("survey.gpkg")
        yield import_step(survey, combined["HV"])._replace(loaded={"OUTPUT": "survey.gpkg"})
    if logs := order.given.get("boreholes"):
        combined["BOREHOLES"] = order.path("boreholes.gpkg")
        step = Step(
            "import_boreholes",
            {**logs.file_or_folder, **logs.values("import_boreholes", "crs")},
            {},
        )
        if logs.found.kind == "points":
            step = import_step(logs, combined["BOREHOLES"])
        yield step._replace(loaded={"OUTPUT": "boreholes.gpkg"})


def _station_terms(order: JobOrder, combined: dict[str, Any]) -> Iterator[Step]:
    if not (bulletins := order.given.get("bulletins")):
        return
    kind, records = bulletins.found.kind, bulletins.layer
    if kind == "terms":
        combined["STATIONS"] = bulletins.layer
        return
    if kind == "bulletins":
        records = order.path("intensities.gpkg")
        values = {**bulletins.file_or_folder, **bulletins.values("import_intensities", "stations")}
        points = [combined[name] for name in ("HV", "BOREHOLES") if name in combined]
        if layers := [combined["MASK"]] if "MASK" in combined else points or combined.get("GRIDS"):
            values["EXTENT"] = partial(_region, layers)
        yield Step("import_intensities", {**values, "OUTPUT": records}, {})
    combined["STATIONS"] = order.path("stations.gpkg")
    terms = {"INPUT": records, "VALUE_FIELD": "intensity", "REPORT": order.path("terms.html")}
    yield Step("station_terms", terms, {"OUTPUT": "stations.gpkg"})


def _region(sources: Sequence[str], context: Any) -> str | None:
    if not (bounds := bounds_in_degrees(sources, context)):
        return None
    (west, south, east, north), beyond = bounds, _STATIONS_BEYOND_DEG
    return extent_text(west - beyond, south - beyond, east + beyond, north + beyond)


PREFECTURE_JOB = GuidedJob(
    key="prefecture",
    title=translatable("A prefecture's map"),
    summary=translatable(
        "Combines whatever you have into one ease of shaking map. Any one kind of data is enough."
    ),
    icon="prefecture",
    slots=(
        InputSlot(
            "bulletins",
            translatable("JMA's intensity bulletins"),
            translatable("Their folder, with code_p.dat"),
            takes_folder=True,
        ),
        InputSlot(
            "boreholes",
            translatable("Borehole logs"),
            translatable("XML, an archive, a folder or a table"),
            takes_folder=True,
        ),
        InputSlot(
            "survey",
            translatable("H/V survey"),
            translatable("CSV, Excel or points, with each peak"),
        ),
        InputSlot(
            "grid",
            translatable("AVS30 mesh or raster"),
            translatable("J-SHIS's surface ground, as downloaded"),
            takes_folder=True,
            layer_kinds=("raster",),
        ),
        replace(BOUNDARIES, key="prefecture"),
    ),
    plan=_plan,
    layers={
        "stations.gpkg": (translatable("Station terms"), True),
        "survey.gpkg": (translatable("H/V stations"), True),
        "boreholes.gpkg": (translatable("Boreholes"), False),
        "amplification.tif": (translatable("Amplification"), True),
        "grid.tif": (translatable("Mesh raster"), False),
    },
    framed="amplification.tif",
    synthetic={"survey": "survey", "grid": "avs30", "prefecture": "towns"},
    has_atlas=True,
)
