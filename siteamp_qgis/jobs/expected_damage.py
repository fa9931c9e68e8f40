"""Expected numbers of damaged buildings, from an inventory, shaking and fragility curves."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Flags, Shapes, Table
from siteamp_qgis.formats.fragility_file import read_fragility
from siteamp_qgis.inputs.caveats.reading import caveats_of
from siteamp_qgis.inputs.caveats.wording import GROUND_IGNORED
from siteamp_qgis.inputs.damage.inventory import Inventory, InventoryFields, read_inventory
from siteamp_qgis.inputs.damage.locate import PLACE_FLAGS, gather, locate
from siteamp_qgis.inputs.damage.places import BuildingPlaces, BuildingRows, Geography, Sampling
from siteamp_qgis.inputs.damage.shaking_rasters import ShakingBand, open_shaking
from siteamp_qgis.inputs.shaking.caveats import ROW_FLAGS
from siteamp_qgis.science.damage.fragility import (
    MURAO_YAMAZAKI,
    MURAO_YAMAZAKI_NAME,
    CurveSet,
    Grade,
    grade_shares,
    middle_rank,
)
from siteamp_qgis.science.damage.ratios import at_least, sums_by

_FLAGS = {
    **PLACE_FLAGS,
    "off_raster": translatable("Not assessed, being off the raster or on its nodata"),
    "no_count": translatable("A count is blank, and adds nothing"),
    "no_curves": translatable("Buildings that no curves fit are not assessed"),
    "extrapolated": translatable("The shaking is outside the range that the curves were fitted to"),
    "grade_not_fitted": translatable(
        "The class has no curve for the worst grades, so its worst fitted grade includes them"
    ),
    "unproven_curves": translatable(
        "The survey behind the curves does not show that damage rises with shaking. Do not rely on "
        "these counts"
    ),
    **ROW_FLAGS,
    "ground_ignored": translatable(
        "The shaking takes no account of local ground, so damage on soft ground is too low"
    ),
}
# The share of an area's buildings that may lie outside the curves' range unflagged.
_MOST_OUTSIDE = 0.1


@dataclass(frozen=True)
class ExpectedOptions:
    shaking: str
    curves: Path | None
    """None for Murao & Yamazaki's."""
    measure: str | None
    fields: InventoryFields
    geography: Geography
    use_sigma: bool


class Expected(NamedTuple):
    rows: BuildingRows | Shapes
    """As given, or with the geometry that was found for them."""
    columns: Columns
    areas: Shapes
    grades: tuple[Grade, ...]


def expected_damage(table: BuildingRows, options: ExpectedOptions, gis: Gis, log: Log) -> Expected:
    flags, stated = Flags(table, _FLAGS), [options.measure] if options.measure else []
    sets = read_fragility(options.curves) if options.curves else [MURAO_YAMAZAKI]
    with ExitStack() as stack, log.stage(0, 0.5):
        shakings = open_shaking([options.shaking], stated, stack, gis, log)
        curves, shaking = _paired(sets, shakings, log)
        inventory = read_inventory(table, options.fields, curves, log)
        sampling = Sampling(options.geography, shaking.cell_m, gis, log)
        places, rows = locate(table, inventory.is_buildings, sampling, flags)
        axis = shaking.at_samples(places)
        shaking.flag_caveats(places, flags)
        if caveats_of(shaking.band).keys() & GROUND_IGNORED:
            flags.add("ground_ignored", places.by_row(places.covered(axis)) > 0)
        sigma = shaking.sigma_at_samples(places) if options.use_sigma else np.zeros(len(axis))
        if shaking.band.sigma and not options.use_sigma:
            log.info(tr("The median shaking is used, without its uncertainty."))

    axis[np.isnan(sigma)] = np.nan
    row_shaking = shaking.measure.from_axis(places.row_means(axis, flags))
    with log.stage(0.5, 0.8):
        by_row = _expected_counts(inventory, curves, places, axis, sigma, flags, log)
    with log.stage(0.8, 1):
        gathered = gather(places, by_row[:, 0], sampling)
    flags.add("outside_areas", (places.of_row >= 0) & (gathered.of_row < 0))
    flags.report(log)
    _log_totals(by_row.sum(axis=0), curves.grades, log)

    kept = np.setdiff1d(gathered.of_row, [-1])
    if not len(kept):
        raise SiteAmpError(tr("No building lies in any of the areas. Check their CRSs."))
    by_area = sums_by(gathered.of_row, by_row, len(gathered.names))[kept]
    area_flags = _area_flags(flags, gathered.of_row, len(gathered.names))[kept]
    area_columns = {**_count_columns(by_area, curves.grades), "damage_flag": area_flags}
    area_columns |= _origin_columns(options.curves, curves.grades, len(kept))
    areas = gathered.shapes(kept, area_columns)
    columns = {"shaking": row_shaking, **_count_columns(by_row, curves.grades)}
    columns["damage_flag"] = flags.column()
    columns |= _origin_columns(options.curves, curves.grades, len(row_shaking))
    return Expected(rows, columns, areas, curves.grades)


def _paired(
    sets: Sequence[CurveSet], shakings: Sequence[ShakingBand], log: Log
) -> tuple[CurveSet, ShakingBand]:
    """The first curves whose measure the raster has, and that band in their unit."""
    pairs = [(c, b) for c in sets for s in shakings if c.classes and (b := s.as_measure(c.measure))]
    if not any(each.classes for each in sets):
        raise SiteAmpError(tr("The file has no fitted curves. The overlay's report says why."))
    if not pairs:
        raise SiteAmpError(
            tr(
                "The curves are for {wanted}, but {file} holds {found}. Give a raster of the same "
                "measure and unit; for another program's raster, state both, such as 'pgv cm/s'.",
                wanted=listed(each.measure.title for each in sets if each.classes),
                file=shakings[0].band.name,
                found=listed(each.measure.title for each in shakings),
            )
        )
    curves, shaking = pairs[0]
    if not (curves.measure.is_intensity or curves.measure.unit):
        raise SiteAmpError(
            tr(
                "The unit of {measure} is not known, so the curves and the raster may differ in "
                "it. State the measure and unit, here and when fitting the curves.",
                measure=curves.measure.title,
            )
        )
    log.info(tr("The curves for {measure} are used.", measure=shaking.title))
    if curves is MURAO_YAMAZAKI:
        log.warn(
            tr(
                "Murao & Yamazaki's curves are of wooden buildings in Kobe in 1995, graded for tax "
                "relief: 全壊 is not collapse. Their coefficients are quoted from a secondary "
                "source."
            )
        )
    return curves, shaking


def _expected_counts(
    inventory: Inventory,
    curves: CurveSet,
    places: BuildingPlaces,
    axis: Floats,
    sigma: Floats,
    flags: Flags,
    log: Log,
) -> Floats:
    """For each row: all its buildings, and then those expected in each grade."""
    row_count = len(places.of_row)
    count, place = np.nan_to_num(inventory.count), places.of_row[inventory.row]
    mean, covered = places.row_means(axis)[inventory.row], places.covered(axis)[place]
    expected = np.zeros((len(count), len(curves.grades)))

    def flag(code: str, lots: Floats) -> None:
        flags.add(code, np.bincount(inventory.row, lots, row_count) > 0)

    flag("no_count", np.isnan(inventory.count))
    flag("no_curves", (inventory.curves < 0) & (count > 0))
    for number, each in enumerate(log.steps(curves.classes.values())):
        lots = (inventory.curves == number) & (count > 0) & ~np.isnan(mean)
        # The chances are averaged over an area, as the chance at its mean shaking is another thing.
        taken = np.isin(places.sample_place, place[lots]) & ~np.isnan(axis)
        chances = each.exceedance(axis[taken], sigma[taken]) * places.sample_weight[taken, None]
        sums = sums_by(places.sample_place[taken], chances, len(places))[place[lots]]
        expected[lots] = count[lots, None] * grade_shares(sums / covered[lots, None])
        low, high = each.fitted_range
        is_outside = (axis < low - 1e-6) | (axis > high + 1e-6)
        outside = places.covered(np.where(is_outside, axis, np.nan))[place]
        flag("extrapolated", lots & (outside > _MOST_OUTSIDE * covered))
        flag("unproven_curves", lots & each.may_be_flat)
        flag("grade_not_fitted", lots & np.isinf(each.centres).any())
    return sums_by(inventory.row, np.column_stack([count, expected]), row_count)


def _area_flags(flags: Flags, area_of_row: Integers, area_count: int) -> Any:
    """Each area has the flags of all its rows, as the areas are what is mapped."""
    of_areas = Flags(Table(pd.DataFrame(index=range(area_count)), ""), flags.meanings)
    for code, rows in flags.rows.items():
        of_areas.add(code, np.isin(np.arange(area_count), area_of_row[rows]))
    return np.array(of_areas.column(), dtype=object)


def _count_columns(sums: Floats, grades: Sequence[Grade]) -> Columns:
    """NULL, not 0, where there are buildings and none could be assessed."""
    buildings, assessed = sums[:, 0], sums[:, 1:].sum(axis=1).round(6)
    counts = np.where(((assessed > 0) | (buildings == 0))[:, None], sums[:, 1:], np.nan)
    ratios = np.minimum(at_least(counts) / np.where(assessed > 0, assessed, np.nan)[:, None], 1)
    return {
        "buildings": buildings,
        "assessed": assessed,
        **{f"n_{grade.code}": column for grade, column in zip(grades, counts.T)},
        **{f"p_{grade.code}": column for grade, column in zip(grades[1:], ratios.T[1:])},
    }


def _origin_columns(file: Path | None, grades: Sequence[Grade], count: int) -> Columns:
    """For a printed map to name the curves, and the grade that it shows."""
    texts = {
        "curves": file.name if file else MURAO_YAMAZAKI_NAME,
        "ratio_of": grades[middle_rank(grades)].label,
    }
    return {name: np.full(count, text, dtype=object) for name, text in texts.items()}


def _log_totals(totals: Floats, grades: Sequence[Grade], log: Log) -> None:
    assessed = totals[1:].sum()
    if not assessed:
        raise SiteAmpError(tr("No building could be assessed. The warnings above say why."))
    message = tr(
        "Buildings assessed: {assessed:,.0f} of {total:,.0f}. Expected: {counts}.",
        assessed=assessed,
        total=totals[0],
        counts=listed(f"{grade.title} {count:,.1f}" for grade, count in zip(grades, totals[1:])),
    )
    (log.warn if totals[0] - assessed > 0.5 else log.info)(message)
