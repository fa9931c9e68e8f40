"""The H/V report: how the curves were made, and a chart for each station."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.outputs.reports.line_chart import Axis, LineChart
from siteamp_qgis.outputs.reports.plots import BLUE, VERMILION
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.motion.hv_curve import HvCurve
from siteamp_qgis.science.motion.hv_processing import HvProcessing

_HORIZONTALS = {
    "quadratic_mean": translatable("Quadratic mean"),
    "geometric_mean": translatable("Geometric mean"),
    "arithmetic_mean": translatable("Arithmetic mean"),
    "vector_sum": translatable("Vector sum"),
    "maximum": translatable("The larger"),
}
_AVERAGES = {
    "ratios": translatable("The windows' ratios, geometrically"),
    "spectra": translatable("The windows' spectra, before the ratio"),
}


def write_hvsr_report(
    path: Path,
    stations: Table,
    curves: Sequence[HvCurve],
    notes: Sequence[Sequence[str]],
    processing: HvProcessing,
    skipped: Sequence[tuple[str, str]],
    log: Log,
) -> None:
    page, rows = Report(tr("H/V spectral ratios"), log), list(stations.frame.itertuples())
    band = tr("{low:g} to {high:g} Hz", low=processing.f_min_hz, high=processing.f_max_hz)
    limit = processing.transient_ratio
    transients = tr("A second over {limit:g} times the usual amplitude", limit=limit)
    page.table(
        [],
        [
            (tr("Frequency band"), band),
            (tr("Smoothing of the amplitudes"), processing.smoothing),
            (tr("Horizontals"), tr(_HORIZONTALS[processing.horizontals])),
            (tr("Averaged"), tr(_AVERAGES[processing.average])),
            (tr("Transients rejected"), transients if limit else tr("None")),
        ],
    )
    page.warnings()
    if skipped:
        page.heading(tr("Files skipped"))
        page.table([tr("File"), tr("Cause")], skipped)
    page.heading(tr("Peaks"))
    columns = {
        "name": tr("Station"),
        "f0": "f0 (Hz)",
        "f0_sd": tr("Its scatter (Hz)"),
        "a0": "A0",
        "sesame": "SESAME",
        "windows": tr("Windows"),
        "rejected": tr("Rejected"),
        "hv_flag": tr("Flags"),
    }
    shown = stations.frame[[*columns]].fillna({"sesame": "–"})
    shown["hv_flag"] = shown["hv_flag"].str.replace(";", ", ")
    page.table([*columns.values()], shown.itertuples(index=False))
    page.paragraph(
        tr(
            "SESAME lists three criteria of a reliable curve, which must all be met, then six of a "
            "clear peak, of which five must be: y is met, n is not, and ? could not be tested."
        )
    )
    page.heading(tr("Curves"))
    page.paragraph(tr("The shading is one standard deviation between windows."))
    for row, curve, sentences in log.steps(zip(rows, curves, notes)):
        page.chart(row.name, _chart(row, curve), [_summary(row), *sentences])
    page.save(path)


def _summary(row: Any) -> str:
    if math.isnan(row.f0):
        return tr("From {file}", file=row.file)
    return tr("f0 {f0:.3g} Hz and A0 {a0:.3g}, from {file}", f0=row.f0, a0=row.a0, file=row.file)


def _chart(row: Any, curve: HvCurve) -> LineChart:
    frequencies_hz, factors = curve.frequencies_hz, 10 ** np.nan_to_num(curve.sigma_log10)
    low, high = curve.mean / factors, curve.mean * factors
    chart = LineChart(
        Axis(tr("Frequency (Hz)"), frequencies_hz[0], frequencies_hz[-1], is_log=True),
        Axis("H/V", min(0.5, curve.mean.min() / 1.3), max(10, curve.mean.max() * 1.5), is_log=True),
    )
    chart.band(frequencies_hz, low, high, BLUE)
    chart.line(frequencies_hz, curve.mean, BLUE)
    chart.mark(row.f0, row.a0, "●", VERMILION, "f0")
    if row.f_highest != row.f0:
        chart.mark(row.f_highest, row.a_highest, "◇", "#222", tr("Highest peak"))
    chart.mark(row.machine_hz, float(curve.at(row.machine_hz)), "✕", "#222", tr("Machine"))
    return chart
