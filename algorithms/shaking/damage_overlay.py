"""siteamp:damage_overlay"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from siteamp_qgis.base import defaults
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters import damage as shared

if TYPE_CHECKING:
    from siteamp_qgis.jobs.damage_overlay.job import OverlayOptions


class DamageOverlay(SiteAmpAlgorithm):
    ID = "damage_overlay"
    TITLE = "Damage overlay"
    TAGS = "fragility, damage ratio, survey, vulnerability, 被害率, 被害関数, 全壊"
    HELP = """Lays a damage survey over rasters of shaking. It gives each building's shaking, damage
        ratios, fragility curves for each building class, the measure that explains the damage
        best, and a map of where the damage is above or below what the shaking explains.

        The survey is buildings (points or footprints) with a grade, or counts for each district
        or mesh cell. Japanese grades, D0 to D5 and EMS-98 are recognised, as are the usual names
        of fields. For other grades, list them from no damage to the worst.

        A survey of damaged buildings only gives no ratios. Complete it with a total field, the
        districts' totals, or a layer of all buildings.

        Intervals are 95%, and allow for similar damage to neighbouring buildings by treating map
        squares, not buildings, as independent. They do not cover a bias in the map of shaking or in
        the survey."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Damage survey", compat.TABLE_SOURCE, optional=True)
        shared.declare_table_file(form)
        form.rasters("SHAKING", "Shaking", optional=False)
        form.text(
            "MEASURES",
            "Measure and unit of each raster from another program",
            "In order, such as: pgv cm/s, pga g, jma",
        )
        form.field("GRADE_FIELD", "Grade field")
        form.field(
            "COUNT_FIELDS",
            "Count fields",
            multiple=True,
            tip="One for each grade, named after it. With a grade field, the one with its count.",
        )
        form.field("CLASS_FIELD", "Building class field")
        form.text(
            "GRADES",
            "Own grades, from no damage to the worst",
            "Such as: safe, damaged, fatal. An equals sign makes two grades one.",
        )
        shared.declare_areas(form)
        form.raster("AMPLIFICATION", "Amplification", optional=True)
        with form.advanced():
            form.field("TOTAL_FIELD", "Field of all the buildings of a row")
            form.field("AREA_TOTAL_FIELD", "Field of all the buildings of a district", of="AREAS")
            form.source("ALL_BUILDINGS", "All buildings", compat.TABLE_SOURCE, optional=True)
            form.flag("BLANK_IS_UNDAMAGED", "A blank grade or count means no damage")
            form.text("SHAKING_BREAKS", "Own limits between the first raster's classes")
            form.text("AMPLIFICATION_BREAKS", "Own limits between classes of amplification")
            form.source("ZONES", "Amplification zones", compat.POLYGON_SOURCE, optional=True)
            form.field("ZONE_FIELD", "Zones' class field", of="ZONES")
            form.text("MAP_GRADE", "Grade to map, with those worse", "半壊 or D3 if left empty.")
            shared.declare_spread(form)
            form.number("BLOCK_SIZE", "Side of the blocks behind the intervals (m)")
            form.count("RESAMPLES", "Resamples", defaults.RESAMPLES, 100, 5000)
        form.sink("OUTPUT", "Damage", compat.ANY_GEOMETRY_SOURCE, optional=True)
        form.sink("AREAS_OUTPUT", "Excess damage", compat.POLYGON_SOURCE, optional=True)
        form.sink("RATIOS", "Damage ratios", compat.TABLE_SOURCE, optional=True)
        form.file_output("CURVES", "Fragility curves", "JSON files (*.json)", optional=True)
        form.report()

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.damage_overlay.job import damage_overlay

        from ..adapter.features import shape_features, table_features
        from ..styles.damage import style_excess, style_grades, style_ratios

        options = _options(inputs, outputs, log)
        with log.stage(0, 0.2):
            layer = shared.read_buildings(inputs, log)
        with log.stage(0.2, 0.7):
            result = damage_overlay(layer, options, inputs.gis, log)
        grades, areas = result.found.sample.grades, result.found.excess
        grade = grades[result.found.map_rank]
        if "damage_rank" in result.columns:
            style = partial(style_grades, grades)
        else:
            style = partial(style_ratios, "damage_ratio", grade, result.columns["damage_ratio"])
        log.progress(0.7)
        if outputs.is_wanted("OUTPUT"):
            rows = shared.row_features(inputs, layer, result.rows, result.columns, log)
            outputs.features("OUTPUT", rows, style)
        shapes = shape_features(areas.frame, areas.geometries, compat.MULTI_POLYGON, areas.crs)
        outputs.features("AREAS_OUTPUT", shapes, partial(style_excess, grade))
        outputs.features("RATIOS", table_features(result.ratios))


def _options(inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> OverlayOptions:
    from siteamp_qgis.inputs.damage.grades import typed_list
    from siteamp_qgis.inputs.damage.survey_counts import GradeFields
    from siteamp_qgis.jobs.damage_overlay.amplification_zones import AmplificationZones
    from siteamp_qgis.jobs.damage_overlay.job import OverlayOptions

    zones, stock = inputs.optional_rows("ZONES"), inputs.optional_rows("ALL_BUILDINGS")
    if zones is None:
        inputs.unused(["ZONE_FIELD"], tr("as there are no zones"))
    if not inputs.is_set("AMPLIFICATION"):
        inputs.unused(["AMPLIFICATION_BREAKS"], tr("as there is no raster of amplification"))
    counted, grades = inputs.fields("COUNT_FIELDS"), typed_list(inputs.text("GRADES") or "")
    return inputs.options(
        OverlayOptions,
        shaking=inputs.rasters("SHAKING"),
        measures=typed_list(inputs.text("MEASURES") or ""),
        fields=inputs.options(GradeFields, count_fields=counted, grades=grades),
        geography=shared.read_geography(inputs, log),
        zones=AmplificationZones(
            raster=inputs.optional_raster("AMPLIFICATION"),
            breaks=inputs.numbers("AMPLIFICATION_BREAKS"),
            polygons=zones.shapes(log) if zones else None,
            field=inputs.field("ZONE_FIELD"),
        ),
        all_buildings=shared.building_rows(stock, log) if stock else None,
        shaking_breaks=inputs.numbers("SHAKING_BREAKS"),
        block_size_m=inputs.optional_number("BLOCK_SIZE") or None,
        curves=outputs.file("CURVES"),
        report=outputs.file("REPORT"),
    )
