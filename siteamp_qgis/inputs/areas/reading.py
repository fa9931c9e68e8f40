"""The areas of a layer, and which one a row belongs to by its code, name or position."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from shapely.geometry import MultiPolygon

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import bounds_of
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.base.text import tidy
from siteamp_qgis.inputs.columns import labels
from siteamp_qgis.inputs.positions import require_crs
from siteamp_qgis.science.spatial.mask import Mask, valid_polygons
from siteamp_qgis.science.spatial.polygons import boxes_of, meeting

UNMATCHED, AMBIGUOUS = -1, -2
# Prefecture, county or city, municipality and ward in MLIT's boundaries.
N03_NAMES = ("N03_001", "N03_003", "N03_004", "N03_005")
_SAME_LETTERS = str.maketrans("ヶヵ惠澤邊邉舘曾", "ケカ恵沢辺辺館曽")
_KANJI_DIGITS = "一二三四五六七八九"


@dataclass(frozen=True)
class Areas:
    layer: Shapes
    parts: list[tuple[str, ...]]
    """Each area's name: a text for each field, which may be empty, the widest unit first."""
    of_feature: Integers
    """The area that each feature of the layer went into."""
    log: Log

    @property
    def crs(self) -> str:
        return self.layer.crs

    @property
    def names(self) -> list[str]:
        return [" ".join(filter(None, parts)) for parts in self.parts]

    @cached_property
    def outlines(self) -> list[MultiPolygon]:
        polygons: list[list[Any]] = [[] for _ in self.parts]
        for number, shape in zip(self.of_feature, self.layer.geometries):
            self.log.checkpoint()
            polygons[number] += valid_polygons(shape) if shape else []
        return [MultiPolygon(each) for each in polygons]

    def match(self, texts: Sequence[str]) -> Integers:
        """An area's number, UNMATCHED or AMBIGUOUS. Wider units may be left out of a name."""
        return _matched(self.parts, texts)

    def containing(self, xy: Floats, crs: str, gis: Gis, log: Log) -> Integers:
        """The first area that holds each point, or UNMATCHED."""
        return Finder(self.outlines, self.crs, gis, log).at(xy, crs)


class Finder:
    """Which of some polygons or multipolygons holds a point."""

    def __init__(self, shapes: Sequence[Any], crs: str, gis: Gis, log: Log) -> None:
        self._parts = [
            (n, p) for n, shape in enumerate(shapes) for p in getattr(shape, "geoms", [shape])
        ]
        self.shapes, self._boxes = shapes, boxes_of([part for _, part in self._parts])
        self._crs, self._gis, self._log = crs, gis, log

    def at(self, xy: Floats, crs: str) -> Integers:
        """The position of the first that does, or UNMATCHED."""
        found, xy = np.full(len(xy), UNMATCHED), self._gis.transform(xy, crs, self._crs)
        # A point on a shared edge would be in neither. The nudge is under a millimetre.
        xy = xy + np.spacing(np.abs(xy)) * (2e4, 3e4)
        order = np.argsort(xy[:, 0])
        x, y = np.ascontiguousarray(xy[order].T)
        for index in () if np.isnan(x).all() else meeting(self._boxes, bounds_of(xy)):
            self._log.checkpoint()
            west, south, east, north = self._boxes[index]
            strip = slice(*np.searchsorted(x, [west, east]))
            near = order[strip][(y[strip] >= south) & (y[strip] <= north)]
            near = near[found[near] == UNMATCHED]
            if len(near):
                number, part = self._parts[index]
                found[near[Mask([part], self._crs).contains(self._gis, xy[near], self._crs)]] = (
                    number
                )
        return found


def inner_points(layer: Shapes, rows: Iterable[int], log: Log) -> Floats:
    """A point of each of these rows, or NaN."""
    shapes = [layer.geometries[row] for row in rows]
    xy = np.full((len(shapes), 2), np.nan)
    for number, shape in enumerate(shapes):
        log.checkpoint()
        xy[number] = shape.representative_point().coords[0][:2] if shape else np.nan
    return xy


def read_areas(layer: Shapes, fields: Sequence[str], log: Log) -> Areas:
    """Features of one name make one area. One with no name is its own, named by its row."""
    if not any(shape and shape.area for shape in layer.geometries):
        raise SiteAmpError(
            tr("{source} has no polygons. Check its filter and selection.", source=layer.source)
        )
    require_crs(layer)
    numbers: dict[tuple[str, ...], int] = {}
    of_feature = [numbers.setdefault(each, len(numbers)) for each in _name_parts(layer, fields)]
    return Areas(layer, list(numbers), np.array(of_feature), log)


def written_names(layer: Shapes, field: str | None) -> list[str]:
    """For print, so in the user's own characters."""
    cells = (_decoded(layer, field) or layer.texts(field)) if field else [""] * len(layer)
    if any("\ufffd" in cell for cell in cells):
        raise SiteAmpError(
            tr(
                "{source}: the names in '{field}' are garbled. Set the layer's encoding, which is "
                "usually Shift_JIS, under Layer Properties > Source.",
                source=layer.source,
                field=field,
            )
        )
    return [" ".join(cell.split()) for cell in cells]


def name_fields(layer: Shapes) -> list[str]:
    """The fields that name the areas of a layer, if that is plain."""
    name = headers.find(quantities.NAME, layer.fields).chosen
    return [layer.field(field) for field in N03_NAMES if layer.has(field)] or [
        *filter(None, [name])
    ]


def fields_matching(layer: Shapes, texts: Sequence[str], join_field: str) -> list[str]:
    """The fields of a layer in which the most of these codes or names are found."""

    def matches(fields: list[str]) -> int:
        parts = list(set(_name_parts(layer, fields)))
        # Small numbers would match any row counter.
        wanted = [t for t in texts if fields == [join_field] or not re.fullmatch(r"\d{0,3}", t)]
        return int((_matched(parts, wanted) != UNMATCHED).sum())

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


def _matched(names: Sequence[tuple[str, ...]], texts: Sequence[str]) -> Integers:
    owners = defaultdict(set)
    for number, name in enumerate(names):
        parts = list(filter(None, name))
        for start in range(len(parts)):
            owners[join_key("".join(parts[start:]))].add(number)
            owners[join_key(parts[start] + parts[-1])].add(number)
    found = [owners.get(join_key(t)) or owners.get(_without_check_digit(t), ()) for t in texts]
    return np.array(
        [min(each) if len(each) == 1 else AMBIGUOUS if each else UNMATCHED for each in found]
    )


def _name_parts(layer: Shapes, fields: Sequence[str]) -> list[tuple[str, ...]]:
    columns = [_decoded(layer, field) or labels(layer, field) for field in fields]
    rows = zip(*columns) if fields else [()] * len(layer)
    return [parts if any(parts) else (f"#{row}",) for row, parts in enumerate(rows, 1)]


def _decoded(layer: Shapes, field: str) -> list[str] | None:
    """Older N03 shapefiles are in CP932 and do not say so."""
    with suppress(UnicodeError):
        if field.upper() in N03_NAMES:
            return [cell.encode("latin-1").decode("cp932") for cell in layer.texts(field)]
    return None
