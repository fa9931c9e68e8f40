"""A damage survey's rows as counts of buildings in each grade."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags, Table
from siteamp_qgis.inputs.damage.columns import building_counts, categories, field_named, tallied
from siteamp_qgis.science.damage.fragility import ALL_CLASSES
from siteamp_qgis.science.damage.grades import LIGHTER, Grade, Scale, own_scale, plain, recognise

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
CLASS_HEADER = r"(building|bldg)?(class|type)|taxonomy|structure(type)?|(建物)?構造(種別|区分)?"
COUNT_HEADER = (
    r"(building)?count|(n|no|num|number)?(of)?(buildings|bldgs)|"
    r"(建物|被害|被災|住家|住宅)?(棟数|件数)|(建物|被害)数"
)
_GRADE_HEADER = (
    r"(damage)?(grade|state|level)|damage(class|rank)?|ds|dg|ems(98)?(grade)?|"
    r"(被害|被災|罹災|り災|損傷)の?(区分|程度|度|判定|状況|ランク|認定)?|判定(結果|区分)?"
)
_TOTAL_HEADER = r"totalbuildings|buildings|(全|総)(建物)?棟数|建物総?(棟数|数)|全建物数"
_LIKE_A_GRADE = r"(?i)[壊破焼]|流[失出]|無被害|(?<![a-z])d[0-5]|damaged|collaps|destr|heavy|severe"
_UNKNOWN_HEADERS = ("unknown", "不明", "未判定", "未調査")
_MOST_CLASSES, _MOST_TEXTS = 60, 2000


@dataclass(frozen=True)
class SurveyFields:
    grade: str | None = None
    counts: Sequence[str] = ()
    """One for each grade; or, with a grade field, the one that says how many a row stands for."""
    building_class: str | None = None
    order: Sequence[str] = ()
    total: str | None = None
    blank_is_undamaged: bool = False


@dataclass(frozen=True)
class Survey:
    grades: tuple[Grade, ...]
    counts: Floats
    """(rows, grades); all 0 in a row that is left out."""
    ungraded: Floats
    """Buildings in each row whose grade is blank or unknown."""
    class_index: Integers
    """-1 for a row with no class."""
    class_names: list[str]
    is_buildings: bool
    """Whether each row is one building."""
    has_totals: bool
    rank: Integers | None = None
    """Each row's grade, -1 if not known; None if rows have counts of several."""


def read_survey(
    table: Table, fields: SurveyFields, is_completed: bool, flags: Flags, log: Log
) -> Survey:
    """`is_completed` says that another layer will supply the undamaged buildings."""
    table.require_rows()
    grade_field = fields.grade or (
        None if fields.counts else field_named(table, _GRADE_HEADER, log)
    )
    total_field = fields.total
    if grade_field:
        count_field = fields.counts[0] if fields.counts else field_named(table, COUNT_HEADER, log)
        if len(fields.counts) > 1 or total_field:
            raise SiteAmpError(
                tr(
                    "With a grade field, give at most one count field and no total field. Totals "
                    "can come from the areas, or from a layer of all buildings."
                )
            )
        index, texts = categories(table, grade_field)
        scale = _scale(table, texts, fields.order, is_completed, log)
        amounts = building_counts(table, count_field, log) if count_field else np.ones(len(table))
        flags.add("no_count", np.isnan(amounts) & (not fields.blank_is_undamaged))
        ranks = _ranks(scale, texts, fields.blank_is_undamaged)
        counts = np.zeros((len(table), len(scale.grades) + 1))
        counts[np.arange(len(table)), ranks[index]] = np.nan_to_num(amounts)
        is_blank = np.array([not text for text in texts])[index]
        flags.add("no_grade", is_blank & (ranks[index] < 0))
        flags.add("unknown_grade", ~is_blank & (ranks[index] < 0))
        by_text = np.bincount(index, np.nan_to_num(amounts) * ~is_blank)
        has_blanks = is_blank.any() or np.isnan(amounts).any()
    else:
        texts = [table.field(f) for f in fields.counts] or _count_fields(table, fields.order, log)
        total_field = total_field or (
            None if is_completed else field_named(table, _TOTAL_HEADER, log)
        )
        scale = _scale(table, texts, fields.order, is_completed or bool(total_field), log)
        ranks = _ranks(scale, texts, False)
        columns = np.column_stack([building_counts(table, field, log) for field in texts])
        has_blanks = np.isnan(columns).any()
        is_blank = np.isnan(columns[:, ranks >= 0]).any(axis=1) & (not fields.blank_is_undamaged)
        flags.add("no_count", is_blank)
        columns = np.nan_to_num(columns) * ~is_blank[:, None]
        counts = columns @ np.eye(len(scale.grades) + 1)[ranks]
        flags.add("unknown_grade", counts[:, -1] > 0)
        by_text = columns.sum(axis=0)
    if fields.blank_is_undamaged and not has_blanks:
        log.info(tr("The survey has no blank cell to take as undamaged."))
    if by_text[ranks < 0].any():
        log.warn(
            tr(
                "Grades that are not on the scale, with their numbers of buildings: {grades}. To "
                "use them, list all the grades in order.",
                grades=tallied(texts, by_text * (ranks < 0)),
            )
        )
    if total_field:
        _fill_to_total(counts, building_counts(table, total_field, log), flags)
    kept = sorted({0, *ranks[ranks >= 0].tolist(), *range(len(scale.grades) * bool(fields.order))})
    if len(kept) == 1:
        kept.append(1)
    grades = tuple(scale.grades[rank] for rank in kept)
    if (is_completed or total_field) and kept[1] > 1:
        grades = (LIGHTER, *grades[1:])
    log.info(tr("Grades, from no damage up: {grades}.", grades=" < ".join(g.title for g in grades)))
    class_index, class_names = _classes(table, fields.building_class, flags, log)
    is_buildings = bool(grade_field) and not count_field
    ungraded = counts[:, -1].copy()
    rank = np.where(ranks >= 0, np.searchsorted(kept, ranks), -1)[index] if grade_field else None
    classes = class_index, class_names
    return Survey(
        grades, counts[:, kept], ungraded, *classes, is_buildings, bool(total_field), rank
    )


def _count_fields(table: Table, order: Sequence[str], log: Log) -> list[str]:
    names = [name for name in table.fields if len(plain(name)) > 1 or order]
    scale = own_scale(order, False) if order else recognise(names)
    ranks = {name: scale.rank(name) for name in names if scale and scale.rank(name) >= 0}
    if not any(ranks.values()) or len(set(ranks.values())) < len(ranks):
        raise SiteAmpError(
            tr(
                "{file}: the grades cannot be told from the fields {fields}. Choose the grade "
                "field, or one count field for each grade.",
                file=table.source,
                fields=quoted(table.fields),
            )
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
    scale = own_scale(order, is_completed) if order else recognise(given)
    ranks = [scale.rank(text) for text in given] if scale else []
    is_readable = max(ranks, default=-1) > 0 or set(ranks) == {0}
    if scale is None or not is_readable or len(scale.grades) < 2 or len(given) == _MOST_TEXTS:
        raise SiteAmpError(
            tr(
                "{file}: {values} cannot be put in order as damage grades. List the grades from no "
                "damage to the worst. If the text is garbled, set the layer's encoding, or give "
                "the table as a file.",
                file=table.source,
                values=quoted((text[:30] for text in given or [""]), 10),
            )
        )
    if not order and all(plain(text).isdigit() for text, r in zip(given, ranks) if r >= 0):
        log.warn(
            tr(
                "The grades are bare numbers, and are read as D0 (no damage) to D5. If they are "
                "other codes, list them in order."
            )
        )
    return scale


def _ranks(scale: Scale, texts: Sequence[str], blank_is_undamaged: bool) -> Integers:
    return np.array([scale.rank(t) if t else 0 if blank_is_undamaged else -1 for t in texts])


def _fill_to_total(counts: Floats, totals: Floats, flags: Flags) -> None:
    rest = totals - counts.sum(axis=1)
    flags.add("no_total", np.isnan(totals))
    flags.add("over_total", rest < -1e-6)
    counts[:, 0] += np.where(rest > 0, rest, 0)
    counts[flags.any_of(["no_total", "over_total", "no_count"])] = 0


def _classes(table: Table, given: str | None, flags: Flags, log: Log) -> tuple[Integers, list[str]]:
    field = given or field_named(table, CLASS_HEADER, log)
    index, names = categories(table, field) if field else (np.zeros(0), [])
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
        names = []
    if not names:
        return np.full(len(table), -1), []
    if names[0] == "":
        flags.add("no_class", index == 0)
        return index - 1, names[1:]
    return index, names
