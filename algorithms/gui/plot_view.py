"""One of the inspector's plots, drawn as a picture so that no Qt backend is needed."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from siteamp_qgis.base.errors import missing_package

from .common import plain_label

_SETTLE_MS = 120


class PlotView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.draw: Callable[[Any], None] | None = None
        self.title = ""
        self._picture, self._caption = plain_label(), plain_label()
        self._picture.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._picture.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._picture.setMinimumSize(280, 160)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addWidget(self._picture, 1)
        layout.addWidget(self._caption)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._render)

    def show_plot(self, draw: Callable[[Any], None], title: str, caption: str = "") -> None:
        """The title goes on a saved copy."""
        self.draw, self.title = draw, title
        self._picture.clear()
        self._caption.setText(caption)
        self._timer.start(0)

    def show_text(self, text: str) -> None:
        self.draw = None
        self._picture.setText(text)
        self._caption.clear()

    def resizeEvent(self, _event: Any) -> None:
        self._timer.start(_SETTLE_MS)

    def showEvent(self, _event: Any) -> None:
        self._timer.start(0)

    def _render(self) -> None:
        if self.draw is None or not self.isVisible():
            return
        from siteamp_qgis.inspector.figures import picture

        size, dpi, ratio = self._picture.size(), self.logicalDpiX(), self.devicePixelRatioF()
        try:
            png = picture(self.draw, (size.width() / dpi, size.height() / dpi), dpi * ratio)
        except ImportError as error:
            self._picture.setText(missing_package(error))
            return
        pixmap = QPixmap()
        pixmap.loadFromData(png)
        pixmap.setDevicePixelRatio(ratio)
        self._picture.setPixmap(pixmap)
