"""What the windows share: icons, labels and messages."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from importlib import resources
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QApplication, QLabel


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


def warn(iface: Any, message: str) -> None:
    iface.messageBar().pushWarning("SiteAmp", escape(message))


@contextmanager
def busy() -> Iterator[None]:
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    finally:
        QApplication.restoreOverrideCursor()
