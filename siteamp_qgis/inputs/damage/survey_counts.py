"""A damage survey's rows as counts of buildings in each grade."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from siteamp_qgis.base import quantities
from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import OpenChoice, SiteAmpError, listed, quoted
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags, Table
from siteamp_qgis.inputs.columns import categories, find_field
from siteamp_qgis.inputs.counts import count_values
from siteamp_qgis.inputs.damage.grades import Scale, known_scale, own_scale, plain, rank_of
from siteamp_qgis.science.damage.fragility import ALL_CLASSES, LIGHTER

SURVEY_FLAGS = {
    "no_grade": translatable("Left out, having no grade. If a blank means no damage, set that"),
    "unknown_grade": translatable("Buildings whose grade is not on the scale are left out"),
    "no_count": translatable(
        "Left out, as a count is blank or a dash. If that means 0, set blanks to mean no damage"
    ),
    "no_class": translatable("No building class, so only in the results for all buildings"),
    "over_total": translatable("Left out, as more buildings are graded than the total"),
    "no_total": translatable("Left out, having no total of buildings"),
    "not_in_stock": translatable("Near none of the layer of all buildings, so added to them"),
}
_LIKE_A_GRADE = r"(?i)[壊破焼]|流[失出]|無被害|(?<![a-z])d[0-5]|damaged|collaps|destr|heavy|severe"
_UNKNOWN_HEADERS = ("unknown", "不明", "未判定", "未調査")
_MOST_CLASSES, _MOST_TEXTS = 60, 2000


@dataclass(frozen=True)
class GradeFields:
    grade_field: str | None
    count_fields: Sequence[str]
    """One for each grade; or, with a grade field, the one that says how many a row stands for."""
    class_field: str | None
    grades: Sequence[str]
    """The user's own order, if any."""
    total_field: str | None
    blank_is_undamaged: bool


@dataclass(frozen=True)
class DamageCounts:
    fields: GradeFields
    grades: Scale
    counts: Floats
    """(rows, grades); all 0 in a row that is left out."""
    ungraded: Floats
    """Buildings in each row whose grade is blank or unknown."""
    class_index: Integers
    """-1 for a row with no class."""
    class_names: list[str]
    has_totals: bool
    is_buildings: bool = False
    """Whether each row is one building."""
    rank: Integers | None = None
    """Each row's grade, -1 if not known; None if rows have counts of several."""

    def completed(
        self, counts: Floats, ungraded: Floats, index: Integers, classes: list[str], log: Log
    ) -> DamageCounts:
        if self.class_names and not classes:
            log.warn(tr("The building counts have no classes, so all classes are taken together."))
        return DamageCounts(
            self.fields, self.grades, counts, ungraded, index, classes, has_totals=True
        )


def read_counts(
    table: Table, fields: GradeFields, is_completed: bool, flags: Flags, log: Log
) -> DamageCounts:
    """`is_completed` says that another layer will supply the undamaged buildings."""
    table.require_rows()
    grade_field, counted, total_field = fields.grade_field, fields.count_fields, fields.total_field
    if not counted:
        grade_field = find_field(table, quantities.GRADE, log, grade_field)
    if grade_field and (len(counted) > 1 or total_field):
        raise SiteAmpError(
            tr(
                "With a grade field, give at most one count field and no total field. Totals "
                "can come from the areas, or from a layer of all buildings."
            )
        )
    # Either way, `amounts` has a column for each of a row's grades, and `index` their texts.
    if grade_field:
        counted = counted or [*filter(None, [find_field(table, quantities.BUILDINGS, log)])]
        index, texts = categories(table, grade_field)
        index = index[:, None]
    else:
        counted = texts = [*map(table.field, counted)] or _count_fields(table, fields.grades, log)
        index = np.tile(np.arange(len(texts)), (len(table), 1))
        if not is_completed:
            total_field = find_field(table, quantities.ALL_BUILDINGS, log, total_field)
    is_completed = is_completed or bool(total_field)
    scale = _scale(table, texts, fields.grades, is_completed, log)
    blank_rank = 0 if fields.blank_is_undamaged else -1
    ranks = np.array([rank_of(t, scale) if t else blank_rank for t in texts])
    amounts = building_counts(table, counted, log)
    is_blank, rank = np.array([not text for text in texts])[index], ranks[index]
    lacks_count = (np.isnan(amounts) & ((rank >= 0) | bool(grade_field))).any(axis=1)
    if not fields.blank_is_undamaged:
        flags.add("no_count", lacks_count)
        amounts[lacks_count] = 0
    elif not (is_blank.any() or np.isnan(amounts).any()):
        log.info(tr("The survey has no blank cell to take as undamaged."))
    amounts, counts = np.nan_to_num(amounts), np.zeros((len(table), len(scale) + 1))
    for column_rank, column in zip(rank.T, amounts.T):
        counts[np.arange(len(table)), column_rank] += column
    is_unknown = (rank < 0) & ~is_blank & ((amounts > 0) | bool(grade_field))
    flags.add("no_grade", (is_blank & (rank < 0)).any(axis=1))
    flags.add("unknown_grade", is_unknown.any(axis=1))
    if amounts[is_unknown].any():
        log.warn(
            tr(
                "Grades that are not on the scale, with their numbers of buildings: {grades}. To "
                "use them, list all the grades in order.",
                grades=tallied(texts, index[is_unknown], amounts[is_unknown]),
            )
        )
    if total_field:
        _fill_to_total(counts, building_counts(table, [total_field], log)[:, 0], flags)
    kept = sorted({0, *ranks[ranks >= 0].tolist(), *range(len(scale) * bool(fields.grades))})
    kept += [1] * (len(kept) == 1)
    grades = (LIGHTER if is_completed and kept[1] > 1 else scale[0], *(scale[n] for n in kept[1:]))
    log.info(tr("Grades, from no damage up: {grades}.", grades=" < ".join(g.title for g in grades)))
    classes = _classes(table, fields.class_field, flags, log)
    ungraded = counts[:, -1].copy()
    found = DamageCounts(fields, grades, counts[:, kept], ungraded, *classes, bool(total_field))
    row_rank = np.where(ranks >= 0, np.searchsorted(kept, ranks), -1)[index[:, 0]]
    return replace(found, is_buildings=not counted, rank=row_rank) if grade_field else found


def building_counts(table: Table, names: Sequence[str], log: Log) -> Floats:
    """(rows, fields), NaN where blank. With no fields, each row is one building."""
    columns = [count_values(table, table.field(name), log) for name in names]
    return np.column_stack(columns or [np.ones(len(table))])


def building_classes(table: Table, field: str | None) -> tuple[Integers, list[str]]:
    """Each row's position among the names; -1 for a blank."""
    index, names = categories(table, field) if field else (np.zeros(len(table), int), [""])
    return (index, names) if names[0] else (index - 1, names[1:])


def tallied(texts: Sequence[str], index: Integers, amounts: Floats) -> str:
    """Those with any amount, the commonest first, as "'a' (12), 'b' (3)"."""
    sums = np.bincount(index, amounts)
    order = [n for n in np.argsort(-sums, kind="stable") if sums[n] > 0]
    return listed(f"'{texts[n][:40]}' ({sums[n]:,.0f})" for n in order)


def _count_fields(table: Table, order: Sequence[str], log: Log) -> list[str]:
    names = [name for name in table.fields if len(plain(name)) > 1 or order]
    scale = own_scale(order, False) if order else known_scale(names)
    ranks = {name: rank for name in names if (rank := rank_of(name, scale)) >= 0}
    if not any(ranks.values()) or len(set(ranks.values())) < len(ranks):
        raise OpenChoice(
            tr(
                "{file}: the grades cannot be told from the fields {fields}. Choose the grade "
                "field, or one count field for each grade.",
                file=table.source,
                fields=quoted(table.fields),
            ),
            grade_field=table.fields,
        )
    found = [*ranks, *(name for name in names if plain(name) in _UNKNOWN_HEADERS)]
    log.info(tr("Counts are read from {fields}.", fields=quoted(found)))
    missed = [name for name in names if name not in found and re.search(_LIKE_A_GRADE, name)]
    if missed:
        log.warn(
            tr(
                "Fields {fields} are not counted. If they hold more buildings, the ratios are "
                "wrong: choose the count fields, and list the grades in order.",
                fields=quoted(missed),
            )
        )
    return found


def _scale(
    table: Table, texts: Sequence[str], order: Sequence[str], is_completed: bool, log: Log
) -> Scale:
    given = [text for text in texts if text][:_MOST_TEXTS]
    scale = own_scale(order, is_completed) if order else known_scale(given)
    ranks = [rank_of(text, scale) for text in given]
    is_readable = max(ranks, default=-1) > 0 or set(ranks) == {0}
    if not is_readable or len(scale) < 2 or len(given) == _MOST_TEXTS:
        raise OpenChoice(
            tr(
                "{file}: {values} cannot be put in order as damage grades. List the grades from no "
                "damage to the worst. If the text is garbled, set the layer's encoding, or give "
                "the table as a file.",
                file=table.source,
                values=quoted((text[:30] for text in given or [""]), 10),
            ),
            grades=(),
        )
    if not order and all(plain(text).isdigit() for text, r in zip(given, ranks) if r >= 0):
        log.warn(
            tr(
                "The grades are bare numbers, and are read as D0 (no damage) to D5. If they are "
                "other codes, list them in order."
            )
        )
    return scale


def _fill_to_total(counts: Floats, totals: Floats, flags: Flags) -> None:
    rest = totals - counts.sum(axis=1)
    flags.add("no_total", np.isnan(totals))
    flags.add("over_total", rest < -1e-6)
    counts[:, 0] += np.where(rest > 0, rest, 0)
    counts[flags.any_of(["no_total", "over_total", "no_count"])] = 0


def _classes(table: Table, given: str | None, flags: Flags, log: Log) -> tuple[Integers, list[str]]:
    field = find_field(table, quantities.BUILDING_CLASS, log, given)
    index, names = building_classes(table, field)
    if len(names) > _MOST_CLASSES or ALL_CLASSES in names:
        message = tr(
            "{file}: field '{field}' has {count:,} values. For curves by class, group them into "
            "at most {most}, none named '*'.",
            file=table.source,
            field=field,
            count=len(names),
            most=_MOST_CLASSES,
        )
        if given:
            raise SiteAmpError(message)
        log.warn(message)
        return building_classes(table, None)
    flags.add("no_class", (index < 0) & bool(field))
    return index, names
