"""Opens the manual in the user's browser, from this computer's disk."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from siteamp_qgis.base.language import tr

from ..adapter.help_pages import page_url
from .common import busy, warn


def open_page(iface: Any, name: str = "index") -> None:
    """`name` is a path under docs/ with no suffix and no language, such as "tutorials/fukui"."""
    with busy():
        url = page_url(name)
    if not url:
        warn(iface, tr("The manual's page {name} cannot be found.", name=name))
    elif not QDesktopServices.openUrl(QUrl(url)):
        path = QUrl(url).toLocalFile()
        warn(iface, tr("No web browser could be started. Open {file} in one.", file=path))
