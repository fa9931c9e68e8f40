"""What the windows share: icons, labels and messages."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from importlib import resources
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QApplication, QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget


def icon(name: str) -> QIcon:
    """One of the plugin's, else one of QGIS's."""
    own = resources.files("siteamp_qgis.resources") / "icons" / f"{name}.svg"
    return QIcon(str(own)) if own.is_file() else QgsApplication.getThemeIcon(f"/{name}.svg")


def plain_label(text: str = "") -> QLabel:
    """Users' text stays text in it."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    return label


def problem_label() -> QLabel:
    """Hidden until it has something to say. Its colours are its own, to suit dark themes too."""
    label = plain_label()
    label.setStyleSheet("background: #fdecea; color: #611a15; padding: 4px")
    label.hide()
    return label


def scrolled(*widgets: QWidget) -> QScrollArea:
    """In a column, which scrolls on a small screen."""
    area, inner = QScrollArea(), QWidget()
    column = QVBoxLayout(inner)
    column.setContentsMargins(4, 4, 4, 4)
    for widget in widgets:
        column.addWidget(widget)
    column.addStretch()
    area.setWidget(inner)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    return area


def listed_layers() -> list[Any]:
    """From the top of the Layers panel, each once."""
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return list(dict.fromkeys(node.layer() for node in nodes if node.layer() is not None))


def warn(iface: Any, message: str) -> None:
    iface.messageBar().pushWarning("SiteAmp", escape(message))


@contextmanager
def busy() -> Iterator[None]:
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    finally:
        QApplication.restoreOverrideCursor()
