"""The report of a damage overlay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags, Shapes, Table
from siteamp_qgis.outputs.reports import damage_plots
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.damage.findings import (
    Breakdown,
    DamageSample,
    MeasureFit,
    class_title,
    verdict_on,
)
from siteamp_qgis.science.damage.fragility import ALL_CLASSES
from siteamp_qgis.science.damage.fragility_fit import WHY_NO_CURVES, ClassFit
from siteamp_qgis.science.damage.ratios import sums_by

_MOST_ROWS_LISTED, _AREAS_LISTED = 200, 10


@dataclass(frozen=True)
class DamageFindings:
    sample: DamageSample
    tally: dict[str, float]
    breakdowns: Sequence[Breakdown]
    fits: Sequence[MeasureFit]
    excess: Shapes
    map_rank: int
    is_whole: bool


def write_damage_report(
    path: Path, found: DamageFindings, table: Table, flags: Flags, gis: Gis, log: Log
) -> None:
    page = Report(tr("Damage over shaking: {file}", file=table.source), log)
    _summary(page, found)
    page.warnings()
    page.heading(tr("Damage ratios") if found.is_whole else tr("Damaged buildings"))
    if found.is_whole:
        page.paragraph(
            tr("The percentage of buildings with each grade or worse, and its 95% interval.")
        )
    for breakdown in found.breakdowns:
        _ratios(page, breakdown, found)
    if len(found.fits) > 1 and found.fits[0].score:
        _comparison(page, found.fits)
    for number, fit in enumerate(found.fits):
        _curves(page, fit, found.sample, is_drawn=number == 0)
    if (found.excess.frame["verdict"] != "no_curves").any():
        _excess(page, found, gis)
    if found.is_whole:
        _meaning_of_intervals(page, found.sample)
    _flagged(page, table, flags)
    page.save(path)


def _summary(page: Report, found: DamageFindings) -> None:
    sample = found.sample
    page.table([], [(label, f"{count:,.0f}") for label, count in found.tally.items()])
    by_class = sums_by(sample.class_index + 1, sample.counts, len(sample.class_names) + 1)
    by_class[0] = by_class.sum(axis=0)
    page.table(
        [tr("Class"), tr("Buildings"), *(grade.title for grade in sample.grades)],
        [
            (class_title(name), *(f"{count:,.0f}" for count in (counts.sum(), *counts)))
            for name, counts in zip([ALL_CLASSES, *sample.class_names], by_class)
        ],
    )


def _ratios(page: Report, breakdown: Breakdown, found: DamageFindings) -> None:
    ratios, grades = breakdown.by_class[ALL_CLASSES], found.sample.grades
    groups = np.flatnonzero(ratios.buildings)

    def cell(group: int, rank: int) -> str:
        if not found.is_whole:
            return f"{ratios.reached[group, rank]:,.0f}"
        return _with_limits([100 * part[group, rank] for part in ratios[3:]], ".1f")

    page.heading(breakdown.by.title, 3)
    page.table(
        [tr("Range"), tr("Buildings"), tr("Blocks"), *(f"≥ {grade.title}" for grade in grades[1:])],
        [
            (
                breakdown.by.classing.shown(group),
                f"{ratios.buildings[group]:,.0f}",
                ratios.blocks[group],
                *(cell(group, rank) for rank in range(len(grades) - 1)),
            )
            for group in groups
        ],
    )
    if found.is_whole and len(groups):
        page.figure(
            partial(damage_plots.ratios, breakdown, grades),
            tr("Damage ratios of all buildings, with 95% intervals."),
            3.4,
        )


def _comparison(page: Report, fits: Sequence[MeasureFit]) -> None:
    scores = [(fit.title, fit.score) for fit in fits if fit.score]
    title, best = scores[0]
    page.heading(tr("Which measure explains the damage best"))
    page.paragraph(verdict_on(title, best))
    page.table(
        [tr("Measure"), tr("Log-likelihood less the best"), tr("McFadden's R²"), tr("Best in (%)")],
        [
            (
                name,
                f"{s.log_likelihood - best.log_likelihood:,.1f}",
                s.explained,
                100 * s.share_best,
            )
            for name, s in scores
        ],
    )
    page.paragraph(
        tr(
            "On the buildings that every raster covers. The last column is the share of resamples "
            "of blocks in which the measure fits best. This judges each map as much as its measure."
        )
    )


def _curves(page: Report, fit: MeasureFit, sample: DamageSample, is_drawn: bool) -> None:
    page.heading(tr("Fragility curves: {measure}", measure=fit.title))
    if not fit.measure.is_intensity:
        page.paragraph(tr("P(grade or worse) = Φ(ln(x / median) / β), with 95% intervals."))
    else:
        page.paragraph(tr("P(grade or worse) = Φ((x − median) / β), with 95% intervals."))
    medians = [tr("Median, ≥ {grade}", grade=grade.title) for grade in sample.grades[1:]]
    page.table(
        [tr("Class"), tr("Fitted range"), "β", *medians],
        [(class_title(name), *_parameters(each, fit)) for name, each in fit.classes.items()],
    )
    drawn = {class_title(name): each for name, each in fit.classes.items() if each.curves}
    if drawn:
        page.paragraph(tr("A median beyond the fitted range is an extrapolation."))
    if drawn and is_drawn:
        page.figure(
            partial(damage_plots.curves, drawn, fit.measure, sample.grades),
            tr("The curves with their 95% bands. Dots are the survey, in steps of shaking."),
            damage_plots.curves_height_in(len(drawn)),
        )


def _parameters(fit: ClassFit, of: MeasureFit) -> list[str]:
    if fit.curves is None:
        return [tr(WHY_NO_CURVES[fit.status]), *["–"] * fit.binned.counts.shape[1]]
    low, high = of.measure.from_axis(fit.curves.fitted_range)
    medians = of.measure.from_axis(np.vstack([fit.curves.centres, fit.centre_limits()])).T
    return [
        f"{_figure(low)}–{_figure(high)}",
        _with_limits([fit.curves.spreads[0], *fit.spread_limits()], ".2f"),
        *(_with_limits(each) if np.isfinite(each[0]) else tr("Not reached") for each in medians),
    ]


def _excess(page: Report, found: DamageFindings, gis: Gis) -> None:
    frame, grade = found.excess.frame, found.sample.grades[found.map_rank].title
    page.heading(tr("Where damage is above or below what the shaking explains"))
    page.paragraph(
        tr(
            "Buildings with {grade} or worse, against the curves for {measure}. Of {count:,} "
            "areas, {above:,} are above and {below:,} below by more than chance. The cause may be "
            "the ground, the buildings, the surveyors, or an error in the map of shaking.",
            grade=grade,
            measure=found.fits[0].title,
            count=len(frame),
            above=(frame["verdict"] == "above").sum(),
            below=(frame["verdict"] == "below").sum(),
        )
    )
    page.figure(
        partial(damage_plots.excess, found.excess, gis.crs_info(found.excess.crs).is_geographic),
        tr("Left: the damage ratio. Right: its excess, where that is more than chance."),
        4.2,
    )
    notable = frame[frame["verdict"].isin(["above", "below"])]
    order = (notable["observed"] - notable["expected"]).abs().sort_values(ascending=False).index
    if len(notable):
        page.table(
            [tr("Area"), tr("Buildings"), tr("Observed"), tr("Expected")],
            [
                (row["name"], *(f"{row[key]:,.0f}" for key in ("compared", "observed", "expected")))
                for _, row in notable.loc[order[:_AREAS_LISTED]].iterrows()
            ],
        )


def _meaning_of_intervals(page: Report, sample: DamageSample) -> None:
    page.heading(tr("What the intervals cover"))
    page.paragraph(
        tr(
            "Neighbouring buildings fare alike, so the ground is cut into {count:,} blocks of "
            "{side:,.0f} m, and the intervals say how much the results could differ in another set "
            "of such blocks. They are not limits for one building or one district.",
            count=sample.blocks.count,
            side=sample.blocks.side_m,
        )
    )
    page.paragraph(
        tr(
            "They do not cover likeness over distances longer than a block, a bias in the map of "
            "shaking or in the grading, buildings that the survey missed, or another earthquake. "
            "Random error in the map flattens the curves, so they belong with maps made the "
            "same way."
        )
    )


def _flagged(page: Report, table: Table, flags: Flags) -> None:
    if not flags.rows:
        return
    page.heading(tr("Flagged rows"))
    page.table(
        [tr("Flag"), tr("Meaning"), tr("Rows")],
        [(code, tr(flags.meanings[code]), f"{rows.sum():,}") for code, rows in flags.rows.items()],
    )
    unjoined = np.flatnonzero(flags.any_of(["unmatched", "ambiguous"]))
    if len(unjoined):
        page.heading(tr("Rows that were not joined"), 3)
        shown = Table(table.frame.iloc[unjoined[:_MOST_ROWS_LISTED], :6], table.source)
        cells = zip(unjoined + 1, *map(shown.texts, shown.fields))
        page.table([tr("Row"), *shown.fields], cells)
    if len(unjoined) > _MOST_ROWS_LISTED:
        page.paragraph(tr("The rest are flagged in the output."))


def _with_limits(value_low_high: Sequence[float], digits: str = "") -> str:
    middle, least, most = (_figure(each, digits) for each in value_low_high)
    # The word joiners keep an interval on one line.
    return middle if np.isnan(value_low_high[1]) else f"{middle} ({least}\u2060–\u2060{most})"


def _figure(value: float, digits: str = "") -> str:
    if abs(value) > 1e7:
        return "∞" if value > 0 else "−∞"
    return format(value, digits or (",.0f" if abs(value) >= 99.95 else "#.3g"))
