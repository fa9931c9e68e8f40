"""Legends and the table of statistics, shrunk until they fit their places."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import (
    QgsFillSymbol,
    QgsLayoutFrame,
    QgsLayoutItemManualTable,
    QgsLegendRenderer,
    QgsMapLayerLegendUtils,
    QgsTableCell,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor

from . import enums
from .template import box_of, zoom_legend
from .text import MM_PER_POINT, font_of, literal, resized, text_format, width_mm

_SHRINK, _MOST_STEPS, _PALE = 0.95, 20, 0.9
_HEADER_FILL, _RULE = "#eeeeee", "#9a9a9a"


class Entry(NamedTuple):
    layer: Any
    is_titled: bool = False
    rows: int | None = None
    """How many of its first symbols are listed, if not all."""


def fill_legend(legend: Any, frame: Any, entries: Sequence[Entry]) -> float:
    """Returns the height that it takes."""
    box = box_of(legend)
    legend.setLinkedMap(frame)
    _list(legend, entries)
    for _, columns in itertools.product(range(_MOST_STEPS), (1, 2)):
        legend.setColumnCount(columns)
        size = _size(legend)
        if size.width() <= box.width() and size.height() <= box.height():
            break
        if columns == 2:
            zoom_legend(legend, _SHRINK)
    height_mm = min(size.height() + 0.5, box.height())
    legend.attemptSetSceneRect(QRectF(box.x(), box.y(), box.width(), height_mm))
    return height_mm


def legend_height_mm(legend: Any, entries: Sequence[Entry]) -> float:
    """In one column, at the size at which it fits the width."""
    _list(legend, entries)
    size = _size(legend)
    return float(size.height() * min(legend.rect().width() / max(size.width(), 1), 1))


def add_table(
    place: Any,
    room_mm: float,
    rows: Sequence[tuple[int | None, Sequence[str]]],
    colours: Sequence[str],
) -> float:
    """A table in the place and font of a label. Returns the height that it takes."""
    box, font, layout = box_of(place), font_of(place), place.layout()
    table = QgsLayoutItemManualTable.create(layout)
    layout.addMultiFrame(table)
    table.setIncludeTableHeader(False)
    table.setGridColor(QColor(_RULE))
    table.setVerticalGrid(False)
    table.setTableContents([_row(number, cells, colours) for number, cells in rows])
    frame = QgsLayoutFrame(layout, table)
    frame.setId(place.id())
    frame.attemptSetSceneRect(box)
    table.addFrame(frame)
    columns = list(zip(*(cells for _, cells in rows)))
    for _ in range(_MOST_STEPS):
        size_mm = font.pointSizeF() * MM_PER_POINT
        margin_mm, rule_mm = 0.24 * size_mm, 0.045 * size_mm
        widths = [0.9 * size_mm, *(max(width_mm(t, font) for t in each) for each in columns)]
        spare_mm = box.width() - sum(widths) - len(widths) * 2 * margin_mm
        table.setContentTextFormat(text_format(font))
        table.setCellMargin(margin_mm)
        table.setGridStrokeWidth(rule_mm)
        share_mm = max(spare_mm, 0) / len(columns)
        table.setColumnWidths([widths[0], *(width + share_mm for width in widths[1:])])
        table.setRowHeights([1.2 * size_mm] * len(rows))
        # With some to spare, as QGIS leaves out a row that only just fits.
        height_mm = len(rows) * (1.2 * size_mm + 2 * margin_mm + rule_mm) + size_mm / 2
        if share_mm >= 0.3 * size_mm and height_mm <= room_mm:
            break
        font = resized(font, _SHRINK)
    frame.attemptSetSceneRect(QRectF(box.x(), box.y(), box.width(), height_mm))
    return height_mm


def _list(legend: Any, entries: Sequence[Entry]) -> None:
    legend.setAutoUpdateModel(False)
    legend.setSplitLayer(False)
    root = legend.model().rootGroup()
    root.clear()
    for layer, is_titled, rows in entries:
        if layer is None:
            continue
        parent = root
        if is_titled:
            # A group, as QGIS drops the title of a layer that has only one symbol.
            parent = root.addGroup(literal(layer.name()))
            QgsLegendRenderer.setNodeLegendStyle(parent, enums.LEGEND_HEADING)
        node = parent.addLayer(layer)
        QgsLegendRenderer.setNodeLegendStyle(node, enums.HIDDEN)
        if rows:
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(rows)))
        _outline_pale_swatches(node)
        legend.model().refreshLayerLegend(node)


def _outline_pale_swatches(node: Any) -> None:
    """They would not show on white paper."""
    for number, item in enumerate(node.layer().renderer().legendSymbolItems()):
        symbol = item.symbol().clone()
        if isinstance(symbol, QgsFillSymbol) and symbol.color().lightnessF() > _PALE:
            fill = symbol.symbolLayer(0)
            if fill.strokeColor() == fill.color() and symbol.symbolLayerCount() == 1:
                fill.setStrokeColor(QColor(_RULE))
                QgsMapLayerLegendUtils.setLegendNodeCustomSymbol(node, number, symbol)


def _size(legend: Any) -> Any:
    return QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()


def _row(number: int | None, texts: Sequence[str], colours: Sequence[str]) -> list[QgsTableCell]:
    cells = [QgsTableCell(text) for text in ("", *texts)]
    for column, cell in enumerate(cells):
        cell.setHorizontalAlignment(enums.RIGHT if column > 1 else enums.LEFT)
        cell.setVerticalAlignment(enums.MIDDLE)
        if number is None:
            cell.setBackgroundColor(QColor(_HEADER_FILL))
    if number:
        cells[0].setBackgroundColor(QColor(colours[number - 1]))
    return cells
