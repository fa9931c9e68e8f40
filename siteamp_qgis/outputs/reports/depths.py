"""The report of depths to bedrock from H/V peaks."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.ground.depth_law import DepthLaw


def write_depth_report(
    path: Path, name: str, f0_hz: Floats, depth_m: Floats, law: DepthLaw | None, log: Log
) -> None:
    def draw(figure: Any) -> None:
        axes = figure.subplots()
        axes.scatter(f0_hz, depth_m, s=8, c=plots.GREY, label=tr("Stations"))
        if law and law.boreholes:
            known_hz = np.append(f0_hz, law.boreholes[0])
            hz = np.geomspace(np.nanmin(known_hz), np.nanmax(known_hz), 50)
            spread = 10 ** (1.645 * law.prediction_sigma(hz))
            limits = law.depth_m(hz) / spread, law.depth_m(hz) * spread
            axes.fill_between(hz, *limits, color=plots.BLUE, alpha=0.15, label=tr("90% interval"))
            axes.scatter(*law.boreholes, s=24, c=plots.VERMILION, label=tr("Boreholes"))
        for which, values in (("x", f0_hz), ("y", depth_m)):
            plots.plain_log_axis(axes, which, np.array([np.nanmin(values), np.nanmax(values)]))
        axes.set(xlabel=tr("Frequency (Hz)"), ylabel=tr("Depth (m)"))
        axes.legend()

    page = Report(tr("Depth from f0: {table}", table=name), log)
    page.paragraph(str(law) if law else tr("Depth = Vs / (4 f0), with each station's own Vs"))
    page.warnings()
    if not np.isnan(depth_m).all():
        caption = tr("The depth to the boundary that resonates, against the peak frequency.")
        page.figure(draw, caption)
    page.save(path)
