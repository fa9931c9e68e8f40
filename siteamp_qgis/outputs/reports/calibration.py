"""The report of a calibrated relation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import REFERENCES
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.site.calibration import FORMS, Fit
from siteamp_qgis.science.site.relations import Relation, equation_text, shown_name


def calibration_report(
    source: str, chosen: Fit, fits: Sequence[Fit], stations: tuple[Floats, Floats, Floats], log: Log
) -> Report:
    """`stations` is f0 in Hz, A0 and log10 Fv of those that were fitted."""
    relation = chosen.relation
    page = Report(tr("Calibrated relation: {source}", source=source), log)
    band = tr("{low:.3g} to {high:.3g} Hz", low=relation.f_min_hz, high=relation.f_max_hz)
    facts = {
        tr("Result"): shown_name(relation),
        tr("Equation"): equation_text(relation),
        tr("Holds for"): band,
        tr("Reference bedrock"): tr(REFERENCES[relation.reference]),
    }
    page.table([], facts.items())
    page.warnings()
    page.heading(tr("Forms compared"))
    page.paragraph(
        tr(
            "Sigma is of log10 Fv. AICc is AIC corrected for few stations. The lowest is best, "
            "and a difference under 2 means little."
        )
    )
    page.table(
        [tr("Form"), tr("Equation"), tr("Sigma"), "R", "AIC", "AICc"],
        [
            (
                tr(FORMS[f.form].title),
                equation_text(f.relation),
                f.relation.sigma_log10,
                f.correlation,
                f"{f.aic:.1f}",
                f"{f.corrected_aic:.1f}",
            )
            for f in fits
        ],
    )
    page.figure(
        lambda figure: _draw(figure, relation, *stations),
        tr(
            "Left: the fit. Right: the factors against frequency, with the relation at the "
            "stations' geometric mean amplitude and one sigma either side."
        ),
    )
    page.heading(tr("The published relations on these stations"))
    page.paragraph(tr("They refer to seismic bedrock; another reference shows as a bias."))
    page.table(
        [tr("Relation"), tr("Stations in range"), tr("Bias (observed minus predicted)"), "RMSE"],
        _published(*stations),
    )
    return page


def _draw(figure: Any, relation: Relation, f0_hz: Floats, a0: Floats, log10_fv: Floats) -> None:
    left, right = figure.subplots(1, 2)
    plots.predicted_against_observed(left, log10_fv, relation.log10_fv(f0_hz, a0), True)
    along_hz = np.geomspace(relation.f_min_hz, relation.f_max_hz, 200)
    curve = relation.log10_fv(along_hz, np.exp(np.log(a0).mean()))
    sigma = relation.sigma_log10 or 0.0
    right.fill_between(
        along_hz, 10 ** (curve - sigma), 10 ** (curve + sigma), color=plots.VERMILION, alpha=0.15
    )
    right.plot(along_hz, 10**curve, c=plots.VERMILION)
    right.scatter(f0_hz, 10**log10_fv, s=12, c=plots.BLUE)
    plots.plain_log_axis(right, "x", along_hz[[0, -1]])
    plots.plain_log_axis(right, "y", 10 ** np.array([log10_fv.min(), log10_fv.max()]))
    right.set(xlabel=tr("Peak frequency (Hz)"), ylabel="Fv")


def _published(f0_hz: Floats, a0: Floats, log10_fv: Floats) -> list[tuple[str, int, float, float]]:
    rows = []
    for relation in map(Relation.published, (23, 24, 22)):
        is_in_range = (f0_hz >= relation.f_min_hz) & (f0_hz <= relation.f_max_hz)
        errors = log10_fv - relation.log10_fv(f0_hz, a0)
        errors = errors[is_in_range & ~np.isnan(errors)]
        if len(errors):
            rmse = math.sqrt(np.mean(errors**2))
            rows.append((shown_name(relation), len(errors), float(errors.mean()), rmse))
    return rows
