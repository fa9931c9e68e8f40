"""A damage survey over shaking: ratios, fragility curves, and what is left unexplained."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_between
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Flags, Shapes
from siteamp_qgis.formats.fragility_file import write_fragility
from siteamp_qgis.inputs.damage import survey_checks
from siteamp_qgis.inputs.damage.completion import with_all_buildings, with_area_totals
from siteamp_qgis.inputs.damage.locate import PLACE_FLAGS, gather, locate
from siteamp_qgis.inputs.damage.places import BuildingPlaces, BuildingRows, Geography, Sampling
from siteamp_qgis.inputs.damage.shaking_rasters import ShakingBand, open_shaking
from siteamp_qgis.inputs.damage.survey_counts import (
    SURVEY_FLAGS,
    DamageCounts,
    GradeFields,
    read_counts,
)
from siteamp_qgis.inputs.shaking.caveats import ROW_FLAGS
from siteamp_qgis.jobs.damage_overlay.amplification_zones import (
    AmplificationZones,
    amplification_groupings,
)
from siteamp_qgis.jobs.damage_overlay.excess_map import excess_map
from siteamp_qgis.outputs.reports.damage import DamageFindings, write_damage_report
from siteamp_qgis.science.damage import findings
from siteamp_qgis.science.damage.blocks import make_blocks
from siteamp_qgis.science.damage.findings import DamageSample, Grouping, MeasureFit


@dataclass(frozen=True)
class OverlayOptions:
    shaking: Sequence[str]
    measures: Sequence[str]
    fields: GradeFields
    geography: Geography
    zones: AmplificationZones
    area_total_field: str | None
    all_buildings: BuildingRows | None
    shaking_breaks: Sequence[float]
    map_grade: str | None
    block_size_m: float | None
    resamples: int
    curves: Path | None
    report: Path | None

    def __post_init__(self) -> None:
        require_between(tr("The block size"), self.block_size_m, 10)
        require_between(tr("The number of resamples"), self.resamples, 100, 5000)
        if sum(map(bool, (self.fields.total_field, self.area_total_field, self.all_buildings))) > 1:
            raise SiteAmpError(
                tr("Give only one of a total field, the areas' totals and all the buildings.")
            )


class Overlay(NamedTuple):
    rows: BuildingRows | Shapes
    """As given, or with the geometry that was found for them."""
    columns: Columns
    ratios: pd.DataFrame
    found: DamageFindings


class _Shaken(NamedTuple):
    survey: DamageCounts
    places: BuildingPlaces
    axes: list[Floats]
    """Each row's shaking, by each measure."""


def damage_overlay(table: BuildingRows, options: OverlayOptions, gis: Gis, log: Log) -> Overlay:
    flags = Flags(table, {**SURVEY_FLAGS, **PLACE_FLAGS, **ROW_FLAGS})
    with ExitStack() as stack, log.stage(0, 0.25):
        shakings = open_shaking(options.shaking, options.measures, stack, gis, log)
        sampling = Sampling(options.geography, min(each.cell_m for each in shakings), gis, log)
        is_completed = bool(options.area_total_field) or options.all_buildings is not None
        survey = read_counts(table, options.fields, is_completed, flags, log)
        places, rows = locate(table, survey.is_buildings, sampling, flags)
        listed = _shaken(survey, places, shakings, flags)
        whole = _completed(listed, shakings, options, flags, sampling)
    is_whole = survey_checks.lists_the_undamaged(whole.survey, log)
    rank = survey_checks.map_rank(survey.grades, options.map_grade)
    xy_m = whole.places.by_row(whole.places.centres_m(gis)[0])
    is_used = ~np.isnan(whole.axes).all(axis=0) & ~np.isnan(xy_m[:, 0])
    buildings = whole.survey.counts.sum(axis=1) * is_used
    gathered = gather(whole.places, buildings, sampling)
    if not options.area_total_field:
        flags.add("outside_areas", (gathered.of_row[: len(table)] < 0) & (places.of_row >= 0))
    flags.report(log)
    tally = survey_checks.account_for(survey, whole.survey, buildings.sum(), log)

    sample = _sample(whole.survey, buildings, xy_m, options, log)
    both = [places] if whole is listed else [places, whole.places]
    groupings = _shaking_groupings(shakings, listed, whole, sample, options.shaking_breaks)
    groupings += amplification_groupings(options.zones, both, gis, log)
    breakdowns = [findings.break_down(sample, each, log) for each in groupings]
    with log.stage(0.25, 0.85):
        fits = _fit(sample, shakings, whole.axes, log) if is_whole else []
    share = findings.expected_share(sample, fits, rank, len(buildings))
    excess = excess_map(gathered, whole.survey, rank, share, is_whole)
    found = DamageFindings(sample, tally, breakdowns, fits, excess, rank, is_whole)

    if options.curves:
        about = {"survey": table.source, "block_size_m": sample.blocks.side_m, "confidence": 0.95}
        write_fragility(options.curves, survey.grades, fits, about)
    if options.report:
        with log.stage(0.85, 1):
            write_damage_report(options.report, found, table, flags, gis, log)
    columns = {name: column for each in groupings for name, column in each.columns().items()}
    columns.update(_damage_columns(survey, rank, is_whole and whole is listed))
    ratios = findings.ratio_table(breakdowns, survey.grades, is_whole)
    return Overlay(rows, {**columns, "damage_flag": flags.column()}, ratios, found)


def _shaken(
    survey: DamageCounts, places: BuildingPlaces, shakings: list[ShakingBand], flags: Flags | None
) -> _Shaken:
    axes = []
    for shaking in shakings:
        samples = shaking.at_samples(places)
        axes.append(places.row_means(samples, flags))
        if flags:
            shaking.flag_caveats(places, flags)
        survey_checks.warn_of_uneven_shaking(samples, places, shaking)
    return _Shaken(survey, places, axes)


def _completed(
    listed: _Shaken,
    shakings: list[ShakingBand],
    options: OverlayOptions,
    flags: Flags,
    sampling: Sampling,
) -> _Shaken:
    survey, places, _ = listed
    if options.all_buildings is not None:
        survey, places = with_all_buildings(survey, places, options.all_buildings, flags, sampling)
    elif options.area_total_field:
        survey, places = with_area_totals(survey, places, options.area_total_field, flags, sampling)
    return listed if survey is listed.survey else _shaken(survey, places, shakings, None)


def _sample(
    survey: DamageCounts, buildings: Floats, xy_m: Floats, options: OverlayOptions, log: Log
) -> DamageSample:
    used = np.flatnonzero(buildings)
    blocks = make_blocks(xy_m[used], buildings[used], options.block_size_m, options.resamples, log)
    survey_checks.describe_blocks(blocks, buildings[used], log)
    classes = survey.class_index[used], survey.class_names
    return DamageSample(used, survey.grades, survey.counts[used], *classes, blocks)


def _shaking_groupings(
    shakings: list[ShakingBand],
    listed: _Shaken,
    whole: _Shaken,
    sample: DamageSample,
    breaks: Sequence[float],
) -> list[Grouping]:
    """`breaks` are for the first."""
    found: dict[str, Grouping] = {}
    for shaking, *axes in zip(shakings, listed.axes, whole.axes):
        measure = shaking.measure
        stem = re.sub(r"\W+", "_", measure.name.removeprefix("jma_")).strip("_") or "shaking"
        names = [stem, *(f"{stem}_{number}" for number in range(2, len(shakings) + 1))]
        name = next(name for name in names if name not in found)
        values = [measure.from_axis(axis) for axis in axes]
        classing = findings.classing_for(values[1][sample.rows], () if found else breaks, measure)
        groups = classing.of(values[0]), classing.of(values[1])
        found[name] = Grouping(name, shaking.title, classing, *groups, values[0])
    return list(found.values())


def _fit(
    sample: DamageSample, shakings: list[ShakingBand], axes: list[Floats], log: Log
) -> list[MeasureFit]:
    """The measure that explains the damage best comes first."""
    fits, axes = [], [axis[sample.rows] for axis in axes]
    scores = findings.score_measures(sample, axes, log if len(axes) > 1 else log.quiet())
    for number, (shaking, axis, score) in enumerate(zip(shakings, axes, scores)):
        with log.stage(number / len(axes), (number + 1) / len(axes)):
            classes = findings.fit_classes(sample, axis, shaking.title, log)
        fits.append(MeasureFit(shaking.title, shaking.measure, axis, classes, score))
    fits.sort(key=lambda fit: -fit.score.log_likelihood if fit.score else 0)
    if len(fits) > 1 and fits[0].score:
        log.info(findings.verdict_on(fits[0].title, fits[0].score))
    return fits


def _damage_columns(survey: DamageCounts, rank: int, has_ratios: bool) -> Columns:
    """With the grades' names, so that a printed map can give them. `ratio_of` is empty if
    the rows alone give no ratios."""
    label = survey.grades[rank].label if has_ratios else None
    counted = np.full(len(survey.counts), label, dtype=object)
    if survey.rank is not None:
        names = np.array([*(grade.label for grade in survey.grades), None], dtype=object)
        return {
            "damage_rank": pd.arrays.IntegerArray(survey.rank, survey.rank < 0),
            "grade_name": names[np.maximum(survey.rank, -1)],
            "ratio_of": counted,
        }
    buildings = survey.counts.sum(axis=1)
    buildings[(buildings == 0) | (not has_ratios)] = np.nan
    return {
        "damage_ratio": survey.counts[:, rank:].sum(axis=1) / buildings,
        "ratio_of": counted,
        "ratio_n": buildings,
    }
