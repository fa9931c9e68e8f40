"""Filling one page's items, which are found by their IDs. Any but the map may be absent."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsExpressionContextUtils,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QFont

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.jobs.microzonation_map.job import OVERVIEW, Page, Sheet
from siteamp_qgis.jobs.microzonation_map.marks import Marks
from siteamp_qgis.outputs.sheets.texts import date_text
from siteamp_qgis.science.spatial.framing import View, graticule_seconds, scale_bar_steps

from ..adapter.crs import qgis_crs
from . import enums, panels
from .layers import AREA_VARIABLE, SEA, WIDE_VARIABLE, SheetLayers
from .template import box_of
from .text import FAMILIES, fit_label, font_of, resized, set_font, wrapped

_KINDS = {
    **dict.fromkeys(("map", "locator", "uncertainty"), QgsLayoutItemMap),
    **dict.fromkeys(("legend", "uncertainty_legend"), QgsLayoutItemLegend),
    "scale_bar": QgsLayoutItemScaleBar,
    "north_arrow": QgsLayoutItemPicture,
}
_BAR_SHARE, _LEAST_ROW_MM = 0.3, 3.4
_INSET_STRIP, _INSET_CAPTION_MM, _INSET_GAP_MM = 0.2, 6.5, 2.0


class PageFiller:
    def __init__(
        self, items: Sequence[Any], page: Page, sheet: Sheet, layers: SheetLayers, zoom: float
    ) -> None:
        self._items = list(items)
        self._page, self._sheet, self._layers, self._zoom = page, sheet, layers, zoom
        self._layout = items[0].layout()

    def fill(self) -> None:
        sheet, page, wording = self._sheet, self._page, self._sheet.wording
        scale = self._fill_map()
        number = f"{sheet.pages.index(page) + 1} / {len(sheet.pages)}" * (len(sheet.pages) > 1)
        for item_id, text in {
            "title": sheet.title,
            "subtitle": "　".join(filter(None, [page.place, wording.subtitle])),
            "publisher": wording.publisher,
            "date": date_text(wording),
            "page_number": number,
            "scale": tr("Scale 1:{scale:,}", scale=scale),
            "notes": page.notes,
        }.items():
            self._write(item_id, text)
        lowest_mm = self._foot_of_column("statistics")
        self._fill_legend()
        self._fill_uncertainty()
        self._fill_statistics(lowest_mm)
        self._fill_locator()

    def _item(self, item_id: str) -> Any:
        item = next((item for item in self._items if item.id() == item_id), None)
        if item is not None and not isinstance(item, _KINDS.get(item_id, QgsLayoutItemLabel)):
            raise SiteAmpError(
                tr("In the template, the item '{id}' is of the wrong kind.", id=item_id)
            )
        return item

    def _write(self, item_id: str, text: str, closes_up: bool = False) -> None:
        label = self._item(item_id)
        if label is None or not text:
            self._remove(item_id)
            return
        height_mm = fit_label(label, text)
        if height_mm > label.rect().height():
            raise SiteAmpError(
                tr(
                    "The text '{start}…' is too long for its place on the sheet. Shorten it, or "
                    "use larger paper or another template.",
                    start=text[:20],
                )
            )
        if closes_up:
            box = box_of(label)
            label.attemptSetSceneRect(QRectF(box.x(), box.y(), box.width(), height_mm))
            self._close_up(box, min(height_mm + 0.8 * self._zoom, box.height()))

    def _remove(self, *item_ids: str, closes_up: bool = False) -> None:
        whole = QRectF()
        for item in filter(None, map(self._item, item_ids)):
            whole = whole.united(box_of(item))
            self._items.remove(item)
            self._layout.removeLayoutItem(item)
        if closes_up and not whole.isEmpty():
            self._close_up(whole, 0)

    def _below(self, box: QRectF) -> list[Any]:
        """The items in the same column."""
        return [
            item
            for item, own in zip(self._items, map(box_of, self._items))
            if box.left() - 0.5 <= own.left() <= own.right() <= box.right() + 0.5
            and own.top() >= box.bottom() - 0.5
            and item.id() != "page_number"
        ]

    def _close_up(self, box: QRectF, used_mm: float) -> None:
        for item in self._below(box):
            item.attemptMoveBy(0, used_mm - box.height())

    def _foot_of_column(self, item_id: str) -> float:
        item = self._item(item_id)
        column = [item, *self._below(box_of(item))] if item else []
        return max((box_of(each).bottom() for each in column), default=0)

    def _show(self, item: Any, view: View, layers: Sequence[Any], is_round: bool = True) -> int:
        """Returns the scale's denominator."""
        box = box_of(item)
        size = box.width(), box.height()
        scale = view.round_scale(*size) if is_round else view.least_scale(*size)
        item.setCrs(qgis_crs(view.crs))
        item.setLayers(layers)
        item.setKeepLayerSet(True)
        item.setMapFlags(enums.NO_MAP_FLAGS)
        item.setExtent(QgsRectangle(*view.extent(*size, scale)))
        QgsExpressionContextUtils.setLayoutItemVariable(item, AREA_VARIABLE, self._page.area)
        return round(scale)

    def _fill_map(self) -> int:
        frame, view = self._item("map"), self._page.view
        if self._page.insets:
            self._add_insets(frame)
        scale = self._show(frame, view, self._layers.of_map())
        if self._sheet.surroundings:
            frame.setBackgroundColor(QColor(SEA))
        longer_m = max(frame.extent().width(), frame.extent().height())
        seconds = graticule_seconds(longer_m, 6)
        for grid in frame.grids().asList():
            if grid.crs().isGeographic():
                grid.setRotatedAnnotationsMarginToCorner(4.5 * self._zoom)
                grid.setIntervalX(seconds / 3600)
                grid.setIntervalY(seconds / 3600)
                grid.setAnnotationFormat(
                    enums.DEGREES_SECONDS if seconds % 60 else enums.DEGREES_MINUTES
                )
        frame.updateBoundingRect()
        if arrow := self._item("north_arrow"):
            arrow.setLinkedMap(frame)
        if bar := self._item("scale_bar"):
            step_m, count = scale_bar_steps(scale, _BAR_SHARE * frame.rect().width())
            is_long = step_m * count >= 2000
            bar.setLinkedMap(frame)
            bar.setUnits(enums.KILOMETRES if is_long else enums.METRES)
            bar.setUnitLabel("km" if is_long else "m")
            bar.setUnitsPerSegment(step_m / 1000 if is_long else step_m)
            bar.setNumberOfSegments(count)
            bar.resizeToMinimumWidth()
        return scale

    def _add_insets(self, frame: Any) -> None:
        """In a strip that is taken from the top of the map's place, each at its own scale."""
        box, insets, zoom = box_of(frame), self._page.insets, self._zoom
        gap_mm, caption_mm = _INSET_GAP_MM * zoom, _INSET_CAPTION_MM * zoom
        strip_mm = _INSET_STRIP * box.height()
        width_mm = min((box.width() + gap_mm) / len(insets) - gap_mm, 1.5 * strip_mm)
        frame.attemptSetSceneRect(box.adjusted(0, strip_mm + gap_mm, 0, 0))
        for number, (name, view) in enumerate(insets):
            left = box.left() + number * (width_mm + gap_mm)
            inset, caption = QgsLayoutItemMap(self._layout), QgsLayoutItemLabel(self._layout)
            inset.setId(f"island_{number + 1}")
            caption.setId(f"island_{number + 1}_title")
            inset.setFrameEnabled(True)
            inset.setFrameStrokeWidth(frame.frameStrokeWidth())
            inset.setFrameStrokeColor(frame.frameStrokeColor())
            if self._sheet.surroundings:
                inset.setBackgroundColor(QColor(SEA))
            set_font(caption, resized(QFont(FAMILIES[0], 6), zoom))
            caption.setMargin(0)
            for item in (inset, caption):
                self._layout.addLayoutItem(item)
            inset.attemptSetSceneRect(
                QRectF(left, box.top() + caption_mm, width_mm, strip_mm - caption_mm)
            )
            caption.attemptSetSceneRect(QRectF(left, box.top(), width_mm, caption_mm))
            scale = self._show(inset, view, self._layers.of_map(is_inset=True))
            fit_label(caption, f"{name}\n1:{scale:,}")

    def _fill_legend(self) -> None:
        title, label = self._sheet.statistics.legend.title, self._item("legend_title")
        if label is not None and len(wrapped(title, font_of(label), label.rect().width())) > 1:
            title = re.sub(r" ?([(（])", r"\n\1", title, count=1)
        self._write("legend_title", title, closes_up=True)
        legend, layers, sheet = self._item("legend"), self._layers, self._sheet
        if legend is None:
            return
        has_outside = self._page.area != OVERVIEW or sheet.neighbours or sheet.surroundings
        entries = [
            panels.Entry(layers.classes),
            panels.Entry(layers.outside if has_outside else None),
            panels.Entry(layers.boundaries, first_only=True),
            panels.Entry(layers.stations if self._has(sheet.stations) else None, first_only=True),
            panels.Entry(layers.boreholes if self._has(sheet.boreholes) else None, first_only=True),
            panels.Entry(layers.source if self._shows(layers.source) else None),
            panels.Entry(layers.damage, is_titled=True),
        ]
        box = box_of(legend)
        self._close_up(box, panels.fill_legend(legend, self._item("map"), entries))

    def _has(self, marks: Marks | None) -> bool:
        return marks is not None and self._page.area in (OVERVIEW, *marks.areas)

    def _shows(self, layer: Any) -> bool:
        if layer is None:
            return False
        frame = self._item("map")
        to_map = QgsCoordinateTransform(layer.crs(), frame.crs(), self._layout.project())
        return bool(to_map.transformBoundingBox(layer.extent()).intersects(frame.extent()))

    def _fill_statistics(self, lowest_mm: float) -> None:
        """The table may use the room left in its column, and a long one some of the locator's."""
        place, locator = self._item("statistics"), self._item("locator")
        if place is None:
            return
        box, rows = box_of(place), self._page.table
        room_mm = box.height() + lowest_mm - self._foot_of_column("statistics")
        lack_mm = len(rows) * _LEAST_ROW_MM * self._zoom - room_mm
        if lack_mm > 0 and locator in self._below(box):
            taken_mm = min(lack_mm, 0.45 * locator.rect().height())
            locator.attemptSetSceneRect(box_of(locator).adjusted(0, 0, 0, -taken_mm))
            room_mm += taken_mm
        used_mm = panels.add_table(place, room_mm, rows, self._sheet.statistics.legend.colours)
        self._remove("statistics")
        self._close_up(box, used_mm)

    def _fill_uncertainty(self) -> None:
        inset, legend = self._item("uncertainty"), self._item("uncertainty_legend")
        has_data = any(piece.number for piece in self._page.pieces)
        if inset is None or self._sheet.sigma is None or not has_data:
            self._remove("uncertainty_title", "uncertainty", "uncertainty_legend", closes_up=True)
            return
        self._write("uncertainty_title", self._sheet.sigma[0].title)
        self._show(inset, self._page.view, self._layers.of_uncertainty(), is_round=False)
        if legend is not None:
            panels.fill_legend(legend, inset, [panels.Entry(self._layers.sigma)])

    def _fill_locator(self) -> None:
        inset, page = self._item("locator"), self._page
        if inset is None or self._layers.locator is None:
            self._remove("locator_title", "locator", closes_up=True)
            return
        self._write("locator_title", tr("Location"))
        self._show(inset, page.locator, [self._layers.locator], is_round=False)
        is_wide = int(page.locator_is_wide)
        QgsExpressionContextUtils.setLayoutItemVariable(inset, WIDE_VARIABLE, is_wide)
        if page.locator_is_wide:
            inset.setBackgroundColor(QColor(SEA))
