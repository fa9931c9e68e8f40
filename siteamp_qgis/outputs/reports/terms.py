"""The report of station terms."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags
from siteamp_qgis.outputs.reports import plots, site_plots
from siteamp_qgis.outputs.reports.report import Report


def write_terms_report(
    path: Path,
    source: str,
    facts: Sequence[tuple[str, object]],
    stations: pd.DataFrame,
    records: tuple[Floats, Floats, Floats],
    coefficients: tuple[float, float],
    flags: Flags,
    log: Log,
) -> None:
    """`records` is their distance in km, value less the two terms, and residual."""
    page = Report(tr("Station terms: {table}", table=source), log)
    counts = [
        (tr("Records used"), f"{int((~np.isnan(records[2])).sum()):,}"),
        (
            tr("Stations with a factor"),
            f"{stations['amplification'].count():,} / {len(stations):,}",
        ),
    ]
    page.table([], [*facts, *counts])
    page.warnings()
    page.heading(tr("Path"))
    page.figure(
        lambda figure: _draw_path(figure, *records, *coefficients),
        tr(
            "Left: the records without their earthquake and station terms, and the fitted path. "
            "With a reporting threshold, distant records lie above it, as the weaker ones are "
            "missing. Right: residuals, which allow for that. Their means should stay near 0."
        ),
    )
    page.heading(tr("Stations"))
    page.figure(
        lambda figure: _draw_stations(figure, stations.dropna(subset=["amplification"])),
        tr(
            "Left: the factors in order, with two standard errors either side. Right: their errors."
        ),
    )
    site_plots.flagged_stations(page, stations["station"], flags)
    page.save(path)


def _draw_path(
    figure: Any,
    distance_km: Floats,
    corrected: Floats,
    residual: Floats,
    spreading: float,
    decay_per_km: float,
) -> None:
    left, right = figure.subplots(1, 2)
    used_km = distance_km[~np.isnan(residual)]
    site_plots.dots(left, distance_km, corrected)
    along_km = np.geomspace(used_km.min(), used_km.max(), 100)
    left.plot(
        along_km, -spreading * np.log10(along_km) - decay_per_km * along_km, c=plots.VERMILION
    )
    site_plots.log_axes(left, used_km)
    left.set(xlabel=tr("Distance (km)"), ylabel=tr("Path (log10)"))
    site_plots.residuals_by_distance(right, distance_km, residual)


def _draw_stations(figure: Any, stations: pd.DataFrame) -> None:
    left, right = figure.subplots(1, 2)
    factor, error, records = (
        stations.sort_values("amplification")[["amplification", "amp_err", "records"]]
        .to_numpy(dtype=float)
        .T
    )
    rank, spread = np.arange(1, len(factor) + 1), 10 ** (2 * np.nan_to_num(error))
    left.vlines(rank, factor / spread, factor * spread, color=plots.BLUE, alpha=0.3, lw=0.8)
    left.plot(rank, factor, ".", c=plots.BLUE, ms=4)
    plots.plain_log_axis(left, "y", np.array([(factor / spread).min(), (factor * spread).max()]))
    left.set(xlabel=tr("Station, in order"), ylabel=tr("Amplification"))
    right.scatter(records, error, s=10, c=plots.BLUE)
    right.set(
        xlabel=tr("Records"), ylabel=tr("Standard error (log10)"), xlim=(0, None), ylim=(0, None)
    )
