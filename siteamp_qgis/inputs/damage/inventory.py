"""A building inventory as lots: so many buildings of one row and one class of the curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import matching
from siteamp_qgis.inputs.damage.columns import building_counts, categories, field_named, tallied
from siteamp_qgis.inputs.damage.survey_counts import CLASS_HEADER, COUNT_HEADER
from siteamp_qgis.science.damage.fragility import (
    ALL_CLASSES,
    MURAO_YAMAZAKI,
    CurveSet,
    is_wooden,
    wooden_class,
)

_YEAR_HEADER = (
    r"year(built)?|built|constructionyear|yearofconstruction|(建築|竣工)(年代?|年次|年度|時期)|築年"
)


@dataclass(frozen=True)
class InventoryFields:
    building_class: str | None = None
    year: str | None = None
    counts: Sequence[str] = ()
    """One with the number of buildings, or one for each class, named after it."""
    includes_newer: bool = False


@dataclass(frozen=True)
class Inventory:
    row: Integers
    count: Floats
    """NaN where it is blank."""
    curves: Integers
    """A position among the curves' classes; -1 if none fits."""
    is_buildings: bool


def read_inventory(table: Table, fields: InventoryFields, curves: CurveSet, log: Log) -> Inventory:
    table.require_rows()
    is_published, names = curves is MURAO_YAMAZAKI, list(curves.classes)

    def position(text: str) -> int:
        if is_published:
            found = [wooden_class(text, fields.includes_newer) or ""]
        else:
            found = matching(text or ALL_CLASSES, names)
        return names.index(found[0]) if len(found) == 1 and found[0] else -1

    counted = [table.field(name) for name in fields.counts]
    counted = counted or [name for name in [field_named(table, COUNT_HEADER, log)] if name]
    columns = [building_counts(table, name, log) for name in counted] or [np.ones(len(table))]
    row, count = np.tile(np.arange(len(table)), len(columns)), np.concatenate(columns)
    class_field = fields.building_class or field_named(table, CLASS_HEADER, log)
    if len(counted) > 1 or (counted and not fields.year and position(counted[0]) >= 0):
        index, texts = np.repeat(np.arange(len(counted)), len(table)), counted
    elif is_published:
        index, texts = categories(table, _year_field(table, fields.year, log))
    elif class_field and names != [ALL_CLASSES]:
        index, texts = categories(table, class_field)
    else:
        log.info(tr("The curves of all buildings together are used."))
        index, texts = np.zeros(len(table), dtype=int), [""]
    chosen = np.array([position(text) for text in texts])[index]
    lacking = np.bincount(index, np.nan_to_num(count) * (chosen < 0))
    if (chosen < 0).all():
        raise SiteAmpError(
            tr(
                "{file}: none of {values} is a class of the curves, which are {classes}. Check "
                "the class, year and count fields.",
                file=table.source,
                values=quoted(texts, 8),
                classes=quoted(names),
            )
        )
    if lacking.any():
        log.warn(
            tr(
                "No curves fit these, given with their numbers of buildings: {values}. The curves "
                "are of {classes}.",
                values=tallied(texts, lacking),
                classes=quoted(names),
            )
        )
    if is_published and fields.includes_newer and not any(map(_is_newer, texts)):
        log.info(tr("No building is newer than the curves, so including such changes nothing."))
    if is_published:
        chosen[~_are_wooden(table, class_field, row, count, log)] = -1
    elif ALL_CLASSES in names and len(texts) > 1 and not texts[0]:
        log.warn(tr("Rows with no class take the curves of all buildings together."))
    return Inventory(row, count, chosen, not counted)


def _is_newer(built: str) -> bool:
    return wooden_class(built, True) != wooden_class(built, False)


def _year_field(table: Table, given: str | None, log: Log) -> str:
    field = given or field_named(table, _YEAR_HEADER, log)
    if not field:
        raise SiteAmpError(
            tr(
                "Murao & Yamazaki's curves need the year in which each building was built. Choose "
                "that field of {file}, or count fields named like '1972-1981', or give fitted "
                "curves.",
                file=table.source,
            )
        )
    return field


def _are_wooden(table: Table, field: str | None, row: Integers, count: Floats, log: Log) -> Floats:
    if not field:
        log.warn(tr("There is no field of structure, so every building is taken to be wooden."))
        return np.ones(len(row), dtype=bool)
    index, texts = categories(table, field)
    wooden = np.array([is_wooden(text) for text in texts])[index[row]]
    if not wooden.all():
        log.warn(
            tr(
                "The curves are of wooden buildings, so these have none: {values}.",
                values=tallied(texts, np.bincount(index[row], np.nan_to_num(count) * ~wooden)),
            )
        )
    return wooden
