"""The main body of an area with islands, which alone decides a map's cell size and CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import Bounds, bounds_of
from siteamp_qgis.science.spatial.crs import to_lonlat
from siteamp_qgis.science.spatial.polygons import boxes_of

# Under half, as the main islands of Okinawa and Nagasaki hold little more than that.
_MAIN_SHARE = 0.4
_FAR_RATIO = 2
_LARGEST_TO_START_FROM = 20


@dataclass(frozen=True)
class MainLand:
    hull_xy: Floats
    crs: str
    centre_lonlat: Floats
    is_all: bool
    has_far_parts: bool
    """Whether the other parts more than double the area's length."""

    def bounds(self, gis: Gis, crs: str) -> Bounds | None:
        xy = gis.transform(self.hull_xy, self.crs, crs)
        return None if np.isnan(xy).any() else bounds_of(xy)


def main_land(polygons: Sequence[Any], crs: str, gis: Gis) -> MainLand | None:
    """The closest group of polygons that holds two fifths of the area. None if off the Earth."""
    if not polygons:
        return None
    areas = np.array([polygon.area for polygon in polygons])
    centres = np.array([polygon.centroid.coords[0][:2] for polygon in polygons])
    chosen = _closest_group(centres, areas)
    middle = np.average(centres[chosen], axis=0, weights=areas[chosen])
    [centre] = to_lonlat(gis, middle[None], crs)
    if np.isnan(centre).any():
        return None
    hull = np.vstack([np.array(polygons[i].convex_hull.exterior.coords)[:, :2] for i in chosen])
    whole = np.ptp(boxes_of(polygons).reshape(-1, 2), axis=0).max()
    has_far_parts = bool(whole > _FAR_RATIO * np.ptp(hull, axis=0).max())
    return MainLand(hull, crs, centre, len(chosen) == len(polygons), has_far_parts)


def _closest_group(centres: Floats, areas: Floats) -> Integers:
    groups = []
    for start in np.argsort(-areas, kind="stable")[:_LARGEST_TO_START_FROM]:
        distances = np.hypot(*(centres - centres[start]).T)
        order = np.argsort(distances, kind="stable")
        last = np.searchsorted(np.cumsum(areas[order]), _MAIN_SHARE * areas.sum())
        groups.append((distances[order[last]], order[: last + 1]))
    return min(groups, key=lambda group: group[0])[1]
