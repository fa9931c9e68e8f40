"""The public function on statistics by municipality."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import geopandas
import pandas as pd

from siteamp_qgis.base import defaults
from siteamp_qgis.base.errors import require_choice
from siteamp_qgis.base.language import LANGUAGES, in_language, tr
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.inputs.areas.themes import ClassOptions
from siteamp_qgis.inputs.counts import Counted
from siteamp_qgis.inputs.positions import located
from siteamp_qgis.inputs.table_files import is_spreadsheet
from siteamp_qgis.jobs import area_statistics as job
from siteamp_qgis.library.arguments import (
    FilePath,
    RasterSource,
    ShapesSource,
    TableSource,
    checked,
)
from siteamp_qgis.library.frames import as_frame
from siteamp_qgis.library.run import Run, running

__all__ = ["area_statistics"]


@checked
def area_statistics(
    raster: RasterSource,
    boundaries: ShapesSource,
    *,
    name_field: str | None = None,
    area: str | Sequence[str] = "",
    theme: str = "auto",
    breaks: Sequence[float] = (),
    class_count: int = defaults.SHEET_CLASS_COUNT,
    band: int = 1,
    unit: str = "",
    reference: str = UNKNOWN,
    zones: ShapesSource | None = None,
    population: RasterSource | TableSource | None = None,
    population_field: str | None = None,
    buildings: RasterSource | TableSource | None = None,
    buildings_field: str | None = None,
    table: FilePath | None = None,
    language: str | None = None,
    population_band: int | None = None,
    buildings_band: int | None = None,
    keep_class_count: bool = False,
) -> geopandas.GeoDataFrame:
    """Measure the area, people and buildings in each class of a raster, for each named area.

    Parameters
    ----------
    raster
        The map to class, such as one of amplification or intensity.
    boundaries
        Polygons of the areas, such as MLIT's N03.
    name_field
        The field that names the areas, if it is not recognised.
    area
        Only these prefectures, cities or municipalities, by name or code.
    theme
        "amplification", "period" or "intensity" for another program's raster; else "auto".
    breaks
        The limits between classes; round ones by default.
    class_count
        About how many classes to make, if there are no `breaks`. At its default, there are fewer
        if the raster's sigma does not support that many.
    band
        The band of `raster`, counted from 1.
    unit
        The raster's unit, if it does not say.
    reference
        The raster's reference bedrock, such as "vs400", if it does not say.
    zones
        The result of `zones` for this raster, to measure in place of its cells.
    population
        A raster of people per cell, such as a census from `import_mesh`; or points, polygons or
        a table with coordinates. A cell on the shore gives all its people to its land.
    population_field
        The field, or the name of the band, of people. By default it is found by its name; in a
        layer with none, each row is one.
    buildings
        The same as `population`, for buildings.
    buildings_field
        The same for buildings.
    table
        An .xlsx or .csv file to write, with a row for each area.
    language
        "en" or "ja", for the labels and the table.
    population_band
        The band of a `population` raster, counted from 1. By default it is found by its name.
    buildings_band
        The same for a `buildings` raster.
    keep_class_count
        Make about `class_count` classes even at its default, however narrow they are.

    Returns
    -------
    A GeoDataFrame with a row for each class of each area: `code`, `prefecture`, `name`, `class`
    (0 for no data), `label`, `lower`, `upper`, `share`, `area_km2`, and `population` and
    `buildings` if they are given.
    """
    require_choice(tr("The language"), language or LANGUAGES[0], LANGUAGES)
    with running() as run, in_language(language):
        source, shapes = run.raster(raster), run.shapes(boundaries, tr("The boundary layer"))
        counted = [
            Counted(of, _counts(run, given, tr(job.MEASURE_TITLES[of]), field), field, number)
            for of, given, field, number in (
                ("population", population, population_field, population_band),
                ("buildings", buildings, buildings_field, buildings_band),
            )
            if given is not None
        ]
        classes = ClassOptions(theme, breaks, class_count, band, unit, reference, keep_class_count)
        zone_shapes = run.shapes(zones, tr("The zone layer"))
        options = job.StatisticsOptions(name_field, area, classes, zone_shapes, counted)
        path = run.files.stage_if(table)
        statistics = job.area_statistics(source, shapes, options, run.gis, run.log)
        if path:
            job.write_statistics(statistics, path, run.log)
        return as_frame(job.statistics_layer(statistics, run.log)).to_crs(shapes.crs)


def _counts(run: Run, given: Any, title: str, field: str | None) -> Any:
    """A raster's path, or Shapes."""
    if not run.is_table(given):
        return run.raster(given)
    is_frame = isinstance(given, pd.DataFrame)
    if isinstance(given, geopandas.GeoDataFrame) or not (is_frame or is_spreadsheet(given)):
        return run.shapes(given, title)
    points = located(run.table(given, title, field), run.gis, run.log, optional=True)
    return run.shapes(as_frame(points), points.source)
