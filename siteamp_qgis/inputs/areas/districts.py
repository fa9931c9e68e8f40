"""Districts and zones: which one a row belongs to, by its code, its name or its position."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from shapely.geometry import MultiPolygon

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.base.text import tidy
from siteamp_qgis.inputs.damage.columns import categories
from siteamp_qgis.science.spatial.mask import Mask, valid_polygons

UNMATCHED, AMBIGUOUS = -1, -2
# Prefecture, county or city, municipality and ward in MLIT's boundaries.
_N03_NAMES = ("N03_001", "N03_003", "N03_004", "N03_005")
_SAME_LETTERS = str.maketrans("ヶヵ惠澤邊邉舘曾", "ケカ恵沢辺辺館曽")
_KANJI_DIGITS = "一二三四五六七八九"


@dataclass(frozen=True)
class Areas:
    parts: list[tuple[str, ...]]
    """Each area's name, the widest unit first."""
    outlines: list[MultiPolygon]
    crs: str
    of_feature: Integers
    """The area that each feature of the layer went into."""

    @property
    def names(self) -> list[str]:
        return [" ".join(parts) for parts in self.parts]

    def match(self, texts: Sequence[str]) -> Integers:
        """An area's number, UNMATCHED or AMBIGUOUS. Wider units may be left out of a name."""
        owners = defaultdict(set)
        for number, parts in enumerate(self.parts):
            for start in range(len(parts)):
                owners[join_key("".join(parts[start:]))].add(number)
                owners[join_key(parts[start] + parts[-1])].add(number)
        found = [owners.get(join_key(t)) or owners.get(_without_check_digit(t), ()) for t in texts]
        return np.array(
            [min(each) if len(each) == 1 else AMBIGUOUS if each else UNMATCHED for each in found]
        )

    def containing(self, xy: Floats, crs: str, gis: Gis, log: Log) -> Integers:
        """The first area that holds each point, or UNMATCHED."""
        xy = gis.transform(xy, crs, self.crs)
        # A point on a shared edge would be in neither area.
        xy = xy + np.spacing(np.abs(xy)) * (64, 96)
        order = np.argsort(xy[:, 0])
        x, y = np.ascontiguousarray(xy[order].T)
        found = np.full(len(xy), UNMATCHED)
        for number, outline in enumerate(self.outlines):
            for polygon in outline.geoms:
                log.checkpoint()
                west, south, east, north = polygon.bounds
                strip = slice(*np.searchsorted(x, [west, east]))
                near = order[strip][(y[strip] >= south) & (y[strip] <= north)]
                near = near[found[near] == UNMATCHED]
                if len(near):
                    mask = Mask([polygon], self.crs)
                    found[near[mask.contains(gis, xy[near], self.crs)]] = number
        return found


def read_areas(layer: Shapes, fields: Sequence[str], log: Log) -> Areas:
    """Features of one name make one area. With no fields, each is its own, named by its row."""
    layer.require_rows()
    require_crs(layer.source, layer.crs)
    parts = _name_parts(layer, fields)
    numbers: dict[tuple[str, ...], int] = {}
    of_feature = np.array([numbers.setdefault(each, len(numbers)) for each in parts])
    polygons: list[list[Any]] = [[] for _ in numbers]
    for number, shape in zip(of_feature, layer.geometries):
        log.checkpoint()
        polygons[number] += valid_polygons(shape) if shape else []
    if not any(polygons):
        raise SiteAmpError(tr("{file} has no polygons. Check the layer.", file=layer.source))
    return Areas(list(numbers), [MultiPolygon(each) for each in polygons], layer.crs, of_feature)


def name_fields(layer: Shapes) -> list[str]:
    """The fields that name the areas of a layer, if that is plain."""
    name = headers.find(quantities.NAME, layer.fields).chosen
    return [layer.field(field) for field in _N03_NAMES if layer.has(field)] or (
        [name] if name else []
    )


def fields_matching(layer: Shapes, texts: Sequence[str], join_field: str) -> list[str]:
    """The fields of a layer in which the most of these codes or names are found."""

    def matches(fields: list[str]) -> int:
        parts = list(set(_name_parts(layer, fields)))
        # Small numbers would match any row counter.
        wanted = [t for t in texts if fields == [join_field] or not re.fullmatch(r"\d{0,3}", t)]
        return int((Areas(parts, [], "", np.zeros(0)).match(wanted) != UNMATCHED).sum())

    best = max(
        filter(None, [name_fields(layer), *([f] for f in layer.fields)]), key=matches, default=[]
    )
    if not best or not matches(best):
        raise nothing_joins(layer, texts, join_field)
    return best


def nothing_joins(layer: Shapes, texts: Sequence[str], join_field: str) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "No value of '{field}' ({values}) names an area of {file}, whose first feature has "
            "{example}. Choose fields that hold the same codes or names, in the same script.",
            field=join_field,
            values=quoted(texts, 4),
            file=layer.source,
            example=quoted(filter(None, (layer.texts(f)[0][:30] for f in layer.fields)), 8),
        )
    )


def require_crs(source: str, crs: str) -> None:
    if not crs:
        raise SiteAmpError(tr("{file} has no CRS. Assign one to its layer.", file=source))


def join_key(text: str) -> str:
    """Without the ways in which one code or place name is written differently."""
    key = re.sub(r"[\s_-]|大字", "", tidy(text).casefold().translate(_SAME_LETTERS))
    key = re.sub(f"[十{_KANJI_DIGITS}]+(?=丁目)", lambda found: _arabic(found[0]), key)
    return (key.lstrip("0") or "0") if key.isdigit() else key


def _arabic(kanji: str) -> str:
    tens, ten, units = kanji.rpartition("十")
    count = (_KANJI_DIGITS.find(tens) + 1) * 10 if ten else 0
    return str(count + (_KANJI_DIGITS.find(units) + 1 if units else 0))


def _without_check_digit(text: str) -> str:
    """A local government's code has five digits, and often a sixth to check them."""
    if not re.fullmatch(r"[0-9]{6}", text):
        return "\0"
    total = sum(int(digit) * weight for digit, weight in zip(text, (6, 5, 4, 3, 2)))
    return join_key(text[:5]) if (11 - total % 11) % 10 == int(text[5]) else "\0"


def _name_parts(layer: Shapes, fields: Sequence[str]) -> list[tuple[str, ...]]:
    columns = [[texts[n] for n in index] for index, texts in (categories(layer, f) for f in fields)]
    return [
        tuple(column[row] for column in columns if column[row]) or (f"#{row + 1}",)
        for row in range(len(layer))
    ]
