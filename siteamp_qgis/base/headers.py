"""What a column holds, judged from its Japanese or English header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from siteamp_qgis.base.numbers import tidy


@dataclass(frozen=True)
class Meaning:
    """Patterns over a header's words, which are joined without separators."""

    core: str
    """The header itself, or a word of it."""
    qualifiers: str = "$^"
    """Words that may surround the core without changing what it means."""
    unless: str = "$^"
    """Words that make it something else."""
    plain: str | None = None
    """The part of the core that wins over every other candidate; all of it by default."""


@dataclass(frozen=True)
class Match:
    chosen: str | None
    candidates: list[str]
    is_plain: bool = False


_UNITS = r"hz|s|sec|秒|deg|degrees?|dd|ddd|mmss|dms|decimal|度|分秒|十進|10進数?|10進法|m|倍"
_DATUMS = r"wgs|wgs84|84|jgd|jgd20\d\d|20\d\d|[日本世界]{2}測地系|tokyo"
_STATISTICS = (
    r"std|stddev|sd|sigma|err|error|var|cov|diff|samp\w*|min|lower|upper|azi\w*|"
    r"標準偏差|誤差|サンプリング|下限|上限"
)
_PLACE = rf"station|sta|site|point|gps|観測点|地点|測点|位置|の|{_DATUMS}"
_PLANE = rf"coord|coordinate|座標値?|平面直角座標|平面直角|系|utm|north|east|北|東|{_PLACE}"
_PEAK = (
    r"h|v|hv|hvsr|mhvsr|mean|curve|average|avg|peak|first|1st|site|ground|predominant|dominant|"
    r"fundamental|natural|resonance|resonant|卓越|固有|ピーク|[1一]次|地盤|微動|スペクトル比?|比|の"
)
_EVENT = r"event|epi\w*|hypo\w*|eq|source|震央|震源"

NAME = Meaning(
    r"name|(station|site|point)(name)?|(観測点|観測地点|測定点|測定地点|調査地点|地点|測点)名?|名称|名前",
    unless=r"file|ファイル|lat\w*|lon\w*|緯度|経度|class|factor",
)
IDENTIFIER = Meaning(
    r"(station|sta|site|point)?(id|code|no|number)|sta|"
    r"(観測点|測定点|地点|測点)?(番号|コード|no|id)"
)
LATITUDE = Meaning(
    r"lat|latitude|緯度|北緯|南緯",
    rf"n|north|south|y|北緯|南緯|{_PLACE}",
    f"{_EVENT}|{_STATISTICS}",
)
LONGITUDE = Meaning(
    r"lon|long|lng|longitude|経度|東経|西経",
    rf"e|w|east|west|x|東経|西経|{_PLACE}",
    f"{_EVENT}|{_STATISTICS}",
)
EASTING = Meaning(r"easting|east|utme|[xy](座標)?(e|東西?)", rf"x|y|{_PLANE}")
NORTHING = Meaning(r"northing|north|utmn|[xy](座標)?(n|南北|北)", rf"x|y|{_PLANE}")
X = Meaning(r"x|xcoord", _PLANE)
Y = Meaning(r"y|ycoord", _PLANE)
# T.P. and A.P. are elevation datums.
_NOT_A_PEAK = rf"{_STATISTICS}|m|cm|km|p|標高"
FREQUENCY = Meaning(
    r"f0|fo|fp|fm|f1|fpeak|freq|frequency|周波数|振動数", rf"f|{_PEAK}", _NOT_A_PEAK, "f0|fo"
)
PERIOD = Meaning(r"t0|tg|tp|t1|td|tpeak|ts(ec)?|period|周期", rf"t|{_PEAK}", _NOT_A_PEAK, "t0")
AMPLITUDE = Meaning(
    r"a0|ao|ap|am|apeak|amp|amplitude|振幅比?|ピーク値|ピーク比|hv(スペクトル)?比|hvratio|hvpeak|(peak|ピーク)hv",
    rf"{_PEAK}|最大|height|ratio",
    rf"{_NOT_A_PEAK}|freq\w*|period|周波数|振動数|周期|hz",
    "a0|ao",
)
_IN_SECONDS = re.compile(r"[(\[](s|sec|秒)\.?[)\]]|(?<![_ -]n)[_ ](s|sec)$|1/f")
_PERIOD_WORD = re.compile(r"t|t0|t\d|t[gpdms]|tpeak|tdom|peakt|周期")

_JAPANESE_WORDS = re.compile(
    "(緯度|経度|北緯|東経|周波数|振動数|周期|振幅比?|標準偏差|誤差|サンプリング|下限|上限|震央|震源|ファイル)"
)
_LETTER, _LONGEST_HEADER = re.compile(r"[^\W\d_]"), 300
_WORD = re.compile(r"[a-z0-9]+|[^\W_a-z0-9]+")


def words(header: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", tidy(header)).lower()
    return _WORD.findall(_JAPANESE_WORDS.sub(r" \1 ", text))


def matching(name: str, headers: Sequence[str]) -> list[str]:
    """The headers that a typed name stands for."""
    if name in headers:
        return [name]
    return [header for header in headers if _loosely(header) == _loosely(name)]


def find(meaning: Meaning, headers: Sequence[str]) -> Match:
    """Choose a header only when no other could be meant."""
    ranked = [(_rank(meaning, header), header) for header in headers]
    exact = [header for rank, header in ranked if rank == "exact"]
    possible = [header for rank, header in ranked if rank]
    if exact:
        return Match(exact[0] if len(exact) == 1 else None, exact, True)
    is_certain = len(possible) == 1 and _rank(meaning, possible[0]) == "qualified"
    return Match(possible[0] if is_certain else None, possible)


def peak_unit(header: str) -> str | None:
    """ "Hz" or "s" for a column of peaks, or None if its header does not show which."""
    parts, text = words(header), tidy(header).lower()
    if "hz" in parts:
        return "Hz"
    if _IN_SECONDS.search(text) or re.search("p[eé]r[ií]od", text):
        return "s"
    for part in parts:
        if _PERIOD_WORD.fullmatch(part):
            return "s"
        if re.fullmatch(rf"f|{FREQUENCY.core}|fr[eé]q\w*", part):
            return "Hz"
    return "Hz" if _rank(FREQUENCY, header) else None


@lru_cache(maxsize=4096)
def _rank(meaning: Meaning, header: str) -> str | None:
    # Every cell near the top of a file is tried as a header, and most are numbers.
    if len(header) > _LONGEST_HEADER or not _LETTER.search(header):
        return None
    parts = words(header)
    if any(re.fullmatch(meaning.unless, part) for part in parts):
        return None
    joined = "".join(parts)
    if re.fullmatch(rf"({meaning.plain or meaning.core})({_UNITS})*", joined):
        return "exact"
    if re.fullmatch(rf"({meaning.core})({_UNITS})*", joined):
        return "qualified"
    around = rf"({meaning.qualifiers}|{_UNITS})*"
    has_core_word = any(re.fullmatch(meaning.core, part) for part in parts)
    is_one_word = len(parts) == 1 and len(joined) > 5
    may_be_compound = len(joined) < 40 and (has_core_word or is_one_word or not joined.isascii())
    if may_be_compound and re.fullmatch(rf"{around}(({meaning.core}){around})+", joined):
        return "qualified"
    return "possible" if has_core_word else None


def _loosely(header: str) -> str:
    return "".join(tidy(header).lower().split())
