"""The next places to measure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree
from shapely.geometry import MultiPoint, box

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError, require_between
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import Bounds, Grid, diagonal
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.formats.raster_tags import read_settings
from siteamp_qgis.inputs.counts import open_counts
from siteamp_qgis.inputs.rasters import open_raster
from siteamp_qgis.inputs.stations.mapped_field import read_field
from siteamp_qgis.inputs.stations.survey import COINCIDENT_M, open_survey
from siteamp_qgis.science.spatial.covariance import Covariance
from siteamp_qgis.science.spatial.crs import metric_crs, to_lonlat, transform_bounds
from siteamp_qgis.science.spatial.kriging_fit import Kriging, fit_kriging
from siteamp_qgis.science.spatial.layout import among_others, default_reach_m
from siteamp_qgis.science.spatial.main_land import main_land
from siteamp_qgis.science.spatial.mask import Mask
from siteamp_qgis.science.spatial.sampling import totals_in_cells
from siteamp_qgis.science.spatial.survey_design import best_places

MAX_SUGGESTIONS = 500
_PLACES = 2500
_WIDEST_FOR_ISLANDS = 50
_MAX_SEARCH_CELLS = 1_000_000
# Our own: the share of a map's lowest variance that one more measurement is taken to have.
_OPEN_SHARE = 0.1


@dataclass(frozen=True)
class SuggestionOptions:
    field: str
    count: int
    log10: bool
    kriging: Kriging
    mask: Mask | None
    weights: str | None
    weights_band: int | None
    keep_far_off: bool
    uncertainty: str | None

    def __post_init__(self) -> None:
        require_between(tr("The number of new stations"), self.count, 1, MAX_SUGGESTIONS)


class _Errors(NamedTuple):
    """Of a map, at the places to choose from."""

    covariance: Floats
    nugget: float
    """The variance that no more stations would remove."""
    noise: float
    """That of a new station."""
    sigma_scale: float = 1.0


def suggest_stations(
    points: Points | None, options: SuggestionOptions, gis: Gis, log: Log
) -> Points:
    if options.uncertainty:
        if points is not None:
            log.warn(tr("The stations are not used, as the map's sigma already shows them."))
        grid, is_inside, errors = _of_map(options.uncertainty, options, gis, log)
    elif points is None:
        raise SiteAmpError(tr("Give the present stations, or a map with its sigma."))
    else:
        grid, is_inside, errors = _of_stations(points, options, gis, log)
    weights = _weights(options, grid, is_inside, gis, log)
    xy = grid.centres(grid.window)[is_inside]
    places, frame = _best(errors, xy, weights, options.count, log)
    lon, lat = to_lonlat(gis, places, grid.crs).T
    first = pd.DataFrame({"rank": np.arange(1, len(places) + 1), "lon": lon, "lat": lat})
    return Points(first.join(frame), tr("Suggested stations"), places, grid.crs)


def _of_map(
    path: str, options: SuggestionOptions, gis: Gis, log: Log
) -> tuple[Grid, Booleans, _Errors]:
    """New measurements are taken to bring the map's variance down to its lowest in the area."""
    with open_raster(path, (), gis, log, 1) as band:
        sigma, own = band.sigma, band.raster.grid
        range_m = options.kriging.range_m or read_settings(band.raster, "FIT", 1).get("range_m")
        if sigma is None or not (isinstance(range_m, (int, float)) and 0 < range_m < math.inf):
            raise SiteAmpError(
                tr(
                    "{file} has no sigma, or does not state its range. Give a raster from Combined "
                    "map; for another of SiteAmp's, also give the practical range.",
                    file=band.name,
                )
            )
        centre = np.reshape(own.bounds, (2, 2)).mean(axis=0)[None]
        crs = metric_crs(gis, own.crs, to_lonlat(gis, centre, own.crs))
        bounds, mask = transform_bounds(gis, own.bounds, own.crs, crs), options.mask
        if mask and bounds:
            bounds = mask.bounds(gis, crs, within=bounds)
            bounds = bounds and _without_far_islands(mask, bounds, crs, gis, log)
        if bounds is None:
            raise SiteAmpError(
                tr("The mask does not overlap {file}. Check their CRSs.", file=band.name)
            )

        def has_sigma(xy: Floats) -> Booleans:
            return (sigma.at(xy, crs) > 0) & (mask.contains(gis, xy, crs) if mask else True)

        grid, is_inside = _grid_filling(bounds, has_sigma, crs)
        xy = grid.centres(grid.window)[is_inside]
        variances = sigma.at(xy, crs) ** 2
    _comment_on_places(len(xy), grid.geotransform[1], range_m, options, log)
    floor = (1 - _OPEN_SHARE) * float(variances.min())
    spreads = np.sqrt(variances - floor)
    correlations = Covariance(options.kriging.model, 1.0, range_m, 0.0).between(xy, xy)
    noise = _OPEN_SHARE * float(variances.min())
    return grid, is_inside, _Errors(correlations * np.outer(spreads, spreads), floor, noise)


def _of_stations(
    points: Points, options: SuggestionOptions, gis: Gis, log: Log
) -> tuple[Grid, Booleans, _Errors]:
    points.require_rows()
    name = points.field(options.field)
    with open_survey(points, options.kriging, None, options.keep_far_off, gis, log) as survey:
        read = read_field(points, name, "", survey.flags, log)
        values = survey.on_scale(name, read.values, options.log10)
        sample = survey.select(name, values, COINCIDENT_M).sample
        survey.flags.report(log)
        surface = fit_kriging(options.kriging, sample, log)
        covariance = surface.covariance
        log.info(tr("Covariance of '{name}': {covariance}.", name=name, covariance=covariance))
        if not covariance.partial_sill:
            raise SiteAmpError(
                tr(
                    "'{name}' shows no spatial correlation, so no place is better to measure than "
                    "another. Give a range and partial sill from experience.",
                    name=name,
                )
            )
        grid, is_inside = _places(sample.xy, survey.crs, options.mask, gis, log)
        xy = grid.centres(grid.window)
        covariates = survey.covariates_at(xy)
    other_xy = survey.xy[read.is_other_ground & survey.is_placed]
    is_inside = _without(among_others(sample.xy, other_xy, xy), is_inside, log)
    is_inside &= ~np.isnan(surface.drift.matrix(covariates)).any(axis=1)
    _comment_on_places(int(is_inside.sum()), grid.geotransform[1], covariance.range_m, options, log)
    errors = surface.error_covariance(xy[is_inside], covariates[is_inside])
    # New stations are taken to be as good as the usual present one.
    noise = covariance.nugget + float(np.median(sample.error_sd)) ** 2
    return grid, is_inside, _Errors(errors, covariance.nugget, noise, surface.sigma_scale)


def _comment_on_places(
    count: int, spacing_m: float, range_m: float, options: SuggestionOptions, log: Log
) -> None:
    words = {"count": count, "spacing_m": spacing_m}
    if count < options.count:
        raise SiteAmpError(
            tr(
                "The area has only {count} places to choose from. Check the mask and covariates.",
                **words,
            )
        )
    log.info(tr("Choosing among {count:,} places {spacing_m:,.0f} m apart.", **words))
    if spacing_m > range_m / 3:
        log.warn(
            tr("The area is very large for the correlation range. Use a mask to plan it in parts.")
        )


def _best(
    errors: _Errors, xy: Floats, weights: Floats, count: int, log: Log
) -> tuple[Floats, pd.DataFrame]:
    """The chosen places, and what each gains."""
    now = np.diag(errors.covariance) + errors.nugget
    start = float(np.average(now, weights=weights))
    chosen = []
    for place, variance in best_places(errors.covariance, weights, errors.noise, log):
        chosen.append((place, variance + errors.nugget))
        log.progress(len(chosen) / count)
        if len(chosen) >= count:
            break
    places, variances = (np.array(column) for column in zip(*chosen))
    area_sigma = errors.sigma_scale * np.sqrt(np.maximum(variances, 0))
    log.info(
        tr(
            "The interpolation's sigma over the area falls from {before:.4g} to {after:.4g}.",
            before=errors.sigma_scale * math.sqrt(start),
            after=area_sigma[-1],
        )
    )
    sigma_now = errors.sigma_scale * np.sqrt(np.maximum(now[places], 0))
    gain_pct = 100 * (1 - variances / start)
    frame = pd.DataFrame({"sigma_now": sigma_now, "area_sigma": area_sigma, "gain_pct": gain_pct})
    return xy[places], frame


def _without(is_other_ground: Booleans, is_inside: Booleans, log: Log) -> Booleans:
    """The map leaves those places empty, and a station there would give no value."""
    is_blank = is_inside & is_other_ground
    if is_blank.any():
        log.info(
            tr(
                "Ground where the three nearest stations have no peak in range is left out, as in "
                "the map. It is {share:.1%} of the area.",
                share=is_blank.sum() / is_inside.sum(),
            )
        )
    return is_inside & ~is_blank


def _places(
    station_xy: Floats, crs: str, mask: Mask | None, gis: Gis, log: Log
) -> tuple[Grid, Booleans]:
    """The mask, or else the mapped part of the survey's own outline."""
    reach_m = default_reach_m(station_xy)
    area = mask or Mask([MultiPoint(station_xy).convex_hull.buffer(reach_m / 5)], crs)
    stations = cKDTree(station_xy)

    def is_inside(xy: Floats) -> Booleans:
        inside = area.contains(gis, xy, crs)
        return inside if mask else inside & (stations.query(xy)[0] <= reach_m)

    bounds = area.bounds(gis, crs)
    if bounds is not None:
        bounds = _without_far_islands(area, bounds, crs, gis, log)
        gap_m = np.max([bounds[:2] - station_xy.max(axis=0), station_xy.min(axis=0) - bounds[2:]])
        if gap_m <= diagonal(station_xy):
            return _grid_filling(bounds, is_inside, crs)
    raise SiteAmpError(
        tr("The mask lies far from the stations. Check that it is the right layer, and its CRS.")
    )


def _without_far_islands(mask: Mask, bounds: Bounds, crs: str, gis: Gis, log: Log) -> Bounds:
    """One grid of candidates cannot be fine on the main land and reach them too."""
    land = main_land(mask.parts(gis, bounds, crs), mask.crs, gis)
    main = land.bounds(gis, crs) if land else None
    if not main or box(*bounds).area < _WIDEST_FOR_ISLANDS * box(*main).area:
        return bounds
    log.warn(tr("Only the mask's main land is planned. Give each far island as a mask of its own."))
    return main


def _grid_filling(
    bounds: Bounds, is_inside: Callable[[Floats], Booleans], crs: str
) -> tuple[Grid, Booleans]:
    """A grid with about _PLACES cells inside an area of any shape."""
    box_m2 = (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])
    step_m = math.sqrt(box_m2 / _PLACES)
    for _ in range(6):
        grid = Grid.covering(bounds, step_m, step_m, crs)
        inside = is_inside(grid.centres(grid.window))
        if 0.8 * _PLACES <= inside.sum() <= 1.2 * _PLACES:
            break
        step_m *= math.sqrt(max(inside.sum() / _PLACES, 0.01))
        step_m = max(step_m, math.sqrt(box_m2 / _MAX_SEARCH_CELLS))
    return grid, inside


def _weights(
    options: SuggestionOptions, grid: Grid, is_inside: Booleans, gis: Gis, log: Log
) -> Floats:
    if not options.weights:
        return np.ones(is_inside.sum())
    with open_counts(options.weights, gis, log, band=options.weights_band) as band:
        weights = totals_in_cells(gis, band.raster, band.band, grid, log)[is_inside]
        if not weights.any():
            raise SiteAmpError(
                tr(
                    "{file} has nothing above 0 in the area. Check that it covers the survey, and "
                    "its CRS.",
                    file=band.name,
                )
            )
    return weights
