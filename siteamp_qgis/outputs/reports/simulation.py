"""The report that compares simulated with observed spectra."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.model import misfit_table
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.ground.misfit import Misfit

_WORST_RECORDS = 10


def write_simulation_report(
    path: Path,
    points: Points,
    titles: Mapping[str, str],
    suffixes: Sequence[str],
    misfits: Mapping[str, Misfit],
    log: Log,
) -> None:
    """Each field of ratios is a key of `titles` with one of `suffixes`."""
    frame, stages = points.frame, dict(zip(suffixes, (tr("Simulated"), tr("Corrected"))))
    drawn = [field for field in titles if misfits[field].count]

    def draw(figure: Any) -> None:
        [panels] = figure.subplots(1, len(drawn), squeeze=False)
        for axes, field in zip(panels, drawn):
            ratios = frame[[field + suffix for suffix in suffixes]].dropna().to_numpy()
            limit = max(ratios.max(), 1 / ratios.min(), 1.1) * 1.05
            bins = np.geomspace(1 / limit, limit, 22)
            for values, stage, colour in zip(ratios.T, stages.values(), (plots.GREY, plots.BLUE)):
                axes.hist(values, bins, color=colour, alpha=0.6, label=stage)
            plots.plain_log_axis(axes, "x", bins[[0, -1]])
            axes.set_title(titles[field], fontsize="medium")
            axes.set_xlabel(tr("Simulated over observed"))
        panels[0].set_ylabel(tr("Records"))
        panels[0].legend()

    page = Report(tr("Simulation against {table}", table=points.source), log)
    page.paragraph(
        tr(
            "Simulated over observed Fourier amplitude, as a geometric mean over each band. Judge "
            "a correction by the deviation: the mean depends on the source and on Q as much as on "
            "the velocities."
        )
    )
    page.warnings()
    rows = {f"{titles[f]}: {stage}": misfits[f + s] for f in titles for s, stage in stages.items()}
    misfit_table(page, tr("Records"), rows)
    page.figure(draw, tr("The ratios of the records that every simulation has."), 3.4)
    page.heading(tr("Records that fit worst"))
    fields = [drawn[0] + suffix for suffix in suffixes]
    worst = np.log(frame[fields[-1]]).abs().dropna().nlargest(_WORST_RECORDS).index
    page.table(
        [tr("Station"), *(f"{titles[drawn[0]]}: {stage}" for stage in stages.values())],
        [(points.row_label(row), *frame.loc[row, fields]) for row in worst],
    )
    page.save(path)
