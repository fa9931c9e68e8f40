"""The report of station terms."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.outputs.reports import plots, site_plots
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.motion.given_factors import GivenFactors


class FittedPath(NamedTuple):
    """By record, its distance, its value less the two terms, and its residual."""

    distance_km: Floats
    corrected: Floats
    residual: Floats
    spreading: float
    decay_per_km: float


def write_terms_report(
    path: Path,
    facts: Sequence[tuple[str, object]],
    given: GivenFactors,
    along: FittedPath,
    log: Log,
) -> None:
    page = Report(tr("Station terms: {table}", table=given.source), log)
    counts = [
        (tr("Records used"), f"{int((~np.isnan(along.residual)).sum()):,}"),
        (
            tr("Stations with a factor"),
            f"{(~np.isnan(given.log10)).sum():,} / {len(given.log10):,}",
        ),
    ]
    page.table([], [(tr("Reference"), given.described_reference()), *facts, *counts])
    page.warnings()
    page.heading(tr("Path"))
    page.figure(
        lambda figure: _draw_path(figure, along),
        tr(
            "Left: the records without their earthquake and station terms, and the fitted path. "
            "With a reporting threshold, distant records lie above it, as the weaker ones are "
            "missing. Right: residuals, which allow for that. Their means should stay near 0."
        ),
    )
    page.heading(tr("Stations"))
    page.figure(
        lambda figure: _draw_stations(figure, given),
        tr(
            "Left: the factors in order, with two standard errors either side. Right: their errors."
        ),
    )
    site_plots.flagged_stations(page, given.stations, given.flags)
    page.save(path)


def _draw_path(figure: Any, along: FittedPath) -> None:
    distance_km, corrected, residual, spreading, decay_per_km = along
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


def _draw_stations(figure: Any, given: GivenFactors) -> None:
    left, right = figure.subplots(1, 2)
    order = np.argsort(given.log10[:, 0])[: (~np.isnan(given.log10)).sum()]
    factor, error, records = (
        10 ** given.log10[order, 0],
        given.error[order, 0],
        given.records[order],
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
