"""Adding the undamaged buildings to a survey that lists only the damaged."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import BUILDING_CLASS
from siteamp_qgis.base.table import Flags
from siteamp_qgis.inputs.areas.reading import Areas
from siteamp_qgis.inputs.columns import find_field
from siteamp_qgis.inputs.damage.places import BuildingPlaces, BuildingRows, Sampling, point_places
from siteamp_qgis.inputs.damage.survey_counts import (
    DamageCounts,
    building_classes,
    building_counts,
)
from siteamp_qgis.inputs.positions import located
from siteamp_qgis.science.damage.ratios import sums_by

SAME_BUILDING_M = 30.0


def with_area_totals(
    survey: DamageCounts, places: BuildingPlaces, field: str, flags: Flags, sampling: Sampling
) -> tuple[DamageCounts, BuildingPlaces]:
    """Counts by area. Damaged buildings take their area's shaking too, or the slope is biased."""
    areas, polygons, log = places.areas, sampling.geography.areas, sampling.log
    if areas is None or polygons is None:
        raise SiteAmpError(tr("The areas' total field needs a layer of areas."))
    totals = _area_totals(areas, building_counts(polygons, [field], log)[:, 0], log)
    area = places.area_of_rows(areas, sampling.gis, log)
    flags.add("outside_areas", (area < 0) & (places.of_row >= 0))
    rows = np.column_stack([survey.counts, survey.ungraded, flags.any_of(["no_count"])])
    sums = sums_by(area, rows, len(totals))
    rest = totals - sums[:, :-1].sum(axis=1)
    flags.add("no_total", np.append(np.isnan(totals), False)[area])
    flags.add("over_total", np.append(rest < -1e-6, False)[area])
    is_used = (rest >= -1e-6) & (sums[:, -1] == 0)
    is_unlisted = is_used & ~np.isin(np.arange(len(totals)), area) & (totals > 0)
    if survey.is_buildings or survey.fields.blank_is_undamaged:
        what = tr("Areas with no row in the survey count as undamaged. Remove any not surveyed")
    else:
        is_used &= ~is_unlisted
        what = tr(
            "Areas with no row in the survey are left out. If they had no damage, set blanks to "
            "mean that"
        )
    log.tally(what, np.array(areas.names)[is_unlisted])
    used = np.flatnonzero(is_used)
    counts = sums[used, :-2]
    counts[:, 0] += np.maximum(rest[used], 0)
    whole = survey.completed(counts, sums[used, -2], np.full(len(used), -1), [], log)
    return whole, sampling.of_areas(areas, used, np.arange(len(used)))


def _area_totals(areas: Areas, by_feature: Floats, log: Log) -> Floats:
    """A table joined to boundaries repeats a district's total on each of its islands."""
    parts = pd.Series(by_feature).groupby(areas.of_feature)
    is_repeated = ((parts.size() > 1) & (parts.min() == parts.max()) & (parts.max() > 0)).to_numpy()
    what = tr("Areas whose features all give one total, which is counted once")
    log.tally(what, np.array(areas.names)[is_repeated])
    return np.where(is_repeated, parts.max(), np.bincount(areas.of_feature, by_feature))


def with_all_buildings(
    survey: DamageCounts,
    places: BuildingPlaces,
    stock: BuildingRows,
    flags: Flags,
    sampling: Sampling,
) -> tuple[DamageCounts, BuildingPlaces]:
    """Each surveyed building stands for the nearest in the stock; the rest are undamaged."""
    gis, log = sampling.gis, sampling.log
    if not survey.is_buildings or places.outlines:
        raise SiteAmpError(
            tr(
                "A layer of all buildings completes only a survey of single buildings with their "
                "own positions. For counts, give a total field."
            )
        )
    stock = located(stock, gis, log)
    xy_m, crs = places.centres_m(gis)
    partner = _pair_off(xy_m, gis.transform(stock.xy, stock.crs, crs), log)
    flags.add("not_in_stock", (partner < 0) & (places.of_row >= 0))
    others = np.setdiff1d(np.arange(len(stock)), partner)
    log.warn(
        tr(
            "Buildings of {file} that are not in the survey count as undamaged: {count:,}. That "
            "layer must cover the surveyed area and no more.",
            file=stock.source,
            count=len(others),
        )
    )
    added = np.zeros((len(others), len(survey.grades)))
    added[:, 0] = 1
    counts, ungraded = np.vstack([survey.counts, added]), np.pad(survey.ungraded, (0, len(others)))
    # From the stock alone, so that damaged and undamaged buildings are classed alike.
    given = survey.fields.class_field
    field = (
        None if given and not stock.has(given) else find_field(stock, BUILDING_CLASS, log, given)
    )
    index, names = building_classes(stock, field)
    index = np.append(index, -1)[np.append(partner, others)]
    xy = np.vstack([places.centres, gis.transform(stock.xy[others], stock.crs, places.crs)])
    whole = survey.completed(counts, ungraded, index, names, log)
    return whole, point_places(xy, places.crs, places.areas)


def _pair_off(xy_m: Floats, stock_m: Floats, log: Log) -> Integers:
    """One to one, the nearest pairs first; -1 where none is left within reach."""
    partner, is_free = np.full(len(xy_m), -1), ~np.isnan(stock_m[:, 0])
    waiting = np.flatnonzero(~np.isnan(xy_m[:, 0]))
    while len(waiting) and is_free.any():
        log.checkpoint()
        free = np.flatnonzero(is_free)
        tree = KDTree(stock_m[free], balanced_tree=False)
        distance, nearest = tree.query(xy_m[waiting], distance_upper_bound=SAME_BUILDING_M)
        order = np.argsort(distance)[: np.isfinite(distance).sum()]
        taken, first = np.unique(nearest[order], return_index=True)
        partner[waiting[order[first]]], is_free[free[taken]] = free[taken], False
        waiting = waiting[np.delete(order, first)]
    return partner
