"""The damage on a printed map: ratios by area, or the grade of each building."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import round_step
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.base.text import tidy
from siteamp_qgis.inputs.areas.choosing import Area
from siteamp_qgis.inputs.damage.grades import known_scale
from siteamp_qgis.jobs.microzonation_map import expected
from siteamp_qgis.jobs.microzonation_map.marks import Marks, placed, report_shown
from siteamp_qgis.science.damage.blocks import squares
from siteamp_qgis.science.damage.ratios import FEW_BUILDINGS, percent_breaks, sums_by
from siteamp_qgis.science.site.classes import classify, round_log_breaks, worded_labels
from siteamp_qgis.science.spatial.crs import metric_crs

# As Damage overlay names them. Each ratio has its number of buildings beside it.
_BUILDINGS_BY_RATIO = {"damage_ratio": "ratio_n", "ratio": "buildings"}
_RANK, _GRADE_OF_RANK, _GRADE_OF_RATIO = "damage_rank", "grade_name", "ratio_of"
_SHAPEFILE_LETTERS = 10
_CLASSES, _MOST_RANKS = 4, 10
# More buildings would hide one another, and only the worst would show.
_MOST_BUILDINGS, _SQUARES_ACROSS, _LEAST_SQUARE_M = 2000, 50, 50


def damage_marks(
    damage: Shapes, field: str | None, title: str, areas: Sequence[Area], gis: Gis, log: Log
) -> Marks:
    is_chosen = bool(field)
    field, usual_name = _damage_field(damage, field)
    values = damage.numbers(field, log)
    lonlat, owners = placed(damage, areas, gis, log)
    is_shown = (values >= 0) & (owners >= 0)
    if not is_shown.any():
        raise SiteAmpError(
            tr(
                "{source} has no value of '{field}' in the mapped area. Check the field and CRS.",
                source=damage.source,
                field=field,
            )
        )
    report_shown(damage, is_shown, log)
    total = float((values >= 0).sum())
    values, lonlat, owners = values[is_shown], lonlat[is_shown], owners[is_shown]
    notes: Sequence[str] = ()
    if field in expected.share_fields(damage):
        every = np.nan_to_num(damage.numbers(expected.ASSESSED, log))
        buildings, total = every[is_shown], every.sum()
        title = title or expected.share_title(damage, field, _grade_of_ratio(damage))
        notes = expected.estimate_notes(damage, is_shown, log)
    elif usual_name == _RANK and values.max() < _MOST_RANKS:
        ranks, ones = values.astype(int), np.ones(len(values))
        meaning, labels = _grades(damage, is_shown, ranks)
        least = _grade_of_ratio(damage)
        if is_chosen or len(ranks) <= _MOST_BUILDINGS or least not in labels:
            return Marks(title or meaning, labels, lonlat, owners, ranks, None, ones, total)
        square, lonlat, owners = _in_squares(lonlat, owners, gis, log)
        buildings = np.bincount(square).astype(float)
        values = np.bincount(square, ranks >= labels.index(least)) / buildings
    elif usual_name in _BUILDINGS_BY_RATIO and values.max() <= 1:
        buildings = None
        if damage.has(counted := _BUILDINGS_BY_RATIO[usual_name]):
            every = np.nan_to_num(damage.numbers(counted, log))
            buildings, total = every[is_shown], every.sum()
    else:
        some = values[values > 0]
        numbers, labels = _classed(values, round_log_breaks(some, _CLASSES) if len(some) else some)
        return Marks(title or field, labels, lonlat, owners, numbers)
    # An expected ratio is a probability, which one building does not move.
    is_faint = np.zeros(len(values), bool)
    if buildings is not None and not notes:
        is_faint = buildings < FEW_BUILDINGS
    numbers, labels = _classed(100 * values, percent_breaks(values, ~is_faint))
    title = title or _ratio_title(damage, log)
    title = title if "%" in tidy(title) else f"{title} (%)"
    return Marks(title, labels, lonlat, owners, numbers, is_faint, buildings, total, notes)


def _in_squares(
    lonlat: Floats, owners: Integers, gis: Gis, log: Log
) -> tuple[Integers, Floats, Integers]:
    """Each building's square, and each square's position and area. A boundary splits a square."""
    crs = metric_crs(gis, WGS84, lonlat)
    xy_m = gis.transform(lonlat, WGS84, crs)
    side_m = round_step(max(np.ptp(xy_m, axis=0).max() / _SQUARES_ACROSS, _LEAST_SQUARE_M))
    log.info(
        tr(
            "The buildings are too many to draw, so ratios in squares of {side:,.0f} m are shown. "
            "To draw each building, choose its rank as 'Field of the damage'.",
            side=side_m,
        )
    )
    whole = squares(xy_m, side_m)
    keys = whole * (owners.max() + 1) + owners
    _, firsts, square = np.unique(keys, return_index=True, return_inverse=True)
    centres = (np.floor(xy_m[firsts] / side_m) + 0.5) * side_m
    is_split = np.bincount(whole[firsts])[whole[firsts]] > 1
    means = sums_by(square, xy_m, len(firsts)) / np.bincount(square)[:, None]
    places = gis.transform(np.where(is_split[:, None], means, centres), crs, WGS84)
    return square, places, owners[firsts]


def _damage_field(damage: Shapes, chosen: str | None) -> tuple[str, str]:
    """The field, and Damage overlay's name for it if it has one."""
    usual = {
        spelling: name
        for name in (*_BUILDINGS_BY_RATIO, _RANK)
        for spelling in (name, name[:_SHAPEFILE_LETTERS])
    }
    if not chosen and expected.share_fields(damage):
        chosen = expected.usual_share_field(damage)
    chosen = chosen or next(filter(damage.has, usual), None)
    if not chosen:
        raise SiteAmpError(
            tr(
                "{source}: choose the field of the damage. It has {fields}.",
                source=damage.source,
                fields=quoted(damage.fields),
            )
        )
    field = damage.field(chosen)
    return field, usual.get(field.lower(), "")


def _classed(values: Floats, breaks: Floats) -> tuple[Integers, list[str]]:
    """No damage is a class of its own."""
    labels = ["0", *(worded_labels(breaks) if len(breaks) else [f"{values.max():.3g}"])]
    return np.where(values > 0, classify(values, breaks), 0), labels


def _grade_of_ratio(damage: Shapes) -> str:
    """The lightest that is counted; empty if the layer does not say."""
    grades = set(damage.texts(_GRADE_OF_RATIO)) - {""} if damage.has(_GRADE_OF_RATIO) else set()
    return _grade_title(grades.pop()) if len(grades) == 1 else ""


def _ratio_title(damage: Shapes, log: Log) -> str:
    if grade := _grade_of_ratio(damage):
        return tr("Buildings with {grade} or worse (%)", grade=grade)
    log.warn(
        tr(
            "{source} does not say which grades its ratio counts. Say so in 'Legend title of the "
            "damage'.",
            source=damage.source,
        )
    )
    return tr("Damage ratio (%)")


def _grades(damage: Shapes, is_shown: Booleans, ranks: Integers) -> tuple[str, list[str]]:
    """The legend's title, and each rank's label."""
    every_rank = range(ranks.max() + 1)
    if not damage.has(_GRADE_OF_RANK):
        return tr("Damage rank (higher is worse)"), [str(rank) for rank in every_rank]
    names = dict(zip(ranks.tolist(), np.array(damage.texts(_GRADE_OF_RANK))[is_shown].tolist()))
    labels = [_grade_title(names.get(rank) or str(rank)) for rank in every_rank]
    return tr("Damage grade (the worst on top)"), labels


def _grade_title(label: str) -> str:
    """A user's own label is not translated."""
    return next((grade.title for grade in known_scale([label]) if grade.label == label), label)
