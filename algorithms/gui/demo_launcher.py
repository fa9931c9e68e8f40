"""The menu's demo: built in the background, in a new folder, and opened only when that is safe."""

from __future__ import annotations

import shutil
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFileDialog, QPushButton

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr

from .background import WorkTask, documents_folder, new_folder
from .common import busy, warn
from .demo_project import save_project
from .demo_steps import DemoSteps


class DemoLauncher:
    def __init__(self, iface: Any, on_opened: Callable[[], None]) -> None:
        self._iface, self._on_opened = iface, on_opened
        self._making: tuple[DemoSteps, WorkTask] | None = None
        self._message: Any = None

    def start(self) -> None:
        if self._making is not None:
            return
        parent = QFileDialog.getExistingDirectory(
            self._iface.mainWindow(),
            tr("Choose where to make the demo's folder"),
            str(documents_folder()),
        )
        if not parent:
            return
        try:
            folder = new_folder(Path(parent), "siteamp_demo")
        except SiteAmpError as error:
            warn(self._iface, str(error))
            return
        steps = DemoSteps(folder)
        task: WorkTask = WorkTask(
            tr("SiteAmp demo"),
            lambda feedback: steps.compute(feedback, task.show_progress),
            partial(self._finish, steps),
        )
        self._making = steps, task
        task.start()
        self._say(tr("The demo is being made in {folder}. You can go on working.", folder=folder))

    def stop(self) -> None:
        making, self._making = self._making, None
        if making is not None:
            steps, task = making
            task.abandon()
            _discard(steps)
        self._withdraw_message()

    def _finish(self, steps: DemoSteps, task: WorkTask, is_done: bool) -> None:
        self._making = None
        self._withdraw_message()
        if not is_done:
            _discard(steps)
            if task.failure:
                warn(self._iface, tr("The demo could not be made: {cause}", cause=task.failure))
            return
        try:
            with busy():
                path = save_project(steps)
        except SiteAmpError as error:
            warn(self._iface, str(error))
            return
        finally:
            steps.close()
        project = QgsProject.instance()
        if project.isDirty() or project.mapLayers():
            button = QPushButton(tr("Open the demo"))
            # Queued, as opening a project clears the message bar, and the button with it.
            button.clicked.connect(lambda: self._open(path), Qt.ConnectionType.QueuedConnection)
            self._say(tr("The demo is ready: {path}", path=path), button)
        else:
            self._open(path)

    def _open(self, path: Path) -> None:
        # QGIS asks about unsaved changes here, and the user may cancel.
        if self._iface.newProject(True) and self._iface.addProject(str(path)):
            self._on_opened()
            self._say(tr("For Vs profiles, zoom to the group of the deep basin."))

    def _say(self, text: str, button: Any = None) -> None:
        self._withdraw_message()
        self._message = self._iface.messageBar().createMessage("SiteAmp", escape(text))
        self._message.setDuration(0)
        if button is not None:
            self._message.layout().addWidget(button)
        self._iface.messageBar().pushItem(self._message)

    def _withdraw_message(self) -> None:
        message, self._message = self._message, None
        if message is not None and not sip.isdeleted(message):
            self._iface.messageBar().popWidget(message)


def _discard(steps: DemoSteps) -> None:
    """The folder is one that `new_folder` made."""
    steps.close()
    shutil.rmtree(steps.folder, ignore_errors=True)
