"""Work that runs as one of QGIS's tasks, and the new folder that it writes in."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsMessageLog,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsTask,
)
from qgis.PyQt.QtCore import QStandardPaths, QTimer

from siteamp_qgis.base.errors import Cancelled, SiteAmpError, missing_package
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.file_names import unused_path

from ..adapter.crs_cache import leave_worker_thread
from ..adapter.thread_state import keep_thread_state

_WATCH_MS = 1000


class WorkTask:
    """`work` gets the feedback. `on_finished` is told on the main thread whether it was done."""

    def __init__(
        self,
        title: str,
        work: Callable[[Any], None],
        on_finished: Callable[[WorkTask, bool], None],
        feedback: Any = None,
    ) -> None:
        self.failure = ""
        """Empty for work that was done or cancelled."""
        self._feedback = feedback or QgsProcessingFeedback()
        self._title, self._work, self._on_finished = title, work, on_finished
        self._running, self._has_begun = threading.Lock(), False
        self._attempt: _Attempt | None = None
        self._layer_ids: list[str] = []

    def start(self, layers: Iterable[Any] = ()) -> None:
        """QGIS will not remove `layers` until the work has ended."""
        self._layer_ids = [layer.id() for layer in layers if layer is not None]
        self._queue()

    def show_progress(self, percent: float) -> None:
        if (attempt := self._attempt) is not None:
            attempt.setProgress(percent)

    def abandon(self) -> None:
        """Returns once the work has stopped. `on_finished` is then not called."""
        attempt, self._attempt = self._attempt, None
        self._feedback.cancel()
        if attempt is not None:
            attempt.cancel()
        # Unlike waitForFinished, a lock lets the worker have the interpreter.
        with self._running:
            pass

    def _queue(self) -> None:
        self._attempt = _Attempt(self._title, self._run, self._finish, self._feedback)
        layers = map(QgsProject.instance().mapLayer, self._layer_ids)
        self._attempt.setDependentLayers([layer for layer in layers if layer is not None])
        QgsApplication.taskManager().addTask(self._attempt)
        QTimer.singleShot(_WATCH_MS, lambda: self._watch())

    def _watch(self) -> None:
        """QGIS can lose a waiting task, which it takes for one that has just ended."""
        lost = self._attempt
        if lost is None or self._has_begun:
            return
        tasks = QgsApplication.taskManager().activeTasks()
        if any(task.status() == QgsTask.TaskStatus.Running for task in tasks):
            QTimer.singleShot(_WATCH_MS, lambda: self._watch())
            return
        self._queue()
        QgsTask.cancel(lost)

    def _run(self) -> bool:
        keep_thread_state()
        with self._running:
            # An attempt that was given up may have begun after all.
            if not (self._has_begun or self._feedback.isCanceled()):
                self._has_begun = True
                try:
                    self.failure = failure_of(lambda: self._work(self._feedback))
                finally:
                    leave_worker_thread()
            return not (self.failure or self._feedback.isCanceled())

    def _finish(self, attempt: _Attempt, is_done: bool) -> None:
        if attempt is self._attempt:
            self._attempt = None
            self._on_finished(self, is_done)


class _Attempt(QgsTask):
    def __init__(
        self,
        title: str,
        run: Callable[[], bool],
        finish: Callable[[_Attempt, bool], None],
        feedback: Any,
    ) -> None:
        flags = QgsTask.Flag.CanCancel
        # From QGIS 3.26 a task can end with no notification, of which a job would give several.
        super().__init__(title, flags | getattr(QgsTask.Flag, "Silent", flags))
        self._run, self._finish, self._feedback = run, finish, feedback

    def run(self) -> bool:
        return self._run()

    def finished(self, is_done: bool) -> None:
        self._finish(self, is_done)

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()


def failure_of(work: Callable[[], object]) -> str:
    """Does the work, and gives what to tell the user if it fails."""
    try:
        try:
            work()
        except ImportError as error:
            return missing_package(error)
    except Cancelled:
        return ""
    except (SiteAmpError, QgsProcessingException, OSError) as error:
        return str(error)
    except Exception as error:
        # Left alone, it would end a task with no word of why.
        QgsMessageLog.logMessage(traceback.format_exc(), "SiteAmp")
        return tr(
            "SiteAmp has met a fault of its own ({cause}). The Log Messages panel has the details.",
            cause=repr(error),
        )
    return ""


def documents_folder() -> Path:
    return Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation))


def new_folder(parent: Path, name: str) -> Path:
    """With a number after the name if that is taken."""
    try:
        folder = unused_path(parent, name)
        folder.mkdir(parents=True)
    except OSError as error:
        raise SiteAmpError(
            tr(
                "Cannot write in {folder}: {cause}. Choose another folder.",
                folder=parent,
                cause=error.strerror,
            )
        ) from error
    return folder
