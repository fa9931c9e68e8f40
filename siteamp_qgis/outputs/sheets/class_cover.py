"""Areas cut into pieces of one class each. The map draws the pieces that the statistics count."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from shapely.geometry import Polygon, box
from shapely.ops import unary_union

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import TILE_CELLS, Bounds, Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.alignment import describe_extent
from siteamp_qgis.inputs.areas.choosing import Area
from siteamp_qgis.inputs.coverage import has_data_in
from siteamp_qgis.science.site.classes import classify
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.mask import Mask, valid_polygons
from siteamp_qgis.science.spatial.polygons import (
    area_km2,
    box_around,
    boxes_of,
    meeting,
    parts_inside,
    transformed,
)

MAX_PIECES = 500_000
_CELLS_TO_JUDGE_BY, _BATCH = 250_000, 500
# Moving an edge to another CRS and back leaves slivers a few centimetres wide.
_LEAST_WIDTH_DEGREES = 5e-7
_Outlines = list[tuple[int, Any]]
"""Polygons, each with the number of its area or class."""


@dataclass(frozen=True)
class Piece:
    """`area` is a position among the areas; `number` is the class, or 0 for no data."""

    area: int
    number: int
    polygon: Any
    """In longitude and latitude."""
    km2: float


def lonlat_bounds(grid: Grid, gis: Gis) -> Bounds:
    bounds = transform_bounds(gis, grid.bounds, grid.crs, WGS84)
    if bounds is None or max(-bounds[1], bounds[3]) > 90:
        raise SiteAmpError(tr("The raster is not on the Earth in its CRS. Assign the right CRS."))
    return bounds


def sample_inside(band: RasterBand, areas: Sequence[Area]) -> Floats:
    """An even share of the cells with data in the areas; empty if there are none."""
    grid, gis = band.raster.grid, band.gis
    near = [polygon for _, polygon in _near(areas, grid, gis)[0]]
    tiles = _tiles_over(near, band, 256)
    if not tiles:
        return np.array([])
    mask, samples = Mask(near, grid.crs), []
    stride = math.ceil(sum(tile.height * tile.width for tile in tiles) / _CELLS_TO_JUDGE_BY)
    for tile in tiles:
        band.log.checkpoint()
        cells = band.on(grid, tile).ravel()
        picked = np.flatnonzero(~np.isnan(cells))[::stride]
        samples.append(cells[picked][mask.contains(gis, grid.centres(tile)[picked], grid.crs)])
    values = np.concatenate(samples)
    if not len(values):
        # An area may be too small to hold a cell's centre.
        points = np.array([polygon.representative_point().coords[0] for polygon in near])
        values = band.at(points, grid.crs)
    return values[~np.isnan(values)]


def sampler_inside(areas: Sequence[Area]) -> Callable[[RasterBand], Floats]:
    """`sample_inside` for the bands of one raster, each of which is read only once."""
    samples: dict[int, Floats] = {}

    def sample(band: RasterBand) -> Floats:
        if band.band not in samples:
            samples[band.band] = sample_inside(band, areas)
        return samples[band.band]

    return sample


def no_data_inside(band: RasterBand, areas: Sequence[Area]) -> SiteAmpError:
    west, south, east, north = box_around(boxes_of([area.shape for area in areas]))
    return SiteAmpError(
        tr(
            "{file} ({extent}) has no data inside the boundaries ({bounds}). Check the area's "
            "name, and the CRS of both layers.",
            file=band.name,
            extent=describe_extent(band.raster.grid, band.gis),
            bounds=f"{west:.3f}–{east:.3f}°E {south:.3f}–{north:.3f}°N",
        )
    )


def raster_pieces(band: RasterBand, breaks: Floats, areas: Sequence[Area]) -> list[Piece]:
    """Cells are cut at the boundaries, so each area's pieces add up to the area."""
    grid, gis, log = band.raster.grid, band.gis, band.log
    near, pieces = _near(areas, grid, gis)
    outlines = [polygon for _, polygon in near]
    boxes = boxes_of(outlines)
    tiles = _tiles_over(outlines, band, 128)
    for tile in log.steps(tiles):
        inside = list(parts_inside(_footprint(grid, tile), outlines, boxes))
        if not inside:
            continue
        labels = classify(band.on(grid, tile), breaks).astype(np.int32) + 1
        patches = [
            (label - 1, polygon)
            for label, patch in gis.polygonize(labels, grid.cropped(tile))
            for polygon in valid_polygons(patch)
        ]
        pieces += _cut([(near[i][0], part) for i, part in inside], patches, grid.crs, gis, log)
        if len(pieces) > MAX_PIECES:
            raise SiteAmpError(
                tr(
                    "{file} breaks into over {most:,} patches. Choose a smaller area or fewer "
                    "classes, or give zones with a minimum area.",
                    file=band.name,
                    most=MAX_PIECES,
                )
            )
    covered = unary_union([_footprint(grid, tile) for tile in tiles])
    return pieces + _beyond(covered, near, grid.crs, gis, log)


def zone_pieces(
    zones: _Outlines, crs: str, areas: Sequence[Area], gis: Gis, log: Log
) -> list[Piece]:
    """`zones` are (class, polygon) in `crs`."""
    whole = unary_union([polygon for _, polygon in zones])
    if sum(polygon.area for _, polygon in zones) > 1.001 * whole.area:
        raise SiteAmpError(tr("The zones overlap, so ground would count twice. Remove overlaps."))
    grid = Grid.of_one_cell(whole.bounds, crs)
    near, pieces = _near(areas, grid, gis)
    return pieces + _cut(near, zones, crs, gis, log) + _beyond(whole, near, crs, gis, log)


def _near(areas: Sequence[Area], grid: Grid, gis: Gis) -> tuple[_Outlines, list[Piece]]:
    """Each area's land near the grid in the grid's CRS, and the rest, which may not fit it."""
    reach = box(*lonlat_bounds(grid, gis)).buffer(0.05, join_style=2)
    near, far = [], []
    for index, area in enumerate(areas):
        inside = [part for _, part in parts_inside(reach, area.polygons, boxes_of(area.polygons))]
        moved = transformed(inside, WGS84, grid.crs, gis)
        near += [(index, part) for polygon in moved for part in valid_polygons(polygon)]
        if not reach.contains(area.shape.envelope):
            rest = [part for p in area.polygons for part in valid_polygons(p.difference(reach))]
            far += _pieces([(index, 0, part) for part in rest], WGS84, gis)
    return near, far


def _cut(outlines: _Outlines, patches: _Outlines, crs: str, gis: Gis, log: Log) -> list[Piece]:
    polygons = [polygon for _, polygon in patches]
    boxes, parts = boxes_of(polygons), []
    for area, outline in outlines:
        for index, part in parts_inside(outline, polygons, boxes):
            log.checkpoint()
            parts.append((area, patches[index][0], part))
    pieces = []
    for start in range(0, len(parts), _BATCH):
        log.checkpoint()
        pieces += _pieces(parts[start : start + _BATCH], crs, gis)
    return pieces


def _beyond(covered: Any, near: _Outlines, crs: str, gis: Gis, log: Log) -> list[Piece]:
    parts = []
    for area, outline in near:
        log.checkpoint()
        parts += [(area, 0, part) for part in valid_polygons(outline.difference(covered))]
    return _pieces(parts, crs, gis)


def _pieces(parts: Sequence[tuple[int, int, Any]], crs: str, gis: Gis) -> list[Piece]:
    polygons = transformed([polygon for _, _, polygon in parts], crs, WGS84, gis)
    return [
        Piece(area, number, polygon, area_km2(polygon))
        for (area, number, _), moved in zip(parts, polygons)
        for polygon in valid_polygons(moved)
        if 2 * polygon.area > _LEAST_WIDTH_DEGREES * polygon.length
    ]


def _footprint(grid: Grid, window: Window) -> Any:
    columns = window.column + window.width * np.array([0, 1, 1, 0])
    return Polygon(grid.to_xy(columns, window.row + window.height * np.array([0, 0, 1, 1])))


def _tiles_over(polygons: Sequence[Any], band: RasterBand, size: int) -> list[Window]:
    """Those that meet a polygon's box and have data, and so not the sea between far islands."""
    boxes, grid = boxes_of(polygons), band.raster.grid
    window = grid.window_touching(box_around(boxes)) if polygons else None
    tiles = [window] if window else []
    # Large tiles first, so that the open sea is passed over in few steps.
    for side in dict.fromkeys((TILE_CELLS, size)):
        parts = (part for tile in tiles for part in tile.tiles(side))
        near = (part for part in parts if len(meeting(boxes, grid.cropped(part).bounds)))
        tiles = [part for part in near if has_data_in(band, grid, part)]
    return tiles
