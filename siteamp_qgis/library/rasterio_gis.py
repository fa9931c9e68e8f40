"""The Gis interface on rasterio, pyproj and geopandas."""

from __future__ import annotations

import errno
import os
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyproj
import rasterio
import rasterio.features
import rasterio.windows
from rasterio.errors import NotGeoreferencedWarning, RasterioError, RasterioIOError
from shapely.geometry import shape

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import (
    GEOTIFF_OPTIONS,
    NODATA,
    CrsInfo,
    stored_cells,
    unknown_crs,
    unreadable_raster,
)
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.table import Points


class RasterioGis:
    def crs_info(self, crs: str) -> CrsInfo:
        return _crs_info(crs)

    def wkt(self, crs: str) -> str:
        return pyproj.CRS.from_user_input(crs).to_wkt()

    def transform(self, xy: Floats, source_crs: str, target_crs: str) -> Floats:
        if source_crs == target_crs or not len(xy):
            return np.array(xy, dtype=float)
        # Lists, because pyproj takes a one-element array for a scalar.
        x, y = xy.T.tolist() if len(xy) == 1 else xy.T
        moved = np.column_stack(_transformer(source_crs, target_crs).transform(x, y))
        return np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, np.nan)

    @contextmanager
    def open_raster(self, path: str) -> Iterator[_Raster]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                dataset = rasterio.open(path)
        except RasterioIOError as error:
            raise unreadable_raster(path, str(error)) from error
        with dataset:
            yield _Raster(dataset)

    @contextmanager
    def create_raster(self, path: Path, grid: Grid, band_count: int) -> Iterator[_Raster]:
        with rasterio.open(
            path,
            "w",
            driver="GTiff",
            width=grid.width,
            height=grid.height,
            count=band_count,
            dtype="float32",
            nodata=NODATA,
            crs=grid.crs,
            transform=rasterio.Affine.from_gdal(*grid.geotransform),
            **GEOTIFF_OPTIONS,
        ) as dataset:
            raster = _Raster(dataset)
            yield raster
        # GDAL may only log a full disk, and a tile that is lost would read as nodata.
        with rasterio.open(path) as written:
            for (band, window), count in raster.written.items():
                if count and (written.read(band, window=_window(window)) != NODATA).sum() < count:
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def sieve(self, classes: Integers, min_cells: int) -> Integers:
        size = min(min_cells, classes.size - 1)
        return rasterio.features.sieve(classes, size, mask=classes > 0, connectivity=4)

    def polygonize(self, labels: Integers, grid: Grid) -> Sequence[tuple[int, Any]]:
        transform = rasterio.Affine.from_gdal(*grid.geotransform)
        shapes = rasterio.features.shapes(labels, labels > 0, connectivity=4, transform=transform)
        return [(int(label), shape(polygon)) for polygon, label in shapes]

    def vector_layers(self, path: Path) -> list[str]:
        try:
            if find_spec("pyogrio"):
                return [name for name, _ in import_module("pyogrio").list_layers(path)]
            scheme = "zip://" if path.suffix.lower() == ".zip" else ""
            return list(import_module("fiona").listlayers(f"{scheme}{path}"))
        except (RuntimeError, ValueError, OSError):
            return []

    def read_vector(self, path: Path, layer: str, encoding: str | None) -> Points:
        return points_from_frame(read_frame(path, layer, encoding), path.name)


class _Raster:
    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self.name = Path(dataset.name).name
        self.band_count: int = dataset.count
        crs = crs_text(dataset.crs.to_wkt() if dataset.crs else None)
        self.grid = Grid(crs, dataset.transform.to_gdal(), dataset.width, dataset.height)
        self.written: dict[tuple[int, Window], int] = {}
        """How many cells of each band and window were given a value."""

    def tags(self, band: int = 0) -> dict[str, str]:
        return dict(self._dataset.tags(band))

    def description(self, band: int) -> str:
        return self._dataset.descriptions[band - 1] or ""

    def unit(self, band: int) -> str:
        return self._dataset.units[band - 1] or ""

    def read(self, band: int, window: Window) -> Floats:
        try:
            cells = self._dataset.read(band, window=_window(window), masked=True)
        except (RasterioError, RasterioIOError) as error:
            raise unreadable_raster(self._dataset.name, str(error)) from error
        if cells.mask.all():
            return np.full(cells.shape, np.nan)
        values = cells.astype(float).filled(np.nan)
        values = values * self._dataset.scales[band - 1] + self._dataset.offsets[band - 1]
        return np.where(np.isfinite(values), values, np.nan)

    def set_tags(self, tags: Mapping[str, str], band: int = 0) -> None:
        self._dataset.update_tags(band, **tags)

    def describe(self, band: int, description: str) -> None:
        self._dataset.set_band_description(band, description)

    def write(self, band: int, window: Window, values: Floats) -> None:
        cells = stored_cells(values)
        self._dataset.write(cells, band, window=_window(window))
        self.written[band, window] = int((cells != NODATA).sum())


def read_frame(path: Path, layer: str, encoding: str | None) -> geopandas.GeoDataFrame:
    try:
        return geopandas.read_file(
            path, layer=layer, **({"encoding": encoding} if encoding else {})
        )
    except (RuntimeError, ValueError, OSError, LookupError) as error:
        raise SiteAmpError(
            tr(
                "Cannot read layer '{layer}' of {file}: {cause}",
                layer=layer,
                file=path.name,
                cause=error,
            )
        ) from error


def crs_text(crs: Any) -> str:
    """Any CRS that pyproj takes, as the core's string; empty for None."""
    if not isinstance(crs := crs.to_wkt() if hasattr(crs, "to_wkt") else crs, Hashable):
        raise unknown_crs(str(crs))
    return "" if crs is None else _crs_info(crs).crs


def points_from_frame(frame: pd.DataFrame, source: str) -> Points:
    xy, crs = np.full((len(frame), 2), np.nan), ""
    if isinstance(frame, geopandas.GeoDataFrame):
        # Records share their stations' points, which Shapely 1 is slow to read.
        objects = getattr(frame.geometry.values, "_data", None)
        objects = frame.geometry.values.data if objects is None else objects
        keys = np.fromiter(map(id, objects), np.uint64, len(frame))
        _, first, index = np.unique(keys, return_index=True, return_inverse=True)
        shapes, xy = frame.geometry.values[first], xy[first]
        kinds = shapes.geom_type
        is_point = (kinds == "Point") & ~shapes.is_empty
        xy[is_point] = shapes[is_point].bounds[:, :2]
        for row in np.flatnonzero((kinds == "MultiPoint") | (kinds == "GeometryCollection")):
            parts = shapes[row].geoms
            if len(parts) == 1 and parts[0] and parts[0].geom_type == "Point":
                xy[row] = parts[0].x, parts[0].y
        xy = xy[index]
        crs, frame = crs_text(frame.crs), frame.drop(columns=frame.geometry.name)
    attributes = pd.DataFrame(frame).reset_index(drop=True).rename(columns=str)
    if attributes.columns.has_duplicates:
        repeated = attributes.columns[attributes.columns.duplicated()][0]
        raise SiteAmpError(
            tr(
                "{source} has two columns named '{repeated}'. Rename one.",
                source=source,
                repeated=repeated,
            )
        )
    return Points(attributes, source, xy, crs)


@lru_cache(maxsize=64)
def _crs_info(crs: str | int) -> CrsInfo:
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise unknown_crs(crs) from error
    parsed = parsed.sub_crs_list[0] if parsed.is_compound else parsed
    if not (parsed.is_geographic or parsed.is_projected):
        return CrsInfo("", parsed.name, False)
    code = parsed.to_epsg()
    return CrsInfo(f"EPSG:{code}" if code else parsed.to_wkt(), parsed.name, parsed.is_geographic)


@lru_cache(maxsize=64)
def _transformer(source_crs: str, target_crs: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source_crs, target_crs, always_xy=True)


def _window(window: Window) -> rasterio.windows.Window:
    return rasterio.windows.Window(window.column, window.row, window.width, window.height)
