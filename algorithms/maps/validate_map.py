"""siteamp:validate_map"""

from __future__ import annotations

import math

from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form

SCALES = {
    "auto": "By the field's name and values",
    "factor": "Amplification factors",
    "log10": "log10 of factors",
    "ln": "Natural logarithms of factors",
    "intensity": "Intensity increments",
}
LEVELS = {
    "auto": "Take it off, unless all state the same reference bedrock",
    "keep": "Count it as error",
    "remove": "Take it off",
}
NUMBERS = {
    "RMSE": "RMSE (log10)",
    "R": "Correlation",
    "COVERAGE": "Stations in their 90% interval",
    "RMSE_INTENSITY": "RMSE in intensity",
}


class ValidateMap(SiteAmpAlgorithm):
    ID = "validate_map"
    TITLE = "Validate a map"
    TAGS = "score, rmse, residuals, compare, j-shis, arv, 検証, 精度, 残差"
    HELP = """Scores amplification rasters against the factors observed at stations, such as the
        output of <i>Station terms</i>. A raster may be SiteAmp's, or J-SHIS's ARV or AVS30.
        Several are scored side by side, on the stations that all of them cover.

        The report has the error, the correlation, the share of stations in the 90% interval, a
        scatter plot and a map of the residuals. The numeric outputs, for use in Processing models,
        are those of the first raster. RMSE is in log10 of the factor.

        Station terms are often relative to the network's mean, not to the raster's bedrock. The
        mean difference is then taken off, and only the pattern is scored.

        A map always fits the stations that it was made from. You are warned if these are among
        them."""

    def declare(self, form: Form) -> None:
        form.rasters("INPUT", "Amplification or AVS30 rasters", optional=False)
        form.source("STATIONS", "Stations with observed amplification", compat.POINT_SOURCE)
        form.field(
            "OBSERVED_FIELD",
            "Observed amplification",
            tip="Recognised by its name if none is chosen.",
            of="STATIONS",
        )
        with form.advanced():
            form.choice("SCALE", "Scale of the observed values", SCALES)
            form.field(
                "ERROR_FIELD",
                "Standard error of the observed values",
                tip="Of log10 for a factor, else in the field's own unit. By default, amp_err.",
                of="STATIONS",
            )
            form.choice("LEVEL", "Difference in level", LEVELS)
            form.number(
                "SIGMA",
                "Sigma of log10, for rasters that have none",
                tip="J-SHIS's ARV and AVS30 take 0.166 by default.",
            )
        form.report()
        form.sink("OUTPUT", "Residuals", compat.POINT_SOURCE, optional=True)
        for name, label in NUMBERS.items():
            form.number_output(name, label)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.validate_map.job import ValidationOptions, validate_map

        from ..styles.points import style_residuals

        options = inputs.options(ValidationOptions, sigma_log10=inputs.optional_number("SIGMA"))
        rasters, rows = inputs.rasters("INPUT"), inputs.rows_of("STATIONS")
        report = outputs.file("REPORT")
        scores, columns = validate_map(rasters, rows.points, options, report, inputs.gis, log)
        for name in NUMBERS:
            value = float(scores[name.lower()][0])
            outputs.value(name, None if math.isnan(value) else value)
        outputs.features("OUTPUT", rows.with_columns(columns, log), style_residuals)
