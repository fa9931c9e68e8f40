"""The SiteAmp menu and toolbar. Each window is imported when it is first opened."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QMenu

from siteamp_qgis.base.language import tr

from .adapter.algorithm import GROUPS
from .gui.common import icon
from .gui.dialogs import AlgorithmDialogs
from .gui.manual import open_page

if TYPE_CHECKING:
    from .gui.demo_launcher import DemoLauncher
    from .gui.inspector import Inspector
    from .gui.start.panel import StartPanel

MAIN_ALGORITHMS = {
    "import_stations": "mActionAddDelimitedTextLayer",
    "hvsr": "hvsr",
    "amplification_map": "siteamp",
    "observed_shaking": "shaking",
    "microzonation_map": "mActionFilePrint",
}
"""Their ids and icons, in the order of the work."""
_INSPECTOR_LETTERS, _START_LETTERS = 75, 56
_HAS_SHOWN_START = "siteamp/start/has_been_shown"


class Menu:
    def __init__(self, iface: Any) -> None:
        self._iface, window = iface, iface.mainWindow()
        self._inspector: Inspector | None = None
        self._demo: DemoLauncher | None = None
        self._start: StartPanel | None = None
        self._dialogs = AlgorithmDialogs(iface)

        self._menu = QMenu("SiteAmp", window.menuBar())
        self._menu.setObjectName("siteamp_menu")
        window.menuBar().insertMenu(iface.firstRightStandardMenu().menuAction(), self._menu)
        self._toolbar = iface.addToolBar("SiteAmp")
        self._toolbar.setObjectName("siteamp_toolbar")

        self._add("start", tr("Start: make a map"), "start", self._open_start)
        self._menu.addSeparator()
        self._toolbar.addSeparator()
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
        if not QgsSettings().value(_HAS_SHOWN_START, False, bool):
            QgsSettings().setValue(_HAS_SHOWN_START, True)
            self._open_start()

    def remove(self) -> None:
        if self._demo is not None:
            self._demo.stop()
        if self._inspector is not None:
            self._inspector.detach()
            self._iface.removeDockWidget(self._inspector)
        if self._start is not None:
            self._start.stop()
            self._iface.removeDockWidget(self._start)
        self._dialogs.close()
        window = self._iface.mainWindow()
        window.menuBar().removeAction(self._menu.menuAction())
        window.removeToolBar(self._toolbar)
        for widget in (self._inspector, self._start, self._toolbar, self._menu):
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

    def _open_algorithm(self, name: str, _checked: bool = False) -> None:
        self._dialogs.open(f"siteamp:{name}")

    def _open_start(self) -> None:
        if self._start is None:
            from .gui.start.panel import StartPanel

            self._start = StartPanel(self._iface, self._dialogs)
            self._dock(self._start, _START_LETTERS)
        self._start.show()
        self._start.raise_()

    def _open_inspector(self) -> None:
        if self._inspector is None:
            from .gui.inspector import Inspector

            self._inspector = Inspector(self._iface)
            self._dock(self._inspector, _INSPECTOR_LETTERS)
        self._inspector.start()

    def _dock(self, dock: Any, letters: int) -> None:
        """As a tab beside any other, since a laptop's screen has no room for two."""
        self._iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock, [], True)
        width = letters * dock.fontMetrics().averageCharWidth()
        self._iface.mainWindow().resizeDocks([dock], [width], Qt.Orientation.Horizontal)

    def _open_demo(self) -> None:
        if self._demo is None:
            from .gui.demo_launcher import DemoLauncher

            self._demo = DemoLauncher(self._iface, self._open_inspector)
        self._demo.start()
