"""The public function on statistics by municipality."""

from __future__ import annotations

import os
from collections.abc import Sequence

import geopandas

from siteamp_qgis.base.errors import require_choice
from siteamp_qgis.base.language import LANGUAGES, in_language, tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.jobs import area_statistics as job
from siteamp_qgis.library.frames import FilePath, files_among, shapes_from_frame
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.sheets.piece_counts import Counted
from siteamp_qgis.outputs.sheets.theme import ClassOptions

__all__ = ["area_statistics"]


def area_statistics(
    raster: FilePath,
    boundaries: geopandas.GeoDataFrame,
    *,
    name_field: str | None = None,
    area: str | Sequence[str] = "",
    theme: str = "auto",
    breaks: Sequence[float] = (),
    class_count: int = 6,
    band: int = 1,
    unit: str = "",
    reference: str = UNKNOWN,
    zones: geopandas.GeoDataFrame | None = None,
    population: FilePath | geopandas.GeoDataFrame | None = None,
    population_field: str | None = None,
    buildings: FilePath | geopandas.GeoDataFrame | None = None,
    buildings_field: str | None = None,
    table: FilePath | None = None,
    language: str | None = None,
) -> geopandas.GeoDataFrame:
    """Area, people and buildings in each class of each named area. Class 0 is no data.

    `population` and `buildings` are rasters of counts per cell, or features that each count as 1
    or as their field. `table` is an .xlsx or .csv file to write, in `language` ("en" or "ja").
    """
    gis, log = RasterioGis(), Log()
    require_choice(tr("The language"), language or LANGUAGES[0], LANGUAGES)
    counted = {
        name: Counted(
            os.fspath(source)
            if isinstance(source, (str, os.PathLike))
            else shapes_from_frame(source, tr(job.MEASURE_TITLES[name])),
            field,
        )
        for name, source, field in (
            ("population", population, population_field),
            ("buildings", buildings, buildings_field),
        )
        if source is not None
    }
    options = job.StatisticsOptions(
        name_field,
        area,
        ClassOptions(theme, breaks, class_count, band, unit, reference),
        None if zones is None else shapes_from_frame(zones, tr("The zone layer")),
        counted,
    )
    shapes = shapes_from_frame(boundaries, tr("The boundary layer"))
    with staged_files(files_among(raster, population, buildings)) as files, in_language(language):
        path = files.stage_if(table)
        statistics = job.area_statistics(os.fspath(raster), shapes, options, gis, log)
        if path:
            job.write_statistics(statistics, path, log)
        layer = job.statistics_layer(statistics, log)
    result = geopandas.GeoDataFrame(layer.frame, geometry=layer.geometries, crs=layer.crs)
    return result.to_crs(boundaries.crs)
