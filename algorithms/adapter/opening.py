"""Showing a finished file in the program that the system has for it."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication

from siteamp_qgis.base.language import tr


def open_file(path: str | Path, say: Callable[[str], None]) -> None:
    """On the main thread. `say` is told if the system has no program for the file."""
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(Path(path).absolute()))):
        say(tr("No program is set to open {file}.", file=path))


def open_for_dialog(path: str | Path | None, output: str, feedback: Any) -> None:
    if path and _dialog_awaits(feedback, output):
        open_file(path, feedback.pushInfo)


def _dialog_awaits(feedback: Any, output: str) -> bool:
    """Whether this run is a Processing dialog's, and QGIS will not open the file by itself.

    The dialog's class changes between versions of QGIS, but each keeps the feedback of its run.
    A batch, a model, a script and qgis_process pass another.
    """
    if feedback is None or not isinstance(QApplication.instance(), QApplication):
        return False
    for widget in QApplication.allWidgets():
        if vars(widget).get("feedback") is feedback and hasattr(widget, "runAsBatch"):
            # Only the newest versions offer to open a file that is no layer.
            panel: Any = widget.parametersWidget() if hasattr(widget, "parametersWidget") else None
            wrapper = panel.wrapper(output) if hasattr(panel, "wrapper") else None
            return not (wrapper and wrapper.customProperties().get("OPEN_AFTER_RUNNING"))
    return False
