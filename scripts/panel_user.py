"""Uses the start panel through its widgets, for the tests and for the tutorials' pictures."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtTest import QTest


def pause(seconds: float = 0.3) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.01)


def wait_until(condition: Callable[[], Any], seconds: float = 600) -> None:
    end = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError
        pause(0.03)


class PanelUser:
    """Opens one job. Widgets are found by their object names."""

    def __init__(self, panel: Any, job: str) -> None:
        panel.findChild(widgets.QAbstractButton, f"open_{job}").click()
        self.page = panel.findChild(widgets.QTabWidget, job)

    def widget(self, name: str, kind: Any = widgets.QWidget) -> Any:
        return self.page.findChild(kind, name)

    def text_box(self, name: str) -> Any:
        return self.widget(name).findChild(widgets.QLineEdit)

    def type(self, name: str, text: str | Path) -> None:
        box = self.text_box(name) or self.widget(name)
        box.setText(str(text))
        box.textEdited.emit(str(text))
        QTest.keyClick(box, Qt.Key.Key_Return)
        self.wait()

    def drop(self, name: str, dropped: Path | QMimeData) -> bool:
        """Whether the box took it as a copy."""
        data, box = dropped, self.text_box(name).parentWidget()
        if isinstance(dropped, Path):
            data = QMimeData()
            data.setUrls([QUrl.fromLocalFile(str(dropped))])
        actions = Qt.DropAction.CopyAction | Qt.DropAction.MoveAction
        how = actions, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier
        for event in (QDragEnterEvent(QPoint(5, 5), *how), QDropEvent(QPointF(5, 5), *how)):
            QCoreApplication.sendEvent(box, event)
        self.wait()
        return bool(event.isAccepted() and event.dropAction() == Qt.DropAction.CopyAction)

    def answer(self, question: str, value: str) -> None:
        box = self.widget(question, widgets.QComboBox)
        if box.findData(value) < 0:
            raise LookupError(value)
        box.setCurrentIndex(box.findData(value))
        self.wait()

    def press(self, name: str) -> None:
        self.widget(name, widgets.QPushButton).click()
        self.wait()

    def open_step(self, number: int) -> None:
        """By its link in the tab that is showing."""
        links = self.page.currentWidget().findChild(widgets.QLabel, "steps")
        links.linkActivated.emit(str(number))

    def problem(self) -> str:
        return str(self.widget("problem").text())

    def wait(self) -> None:
        tasks = QgsApplication.taskManager()
        wait_until(lambda: self.widget("run").isEnabled() and not tasks.count())
