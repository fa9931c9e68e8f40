"""The public functions on stations and amplification maps."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.formats.relation_file import read_relation
from siteamp_qgis.inputs.map_area import MapGrid
from siteamp_qgis.inputs.stations.factors import (
    FactorModel,
    FactorOptions,
    ObservedFactor,
    station_factors,
)
from siteamp_qgis.inputs.stations.peaks import PeakFields
from siteamp_qgis.jobs import import_stations as import_job
from siteamp_qgis.jobs import interpolate as interpolation_job
from siteamp_qgis.jobs import suggest_stations as suggestion_job
from siteamp_qgis.jobs.amplification_map import job as amplification_job
from siteamp_qgis.jobs.calibrate_relation import BEST_FORM, CalibrationOptions, calibrate
from siteamp_qgis.jobs.zones.classes import ZoneOptions
from siteamp_qgis.jobs.zones.job import make_zones
from siteamp_qgis.library.frames import (
    FilePath,
    files_among,
    mask_from_frame,
    name_list,
    points_to_frame,
    with_columns,
)
from siteamp_qgis.library.rasterio_gis import RasterioGis, crs_text, points_from_frame
from siteamp_qgis.outputs.interpolated_map import MapOptions, Method
from siteamp_qgis.science.site.relations import Relation
from siteamp_qgis.science.site.theory import Theory
from siteamp_qgis.science.spatial.deterministic import InverseDistance, MinimumCurvature
from siteamp_qgis.science.spatial.drift import Covariate
from siteamp_qgis.science.spatial.kriging_fit import Kriging

__all__ = [
    "Covariate",
    "InverseDistance",
    "Kriging",
    "MapGrid",
    "MinimumCurvature",
    "ObservedFactor",
    "Relation",
    "Theory",
    "amplification_map",
    "calibrate_relation",
    "import_stations",
    "interpolate",
    "station_amplification",
    "suggest_stations",
    "zones",
]

_SOURCE = translatable("The station table")


def import_stations(
    path: FilePath,
    *,
    crs: Any = None,
    f0_field: str | None = None,
    a0_field: str | None = None,
    name_field: str | None = None,
    east_field: str | None = None,
    north_field: str | None = None,
    peak_unit: str = "auto",
    layer: str | None = None,
    encoding: str | None = None,
) -> geopandas.GeoDataFrame:
    """Read a CSV, TSV, xlsx or vector file as station points.

    `crs` is that of the file's coordinates. `peak_unit` is "Hz", "s", or "auto" to go by the
    header. `layer` names a sheet or layer.
    """
    options = import_job.ImportOptions(
        crs_text(crs),
        f0_field,
        a0_field,
        name_field,
        east_field,
        north_field,
        peak_unit,
        layer,
        encoding,
    )
    return points_to_frame(import_job.import_stations(Path(path), options, RasterioGis(), Log()))


def station_amplification(
    stations: pd.DataFrame,
    *,
    relation: int | FilePath | FactorModel = 23,
    f0_field: str | None = None,
    a0_field: str | None = None,
    curve_fields: Sequence[str] = (),
    extrapolate: bool = False,
) -> pd.DataFrame:
    """The stations with their PGV amplification factor `fv`.

    `relation` is 22, 23 or 24, a file from `calibrate_relation`, a Relation, a Theory or an
    ObservedFactor.
    """
    log = Log()
    options = FactorOptions(
        _model(relation), _peak_fields(f0_field, a0_field, curve_fields), extrapolate
    )
    factors = station_factors(points_from_frame(stations, tr(_SOURCE)), options, log)
    return with_columns(stations, factors.columns(), log)


def calibrate_relation(
    stations: pd.DataFrame,
    observed_field: str,
    *,
    f0_field: str | None = None,
    a0_field: str | None = None,
    curve_fields: Sequence[str] = (),
    form: str = BEST_FORM,
    reference: str = UNKNOWN,
    output: FilePath | None = None,
    report: FilePath | None = None,
) -> Relation:
    """Fit a relation to observed factors. `form` is "22", "23", "24", "general" or "best" by AICc.

    `output` is a JSON file, which also holds R and AIC; `report` is an HTML file.
    """
    fields = _peak_fields(f0_field, a0_field, curve_fields)
    options = CalibrationOptions(observed_field, fields, str(form), reference)
    with staged_files() as files:
        paths = files.stage_if(output), files.stage_if(report)
        return calibrate(points_from_frame(stations, tr(_SOURCE)), options, *paths, Log()).relation


def interpolate(
    stations: geopandas.GeoDataFrame,
    fields: str | Sequence[str],
    output: FilePath,
    *,
    log10: bool = True,
    period_band_s: tuple[float, float] | None = None,
    unit: str = "",
    reference: str = UNKNOWN,
    method: Method | None = None,
    grid: MapGrid | None = None,
    mask: geopandas.GeoDataFrame | geopandas.GeoSeries | None = None,
    keep_far_off: bool = False,
    report: FilePath | None = None,
) -> geopandas.GeoDataFrame:
    """Write a GeoTIFF with a value and a sigma band for each field; return the flagged stations."""
    log, options = Log(), _map_options(method, grid, mask, keep_far_off)
    what = interpolation_job.FieldOptions(name_list(fields), log10, period_band_s, unit, reference)
    with staged_files(Path(covariate.path) for covariate in options.kriging.covariates) as files:
        paths = files.stage_raster(output), files.stage_if(report)
        points = points_from_frame(stations, tr(_SOURCE))
        columns = interpolation_job.interpolate(points, what, options, *paths, RasterioGis(), log)
    return with_columns(stations, columns, log)


def amplification_map(
    stations: geopandas.GeoDataFrame,
    output: FilePath,
    *,
    relation: int | FilePath | FactorModel = 23,
    f0_field: str | None = None,
    a0_field: str | None = None,
    curve_fields: Sequence[str] = (),
    extrapolate: bool = False,
    route: str = "auto",
    fill_no_factor: bool = False,
    trend: FilePath | None = None,
    method: Method | None = None,
    grid: MapGrid | None = None,
    mask: geopandas.GeoDataFrame | geopandas.GeoSeries | None = None,
    keep_far_off: bool = False,
    report: FilePath | None = None,
) -> geopandas.GeoDataFrame:
    """Write a GeoTIFF of Fv and the sigma of its log10; return the stations with `fv` and flags.

    `route` is what is kriged: the "factor", the "peak" (f0 and A0), or "auto": the peak, unless
    the factor predicts left-out stations clearly better. Clusters of stations with no peak in
    range leave the map empty around them, unless `fill_no_factor` is set. `trend` is an
    amplification raster that the map follows away from the stations.
    """
    log, options = Log(), _map_options(method, grid, mask, keep_far_off)
    factor = FactorOptions(
        _model(relation), _peak_fields(f0_field, a0_field, curve_fields), extrapolate
    )
    trend_path = os.fspath(trend) if trend else None
    rasters = files_among(trend, *(covariate.path for covariate in options.kriging.covariates))
    with staged_files(rasters) as files:
        paths = files.stage_raster(output), files.stage_if(report)
        points = points_from_frame(stations, tr(_SOURCE))
        columns = amplification_job.amplification_map(
            points, factor, options, route, fill_no_factor, trend_path, *paths, RasterioGis(), log
        )
    return with_columns(stations, columns, log)


def zones(
    raster: FilePath,
    *,
    classification: str = "round",
    class_count: int = 5,
    breaks: Sequence[float] = (),
    intensity_step: float = 0.2,
    min_area_m2: float = 0.0,
    band: int = 1,
    sigma_band: int | None = None,
    sigma_is_log10: bool = True,
) -> geopandas.GeoDataFrame:
    """Polygons of a raster's classes: "round", "quantile", "intensity", "jma" or the `breaks`.

    "intensity" is increments of a PGV factor. SiteAmp's maps of intensity get "jma" by default.
    The sigma arguments are for rasters from other programs.
    """
    options = ZoneOptions(
        classification,
        class_count,
        breaks,
        intensity_step,
        min_area_m2,
        band,
        sigma_band,
        sigma_is_log10,
    )
    result = make_zones(os.fspath(raster), options, RasterioGis(), Log())
    return geopandas.GeoDataFrame(result.frame, geometry=result.geometries, crs=result.crs)


def suggest_stations(
    stations: geopandas.GeoDataFrame,
    *,
    count: int = 10,
    field: str = "fv",
    log10: bool = True,
    kriging: Kriging | None = None,
    mask: geopandas.GeoDataFrame | geopandas.GeoSeries | None = None,
    weights: FilePath | None = None,
    keep_far_off: bool = False,
) -> geopandas.GeoDataFrame:
    """The next places to measure, best first. `weights` is a raster of counts such as people."""
    weights_path = os.fspath(weights) if weights else None
    options = suggestion_job.SuggestionOptions(
        field, count, log10, kriging or Kriging(), mask_from_frame(mask), weights_path, keep_far_off
    )
    points = points_from_frame(stations, tr(_SOURCE))
    return points_to_frame(suggestion_job.suggest_stations(points, options, RasterioGis(), Log()))


def _model(relation: int | FilePath | FactorModel) -> FactorModel:
    if isinstance(relation, (Relation, Theory, ObservedFactor)):
        return relation
    if isinstance(relation, (str, os.PathLike)) and not str(relation).isdigit():
        return read_relation(Path(relation))
    return Relation.published(int(str(relation)))


def _peak_fields(f0_field: str | None, a0_field: str | None, curves: Sequence[str]) -> PeakFields:
    return PeakFields(f0_field, a0_field, name_list(curves))


def _map_options(
    method: Method | None, grid: MapGrid | None, mask: Any, keep_far_off: bool
) -> MapOptions:
    if not isinstance(method, (Kriging, MinimumCurvature, InverseDistance, type(None))):
        raise SiteAmpError(
            tr("The method must be Kriging(), MinimumCurvature() or InverseDistance().")
        )
    grid = grid or MapGrid()
    grid = replace(grid, crs=crs_text(grid.crs), bounds_crs=crs_text(grid.bounds_crs))
    return MapOptions(method or Kriging(), grid, mask_from_frame(mask), keep_far_off)
