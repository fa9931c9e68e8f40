"""A building inventory as lots: so many buildings of one row and one class of the curves."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base import quantities
from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import matching, tidy
from siteamp_qgis.inputs.columns import categories, find_field
from siteamp_qgis.inputs.damage.survey_counts import building_counts, tallied
from siteamp_qgis.science.damage.fragility import ALL_CLASSES, MURAO_YAMAZAKI, WOODEN, CurveSet

_ERA_ZERO = {"m明治": 1867, "t大正": 1911, "s昭和": 1925, "h平成": 1988, "r令和": 2018}
_YEAR = re.compile(r"(明治|大正|昭和|平成|令和|(?<![a-z])[mtshr](?=\d))?(\d+|元)")
_BESIDE_THE_YEAR = re.compile(r"\s|\.0+$|(?<=年)\d+月(\d+日)?|(?<=^\d{4})([-/])\d+\2\d+.*")
_UP_TO = re.compile(r"^([-~〜<≤]|to|pre|before|until)|以前|まで")
_FROM = re.compile(r"[-~〜]$|^([>≥]|from|post|after|since)|以降|以後")
_WOOD = re.compile(r"(防火)?木造.*|木|w|wood(en)?.*|timber.*")
_NOT_WOOD = re.compile(
    r"非木|木造以外|鉄骨|鉄筋|(?<![a-z])(s?rc|s造|non[-_ ]?wood|steel|concrete|masonry)", re.I
)


@dataclass(frozen=True)
class InventoryFields:
    class_field: str | None
    year_field: str | None
    count_fields: Sequence[str]
    """One with the number of buildings, or one for each class, named after it."""
    include_newer: bool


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
            found = [wooden_class(text, fields.include_newer) or ""]
        else:
            found = matching(text or ALL_CLASSES, names)
        return names.index(found[0]) if len(found) == 1 and found[0] else -1

    counted = [table.field(name) for name in fields.count_fields]
    counted = counted or [*filter(None, [find_field(table, quantities.BUILDINGS, log)])]
    count = building_counts(table, counted, log).T.ravel()
    row = np.arange(len(count)) % len(table)
    class_field = find_field(table, quantities.BUILDING_CLASS, log, fields.class_field)
    if len(counted) > 1 or (counted and not fields.year_field and position(counted[0]) >= 0):
        index, texts = np.repeat(np.arange(len(counted)), len(table)), counted
    elif is_published:
        index, texts = categories(table, _year_field(table, fields.year_field, log))
    elif class_field and names != [ALL_CLASSES]:
        index, texts = categories(table, class_field)
    else:
        log.info(tr("The curves of all buildings together are used."))
        index, texts = np.zeros(len(table), dtype=int), [""]
    chosen = np.array([position(text) for text in texts])[index]
    lacking = np.nan_to_num(count) * (chosen < 0)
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
                values=tallied(texts, index, lacking),
                classes=quoted(names),
            )
        )
    has_newer = (wooden_class(text, True) != wooden_class(text, False) for text in texts)
    if is_published and fields.include_newer and not any(has_newer):
        log.info(tr("No building is newer than the curves, so including such changes nothing."))
    if is_published:
        chosen[~_are_wooden(table, class_field, row, count, log)] = -1
    elif ALL_CLASSES in names and len(texts) > 1 and not texts[0]:
        log.warn(tr("Rows with no class take the curves of all buildings together."))
    return Inventory(row, count, chosen, not counted)


def _year_field(table: Table, given: str | None, log: Log) -> str:
    field = find_field(table, quantities.YEAR_BUILT, log, given)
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
    wooden = np.array([bool(_WOOD.fullmatch(text.lower())) for text in texts])[index[row]]
    if not wooden.all():
        log.warn(
            tr(
                "The curves are of wooden buildings, so these have none: {values}.",
                values=tallied(texts, index[row], np.nan_to_num(count) * ~wooden),
            )
        )
    return wooden


def wooden_class(built: str, includes_newer: bool) -> str | None:
    """The class of a year or a span of years, Western or Japanese; None unless it lies in one."""
    text = _BESIDE_THE_YEAR.sub("", tidy(built).lower())
    years = _years(text)
    if not years or min(years) < 1000 or _NOT_WOOD.search(text):
        return None
    first = 0 if _UP_TO.search(text) else years[0]
    last = 9999 if _FROM.search(text) else years[-1] + 9 * bool(re.search(r"年代|0s$", text))
    limits = [row[0] for row in WOODEN.values()]
    limits[-1] = 9999 if includes_newer else limits[-1]
    start, end = np.searchsorted(limits, [first, last]).tolist()
    return list(WOODEN)[start] if start == end < len(limits) else None


def _years(text: str) -> list[int]:
    years: list[int] = []
    zero = 0
    for era, digits in _YEAR.findall(text):
        number = 1 if digits == "元" else int(digits)
        if era:
            zero = next(year for names, year in _ERA_ZERO.items() if era in names)
        elif years and not zero and number < 100:
            number += years[0] // 100 * 100
        years.append(number + zero if number < 100 else number)
    # 9999 and the like are codes for "not known".
    return years if years == sorted(years) and all(year < 2200 for year in years) else []
