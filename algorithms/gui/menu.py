"""The SiteAmp menu and toolbar. Each window is imported when it is first opened."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Callable

import qgis.utils
from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QMenu

from siteamp_qgis.base.language import tr

from ..adapter.algorithm import GROUPS
from .common import icon, warn
from .manual import open_page

if TYPE_CHECKING:
    from .demo_launcher import DemoLauncher
    from .inspector import Inspector

MAIN_ALGORITHMS = {
    "import_stations": "mActionAddDelimitedTextLayer",
    "hvsr": "hvsr",
    "amplification_map": "siteamp",
    "observed_shaking": "shaking",
    "microzonation_map": "mActionFilePrint",
}
"""Their ids and icons, in the order of the work."""
_INSPECTOR_LETTERS = 75


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface, window = iface, iface.mainWindow()
        self._inspector: Inspector | None = None
        self._demo: DemoLauncher | None = None
        self._dialogs: list[Any] = []

        self._menu = QMenu("SiteAmp", window.menuBar())
        self._menu.setObjectName("siteamp_menu")
        window.menuBar().insertMenu(iface.firstRightStandardMenu().menuAction(), self._menu)
        self._toolbar = iface.addToolBar("SiteAmp")
        self._toolbar.setObjectName("siteamp_toolbar")

        provider = QgsApplication.processingRegistry().providerById("siteamp")
        algorithms = {algorithm.name(): algorithm for algorithm in provider.algorithms()}
        for name, picture in MAIN_ALGORITHMS.items():
            title = f"{algorithms[name].displayName()}…"
            self._add(name, title, picture, partial(self._open_algorithm, name))
        self._menu.addSeparator()
        self._add_groups(list(algorithms.values()))
        self._menu.addSeparator()
        self._toolbar.addSeparator()
        self._add("inspector", tr("Site inspector"), "inspector", self._open_inspector)
        self._add("demo", tr("Open the demo project…"), "mActionFileOpen", self._open_demo)
        self._add("manual", tr("Manual"), "mActionHelpContents", partial(open_page, iface))

    def remove(self) -> None:
        if self._demo is not None:
            self._demo.stop()
        if self._inspector is not None:
            self._inspector.detach()
            self._iface.removeDockWidget(self._inspector)
        for dialog in self._open_dialogs():
            dialog.close()
        window = self._iface.mainWindow()
        window.menuBar().removeAction(self._menu.menuAction())
        window.removeToolBar(self._toolbar)
        for widget in (self._inspector, self._toolbar, self._menu):
            if widget is not None:
                # Unparented now, as a reload comes before Qt gets round to deleting.
                widget.setParent(None)
                widget.deleteLater()

    def _add(self, name: str, title: str, picture: str, run: Callable[[], None]) -> None:
        action = QAction(icon(picture), title, self._menu)
        action.setObjectName(f"siteamp_{name}")
        action.triggered.connect(lambda: run())
        self._menu.addAction(action)
        self._toolbar.addAction(action)

    def _add_groups(self, algorithms: list[Any]) -> None:
        order, submenus = [*GROUPS, "models"], {}
        for each in sorted(algorithms, key=lambda a: (order.index(a.groupId()), a.displayName())):
            if each.group() not in submenus:
                submenus[each.group()] = self._menu.addMenu(each.group())
            action = submenus[each.group()].addAction(f"{each.displayName()}…")
            action.triggered.connect(partial(self._open_algorithm, each.name()))

    def _open_dialogs(self) -> list[Any]:
        return [dialog for dialog in self._dialogs if not sip.isdeleted(dialog)]

    def _open_algorithm(self, name: str, _checked: bool = False) -> None:
        if not qgis.utils.isPluginLoaded("processing"):
            warn(self._iface, tr("Turn on Processing in Plugins > Manage and Install Plugins."))
            return
        import processing

        dialog = processing.createAlgorithmDialog(f"siteamp:{name}")
        self._dialogs = [*self._open_dialogs(), dialog]
        dialog.show()

    def _open_inspector(self) -> None:
        if self._inspector is None:
            from .inspector import Inspector

            self._inspector = Inspector(self._iface)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self._inspector)
            width = _INSPECTOR_LETTERS * self._inspector.fontMetrics().averageCharWidth()
            self._iface.mainWindow().resizeDocks(
                [self._inspector], [width], Qt.Orientation.Horizontal
            )
        self._inspector.start()

    def _open_demo(self) -> None:
        if self._demo is None:
            from .demo_launcher import DemoLauncher

            self._demo = DemoLauncher(self._iface, self._open_inspector)
        self._demo.start()
