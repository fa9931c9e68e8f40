"""The public functions on building damage."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import geopandas
import numpy as np
import pandas as pd

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.base.table import Columns, Shapes
from siteamp_qgis.inputs.damage.inventory import InventoryFields
from siteamp_qgis.inputs.damage.locate import Geography
from siteamp_qgis.inputs.damage.places import Layer
from siteamp_qgis.inputs.damage.survey_counts import SurveyFields
from siteamp_qgis.inputs.damage.table_layer import read_layer
from siteamp_qgis.jobs import expected_damage as expected
from siteamp_qgis.jobs.damage_overlay import job as overlay
from siteamp_qgis.jobs.damage_overlay.amplification_zones import ZoneOptions
from siteamp_qgis.library.frames import FilePath, files_among, shapes_from_frame, with_columns
from siteamp_qgis.library.rasterio_gis import RasterioGis, points_from_frame
from siteamp_qgis.science.damage.grades import split_order

__all__ = ["damage_overlay", "expected_damage"]


class DamageOverlay(NamedTuple):
    survey: geopandas.GeoDataFrame
    ratios: pd.DataFrame
    areas: geopandas.GeoDataFrame


class ExpectedDamage(NamedTuple):
    inventory: geopandas.GeoDataFrame
    areas: geopandas.GeoDataFrame


def damage_overlay(
    survey: pd.DataFrame | FilePath,
    shaking: FilePath | Sequence[FilePath],
    *,
    measures: str | Sequence[str] = (),
    grade_field: str | None = None,
    count_fields: str | Sequence[str] = (),
    class_field: str | None = None,
    grades: str | Sequence[object] = (),
    blank_is_undamaged: bool = False,
    areas: geopandas.GeoDataFrame | None = None,
    join_field: str | None = None,
    area_fields: str | Sequence[str] = (),
    density: FilePath | None = None,
    total_field: str | None = None,
    area_total_field: str | None = None,
    all_buildings: pd.DataFrame | FilePath | None = None,
    amplification: FilePath | None = None,
    amplification_breaks: Sequence[float] = (),
    zones: geopandas.GeoDataFrame | None = None,
    zone_field: str | None = None,
    shaking_breaks: Sequence[float] = (),
    map_grade: str | None = None,
    cell_size_m: float | None = None,
    block_size_m: float | None = None,
    resamples: int = 400,
    curves: FilePath | None = None,
    report: FilePath | None = None,
) -> DamageOverlay:
    """Lay a damage survey over rasters of shaking.

    Returns the `survey` with its shaking and flags, the damage `ratios`, and the `areas` with
    their excess damage. `curves` is the JSON file to write for `expected_damage`, and `report`
    an HTML file. `measures` says what other programs' rasters hold, such as "pgv cm/s" or "jma".
    `grades` is an order of the user's own, no damage first.
    """
    gis, log = RasterioGis(), Log()
    rasters = files_among(shaking) or [os.fspath(path) for path in _as_list(shaking)]
    order = split_order(grades) if isinstance(grades, str) else [str(grade) for grade in grades]
    counts, zone_shapes = _as_list(count_fields), _shapes(zones, tr("The zones"))
    options = overlay.OverlayOptions(
        rasters,
        split_order(measures) if isinstance(measures, str) else measures,
        SurveyFields(grade_field, counts, class_field, order, total_field, blank_is_undamaged),
        _geography(areas, join_field, area_fields, density, cell_size_m),
        ZoneOptions(_path(amplification), list(amplification_breaks), zone_shapes, zone_field),
        area_total_field,
        None if all_buildings is None else _layer(all_buildings, tr("All buildings"), None, log),
        list(shaking_breaks),
        None if map_grade is None else str(map_grade),
        block_size_m,
        resamples,
    )
    inputs = files_among(survey, all_buildings, density, amplification, *rasters)
    with staged_files(inputs) as files:
        paths = files.stage_if(curves), files.stage_if(report)
        layer = _layer(survey, tr("The survey"), join_field, log)
        result = overlay.damage_overlay(layer, options, *paths, gis, log)
    rows = _rows(survey, result.placed or layer, result.placed is None, result.columns, log)
    return DamageOverlay(rows, result.ratios, _frame(result.excess))


def expected_damage(
    inventory: pd.DataFrame | FilePath,
    shaking: FilePath,
    *,
    curves: FilePath | None = None,
    measure: str | None = None,
    class_field: str | None = None,
    year_field: str | None = None,
    count_fields: str | Sequence[str] = (),
    areas: geopandas.GeoDataFrame | None = None,
    join_field: str | None = None,
    area_fields: str | Sequence[str] = (),
    density: FilePath | None = None,
    cell_size_m: float | None = None,
    include_newer: bool = False,
    use_sigma: bool = False,
) -> ExpectedDamage:
    """Expected numbers of buildings in each grade, for each row of the `inventory` and by `areas`.

    `curves` is a file from `damage_overlay`; without it, Murao & Yamazaki's for wooden buildings.
    `measure` says what another program's raster holds, such as "pgv cm/s".
    """
    log = Log()
    options = expected.ExpectedOptions(
        os.fspath(shaking),
        Path(curves) if curves else None,
        measure,
        InventoryFields(class_field, year_field, _as_list(count_fields), include_newer),
        _geography(areas, join_field, area_fields, density, cell_size_m),
        use_sigma,
    )
    layer = _layer(inventory, tr("The inventory"), join_field, log)
    result = expected.expected_damage(layer, options, RasterioGis(), log)
    rows = _rows(inventory, result.placed or layer, result.placed is None, result.columns, log)
    return ExpectedDamage(rows, _frame(result.areas))


def _layer(rows: pd.DataFrame | FilePath, source: str, join_field: str | None, log: Log) -> Layer:
    if isinstance(rows, (str, os.PathLike)):
        return read_layer(Path(rows), join_field, RasterioGis(), log)
    points, outlines = points_from_frame(rows, source), []
    others = np.flatnonzero(np.isnan(points.xy[:, 0]))
    if isinstance(rows, geopandas.GeoDataFrame) and len(others):
        # Without its CRS, as geopandas warns of degrees, which do for shapes this small.
        shapes = geopandas.GeoSeries(np.asarray(rows.geometry.values[others]))
        points.xy[others] = points_from_frame(shapes.centroid.to_frame("geometry"), source).xy
        outlines = list(rows.geometry) if (shapes.area > 0).any() else []
    return Layer(points.frame, source, points.xy, points.crs, outlines.copy if outlines else None)


def _rows(
    given: object, rows: Layer | Shapes, is_as_given: bool, columns: Columns, log: Log
) -> geopandas.GeoDataFrame:
    frame = given if is_as_given and isinstance(given, pd.DataFrame) else _frame(rows)
    if isinstance(given, pd.DataFrame):
        frame.index = given.index
    return with_columns(frame, columns, log)


def _frame(rows: Layer | Shapes) -> geopandas.GeoDataFrame:
    if isinstance(rows, Shapes):
        return geopandas.GeoDataFrame(rows.frame, geometry=rows.geometries, crs=rows.crs)
    points = geopandas.points_from_xy(*rows.xy.T)
    points[np.isnan(rows.xy[:, 0])] = None
    return geopandas.GeoDataFrame(rows.frame, geometry=points, crs=rows.crs)


def _geography(
    areas: geopandas.GeoDataFrame | None,
    join_field: str | None,
    area_fields: str | Sequence[str],
    density: FilePath | None,
    cell_size_m: float | None,
) -> Geography:
    shapes = _shapes(areas, tr("The areas"))
    return Geography(shapes, join_field, _as_list(area_fields), _path(density), cell_size_m)


def _shapes(frame: geopandas.GeoDataFrame | None, source: str) -> Shapes | None:
    return None if frame is None else shapes_from_frame(frame, source)


def _path(path: FilePath | None) -> str | None:
    return os.fspath(path) if path else None


def _as_list(names: Any) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]
