"""The public functions that make maps from stations, and zones from maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import geopandas
import pandas as pd

from siteamp_qgis.base import defaults
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.inputs.map_grid import MapGrid
from siteamp_qgis.inputs.stations.factors import FactorModel
from siteamp_qgis.jobs import interpolate as interpolation_job
from siteamp_qgis.jobs import suggest_stations as suggestion_job
from siteamp_qgis.jobs.amplification_map import job as map_job
from siteamp_qgis.jobs.zones.classes import ZoneOptions
from siteamp_qgis.jobs.zones.job import make_zones
from siteamp_qgis.library.arguments import (
    FilePath,
    RasterSource,
    ShapesSource,
    TableSource,
    as_list,
    checked,
    checked_fields,
    options_from,
)
from siteamp_qgis.library.frames import as_frame
from siteamp_qgis.library.rasterio_gis import crs_text
from siteamp_qgis.library.run import Run, running
from siteamp_qgis.library.stations import STATION_TABLE, factor_options
from siteamp_qgis.outputs.interpolated_map import MapOptions, Method
from siteamp_qgis.science.spatial.deterministic import InverseDistance, MinimumCurvature
from siteamp_qgis.science.spatial.drift import Covariate
from siteamp_qgis.science.spatial.kriging_fit import Kriging

__all__ = [
    "Covariate",
    "InverseDistance",
    "Kriging",
    "MapGrid",
    "MinimumCurvature",
    "amplification_map",
    "interpolate",
    "suggest_stations",
    "zones",
]


@checked
def interpolate(
    stations: TableSource,
    fields: str | Sequence[str],
    output: FilePath,
    *,
    log10: bool = True,
    period_band_s: tuple[float, float] | None = None,
    unit: str = "",
    reference: str = UNKNOWN,
    method: Method | None = None,
    grid: MapGrid | None = None,
    mask: ShapesSource | None = None,
    keep_far_off: bool = False,
    report: FilePath | None = None,
    fill_no_factor: bool = False,
) -> pd.DataFrame:
    """Write a GeoTIFF with a value band and a sigma band for each field.

    Parameters
    ----------
    stations
        Points, or a table with latitudes and longitudes: a file, DataFrame or GeoDataFrame.
    fields
        One or more fields to interpolate.
    output
        The GeoTIFF to write. `Raster(output)` reads and plots it.
    log10
        Interpolate log10 of the values, as suits factors and frequencies.
    period_band_s
        The periods over which fields named as frequencies are averaged; 2 to 5 s by default.
    unit
        That of the values, for the legend.
    reference
        The bedrock of factors that do not state theirs, such as "vs400" or "seismic_bedrock".
    method
        Kriging() by default, or MinimumCurvature() or InverseDistance().
    grid
        A MapGrid of the cell size, CRS and extent; chosen from the stations by default.
    mask
        Polygons to map. Every cell that they touch is kept, and the rest are empty.
    keep_far_off
        Keep stations that lie far from all the others.
    report
        An HTML report to write, with the variogram and the validation.
    fill_no_factor
        Also map the ground where the three nearest stations have no peak in range.

    Returns
    -------
    The `stations` with `used`, `map_flag`, `loo_value` and `loo_z`.
    """
    what = options_from(interpolation_job.FieldOptions, locals(), fields=as_list(fields))
    with running() as run:
        points = run.table(stations, tr(STATION_TABLE), *what.fields)
        where = _map_options(run, locals())
        paths = run.files.stage_raster(output), run.files.stage_if(report)
        columns = interpolation_job.interpolate(points, what, where, *paths, run.gis, run.log)
        return run.rows(stations, points, columns)


@checked
def amplification_map(
    stations: TableSource,
    output: FilePath,
    *,
    relation: int | FilePath | FactorModel = defaults.RELATION,
    f0_field: str | None = None,
    a0_field: str | None = None,
    curve_fields: str | Sequence[str] = (),
    extrapolate: bool = False,
    route: str = "auto",
    fill_no_factor: bool = False,
    trend: RasterSource | None = None,
    method: Method | None = None,
    grid: MapGrid | None = None,
    mask: ShapesSource | None = None,
    keep_far_off: bool = False,
    report: FilePath | None = None,
) -> pd.DataFrame:
    """Write a GeoTIFF of the PGV amplification Fv and the sigma of its log10.

    Parameters
    ----------
    stations
        Points, or a table with latitudes and longitudes: a file, DataFrame or GeoDataFrame.
    output
        The GeoTIFF to write. `Raster(output)` reads and plots it.
    relation
        22, 23 or 24, a file from `calibrate_relation`, a Relation, a Theory or an ObservedFactor.
    f0_field, a0_field
        The peak's frequency in Hz (or period, if so named) and amplitude; recognised by default.
    curve_fields
        In their place, a curve: one field for each frequency, named like "0.25Hz" or "T4s".
    extrapolate
        Give a factor outside the relation's range too. The station is still flagged.
    route
        What is kriged: the "factor", the "peak" (f0 and A0), or "auto": a blend of both and of
        inverse distance, weighted by how they predict left-out stations.
    fill_no_factor
        Also map the ground where the three nearest stations have no peak in range.
    trend
        An amplification raster that the map follows away from the stations.
    method
        Kriging() by default, or MinimumCurvature() or InverseDistance().
    grid
        A MapGrid of the cell size, CRS and extent; chosen from the stations by default.
    mask
        Polygons to map. Every cell that they touch is kept, and the rest are empty.
    keep_far_off
        Keep stations that lie far from all the others.
    report
        An HTML report to write, with the variogram and the validation.

    Returns
    -------
    The `stations` with the fields that `station_amplification` and `interpolate` add.
    """
    with running() as run:
        factors, where = factor_options(run, locals()), _map_options(run, locals())
        options = map_job.AmplificationOptions(factors, where, route, run.raster(trend))
        points = run.table(stations, tr(STATION_TABLE), f0_field, a0_field)
        paths = run.files.stage_raster(output), run.files.stage_if(report)
        columns = map_job.amplification_map(points, options, *paths, run.gis, run.log)
        return run.rows(stations, points, columns)


@checked
def zones(
    raster: RasterSource,
    *,
    classification: str = "round",
    class_count: int = defaults.ZONE_CLASS_COUNT,
    breaks: Sequence[float] = (),
    intensity_step: float = defaults.INTENSITY_STEP,
    min_area_m2: float = defaults.MIN_AREA_M2,
    band: int = 1,
    sigma_band: int | None = None,
    sigma_is_log10: bool = True,
    keep_class_count: bool = False,
) -> geopandas.GeoDataFrame:
    """Divide a raster into classes, and give each connected zone as a polygon.

    Parameters
    ----------
    raster
        Any raster with a CRS.
    classification
        "round", "quantile", "breaks", "intensity" (increments of a PGV factor) or "jma".
        SiteAmp's maps of intensity get "jma" by default.
    class_count
        The number of quantiles, or about that of round classes. At its default, round classes are
        those of the printed map: no narrower than the raster's sigma supports.
    breaks
        The limits between classes, in rising order.
    intensity_step
        The width of an intensity increment's class.
    min_area_m2
        A smaller zone joins its largest neighbour.
    band
        The band to class, counted from 1.
    sigma_band, sigma_is_log10
        For another program's raster: the band of its sigma, and whether that is of log10.
    keep_class_count
        Make about `class_count` round classes even at its default, however narrow they are.

    Returns
    -------
    A row for each `zone`, with its `class`, `label`, `lower`, `upper`, `mean`, `area_m2`,
    `p_correct` and `zone_flag`.
    """
    options = options_from(ZoneOptions, locals())
    with running() as run:
        result = make_zones(run.raster(raster), options, run.gis, run.log)
    return geopandas.GeoDataFrame(result.frame, geometry=result.geometries, crs=result.crs)


@checked
def suggest_stations(
    stations: TableSource | None = None,
    *,
    count: int = defaults.SUGGESTION_COUNT,
    field: str = defaults.SUGGESTION_FIELD,
    log10: bool = True,
    kriging: Kriging | None = None,
    mask: ShapesSource | None = None,
    weights: RasterSource | None = None,
    keep_far_off: bool = False,
    weights_band: int | None = None,
    uncertainty: RasterSource | None = None,
) -> geopandas.GeoDataFrame:
    """Find the next places to measure: those that most lower the kriging variance.

    Parameters
    ----------
    stations
        Points, or a table with latitudes and longitudes: a file, DataFrame or GeoDataFrame.
    count
        The number of new stations.
    field
        The field that is mapped.
    log10
        Whether it is interpolated as log10.
    kriging
        The covariance and covariates; fitted by default.
    mask
        Polygons of the area to cover; the survey's outline by default.
    weights
        A raster of counts in each cell, such as people.
    keep_far_off
        Keep stations that lie far from all the others.
    weights_band
        The band of the counts, if it is not found by its name.
    uncertainty
        In place of `stations`, a raster from `combined_map`, whose sigma is to be lowered.

    Returns
    -------
    Points, best first, with `rank`, `lon`, `lat`, `sigma_now`, `area_sigma` and `gain_pct`.
    """
    with running() as run:
        opened = {"mask": run.mask(mask), "weights": run.raster(weights)}
        opened["uncertainty"] = run.raster(uncertainty)
        options = options_from(
            suggestion_job.SuggestionOptions, locals(), kriging=_method(run, kriging), **opened
        )
        points = run.table(stations, tr(STATION_TABLE), field)
        return as_frame(suggestion_job.suggest_stations(points, options, run.gis, run.log))


def _method(run: Run, method: Method | None) -> Any:
    checked_fields(method := method or Kriging())
    if not isinstance(method, Kriging):
        return method
    covariates = [replace(each, path=run.raster(each.path)) for each in method.covariates]
    return replace(method, covariates=covariates)


def _map_options(run: Run, arguments: dict[str, Any]) -> MapOptions:
    grid = arguments["grid"] or MapGrid()
    grid = replace(grid, crs=crs_text(grid.crs), bounds_crs=crs_text(grid.bounds_crs))
    checked_fields(grid)
    method, mask = _method(run, arguments["method"]), run.mask(arguments["mask"])
    return options_from(MapOptions, arguments, method=method, grid=grid, mask=mask, cover=())
