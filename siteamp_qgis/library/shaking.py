"""The public functions on estimated shaking."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any, NamedTuple

import geopandas

from siteamp_qgis.library.frames import (
    FilePath,
    files_among,
    mask_from_frame,
    points_to_frame,
    shapes_from_frame,
    with_columns,
)
from siteamp_qgis.library.rasterio_gis import RasterioGis, crs_text, points_from_frame
from siteamp_qgis.log import Log
from siteamp_qgis.staging import staged_files
from siteamp_qgis.table import Points
from siteamp_qgis.workflows.map_area import MapGrid
from siteamp_qgis.workflows.mapping import MapOptions
from siteamp_qgis.workflows.shaking import observed as observed_job
from siteamp_qgis.workflows.shaking.observed_model import ObservedOptions
from siteamp_qgis.workflows.shaking.sites import DEFAULT_SPACING_M, places_of
from siteamp_qgis.workflows.shaking.source_input import SourceOptions

__all__ = ["FaultTrace", "observed_shaking"]

_SOURCE = "The station table"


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
        places = places_of(shapes_from_frame(sites, "The site table"), spacing_m, gis, log)
    with staged_files(files_among(amplification, rupture)) as files:
        paths = files.stage_raster(output), files.stage_if(report)
        points = points_from_frame(stations, _SOURCE)
        result = observed_job.observed_shaking(
            points, options, source, where, places, *paths, gis, log
        )
    if places and result.sites:
        if places.has_lines:
            frame = places.sites.frame.iloc[places.rows].reset_index(drop=True)
            sites = points_to_frame(Points(frame, "", places.xy, places.sites.crs))
        sites = with_columns(sites, result.sites, log)
    return ObservedShaking(with_columns(stations, result.stations, log), sites)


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
    return replace(source, trace=shapes_from_frame(lines, "The fault trace"), **shape)
