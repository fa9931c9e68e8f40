"""Metres on the ground, whatever the layer's CRS."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import MESH_CELLS_PER_DEGREE, Bounds, Grid, Window, bounds_of
from siteamp_qgis.science.spatial.japan import JGD2011_ZONE_ZERO, plane_zone_at

# Web Mercator is off by 0.67% even on the equator, so it never passes.
SCALE_TOLERANCE = 0.005
_EQUATORIAL_RADIUS_M = 6378137.0
_ECCENTRICITY_SQUARED = 0.00669438


def to_lonlat(gis: Gis, xy: Floats, crs: str) -> Floats:
    """NaN for a position that is not on the Earth."""
    lonlat = gis.transform(xy, crs, WGS84)
    is_on_earth = (np.abs(lonlat[:, 0]) <= 360) & (np.abs(lonlat[:, 1]) <= 90)
    return np.where(is_on_earth[:, None], lonlat, np.nan)


def geocentric_m(lonlat: Floats) -> Floats:
    """Earth-centred positions, whose chords are ground distances over short spans."""
    longitude, latitude = np.radians(lonlat).T
    radius = _EQUATORIAL_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = radius * np.cos(latitude)
    height = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])


def central_lonlat(lonlat: Floats) -> Floats:
    """The median position, also across the 180th meridian."""
    first = lonlat[0, 0]
    longitude = first + np.median((lonlat[:, 0] - first + 180) % 360 - 180)
    return np.array([(longitude + 180) % 360 - 180, np.median(lonlat[:, 1])])


def scale_error(gis: Gis, crs: str, lonlat: Floats) -> float:
    """The most that one CRS unit differs from a metre at these places, as a fraction."""
    xy, ground = gis.transform(lonlat, WGS84, crs), geocentric_m(lonlat)
    errors = []
    for step in ((0.001, 0), (0, 0.001), (0.001, 0.001)):
        on_map = np.linalg.norm(gis.transform(lonlat + step, WGS84, crs) - xy, axis=1)
        errors.append(on_map / np.linalg.norm(geocentric_m(lonlat + step) - ground, axis=1) - 1)
    return float(np.nan_to_num(np.abs(errors), nan=np.inf).max())


def metric_crs(gis: Gis, preferred_crs: str, lonlat: Floats) -> str:
    """The preferred CRS if true to scale, else the JGD2011 plane zone, else UTM."""
    centre = central_lonlat(lonlat)
    if scale_error(gis, preferred_crs, centre[None]) <= SCALE_TOLERANCE:
        return preferred_crs
    zone = plane_zone_at(*centre)
    if zone:
        return f"EPSG:{JGD2011_ZONE_ZERO + zone}"
    return f"EPSG:{(32601 if centre[1] >= 0 else 32701) + int((centre[0] + 180) // 6) % 60}"


def transform_bounds(gis: Gis, bounds: Bounds, source_crs: str, target_crs: str) -> Bounds | None:
    """None if no part of the box can be transformed."""
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], 21), np.linspace(bounds[1], bounds[3], 21))
    xy = gis.transform(np.column_stack([x.ravel(), y.ravel()]), source_crs, target_crs)
    return None if np.isnan(xy).all() else bounds_of(xy)


def cell_areas_m2(gis: Gis, grid: Grid, window: Window) -> Floats:
    """Ground area of each cell: measured at both ends of each row, and linear between them."""
    columns = np.tile([window.column, window.column + window.width - 1], window.height) + 0.5
    rows = np.repeat(np.arange(window.height) + window.row, 2) + 0.5

    def span_m(by_column: float, by_row: float) -> Floats:
        ends = [grid.to_xy(columns + s * by_column, rows + s * by_row) for s in (-0.5, 0.5)]
        start, end = (geocentric_m(to_lonlat(gis, xy, grid.crs)) for xy in ends)
        return end - start

    row_ends = np.linalg.norm(np.cross(span_m(1, 0), span_m(0, 1)), axis=1).reshape(-1, 2)
    across = np.linspace(0, 1, window.width)
    return row_ends @ np.vstack([1 - across, across])


def cell_size_m(gis: Gis, grid: Grid) -> float:
    """The side of a square as large as the middle cell; infinite if that is not on the Earth."""
    area_m2 = cell_areas_m2(gis, grid, Window(grid.height // 2, grid.width // 2, 1, 1))[0, 0]
    return float(np.sqrt(area_m2)) if area_m2 > 0 else np.inf


def nominal_cell_m(gis: Gis, grid: Grid) -> float:
    """As a map states it: a JIS mesh's own size, else the middle cell's to two figures."""
    if gis.crs_info(grid.crs).is_geographic:
        per_degree = 1 / np.maximum(np.abs(np.take(grid.geotransform, [1, 5])), 1e-12)
        for size_m, cells in MESH_CELLS_PER_DEGREE.items():
            if np.allclose(per_degree, cells):
                return size_m
    return float(f"{cell_size_m(gis, grid):.2g}")


def cell_sides_m(gis: Gis, grid: Grid) -> Floats:
    """The middle cell's width and height on the ground."""
    columns, rows = np.array([0, 1, 0]) + grid.width // 2, np.array([0, 0, 1]) + grid.height // 2
    corner, *others = geocentric_m(to_lonlat(gis, grid.to_xy(columns, rows), grid.crs))
    return np.linalg.norm(np.subtract(others, corner), axis=1)


def units_per_metre(gis: Gis, xy: Floats, true_crs: str, crs: str) -> Floats:
    """Along each axis of `crs`, at a place in a CRS that is true to scale."""
    if crs == true_crs:
        return np.ones(2)
    origin = gis.transform(xy[None], true_crs, crs)
    nudge = 1e-4 if gis.crs_info(crs).is_geographic else 10.0
    moved = gis.transform(origin + nudge * np.eye(2), crs, true_crs)
    return nudge / np.linalg.norm(moved - xy, axis=1)
