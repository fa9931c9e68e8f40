"""siteamp:remove_shallow"""

from __future__ import annotations

from functools import partial

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form

BEDROCKS = {400: "Those slower than Vs 400", 500: "Those slower than Vs 500"}


class RemoveShallow(SiteAmpAlgorithm):
    ID = "remove_shallow"
    TITLE = "Remove shallow layers"
    TAGS = "site factor, deconvolution, engineering bedrock, はぎとり, サイト増幅特性"
    HELP = """Divides site factors by the response of the shallow layers, leaving the amplification
        of the deep basin. Give stations, a raster, or both.

        Stations gain a field for each frequency, and gs, their mean over 2 to 5 s. Interpolate gs
        to get the observed raster that Model response and Correct velocity model take."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Stations with site factors", compat.POINT_SOURCE, optional=True)
        form.raster("RASTER", "Or a raster of site factors", optional=True)
        form.raster("SHALLOW", "Shallow model")
        form.choice("LAYERS", "Layers to remove", BEDROCKS)
        with form.advanced():
            form.field(
                "FIELDS",
                "Site factor fields",
                multiple=True,
                tip="If not set, those named like sf_0.25 or 0.25Hz.",
            )
        form.sink("OUTPUT", "Deep site factors", compat.POINT_SOURCE, optional=True)
        form.raster_output("RASTER_OUTPUT", "Deep site factor raster", optional=True)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs import remove_shallow as job

        from ..styles.maps import style_map
        from ..styles.points import Marking, style_values

        pairs = {"INPUT": "OUTPUT", "RASTER": "RASTER_OUTPUT"}
        if not any(map(inputs.is_set, pairs)):
            raise SiteAmpError(tr("Give the site factors, as stations or as a raster."))
        for source, result in pairs.items():
            if inputs.is_set(source) and not outputs.is_wanted(result):
                raise SiteAmpError(
                    tr(
                        "{input} is given, so name its output {output}.",
                        input=inputs.label(source),
                        output=inputs.label(result),
                    )
                )
        if not inputs.is_set("INPUT"):
            inputs.unused(["FIELDS"], tr("as its layer is not given"))
        shallow = inputs.raster("SHALLOW"), inputs.choice("LAYERS", BEDROCKS)
        if inputs.is_set("RASTER"):
            output = outputs.raster("RASTER_OUTPUT", style_map)
            job.remove_from_raster(inputs.raster("RASTER"), *shallow, output, inputs.gis, log)
        if inputs.is_set("INPUT"):
            points, fields = inputs.rows.points, inputs.fields("FIELDS")
            columns = job.remove_at_points(points, fields, *shallow, inputs.gis, log)
            style = partial(style_values, Marking("gs", tr("No value"), "deep_flag"), columns["gs"])
            outputs.features("OUTPUT", inputs.rows.with_columns(columns, log), style)
