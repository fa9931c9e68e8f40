"""What scripts that run inside QGIS Desktop share. `desktop.py` starts them."""

from __future__ import annotations

import json
import os
import sys
import traceback
from pathlib import Path
from typing import Any, Callable

import pyplugin_installer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QDockWidget
from qgis.utils import iface

FOLDER, WINDOW = Path(os.environ["SITEAMP_TEST_FOLDER"]), iface.mainWindow()
OPENED: list[Path] = []
"""The files that the system would have been asked to open."""


def install() -> None:
    pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))


def panel() -> Any:
    return WINDOW.findChild(QDockWidget, "siteamp_start_dock")


def algorithm_dialog() -> Any:
    """The only one that is open."""
    [dialog] = [w for w in QApplication.allWidgets() if hasattr(w, "runAsBatch") and w.isVisible()]
    return dialog


def run_in_desktop(main: Callable[[], dict[str, Any]]) -> None:
    """Once QGIS has started. It then reports what `main` gives, or a fault in it or in any slot."""
    sys.excepthook = _fail
    QDesktopServices.openUrl = _note_opening
    QTimer.singleShot(0, lambda: _finish(main()))


def _note_opening(url: Any) -> bool:
    OPENED.append(Path(url.toLocalFile()))
    return True


def _fail(*fault: Any) -> None:
    WINDOW.screen().grabWindow(0).save(str(FOLDER / "failure.png"))
    _finish({"error": "".join(traceback.format_exception(*fault))})


def _finish(result: dict[str, Any]) -> None:
    (FOLDER / "result.json").write_text(json.dumps(result), "utf-8")
    # Closing in the usual way would ask whether to save the project.
    os._exit(0)
