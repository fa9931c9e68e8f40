"""The demo's PNG: four maps with their legends, drawn by QGIS."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QRectF, QSizeF
from qgis.PyQt.QtGui import QColor, QFont

MAP_WIDTH_MM, LEGEND_WIDTH_MM, TITLE_MM, MARGIN_MM = 120, 32, 8, 5
SEA = QColor("#dcecf5")


def export_picture(project: Any, panels: dict[str, list[Any]], extent: Any, path: Path) -> None:
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    map_height_mm = MAP_WIDTH_MM * extent.height() / extent.width()
    width_mm, height_mm = MAP_WIDTH_MM + LEGEND_WIDTH_MM, TITLE_MM + map_height_mm + MARGIN_MM
    top_mm = MARGIN_MM + TITLE_MM
    layout.pageCollection().page(0).setPageSize(
        QgsLayoutSize(MARGIN_MM + 2 * width_mm, top_mm + 2 * height_mm)
    )
    _label(layout, f"{project.title()} (made-up data)", MARGIN_MM, MARGIN_MM - 2, 15)

    for index, (title, layers) in enumerate(panels.items()):
        left, top = MARGIN_MM + index % 2 * width_mm, top_mm + index // 2 * height_mm
        _label(layout, title, left, top + 1, 11)
        view = QgsLayoutItemMap(layout)
        view.attemptSetSceneRect(QRectF(left, top + TITLE_MM, MAP_WIDTH_MM, map_height_mm))
        view.setLayers(layers)
        view.setExtent(extent)
        view.setBackgroundColor(SEA)
        layout.addLayoutItem(view)
        _legend(layout, layers, left + MAP_WIDTH_MM + 1, top + TITLE_MM)

    if not QgsLayoutExporter(layout).renderPageToImage(0, dpi=120).save(str(path)):
        raise SystemExit(f"Cannot write {path}.")


def _label(layout: Any, text: str, left_mm: float, top_mm: float, points: int) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    label.setFont(QFont("Noto Sans CJK JP", points))
    label.attemptSetSceneRect(QRectF(left_mm, top_mm, 2 * MAP_WIDTH_MM, TITLE_MM))
    layout.addLayoutItem(label)


def _legend(layout: Any, layers: list[Any], left_mm: float, top_mm: float) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    legend.setBackgroundEnabled(False)
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, QFont("Noto Sans CJK JP", 9))
    root = legend.model().rootGroup()
    root.clear()
    for layer in layers:
        is_raster = isinstance(layer, QgsRasterLayer)
        if not is_raster and layer.labelsEnabled():
            continue
        node = root.addLayer(layer)
        QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
        if is_raster:
            # Keep the colour ramp and drop the line that names the band.
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, [1])
            QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, 1, QSizeF(7, 35))
            legend.model().refreshLayerLegend(node)
    legend.attemptSetSceneRect(QRectF(left_mm, top_mm, LEGEND_WIDTH_MM, 10))
    layout.addLayoutItem(legend)
