"""Work that runs as one of QGIS's tasks, and the new folder that it writes in."""

from __future__ import annotations

import threading
import traceback
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsMessageLog,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsTask,
)
from qgis.PyQt.QtCore import QStandardPaths

from siteamp_qgis.base.errors import Cancelled, SiteAmpError, missing_package
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.file_names import unused_path

from ..adapter.crs_cache import leave_worker_thread
from ..adapter.thread_state import keep_thread_state


class WorkTask(QgsTask):
    """`work` gets the feedback. `on_finished` is told on the main thread whether it was done."""

    def __init__(
        self,
        title: str,
        work: Callable[[Any], None],
        on_finished: Callable[[WorkTask, bool], None],
        feedback: Any = None,
    ) -> None:
        flags = QgsTask.Flag.CanCancel
        # From QGIS 3.26 a task can end with no notification, of which a job would give several.
        super().__init__(title, flags | getattr(QgsTask.Flag, "Silent", flags))
        self.failure = ""
        """Empty for work that was done or cancelled."""
        self._work, self._on_finished = work, on_finished
        self._feedback, self._running = feedback or QgsProcessingFeedback(), threading.Lock()

    def start(self) -> None:
        QgsApplication.taskManager().addTask(self)

    def run(self) -> bool:
        keep_thread_state()
        with self._running:
            try:
                self.failure = failure_of(lambda: self._work(self._feedback))
            finally:
                leave_worker_thread()
            return not (self.failure or self._feedback.isCanceled())

    def finished(self, is_done: bool) -> None:
        self._on_finished(self, is_done)

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()

    def abandon(self) -> None:
        """Returns once the work has stopped. `on_finished` is then not called."""
        self._on_finished = lambda *_: None
        self.cancel()
        # Unlike waitForFinished, a lock lets the worker have the interpreter.
        with self._running:
            pass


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
