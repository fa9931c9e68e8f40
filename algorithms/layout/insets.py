"""Where the frames of far islands go, so that the mainland is printed as large as it can be."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QRectF
from shapely.geometry import box as polygon_of

from siteamp_qgis.base.gis import Gis
from siteamp_qgis.jobs.microzonation_map.pages import Page
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.framing import View, outline_of

# On A4, with the caption.
_SIDE_MM, _LEAST_SIDE_MM, _WIDEST_MM, _GAP_MM = 28.0, 17.0, 42.0, 2.0
# Left free along the foot of the map, for the base map's credit.
_FOOT_MM = 5.0


class Placing(NamedTuple):
    main: QRectF
    insets: Sequence[tuple[str, View, QRectF]]


def place_insets(page: Page, box: QRectF, zoom: float, gis: Gis) -> Placing:
    """In a strip above or beside the main frame, or in its empty corners if a strip would lower
    its scale. An island that the main frame happens to show needs none."""
    strip_mm, gap_mm = _SIDE_MM * zoom, _GAP_MM * zoom
    if not _unseen(page, box, gis):
        return Placing(box, [])
    options = []

    main = box.adjusted(0, strip_mm + gap_mm, 0, 0)
    insets = _unseen(page, main, gis) or page.insets
    step_mm = min((box.width() + gap_mm) / len(insets), (_WIDEST_MM + _GAP_MM) * zoom)
    first = QRectF(box.x(), box.y(), step_mm - gap_mm, strip_mm)
    options.append((main, insets, [first.translated(n * step_mm, 0) for n in range(len(insets))]))

    main = box.adjusted(0, 0, -strip_mm - gap_mm, 0)
    insets = _unseen(page, main, gis) or page.insets
    step_mm = min((box.height() + gap_mm) / len(insets), (_WIDEST_MM + _GAP_MM) * zoom)
    first = QRectF(box.right() - strip_mm, box.y(), strip_mm, step_mm - gap_mm)
    if first.height() >= _LEAST_SIDE_MM * zoom:
        places = [first.translated(0, n * step_mm) for n in range(len(insets))]
        options.append((main, insets, places))

    insets, places = _unseen(page, box, gis), _empty_places(page, box, zoom, gis)
    if len(places) >= len(insets):
        options.append((box, insets, places))

    main, insets, places = min(options, key=lambda each: _scale(page, each[0]))
    return Placing(main, [(*inset, place) for inset, place in zip(insets, places)])


def _scale(page: Page, box: QRectF) -> int:
    return page.view.round_scale(box.width(), box.height())


def _ground(page: Page, box: QRectF, part: QRectF) -> Any:
    """What this part of the main frame shows, in the view's CRS."""
    scale = _scale(page, box)
    west, _, _, north = page.view.extent(box.width(), box.height(), scale)
    x, y = west + (part.x() - box.x()) * scale / 1000, north - (part.y() - box.y()) * scale / 1000
    return polygon_of(x, y - part.height() * scale / 1000, x + part.width() * scale / 1000, y)


def _island(page: Page, view: View, gis: Gis) -> Any:
    bounds = transform_bounds(gis, view.bounds, view.crs, page.view.crs)
    return bounds and polygon_of(*bounds)


def _unseen(page: Page, box: QRectF, gis: Gis) -> list[tuple[str, View]]:
    shown = _ground(page, box, box)
    islands = [_island(page, view, gis) for _, view in page.insets]
    return [each for each, at in zip(page.insets, islands) if not (at and shown.contains(at))]


def _empty_places(page: Page, box: QRectF, zoom: float, gis: Gis) -> list[QRectF]:
    """Along the top and the foot of the main frame, from the corners inwards."""
    side_mm, gap_mm = _SIDE_MM * zoom, _GAP_MM * zoom
    islands = list(filter(None, (_island(page, view, gis) for _, view in page.insets)))
    places = []
    for step in range(int(box.width() / (side_mm + gap_mm) / 2)):
        inwards_mm = gap_mm + step * (side_mm + gap_mm)
        for y in (box.top() + gap_mm, box.bottom() - _FOOT_MM * zoom - side_mm):
            for x in (box.left() + inwards_mm, box.right() - inwards_mm - side_mm):
                place = QRectF(x, y, side_mm, side_mm)
                ground = _ground(page, box, place.adjusted(-gap_mm, -gap_mm, gap_mm, gap_mm))
                lonlat = outline_of(View(page.view.crs, ground.bounds), gis)
                is_taken = any(map(lonlat.intersects, page.land))
                if not (is_taken or any(map(ground.intersects, islands))):
                    places.append(place)
    return places
