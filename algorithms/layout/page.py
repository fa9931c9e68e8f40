"""Filling one page's items."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsExpressionContextUtils,
    QgsLayoutItemMap,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor

from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.text import joined
from siteamp_qgis.jobs.microzonation_map.job import Sheet
from siteamp_qgis.jobs.microzonation_map.marks import Marks
from siteamp_qgis.jobs.microzonation_map.pages import OVERVIEW, Page
from siteamp_qgis.outputs.sheets.texts import date_text
from siteamp_qgis.science.spatial.framing import View, outline_of, scale_bar_steps

from ..adapter.crs import qgis_crs
from . import enums, panels
from .graticule import draw_graticule
from .insets import place_insets
from .items import PageItems, add_label
from .layers import AREA_VARIABLE, SEA, WIDE_VARIABLE, SheetLayers
from .template import box_of
from .text import fit_label, font_of, needed_height_mm, wrapped

WARNING_INK, WARNING_FILL = "#7a2000", "#fff3dc"
_BAR_SHARE, _LEAST_ROW_MM, _INSET_CAPTION_MM = 0.3, 3.4, 6.5
# An islet is drawn at up to this many times the scale of the main frame.
_MOST_ENLARGED = 5
_WARNING_POINTS, _WARNING_MARGIN_MM = 8.5, 0.8
# A legend shrinks to this share of its size before the map gives it room.
_LEGIBLE_SHARE = 0.85


def write_headings(items: PageItems, sheet: Sheet, subtitle: str, page_number: int) -> None:
    count = len(sheet.pages) + len(sheet.index)
    items.write("title", sheet.title)
    items.write("subtitle", subtitle)
    items.write("publisher", sheet.wording.publisher)
    items.write("date", date_text(sheet.wording))
    items.write("page_number", f"{page_number} / {count}" * (count > 1))


class PageFiller:
    def __init__(
        self, items: PageItems, page: Page, sheet: Sheet, layers: SheetLayers, gis: Gis
    ) -> None:
        self._items, self._zoom, self._gis = items, items.zoom, gis
        self._page, self._sheet, self._layers = page, sheet, layers
        self._frames: list[Any] = []

    def fill(self) -> list[Any]:
        """Returns the main frame, and then those of the islands."""
        sheet, page, items = self._sheet, self._page, self._items
        subtitle = "　".join(filter(None, [page.place, sheet.wording.subtitle]))
        number = next(n for n, each in enumerate(sheet.pages, 1) if each is page)
        write_headings(items, sheet, subtitle, number)
        # The words take their room first, and the map what is left.
        text = page.notes
        if sheet.index and page.area == OVERVIEW:
            text = joined([text, tr("The index is on page {page}.", page=len(sheet.pages) + 1)])
        if notes := items.get("notes"):
            items.grow_into_map("notes", needed_height_mm(notes, text) + 0.1)
        items.write("notes", text)
        if legend := items.get("legend"):
            wanted_mm = panels.legend_height_mm(legend, self._entries(self._layers.source))
            items.grow_into_map("legend", _LEGIBLE_SHARE * wanted_mm)
        self._add_warnings()
        self._frames = self._fill_map()

        floors_mm = {name: items.foot_of_column(name) for name in ("legend", "statistics")}
        self._remove_empty_maps()
        self._fill_legend(floors_mm["legend"])
        self._fill_statistics(floors_mm["statistics"])
        self._fill_uncertainty()
        self._fill_locator()
        return self._frames

    def _show(self, item: Any, view: View, layers: Sequence[Any], is_round: bool = True) -> int:
        """Returns the scale's denominator."""
        box = box_of(item)
        size = box.width(), box.height()
        scale = view.round_scale(*size) if is_round else view.least_scale(*size)
        if view.is_exact:
            size = 1000 * view.size_m[0] / scale, 1000 * view.size_m[1] / scale
            fitted = QRectF(0, 0, *size)
            fitted.moveCenter(box.center())
            item.attemptSetSceneRect(fitted)
        item.setCrs(qgis_crs(view.crs))
        item.setLayers(layers)
        item.setKeepLayerSet(True)
        item.setMapFlags(enums.NO_MAP_FLAGS)
        item.setExtent(QgsRectangle(*view.extent(*size, scale)))
        QgsExpressionContextUtils.setLayoutItemVariable(item, AREA_VARIABLE, self._page.area)
        return round(scale)

    def _add_warnings(self) -> None:
        """In a strip that is taken from the top of the map's place."""
        if not self._sheet.warnings:
            return
        frame, zoom = self._items.get("map"), self._zoom
        box = box_of(frame)
        room = QRectF(box.x(), box.y(), box.width(), box.height() / 4)
        label = add_label(
            frame.layout(), "warnings", room, _WARNING_POINTS * zoom, WARNING_INK, True
        )
        label.setMarginX(2 * _WARNING_MARGIN_MM * zoom)
        label.setMarginY(_WARNING_MARGIN_MM * zoom)
        label.setBackgroundEnabled(True)
        label.setBackgroundColor(QColor(WARNING_FILL))
        room.setHeight(fit_label(label, joined(self._sheet.warnings)))
        label.attemptSetSceneRect(room)
        frame.attemptSetSceneRect(box.adjusted(0, room.height() + 1.5 * zoom, 0, 0))

    def _fill_map(self) -> list[Any]:
        frame = self._items.get("map")
        placing = place_insets(self._page, box_of(frame), self._zoom, self._gis)
        frame.attemptSetSceneRect(placing.main)
        scale = self._show(frame, self._page.view, self._layers.of_map())
        if self._sheet.surroundings:
            frame.setBackgroundColor(QColor(SEA))
        draw_graticule(frame, self._zoom, self._gis)
        self._items.write("scale", tr("Scale 1:{scale:,}", scale=scale))
        if arrow := self._items.get("north_arrow"):
            arrow.setLinkedMap(frame)
        if bar := self._items.get("scale_bar"):
            step_m, count = scale_bar_steps(scale, _BAR_SHARE * placing.main.width())
            is_long = step_m * count >= 2000
            bar.setLinkedMap(frame)
            bar.setUnits(enums.KILOMETRES if is_long else enums.METRES)
            bar.setUnitLabel("km" if is_long else "m")
            bar.setUnitsPerSegment(step_m / 1000 if is_long else step_m)
            bar.setNumberOfSegments(count)
            bar.resizeToMinimumWidth()
        insets = enumerate(placing.insets, 1)
        return [frame, *(self._add_inset(frame, number, *inset) for number, inset in insets)]

    def _add_inset(self, frame: Any, number: int, name: str, view: View, place: QRectF) -> Any:
        layout, caption_mm = frame.layout(), _INSET_CAPTION_MM * self._zoom
        inset = QgsLayoutItemMap(layout)
        inset.setId(f"island_{number}")
        inset.setFrameEnabled(True)
        inset.setFrameStrokeWidth(frame.frameStrokeWidth())
        inset.setFrameStrokeColor(frame.frameStrokeColor())
        inset.setBackgroundColor(frame.backgroundColor())
        layout.addLayoutItem(inset)
        inset.attemptSetSceneRect(place.adjusted(0, caption_mm, 0, 0))
        size = inset.rect().width(), inset.rect().height()
        least_scale = 1000 * frame.extent().width() / frame.rect().width() / _MOST_ENLARGED
        if view.least_scale(*size) < least_scale:
            view = View(view.crs, view.extent(*size, least_scale))
        scale = self._show(inset, view, self._layers.of_map(is_inset=True))
        heading = QRectF(place.x(), place.y(), place.width(), caption_mm)
        caption = add_label(layout, f"island_{number}_title", heading, 6 * self._zoom)
        fit_label(caption, f"{name}\n1:{scale:,}")
        if place.intersects(box_of(frame)):
            caption.setBackgroundEnabled(True)
            for item in (inset, caption):
                frame.addLabelBlockingItem(item)
        return inset

    def _entries(self, source: Any) -> list[panels.Entry]:
        layers, sheet = self._layers, self._sheet
        has_outside = self._page.area != OVERVIEW or sheet.surroundings or self._has_neighbours()
        return [
            panels.Entry(layers.classes),
            panels.Entry(layers.outside if has_outside else None),
            panels.Entry(layers.boundaries, rows=1),
            panels.Entry(layers.coast),
            panels.Entry(layers.stations if self._has(sheet.stations) else None, rows=1),
            panels.Entry(layers.boreholes if self._has(sheet.boreholes) else None, rows=1),
            panels.Entry(source),
            panels.Entry(layers.damage, is_titled=True, rows=layers.damage_rows),
        ]

    def _fill_legend(self, floor_mm: float) -> None:
        items, title = self._items, self._sheet.statistics.legend.title
        label, legend, table = map(items.get, ("legend_title", "legend", "statistics"))
        if label is not None and len(wrapped(title, font_of(label), label.rect().width())) > 1:
            title = re.sub(r" ?([(（])", r"\n\1", title, count=1)
        items.write("legend_title", title, closes_up=True)
        if legend is None:
            return
        box, room_mm = box_of(legend), items.room_mm("legend", floor_mm)
        if table in items.below(box):
            table_mm = len(self._page.table) * _LEAST_ROW_MM * self._zoom
            room_mm = max(room_mm + table.rect().height() - table_mm, box.height())
        source = self._layers.source if self._shows(self._layers.source) else None
        legend.attemptSetSceneRect(QRectF(box.x(), box.y(), box.width(), room_mm))
        column = items.below(box)
        used_mm = panels.fill_legend(legend, items.get("map"), self._entries(source))
        for item in column:
            item.attemptMoveBy(0, used_mm - box.height())
        if table not in column:
            items.squeeze(QRectF(box.x(), box.y(), box.width(), used_mm), floor_mm)

    def _has_neighbours(self) -> bool:
        view, neighbours = self._page.view, self._sheet.neighbours
        if not (view.is_exact and neighbours):
            return bool(neighbours)
        inner = outline_of(View(view.crs, view.extent(*view.size_m, 990)), self._gis)
        return any(inner.intersects(land) for area in neighbours for land in area.polygons)

    def _has(self, marks: Marks | None) -> bool:
        return marks is not None and self._page.area in (OVERVIEW, *marks.areas)

    def _shows(self, layer: Any) -> bool:
        return layer is not None and any(self._is_in(frame, layer) for frame in self._frames)

    @staticmethod
    def _is_in(frame: Any, layer: Any) -> bool:
        to_map = QgsCoordinateTransform(layer.crs(), frame.crs(), frame.layout().project())
        shape = next(layer.getFeatures()).geometry()
        if not to_map.transformBoundingBox(layer.extent()).intersects(frame.extent()):
            return False
        shape.transform(to_map)
        return bool(shape.intersects(frame.extent()))

    def _fill_statistics(self, floor_mm: float) -> None:
        items, place = self._items, self._items.get("statistics")
        if place is None:
            return
        box, colours = box_of(place), self._sheet.statistics.legend.colours
        room_mm = items.room_mm("statistics", floor_mm)
        used_mm = panels.add_table(place, room_mm, self._page.table, colours)
        items.remove("statistics")
        items.close_up(box, used_mm)
        items.squeeze(QRectF(box.x(), box.y(), box.width(), used_mm), floor_mm)

    def _remove_empty_maps(self) -> None:
        items, has_data = self._items, any(piece.number for piece in self._page.pieces)
        if items.get("uncertainty") is None or self._sheet.sigma is None or not has_data:
            items.remove("uncertainty_title", "uncertainty", "uncertainty_legend", closes_up=True)
        if items.get("locator") is None or self._layers.locator is None:
            items.remove("locator_title", "locator", closes_up=True)

    def _fill_uncertainty(self) -> None:
        inset, legend = map(self._items.get, ("uncertainty", "uncertainty_legend"))
        if inset is None or self._sheet.sigma is None:
            return
        self._items.write("uncertainty_title", self._sheet.sigma[0].title)
        self._show(inset, self._page.view, self._layers.of_uncertainty(), is_round=False)
        if legend is not None:
            panels.fill_legend(legend, inset, [panels.Entry(self._layers.sigma)])

    def _fill_locator(self) -> None:
        inset, page = self._items.get("locator"), self._page
        if inset is None:
            return
        self._items.write("locator_title", tr("Location"))
        self._show(inset, page.locator, [self._layers.locator], is_round=False)
        is_wide = int(page.locator_is_wide)
        QgsExpressionContextUtils.setLayoutItemVariable(inset, WIDE_VARIABLE, is_wide)
        if page.locator_is_wide:
            inset.setBackgroundColor(QColor(SEA))
