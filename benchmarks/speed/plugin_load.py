"""What the plugin adds to QGIS's start: its import, its provider and its menu."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any
from unittest.mock import MagicMock

from timing import Clock, Job, require


def _load(folder: Path, clock: Clock) -> list[str]:
    from qgis.core import QgsApplication
    from qgis.PyQt.QtWidgets import QMainWindow

    application = QgsApplication([], True, str(folder))
    application.initQgis()
    window, iface = QMainWindow(), MagicMock()
    iface.mainWindow.return_value, iface.addToolBar = window, window.addToolBar
    iface.firstRightStandardMenu.return_value = window.menuBar().addMenu("Help")
    for name in [name for name in sys.modules if name.startswith("siteamp_qgis")]:
        del sys.modules[name]
    with clock:
        import siteamp_qgis

        plugin = siteamp_qgis.classFactory(iface)
        plugin.initGui()
    algorithms = QgsApplication.processingRegistry().providerById("siteamp").algorithms()
    names = [algorithm.name() for algorithm in algorithms]
    plugin.unload()
    application.exitQgis()
    return names


def _check(_: Path, names: list[str], __: Any) -> str:
    return require("amplification_map" in names, f"{len(names)} algorithms and models")


JOBS = [
    Job(
        "plugin_load",
        "Loading the plugin, with its menu, into a bare main window",
        lambda _: None,
        _load,
        _check,
        most_seconds=0.2,
    )
]
