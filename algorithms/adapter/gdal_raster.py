"""Rasters through osgeo.gdal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Callable

import numpy as np
import shapely.wkb
from osgeo import gdal, gdal_array, ogr

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.gis import GEOTIFF_OPTIONS, NODATA, stored_cells, unreadable_raster
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .gdal_errors import checked

_MOST_CELLS_CACHED = 16_000_000


class GdalRaster:
    def __init__(
        self, dataset: Any, crs: str, extra_nodata: Callable[[int], Sequence[Any]]
    ) -> None:
        self._dataset, self._extra_nodata = dataset, extra_nodata
        self._cells_cached = 0
        self.name = Path(dataset.GetDescription()).name
        self.band_count: int = dataset.RasterCount
        self.grid = Grid(
            crs, tuple(dataset.GetGeoTransform()), dataset.RasterXSize, dataset.RasterYSize
        )

    def tags(self, band: int = 0) -> dict[str, str]:
        return dict(self._part(band).GetMetadata())

    def description(self, band: int) -> str:
        return str(self._part(band).GetDescription())

    def unit(self, band: int) -> str:
        return str(self._part(band).GetUnitType())

    def read(self, band: int, window: Window) -> Floats:
        source, box = self._part(band), (window.column, window.row, window.width, window.height)
        try:
            has_data = checked(source.GetMaskBand().ReadAsArray, *box) > 0
            # Most tiles of a country's map are sea.
            cells = checked(source.ReadAsArray, *box) if has_data.any() else None
        except OSError as error:
            raise unreadable_raster(self._dataset.GetDescription(), str(error)) from error
        self._cells_cached += has_data.size
        if self._cells_cached > _MOST_CELLS_CACHED:
            # GDAL would keep what was read, up to a twentieth of the machine's memory.
            self._dataset.FlushCache()
            source.GetMaskBand().FlushCache()
            self._cells_cached = 0
        if cells is None:
            return np.full(has_data.shape, np.nan)
        values = cells.astype(float) * (source.GetScale() or 1.0) + (source.GetOffset() or 0.0)
        for low, high in self._extra_nodata(band):
            has_data &= ~((cells >= low) & (cells <= high))
        return np.where(has_data & np.isfinite(values), values, np.nan)

    def set_tags(self, tags: Mapping[str, str], band: int = 0) -> None:
        self._part(band).SetMetadata({**self.tags(band), **tags})

    def describe(self, band: int, description: str) -> None:
        self._part(band).SetDescription(description)

    def write(self, band: int, window: Window, values: Floats) -> None:
        cells = stored_cells(values)
        checked(self._part(band).WriteArray, cells, window.column, window.row)
        # Otherwise finished tiles pile up in GDAL's cache.
        checked(self._part(band).FlushCache)

    def close(self) -> None:
        self._dataset = None

    def _part(self, band: int) -> Any:
        return self._dataset.GetRasterBand(band) if band else self._dataset


@contextmanager
def open_raster(
    path: str, crs_of: Callable[[str], str], extra_nodata: Callable[[int], Sequence[Any]]
) -> Iterator[GdalRaster]:
    """`crs_of` turns the file's own WKT into the CRS to use."""
    try:
        dataset = checked(gdal.Open, path)
    except OSError as error:
        raise unreadable_raster(path, str(error)) from error
    if dataset is None:
        raise unreadable_raster(path, tr("no driver opens it"))
    raster = GdalRaster(dataset, crs_of(dataset.GetProjection()), extra_nodata)
    del dataset
    try:
        yield raster
    finally:
        raster.close()


def raster_files(path: str) -> list[str]:
    """With a world file, a .prj, or the sources of a VRT."""
    try:
        dataset = checked(gdal.Open, path)
    except OSError:
        return []
    return list((dataset and dataset.GetFileList()) or [])


@contextmanager
def create_raster(path: Path, grid: Grid, wkt: str, band_count: int) -> Iterator[GdalRaster]:
    options = [f"{key}={value}" for key, value in GEOTIFF_OPTIONS.items()]
    create = gdal.GetDriverByName("GTiff").Create
    dataset = checked(
        create, str(path), grid.width, grid.height, band_count, gdal.GDT_Float32, options
    )
    dataset.SetGeoTransform(grid.geotransform)
    dataset.SetProjection(wkt)
    for band in range(band_count):
        dataset.GetRasterBand(band + 1).SetNoDataValue(NODATA)
    raster = GdalRaster(dataset, grid.crs, lambda band: ())
    del dataset
    try:
        yield raster
        checked(raster.close)
    finally:
        raster.close()


def sieve(classes: Integers, min_cells: int, log: Log) -> Integers:
    sieved = classes.copy()
    source, target = gdal_array.OpenArray(classes), gdal_array.OpenArray(sieved)
    band = source.GetRasterBand(1)
    _cancellable(log, gdal.SieveFilter, band, band, target.GetRasterBand(1), min_cells, 4)
    target.FlushCache()
    return sieved


def polygonize(labels: Integers, grid: Grid, log: Log) -> list[tuple[int, Any]]:
    source, mask = gdal_array.OpenArray(labels), gdal_array.OpenArray((labels > 0).view(np.uint8))
    source.SetGeoTransform(grid.geotransform)
    # GDAL 3.11 merged the "Memory" vector driver into "MEM".
    driver = ogr.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3110000 else "Memory")
    store = driver.CreateDataSource("zones")
    layer = store.CreateLayer("zones", geom_type=ogr.wkbPolygon)
    layer.CreateField(ogr.FieldDefn("label", ogr.OFTInteger))
    _cancellable(log, gdal.Polygonize, source.GetRasterBand(1), mask.GetRasterBand(1), layer, 0)
    return [
        (f.GetField(0), shapely.wkb.loads(bytes(f.GetGeometryRef().ExportToWkb()))) for f in layer
    ]


def _cancellable(log: Log, function: Callable[..., Any], *arguments: Any) -> None:
    try:
        checked(function, *arguments, callback=lambda *_: int(not log.is_cancelled()))
    finally:
        log.checkpoint()
