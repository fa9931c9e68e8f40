"""The report of surface over borehole ratios."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags
from siteamp_qgis.outputs.reports import plots, site_plots
from siteamp_qgis.outputs.reports.report import Report

_MOST_FIGURES = 60


def write_borehole_report(
    path: Path, source: str, stations: pd.DataFrame, curves: pd.DataFrame, flags: Flags, log: Log
) -> None:
    page = Report(tr("Borehole ratios: {table}", table=source), log)
    columns = {
        "station": tr("Station"),
        "events": tr("Earthquakes"),
        "depth_m": tr("Depth (m)"),
        "sensor_vs": tr("Vs at the sensor (m/s)"),
        "ratio_hz": tr("Ratio's first peak (Hz)"),
        "misfit": tr("Profile's misfit (log10)"),
        "inv_ratio": tr("Site factor over outcrop factor"),
    }
    page.table(list(columns.values()), stations[list(columns)].itertuples(index=False))
    page.warnings()
    page.heading(tr("Stations"))
    page.paragraph(
        tr(
            "Left: surface over borehole. Its peaks are partly troughs of the borehole's motion, "
            "so it is no site factor. Right: surface over an outcrop of the ground at the sensor. "
            "The bands are two standard errors either side, and leave out the profile's error."
        )
    )
    names = stations["station"][stations["events"] > 0]
    if len(names) > _MOST_FIGURES:
        page.paragraph(tr("The first {count} are shown.", count=_MOST_FIGURES))
    for name in log.steps(names[:_MOST_FIGURES]):
        page.figure(partial(_draw, curves[curves["station"] == name]), name, 3.0)
    site_plots.flagged_stations(page, stations["station"], flags)
    page.save(path)


def _draw(curves: pd.DataFrame, figure: Any) -> None:
    hz, error, inverted = curves[["frequency_hz", "ratio_err", "inverted"]].to_numpy().T
    span = curves[["ratio", "outcrop", "theory_ratio", "theory_outcrop", "inverted"]].to_numpy()
    sides = {"ratio": tr("Surface / borehole"), "outcrop": tr("Surface / outcrop")}
    for axes, (key, label) in zip(figure.subplots(1, 2), sides.items()):
        observed, expected = curves[[key, f"theory_{key}"]].to_numpy().T
        if (observed > 0).any():
            site_plots.curve_with_band(axes, hz, observed, error, tr("Observed"))
        if (expected > 0).any():
            axes.plot(hz, expected, "--", c=plots.GREY, label=tr("Profile"))
        if key == "outcrop" and (inverted > 0).any():
            axes.plot(hz, inverted, c=plots.VERMILION, label=tr("Site factor"))
        if not axes.lines:
            site_plots.say(axes, tr("Needs a profile and the sensor's depth"))
            continue
        site_plots.log_axes(axes, hz, np.append(span, 1))
        axes.set(xlabel=tr("Frequency (Hz)"), ylabel=label)
        axes.legend(fontsize=8)
