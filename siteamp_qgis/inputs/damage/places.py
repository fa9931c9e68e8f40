"""Where buildings are: each at a point, or spread over a district or mesh cell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, require_between
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags, Points, Shapes
from siteamp_qgis.inputs.areas.reading import Areas
from siteamp_qgis.inputs.counts import open_counts
from siteamp_qgis.science.damage.ratios import sums_by
from siteamp_qgis.science.spatial.crs import geocentric_m, metric_crs, to_lonlat
from siteamp_qgis.science.spatial.mask import Mask, valid_polygons

_MOST_SAMPLES_OF_A_PLACE, _MOST_SAMPLES = 2500, 3_000_000


@dataclass
class BuildingRows(Points):
    """Rows of any geometry; `xy` is their centres. Outlines are slow to get, and seldom needed."""

    outlines: Callable[[], list[Any]] | None = None
    """None unless the rows are polygons."""

    @staticmethod
    def of(table: Points) -> BuildingRows:
        return BuildingRows(table.frame, table.source, table.xy, table.crs, table.preamble)


@dataclass(frozen=True)
class Geography:
    """What a user may give to place rows and to sum them up."""

    areas: Shapes | None
    join_field: str | None
    area_fields: Sequence[str]
    density: str | None
    density_band: int | None
    cell_size_m: float | None

    def __post_init__(self) -> None:
        require_between(tr("The cell size"), self.cell_size_m, 10)


@dataclass(frozen=True)
class BuildingPlaces:
    """Each place is stood for by sample points, whose weights add up to 1."""

    crs: str
    centres: Floats
    of_row: Integers
    """Each row's place; -1 for none."""
    sample_xy: Floats
    sample_place: Integers
    sample_weight: Floats
    outlines: Sequence[Any] = ()
    """Empty for points, as are the names."""
    names: Sequence[str] = ()
    areas: Areas | None = None
    joined_area: Integers | None = None
    """Of each place, if the places are some of the areas."""

    def __len__(self) -> int:
        return len(self.centres)

    def by_row(self, values: Floats, none: float = np.nan) -> Any:
        """Each row's value from its place's, and `none` for a row that has no place."""
        return np.concatenate([values, np.full((1, *values.shape[1:]), none)])[self.of_row]

    def covered(self, samples: Floats) -> Floats:
        """The share of each place whose samples have a value."""
        return np.bincount(self.sample_place, self.sample_weight * ~np.isnan(samples), len(self))

    def mean(self, samples: Floats) -> Floats:
        """Over the samples that have a value; NaN if they are under half of the place."""
        weighted, covered = self.sample_weight * np.nan_to_num(samples), self.covered(samples)
        covered = np.where(covered > 0.499, covered, np.nan)
        return np.bincount(self.sample_place, weighted, len(self)) / covered

    def row_means(self, samples: Floats, flags: Flags | None = None) -> Floats:
        means = self.by_row(self.mean(samples))
        if flags:
            is_partial = self.by_row(self.covered(samples)) < 0.9
            flags.add("off_raster", (self.of_row >= 0) & np.isnan(means))
            flags.add("partly_off_raster", is_partial & ~np.isnan(means))
        return means

    def area_of_rows(self, areas: Areas, gis: Gis, log: Log) -> Integers:
        if areas is self.areas and self.joined_area is not None:
            return self.by_row(self.joined_area, -1)
        return self.by_row(areas.containing(self.centres, self.crs, gis, log), -1)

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

    geography: Geography
    step_m: float
    gis: Gis
    log: Log

    def of_areas(self, areas: Areas, used: Integers, of_row: Integers) -> BuildingPlaces:
        outlines, names = ([each[n] for n in used] for each in (areas.outlines, areas.names))
        places = self.of_polygons(outlines, names, areas.crs, of_row)
        return replace(places, areas=areas, joined_area=used)

    def of_polygons(
        self, outlines: Sequence[Any], names: Sequence[str], crs: str, of_row: Integers
    ) -> BuildingPlaces:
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
        centres = sums_by(owner, samples * weight[:, None], len(outlines))
        centres[np.bincount(owner, minlength=len(outlines)) == 0] = np.nan
        return BuildingPlaces(crs, centres, of_row, samples, owner, weight, outlines, names)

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
        weights, path = areas, self.geography.density
        if path and len(xy):
            with open_counts(path, self.gis, self.log, band=self.geography.density_band) as band:
                density = band.at(xy, crs)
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


def point_places(xy: Floats, crs: str, areas: Areas | None = None) -> BuildingPlaces:
    each = np.arange(len(xy))
    of_row = np.where(np.isnan(xy[:, 0]), -1, each)
    return BuildingPlaces(crs, xy, of_row, xy, each, np.ones(len(xy)), areas=areas)
