"""The report of a spectral inversion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.outputs.reports import plots, site_plots
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.motion.given_factors import GivenFactors
from siteamp_qgis.science.motion.inversion import Inversion

_MOST_PANELS, _PANELS_IN_A_FIGURE, _PANELS_ACROSS = 48, 8, 4
_MOST_EVENTS_LISTED = 500


def write_inversion_report(
    path: Path,
    facts: Sequence[tuple[str, object]],
    found: Inversion,
    given: GivenFactors,
    events: pd.DataFrame,
    distance_km: Floats,
    log: Log,
) -> None:
    page, factors = (
        Report(tr("Spectral inversion: {table}", table=given.source), log),
        10**given.log10,
    )
    with_factor = np.flatnonzero((factors > 0).any(axis=1))
    counts = [
        (tr("Records used"), f"{events['records'].sum():,} / {len(distance_km):,}"),
        (tr("Earthquakes used"), f"{(events['records'] > 0).sum():,} / {len(events):,}"),
        (tr("Stations with a factor"), f"{len(with_factor):,} / {len(factors):,}"),
    ]
    page.table([], [(tr("Reference"), given.described_reference()), *facts, *counts])
    page.warnings()
    page.heading(tr("Path"))
    page.figure(
        partial(_draw_path, found, distance_km),
        tr(
            "Left: Q where it is resolved, with two standard errors either side. Middle: the "
            "scatter of one record. Right: each record's mean residual; a trend with distance "
            "means that the spreading is not as assumed."
        ),
        3.3,
    )
    page.heading(tr("Site factors"))
    records = given.records
    shown = np.sort(with_factor[np.argsort(-records[with_factor], kind="stable")[:_MOST_PANELS]])
    page.paragraph(
        tr(
            "The bands are two standard errors either side. Panels are numbered by their row in "
            "the output."
        )
    )
    if len(shown) < len(with_factor):
        page.paragraph(tr("The {count} stations with most records are shown.", count=len(shown)))
    for start in log.steps(range(0, len(shown), _PANELS_IN_A_FIGURE)):
        rows = shown[start : start + _PANELS_IN_A_FIGURE]
        page.figure(
            partial(_draw_sites, found.frequency_hz, factors, given.error, rows, factors[shown]),
            "; ".join(f"{row + 1}: {given.stations[row]}" for row in rows),
            0.4 + 1.8 * math.ceil(len(rows) / _PANELS_ACROSS),
        )
    site_plots.flagged_stations(page, given.stations, given.flags)
    page.heading(tr("Earthquakes"))
    page.figure(
        partial(_draw_sources, found, events),
        tr(
            "Left: acceleration spectra at 1 km, in the input's unit. Right: the omega-square fits."
        ),
    )
    columns = {
        "event": tr("Earthquake"),
        "records": tr("Records"),
        "magnitude": tr("Stated magnitude"),
        "mw": "Mw",
        "corner_hz": tr("Corner (Hz)"),
        "misfit": tr("Misfit (log10)"),
        "src_flag": tr("Flag"),
    }
    page.table([*columns.values()], events[[*columns]][:_MOST_EVENTS_LISTED].itertuples(False))
    if len(events) > _MOST_EVENTS_LISTED:
        page.paragraph(tr("The first {count} are listed.", count=_MOST_EVENTS_LISTED))
    page.save(path)


def _draw_path(found: Inversion, distance_km: Floats, figure: Any) -> None:
    left, middle, right = figure.subplots(1, 3)
    hz, error = found.frequency_hz, 2 * np.nan_to_num(found.inverse_q_error)
    is_shown = found.is_q_resolved | (found.is_solved & np.isnan(found.inverse_q_error))
    if is_shown.any():
        inverse_q, error = found.inverse_q[is_shown], error[is_shown]
        high = 1 / np.maximum(inverse_q - error, 1e-9)
        left.vlines(hz[is_shown], 1 / (inverse_q + error), high, color=plots.BLUE, alpha=0.4)
        left.plot(hz[is_shown], 1 / inverse_q, ".", c=plots.BLUE)
        site_plots.log_axes(left, hz, np.append(1 / inverse_q, 1 / (inverse_q + error)))
    else:
        site_plots.say(left, tr("Q is not resolved"))
    if found.law:
        ends_hz = np.array([found.law.low_hz, found.law.high_hz])
        left.plot(ends_hz, found.law.q0 * ends_hz**found.law.exponent, c=plots.VERMILION)
    left.set(xlabel=tr("Frequency (Hz)"), ylabel="Q")
    middle.plot(hz, found.sigma, ".-", c=plots.BLUE)
    site_plots.log_axes(middle, hz)
    middle.set(
        xlabel=tr("Frequency (Hz)"),
        ylabel=tr("Sigma of log10"),
        ylim=(0, 1.2 * np.nanmax([*found.sigma, 0.01])),
    )
    site_plots.residuals_by_distance(
        right, distance_km, pd.DataFrame(found.residual).mean(axis=1).to_numpy()
    )


def _draw_sites(
    hz: Floats, factors: Floats, errors: Floats, rows: Integers, span: Floats, figure: Any
) -> None:
    down = math.ceil(len(rows) / _PANELS_ACROSS)
    for place, row in enumerate(rows):
        axes = figure.add_subplot(down, _PANELS_ACROSS, place + 1)
        site_plots.curve_with_band(axes, hz, factors[row], errors[row])
        site_plots.log_axes(axes, hz, span)
        axes.text(0.04, 0.94, str(row + 1), transform=axes.transAxes, va="top", weight="bold")
        axes.tick_params(labelsize=8)
    figure.supxlabel(tr("Frequency (Hz)"), size=10)
    figure.supylabel(tr("Site factor"), size=10)


def _draw_sources(found: Inversion, events: pd.DataFrame, figure: Any) -> None:
    left, right = figure.subplots(1, 2)
    spectra = 10 ** found.source[:_MOST_EVENTS_LISTED].T
    left.plot(found.frequency_hz, spectra, c=plots.BLUE, lw=0.7, alpha=0.4)
    site_plots.log_axes(left, found.frequency_hz)
    left.set(xlabel=tr("Frequency (Hz)"), ylabel=tr("Source spectrum"), yscale="log")
    size, label = (
        ("mw", "Mw") if events["mw"].notna().any() else ("magnitude", tr("Stated magnitude"))
    )
    fitted = events.dropna(subset=[size, "corner_hz"])
    if len(fitted):
        right.scatter(fitted[size], fitted["corner_hz"], s=14, c=plots.BLUE)
        plots.plain_log_axis(right, "y", fitted["corner_hz"].agg(["min", "max"]).to_numpy())
        right.set(xlabel=label, ylabel=tr("Corner (Hz)"))
    else:
        site_plots.say(right, tr("No earthquake has both a size and a corner"))
