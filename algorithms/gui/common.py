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

from siteamp_qgis.base.errors import how_to_install
from siteamp_qgis.base.language import tr

_OWN_PACKAGES = ("matplotlib", "numpy", "pandas", "scipy", "shapely")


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


def missing_package(error: ImportError) -> str:
    """What to tell the user. Any other failure to import is a fault, and is raised again."""
    package = (error.name or "").partition(".")[0]
    if package not in _OWN_PACKAGES:
        raise error
    return tr(
        "SiteAmp needs the Python package {package}. {cure}",
        package=package,
        cure=how_to_install(package),
    )


@contextmanager
def busy() -> Iterator[None]:
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    finally:
        QApplication.restoreOverrideCursor()
