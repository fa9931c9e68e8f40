"""The public functions on estimated shaking."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any, NamedTuple

import geopandas

from siteamp_qgis.base.errors import require_choice
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.base.table import Points
from siteamp_qgis.inputs.map_area import MapGrid
from siteamp_qgis.inputs.old_rasters import RasterOrNumber
from siteamp_qgis.inputs.shaking.soft_ground import SoftGroundOptions
from siteamp_qgis.inputs.shaking.sources import SourceOptions
from siteamp_qgis.jobs import nonlinear_amplification as nonlinear_job
from siteamp_qgis.jobs import period_characteristics as periods_job
from siteamp_qgis.jobs.observed_shaking import job as observed_job
from siteamp_qgis.jobs.observed_shaking.model import ObservedOptions
from siteamp_qgis.jobs.observed_shaking.sites import DEFAULT_SPACING_M, places_of
from siteamp_qgis.jobs.scenario_shaking import job as scenario_job
from siteamp_qgis.jobs.scenario_shaking.model import SITE_MODELS, ScenarioOptions
from siteamp_qgis.library.frames import (
    FilePath,
    files_among,
    mask_from_frame,
    points_to_frame,
    shapes_from_frame,
    with_columns,
)
from siteamp_qgis.library.rasterio_gis import RasterioGis, crs_text, points_from_frame
from siteamp_qgis.outputs.interpolated_map import MapOptions

__all__ = [
    "FaultTrace",
    "nonlinear_amplification",
    "observed_shaking",
    "period_characteristics",
    "scenario_shaking",
]

_SOURCE = translatable("The station table")


class FaultTrace(NamedTuple):
    """`lines` lie straight above the fault's top edge.

    It dips to the side nearer the azimuth `dip_direction_deg`, else to the right of the line.
    """

    lines: geopandas.GeoDataFrame | geopandas.GeoSeries
    dip_deg: float = 90.0
    top_km: float = 2.0
    bottom_km: float = 18.0
    dip_direction_deg: float | None = None


class ObservedShaking(NamedTuple):
    stations: geopandas.GeoDataFrame
    sites: geopandas.GeoDataFrame | None


def observed_shaking(
    stations: geopandas.GeoDataFrame,
    value_field: str,
    output: FilePath,
    *,
    measure: str = "jma_intensity",
    unit: str = "auto",
    amplification: FilePath | None = None,
    amplification_field: str | None = None,
    epicentre: tuple[float, float] | None = None,
    depth_km: float | None = None,
    magnitude: float | None = None,
    rupture: FilePath | FaultTrace | None = None,
    reach_class: str = "5-",
    threshold: float | None = None,
    sites: geopandas.GeoDataFrame | None = None,
    spacing_m: float = DEFAULT_SPACING_M,
    drop_outliers: bool = False,
    grid: MapGrid | None = None,
    mask: geopandas.GeoDataFrame | geopandas.GeoSeries | None = None,
    keep_far_off: bool = False,
    report: FilePath | None = None,
) -> ObservedShaking:
    """Write a GeoTIFF of one earthquake's shaking; return `stations` and `sites` with results.

    `measure` is "jma_intensity", "pgv", "pga", "si" or "alarm_acceleration". `unit` is "gal", "g",
    "%g", "m/s2", "ln g", "cm/s", "m/s" or "ln cm/s". `epicentre` is (longitude, latitude), and
    `rupture` a ShakeMap file or a FaultTrace. Lines among `sites` become points.
    """
    gis, log = RasterioGis(), Log()
    options = ObservedOptions(
        value_field,
        measure,
        unit,
        _path(amplification),
        amplification_field,
        str(reach_class),
        threshold,
        drop_outliers,
    )
    source = _source(epicentre, depth_km, magnitude, rupture)
    where = MapOptions(grid=_grid(grid), mask=mask_from_frame(mask), keep_far_off=keep_far_off)
    places = None
    if sites is not None:
        places = places_of(shapes_from_frame(sites, tr("The table of sites")), spacing_m, gis, log)
    with staged_files(files_among(amplification, rupture)) as files:
        paths = files.stage_raster(output), files.stage_if(report)
        points = points_from_frame(stations, tr(_SOURCE))
        result = observed_job.observed_shaking(
            points, options, source, where, places, *paths, gis, log
        )
    if places and result.sites:
        if places.has_lines:
            frame = places.sites.frame.iloc[places.rows].reset_index(drop=True)
            sites = points_to_frame(Points(frame, "", places.xy, places.sites.crs))
        sites = with_columns(sites, result.sites, log)
    return ObservedShaking(with_columns(stations, result.stations, log), sites)


def scenario_shaking(
    output: FilePath,
    *,
    epicentre: tuple[float, float] | None = None,
    depth_km: float | None = None,
    magnitude: float | None = None,
    rupture: FilePath | FaultTrace | None = None,
    event_type: str = "crustal",
    model: str = "si_midorikawa",
    bedrock: FilePath | None = None,
    shakemap: FilePath | None = None,
    bedrock_reference: str = "unknown",
    bedrock_sigma_log10: float = 0.2,
    amplification: FilePath | None = None,
    reference: str = "unknown",
    bedrock_ratio: float | None = None,
    avs30: RasterOrNumber | None = None,
    d1400: RasterOrNumber | None = None,
    site_model: str = "linear",
    tg: RasterOrNumber | None = None,
    tg_unit: str = "auto",
    tb: RasterOrNumber | None = None,
    kf: RasterOrNumber | None = None,
    intensity_relation: str = "fujimoto_2005",
    grid: MapGrid | None = None,
    mask: geopandas.GeoDataFrame | geopandas.GeoSeries | None = None,
) -> None:
    """Write a GeoTIFF of intensity and PGV, at the surface and on bedrock, each with its sigma.

    The motion comes from a source, a `bedrock` raster of PGV in cm/s, or a `shakemap` grid.xml.
    `event_type` is "crustal", "interplate" or "intraslab"; `model` is "si_midorikawa" or
    "morikawa_fujiwara"; `site_model` is "linear", "sugiura_1" or "sugiura_2"; and
    `intensity_relation` is "fujimoto_2005" or "midorikawa_1999". The references are for rasters
    that do not state theirs. `bedrock_ratio` is PGV on Vs 600 m/s over PGV on seismic bedrock.
    The bounds of `grid` are in degrees unless it names their CRS.
    """
    log = Log()
    require_choice(tr("The site model"), site_model, SITE_MODELS)
    method = SITE_MODELS[site_model]
    if not method and (tg, tb, kf) != (None, None, None):
        log.warn(tr("Tg, Tb and Kf are not used, as the site model is linear."))
    options = ScenarioOptions(
        source=_source(epicentre, depth_km, magnitude, rupture),
        model=model,
        event_type=event_type,
        bedrock=_path(bedrock),
        shakemap=_path(shakemap),
        bedrock_reference=bedrock_reference,
        bedrock_sigma_log10=bedrock_sigma_log10,
        amplification=_path(amplification),
        reference=reference,
        bedrock_ratio=bedrock_ratio,
        avs30=avs30,
        d1400=d1400,
        nonlinear=SoftGroundOptions(method, tg, tb, kf, tg_unit) if method else None,
        intensity_relation=intensity_relation,
    )
    read = files_among(rupture, bedrock, shakemap, amplification, avs30, d1400, tg, tb, kf)
    with staged_files(read) as files:
        area = _grid(grid), mask_from_frame(mask)
        scenario_job.scenario_shaking(
            options, *area, files.stage_raster(output), RasterioGis(), log
        )


def nonlinear_amplification(
    bedrock: RasterOrNumber,
    output: FilePath,
    *,
    tg: RasterOrNumber,
    tb: RasterOrNumber,
    measure: str = "jma_intensity",
    method: int = 1,
    kf: RasterOrNumber | None = None,
    pba: RasterOrNumber | None = None,
    tg_unit: str = "auto",
) -> None:
    """Write a GeoTIFF of the surface motion and its factor, by Sugiura's method 1 or 2.

    `measure` is "jma_intensity", "alarm_acceleration" (gal) or "si" (cm/s), and `bedrock` is its
    value on engineering bedrock. Method 2 needs `kf`, and `pba` in gal. `tg_unit` is "s" or "Hz".
    """
    ground = SoftGroundOptions(method, tg, tb, kf, tg_unit)
    options = nonlinear_job.NonlinearOptions(bedrock, ground, measure, pba)
    with staged_files(files_among(bedrock, tg, tb, kf, pba)) as files:
        path = files.stage_raster(output)
        nonlinear_job.nonlinear_amplification(options, path, RasterioGis(), Log())


def period_characteristics(
    stations: geopandas.GeoDataFrame,
    *,
    intensity_field: str | None = None,
    pga_field: str | None = None,
    unit: str = "auto",
) -> geopandas.GeoDataFrame:
    """Return `stations` with A0, A0/PGA and the mean velocity response over 1-2 s.

    Fields that are not named are recognised by their headers. `unit` is that of PGA.
    """
    log, table = Log(), points_from_frame(stations, tr(_SOURCE))
    columns = periods_job.period_characteristics(table, intensity_field, pga_field, unit, log)
    return with_columns(stations, columns, log)


def _path(path: FilePath | None) -> str | None:
    return os.fspath(path) if path else None


def _grid(grid: MapGrid | None) -> MapGrid:
    grid = grid or MapGrid()
    return replace(grid, crs=crs_text(grid.crs), bounds_crs=crs_text(grid.bounds_crs))


def _source(
    epicentre: Any, depth_km: float | None, magnitude: float | None, rupture: Any
) -> SourceOptions:
    source = SourceOptions(epicentre, depth_km=depth_km, magnitude=magnitude)
    if not isinstance(rupture, FaultTrace):
        return replace(source, rupture=_path(rupture))
    shape = rupture._asdict()
    lines = shape.pop("lines")
    if isinstance(lines, geopandas.GeoSeries):
        lines = geopandas.GeoDataFrame(geometry=lines)
    return replace(source, trace=shapes_from_frame(lines, tr("The fault trace")), **shape)
