"""The report of one profile's response."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.ground.transfer import GS_FREQUENCIES_HZ


def write_profile_report(
    path: Path,
    name: str,
    facts: Sequence[tuple[str, str]],
    profile: Column,
    transfer: pd.DataFrame,
    sensitivity: pd.DataFrame,
    log: Log,
) -> None:
    def draw_transfer(figure: Any) -> None:
        axes, hz = figure.subplots(), transfer["frequency_hz"].to_numpy()
        axes.axvspan(GS_FREQUENCIES_HZ[0], GS_FREQUENCIES_HZ[-1], color="#eeeeee")
        axes.plot(hz, transfer["amplitude"].to_numpy(), c=plots.BLUE)
        plots.plain_log_axis(axes, "x", hz[[0, -1]])
        axes.set(xlabel=tr("Frequency (Hz)"), ylabel=tr("Amplification"))
        axes.set(xlim=hz[[0, -1]], ylim=(0, None))

    def draw_depths(figure: Any) -> None:
        left, right = figure.subplots(1, 2, sharey=True)
        plots.vs_profile(left, profile, c=plots.BLUE)
        right.plot(*sensitivity[["sensitivity", "depth_m"]].to_numpy().T, c=plots.VERMILION)
        right.set(xlabel=tr("Sensitivity of Gs"), xlim=(0, None))

    page = Report(tr("Response of {model}", model=name), log)
    page.table([], facts)
    page.warnings()
    page.figure(draw_transfer, tr("The SH transfer function. Shaded: the band of Gs, 2 to 5 s."))
    caption = tr(
        "Right: the change in Gs between Vs 5% lower and 5% higher above each depth, over Gs."
    )
    page.figure(draw_depths, caption, 4.6)
    page.heading(tr("Layers"))
    columns = profile.top_m, profile.vp_m_s, profile.vs_m_s, profile.density_t_m3, profile.qs
    page.table(
        [tr("Top (m)"), "Vp (m/s)", "Vs (m/s)", tr("Density (t/m³)"), "Qs"],
        zip(*(each[0].tolist() for each in columns)),
    )
    page.save(path)
