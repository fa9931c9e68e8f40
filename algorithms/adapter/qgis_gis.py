"""The Gis interface on PyQGIS and GDAL."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import CrsInfo
from siteamp_qgis.base.grid import Grid
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points

from . import compat, gdal_raster
from .crs import crs_text, qgis_crs, transform_array
from .features import read_rows


class QgisGis:
    def __init__(self, transform_context: QgsCoordinateTransformContext, log: Log) -> None:
        self._transform_context, self._log = transform_context, log
        self._transforms: dict[tuple[str, str], QgsCoordinateTransform] = {}
        self._layer_crs: dict[str, str] = {}
        self._layer_nodata: dict[tuple[str, int], list[tuple[float, float]]] = {}

    def adopt(self, layer: QgsRasterLayer) -> str:
        """A layer's path, which will be read with the CRS and nodata set in its properties."""
        if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
            raise SiteAmpError(
                tr("'{name}' is not a raster file. Save it as a GeoTIFF first.", name=layer.name())
            )
        path = str(layer.source())
        self._layer_crs[path] = crs_text(layer.crs())
        for band in range(1, layer.bandCount() + 1):
            ranges = layer.dataProvider().userNoDataValues(band)
            self._layer_nodata[path, band] = [
                (
                    float(np.nan_to_num(r.min(), nan=-np.inf)),
                    float(np.nan_to_num(r.max(), nan=np.inf)),
                )
                for r in ranges
            ]
        return path

    def crs_info(self, crs: str) -> CrsInfo:
        parsed = qgis_crs(crs)
        return CrsInfo(
            crs_text(parsed), parsed.description() or "a custom CRS", parsed.isGeographic()
        )

    def wkt(self, crs: str) -> str:
        return str(qgis_crs(crs).toWkt(compat.PREFERRED_WKT))

    def transform(self, xy: Floats, source_crs: str, target_crs: str) -> Floats:
        if source_crs == target_crs:
            return np.array(xy, dtype=float)
        if (source_crs, target_crs) not in self._transforms:
            self._transforms[source_crs, target_crs] = QgsCoordinateTransform(
                qgis_crs(source_crs), qgis_crs(target_crs), self._transform_context
            )
        return transform_array(xy, self._transforms[source_crs, target_crs])

    def open_raster(self, path: str) -> AbstractContextManager[gdal_raster.GdalRaster]:
        def crs_of(wkt: str) -> str:
            return self._layer_crs.get(path) or crs_text(QgsCoordinateReferenceSystem.fromWkt(wkt))

        return gdal_raster.open_raster(
            path, crs_of, lambda band: self._layer_nodata.get((path, band), [])
        )

    def create_raster(
        self, path: Path, grid: Grid, band_count: int
    ) -> AbstractContextManager[gdal_raster.GdalRaster]:
        return gdal_raster.create_raster(path, grid, self.wkt(grid.crs), band_count)

    def sieve(self, classes: Integers, min_cells: int) -> Integers:
        return gdal_raster.sieve(classes, min_cells, self._log)

    def polygonize(self, labels: Integers, grid: Grid) -> Sequence[tuple[int, Any]]:
        return gdal_raster.polygonize(labels, grid, self._log)

    def vector_layers(self, path: Path) -> list[str]:
        return list(self._layer_uris(path))

    def read_vector(self, path: Path, layer: str, encoding: str | None) -> Points:
        vector = self.open_vector(path, layer, encoding)
        return read_rows(vector, vector.getFeatures(), path.name, self._log).points

    def open_vector(self, path: Path, layer: str, encoding: str | None) -> QgsVectorLayer:
        options = QgsVectorLayer.LayerOptions(self._transform_context, loadDefaultStyle=False)
        options.skipCrsValidation = True
        vector = QgsVectorLayer(self._layer_uris(path).get(layer, ""), layer, "ogr", options)
        if not vector.isValid():
            raise SiteAmpError(
                tr(
                    "Cannot read layer '{layer}' of {file}. It may be damaged.",
                    layer=layer,
                    file=path.name,
                )
            )
        if encoding:
            vector.setProviderEncoding(_qt_encoding(encoding))
        return vector

    @staticmethod
    def _layer_uris(path: Path) -> dict[str, str]:
        layers = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path))
        return {layer.name(): layer.uri() for layer in layers}


def _qt_encoding(codec: str) -> str:
    names = {"cp932": "Shift_JIS", "euc_jp": "EUC-JP", "cp1252": "windows-1252"}
    return names.get(codec.lower(), codec)
