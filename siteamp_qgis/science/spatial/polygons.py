"""Lists of shapely polygons: moved between CRSs, measured on the ellipsoid, and clipped."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from shapely.geometry import Polygon
from shapely.prepared import prep

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.science.spatial.mask import valid_polygons

_POLAR_RADIUS_M = 6356752.3141
_ECCENTRICITY = 0.0818191910428
# About a kilometre, over which an edge bends by centimetres in another CRS.
_STEP_DEGREES, _STEP_M = 0.01, 1000.0


def transformed(polygons: Sequence[Any], source_crs: str, target_crs: str, gis: Gis) -> list[Any]:
    """Long edges get more vertices, so that neighbours still meet."""
    if source_crs == target_crs or not polygons:
        return list(polygons)
    step = _STEP_DEGREES if gis.crs_info(source_crs).is_geographic else _STEP_M
    rings = [[_densified(ring, step) for ring in rings_of(polygon)] for polygon in polygons]
    flat = [ring for each in rings for ring in each]
    xy = gis.transform(np.vstack(flat), source_crs, target_crs)
    if np.isnan(xy).any():
        raise SiteAmpError(
            tr(
                "Some polygons cannot be moved from {source} to {target}. Check each layer's CRS.",
                source=gis.crs_info(source_crs),
                target=gis.crs_info(target_crs),
            )
        )
    moved = iter(np.split(xy, np.cumsum([len(ring) for ring in flat])[:-1]))
    return [Polygon(next(moved), [next(moved) for _ in each[1:]]) for each in rings]


def area_km2(polygon: Any) -> float:
    """Of a polygon in longitude and latitude, on the GRS 80 ellipsoid."""
    outer, *holes = (_ring_area_m2(_densified(ring, _STEP_DEGREES)) for ring in rings_of(polygon))
    return (outer - sum(holes)) / 1e6


def boxes_of(shapes: Sequence[Any]) -> Floats:
    """A row of (west, south, east, north) for each shape."""
    return np.array([shape.bounds for shape in shapes]).reshape(-1, 4)


def box_around(boxes: Floats) -> Bounds:
    (west, south), (east, north) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    return float(west), float(south), float(east), float(north)


def meeting(boxes: Floats, bounds: Sequence[float]) -> Integers:
    """The rows of the boxes that meet these bounds."""
    return np.flatnonzero(((boxes[:, :2] <= bounds[2:]) & (boxes[:, 2:] >= bounds[:2])).all(axis=1))


def parts_inside(outline: Any, polygons: Sequence[Any], boxes: Floats) -> Iterator[tuple[int, Any]]:
    """(position, polygon) for each part of the polygons that lies inside the outline."""
    prepared = prep(outline)
    for index in meeting(boxes, outline.bounds).tolist():
        if prepared.contains(polygons[index]):
            yield index, polygons[index]
        elif prepared.intersects(polygons[index]):
            for part in valid_polygons(polygons[index].intersection(outline)):
                yield index, part


def rings_of(polygon: Any) -> list[Floats]:
    return [np.asarray(ring.coords)[:, :2] for ring in (polygon.exterior, *polygon.interiors)]


def _densified(ring: Floats, step: float) -> Floats:
    edges = np.diff(ring, axis=0)
    counts = np.clip(np.ceil(np.abs(edges).max(axis=1) / step), 1, 1000).astype(int)
    if counts.max() == 1:
        return ring
    edge = np.repeat(np.arange(len(edges)), counts)
    along = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
    return np.vstack([ring[edge] + along[:, None] * edges[edge], ring[-1:]])


def _ring_area_m2(lonlat: Floats) -> float:
    """By trapezoids in the cylindrical equal-area projection."""
    sine = _ECCENTRICITY * np.sin(np.radians(lonlat[:, 1]))
    north = _POLAR_RADIUS_M**2 / (2 * _ECCENTRICITY) * (sine / (1 - sine**2) + np.arctanh(sine))
    north -= north[0]
    widths = np.radians((np.diff(lonlat[:, 0]) + 180) % 360 - 180)
    return abs(float(widths @ (north[1:] + north[:-1]))) / 2
