"""Putting the rows of a survey or an inventory on the map, and gathering them into areas."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from shapely.geometry import MultiPolygon, box

from siteamp_qgis.base import quantities
from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.grid import MESH_CRS, diagonal
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Flags, Shapes
from siteamp_qgis.inputs.areas import reading
from siteamp_qgis.inputs.areas.reading import AMBIGUOUS, UNMATCHED
from siteamp_qgis.inputs.columns import categories, find_field, recognise
from siteamp_qgis.inputs.coordinates import mentions_tokyo_datum
from siteamp_qgis.inputs.damage.places import BuildingPlaces, BuildingRows, Sampling, point_places
from siteamp_qgis.inputs.damage.survey_counts import tallied
from siteamp_qgis.inputs.positions import located, require_crs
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
_TOKYO_CRS = "EPSG:4301"
_CELL_SIDES_M = (100, 250, 500, 1000, 2000, 5000, 10_000)
_BUILDINGS_IN_A_CELL, _MOST_CELLS, _MOST_CELLS_ACROSS = 50, 5000, 100


@dataclass(frozen=True)
class Gathered:
    outlines: Sequence[MultiPolygon]
    names: Sequence[str]
    crs: str
    of_row: Integers
    """-1 for a row in none of them."""

    def shapes(self, kept: Integers, columns: Columns) -> Shapes:
        frame = pd.DataFrame({"name": [self.names[number] for number in kept], **columns})
        return Shapes(frame, "", [self.outlines[number] for number in kept], self.crs)


def locate(
    rows: BuildingRows, is_buildings: bool, sampling: Sampling, flags: Flags
) -> tuple[BuildingPlaces, BuildingRows | Shapes]:
    """By the join field if one is given, else by geometry, coordinates, or a recognised code.

    With the rows themselves if they have their own geometry, else with that which was found.
    """
    geography, log = sampling.geography, sampling.log
    log.checkpoint()
    field = geography.join_field
    angles = (quantities.LONGITUDE, quantities.LATITUDE)
    has_degrees = all(recognise(each, rows.fields).candidates for each in angles)
    if not field and not has_degrees and np.isnan(rows.xy).all():
        field = find_field(rows, quantities.AREA if geography.areas else quantities.MESH_CODE, log)
    if not field:
        rows = located(rows, sampling.gis, log, optional=True)
        places = _by_position(rows, is_buildings, sampling)
        flags.add("no_position", places.of_row < 0)
        if geography.areas is not None:
            names = geography.area_fields or reading.name_fields(geography.areas)
            places = replace(places, areas=reading.read_areas(geography.areas, names, log))
        return places, rows
    if is_buildings:
        log.warn(tr("Each row counts as one building. If a field gives their number, choose it."))
    else:
        _warn_of_repeats(rows, log)
    index, texts = categories(rows, field)
    if geography.areas is None:
        places, found = _on_mesh(rows, field, index, texts, sampling)
    else:
        places, found = _joined(geography.areas, field, index, texts, sampling)
    flags.add("unmatched", found == UNMATCHED)
    flags.add("ambiguous", found == AMBIGUOUS)
    if (found < 0).any():
        log.warn(
            tr(
                "Values of '{field}' that match no single area, with their numbers of rows: "
                "{values}.",
                field=field,
                values=tallied(texts, index, found < 0),
            )
        )
    shapes = [places.outlines[number] if number >= 0 else None for number in places.of_row]
    return places, Shapes(rows.frame, rows.source, shapes, places.crs)


def gather(places: BuildingPlaces, buildings: Floats, sampling: Sampling) -> Gathered:
    """Into the user's areas, else the rows' own polygons, else squares. `buildings` is by row."""
    areas, side_m, log = places.areas, sampling.geography.cell_size_m, sampling.log
    if side_m and (areas or places.outlines):
        log.warn(tr("The cell size is not used, as the results are given by area."))
    if areas is not None:
        of_row = places.area_of_rows(areas, sampling.gis, log)
        return Gathered(areas.outlines, areas.names, areas.crs, of_row)
    if places.outlines:
        shapes = [MultiPolygon(valid_polygons(each) if each else []) for each in places.outlines]
        return Gathered(shapes, places.names, places.crs, places.of_row)
    xy_m, crs = places.centres_m(sampling.gis)
    known = np.flatnonzero(~np.isnan(xy_m[:, 0]))
    least_m = min(diagonal(xy_m[known]) / _MOST_CELLS_ACROSS, _CELL_SIDES_M[-1])
    for side in [side_m] if side_m else [s for s in _CELL_SIDES_M if s >= least_m]:
        log.checkpoint()
        cell = squares(xy_m[known], side)
        totals = np.bincount(cell, buildings[known])
        if np.median(totals[cell]) >= _BUILDINGS_IN_A_CELL and len(totals) <= _MOST_CELLS:
            break
    log.info(tr("Results are gathered in squares of {side:g} m.", side=side))
    corners, of_row = np.zeros((len(totals), 2)), np.full(len(places), -1)
    corners[cell], of_row[known] = np.floor(xy_m[known] / side) * side, cell
    shapes = [MultiPolygon([box(x, y, x + side, y + side)]) for x, y in log.steps(corners)]
    return Gathered(shapes, [f"{x:.0f}, {y:.0f}" for x, y in corners], crs, of_row)


def _warn_of_repeats(layer: BuildingRows, log: Log) -> None:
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


def _by_position(rows: BuildingRows, is_buildings: bool, sampling: Sampling) -> BuildingPlaces:
    if np.isnan(rows.xy).all():
        raise SiteAmpError(
            tr(
                "{file} has no geometry, and no latitude and longitude among {fields}. Choose a "
                "join field: of mesh codes, or of the codes or names of a layer of areas.",
                file=rows.source,
                fields=quoted(rows.fields),
            )
        )
    require_crs(rows)
    outlines = None if is_buildings or rows.outlines is None else rows.outlines()
    if outlines is None:
        if sampling.geography.density:
            sampling.log.warn(tr("The density raster is not used, as the rows are points."))
        return point_places(rows.xy, rows.crs)
    _warn_of_repeats(rows, sampling.log)
    # A district repeats its outline for each class or grade.
    of_row = pd.factorize(pd.Series([each.wkb if each else None for each in outlines]))[0]
    firsts = [row for place, row in zip(*np.unique(of_row, return_index=True)) if place >= 0]
    names = [rows.names[row] or f"#{row + 1}" for row in firsts]
    return sampling.of_polygons([outlines[row] for row in firsts], names, rows.crs, of_row)


def _joined(
    polygons: Shapes, field: str, index: Integers, texts: list[str], sampling: Sampling
) -> tuple[BuildingPlaces, Integers]:
    polygons.require_rows()
    log, fields = sampling.log, sampling.geography.area_fields
    fields = fields or reading.fields_matching(polygons, texts, field)
    areas = reading.read_areas(polygons, fields, log)
    found = areas.match(texts)
    if (found == UNMATCHED).all():
        raise reading.nothing_joins(polygons, texts, field)
    log.info(
        tr("'{field}' is joined to {fields} of the areas.", field=field, fields=quoted(fields))
    )
    used = np.unique(found[found >= 0])
    of_row = np.where(found < 0, -1, used.searchsorted(found))[index]
    places, features = sampling.of_areas(areas, used, of_row), np.bincount(areas.of_feature)[used]
    what = tr(
        "Features that share a name are taken as one area. If they are different places, join by "
        "code, or by more fields"
    )
    log.tally(
        what, (name for name, n in zip(places.names, features) if n > 1 and not name.isdigit())
    )
    return places, found[index]


def _on_mesh(
    layer: BuildingRows, field: str, index: Integers, texts: list[str], sampling: Sampling
) -> tuple[BuildingPlaces, Integers]:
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
    crs = _TOKYO_CRS if mentions_tokyo_datum(layer, layer.preamble) else MESH_CRS
    if crs == MESH_CRS:
        sampling.log.info(tr("Field '{field}' is read as mesh codes on JGD2011.", field=field))
    else:
        sampling.log.warn(tr("The mesh codes are read on the Tokyo datum, as the table says."))
    found = np.where(is_cell, np.searchsorted(used, codes), UNMATCHED)[index]
    return sampling.of_polygons(outlines, [str(code) for code in used], crs, found), found
