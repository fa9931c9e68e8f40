"""Putting the rows of a survey or an inventory on the map, and gathering them into areas."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from shapely.geometry import MultiPolygon, box

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.grid import diagonal
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags, Shapes
from siteamp_qgis.inputs.areas import districts as area_layers
from siteamp_qgis.inputs.areas.districts import AMBIGUOUS, UNMATCHED, Areas
from siteamp_qgis.inputs.damage.columns import categories, field_named, numbers, tallied
from siteamp_qgis.inputs.damage.places import Layer, Places, Sampling, point_places
from siteamp_qgis.science.damage.blocks import squares
from siteamp_qgis.science.spatial import mesh
from siteamp_qgis.science.spatial.mask import valid_polygons

PLACE_FLAGS = {
    "no_position": translatable("Left out, having no position"),
    "unmatched": translatable("Left out, as the code or name is that of no area or mesh cell"),
    "ambiguous": translatable("Left out, as several areas have this name"),
    "outside_areas": translatable("In none of the areas"),
    "off_raster": translatable("Off a shaking raster or on its nodata, so left out for it"),
    "partly_off_raster": translatable("Part of the area has no shaking; the rest stands for it"),
}
JGD2011 = "EPSG:6668"
MESH_HEADER = r".*(mesh|メッシュ)(code|id|no|コード|番号)?"
AREA_HEADER = (
    r"(市区?町村|自治体|団体|地区|町丁目?|町字|区)(名|コード)?|"
    r"(area|district|ward|city)(name|code)?"
)
_CELL_SIDES_M = (100, 250, 500, 1000, 2000, 5000, 10_000)
_BUILDINGS_IN_A_CELL, _MOST_CELLS, _MOST_CELLS_ACROSS = 50, 5000, 100


@dataclass(frozen=True)
class Geography:
    """What a user may give to place rows and to sum them up."""

    areas: Shapes | None = None
    join_field: str | None = None
    area_fields: Sequence[str] = ()
    density_raster: str | None = None
    cell_size_m: float | None = None


@dataclass(frozen=True)
class Located:
    places: Places
    place: Integers
    """Of each row; -1 for none."""
    areas: Areas | None
    area_of_place: Integers | None = None
    """Only if the rows were joined to the areas."""


@dataclass(frozen=True)
class Gathered:
    shapes: list[MultiPolygon]
    names: Sequence[str]
    crs: str
    of_place: Integers
    """-1 for a place in none of them."""


def locate(
    layer: Layer, is_buildings: bool, geography: Geography, sampling: Sampling, flags: Flags
) -> Located:
    """By the join field if one is given, else by geometry, coordinates, or a recognised code."""
    log, field = sampling.log, geography.join_field
    if not field:
        places, place = _by_position(layer, is_buildings, sampling)
        if places is not None:
            flags.add("no_position", place < 0)
            if geography.density_raster and not places.outlines:
                log.warn(tr("The density raster is not used, as the rows are points."))
            if places.outlines:
                _warn_of_repeats(layer, log)
            return Located(places, place, _named_areas(geography, log))
        field = field_named(layer, AREA_HEADER if geography.areas else MESH_HEADER, log)
    if not field:
        raise SiteAmpError(
            tr(
                "{file} has no geometry, and no latitude and longitude among {fields}. Choose a "
                "join field: of mesh codes, or of the codes or names of a layer of areas.",
                file=layer.source,
                fields=quoted(layer.fields),
            )
        )
    if is_buildings:
        log.warn(tr("Each row counts as one building. If a field gives their number, choose it."))
    else:
        _warn_of_repeats(layer, log)
    index, texts = categories(layer, field)
    if geography.areas is None:
        located, found = _on_mesh(layer, field, index, texts, sampling)
    else:
        located, found = _joined(geography.areas, geography, field, index, texts, sampling)
    flags.add("unmatched", found[index] == UNMATCHED)
    flags.add("ambiguous", found[index] == AMBIGUOUS)
    if (found < 0).any():
        log.warn(
            tr(
                "Values of '{field}' that match no single area, with their numbers of rows: "
                "{values}.",
                field=field,
                values=tallied(texts, np.bincount(index) * (found < 0)),
            )
        )
    return located


def gather(
    located: Located, buildings: Floats, side_m: float | None, sampling: Sampling
) -> Gathered:
    """Into the user's areas, else the rows' own polygons, else squares. `buildings` is by place."""
    places, areas = located.places, located.areas
    if side_m and (areas or places.outlines):
        sampling.log.warn(tr("The cell size is not used, as the results are given by area."))
    if areas is not None:
        return Gathered(
            areas.outlines, areas.names, areas.crs, area_of_place(located, areas, sampling)
        )
    if places.outlines:
        shapes = [MultiPolygon(valid_polygons(each) if each else []) for each in places.outlines]
        return Gathered(shapes, places.names, places.crs, np.arange(len(places)))
    xy_m, crs = places.centres_m(sampling.gis)
    known = np.flatnonzero(~np.isnan(xy_m[:, 0]))
    least_m = min(diagonal(xy_m[known]) / _MOST_CELLS_ACROSS, _CELL_SIDES_M[-1])
    for side in [side_m] if side_m else [side for side in _CELL_SIDES_M if side >= least_m]:
        sampling.log.checkpoint()
        cell = squares(xy_m[known], side)
        totals = np.bincount(cell, buildings[known])
        if np.median(totals[cell]) >= _BUILDINGS_IN_A_CELL and len(totals) <= _MOST_CELLS:
            break
    sampling.log.info(tr("Results are gathered in squares of {side:g} m.", side=side))
    corners, of_place = np.zeros((len(totals), 2)), np.full(len(places), -1)
    corners[cell], of_place[known] = np.floor(xy_m[known] / side) * side, cell
    shapes = [MultiPolygon([box(x, y, x + side, y + side)]) for x, y in sampling.log.steps(corners)]
    return Gathered(shapes, [f"{x:.0f}, {y:.0f}" for x, y in corners], crs, of_place)


def area_of_place(located: Located, areas: Areas, sampling: Sampling) -> Integers:
    if located.area_of_place is not None:
        return located.area_of_place
    return areas.containing(located.places.centres, located.places.crs, sampling.gis, sampling.log)


def placed_rows(layer: Layer, located: Located) -> Shapes | Layer:
    """A table's rows with the geometry that was found for them."""
    places = located.places
    if not places.outlines:
        return Layer(layer.frame, layer.source, places.centres, places.crs)
    shapes = [places.outlines[number] if number >= 0 else None for number in located.place]
    return Shapes(layer.frame, layer.source, shapes, places.crs)


def _warn_of_repeats(layer: Layer, log: Log) -> None:
    rows = layer.frame[[field for field in layer.fields if field.lower() != "fid"]]
    is_repeat = rows.astype(str).duplicated().to_numpy()
    if is_repeat.any():
        log.warn(
            tr(
                "Rows that equal another in every field, and are counted again: {rows}. If they "
                "are parts of one district, such as its islands, dissolve them first.",
                rows=layer.describe_rows(is_repeat),
            )
        )


def _by_position(
    layer: Layer, is_buildings: bool, sampling: Sampling
) -> tuple[Places | None, Integers]:
    xy, crs = layer.xy, layer.crs
    if np.isnan(xy).all():
        fields = [
            headers.find(m, layer.fields).chosen
            for m in (quantities.LONGITUDE, quantities.LATITUDE)
        ]
        if not all(fields):
            return None, np.zeros(0)
        xy, crs = np.column_stack([numbers(layer, f, sampling.log) for f in fields if f]), WGS84
        xy[~((np.abs(xy) <= (360, 90)).all(axis=1) & xy.any(axis=1))] = np.nan
        sampling.log.info(tr("Positions are read from {fields} as WGS 84.", fields=quoted(fields)))
    area_layers.require_crs(layer.source, crs)
    known = ~np.isnan(xy[:, 0])
    place = np.where(known, np.arange(len(xy)), -1)
    if is_buildings or layer.outlines is None:
        return point_places(xy, crs), place
    # A district repeats its outline for each class or grade.
    outlines, first_rows = layer.outlines(), dict[bytes, int]()
    for row in np.flatnonzero(known):
        place[row] = first_rows.setdefault(outlines[row].wkb, row)
    rows = np.array(list(first_rows.values()))
    place[known] = np.searchsorted(rows, place[known])
    names = [layer.names[row] or f"#{row + 1}" for row in rows]
    return sampling.of_polygons([outlines[row] for row in rows], names, crs), place


def _named_areas(geography: Geography, log: Log) -> Areas | None:
    if geography.areas is None:
        return None
    fields = geography.area_fields or area_layers.name_fields(geography.areas)
    return area_layers.read_areas(geography.areas, fields, log)


def _joined(
    polygons: Shapes,
    geography: Geography,
    field: str,
    index: Integers,
    texts: list[str],
    sampling: Sampling,
) -> tuple[Located, Integers]:
    polygons.require_rows()
    fields = geography.area_fields or area_layers.fields_matching(polygons, texts, field)
    areas = area_layers.read_areas(polygons, fields, sampling.log)
    found = areas.match(texts)
    if (found == UNMATCHED).all():
        raise area_layers.nothing_joins(polygons, texts, field)
    sampling.log.info(
        tr("'{field}' is joined to {fields} of the areas.", field=field, fields=quoted(fields))
    )
    used = np.unique(found[found >= 0])
    all_names, features = areas.names, np.bincount(areas.of_feature)
    names = [all_names[number] for number in used]
    merged = [name for name, n in zip(names, features[used]) if n > 1 and not name.isdigit()]
    if merged:
        sampling.log.warn(
            tr(
                "Features that share a name are taken as one area: {names}. If they are different "
                "places, join by code, or by more fields.",
                names=quoted(merged, 12),
            )
        )
    places = sampling.of_polygons([areas.outlines[number] for number in used], names, areas.crs)
    place = np.where(found >= 0, np.searchsorted(used, found), -1)[index]
    return Located(places, place, areas, used), found


def _on_mesh(
    layer: Layer, field: str, index: Integers, texts: list[str], sampling: Sampling
) -> tuple[Located, Integers]:
    digits = [re.sub(r"[- ]", "", text) for text in texts]
    codes = np.array([int(each) if re.fullmatch("[0-9]{6,11}", each) else 0 for each in digits])
    is_cell = mesh.decode(codes).size_m > 0
    # A municipality's code may happen to be a valid mesh code, but most are not.
    if is_cell.sum() <= np.count_nonzero(codes) * 0.8:
        raise SiteAmpError(
            tr(
                "{file}: field '{field}' holds {values}, which are not mesh codes. To join by "
                "these, give a layer of areas.",
                file=layer.source,
                field=field,
                values=quoted(np.array(texts)[~is_cell], 4),
            )
        )
    used = np.unique(codes[is_cell])
    outlines = [box(*corners) for corners in sampling.log.steps(mesh.decode(used).corners())]
    sampling.log.info(tr("Field '{field}' is read as mesh codes on JGD2011.", field=field))
    found = np.where(is_cell, np.searchsorted(used, codes), UNMATCHED)
    places = sampling.of_polygons(outlines, [str(code) for code in used], JGD2011)
    return Located(places, found[index], None), found
