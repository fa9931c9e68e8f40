"""Where buildings are: each at a point, or spread over a district or mesh cell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.inputs.old_rasters import open_raster_band
from siteamp_qgis.science.spatial.crs import geocentric_m, metric_crs, to_lonlat
from siteamp_qgis.science.spatial.mask import Mask, valid_polygons
from siteamp_qgis.science.spatial.sampling import refuse_nodata_codes

_MOST_SAMPLES_OF_A_PLACE, _MOST_SAMPLES = 2500, 3_000_000


@dataclass
class Layer(Points):
    """Rows of any geometry; `xy` is their centres. Outlines are slow to get, and seldom needed."""

    outlines: Callable[[], list[Any]] | None = None
    """None unless the rows are polygons."""


@dataclass(frozen=True)
class Places:
    """Each place is stood for by sample points, whose weights add up to 1."""

    crs: str
    centres: Floats
    sample_xy: Floats
    sample_place: Integers
    sample_weight: Floats
    outlines: Sequence[Any] = ()
    """Empty for points, as are the names."""
    names: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.centres)

    def covered(self, values: Floats) -> Floats:
        """The share of each place whose samples have a value."""
        return np.bincount(self.sample_place, self.sample_weight * ~np.isnan(values), len(self))

    def mean(self, values: Floats) -> Floats:
        """Over the samples that have a value; NaN if they are under half of the place."""
        total = np.bincount(
            self.sample_place, self.sample_weight * np.nan_to_num(values), len(self)
        )
        covered = self.covered(values)
        return total / np.where(covered > 0.499, covered, np.nan)

    def subset(self, chosen: Integers) -> tuple[Places, Booleans]:
        """With only the samples of these places, and which those are."""
        is_taken = np.isin(self.sample_place, chosen)
        samples = (
            self.sample_xy[is_taken],
            self.sample_place[is_taken],
            self.sample_weight[is_taken],
        )
        return Places(self.crs, self.centres, *samples), is_taken

    def centres_m(self, gis: Gis) -> tuple[Floats, str]:
        """In a CRS that is true to scale, and that CRS."""
        known = self.centres[~np.isnan(self.centres[:, 0])]
        lonlat = to_lonlat(gis, known[:: max(len(known) // 1000, 1)], self.crs)
        if np.isnan(lonlat).all():
            raise SiteAmpError(tr("No building has a position on the Earth. Check the CRS."))
        crs = metric_crs(gis, self.crs, lonlat[~np.isnan(lonlat[:, 0])])
        return gis.transform(self.centres, self.crs, crs), crs


@dataclass(frozen=True)
class Sampling:
    """How districts are sampled: as finely as the rasters, and where the buildings are."""

    step_m: float
    density_raster: str | None
    gis: Gis
    log: Log

    def of_polygons(self, outlines: Sequence[Any], names: Sequence[str], crs: str) -> Places:
        most = min(_MOST_SAMPLES_OF_A_PLACE, max(_MOST_SAMPLES // max(len(outlines), 1), 1))
        step = self._step_in(crs, outlines)
        xy, owners, areas = [np.zeros((0, 2))], [np.zeros(0, dtype=int)], [np.zeros(0)]
        for number, outline in enumerate(outlines):
            polygons = valid_polygons(outline) if outline else []
            spacing = max(step, math.sqrt(sum(polygon.area for polygon in polygons) / most))
            for polygon in polygons:
                self.log.checkpoint()
                xy.append(self._points_in(polygon, spacing, crs))
                owners.append(np.full(len(xy[-1]), number))
                areas.append(np.full(len(xy[-1]), polygon.area / len(xy[-1])))
        samples, owner = np.vstack(xy), np.concatenate(owners)
        weight = self._weights(samples, crs, owner, np.concatenate(areas))
        places = Places(crs, np.zeros((len(outlines), 2)), samples, owner, weight, outlines, names)
        return replace(places, centres=np.column_stack([places.mean(each) for each in samples.T]))

    def _step_in(self, crs: str, outlines: Sequence[Any]) -> float:
        """Half a cell, in the CRS's units."""
        corner = np.array(next((each.bounds[:2] for each in outlines if each), (0.0, 0.0)))
        ends = geocentric_m(to_lonlat(self.gis, corner + np.array([[0, 0], [0, 0.01]]), crs))
        return float(np.nan_to_num(self.step_m / 2 * 0.01 / np.linalg.norm(ends[1] - ends[0])))

    def _points_in(self, polygon: Any, spacing: float, crs: str) -> Floats:
        west, south, east, north = polygon.bounds
        counts = [min(math.ceil(side / spacing), 200) for side in (east - west, north - south)]
        x, y = np.meshgrid(*((np.arange(count) + 0.5) / count for count in counts))
        xy = np.column_stack(
            [west + (east - west) * x.ravel(), south + (north - south) * y.ravel()]
        )
        if polygon.area < 0.999 * (east - west) * (north - south):
            xy = xy[Mask([polygon], crs).contains(self.gis, xy, crs)]
        return xy if len(xy) else np.array(polygon.representative_point().coords)[:, :2]

    def _weights(self, xy: Floats, crs: str, owner: Integers, areas: Floats) -> Floats:
        weights = areas
        if self.density_raster and len(xy):
            with open_raster_band(self.density_raster, (), self.gis, self.log, None, True) as band:
                density = band.at(xy, crs)
                refuse_nodata_codes(density, band.name)
            weights = areas * np.where(density > 0, density, 0)
            is_empty = (np.bincount(owner, weights) == 0)[owner]
            weights = np.where(is_empty, areas, weights)
            if is_empty.any():
                self.log.warn(
                    tr(
                        "Areas in which the density raster has nothing: {count:,}. Their buildings "
                        "are spread evenly.",
                        count=len(np.unique(owner[is_empty])),
                    )
                )
        return weights / np.bincount(owner, weights)[owner]


def point_places(xy: Floats, crs: str) -> Places:
    return Places(crs, xy, xy, np.arange(len(xy)), np.ones(len(xy)))


def of_rows(values: Floats, place: Integers) -> Floats:
    """Each row's value from its place's; NaN for a row that has no place."""
    return np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[place]
