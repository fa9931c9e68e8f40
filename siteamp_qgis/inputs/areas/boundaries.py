"""The named areas of a boundary layer, and choosing among them by name."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from shapely.geometry import MultiPolygon
from shapely.ops import unary_union

from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.science.spatial.mask import valid_polygons
from siteamp_qgis.science.spatial.polygons import area_km2, transformed

# MLIT's N03. A designated city is in the county's field and its ward in the municipality's,
# except in editions that have a field for the ward.
_PREFECTURE, _COUNTY, _MUNICIPALITY, _WARD, _CODE = (f"n03_00{n}" for n in (1, 3, 4, 5, 7))
_NAME_FIELDS = (
    *(_MUNICIPALITY, _PREFECTURE, "市区町村名", "市町村名", "city_name", "名称"),
    *("name", "municipality", "都道府県名"),
)
_CODE_FIELDS = (_CODE, "行政区域コード", "市区町村コード", "団体コード", "code")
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

    @cached_property
    def shape(self) -> Any:
        return MultiPolygon(self.polygons)

    @cached_property
    def area_km2(self) -> float:
        return sum(map(area_km2, self.polygons))

    @property
    def has_n03_code(self) -> bool:
        return bool(self.prefecture and _N03_CODE.fullmatch(self.code))


def read_areas(boundaries: Shapes, name_field: str | None, gis: Gis, log: Log) -> list[Area]:
    """In the layer's order."""
    require_crs(boundaries)
    fields = {name.lower(): name for name in boundaries.fields}

    def texts(*names: str) -> list[str]:
        found = next((fields[name] for name in names if name in fields), None)
        cells = boundaries.texts(found) if found else [""] * len(boundaries)
        return [" ".join(cell.split()) for cell in _readable(cells, found or "", boundaries.source)]

    if name_field:
        key = boundaries.field(name_field).lower()
    else:
        key = next((name for name in _NAME_FIELDS if name in fields and any(texts(name))), "")
    if not key and len(boundaries) > 1:
        raise SiteAmpError(
            tr(
                "{source}: choose the field that names the areas. It has {fields}.",
                source=boundaries.source,
                fields=quoted(boundaries.fields),
            )
        )
    counties = texts(_COUNTY) if key == _MUNICIPALITY else texts()
    wards = texts(_WARD) if key == _MUNICIPALITY else texts()
    codes = [re.sub(r"\.0$", "", code) for code in texts(*_CODE_FIELDS)]
    groups: dict[tuple[str, ...], list[int]] = {}
    is_empty = np.array([g is None or not g.area for g in boundaries.geometries], dtype=bool)
    columns = zip(texts(key), counties, wards, texts(_PREFECTURE))
    for row, (label, county, ward, prefecture) in enumerate(columns):
        if not is_empty[row]:
            names = (ward, label) if ward else (label or county, county)
            groups.setdefault((*names, prefecture), []).append(row)
    if not groups:
        raise SiteAmpError(
            tr(
                "{source} has no polygons. Check its filter and selection.",
                source=boundaries.source,
            )
        )
    if is_empty.any():
        rows = boundaries.describe_rows(is_empty)
        log.warn(tr("Boundaries with no polygon are skipped: {rows}.", rows=rows))

    areas = []
    for (label, county, prefecture), members in groups.items():
        own_codes = {codes[row] for row in members}
        code = own_codes.pop() if len(own_codes) == 1 else ""
        # A code that was stored as a number has lost its leading zero.
        code = code.zfill(5) if code.isdigit() and _CODE in fields else code
        shapes = [boundaries.geometries[row] for row in members]
        label = label or (tr("(no name)") if len(groups) > 1 else "")
        areas.append(Area(label, county, prefecture, code, shapes, boundaries.crs, gis))
    return areas


def _readable(cells: list[str], field: str, source: str) -> list[str]:
    """Older N03 shapefiles are in CP932 and do not say so. Garbled names must not be printed."""
    if field.lower().startswith("n03_"):
        with suppress(UnicodeError):
            return [cell.encode("latin-1").decode("cp932") for cell in cells]
    if any("\ufffd" in cell for cell in cells):
        raise SiteAmpError(
            tr(
                "{source}: the names in '{field}' are garbled. Set the layer's encoding, which is "
                "usually Shift_JIS, under Layer Properties > Source.",
                source=source,
                field=field,
            )
        )
    return cells


def require_crs(layer: Any) -> None:
    if not layer.crs:
        raise SiteAmpError(tr("{source} has no CRS. Assign one to it.", source=layer.source))


def choose_areas(areas: Sequence[Area], wanted: str | Sequence[str]) -> list[Area]:
    """Each name is a prefecture, county, city, municipality or code. A text may list several."""
    if isinstance(wanted, str):
        is_one_name = any(_plain(wanted) == _plain(area.name) for area in areas)
        wanted = [wanted] if is_one_name else re.split(r"[,;、，；]", wanted)
    chosen = {area for name in wanted if name.strip() for area in _named(areas, name.strip())}
    return [area for area in areas if area in chosen or not chosen]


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
    text = names[0]
    for name in names[1:]:
        text = tr("{names}, {next_name}", names=text, next_name=name)
    return text


def _named(areas: Sequence[Area], name: str) -> list[Area]:
    wanted = _plain(name)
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
            if wanted in map(_plain, spellings):
                meanings.setdefault(meaning, []).append(area)
                break
    if len(meanings) == 1:
        return next(iter(meanings.values()))
    if meanings:
        raise SiteAmpError(
            tr("'{name}' could be {names}. Give one of these.", name=name, names=quoted(meanings))
        )
    names = sorted(known - {""})
    close = [each for each in names if wanted in _plain(each)]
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


def _plain(name: str) -> str:
    """茅ヶ崎 and 茅ケ崎 are one place."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).replace("ヶ", "ケ")
