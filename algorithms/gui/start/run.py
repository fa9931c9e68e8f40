"""One run of a job's steps: each in the background, unless it needs the main thread."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QProgressDialog

from siteamp_qgis.base.language import tr

from ..background import WorkTask, failure_of
from ..steps import Step, StepRunner

LOG_FILE = "log.txt"


class _KeptFeedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.warnings: dict[str, list[str]] = {}
        self._step = ""

    def setProgressText(self, text: str) -> None:
        self._step = text
        self.lines += ["", text]

    def pushInfo(self, info: str) -> None:
        self.lines.append(f"  {info}")

    def pushWarning(self, warning: str) -> None:
        self.lines.append(f"! {warning}")
        self.warnings.setdefault(self._step, []).append(warning)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.pushWarning(error)


class JobRun(QObject):
    progressed = pyqtSignal(int)
    """In percent of all the steps."""
    ended = pyqtSignal()

    def __init__(
        self, runner: StepRunner, steps: Sequence[Step], layers: Sequence[Any], window: Any
    ) -> None:
        """QGIS will not remove `layers` while a step reads them."""
        super().__init__()
        self.runner, self.steps, self.done_count, self.failure = runner, steps, 0, ""
        self.began_in_empty_project = not runner.project.mapLayers()
        self._layer_ids, self._window = [layer.id() for layer in layers], window
        self._feedback = _KeptFeedback()
        self._task: WorkTask | None = None
        self._feedback.progressChanged.connect(self._on_progress)
        # Queued, so that a long step does not run inside the task manager's own call.
        self._next = QTimer(self)
        self._next.setSingleShot(True)
        self._next.timeout.connect(self._run_next)

    @property
    def warnings(self) -> dict[str, list[str]]:
        """By the name of the step."""
        return {step: list(lines) for step, lines in list(self._feedback.warnings.items())}

    @property
    def is_done(self) -> bool:
        return self.done_count == len(self.steps)

    def start(self) -> None:
        self._next.start(0)

    def cancel(self) -> None:
        self._feedback.cancel()

    def abandon(self) -> None:
        """Returns once the work has stopped. `ended` does not follow."""
        self._next.stop()
        if self._task is not None:
            self._task.abandon()

    def _run_next(self) -> None:
        step = self.steps[self.done_count]
        title, work = step.definition.displayName(), partial(self.runner.run, step)
        self._on_progress(0)
        if step.definition.flags() & QgsProcessingAlgorithm.Flag.FlagNoThreading:
            failure = self._in_front(title, work)
            self._after_step(not (failure or self._feedback.isCanceled()), failure)
            return
        self._task = WorkTask(title, work, self._after_task, self._feedback)
        self._task.start(map(self.runner.project.mapLayer, self._layer_ids))

    def _in_front(self, title: str, work: Any) -> str:
        """Behind a modal dialog, so that nothing but Cancel can be pressed meanwhile."""
        dialog = QProgressDialog(title, tr("Cancel"), 0, 101, self._window)
        dialog.setWindowTitle("SiteAmp")
        dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
        dialog.canceled.connect(self.cancel)

        def show(percent: float) -> None:
            dialog.setValue(int(percent))
            QCoreApplication.processEvents()

        self._feedback.progressChanged.connect(show)
        dialog.show()
        show(0)
        try:
            return failure_of(lambda: work(self._feedback))
        finally:
            self._feedback.progressChanged.disconnect(show)
            dialog.hide()
            dialog.deleteLater()

    def _after_task(self, task: WorkTask, is_done: bool) -> None:
        self._task = None
        self._after_step(is_done, task.failure)

    def _after_step(self, is_done: bool, failure: str) -> None:
        self.done_count += is_done
        self.failure = failure
        if is_done and not self.is_done:
            self._next.start(0)
            return
        if self.done_count:
            self._write_log()
        self.ended.emit()

    def _write_log(self) -> None:
        lines = [*self._feedback.lines, self.failure, ""]
        # The panel shows the warnings in any case.
        with suppress(OSError), (self.runner.folder / LOG_FILE).open("a", encoding="utf-8") as file:
            file.write("\n".join(lines))

    def _on_progress(self, percent: float) -> None:
        self.progressed.emit(int((100 * self.done_count + percent) / len(self.steps)))
