"""siteamp:model_response"""

from __future__ import annotations

from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.ground import declare_basin, declare_observed, read_basin


class ModelResponse(SiteAmpAlgorithm):
    ID = "model_response"
    TITLE = "Model response"
    TAGS = "gs, basin, misfit, long period, 長周期, 増幅率, 速度構造"
    HELP = """Maps the Gs that a layered model predicts: the mean 1D amplification over 2 to 5 s,
        from seismic bedrock to engineering bedrock. It also maps the period of the first peak.

        With an observed Gs it adds their ratio, which shows where the model is wrong: above 1 the
        model amplifies too much, and below 1 too little. Correct velocity model takes the same
        two rasters."""

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Layered model")
        declare_observed(form, optional=True)
        declare_basin(form)
        form.raster_output("OUTPUT", "Model response")
        form.report(by_default=False)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.model_response import model_response

        from ..styles.ground import style_response

        rasters = inputs.raster("INPUT"), inputs.optional_raster("OBSERVED")
        band, limits = inputs.band("OBSERVED_BAND"), read_basin(inputs)
        paths = outputs.raster("OUTPUT", style_response), outputs.file("REPORT")
        model_response(*rasters, band, limits, *paths, inputs.gis, log)
