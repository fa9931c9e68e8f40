"""The last pages of an atlas, which list its municipalities with their pages."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.PyQt.QtCore import QRectF

from siteamp_qgis.base.language import tr
from siteamp_qgis.jobs.microzonation_map.job import Sheet

from . import panels
from .items import PageItems, add_label
from .page import write_headings
from .template import box_of

_COLUMNS, _LEAST_ROWS, _POINTS, _GAP_MM = 4, 20, 10, 5.0


def fill_index(
    items: PageItems, sheet: Sheet, entries: Sequence[tuple[str, int]], page_number: int
) -> None:
    """What is above the template's map stays, and the list takes the place of the rest."""
    subtitle = "　".join(filter(None, [sheet.pages[0].place, tr("Index")]))
    room, footer = box_of(items.get("map")), items.get("page_number")
    kept = [items.get(name) for name in ("title", "subtitle", "publisher", "date")]
    top_mm = room.top()
    for item in list(items.all):
        if item is not footer and item not in kept and box_of(item).bottom() > top_mm:
            room = room.united(box_of(item))
            items.discard(item)
    room.setTop(top_mm)
    if footer is not None and box_of(footer).top() > room.center().y():
        room.setBottom(min(room.bottom(), box_of(footer).top()))
    write_headings(items, sheet, subtitle, page_number)

    gap_mm = _GAP_MM * items.zoom
    row_count = max(math.ceil(len(entries) / _COLUMNS), _LEAST_ROWS)
    step_mm = (room.width() + gap_mm) / _COLUMNS
    for column, start in enumerate(range(0, len(entries), row_count)):
        box = QRectF(room.x() + column * step_mm, room.y(), step_mm - gap_mm, room.height())
        rows: list[tuple[int | None, Sequence[str]]] = [(None, (tr("Name"), tr("Page")))]
        rows += [(0, (name, str(page))) for name, page in entries[start : start + row_count]]
        # The same size in every column, though the last may be shorter.
        room_mm = room.height() * len(rows) / (row_count + 1)
        place = add_label(items.layout, f"index_{column + 1}", box, _POINTS * items.zoom)
        panels.add_table(place, room_mm, rows, ())
        items.discard(place)
