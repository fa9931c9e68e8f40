"""People or buildings in each piece of a classed map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Grid, bounds_of
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.inputs.alignment import overlap
from siteamp_qgis.inputs.old_rasters import open_raster_band
from siteamp_qgis.inputs.positions import require_crs
from siteamp_qgis.outputs.sheets.class_cover import Piece
from siteamp_qgis.science.spatial.crs import cell_size_m
from siteamp_qgis.science.spatial.mask import Mask, valid_polygons
from siteamp_qgis.science.spatial.polygons import (
    area_km2,
    box_around,
    boxes_of,
    meeting,
    parts_inside,
    transformed,
)

# A raster's cell is shared out among points this far apart, up to a number along each side.
_SPACING_M, _MOST_POINTS = 25.0, 10


@dataclass(frozen=True)
class Counted:
    """A raster of counts per cell, or features that each count as 1 or as their `field`."""

    source: str | Shapes
    field: str | None = None


def count_in_pieces(counted: Counted, pieces: Sequence[Piece], gis: Gis, log: Log) -> Floats:
    """With a field, a polygon's count is spread evenly over it; without, it counts as a point."""
    source = counted.source
    if isinstance(source, str):
        name, (counts, total) = source, _from_raster(source, pieces, gis, log)
    else:
        name, (counts, total) = source.source, _from_layer(source, counted.field, pieces, gis, log)
    if not counts.any():
        raise SiteAmpError(
            tr("{source} counts nothing inside the boundaries. Check its CRS.", source=name)
        )
    if total - counts.sum() >= 0.5:
        log.info(
            tr(
                "{source}: {inside:,.0f} are inside the boundaries, and {outside:,.0f} more that "
                "were read lie outside them and are not counted.",
                source=name,
                inside=counts.sum(),
                outside=total - counts.sum(),
            )
        )
    return counts


def _from_layer(
    layer: Shapes, field: str | None, pieces: Sequence[Piece], gis: Gis, log: Log
) -> tuple[Floats, float]:
    require_crs(layer)
    weights = layer.numbers(field, log) if field else np.ones(len(layer))
    _refuse_negative(weights, layer.source)
    is_skipped = np.isnan(weights) | np.array([not g for g in layer.geometries], dtype=bool)
    if is_skipped.any():
        log.warn(
            tr(
                "{source}: rows with no number or no geometry are not counted: {rows}.",
                source=layer.source,
                rows=layer.describe_rows(is_skipped),
            )
        )
    points, polygons, densities = [], [], []
    for row in np.flatnonzero(~is_skipped & (weights != 0)):
        log.checkpoint()
        shape = layer.geometries[row]
        if field and shape.area:
            parts = valid_polygons(shape)
            polygons += parts
            densities += [weights[row] * p.area / sum(q.area for q in parts) for p in parts]
        else:
            points.append((*shape.representative_point().coords[0][:2], weights[row]))
    xy_weight = np.array(points).reshape(-1, 3)
    lonlat = gis.transform(xy_weight[:, :2], layer.crs, WGS84)
    piece_boxes = boxes_of([piece.polygon for piece in pieces])
    counts = _points_in_pieces(lonlat, xy_weight[:, 2], pieces, piece_boxes, gis, log)
    polygons = transformed(polygons, layer.crs, WGS84, gis)
    boxes = boxes_of(polygons)
    for position, piece in enumerate(pieces if polygons else ()):
        for index, part in parts_inside(piece.polygon, polygons, boxes):
            log.checkpoint()
            share = 1 if part is polygons[index] else area_km2(part) / area_km2(polygons[index])
            counts[position] += densities[index] * share
    return counts, float(weights[~is_skipped].sum())


def _from_raster(path: str, pieces: Sequence[Piece], gis: Gis, log: Log) -> tuple[Floats, float]:
    counts, total = np.zeros(len(pieces)), 0.0
    boxes = boxes_of([piece.polygon for piece in pieces])
    west, south, east, north = np.add(box_around(boxes), [-0.1, -0.1, 0.1, 0.1])
    reach = Grid(WGS84, (west, east - west, 0, north, 0, south - north), 1, 1)
    with open_raster_band(path, (), gis, log) as band:
        grid = band.raster.grid
        window = overlap(grid, reach, gis)
        side = math.ceil(min(cell_size_m(gis, grid) / _SPACING_M, _MOST_POINTS))
        across, down = (each.ravel() for each in np.meshgrid(*[(np.arange(side) + 0.5) / side] * 2))
        for tile in window.tiles(512 // side) if window else ():
            log.checkpoint()
            cells = band.on(grid, tile)
            _refuse_negative(cells, band.name)
            rows, columns = np.nonzero(cells > 0)
            xy = grid.to_xy(
                np.add.outer(columns + tile.column, across).ravel(),
                np.add.outer(rows + tile.row, down).ravel(),
            )
            weights = np.repeat(cells[rows, columns] / side**2, side**2)
            lonlat = gis.transform(xy, grid.crs, WGS84)
            counts += _points_in_pieces(lonlat, weights, pieces, boxes, gis, log)
            total += weights.sum()
    return counts, total


def _points_in_pieces(
    lonlat: Floats, weights: Floats, pieces: Sequence[Piece], boxes: Floats, gis: Gis, log: Log
) -> Floats:
    counts = np.zeros(len(pieces))
    if np.isnan(lonlat).all():
        return counts
    order = np.argsort(lonlat[:, 0])
    # The nudge of under a millimetre puts a point on a shared edge into one of its two pieces.
    lonlat, weights = lonlat[order] + [3e-9, 2e-9], weights[order]
    for index in meeting(boxes, bounds_of(lonlat)):
        log.checkpoint()
        west, south, east, north = boxes[index]
        near = np.arange(*np.searchsorted(lonlat[:, 0], [west, east]))
        near = near[(lonlat[near, 1] >= south) & (lonlat[near, 1] <= north)]
        if len(near):
            inside = Mask([pieces[index].polygon], WGS84).contains(gis, lonlat[near], WGS84)
            counts[index] = weights[near[inside]].sum()
    return counts


def _refuse_negative(counts: Floats, source: str) -> None:
    if (counts < 0).any():
        raise SiteAmpError(
            tr(
                "{source} has negative counts such as {value:g}. If they mean no data, make them "
                "NULL or the raster's nodata value.",
                source=source,
                value=np.nanmin(counts),
            )
        )
