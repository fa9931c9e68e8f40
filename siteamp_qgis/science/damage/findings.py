"""What a damage overlay finds, and the fits and ratios behind it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import listed
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import JMA_INTENSITY
from siteamp_qgis.base.table import Columns
from siteamp_qgis.science.damage.blocks import Blocks
from siteamp_qgis.science.damage.fragility import ALL_CLASSES, Grade
from siteamp_qgis.science.damage.fragility_fit import (
    WHY_NO_CURVES,
    Binned,
    ClassFit,
    Score,
    compare_measures,
    fit_class,
)
from siteamp_qgis.science.damage.ratios import Ratios, damage_ratios
from siteamp_qgis.science.shaking import intensity
from siteamp_qgis.science.shaking.measures import Measure
from siteamp_qgis.science.site.classes import class_labels, classify, log_ladders, round_breaks

_SHAKING_CLASSES = 6
_CLEARLY_BEST, _POOR_FIT = 0.95, 0.1


@dataclass(frozen=True)
class DamageSample:
    """The rows that have buildings, a position and at least one measure of shaking."""

    rows: Integers
    """Among all the rows of the completed survey."""
    grades: tuple[Grade, ...]
    counts: Floats
    class_index: Integers
    class_names: list[str]
    blocks: Blocks

    def members(self, name: str) -> Booleans:
        if name == ALL_CLASSES:
            return np.ones(len(self.counts), dtype=bool)
        return self.class_index == self.class_names.index(name)

    def binned(self, axis: Floats, chosen: Booleans) -> Binned:
        rows = np.flatnonzero(chosen & ~np.isnan(axis))
        return Binned(axis[rows], self.counts[rows], self.blocks.index[rows], self.blocks.count)


@dataclass(frozen=True)
class Classing:
    """Classes of shaking or of amplification. A class includes its lower limit."""

    labels: list[str]
    breaks: Floats
    is_jma: bool = False

    def of(self, values: Floats) -> Integers:
        """-1 for NaN."""
        if self.is_jma:
            return intensity.class_index(values)
        return classify(values, self.breaks).astype(int) - 1

    def shown(self, number: int) -> str:
        return tr(intensity.CLASSES[number].label) if self.is_jma else self.labels[number]


@dataclass(frozen=True)
class Grouping:
    """The rows by the classes of one raster or layer of zones; -1 for those in none."""

    field: str
    title: str
    classing: Classing
    of_listed: Integers
    of_completed: Integers
    listed_values: Floats | None = None

    def columns(self) -> Columns:
        labels = np.array([*self.classing.labels, None], dtype=object)[self.of_listed]
        values = {} if self.listed_values is None else {self.field: self.listed_values}
        return {**values, f"{self.field}_class": labels}


class Breakdown(NamedTuple):
    by: Grouping
    by_class: dict[str, Ratios]


@dataclass(frozen=True)
class MeasureFit:
    title: str
    measure: Measure
    axis: Floats
    classes: dict[str, ClassFit]
    score: Score | None


def classing_for(values: Floats, breaks: Sequence[float], measure: Measure | None) -> Classing:
    if not breaks and measure and measure.name == JMA_INTENSITY:
        return Classing([each.code for each in intensity.CLASSES], intensity.CLASS_BREAKS, True)
    known = values[~np.isnan(values)]
    if breaks or not len(known):
        limits = np.unique(breaks)
    elif measure and not measure.is_intensity:
        limits = _amplitude_breaks(known)
    else:
        limits = round_breaks(known, _SHAKING_CLASSES)
    return Classing(class_labels(limits), limits)


def _amplitude_breaks(values: Floats) -> Floats:
    """Round limits in even ratios, as damage goes with the logarithm; even steps if too few."""
    for limits in log_ladders(*np.percentile(values, [0.5, 99.5]))[2:]:
        if len(limits) >= _SHAKING_CLASSES - 2:
            return limits
    return round_breaks(values, _SHAKING_CLASSES)


def break_down(sample: DamageSample, by: Grouping, log: Log) -> Breakdown:
    group, by_class = by.of_completed[sample.rows], {}
    for name in (ALL_CLASSES, *sample.class_names):
        log.checkpoint()
        rows = np.flatnonzero(sample.members(name) & (group >= 0))
        by_class[name] = damage_ratios(
            sample.counts[rows], group[rows], len(by.classing.labels), sample.blocks.index[rows]
        )
    return Breakdown(by, by_class)


def ratio_table(
    breakdowns: Sequence[Breakdown], grades: Sequence[Grade], is_whole: bool
) -> pd.DataFrame:
    """A row for each class of shaking, class of building and grade."""
    rows = [
        (
            each.by.field,
            each.by.classing.labels[group],
            name,
            grade.label,
            ratios.buildings[group],
            ratios.reached[group, rank],
            *(part[group, rank] if is_whole else np.nan for part in ratios[3:]),
            ratios.blocks[group],
        )
        for each in breakdowns
        for name, ratios in each.by_class.items()
        for group in np.flatnonzero(ratios.buildings)
        for rank, grade in enumerate(grades[1:])
    ]
    names = "by zone class grade buildings reached ratio ratio_low ratio_high blocks"
    return pd.DataFrame(rows, columns=names.split())


def score_measures(
    sample: DamageSample, axes: Sequence[Floats], log: Log
) -> Sequence[Score | None]:
    """On the buildings that every raster covers, since likelihoods of others do not compare."""
    is_shared = ~np.isnan(axes).any(axis=0)
    if not is_shared.any():
        log.warn(tr("No building lies on all the rasters, so the measures are not compared."))
        return [None] * len(axes)
    groups = [is_shared & (sample.class_index == n) for n in range(-1, len(sample.class_names))]
    binned = [[sample.binned(axis, rows) for rows in groups] for axis in log.steps(axes)]
    return compare_measures(binned, sample.blocks.draws)


def verdict_on(best: str, score: Score) -> str:
    if score.share_best >= _CLEARLY_BEST:
        return tr("The damage is best explained by {measure}.", measure=best)
    return tr("{measure} fits best, but the survey cannot tell it from the next.", measure=best)


def fit_classes(sample: DamageSample, axis: Floats, title: str, log: Log) -> dict[str, ClassFit]:
    names, fits = [ALL_CLASSES, *sample.class_names], {}
    for number, name in enumerate(names):
        with log.stage(number / len(names), (number + 1) / len(names)):
            fit = fit_class(sample.binned(axis, sample.members(name)), sample.blocks.draws, log)
        _warn_of_gaps(fit, class_title(name), title, sample.grades, log)
        fits[name] = fit
    misfits = {class_title(name): fit.misfit() for name, fit in fits.items()}
    poor = [f"{name} ({100 * gap:.0f})" for name, gap in misfits.items() if gap > _POOR_FIT]
    if poor:
        log.warn(
            tr(
                "At some levels of {measure} the curves miss the survey, by up to so many "
                "percentage points: {classes}. Look at their plots before predicting with them.",
                measure=title,
                classes=listed(poor),
            )
        )
    return fits


def expected_share(
    sample: DamageSample, fits: Sequence[MeasureFit], rank: int, count: int
) -> Floats:
    """Each of `count` rows' chance of the grade or worse, by its class's best curves, if any."""
    share = np.full(count, np.nan)
    for name, fit in fits[0].classes.items() if fits else ():
        rows = sample.class_index < 0 if name == ALL_CLASSES else sample.members(name)
        if fit.curves:
            share[sample.rows[rows]] = fit.curves.exceedance(fits[0].axis[rows])[:, rank - 1]
    return share


def class_title(name: str) -> str:
    return tr("All buildings") if name == ALL_CLASSES else name


def _warn_of_gaps(
    fit: ClassFit, name: str, measure: str, grades: Sequence[Grade], log: Log
) -> None:
    if fit.curves is None:
        log.warn(
            tr(
                "Class '{name}' (buildings: {count:,.0f}) has no curves. {why}",
                name=name,
                count=fit.binned.counts.sum(),
                why=tr(WHY_NO_CURVES[fit.status]),
            )
        )
        return
    unreached = [g.title for g, centre in zip(grades[1:], fit.curves.centres) if np.isinf(centre)]
    if unreached:
        log.warn(
            tr(
                "No building of class '{name}' reached {grades}, so there is no curve for that.",
                name=name,
                grades=listed(unreached),
            )
        )
    if not fit.resampled:
        log.warn(
            tr("Class '{name}' lies in too few blocks for its curves to have intervals.", name=name)
        )
    elif np.isinf(fit.spread_limits()[1]):
        log.warn(
            tr(
                "The survey does not show that damage to class '{name}' rises with {measure}. Do "
                "not predict with these curves.",
                name=name,
                measure=measure,
            )
        )
