"""The menu's demo: built in the background, in a new folder, and opened only when that is safe."""

from __future__ import annotations

import itertools
import shutil
import threading
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsTask,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QStandardPaths, Qt
from qgis.PyQt.QtWidgets import QFileDialog, QPushButton

from siteamp_qgis.base.errors import Cancelled, SiteAmpError, missing_package
from siteamp_qgis.base.language import tr

from ..adapter.crs_cache import leave_worker_thread
from ..adapter.thread_state import keep_thread_state
from .common import busy, warn
from .demo_project import save_project
from .demo_steps import DemoSteps


class DemoLauncher:
    def __init__(self, iface: Any, on_opened: Callable[[], None]) -> None:
        self._iface, self._on_opened = iface, on_opened
        self._task: _DemoTask | None = None
        self._message: Any = None

    def start(self) -> None:
        if self._task is not None:
            return
        parent = QFileDialog.getExistingDirectory(
            self._iface.mainWindow(),
            tr("Choose where to make the demo's folder"),
            QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation),
        )
        if not parent:
            return
        try:
            folder = _new_folder(Path(parent))
        except OSError as error:
            text = tr(
                "Cannot write in {folder}: {cause}. Choose another folder.",
                folder=parent,
                cause=error.strerror,
            )
            warn(self._iface, text)
            return
        self._task = _DemoTask(DemoSteps(folder), self._finish)
        QgsApplication.taskManager().addTask(self._task)
        self._say(tr("The demo is being made in {folder}. You can go on working.", folder=folder))

    def stop(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            task.abandon()
            _discard(task.steps)
        self._withdraw_message()

    def _finish(self, task: _DemoTask, is_done: bool) -> None:
        if task is not self._task:
            return
        self._task = None
        self._withdraw_message()
        if not is_done:
            _discard(task.steps)
            if task.failure:
                warn(self._iface, task.failure)
            return
        try:
            with busy():
                path = save_project(task.steps)
        except SiteAmpError as error:
            warn(self._iface, str(error))
            return
        finally:
            task.steps.close()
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


class _DemoTask(QgsTask):
    def __init__(self, steps: DemoSteps, on_finished: Callable[[_DemoTask, bool], None]) -> None:
        super().__init__(tr("SiteAmp demo"))
        self.steps, self.failure, self._on_finished = steps, "", on_finished
        self._feedback, self._running = QgsProcessingFeedback(), threading.Lock()

    def run(self) -> bool:
        keep_thread_state()
        with self._running:
            try:
                self.steps.compute(self._feedback, self.setProgress)
            except Cancelled:
                return False
            except ImportError as error:
                self.failure = missing_package(error)
            except (SiteAmpError, QgsProcessingException, OSError) as error:
                self.failure = tr("The demo could not be made: {cause}", cause=error)
            finally:
                leave_worker_thread()
            return not self.failure

    def finished(self, is_done: bool) -> None:
        self._on_finished(self, is_done)

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()

    def abandon(self) -> None:
        """Returns once the work has stopped."""
        self.cancel()
        # Unlike waitForFinished, a lock lets the worker have the interpreter.
        with self._running:
            pass


def _new_folder(parent: Path) -> Path:
    names = (f"siteamp_demo{f'_{number}' * (number > 1)}" for number in itertools.count(1))
    folder = next(parent / name for name in names if not (parent / name).exists())
    folder.mkdir()
    return folder


def _discard(steps: DemoSteps) -> None:
    """The folder is one that `_new_folder` made."""
    steps.close()
    shutil.rmtree(steps.folder, ignore_errors=True)
