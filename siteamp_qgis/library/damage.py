"""The public functions on building damage."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import geopandas
import numpy as np
import pandas as pd

from siteamp_qgis.base import defaults
from siteamp_qgis.base.language import tr
from siteamp_qgis.inputs.damage.grades import typed_list
from siteamp_qgis.inputs.damage.inventory import InventoryFields
from siteamp_qgis.inputs.damage.places import BuildingRows, Geography
from siteamp_qgis.inputs.damage.survey_counts import GradeFields
from siteamp_qgis.inputs.table_files import is_spreadsheet
from siteamp_qgis.jobs import expected_damage as expected
from siteamp_qgis.jobs.damage_overlay import job as overlay
from siteamp_qgis.jobs.damage_overlay.amplification_zones import AmplificationZones
from siteamp_qgis.library.arguments import (
    FilePath,
    RasterSource,
    ShapesSource,
    TableSource,
    as_list,
    checked,
    options_from,
)
from siteamp_qgis.library.frames import as_frame, with_columns
from siteamp_qgis.library.rasterio_gis import points_from_frame
from siteamp_qgis.library.run import Run, running

__all__ = ["damage_overlay", "expected_damage"]


class DamageOverlay(NamedTuple):
    survey: geopandas.GeoDataFrame
    ratios: pd.DataFrame
    areas: geopandas.GeoDataFrame


class ExpectedDamage(NamedTuple):
    inventory: geopandas.GeoDataFrame
    areas: geopandas.GeoDataFrame


@checked
def damage_overlay(
    survey: TableSource,
    shaking: RasterSource | Sequence[RasterSource],
    *,
    measures: str | Sequence[str] = (),
    grade_field: str | None = None,
    count_fields: str | Sequence[str] = (),
    class_field: str | None = None,
    grades: str | Sequence[object] = (),
    blank_is_undamaged: bool = False,
    areas: ShapesSource | None = None,
    join_field: str | None = None,
    area_fields: str | Sequence[str] = (),
    density: RasterSource | None = None,
    total_field: str | None = None,
    area_total_field: str | None = None,
    all_buildings: TableSource | None = None,
    amplification: RasterSource | None = None,
    amplification_breaks: Sequence[float] = (),
    zones: ShapesSource | None = None,
    zone_field: str | None = None,
    shaking_breaks: Sequence[float] = (),
    map_grade: str | None = None,
    cell_size_m: float | None = None,
    block_size_m: float | None = None,
    resamples: int = defaults.RESAMPLES,
    curves: FilePath | None = None,
    report: FilePath | None = None,
    density_band: int | None = None,
) -> DamageOverlay:
    """Lay a damage survey over rasters of shaking.

    Parameters
    ----------
    survey
        Buildings with a grade, or counts for each district or mesh cell. Columns of coordinates
        are read as `import_stations` reads them.
    shaking
        One raster of shaking at the surface, or several.
    measures
        What each raster of another program holds, in order, such as "pgv cm/s" or "jma".
    grade_field
        The field of damage grades; recognised by default.
    count_fields
        One field for each grade, named after it; or, with a grade field, the one with its count.
    class_field
        The field of building classes; recognised by default.
    grades
        An order of one's own, no damage first. "a=b" makes two grades one.
    blank_is_undamaged
        Whether a blank grade or count means no damage, rather than not known.
    areas
        Districts, to join the rows to and to sum the results by.
    join_field
        The survey's field of district codes or names or, with no `areas`, of mesh codes.
    area_fields
        The districts' fields of codes or names, the widest unit first; recognised by default.
    density
        A raster of buildings or people, which says where in a district its buildings are.
    total_field
        The survey's field of all the buildings of a row, the undamaged included.
    area_total_field
        The districts' field of all their buildings.
    all_buildings
        Every building of the surveyed area. Those that are not in the survey are undamaged.
    amplification
        A raster of factors, by whose classes the ratios are also given.
    amplification_breaks
        The limits between those classes; round numbers by default.
    zones
        Polygons, by which the ratios are also given.
    zone_field
        The zones' field of classes; their label or name by default.
    shaking_breaks
        The limits between the first raster's classes; round numbers or JMA's by default.
    map_grade
        The grade that is mapped, with those worse; 半壊 or D3 by default.
    cell_size_m
        The side of the squares that results are summed in where there are no districts.
    block_size_m
        The side of the blocks of ground that are resampled for the intervals.
    resamples
        How often they are resampled, from 100 to 5000.
    curves
        The JSON file of fragility curves to write, for `expected_damage`.
    report
        The HTML file to write.
    density_band
        The band of `density`; that of buildings, else of people, by default.

    Returns
    -------
    A named tuple: the `survey` with its shaking, classes and flags, the table of damage `ratios`,
    and the `areas` with their excess damage.
    """
    given, counted = dict(locals()), as_list(count_fields)
    with running() as run:
        survey, table = _buildings(run, survey, tr("The survey"), join_field, *counted)
        stock = (
            None if all_buildings is None else _buildings(run, all_buildings, tr("All buildings"))
        )
        raster, polygons = run.raster(amplification), run.shapes(zones, tr("The zones"))
        options = options_from(
            overlay.OverlayOptions,
            given,
            shaking=[run.raster(each) for each in as_list(shaking)],
            measures=typed_list(measures),
            fields=options_from(
                GradeFields, given, count_fields=counted, grades=typed_list(grades)
            ),
            geography=_geography(run, given),
            zones=AmplificationZones(raster, amplification_breaks, polygons, zone_field),
            all_buildings=stock and stock[1],
            curves=run.files.stage_if(curves),
            report=run.files.stage_if(report),
        )
        result = overlay.damage_overlay(table, options, run.gis, run.log)
    rows = _rows(run, survey, table, result)
    return DamageOverlay(rows, result.ratios, as_frame(result.found.excess))


@checked
def expected_damage(
    inventory: TableSource,
    shaking: RasterSource,
    *,
    curves: FilePath | None = None,
    measure: str | None = None,
    class_field: str | None = None,
    year_field: str | None = None,
    count_fields: str | Sequence[str] = (),
    areas: ShapesSource | None = None,
    join_field: str | None = None,
    area_fields: str | Sequence[str] = (),
    density: RasterSource | None = None,
    cell_size_m: float | None = None,
    include_newer: bool = False,
    use_sigma: bool = False,
    density_band: int | None = None,
) -> ExpectedDamage:
    """The expected numbers of buildings in each damage grade.

    Parameters
    ----------
    inventory
        Single buildings, or counts for each district or mesh cell. Columns of coordinates are
        read as `import_stations` reads them.
    shaking
        A raster of shaking at the surface, in the measure of the curves.
    curves
        A file from `damage_overlay`; Murao & Yamazaki's curves for wooden buildings by default.
    measure
        What a raster of another program holds, such as "pgv cm/s".
    class_field
        The field of building classes or structures; recognised by default.
    year_field
        The field of the year built, for Murao & Yamazaki's curves; recognised by default.
    count_fields
        One field with the number of buildings, or one for each class, named after it.
    areas
        Districts, to join the rows to and to sum the results by.
    join_field
        The inventory's field of district codes or names or, with no `areas`, of mesh codes.
    area_fields
        The districts' fields of codes or names, the widest unit first; recognised by default.
    density
        A raster of buildings or people, which says where in a district its buildings are.
    cell_size_m
        The side of the squares that results are summed in where there are no districts.
    include_newer
        Whether wooden buildings after 1994 take Murao & Yamazaki's curves of 1982-1994.
    use_sigma
        Whether to average over the uncertainty of the shaking. Curves that were fitted to such a
        map already include its error.
    density_band
        The band of `density`; that of buildings, else of people, by default.

    Returns
    -------
    A named tuple: the `inventory` and the `areas`, each with `buildings`, how many were `assessed`,
    the expected `n_<grade>`, and `p_<grade>`, the share with that grade or worse.
    """
    given, counted = dict(locals()), as_list(count_fields)
    with running() as run:
        inventory, table = _buildings(run, inventory, tr("The inventory"), join_field, *counted)
        options = options_from(
            expected.ExpectedOptions,
            given,
            shaking=run.raster(shaking),
            curves=run.path(curves),
            fields=options_from(InventoryFields, given, count_fields=counted),
            geography=_geography(run, given),
        )
        result = expected.expected_damage(table, options, run.gis, run.log)
    return ExpectedDamage(_rows(run, inventory, table, result), as_frame(result.areas))


def _buildings(
    run: Run, given: TableSource, title: str, *named: str | None
) -> tuple[TableSource, BuildingRows]:
    """With what was given, or the frame of a file of polygons."""
    rows = BuildingRows.of(run.table(given, title, *named))
    others = np.flatnonzero(np.isnan(rows.xy[:, 0]))
    if isinstance(given, geopandas.GeoDataFrame) and len(others):
        # Without its CRS, as geopandas warns of degrees, which do for shapes this small.
        shapes = geopandas.GeoSeries(np.asarray(given.geometry.values[others]))
        rows.xy[others] = points_from_frame(shapes.centroid.to_frame("geometry"), title).xy
        rows.outlines = given.geometry.tolist if (shapes.area > 0).any() else None
    elif not isinstance(given, pd.DataFrame) and len(others) == len(rows):
        polygons = None if is_spreadsheet(given) else run.shapes(given, title)
        if polygons and any(polygons.geometries):
            return _buildings(run, as_frame(polygons), rows.source)
    return given, rows


def _rows(
    run: Run, given: TableSource, table: BuildingRows, result: overlay.Overlay | expected.Expected
) -> geopandas.GeoDataFrame:
    if not isinstance(given, pd.DataFrame):
        return with_columns(as_frame(result.rows), result.columns, run.log)
    frame = given if result.rows is table else as_frame(result.rows).set_axis(given.index)
    return with_columns(frame, result.columns, run.log)


def _geography(run: Run, given: dict[str, Any]) -> Geography:
    areas, density = run.shapes(given["areas"], tr("The areas")), run.raster(given["density"])
    fields = as_list(given["area_fields"])
    return options_from(Geography, given, areas=areas, area_fields=fields, density=density)
