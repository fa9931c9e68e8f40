"""The polygons that a map is limited to."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from typing import Any

import numpy as np
import shapely
from shapely.geometry import Polygon, box
from shapely.ops import unary_union
from shapely.prepared import prep
from shapely.validation import make_valid

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.layout import quarters

_POINTS_WORTH_A_BOX = 200

if hasattr(shapely, "contains_xy"):
    _contains_xy = shapely.contains_xy
else:
    _contains_xy = import_module("shapely.vectorized").contains


class Mask:
    """Points are tested in the polygons' own CRS, where their edges are straight."""

    def __init__(self, geometries: Iterable[Any], crs: str) -> None:
        if not crs:
            raise SiteAmpError(tr("The mask has no CRS. Assign one to its layer."))
        polygons = [part for shape in geometries if shape for part in valid_polygons(shape)]
        if not polygons:
            raise SiteAmpError(
                tr("The mask has no polygons. Check its layer, filter and selection.")
            )
        self.crs = crs
        self._shape = unary_union(polygons)
        self._prepared = prep(self._shape)
        # Shapely 2 prepares the geometry itself; 1.8 would build its index again for each call.
        self._for_points = self._shape if hasattr(shapely, "contains_xy") else self._prepared

    def contains(self, gis: Gis, xy: Floats, crs: str) -> Booleans:
        if not len(xy):
            return np.zeros(0, dtype=bool)
        x, y = np.ascontiguousarray(np.nan_to_num(gis.transform(xy, crs, self.crs), nan=1e30).T)
        is_inside, pending = np.zeros(len(x), dtype=bool), [np.arange(len(x))]
        # One test settles a whole box of points, unless an edge crosses it.
        while pending:
            some = pending.pop()
            east, north = x[some], y[some]
            if len(some) < _POINTS_WORTH_A_BOX or not (np.ptp(east) and np.ptp(north)):
                is_inside[some] = _contains_xy(self._for_points, east, north)
                continue
            around = box(east.min(), north.min(), east.max(), north.max())
            if self._prepared.contains_properly(around):
                is_inside[some] = True
            elif self._prepared.intersects(around):
                parts = quarters(east, north)
                if len(parts) > 1:
                    pending += [some[part] for part in parts]
                else:
                    is_inside[some] = _contains_xy(self._for_points, east, north)
        return is_inside

    def parts(self, gis: Gis, within: Bounds | None = None, crs: str = "") -> list[Any]:
        """The separate polygons in the mask's own CRS, cut to a box in `crs` if one is given."""
        return valid_polygons(self._cut(gis, within, crs))

    def bounds(self, gis: Gis, crs: str, within: Bounds | None = None) -> Bounds | None:
        """Of the part inside `within`; None if there is none. Both are in `crs`."""
        shape = self._cut(gis, within, crs)
        return None if shape.is_empty else transform_bounds(gis, shape.bounds, self.crs, crs)

    def _cut(self, gis: Gis, within: Bounds | None, crs: str) -> Any:
        if within is None:
            return self._shape
        limit = transform_bounds(gis, within, crs, self.crs)
        if limit is None:
            return Polygon()
        frame = box(*limit)
        is_whole = frame.contains(self._shape.envelope)
        return self._shape if is_whole else self._shape.intersection(frame)


def valid_polygons(shape: Any) -> list[Any]:
    """The polygons in any geometry, repaired if need be."""
    if not shape.is_valid:
        shape = make_valid(shape)
    if shape.geom_type == "Polygon":
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in valid_polygons(part)]
