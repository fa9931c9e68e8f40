"""Damage grades as surveys write them, put in order."""

from __future__ import annotations

import re
from collections.abc import Sequence

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.text import tidy
from siteamp_qgis.science.damage.fragility import Grade

Scale = tuple[Grade, ...]
"""From no damage to the worst. A grade's pattern matches the whole of `plain(text)`."""
_NONE = (
    r"(被害|損傷|損壊)(なし|無し?)|無被害|無損傷|なし|無し?|健全|"
    r"none|nodamage|undamaged|notdamaged|intact|safe"
)
NONE = Grade("none", translatable("No damage"), _NONE)
_COLLAPSED = Grade("tokai", "倒壊", "倒壊|崩壊|層崩壊|全壊倒壊")
_EMS_WORDS = (
    "(negligibleto)?slight|negligible|i",
    "moderate|ii",
    "(substantialto)?heavy|substantial|iii",
    "veryheavy|iv",
    "destruction|v",
)
_NUMBERED = r"(d|ds|dg|dl|g|grade|damage(grade|state|level)|ems(98)?(grade|d)?)?"

JAPANESE = (
    NONE,
    Grade(
        "ichibu",
        "一部損壊",
        "(準?半壊に(至|いた)らない)?一部(損壊|破損|損傷)|準?半壊に(至|いた)らない|"
        "一部損壊(準?半壊に至らない|10%未満)|ichibu(sonkai|hason)",
    ),
    Grade("jun_hankai", "準半壊", "準半壊|一部損壊準半壊|junhankai"),
    Grade("hankai", "半壊", "半壊|hankai|half(collapsed?|destroyed)"),
    Grade("chukibo", "中規模半壊", "中規模半壊|chuu?kibohankai"),
    Grade("daikibo", "大規模半壊", "大規模半壊|daikibohankai"),
    Grade("zenkai", "全壊", "全壊|zenkai|total(ly)?(collapsed?|destroyed)"),
    _COLLAPSED,
)
NUMBERED = (
    Grade("d0", "D0", f"{_NUMBERED}0|{_NONE}"),
    *(
        Grade(f"d{n}", f"D{n}", f"{_NUMBERED}{n}|(grade)?({words})(damage)?")
        for n, words in enumerate(_EMS_WORDS, 1)
    ),
    Grade("d6", "D6", "d6"),
)
_STRUCTURAL = (
    NONE,
    Grade("keibi", "軽微", "(被害)?軽微"),
    Grade("shoha", "小破", "小破"),
    Grade("chuha", "中破", "中破"),
    Grade("taiha", "大破", "大破"),
    _COLLAPSED,
)
_PLACARDS = (
    Grade("inspected", "調査済", "調査済み?"),
    Grade("caution", "要注意", "要注意"),
    Grade("unsafe", "危険", "危険"),
)
_ENGLISH = (
    NONE,
    Grade("slight", translatable("Slight"), "(slight|light)(damage)?"),
    Grade("minor", translatable("Minor"), "minor(damage)?"),
    Grade("moderate", translatable("Moderate"), "(moderate|middle)(damage)?"),
    Grade("severe", translatable("Severe"), "(severe|heavy|major|extensive)(damage)?"),
    Grade("very_heavy", translatable("Very heavy"), "very(heavy|severe)(damage)?"),
    Grade("collapse", translatable("Collapse"), "collapsed?|complete(damage)?|destroyed"),
)
_SCALES = (JAPANESE, NUMBERED, _STRUCTURAL, _PLACARDS, _ENGLISH)
_LIST_NUMBER = re.compile(r"^\d\d?[-.]?(?=[^\W\d])")
_COUNTING_WORDS = re.compile(
    r"^(住家被害|住家|住宅|建物|n(?=[_ ]))|(棟数?|件数?|戸数?|数|count)\W*$"
)


def rank_of(text: str, scale: Scale) -> int:
    """-1 for a text that is not one of the grades."""
    words = plain(text), _LIST_NUMBER.sub("", plain(text))
    found = (n for word in words for n, g in enumerate(scale) if re.fullmatch(g.pattern, word))
    return next(found, -1)


def plain(text: str) -> str:
    """Without case, width, spaces, brackets, a closing ".0" or a word for "number of"."""
    word = re.sub(r"(?<=\d)\.0+$", "", tidy(text).casefold())
    return re.sub(r"[\s_()\[\]・:]|(?<=[^\W\d])-(?=\w)", "", _COUNTING_WORDS.sub("", word) or word)


def known_scale(texts: Sequence[str]) -> Scale:
    """The known scale that reads the most of these; empty if none finds any grade in them."""
    return max(((), *_SCALES), key=lambda scale: sum(rank_of(t, scale) >= 0 for t in texts))


def known_grade(code: str) -> Grade | None:
    return next((grade for scale in _SCALES for grade in scale if grade.code == code), None)


def own_scale(order: Sequence[str], is_completed: bool) -> Scale:
    """Lightest first; "a=b" makes two texts one grade.

    The first stands for no damage, unless it is a known word for some damage, or is an unknown
    word in a survey that is completed by building counts.
    """
    groups = [[part.strip() for part in re.split("[=＝]", item) if part.strip()] for item in order]
    groups = [group for group in groups if group]
    words = [plain(text) for group in groups for text in group]
    if len(set(words)) < len(words) or not groups:
        raise SiteAmpError(tr("List each grade once, from the lightest to the worst."))
    patterns = ["|".join(map(_with_synonyms, group)) for group in groups]
    known = known_scale(groups[0][:1])
    if not known or plain(groups[0][0]).isdigit():
        starts_undamaged = not is_completed or plain(groups[0][0]) == "0"
    else:
        starts_undamaged = rank_of(groups[0][0], known) == 0
    grades = [
        Grade(f"g{number}", " / ".join(group), pattern)
        for number, (group, pattern) in enumerate(zip(groups, patterns), int(not starts_undamaged))
    ]
    if any(re.fullmatch(f"d0|{_NONE}", word) for word in words[len(groups[0]) :]):
        raise SiteAmpError(tr("List the grades from the lightest to the worst, no damage first."))
    return tuple(grades) if starts_undamaged else (NONE, *grades)


def typed_list(given: str | Sequence[object]) -> list[str]:
    """Grades or measures, as a list or typed in one line."""
    items = re.split(r"[,;<、，；＜\n]", given) if isinstance(given, str) else map(str, given)
    return [item.strip() for item in items if item.strip()]


def _with_synonyms(text: str) -> str:
    rank = -1 if text.isascii() else rank_of(text, JAPANESE)
    return JAPANESE[rank].pattern if rank >= 0 else re.escape(plain(text))
