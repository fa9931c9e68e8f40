"""Adding the undamaged buildings to a survey that lists only the damaged."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags, Shapes
from siteamp_qgis.base.text import matching
from siteamp_qgis.inputs.areas.districts import Areas
from siteamp_qgis.inputs.damage.columns import building_counts, categories, field_named
from siteamp_qgis.inputs.damage.locate import Geography, Located, area_of_place, locate
from siteamp_qgis.inputs.damage.places import Layer, Sampling, point_places
from siteamp_qgis.inputs.damage.survey_counts import CLASS_HEADER, Survey
from siteamp_qgis.science.damage.ratios import sums_by

SAME_BUILDING_M = 30.0


def with_area_totals(
    survey: Survey,
    located: Located,
    polygons: Shapes | None,
    total_field: str,
    blank_is_undamaged: bool,
    flags: Flags,
    sampling: Sampling,
) -> tuple[Survey, Located]:
    """Counts by area. Damaged buildings take their area's shaking too, or the slope is biased."""
    areas, log = located.areas, sampling.log
    if areas is None or polygons is None:
        raise SiteAmpError(tr("The areas' total field needs a layer of areas."))
    count = len(areas.outlines)
    totals = _area_totals(areas, building_counts(polygons, total_field, log), log)
    area = np.append(area_of_place(located, areas, sampling), -1)[located.place]
    flags.add("outside_areas", (area < 0) & (located.place >= 0))
    rows = np.column_stack([survey.counts, survey.ungraded, flags.any_of(["no_count"])])
    sums = sums_by(area[area >= 0], rows[area >= 0], count)
    rest = totals - sums[:, :-1].sum(axis=1)
    flags.add("no_total", np.append(np.isnan(totals), False)[area])
    flags.add("over_total", np.append(rest < -1e-6, False)[area])
    is_used = (rest >= -1e-6) & (sums[:, -1] == 0)
    is_unlisted = is_used & (np.bincount(area[area >= 0], minlength=count) == 0) & (totals > 0)
    if is_unlisted.any():
        about = {"count": is_unlisted.sum(), "names": quoted(np.array(areas.names)[is_unlisted], 8)}
        if survey.is_buildings or blank_is_undamaged:
            log.warn(
                tr(
                    "Areas with no row in the survey count as undamaged: {count:,} ({names}). "
                    "Remove any that were not surveyed.",
                    **about,
                )
            )
        else:
            is_used &= ~is_unlisted
            log.warn(
                tr(
                    "Areas with no row in the survey are left out: {count:,} ({names}). If they "
                    "had no damage, set blanks to mean that.",
                    **about,
                )
            )
    _warn_of_lost_classes(survey, log)
    used, names = np.flatnonzero(is_used), areas.names
    counts = sums[used, :-2]
    counts[:, 0] += np.maximum(rest[used], 0)
    outlines = [areas.outlines[number] for number in used]
    places = sampling.of_polygons(outlines, [names[number] for number in used], areas.crs)
    whole = Survey(survey.grades, counts, sums[used, -2], np.full(len(used), -1), [], False, True)
    return whole, Located(places, np.arange(len(used)), areas, used)


def _area_totals(areas: Areas, by_feature: Floats, log: Log) -> Floats:
    """A table joined to boundaries repeats a district's total on each of its islands."""
    parts = pd.Series(by_feature).groupby(areas.of_feature)
    is_repeated = ((parts.size() > 1) & (parts.min() == parts.max()) & (parts.max() > 0)).to_numpy()
    if is_repeated.any():
        log.warn(
            tr(
                "Areas whose features all give one total, which is counted once: {names}.",
                names=quoted(np.array(areas.names)[is_repeated], 8),
            )
        )
    return np.where(is_repeated, parts.max(), np.bincount(areas.of_feature, by_feature))


def with_all_buildings(
    survey: Survey,
    located: Located,
    stock: Layer,
    class_field: str | None,
    flags: Flags,
    sampling: Sampling,
) -> tuple[Survey, Located]:
    """Each surveyed building stands for the nearest in the stock; the rest are undamaged."""
    gis, log, places = sampling.gis, sampling.log, located.places
    if not survey.is_buildings or places.outlines:
        raise SiteAmpError(
            tr(
                "A layer of all buildings completes only a survey of single buildings with their "
                "own positions. For counts, give a total field."
            )
        )
    stock.require_rows()
    stock_places = locate(stock, True, Geography(), sampling, Flags(stock, {})).places
    xy_m, crs = places.centres_m(gis)
    partner = _pair_off(xy_m, gis.transform(stock_places.centres, stock_places.crs, crs), log)
    flags.add("not_in_stock", (partner < 0) & (located.place >= 0))
    others = np.setdiff1d(np.arange(len(stock)), partner)
    log.warn(
        tr(
            "Buildings of {file} that are not in the survey count as undamaged: {count:,}. That "
            "layer must cover the surveyed area and no more.",
            file=stock.source,
            count=len(others),
        )
    )
    counts = np.zeros((len(others), len(survey.grades)))
    counts[:, 0] = 1
    class_index, class_names = _stock_classes(survey, stock, class_field, partner, others, log)
    whole = replace(
        survey,
        counts=np.vstack([survey.counts, counts]),
        ungraded=np.append(survey.ungraded, np.zeros(len(others))),
        class_index=class_index,
        class_names=class_names,
        has_totals=True,
    )
    added = gis.transform(stock_places.centres[others], stock_places.crs, places.crs)
    xy = np.vstack([places.centres, added])
    place = np.where(np.isnan(xy[:, 0]), -1, np.arange(len(xy)))
    return whole, Located(point_places(xy, places.crs), place, located.areas)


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


def _stock_classes(
    survey: Survey, stock: Layer, field: str | None, partner: Integers, others: Integers, log: Log
) -> tuple[Integers, list[str]]:
    """From the stock alone, so that damaged and undamaged buildings are classed alike."""
    named = matching(field, stock.fields) if field else [field_named(stock, CLASS_HEADER, log)]
    if not (named and named[0]):
        _warn_of_lost_classes(survey, log)
        return np.full(len(partner) + len(others), -1), []
    index, names = categories(stock, named[0])
    if names[0] == "":
        index, names = index - 1, names[1:]
    return np.append(np.append(index, -1)[partner], index[others]), names


def _warn_of_lost_classes(survey: Survey, log: Log) -> None:
    if survey.class_names:
        log.warn(tr("The building counts have no classes, so all classes are taken together."))
