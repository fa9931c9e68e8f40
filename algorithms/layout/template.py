"""Layout templates (.qpt), and putting a copy of one on a new page at any paper size."""

from __future__ import annotations

import re
from importlib import resources
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsReadWriteContext,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtXml import QDomDocument

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.text import read_bytes
from siteamp_qgis.formats.versions import require_version

from . import enums
from .text import font_of, resized, resized_format, set_font

FORMAT_VERSION = 1
VERSION_PROPERTY = "siteamp/template_version"
SHIPPED = ("landscape", "portrait")
PAPERS_MM = {
    "A4": (297, 210),
    "A3": (420, 297),
    "A2": (594, 420),
    "A1": (841, 594),
    "A0": (1189, 841),
}


class Template:
    """Scaled as a whole, so that its page fills the paper."""

    def __init__(self, path: Path, paper: str, project: Any) -> None:
        self._document, self._context = QDomDocument(), QgsReadWriteContext()
        self._document.setContent(read_bytes(path))
        layout = QgsPrintLayout(project)
        is_layout = self._document.documentElement().tagName() == "Layout"
        if is_layout:
            layout.loadFromTemplate(self._document, self._context)
        frame = layout.itemById("map")
        pages = layout.pageCollection().pages()
        is_whole = isinstance(frame, QgsLayoutItemMap) and len(pages) == 1
        if not (is_whole and all(map(_has_a_size, (frame, *pages)))):
            raise SiteAmpError(
                tr(
                    "{file} must be a QGIS layout template of one page, with a map whose item ID "
                    "is 'map'. Start from a copy of one of SiteAmp's.",
                    file=path.name,
                )
            )
        version = str(layout.customProperty(VERSION_PROPERTY, FORMAT_VERSION))
        require_version(path.name, version, FORMAT_VERSION)
        page = layout.pageCollection().page(0).rect()
        long_mm, short_mm = PAPERS_MM[paper]
        is_wide = page.width() > page.height()
        self.page_mm = (long_mm, short_mm) if is_wide else (short_mm, long_mm)
        self.zoom = min(self.page_mm[0] / page.width(), self.page_mm[1] / page.height())
        self.map_mm = frame.rect().width() * self.zoom, frame.rect().height() * self.zoom

    @staticmethod
    def shipped(name: str, paper: str, project: Any) -> Template:
        folder = Path(str(resources.files("siteamp_qgis.resources")))
        return Template(folder / "layouts" / f"{name}.qpt", paper, project)

    def add_page(self, layout: Any) -> list[Any]:
        """Returns the new page's items."""
        page = QgsLayoutItemPage(layout)
        page.setPageSize(QgsLayoutSize(*self.page_mm))
        layout.pageCollection().addPage(page)
        # New identities, or links between items would lead to another page's.
        copy = QDomDocument()
        number = layout.pageCollection().pageCount()
        copy.setContent(
            re.sub(r'="\{[0-9a-f]{8}-', f'="{{{number:08x}-', self._document.toString())
        )
        items = layout.addItemsFromXml(copy.documentElement(), copy, self._context)
        items = [item for item in items if isinstance(item, QgsLayoutItem)]
        for item, box in [(item, box_of(item)) for item in items]:
            corner, size = box.topLeft() * self.zoom + page.pos(), box.size() * self.zoom
            item.setReferencePoint(enums.UPPER_LEFT)
            _zoom_content(item, self.zoom)
            item.attemptSetSceneRect(QRectF(corner, size))
        return items


def _has_a_size(item: Any) -> bool:
    return all(1 <= side_mm < 1e5 for side_mm in (item.rect().width(), item.rect().height()))


def box_of(item: Any) -> QRectF:
    return QRectF(item.pos(), item.rect().size())


def zoom_legend(legend: Any, zoom: float) -> None:
    for part in (*enums.LEGEND_TEXTS, enums.LEGEND_SYMBOL):
        if part in enums.LEGEND_TEXTS:
            style = legend.style(part)
            set_font(style, resized(font_of(style), zoom))
            legend.setStyle(part, style)
        for side in enums.LEGEND_SIDES:
            legend.setStyleMargin(part, side, legend.style(part).margin(side) * zoom)
    legend.setSymbolWidth(legend.symbolWidth() * zoom)
    legend.setSymbolHeight(legend.symbolHeight() * zoom)
    legend.setBoxSpace(legend.boxSpace() * zoom)
    legend.setColumnSpace(legend.columnSpace() * zoom)


def _zoom_content(item: Any, zoom: float) -> None:
    stroke = item.frameStrokeWidth()
    item.setFrameStrokeWidth(QgsLayoutMeasurement(stroke.length() * zoom, stroke.units()))
    if isinstance(item, QgsLayoutItemLabel):
        set_font(item, resized(font_of(item), zoom))
        item.setMarginX(item.marginX() * zoom)
        item.setMarginY(item.marginY() * zoom)
    elif isinstance(item, QgsLayoutItemLegend):
        zoom_legend(item, zoom)
    elif isinstance(item, QgsLayoutItemScaleBar):
        item.setTextFormat(resized_format(item.textFormat(), zoom))
        item.setHeight(item.height() * zoom)
        item.setLabelBarSpace(item.labelBarSpace() * zoom)
        item.setBoxContentSpace(item.boxContentSpace() * zoom)
    elif isinstance(item, QgsLayoutItemMap):
        for grid in item.grids().asList():
            grid.setAnnotationTextFormat(resized_format(grid.annotationTextFormat(), zoom))
            grid.setAnnotationFrameDistance(grid.annotationFrameDistance() * zoom)
