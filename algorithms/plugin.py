"""The plugin: the Processing provider and, in QGIS Desktop, the menu and toolbar."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication, QgsSettings

from siteamp_qgis.base.language import set_default_language

from .provider import SiteAmpProvider

if TYPE_CHECKING:
    from .menu import Menu


class SiteAmpPlugin:
    def __init__(self, iface: Any) -> None:
        """`iface` is None in qgis_process."""
        self._iface = iface
        self._provider: SiteAmpProvider | None = None
        self._menu: Menu | None = None
        # Desktop stores the language that it has started in, be that the system's or --lang.
        started_in = QgsSettings().value("locale/userLocale", "", str) if iface else ""
        set_default_language(started_in or QgsApplication.locale())

    def initProcessing(self) -> None:
        if self._provider is None:
            provider = SiteAmpProvider()
            if QgsApplication.processingRegistry().addProvider(provider):
                self._provider = provider

    def initGui(self) -> None:
        from .menu import Menu

        self.initProcessing()
        self._menu = Menu(self._iface)

    def unload(self) -> None:
        menu, self._menu = self._menu, None
        if menu is not None:
            menu.remove()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("siteamp")
            self._provider = None
        if menu is not None:
            _forget_modules()


def _forget_modules() -> None:
    """QGIS forgets only what `import` statements loaded, so an update would mix old and new."""
    for name in list(sys.modules):
        if name.startswith("siteamp_qgis."):
            del sys.modules[name]
