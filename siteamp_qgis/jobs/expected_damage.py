"""Expected numbers of damaged buildings, from an inventory, shaking and fragility curves."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, listed, require_between
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Flags, Shapes
from siteamp_qgis.formats.fragility_file import read_fragility
from siteamp_qgis.inputs.damage.inventory import Inventory, InventoryFields, read_inventory
from siteamp_qgis.inputs.damage.locate import (
    PLACE_FLAGS,
    Geography,
    Located,
    gather,
    locate,
    placed_rows,
)
from siteamp_qgis.inputs.damage.measure_text import plain_unit
from siteamp_qgis.inputs.damage.places import Layer, Places, Sampling, of_rows
from siteamp_qgis.inputs.damage.shaking_rasters import Shaking, flag_coverage, open_shaking
from siteamp_qgis.science.damage.fragility import MURAO_YAMAZAKI, CurveSet, grade_shares
from siteamp_qgis.science.damage.grades import Grade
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
}


@dataclass(frozen=True)
class ExpectedOptions:
    raster: str
    curves_path: Path | None = None
    """None for Murao & Yamazaki's."""
    measure: str | None = None
    fields: InventoryFields = field(default_factory=InventoryFields)
    geography: Geography = field(default_factory=Geography)
    uses_sigma: bool = False


@dataclass(frozen=True)
class Expected:
    areas: Shapes
    columns: Columns
    placed: Shapes | Layer | None
    """The rows with the geometry found for them, if they had none."""
    grades: tuple[Grade, ...]


def expected_damage(layer: Layer, options: ExpectedOptions, gis: Gis, log: Log) -> Expected:
    geography, flags = options.geography, Flags(layer, _FLAGS)
    require_between(tr("The cell size"), geography.cell_size_m, 10)
    sets = read_fragility(options.curves_path) if options.curves_path else [MURAO_YAMAZAKI]
    with ExitStack() as stack:
        stated = [options.measure] if options.measure else []
        curves, shaking = _paired(
            sets, open_shaking([options.raster], stated, stack, gis, log), log
        )
        inventory = read_inventory(layer, options.fields, curves, log)
        sampling = Sampling(shaking.cell_m, geography.density_raster, gis, log)
        with log.stage(0, 0.5):
            located = locate(layer, inventory.is_buildings, geography, sampling, flags)
        axis = shaking.at_samples(located.places)
        sigma = _sigma(shaking, located.places, options.uses_sigma, log)
    axis[np.isnan(sigma)] = np.nan
    flag_coverage(axis, located.places, located.place, flags)
    with log.stage(0.5, 0.8):
        by_row = _expected_counts(inventory, curves, located, axis, sigma, flags, log)

    has_place = located.place >= 0
    by_place = sums_by(located.place[has_place], by_row[has_place], len(located.places))
    with log.stage(0.8, 1):
        gathered = gather(located, by_place[:, 0], geography.cell_size_m, sampling)
    inside = gathered.of_place >= 0
    flags.add("outside_areas", has_place & ~inside[located.place])
    flags.report(log)
    _log_totals(by_row.sum(axis=0), curves.grades, log)
    kept = np.unique(gathered.of_place[inside])
    if not len(kept):
        raise SiteAmpError(tr("No building lies in any of the areas. Check their CRSs."))
    by_area = sums_by(gathered.of_place[inside], by_place[inside], len(gathered.shapes))[kept]
    frame = pd.DataFrame(
        {"name": [gathered.names[n] for n in kept], **_count_columns(by_area, curves.grades)}
    )
    columns = {
        "shaking": shaking.measure.from_axis(of_rows(located.places.mean(axis), located.place)),
        **_count_columns(by_row, curves.grades),
        "damage_flag": flags.column(),
    }
    is_placed = geography.join_field or np.isnan(layer.xy).all()
    return Expected(
        Shapes(frame, "", [gathered.shapes[number] for number in kept], gathered.crs),
        columns,
        placed_rows(layer, located) if is_placed else None,
        curves.grades,
    )


def _paired(
    sets: Sequence[CurveSet], shakings: Sequence[Shaking], log: Log
) -> tuple[CurveSet, Shaking]:
    """The first curves whose measure and unit the raster has."""
    pairs = [
        (c, s)
        for c in sets
        for s in shakings
        if replace(c.measure, unit=plain_unit(c.measure.unit)) == s.measure and c.classes
    ]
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


def _sigma(shaking: Shaking, places: Places, is_wanted: bool, log: Log) -> Floats:
    if not is_wanted:
        if shaking.band.sigma:
            log.info(tr("The median shaking is used, without its uncertainty."))
        return np.zeros(len(places.sample_xy))
    sigma = shaking.sigma_at_samples(places)
    if sigma is None:
        raise SiteAmpError(
            tr(
                "{file} has no sigma band, so its uncertainty cannot be used.",
                file=shaking.band.name,
            )
        )
    return sigma


def _expected_counts(
    inventory: Inventory,
    curves: CurveSet,
    located: Located,
    axis: Floats,
    sigma: Floats,
    flags: Flags,
    log: Log,
) -> Floats:
    """For each row: all its buildings, and then those expected in each grade."""
    places, row_count = located.places, len(located.place)
    count, place = np.nan_to_num(inventory.count), located.place[inventory.row]
    mean = of_rows(places.mean(axis), place)
    expected = np.zeros((len(count), len(curves.grades)))

    def flag(code: str, lots: Floats) -> None:
        flags.add(code, np.bincount(inventory.row, lots, row_count) > 0)

    flag("no_count", np.isnan(inventory.count))
    flag("no_curves", (inventory.curves < 0) & (count > 0))
    for number, each in enumerate(log.steps(curves.classes.values())):
        lots = (inventory.curves == number) & (count > 0) & ~np.isnan(mean)
        # The chances are averaged over an area, as the chance at its mean shaking is another thing.
        part, is_taken = places.subset(np.unique(place[lots]))
        chances = each.exceedance(axis[is_taken], sigma[is_taken])
        by_place = np.column_stack([part.mean(column) for column in chances.T])
        expected[lots] = count[lots, None] * grade_shares(by_place[place[lots]])
        low, high = each.fitted_range
        flag("extrapolated", lots & ((mean < low - 1e-6) | (mean > high + 1e-6)))
        flag("grade_not_fitted", lots & np.isinf(each.centres).any())
    return sums_by(inventory.row, np.column_stack([count, expected]), row_count)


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
