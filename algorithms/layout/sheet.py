"""A sheet as a print layout: built in a project of its own, exported, and handed to the user's."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsLayoutExporter,
    QgsPrintLayout,
    QgsProject,
    QgsReadWriteContext,
    QgsVectorFileWriter,
)
from qgis.PyQt.QtCore import QMarginsF, QSizeF
from qgis.PyQt.QtGui import QPageSize, QPainter, QPdfWriter
from qgis.PyQt.QtXml import QDomDocument

from siteamp_qgis import __version__
from siteamp_qgis.base.base_maps import TileSet
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.file_names import unused_path
from siteamp_qgis.jobs.microzonation_map.job import Sheet

from . import enums
from .base_map import BaseMaps
from .index import fill_index
from .items import PageItems
from .layers import SheetLayers
from .page import PageFiller
from .pdf_text import restore_japanese
from .template import FORMAT_VERSION, PAPERS_MM, SHIPPED, VERSION_PROPERTY, Template
from .text import installed_family

_DPI, _MOST_PIXELS_ACROSS = 300, 7100
# Names and lines on the map grow more slowly than the paper, so that larger paper shows more.
_DETAIL_GROWTH = 0.7
# Where names are many, QGIS must try more places than usual to find room for them all.
_PLACES_PER_CM2_AND_NAME, _MOST_PLACES_PER_CM2 = 2.5, 60


@dataclass(frozen=True)
class Paper:
    size: str
    orientation: str | None
    """One of the shipped templates; None suits each page's shape."""
    template: Path | None
    dpi: int | None


class SheetLayout:
    def __init__(self, paper: Paper, context: Any, log: Log) -> None:
        self._paper, self._log = paper, log
        self._zoom = PAPERS_MM[paper.size][0] / PAPERS_MM["A4"][0]
        self._project = QgsProject()
        self._project.setTransformContext(context.transformContext())
        if paper.template:
            self._templates = [Template(paper.template, paper.size, self._project)]
        else:
            names = [paper.orientation] if paper.orientation else SHIPPED
            self._templates = [Template.shipped(name, paper.size, self._project) for name in names]
        self._layout = QgsPrintLayout(self._project)
        self._project.layoutManager().addLayout(self._layout)
        self._base_maps: BaseMaps | None = None

    def compose(self, sheet: Sheet, base_map: Any) -> None:
        """`base_map` is a raster layer, a TileSet or None."""
        if installed_family() is None:
            self._log.warn(tr("No Japanese font is found. Install one, such as Noto Sans CJK JP."))
        layout, zoom, log, gis = self._layout, self._zoom, self._log, sheet.gis
        templates = [
            min(self._templates, key=lambda each: page.view.least_scale(*each.map_mm))
            for page in sheet.pages
        ]
        scale, detail = sheet.pages[0].view.round_scale(*templates[0].map_mm), zoom**_DETAIL_GROWTH
        self._layers = SheetLayers(sheet, detail, scale, self._project, base_map is not None)
        self._area_count = len(sheet.statistics.areas)
        layout.setName(f"{sheet.title} {sheet.pages[0].place}".strip())
        layout.setUnits(enums.MILLIMETRES)
        layout.setCustomProperty(VERSION_PROPERTY, FORMAT_VERSION)
        # What the layout designer's own PDF export will offer.
        layout.setCustomProperty("forceVector", True)
        layout.setCustomProperty("pdfTextFormat", 1)
        layout.undoStack().blockCommands(True)
        frames = []
        with log.stage(0, 0.5):
            for page, template in log.steps(list(zip(sheet.pages, templates))):
                items = PageItems(template.add_page(layout), zoom)
                frames.append(PageFiller(items, page, sheet, self._layers, gis).fill())
        for number, entries in enumerate(sheet.index, len(sheet.pages) + 1):
            fill_index(PageItems(templates[0].add_page(layout), zoom), sheet, entries, number)
        if base_map is not None:
            self._base_maps = BaseMaps(self._project, self._layers.classes, detail, gis, log)
            with log.stage(0.5, 1):
                if isinstance(base_map, TileSet):
                    self._base_maps.add_tiles(base_map, frames)
                else:
                    self._base_maps.add_layer(base_map, frames)

    def export(self, path: Path) -> None:
        """PNG pages after the first are numbered: map.png, map_2.png and so on."""
        context = self._layout.renderContext()
        context.setFlag(enums.FORCE_VECTOR, True)
        # JPEG would smear the base map's lines into the classes' colours.
        context.setFlag(enums.LOSSLESS_IMAGES, True)
        inches = PAPERS_MM[self._paper.size][0] / 25.4
        dpi = self._paper.dpi or min(_DPI, int(_MOST_PIXELS_ACROSS / inches / 50) * 50)
        if path.suffix.lower() == ".pdf":
            context.setDpi(dpi if self._base_maps else self._paper.dpi or _DPI)
            context.setTextRenderFormat(enums.TEXT_AS_TEXT)
            self._export_pdf(path)
            if family := installed_family():
                restore_japanese(path, family)
            return
        for page in self._pages():
            image = QgsLayoutExporter(self._layout).renderPageToImage(page, dpi=dpi)
            if image.isNull():
                raise SiteAmpError(tr("The image is too large. Lower the resolution, or use PDF."))
            target = path.with_stem(f"{path.stem}_{page + 1}") if page else path
            if not image.save(str(target), "PNG"):
                raise OSError(target.name)

    def save_layers(self, folder: Path, beside: Path) -> None:
        """Under a new name each time, as an earlier layout may still be using its own."""
        self._package = unused_path(beside.parent, f"{beside.stem}_layers", ".gpkg")
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "GPKG", "UTF-8"
        for number, layer in enumerate(self._layers.own):
            options.layerName = f"layer_{number}"
            code, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
                layer, str(folder / self._package.name), self._project.transformContext(), options
            )
            if code != enums.WRITTEN:
                raise OSError(message)
            options.actionOnExistingFile = enums.ADD_TABLE
        if self._base_maps:
            self._base_maps.save(folder / self._package.name)

    def hand_over(self, project: Any) -> str:
        """On the main thread, once the saved layers are in place. Returns the layout's name."""
        document, context = QDomDocument(), QgsReadWriteContext()
        element = self._layout.writeXml(document, context)
        manager, title = project.layoutManager(), self._layout.name()
        names = (f"{title} ({n})" if n > 1 else title for n in itertools.count(1))
        name = next(name for name in names if manager.layoutByName(name) is None)
        self._project.layoutManager().clear()

        group = project.layerTreeRoot().insertGroup(0, name)
        group.setExpanded(False)
        group.setItemVisibilityChecked(False)
        shown = self._layers.of_map()
        for number, layer in enumerate(self._layers.own):
            source = f"{self._package}|layername=layer_{number}"
            layer.setDataSource(source, layer.name(), "ogr", QgsDataProvider.ProviderOptions())
        if self._base_maps:
            self._base_maps.read_from(self._package)
        for layer in [*self._layers.own, *(self._base_maps.layers if self._base_maps else ())]:
            project.addMapLayer(self._project.takeMapLayer(layer), False)
            group.insertLayer(0, layer).setItemVisibilityChecked(layer in shown)
        layout = QgsPrintLayout(project)
        layout.readXml(element, document, context)
        layout.setName(name)
        layout.undoStack().stack().clear()
        manager.addLayout(layout)
        return name

    def close(self) -> None:
        self._project.layoutManager().clear()
        self._project.removeAllMapLayers()
        if self._base_maps:
            self._base_maps.close()

    def _pages(self) -> Iterator[int]:
        """Each page's number, with the project made ready to draw it."""
        labelling = self._project.labelingEngineSettings()
        for number in self._log.steps(range(self._layout.pageCollection().pageCount())):
            names = 1 if number else self._area_count
            places = min(_PLACES_PER_CM2_AND_NAME * names, _MOST_PLACES_PER_CM2)
            labelling.setMaximumPolygonCandidatesPerCmSquared(places / self._zoom**2)
            self._project.setLabelingEngineSettings(labelling)
            yield number

    def _export_pdf(self, path: Path) -> None:
        """Page by page, as QGIS's own export can neither show progress nor be cancelled."""
        writer, painter = QPdfWriter(str(path)), QPainter()
        writer.setResolution(round(self._layout.renderContext().dpi()))
        writer.setTitle(self._layout.name())
        writer.setCreator(f"SiteAmp {__version__}")
        try:
            for number in self._pages():
                size = QSizeF(self._layout.pageCollection().page(number).rect().size())
                writer.setPageSize(QPageSize(size, enums.PAGE_MILLIMETRES, "", enums.EXACT_PAGE))
                writer.setPageMargins(QMarginsF())
                if not (writer.newPage() if number else painter.begin(writer)):
                    raise OSError(path.name)
                QgsLayoutExporter(self._layout).renderPage(painter, number)
        finally:
            if painter.isActive():
                painter.end()
