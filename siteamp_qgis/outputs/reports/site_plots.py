"""Plots and lists that the reports on site factors share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.table import Flags, Table
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.report import Report

_MOST_DOTS = 6000
_DISTANCE_BINS = 12
_LEAST_IN_A_BIN = 5


def log_axes(axes: Any, x: Floats, y: Floats | None = None) -> None:
    """Logarithmic, with a margin around the values that are not NaN."""
    for which, values, margin in (("x", x, 1.05), ("y", y, 1.3)):
        if values is not None:
            limits = np.array([np.nanmin(values) / margin, np.nanmax(values) * margin])
            plots.plain_log_axis(axes, which, limits)
            axes.set(**{f"{which}lim": limits})


def dots(axes: Any, x: Floats, y: Floats) -> None:
    every = len(x) // _MOST_DOTS + 1
    axes.scatter(x[::every], y[::every], s=6, c=plots.BLUE, alpha=0.3, linewidths=0)


def residuals_by_distance(axes: Any, distance_km: Floats, residual: Floats) -> None:
    distance_km, residual = distance_km[~np.isnan(residual)], residual[~np.isnan(residual)]
    dots(axes, distance_km, residual)
    frame = pd.DataFrame({"x": np.log(distance_km), "y": residual})
    bins = frame.groupby(pd.cut(frame["x"], _DISTANCE_BINS, labels=False))
    means = bins.mean()[bins.size() >= _LEAST_IN_A_BIN]
    axes.axhline(0, c=plots.GREY, lw=1)
    axes.plot(np.exp(means["x"].to_numpy()), means["y"].to_numpy(), "o-", c=plots.VERMILION, ms=4)
    log_axes(axes, distance_km)
    axes.set(xlabel=tr("Distance (km)"), ylabel=tr("Residual (log10)"))


def curve_with_band(
    axes: Any, hz: Floats, factor: Floats, error_log10: Floats, label: str = ""
) -> None:
    """The band is two standard errors either side."""
    spread = 10 ** (2 * error_log10)
    axes.fill_between(hz, factor / spread, factor * spread, color=plots.BLUE, alpha=0.2, lw=0)
    axes.plot(hz, factor, ".-", c=plots.BLUE, ms=3, label=label)
    axes.axhline(1, c=plots.GREY, lw=0.8)


def flagged_stations(page: Report, names: Sequence[str], flags: Flags) -> None:
    page.heading(tr("Flagged stations"))
    table = Table(pd.DataFrame({"name": names}), "")
    page.flagged_rows(table, [flags], np.flatnonzero(flags.any_of(flags.meanings)).tolist())


def say(axes: Any, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", c=plots.GREY)
    axes.set(xticks=[], yticks=[])
