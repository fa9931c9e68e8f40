"""siteamp:calibrate_relation"""

from __future__ import annotations

from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.factors import REFERENCES, declare_peak_fields, read_peak_fields

FORMS = {
    "best": "The best by AIC, corrected for few stations",
    "23": "Form (23): frequency and amplitude, d = 0",
    "24": "Form (24): frequency alone",
    "22": "Form (22): frequency and amplitude, e = 0",
    "general": "General form: d and e both free",
}


class CalibrateRelation(SiteAmpAlgorithm):
    ID = "calibrate_relation"
    TITLE = "Calibrate a relation"
    TAGS = "regression, fit, aic, coefficients, 回帰"
    HELP = """Fits log Fv = c1 + c2 log a + c3 log f + c4 log(f² + d f + e) and its simpler forms
        to factors that you have observed, at stations that also have a peak.

        The report compares the forms by sigma, R and AIC, plots the fit, and shows how the
        published relations do on the same stations.

        To use the result in <i>Station amplification</i> or <i>Amplification map</i>, choose
        the relation "Calibrated relation file" and give the file. It holds only for the range of
        peaks that it was fitted on, and keeps the reference bedrock stated here."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Stations", compat.TABLE_SOURCE)
        form.field("OBSERVED_FIELD", "Observed PGV amplification", "amplification")
        form.choice("REFERENCE", "Reference bedrock of the observed factors", REFERENCES)
        declare_peak_fields(form)
        form.choice("FORM", "Form of the relation", FORMS)
        form.file_output("OUTPUT", "Relation", "JSON files (*.json)")
        form.report()
        for name, label in (("SIGMA", "Sigma of log10"), ("R", "Correlation"), ("AIC", "AIC")):
            form.number_output(name, label)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.calibrate_relation import CalibrationOptions, calibrate

        field, peak = inputs.field("OBSERVED_FIELD") or "amplification", read_peak_fields(inputs)
        options = inputs.options(CalibrationOptions, observed_field=field, fields=peak)
        paths = outputs.file("OUTPUT"), outputs.file("REPORT")
        fit = calibrate(inputs.rows.points, options, *paths, log)
        outputs.value("SIGMA", fit.relation.sigma_log10)
        outputs.value("R", fit.correlation)
        outputs.value("AIC", fit.aic)
