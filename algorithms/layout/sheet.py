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
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.jobs.microzonation_map.job import Sheet

from . import enums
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

    def compose(self, sheet: Sheet, base_map: Any, gis: Gis) -> None:
        if installed_family() is None:
            self._log.warn(tr("No Japanese font is found. Install one, such as Noto Sans CJK JP."))
        layout, zoom = self._layout, self._zoom
        self._layers = SheetLayers(sheet, base_map, zoom**_DETAIL_GROWTH, self._project, gis)
        self._area_count = len(sheet.statistics.areas)
        layout.setName(f"{sheet.title} {sheet.pages[0].place}".strip())
        layout.setUnits(enums.MILLIMETRES)
        layout.setCustomProperty(VERSION_PROPERTY, FORMAT_VERSION)
        # What the layout designer's own PDF export will offer.
        layout.setCustomProperty("forceVector", True)
        layout.setCustomProperty("pdfTextFormat", 1)
        layout.undoStack().blockCommands(True)
        for page in self._log.steps(sheet.pages):
            template = min(self._templates, key=lambda each: page.view.least_scale(*each.map_mm))
            items = template.add_page(layout)
            PageFiller(items, page, sheet, self._layers, zoom).fill()

    def export(self, path: Path) -> None:
        """PNG pages after the first are numbered: map.png, map_2.png and so on."""
        context = self._layout.renderContext()
        context.setFlag(enums.FORCE_VECTOR, True)
        if path.suffix.lower() == ".pdf":
            context.setDpi(self._paper.dpi or _DPI)
            context.setTextRenderFormat(enums.TEXT_AS_TEXT)
            self._export_pdf(path)
            if family := installed_family():
                restore_japanese(path, family)
            return
        inches = PAPERS_MM[self._paper.size][0] / 25.4
        dpi = self._paper.dpi or min(_DPI, int(_MOST_PIXELS_ACROSS / inches / 50) * 50)
        for page in self._pages():
            image = QgsLayoutExporter(self._layout).renderPageToImage(page, dpi=dpi)
            if image.isNull():
                raise SiteAmpError(tr("The image is too large. Lower the resolution, or use PDF."))
            target = path.with_stem(f"{path.stem}_{page + 1}") if page else path
            if not image.save(str(target), "PNG"):
                raise OSError(target.name)

    def save_layers(self, folder: Path, beside: Path) -> None:
        """Under a new name each time, as an earlier layout may still be using its own."""
        names = (f"{beside.stem}_layers{f'_{n}' * (n > 1)}.gpkg" for n in itertools.count(1))
        self._package = next(p for p in map(beside.with_name, names) if not p.exists())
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
        for layer in filter(None, [self._layers.base_map, *self._layers.own]):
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
