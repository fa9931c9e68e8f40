"""The areas of a map: municipalities, their names, and choosing among them."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from shapely.geometry import MultiPolygon
from shapely.ops import unary_union

from siteamp_qgis.base.errors import OpenChoice, SiteAmpError, quoted
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.headers import find
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import AREA_CODE, MUNICIPALITY
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.inputs.areas import reading
from siteamp_qgis.inputs.areas.reading import N03_NAMES, join_key
from siteamp_qgis.inputs.columns import labels
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.mask import valid_polygons
from siteamp_qgis.science.spatial.polygons import area_km2, boxes_of, meeting, transformed

_N03_CODE = re.compile(r"(0[1-9]|[1-3]\d|4[0-7])\d{3}")


@dataclass(frozen=True, eq=False)
class Area:
    """All the rows of one name. `county` is a county, or the city of a ward."""

    label: str
    county: str
    prefecture: str
    code: str
    rows: Sequence[Any]
    crs: str
    gis: Gis

    @property
    def name(self) -> str:
        """Many cities have a 中央区, so a ward goes with its city."""
        return self.county + self.label if self.is_ward else self.label

    @property
    def is_ward(self) -> bool:
        return self.county.endswith("市") and not self.label.startswith(self.county)

    @property
    def is_unassigned(self) -> bool:
        """N03's name for land, such as new landfill, that belongs to no municipality."""
        return self.label == "所属未定地"

    @cached_property
    def polygons(self) -> list[Any]:
        """In longitude and latitude."""
        whole = unary_union([part for row in self.rows for part in valid_polygons(row)])
        moved = transformed(valid_polygons(whole), self.crs, WGS84, self.gis)
        return [part for polygon in moved for part in valid_polygons(polygon)]

    @property
    def main_land(self) -> Any:
        return max(self.polygons, key=lambda polygon: polygon.area)

    @cached_property
    def shape(self) -> Any:
        return MultiPolygon(self.polygons)

    @cached_property
    def area_km2(self) -> float:
        return sum(map(area_km2, self.polygons))

    @property
    def is_of_n03(self) -> bool:
        """By its code. A whole prefecture has none, and goes by N03's field of its name."""
        is_prefecture = self.label == self.prefecture and not self.code
        return bool(self.prefecture and (is_prefecture or _N03_CODE.fullmatch(self.code)))


def map_areas(layer: Shapes, name_field: str | None, gis: Gis, log: Log) -> list[Area]:
    """In the layer's order."""
    fields = naming_fields(layer, name_field)
    read = reading.read_areas(layer, list(filter(None, fields)), log)
    is_empty = np.array([g is None or not g.area for g in layer.geometries], dtype=bool)
    if is_empty.any():
        rows = layer.describe_rows(is_empty)
        log.warn(tr("Boundaries with no polygon are skipped: {rows}.", rows=rows))
    names = list(zip(*(reading.written_names(layer, field) for field in fields)))
    groups: dict[int, list[int]] = {}
    for row in np.flatnonzero(~is_empty).tolist():
        groups.setdefault(read.of_feature[row] if any(names[row]) else -1, []).append(row)
    code_field = next(iter(find(AREA_CODE, layer.fields).candidates), None)
    codes = labels(layer, code_field) if code_field else np.full(len(layer), "")
    areas = []
    for members in groups.values():
        place, county, label, ward = names[members[0]]
        # A designated city is in the county's field, except in editions with a field for its wards.
        label, county = (ward, label) if ward else (label or county, county)
        code = "" if len(set(codes[members])) > 1 else str(codes[members[0]])
        # A code that was stored as a number has lost its leading zero.
        code = code.zfill(5) if code.isdigit() and layer.has("N03_007") else code
        label = label or (tr("(no name)") if len(groups) > 1 else "")
        shapes = [layer.geometries[row] for row in members]
        areas.append(Area(label, county, place, code, shapes, layer.crs, gis))
    return areas


def naming_fields(layer: Shapes, named: str | None) -> list[str | None]:
    """Of the prefecture, the county or city, the area itself, and the ward."""
    place, county, town, ward = (layer.field(n) if layer.has(n) else None for n in N03_NAMES)
    filled = [field for field in layer.fields if any(layer.texts(field))]
    found = [named] if named else find(MUNICIPALITY, filled).candidates
    found = found or reading.name_fields(layer)
    if not found and len(layer) > 1:
        raise OpenChoice(
            tr(
                "{source}: choose the field that names the areas. It has {fields}.",
                source=layer.source,
                fields=quoted(layer.fields),
            ),
            name_field=layer.fields,
        )
    own = layer.field(found[0]) if found else None
    return [place, county, own, ward] if own == town else [place, None, own, None]


def choose_areas(areas: Sequence[Area], wanted: str | Sequence[str]) -> list[Area]:
    """Each name is a prefecture, county, city, municipality or code. A text may list several."""
    if isinstance(wanted, str):
        is_one_name = any(join_key(wanted) == join_key(area.name) for area in areas)
        wanted = [wanted] if is_one_name else re.split(r"[,;、，；]", wanted)
    chosen = {area for name in wanted if name.strip() for area in _named(areas, name.strip())}
    return [area for area in areas if area in chosen or not chosen]


def areas_meeting(areas: Sequence[Area], lonlat: Bounds) -> list[Area]:
    """By their boxes, as it is slow to join and move every area of a nation."""
    bounds = transform_bounds(areas[0].gis, lonlat, WGS84, areas[0].crs) if areas else None
    return [area for area in areas if bounds and len(meeting(boxes_of(area.rows), bounds))]


def name_of(chosen: Sequence[Area], areas: Sequence[Area]) -> str:
    """What the chosen areas are called together; empty if they have no short name."""
    first = chosen[0]
    if len(chosen) == 1:
        return first.name
    for name, members in (
        (first.county, [a for a in areas if _county(a) == _county(first)]),
        (first.prefecture, [a for a in areas if a.prefecture == first.prefecture]),
    ):
        if name and set(members) == set(chosen):
            return name
    if len(chosen) <= 4:
        return join_names([area.name for area in chosen])
    if first.prefecture and all(area.prefecture == first.prefecture for area in chosen):
        return tr("Part of {prefecture}", prefecture=first.prefecture)
    return ""


def map_labels(areas: Sequence[Area]) -> list[str]:
    """Wards are small, so only the largest of a city bears the city's name too."""
    wards = sorted((area for area in areas if area.is_ward), key=lambda area: area.area_km2)
    largest = {_county(area): area for area in wards}.values()
    return [
        f"{area.county}\n{area.label}" if area in largest else area.label * (not area.is_unassigned)
        for area in areas
    ]


def join_names(names: Sequence[str]) -> str:
    return reduce(lambda a, b: tr("{names}, {next_name}", names=a, next_name=b), names)


def _named(areas: Sequence[Area], name: str) -> list[Area]:
    wanted = join_key(name)
    meanings: dict[str, list[Area]] = {}
    known = set()
    for area in areas:
        place, county = area.prefecture, area.county
        own = (area.label, area.name, county + area.label)
        for meaning, spellings in (
            (place, [place]),
            (place + county, [county, place + county] if county else []),
            (place + county + area.label, [*own, *(place + each for each in own), area.code]),
        ):
            known.update(spellings[:2])
            if wanted in map(join_key, spellings):
                meanings.setdefault(meaning, []).append(area)
                break
    if len(meanings) == 1:
        return next(iter(meanings.values()))
    if meanings:
        raise SiteAmpError(
            tr("'{name}' could be {names}. Give one of these.", name=name, names=quoted(meanings))
        )
    names = sorted(known - {""})
    close = [each for each in names if wanted in join_key(each)]
    close = close or difflib.get_close_matches(name, names, 5, 0.5) or names
    raise SiteAmpError(
        tr(
            "The boundaries have no area named '{name}'. They have, for example, {names}.",
            name=name,
            names=quoted(close, 12),
        )
    )


def _county(area: Area) -> tuple[str, str]:
    return area.prefecture, area.county
