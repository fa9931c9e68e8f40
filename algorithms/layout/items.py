"""One page's items, found by their IDs, and the room that they give to one another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QRectF
from qgis.PyQt.QtGui import QColor, QFont

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr

from .template import box_of
from .text import FAMILIES, fit_label, resized, set_colour, set_font

_KINDS = {
    **dict.fromkeys(("map", "locator", "uncertainty"), QgsLayoutItemMap),
    **dict.fromkeys(("legend", "uncertainty_legend"), QgsLayoutItemLegend),
    "scale_bar": QgsLayoutItemScaleBar,
    "north_arrow": QgsLayoutItemPicture,
}
# The shares of their heights that the map and the small maps may give up.
_MAP_GIVES, _SMALL_MAP_GIVES = 0.3, 0.4
_SMALL_MAPS = ("uncertainty", "locator")
_SLACK_MM = 0.5


class PageItems:
    """Any item but the map may be absent."""

    def __init__(self, items: Sequence[Any], zoom: float) -> None:
        self.all, self.zoom, self.layout = list(items), zoom, items[0].layout()
        self._least_map_mm = (1 - _MAP_GIVES) * self.get("map").rect().height()
        self._small_maps_mm = {
            name: item.rect().height() for name in _SMALL_MAPS if (item := self.get(name))
        }

    def get(self, item_id: str) -> Any:
        item = next((item for item in self.all if item.id() == item_id), None)
        if item is not None and not isinstance(item, _KINDS.get(item_id, QgsLayoutItemLabel)):
            raise SiteAmpError(
                tr("In the template, the item '{id}' is of the wrong kind.", id=item_id)
            )
        return item

    def write(self, item_id: str, text: str, closes_up: bool = False) -> None:
        label = self.get(item_id)
        if label is None or not text:
            self.remove(item_id)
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
            self.close_up(box, min(height_mm + 0.8 * self.zoom, box.height()))

    def remove(self, *item_ids: str, closes_up: bool = False) -> None:
        whole = QRectF()
        for item in filter(None, map(self.get, item_ids)):
            whole = whole.united(box_of(item))
            self.discard(item)
        if closes_up and not whole.isEmpty():
            self.close_up(whole, 0)

    def discard(self, item: Any) -> None:
        if item in self.all:
            self.all.remove(item)
        self.layout.removeLayoutItem(item)
        # QGIS would delete it later, and a legend that outlives its layout crashes QGIS.
        QCoreApplication.sendPostedEvents(item, QEvent.Type.DeferredDelete)

    def below(self, box: QRectF) -> list[Any]:
        """The items in the same column."""
        return [
            item
            for item, own in zip(self.all, map(box_of, self.all))
            if box.left() - _SLACK_MM <= own.left() <= own.right() <= box.right() + _SLACK_MM
            and own.top() >= box.bottom() - _SLACK_MM
            and item.id() != "page_number"
        ]

    def close_up(self, box: QRectF, used_mm: float) -> None:
        """Moves what is below the box: up if less than its height is used, and down if more."""
        for item in self.below(box):
            item.attemptMoveBy(0, used_mm - box.height())

    def foot_of_column(self, item_id: str) -> float:
        item = self.get(item_id)
        column = [item, *self.below(box_of(item))] if item else []
        return max((box_of(each).bottom() for each in column), default=0)

    def room_mm(self, item_id: str, floor_mm: float) -> float:
        """The height that an item could take, with what is free or can be spared in its column."""
        box = box_of(self.get(item_id))
        spare_mm = sum(self._spare_mm(item) for item in self.below(box))
        return box.height() + floor_mm - self.foot_of_column(item_id) + spare_mm

    def squeeze(self, box: QRectF, floor_mm: float) -> None:
        """Shortens the small maps below the box until their column ends at the floor."""
        column = self.below(box)
        lack_mm = max((box_of(item).bottom() for item in column), default=0) - floor_mm
        spares = [(item, self._spare_mm(item)) for item in column if self._spare_mm(item) > 0]
        for item, spare_mm in spares if lack_mm > 0 else ():
            taken_mm, own = spare_mm * min(lack_mm / sum(mm for _, mm in spares), 1), box_of(item)
            self.close_up(
                QRectF(box.x(), own.y(), box.width(), own.height()), own.height() - taken_mm
            )
            legend = self.get("uncertainty_legend") if item.id() == "uncertainty" else None
            for each in filter(None, (item, legend)):
                each.attemptSetSceneRect(box_of(each).adjusted(0, 0, 0, -taken_mm))

    def grow_into_map(self, item_id: str, wanted_mm: float) -> None:
        """If the item is under the map, all between them moves up to give it this height."""
        item, frame = self.get(item_id), self.get("map")
        box, above = box_of(item), box_of(frame)
        taken_mm = min(wanted_mm - box.height(), above.height() - self._least_map_mm)
        is_under = box.left() < above.right() and above.left() < box.right()
        if taken_mm <= 0 or not is_under or box.top() < above.bottom():
            return
        for each in self.below(
            QRectF(box.united(above).x(), 0, box.united(above).width(), above.bottom())
        ):
            if box_of(each).top() < box.bottom() - _SLACK_MM:
                each.attemptMoveBy(0, -taken_mm)
        item.attemptSetSceneRect(box.adjusted(0, -taken_mm, 0, 0))
        frame.attemptSetSceneRect(above.adjusted(0, 0, 0, -taken_mm))

    def _spare_mm(self, item: Any) -> float:
        if item.id() not in self._small_maps_mm:
            return 0.0
        return float(item.rect().height() - (1 - _SMALL_MAP_GIVES) * self._small_maps_mm[item.id()])


def add_label(
    layout: Any, item_id: str, box: QRectF, points: float, colour: str = "", is_bold: bool = False
) -> Any:
    """One that no template has."""
    label, font = QgsLayoutItemLabel(layout), QFont(FAMILIES[0], 10)
    font.setBold(is_bold)
    label.setId(item_id)
    label.setMargin(0)
    set_font(label, resized(font, points / 10))
    set_colour(label, QColor(colour or "#222222"))
    layout.addLayoutItem(label)
    label.attemptSetSceneRect(box)
    return label
