"""People or buildings in each piece of a classed map."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Bounds, Grid
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.inputs.alignment import overlap
from siteamp_qgis.inputs.areas.choosing import Area, areas_meeting
from siteamp_qgis.inputs.areas.reading import Finder, inner_points
from siteamp_qgis.inputs.counts import Counted, inhabited_beyond, open_counts, row_counts
from siteamp_qgis.science.spatial.crs import cell_size_m
from siteamp_qgis.science.spatial.mask import valid_polygons
from siteamp_qgis.science.spatial.polygons import (
    area_km2,
    box_around,
    boxes_of,
    parts_inside,
    transformed,
)

# A raster's cell is shared out among points this far apart, up to a number along each side.
_SPACING_M, _MOST_POINTS = 25.0, 10
_MARGIN_DEG = 0.1
# A mesh cell fills this much of its box in any usual CRS. Other polygons follow the coast.
_CELL_FILL = 0.93
_STEPS = np.mgrid[-3:4, -3:4].reshape(2, -1).T
_RINGS = [_STEPS[(_STEPS**2).sum(axis=1) == n] for n in (1, 2, 4, 5, 8, 9, 10)]


class _Parcels(NamedTuple):
    """Points, polygons or cells, each with a count."""

    counts: Floats
    shares: Any
    """A sparse matrix, with a column for each polygon of the land."""
    cells: Floats
    """The centre, width and height in `crs`; NaN for what is no cell of a mesh or a raster."""
    crs: str


def count_in_pieces(
    counted: Counted, pieces: Sequence[Any], neighbours: Sequence[Area], gis: Gis, log: Log
) -> Floats:
    """`pieces` are polygons in longitude and latitude. `neighbours` are land, but not counted."""
    reach = tuple(np.add(box_around(boxes_of(pieces)), np.repeat([-1, 1], 2) * _MARGIN_DEG))
    others = [polygon for area in areas_meeting(neighbours, reach) for polygon in area.polygons]
    land, source = Finder([*pieces, *others], WGS84, gis, log), counted.source
    if isinstance(source, str):
        name, batches = source, _of_raster(source, counted, land, reach, gis, log)
    else:
        name, batches = source.source, _of_layer(source, counted, land, gis, log)
    counts, total, rim = np.zeros(len(land.shapes)), 0.0, []
    for batch in batches:
        counts, total = counts + batch.shares.T @ batch.counts, total + batch.counts.sum()
        keep = (_on_land(batch) < 0.999) & ~np.isnan(batch.cells[:, 0])
        rim.append(_Parcels(batch.counts[keep], batch.shares[keep], batch.cells[keep], batch.crs))
    ashore = _put_ashore(rim, land)[: len(pieces)] if any(len(each.counts) for each in rim) else 0
    counts = counts[: len(pieces)] + ashore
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
    if np.sum(ashore) >= 0.5:
        (log.warn if np.sum(ashore) > 0.05 * counts.sum() else log.info)(
            tr(
                "{source}: {count:,.0f} are kept from the parts of cells beyond the boundaries, "
                "where nobody is counted further out, as at sea. If that is a neighbour's land, "
                "give counts that cover it, or boundaries that include it, and name the area.",
                source=name,
                count=np.sum(ashore),
            )
        )
    return counts


def _on_land(parcels: _Parcels) -> Floats:
    return np.asarray(parcels.shares.sum(axis=1)).ravel()


def _put_ashore(rim: Sequence[_Parcels], land: Finder) -> Floats:
    """What each polygon gains when the shore's cells are shared among their land alone."""
    counts, shares, cells, crs = zip(*rim)
    whole = _Parcels(np.concatenate(counts), sparse.vstack(shares), np.vstack(cells), crs[0])
    on_land = _on_land(whole)
    cut = np.flatnonzero(on_land)
    shore = cut[_faces_nobody(whole, on_land, land)]
    return whole.shares.tocsr()[shore].T @ (whole.counts[shore] * (1 / on_land[shore] - 1))


def _faces_nobody(rim: _Parcels, on_land: Floats, land: Finder) -> Booleans:
    """Of each cut cell: whether the nearest cells beyond the land are empty, as the sea's are."""
    centres, size = rim.cells[:, :2], np.median(rim.cells[:, 2:], axis=0)
    tree, cut = KDTree(centres / size), rim.cells[on_land > 0]
    is_inhabited, is_settled = np.zeros((2, len(cut)), dtype=bool)
    for steps in _RINGS:
        probes = cut[:, None, :2] + steps * cut[:, None, 2:]
        distance, nearest = tree.query(probes / size, p=np.inf)
        is_off = land.at(probes.reshape(-1, 2), rim.crs).reshape(distance.shape) < 0
        is_inhabited |= ((distance < 0.5) & (on_land[nearest] == 0)).any(axis=1) & ~is_settled
        is_settled |= is_inhabited | ((distance >= 0.5) & is_off).any(axis=1)
    return ~is_inhabited


def _at_points(xy: Floats, each: int, crs: str, land: Finder) -> Any:
    """The shares of parcels that have this many points each."""
    found = land.at(xy, crs)
    inside = np.flatnonzero(found >= 0)
    entries = np.full(len(inside), 1 / each), (inside // each, found[inside])
    return sparse.csr_matrix(entries, (len(xy) // each, len(land.shapes)))


def _of_layer(
    layer: Shapes, counted: Counted, land: Finder, gis: Gis, log: Log
) -> Iterator[_Parcels]:
    """With a field, a polygon's count is spread evenly over it; without, it counts as a point."""
    counts, has_field = row_counts(layer, counted, log)
    is_spread = np.array([bool(has_field and shape and shape.area) for shape in layer.geometries])
    rows = np.flatnonzero((counts > 0) & ~is_spread)
    shares = _at_points(inner_points(layer, rows, log), 1, layer.crs, land)
    yield _Parcels(counts[rows], shares, np.full((len(rows), 4), np.nan), layer.crs)
    polygons, amounts = [], []
    for row in np.flatnonzero((counts > 0) & is_spread):
        log.checkpoint()
        parts = valid_polygons(layer.geometries[row])
        polygons += parts
        amounts += [counts[row] * p.area / sum(q.area for q in parts) for p in parts]
    low, high = np.hsplit(boxes_of(polygons), 2)
    cells = np.hstack([(low + high) / 2, high - low])
    cells[[p.area for p in polygons] < _CELL_FILL * (high - low).prod(axis=1)] = np.nan
    polygons = transformed(polygons, layer.crs, WGS84, gis)
    boxes, shares = boxes_of(polygons), sparse.dok_matrix((len(polygons), len(land.shapes)))
    for position, outline in enumerate(land.shapes if polygons else ()):
        for index, part in parts_inside(outline, polygons, boxes):
            log.checkpoint()
            whole = polygons[index]
            shares[index, position] += 1 if part is whole else area_km2(part) / area_km2(whole)
    yield _Parcels(np.array(amounts), shares.tocsr(), cells, layer.crs)


def _of_raster(
    path: str, counted: Counted, land: Finder, reach: Bounds, gis: Gis, log: Log
) -> Iterator[_Parcels]:
    with open_counts(path, gis, log, counted.of, counted.band or counted.field) as band:
        grid = band.raster.grid
        size = np.abs(grid.geotransform).reshape(2, 3)[:, 1:].sum(axis=1)

        def parcels(counts: Floats, shares: Any, centres: Floats) -> _Parcels:
            return _Parcels(counts, shares, np.c_[centres, centres * 0 + size], grid.crs)

        beyond = inhabited_beyond(band)
        nowhere = sparse.csr_matrix((len(beyond), len(land.shapes)))
        yield parcels(np.zeros(len(beyond)), nowhere, beyond)
        window = overlap(grid, Grid.covering(reach, 0.01, 0.01, WGS84), gis)
        side = math.ceil(min(cell_size_m(gis, grid) / _SPACING_M, _MOST_POINTS))
        across, down = (each.ravel() for each in np.meshgrid(*[(np.arange(side) + 0.5) / side] * 2))
        for tile in window.tiles(512 // side) if window else ():
            log.checkpoint()
            cells = band.on(grid, tile)
            rows, columns = np.add(np.nonzero(cells > 0), [[tile.row], [tile.column]])
            xy = grid.to_xy(np.add.outer(columns, across).ravel(), np.add.outer(rows, down).ravel())
            shares = _at_points(xy, side**2, grid.crs, land)
            yield parcels(cells[cells > 0], shares, grid.to_xy(columns + 0.5, rows + 0.5))
