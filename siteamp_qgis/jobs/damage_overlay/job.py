"""A damage survey over shaking: ratios, fragility curves, and what is left unexplained."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, require_between
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Flags, Shapes
from siteamp_qgis.formats.fragility_file import write_fragility
from siteamp_qgis.inputs.damage import survey_checks
from siteamp_qgis.inputs.damage.completion import with_all_buildings, with_area_totals
from siteamp_qgis.inputs.damage.locate import (
    PLACE_FLAGS,
    Geography,
    Located,
    gather,
    locate,
    placed_rows,
)
from siteamp_qgis.inputs.damage.places import Layer, Sampling, of_rows
from siteamp_qgis.inputs.damage.shaking_rasters import Shaking, flag_coverage, open_shaking
from siteamp_qgis.inputs.damage.survey_counts import SURVEY_FLAGS, Survey, SurveyFields, read_survey
from siteamp_qgis.jobs.damage_overlay.amplification_zones import ZoneOptions, amplification_zones
from siteamp_qgis.jobs.damage_overlay.excess_map import excess_map
from siteamp_qgis.outputs.reports.damage import Findings, write_damage_report
from siteamp_qgis.science.damage import findings
from siteamp_qgis.science.damage.blocks import make_blocks
from siteamp_qgis.science.damage.findings import MeasureFit, Sample
from siteamp_qgis.science.damage.grades import Grade


@dataclass(frozen=True)
class OverlayOptions:
    rasters: Sequence[str]
    measures: Sequence[str] = ()
    fields: SurveyFields = field(default_factory=SurveyFields)
    geography: Geography = field(default_factory=Geography)
    zones: ZoneOptions = field(default_factory=ZoneOptions)
    area_total_field: str | None = None
    all_buildings: Layer | None = None
    shaking_breaks: Sequence[float] = ()
    map_grade: str | None = None
    block_size_m: float | None = None
    resamples: int = 400

    def __post_init__(self) -> None:
        require_between(tr("The block size"), self.block_size_m, 10)
        require_between(tr("The cell size"), self.geography.cell_size_m, 10)
        require_between(tr("The number of resamples"), self.resamples, 100, 5000)
        if sum(map(bool, (self.fields.total, self.area_total_field, self.all_buildings))) > 1:
            raise SiteAmpError(
                tr("Give only one of a total field, the areas' totals and all the buildings.")
            )


@dataclass(frozen=True)
class Overlay:
    columns: Columns
    placed: Shapes | Layer | None
    """The rows with the geometry found for them, if they had none."""
    ratios: pd.DataFrame
    excess: Shapes
    grades: tuple[Grade, ...]
    map_rank: int


def damage_overlay(
    layer: Layer,
    options: OverlayOptions,
    curves_path: Path | None,
    report_path: Path | None,
    gis: Gis,
    log: Log,
) -> Overlay:
    flags = Flags(layer, {**SURVEY_FLAGS, **PLACE_FLAGS})
    with ExitStack() as stack, log.stage(0, 0.25):
        shakings = open_shaking(options.rasters, options.measures, stack, gis, log)
        step_m = min(shaking.cell_m for shaking in shakings)
        sampling = Sampling(step_m, options.geography.density_raster, gis, log)
        is_completed = bool(options.area_total_field) or options.all_buildings is not None
        listed = read_survey(layer, options.fields, is_completed, flags, log)
        log.checkpoint()
        located = locate(layer, listed.is_buildings, options.geography, sampling, flags)
        row_axes = _axes(shakings, located, flags)
        survey, whole = _completed(listed, located, options, flags, sampling)
        axes = row_axes if whole is located else _axes(shakings, whole, None)
    is_whole = survey_checks.lists_the_undamaged(survey, log)
    rank = survey_checks.map_rank(survey.grades, options.map_grade)

    xy_m = of_rows(whole.places.centres_m(gis)[0], whole.place)
    buildings = survey.counts.sum(axis=1)
    used = np.flatnonzero((buildings > 0) & ~np.isnan(axes).all(axis=0) & ~np.isnan(xy_m[:, 0]))
    log.checkpoint()
    by_place = np.bincount(whole.place[used], buildings[used], len(whole.places))
    gathered = gather(whole, by_place, options.geography.cell_size_m, sampling)
    area = np.append(gathered.of_place, -1)[whole.place]
    if not options.area_total_field:
        flags.add("outside_areas", ((area < 0) & (whole.place >= 0))[: len(layer)])
    flags.report(log)
    tally = survey_checks.account_for(listed, survey, used, log)
    resamples = int(options.resamples)
    blocks = make_blocks(xy_m[used], buildings[used], options.block_size_m, resamples, log)
    survey_checks.describe_blocks(blocks, buildings[used], log)
    sample = Sample(
        survey.grades, survey.counts[used], survey.class_index[used], survey.class_names, blocks
    )

    columns: Columns = {}
    breakdowns, names = [], _field_names(shakings)
    for number, (shaking, name) in enumerate(zip(shakings, names)):
        values, measure = shaking.measure.from_axis(axes[number][used]), shaking.measure
        classing = findings.classing_for(values, () if number else options.shaking_breaks, measure)
        breakdowns.append(
            findings.break_down(sample, name, shaking.title, classing, classing.of(values), log)
        )
        columns[name] = measure.from_axis(row_axes[number])
        columns[f"{name}_class"] = _labelled(classing.labels, classing.of(columns[name]))
    for zoning in amplification_zones(options.zones, located, whole, sampling):
        breakdowns.append(
            findings.break_down(
                sample, zoning.field, zoning.title, zoning.classing, zoning.group[used], log
            )
        )
        columns.update(zoning.values)
        columns[f"{zoning.field}_class"] = _labelled(zoning.classing.labels, zoning.row_group)

    with log.stage(0.25, 0.85):
        fits = _fit(sample, shakings, names, [axis[used] for axis in axes], log) if is_whole else []
    share = np.full(len(buildings), np.nan)
    if fits:
        share[used] = findings.expected_share(sample, fits[0], rank)
    log.checkpoint()
    codes = [grade.code for grade in survey.grades]
    excess = excess_map(gathered, area, survey.counts, codes, rank, share, is_whole)
    columns.update(_damage_columns(listed, rank, is_whole and whole is located))
    columns["damage_flag"] = flags.column()

    if curves_path:
        about = {"survey": layer.source, "block_size_m": blocks.side_m, "confidence": 0.95}
        write_fragility(curves_path, survey.grades, [(f.measure, f.classes) for f in fits], about)
    if report_path:
        found = Findings(sample, tally, breakdowns, fits, excess, rank, is_whole)
        with log.stage(0.85, 1):
            write_damage_report(report_path, found, layer, flags, gis, log)
    is_placed = options.geography.join_field or np.isnan(layer.xy).all()
    return Overlay(
        columns,
        placed_rows(layer, located) if is_placed else None,
        findings.ratio_table(breakdowns, survey.grades, is_whole),
        excess,
        survey.grades,
        rank,
    )


def _axes(shakings: Sequence[Shaking], located: Located, flags: Flags | None) -> list[Floats]:
    axes = []
    for shaking in shakings:
        samples = shaking.at_samples(located.places)
        axes.append(of_rows(located.places.mean(samples), located.place))
        if flags:
            flag_coverage(samples, located.places, located.place, flags)
        survey_checks.warn_of_uneven_shaking(samples, located.places, shaking)
    return axes


def _completed(
    survey: Survey, located: Located, options: OverlayOptions, flags: Flags, sampling: Sampling
) -> tuple[Survey, Located]:
    fields = options.fields
    if options.all_buildings is not None:
        stock = options.all_buildings
        return with_all_buildings(survey, located, stock, fields.building_class, flags, sampling)
    if options.area_total_field:
        totals = options.geography.areas, options.area_total_field
        return with_area_totals(
            survey, located, *totals, fields.blank_is_undamaged, flags, sampling
        )
    return survey, located


def _fit(
    sample: Sample, shakings: Sequence[Shaking], names: list[str], axes: list[Floats], log: Log
) -> list[MeasureFit]:
    """The measure that explains the damage best comes first."""
    fits = []
    scores = findings.score_measures(sample, axes, log if len(axes) > 1 else log.quiet())
    for number, (shaking, name, axis, score) in enumerate(zip(shakings, names, axes, scores)):
        with log.stage(number / len(axes), (number + 1) / len(axes)):
            classes = findings.fit_classes(sample, axis, shaking.title, log)
        fits.append(MeasureFit(name, shaking.title, shaking.measure, axis, classes, score))
    fits.sort(key=lambda fit: -fit.score.log_likelihood if fit.score else 0)
    if len(fits) > 1 and fits[0].score:
        log.info(findings.verdict_on(fits[0].title, fits[0].score))
    return fits


def _field_names(shakings: Sequence[Shaking]) -> list[str]:
    names: list[str] = []
    for shaking in shakings:
        stem = (
            re.sub(r"\W+", "_", shaking.measure.name.removeprefix("jma_")).strip("_") or "shaking"
        )
        candidates = [stem, *(f"{stem}_{number}" for number in range(2, len(shakings) + 1))]
        names.append(next(name for name in candidates if name not in names))
    return names


def _labelled(labels: Sequence[str], index: Integers) -> Floats:
    return np.array([*labels, None], dtype=object)[index]


def _damage_columns(survey: Survey, rank: int, has_ratios: bool) -> Columns:
    if survey.rank is not None:
        return {"damage_rank": pd.arrays.IntegerArray(survey.rank, survey.rank < 0)}
    buildings = survey.counts.sum(axis=1)
    buildings[(buildings == 0) | (not has_ratios)] = np.nan
    return {"damage_ratio": survey.counts[:, rank:].sum(axis=1) / buildings}
