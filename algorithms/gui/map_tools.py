"""Picking a place or a line on the map, and marking it there."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCsException, QgsGeometry, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..adapter import compat

_COLOUR = "#00e5ff"


class PlaceTool(QgsMapTool):
    picked = pyqtSignal(object)

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(event.mapPoint())


class LineTool(QgsMapTool):
    """A click adds a point; a right click or double click ends the line; Escape drops it."""

    drawn = pyqtSignal(object)

    def __init__(self, canvas: Any, sketch: Mark) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._sketch = sketch
        self._points: list[Any] = []
        self._is_double_click = False

    def canvasReleaseEvent(self, event: Any) -> None:
        if self._is_double_click or event.button() == Qt.MouseButton.RightButton:
            # After one click, the right click itself is the other end.
            points = self._points if len(self._points) > 1 else [*self._points, event.mapPoint()]
            self._drop()
            if any(point != points[0] for point in points):
                self.drawn.emit(points)
        elif event.button() == Qt.MouseButton.LeftButton:
            self._points.append(event.mapPoint())

    def canvasDoubleClickEvent(self, _event: Any) -> None:
        self._is_double_click = True

    def canvasMoveEvent(self, event: Any) -> None:
        if self._points:
            crs = self.canvas().mapSettings().destinationCrs()
            self._sketch.show([*self._points, event.mapPoint()], crs)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._drop()

    def deactivate(self) -> None:
        self._drop()
        super().deactivate()

    def _drop(self) -> None:
        self._points, self._is_double_click = [], False
        self._sketch.hide()


class Mark:
    """A ring on the first point, and a line through any others."""

    def __init__(self, canvas: Any) -> None:
        self._canvas = canvas
        self._bands: list[QgsRubberBand] = []

    def show(self, points: list[Any], crs: Any) -> None:
        if not self._bands:
            kinds = compat.POINT_GEOMETRY, QgsWkbTypes.GeometryType.LineGeometry
            self._bands = [QgsRubberBand(self._canvas, kind) for kind in kinds]
            for band in self._bands:
                band.setStrokeColor(QColor(_COLOUR))
                band.setSecondaryStrokeColor(QColor("black"))
                band.setFillColor(QColor(0, 0, 0, 0))
                band.setWidth(2)
                band.setIconSize(16)
        ring, line = self._bands
        try:
            ring.setToGeometry(QgsGeometry.fromPointXY(points[0]), crs)
            line.setToGeometry(QgsGeometry.fromPolylineXY(points), crs)
        except QgsCsException:
            self.hide()

    def hide(self) -> None:
        for band in self._bands:
            sip.delete(band)
        self._bands = []
