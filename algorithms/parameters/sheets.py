"""The parameters that the printed map and the statistics share."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from siteamp_qgis.base.defaults import SHEET_CLASS_COUNT
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.form import Form
from .factors import REFERENCES

if TYPE_CHECKING:
    from siteamp_qgis.base.table import Shapes
    from siteamp_qgis.outputs.sheets.statistics import StatisticsOptions
    from siteamp_qgis.outputs.sheets.texts import Wording


LANGUAGES = {None: "The same as QGIS", "en": "English", "ja": "日本語"}
THEMES = {
    "auto": "From what the raster holds",
    "amplification": "Ease of shaking",
    "period": "Ground period",
    "intensity": "Seismic intensity",
}
_COUNTED = {
    "POPULATION": ("Population: points or polygons", "Field of people", "Population raster"),
    "BUILDINGS": ("Buildings: points or polygons", "Field of buildings", "Buildings raster"),
}


def declare_areas(form: Form, needs_boundaries: bool) -> None:
    form.source("BOUNDARIES", "Boundaries", compat.POLYGON_SOURCE, optional=not needs_boundaries)
    form.text(
        "AREA",
        "Only this prefecture, city or municipality",
        "A name or a code, or several with commas between them.",
    )


def declare_names(form: Form) -> None:
    form.field(
        "NAME_FIELD",
        "Field of the areas' names",
        tip="Not needed for N03 boundaries.",
        of="BOUNDARIES",
    )
    form.choice("LANGUAGE", "Language", LANGUAGES)


def declare_wording(form: Form) -> None:
    form.text("TITLE", "Title", "If not set, the theme's.")
    form.text("SUBTITLE", "Subtitle", "Follows the area's name. Name the earthquake here.")
    form.text("PUBLISHER", "Publisher")
    form.text("CREDITS", "Data credits")
    form.text("NOTE", "Further note")
    form.text("DATE", "Date", "If not set, today's.")


def declare_zones(form: Form) -> None:
    form.source("ZONES", "Zones of this raster, in place of its cells", compat.POLYGON_SOURCE, True)


def declare_classes(form: Form) -> None:
    with form.advanced():
        form.choice("THEME", "Theme", THEMES, "Choose one for another program's raster.")
        form.text("BREAKS", "Own breaks", "The limits between classes, such as 1.5, 2, 3.")
        form.count("CLASS_COUNT", "Number of classes (approximate)", SHEET_CLASS_COUNT, 2, 12)
        declare_keep_class_count(form)
        form.shown_band()
        form.text("UNIT", "Unit, if the raster does not say")
        form.choice("REFERENCE", "Reference bedrock, if the raster does not say", REFERENCES)


def declare_keep_class_count(form: Form) -> None:
    form.flag(
        "KEEP_CLASS_COUNT",
        "Keep the number of classes",
        tip="Otherwise the default number is lowered where the uncertainty is too large for it.",
    )


def declare_counts(form: Form) -> None:
    for name, (layer, field, raster) in _COUNTED.items():
        form.source(name, layer, [compat.POINT_SOURCE, compat.POLYGON_SOURCE], optional=True)
        tip = "If not set, it is found by its name. With none, each feature is one."
        form.field(f"{name}_FIELD", field, tip=tip, of=name)
        form.raster(f"{name}_RASTER", raster, True, "Counts per cell, in place of a layer.")


def declare_count_bands(form: Form) -> None:
    with form.advanced():
        form.band("POPULATION_BAND", "Band of the population raster", "POPULATION_RASTER")
        form.band("BUILDINGS_BAND", "Band of the buildings raster", "BUILDINGS_RASTER")


def optional_shapes(inputs: adapter.Inputs, name: str, log: Log) -> Shapes | None:
    return inputs.rows_of(name).shapes(log) if inputs.is_set(name) else None


def read_statistics(inputs: adapter.Inputs, log: Log) -> StatisticsOptions:
    from siteamp_qgis.inputs.counts import Counted

    counted = []
    for name in _COUNTED:
        layer, raster = optional_shapes(inputs, name, log), inputs.optional_raster(f"{name}_RASTER")
        inputs.refuse_both(name, f"{name}_RASTER")
        field, band = f"{name}_FIELD", f"{name}_BAND"
        spare = [field] * (layer is None) + [band] * (not raster)
        inputs.unused(spare, tr("as its layer is not given"))
        if (source := raster or layer) is not None:
            named = None if raster else inputs.field(field)
            counted.append(Counted(name.lower(), source, named, inputs.band(band)))
    return replace(read_classes(inputs, log), counted=counted)


def read_classes(inputs: adapter.Inputs, log: Log) -> StatisticsOptions:
    """With the areas and zones, but nothing to count."""
    from siteamp_qgis.inputs.areas.themes import ClassOptions
    from siteamp_qgis.outputs.sheets.statistics import StatisticsOptions

    breaks, unit = inputs.numbers("BREAKS"), inputs.text("UNIT") or ""
    classes = inputs.options(ClassOptions, breaks=breaks, band=inputs.band("BAND"), unit=unit)
    counts = ["CLASS_COUNT", "KEEP_CLASS_COUNT"]
    if inputs.is_set("ZONES"):
        inputs.unused(["BREAKS", *counts], tr("as the zones set the classes"))
    elif classes.breaks:
        inputs.unused(counts, tr("as the breaks set the classes"))
    zones = optional_shapes(inputs, "ZONES", log)
    return StatisticsOptions(inputs.field("NAME_FIELD"), inputs.text("AREA") or "", classes, zones)


def read_wording(inputs: adapter.Inputs) -> Wording:
    from siteamp_qgis.outputs.sheets.texts import Wording

    names = ("TITLE", "SUBTITLE", "NOTE", "CREDITS", "PUBLISHER", "DATE")
    return Wording(**{name.lower(): inputs.text(name) or "" for name in names})
