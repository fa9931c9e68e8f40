"""siteamp:expected_damage"""

from __future__ import annotations

from functools import partial
from pathlib import Path

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters import damage as shared


class ExpectedDamage(SiteAmpAlgorithm):
    ID = "expected_damage"
    TITLE = "Expected damage"
    TAGS = "fragility, inventory, loss, scenario, Murao, Yamazaki, 被害想定, 全壊棟数"
    HELP = """Gives the expected number of buildings in each damage grade, for each district, mesh
        cell or square. The inventory is single buildings, or counts.

        The curves are a file from 'Damage overlay', and the raster must be of their measure.
        With no file they are Murao & Yamazaki's (2000), which need PGV and the year of building,
        and cover wooden buildings up to 1994.

        Buildings that no curves fit, or that are off the raster, are counted in <b>buildings</b>
        but not in <b>assessed</b>, and add nothing to the expected numbers."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Building inventory", compat.TABLE_SOURCE, optional=True)
        shared.declare_table_file(form)
        form.raster("SHAKING", "Shaking")
        form.text(
            "MEASURE", "Measure and unit of a raster from another program", "Such as pgv cm/s"
        )
        form.file("CURVES", "Fragility curves (else Murao & Yamazaki's)", True, extension="json")
        form.field("CLASS_FIELD", "Building class or structure field")
        form.field("YEAR_FIELD", "Field of the year built, for Murao & Yamazaki")
        form.field(
            "COUNT_FIELDS",
            "Count fields",
            multiple=True,
            tip="One with the number of buildings, or one for each class, named after it.",
        )
        shared.declare_areas(form)
        with form.advanced():
            shared.declare_spread(form)
            form.flag("INCLUDE_NEWER", "Give wooden buildings after 1994 the curves of 1982-1994")
            form.flag(
                "USE_SIGMA",
                "Average over the uncertainty of the shaking",
                tip="Not for curves fitted to such a map, which already include its error.",
            )
        form.sink("OUTPUT", "Expected damage", compat.POLYGON_SOURCE)
        form.sink(
            "INVENTORY_OUTPUT",
            "Inventory with expected damage",
            compat.ANY_GEOMETRY_SOURCE,
            optional=True,
            by_default=False,
        )

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.inputs.damage.inventory import InventoryFields
        from siteamp_qgis.jobs.expected_damage import ExpectedOptions, expected_damage
        from siteamp_qgis.science.damage.fragility import middle_rank

        from ..adapter.features import shape_features
        from ..styles.damage import style_ratios

        curves = inputs.file("CURVES")
        if curves:
            inputs.unused(["YEAR_FIELD", "INCLUDE_NEWER"], tr("as the curves come from a file"))
        options = inputs.options(
            ExpectedOptions,
            shaking=inputs.raster("SHAKING"),
            curves=Path(curves) if curves else None,
            fields=inputs.options(InventoryFields, count_fields=inputs.fields("COUNT_FIELDS")),
            geography=shared.read_geography(inputs, log),
        )
        layer = shared.read_buildings(inputs, log)
        result = expected_damage(layer, options, inputs.gis, log)
        areas, grade = result.areas, result.grades[middle_rank(result.grades)]
        field = f"p_{grade.code}"
        if outputs.is_wanted("INVENTORY_OUTPUT"):
            rows = shared.row_features(inputs, layer, result.rows, result.columns, log)
            style = partial(style_ratios, field, grade, result.columns[field])
            outputs.features("INVENTORY_OUTPUT", rows, style)
        shapes = shape_features(areas.frame, areas.geometries, compat.MULTI_POLYGON, areas.crs)
        style = partial(style_ratios, field, grade, areas.frame[field].to_numpy())
        outputs.features("OUTPUT", shapes, style)
