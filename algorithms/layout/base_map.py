"""A base map's lines and names, laid over the classes so that each keeps its one colour."""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsBilinearRasterResampler,
    QgsDataProvider,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsMultiBandColorRenderer,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QRect, QRectF, QSize
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from siteamp_qgis.base.base_maps import TileSet
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.japan import plane_zone_at
from siteamp_qgis.science.spatial.tiles import (
    TILE_PIXELS,
    WEB_MERCATOR,
    Tile,
    TileBlock,
    linework,
    zoom_for,
)

from ..adapter import compat
from ..adapter.crs import crs_text
from ..adapter.gdal_errors import checked, quietly
from .items import add_label
from .page import WARNING_FILL, WARNING_INK
from .template import box_of
from .text import fit_label, font_of, width_mm
from .tile_download import download

# On A4. Names in tiles are about 12 pixels high, which this prints at 7 points.
_PIXEL_MM = 0.21
_SCREEN_DPI, _CREDIT_POINTS = 96, 5.5
# A tile is turned into the map's CRS on finer pixels than its own, to keep its names sharp.
_FINER = 2


class BaseMaps:
    """Each page is a list of map items, the main frame first. `zoom` enlarges lines and names."""

    def __init__(self, project: Any, under: Any, zoom: float, gis: Gis, log: Log) -> None:
        self._project, self._under, self._zoom = project, under, zoom
        self._gis, self._log = gis, log
        self.layers: list[Any] = []
        self._files: list[str] = []

    def add_tiles(self, tile_set: TileSet, pages: Sequence[Sequence[Any]]) -> None:
        """A page that lacks any tile gets none, as a gap would look like empty land."""
        blocks = [[self._block(frame, tile_set) for frame in frames] for frames in pages]
        wanted = [tile for page in blocks for block in page if block for tile in block.tiles]
        with self._log.stage(0, 0.6):
            images, cause = download(tile_set.url, list(dict.fromkeys(wanted)), self._log)
        causes = []
        with self._log.stage(0.6, 1):
            for frames, page in self._log.steps(list(zip(pages, blocks))):
                tiles = [tile for block in page if block for tile in block.tiles]
                if not page[0]:
                    causes.append(tr("GSI Tiles cover Japan only"))
                elif not all(tile in images for tile in tiles):
                    causes.append(cause)
                elif not any(images[tile] for tile in tiles):
                    causes.append(tr("the server has no tiles of this place"))
                else:
                    for frame, block in zip(frames, page):
                        if block:
                            grey = _grey(_mosaic(block, images))
                            self._lay_over(frame, grey, block.geotransform, WEB_MERCATOR)
                    self._caption(frames[0], _credit(tile_set, [b.zoom for b in page if b]))
                    continue
                self._say_missing(frames[0])
        self._report(causes, len(pages))

    def add_layer(self, layer: Any, pages: Sequence[Sequence[Any]]) -> None:
        credit = " ".join(layer.metadata().rights()) or layer.name()
        causes = []
        for frames in self._log.steps(pages):
            drawn = [self._lay_over(frame, *self._rendered(layer, frame)) for frame in frames]
            if any(drawn):
                self._caption(frames[0], tr("Base map: {credit}.", credit=credit))
            else:
                causes.append(tr("{layer} shows no lines or names here", layer=layer.name()))
                self._say_missing(frames[0])
        self._report(causes, len(pages))

    def save(self, package: Path) -> None:
        """As tables of a GeoPackage that exists."""
        for number, file in enumerate(self._files):
            options = [
                f"RASTER_TABLE=base_map_{number}",
                "APPEND_SUBDATASET=YES",
                "TILE_FORMAT=PNG",
            ]
            checked(gdal.Translate, str(package), file, format="GPKG", creationOptions=options)

    def read_from(self, package: Path) -> None:
        for number, layer in enumerate(self.layers):
            source, options = f"GPKG:{package}:base_map_{number}", QgsDataProvider.ProviderOptions()
            crs = layer.crs()
            with quietly():
                layer.setDataSource(source, layer.name(), "gdal", options, True)
            # QGIS 3.44 gives the table the CRS of the package's vector layers.
            layer.setCrs(crs)
            _smooth(layer)
        self.close()

    def close(self) -> None:
        while self._files:
            gdal.Unlink(self._files.pop())

    def _pixel_m(self, frame: Any) -> float:
        return float(_PIXEL_MM * self._zoom * frame.extent().width() / frame.rect().width())

    def _block(self, frame: Any, tile_set: TileSet) -> TileBlock | None:
        """None outside Japan."""
        crs, bounds = crs_text(frame.crs()), _bounds(frame)
        lonlat = transform_bounds(self._gis, bounds, crs, WGS84)
        mercator = transform_bounds(self._gis, bounds, crs, WEB_MERCATOR)
        if not (lonlat and mercator):
            return None
        longitudes, latitudes = np.linspace(lonlat[:2], lonlat[2:], 5).T
        if not any(itertools.starmap(plane_zone_at, itertools.product(longitudes, latitudes))):
            return None
        zoom = zoom_for(self._pixel_m(frame), latitudes[2])
        return TileBlock.covering(mercator, min(max(zoom, tile_set.min_zoom), tile_set.max_zoom))

    def _rendered(self, layer: Any, frame: Any) -> tuple[Any, Sequence[float], str]:
        settings, pixel_m, extent = QgsMapSettings(), self._pixel_m(frame), frame.extent()
        settings.setLayers([layer])
        settings.setTransformContext(self._project.transformContext())
        settings.setDestinationCrs(frame.crs())
        settings.setOutputDpi(_SCREEN_DPI)
        settings.setOutputSize(
            QSize(*(max(round(side / pixel_m), 1) for side in (extent.width(), extent.height())))
        )
        settings.setExtent(extent)
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        shown, pixel_m = settings.visibleExtent(), settings.mapUnitsPerPixel()
        geotransform = shown.xMinimum(), pixel_m, 0, shown.yMaximum(), 0, -pixel_m
        return _grey(job.renderedImage()), geotransform, crs_text(frame.crs())

    def _lay_over(self, frame: Any, grey: Any, geotransform: Sequence[float], crs: str) -> bool:
        """False if the image has no lines."""
        shade, opacity = linework(grey)
        if not opacity.any():
            return False
        height, width = grey.shape
        source = gdal.GetDriverByName("MEM").Create("", width, height, 2, gdal.GDT_Byte)
        source.SetGeoTransform(geotransform)
        for number, cells in enumerate((shade, opacity), 1):
            source.GetRasterBand(number).WriteRaster(0, 0, width, height, cells.tobytes())
        source.GetRasterBand(2).SetColorInterpretation(gdal.GCI_AlphaBand)
        file, pixel_m = f"/vsimem/siteamp_{uuid.uuid4().hex}.tif", self._pixel_m(frame) / _FINER
        self._files.append(file)
        checked(
            gdal.Warp,
            file,
            source,
            srcSRS=crs,
            dstSRS=frame.crs().toWkt(compat.PREFERRED_WKT),
            outputBounds=_bounds(frame),
            xRes=pixel_m,
            yRes=pixel_m,
            resampleAlg="bilinear",
            creationOptions=["COMPRESS=DEFLATE", "TILED=YES"],
        )
        with quietly():
            layer = QgsRasterLayer(file, tr("Base map"), "gdal")
        _smooth(layer)
        self.layers.append(self._project.addMapLayer(layer))
        shown = frame.layers()
        shown.insert(shown.index(self._under), layer)
        frame.setLayers(shown)
        return True

    def _say_missing(self, frame: Any) -> None:
        self._caption(frame, tr("The base map is missing: it could not be obtained."), True)

    def _caption(self, frame: Any, text: str, is_warning: bool = False) -> None:
        """In the frame's lower right corner."""
        box, margin_mm = box_of(frame), 0.4 * self._zoom
        box.adjust(margin_mm, box.height() / 2, -margin_mm, -margin_mm)
        points, ink = (7, WARNING_INK) if is_warning else (_CREDIT_POINTS, "")
        label = add_label(frame.layout(), "base_map", box, points * self._zoom, ink, is_warning)
        label.setMarginX(margin_mm)
        label.setBackgroundEnabled(True)
        label.setBackgroundColor(QColor(WARNING_FILL if is_warning else "#ffffff"))
        height_mm = fit_label(label, text)
        longest_mm = max(width_mm(line, font_of(label)) for line in text.splitlines())
        room = QRectF(0, 0, min(1.04 * longest_mm + 3 * margin_mm, box.width()), height_mm)
        room.moveBottomRight(box.bottomRight())
        label.attemptSetSceneRect(room)
        frame.addLabelBlockingItem(label)

    def _report(self, causes: Sequence[str], page_count: int) -> None:
        if causes:
            self._log.warn(
                tr(
                    "The base map is missing on {count:,} of {total:,} pages, which say so. The "
                    "cause: {cause}.",
                    count=len(causes),
                    total=page_count,
                    cause=causes[0],
                )
            )


def _credit(tile_set: TileSet, zooms: Sequence[int]) -> str:
    credit = tr("Base map: adapted from {credit}.", credit=tr(tile_set.credit))
    is_wide = min(zooms) <= tile_set.last_wide_zoom
    return "\n".join([f"{credit} {tile_set.credit_url}", *[tile_set.wide_credit] * is_wide])


def _bounds(frame: Any) -> Bounds:
    extent = frame.extent()
    return extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()


def _mosaic(block: TileBlock, images: Mapping[Tile, bytes]) -> QImage:
    size = len(block.columns) * TILE_PIXELS, len(block.rows) * TILE_PIXELS
    mosaic = QImage(*size, QImage.Format.Format_RGB32)
    mosaic.fill(QColor("#ffffff"))
    painter = QPainter(mosaic)
    for tile in block.tiles:
        x, y = (tile[1] - block.columns[0]) * TILE_PIXELS, (tile[2] - block.rows[0]) * TILE_PIXELS
        if images[tile]:
            painter.drawImage(QRect(x, y, TILE_PIXELS, TILE_PIXELS), QImage.fromData(images[tile]))
    painter.end()
    return mosaic


def _grey(image: QImage) -> Any:
    grey = image.convertToFormat(QImage.Format.Format_Grayscale8)
    data = grey.constBits().asstring(grey.height() * grey.bytesPerLine())
    return np.frombuffer(data, np.uint8).reshape(grey.height(), -1)[:, : grey.width()]


def _smooth(layer: Any) -> None:
    """Grey with its opacity, unstretched whatever the user's defaults for rasters are."""
    renderer = QgsMultiBandColorRenderer(layer.dataProvider(), 1, 1, 1)
    renderer.setAlphaBand(layer.bandCount())
    layer.setRenderer(renderer)
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())
