"""siteamp:depth_from_f0"""

from __future__ import annotations

from functools import partial

from siteamp_qgis.base import defaults
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form


class DepthFromF0(SiteAmpAlgorithm):
    ID = "depth_from_f0"
    TITLE = "Depth from f0"
    TAGS = "bedrock, thickness, quarter wavelength, power law, borehole, 基盤深度, 層厚"
    HELP = """Estimates each station's depth to bedrock from its H/V peak frequency: by the
        quarter-wavelength rule with the soil's Vs, by a power law that you give, or by one fitted
        to your boreholes.

        A borehole takes the frequency in its own table, or else that of the nearest station. With
        no borehole layer, a field of known depths at some of the stations will do.

        Interpolate the fields depth and avs30 to make the grids that Shallow model needs."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Stations", compat.TABLE_SOURCE)
        form.field("F0_FIELD", "Peak frequency or period")
        form.number("VS", "The soil's Vs (m/s)")
        form.source("BOREHOLES", "Or boreholes to fit a power law to", compat.TABLE_SOURCE, True)
        form.text("DEPTH_FIELD", "Field of the known depths")
        with form.advanced():
            form.field("VS_FIELD", "Or each station's own Vs")
            form.number("COEFFICIENT", "Or a power law: depth at 1 Hz (m)")
            form.number("EXPONENT", "Power law: exponent", -1.0, signed=True)
            form.number(
                "MAX_DISTANCE",
                "Greatest distance from a borehole to its station (m)",
                defaults.BOREHOLE_DISTANCE_M,
            )
            bedrock_m_s = float(defaults.ENGINEERING_BEDROCK_VS_M_S)
            form.number("BEDROCK_VS", "The bedrock's Vs, for AVS30 (m/s)", bedrock_m_s)
        form.sink("OUTPUT", "Depths to bedrock", compat.ANY_GEOMETRY_SOURCE)
        form.report(by_default=False)
        form.number_output("FITTED_COEFFICIENT", "Depth at 1 Hz (m)")
        form.number_output("FITTED_EXPONENT", "Exponent")

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.depth_from_f0 import DepthOptions, depth_from_f0

        from ..styles.points import Marking, style_values

        given = inputs.number("COEFFICIENT"), inputs.number("EXPONENT")
        if not inputs.is_set("COEFFICIENT"):
            inputs.unused(["EXPONENT"], tr("as no depth at 1 Hz is given"))
        boreholes = inputs.optional_rows("BOREHOLES")
        if boreholes is None:
            inputs.unused(["MAX_DISTANCE"], tr("as no boreholes are given"))
        options = inputs.options(DepthOptions, law=given if inputs.is_set("COEFFICIENT") else None)
        tables = inputs.rows.points, boreholes.points if boreholes else None
        columns, law = depth_from_f0(*tables, options, outputs.file("REPORT"), inputs.gis, log)
        outputs.value("FITTED_COEFFICIENT", law and law.at_1_hz_m)
        outputs.value("FITTED_EXPONENT", law and law.exponent)
        marking = Marking("depth", tr("No value"), "depth_flag")
        style = partial(style_values, marking, columns["depth"], unit="m")
        outputs.features("OUTPUT", inputs.rows.with_columns(columns, log), style)
