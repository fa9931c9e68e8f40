"""One input of a job: its box, and below it the questions that its file raises."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QLineEdit, QVBoxLayout, QWidget

from siteamp_qgis.base.language import tr
from siteamp_qgis.inputs.questions.interview import Findings, Question

from ..background import WorkTask
from ..common import plain_label, problem_label
from .picker import SourcePicker
from .plans import GivenInput, InputSlot

_LETTERS_IN_A_CHOICE = 12


class InputRow(QWidget):
    examined = pyqtSignal()

    def __init__(self, slot: InputSlot) -> None:
        super().__init__()
        self.slot, self.failure = slot, ""
        self.given: GivenInput | None = None
        self._answers: dict[str, str] = {}
        self._asked: dict[str, tuple[Question, QWidget]] = {}
        self._task: WorkTask | None = None
        self._version: tuple[int, int] | None = None

        self.setObjectName(slot.key)
        self.picker = SourcePicker(tr(slot.hint), slot.takes_folder, slot.layer_kinds)
        self.picker.changed.connect(self._on_new_source)
        title = (
            tr(slot.label) if slot.is_required else tr("{label} (optional)", label=tr(slot.label))
        )
        self._problem, self._questions = problem_label(), QVBoxLayout()
        self._questions.setContentsMargins(16, 0, 0, 0)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(plain_label(title))
        column.addWidget(self.picker)
        column.addLayout(self._questions)
        column.addWidget(self._problem)

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def choose(self, path: str, answers: Mapping[str, str]) -> None:
        self.picker.choose(path)
        self._answers = dict(answers)
        self.examine()

    def refresh(self) -> None:
        """Examines it again, unless it is a file that has not changed."""
        if self.failure or self._version is None or self._version != self._file_version():
            self.examine()

    def examine(self) -> None:
        """In the background. `examined` follows, at once if nothing is chosen."""
        self.stop()
        self._version = self._file_version()
        layer_id, answers = self.picker.layer_id, dict(self._answers)
        found = Findings(Path(self.picker.text).absolute())
        if not self.picker.text:
            self._show(None, "")
            return

        def work(feedback: Any) -> None:
            from .examining import examine

            examine(self.slot.key, found, layer_id, answers, feedback)

        title = tr("Reading {file}", file=found.path.name)
        self._task = WorkTask(title, work, partial(self._finish, GivenInput(found, layer_id)))
        self._task.start([QgsProject.instance().mapLayer(layer_id)])

    def stop(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            task.abandon()

    def _file_version(self) -> tuple[int, int] | None:
        """None for a layer or a folder."""
        path = Path(self.picker.text)
        with suppress(OSError, ValueError):
            if not self.picker.layer_id and path.is_file():
                return path.stat().st_mtime_ns, path.stat().st_size
        return None

    def _on_new_source(self) -> None:
        self._answers = {}
        self._ask(Findings(Path()))
        self.examine()

    def _finish(self, given: GivenInput, task: WorkTask, is_done: bool) -> None:
        self._task = None
        self._show(given, "" if is_done else task.failure or tr("Cancelled."))

    def _show(self, given: GivenInput | None, failure: str) -> None:
        self.given, self.failure = given, failure
        self._problem.setText(failure)
        self._problem.setVisible(bool(failure))
        self._ask(given.found if given else Findings(Path()))
        self.examined.emit()

    def _ask(self, found: Findings) -> None:
        """A question that still stands keeps its widget, which the user may be in."""
        for option, (question, widget) in list(self._asked.items()):
            if question not in found.questions:
                self._questions.removeWidget(widget)
                widget.hide()
                widget.setParent(None)
                widget.deleteLater()
                del self._asked[option]
                self._answers.pop(option, None)
        for position, question in enumerate(found.questions):
            if question.option not in self._asked:
                answer = found.settled.get(question.option, "")
                widget = _question_widget(question, answer, partial(self._answer, question.option))
                self._questions.insertWidget(position, widget)
                self._asked[question.option] = question, widget

    def _answer(self, option: str, answer: str) -> None:
        if answer != self._answers.get(option, ""):
            self._answers[option] = answer
            self.examine()


def _question_widget(question: Question, answer: str, reply: Callable[[str], None]) -> QWidget:
    editor = _EDITORS[question.kind](question, answer, reply)
    editor.setObjectName(question.option)
    widget = QWidget()
    column = QVBoxLayout(widget)
    column.setContentsMargins(0, 2, 0, 0)
    column.setSpacing(2)
    label = plain_label(question.text)
    if question.is_required:
        label.setStyleSheet("font-weight: bold")
    column.addWidget(label)
    column.addWidget(editor)
    return widget


class _Choices(QComboBox):
    def wheelEvent(self, event: Any) -> None:
        """Scrolling the panel must not change an answer."""
        event.ignore()


def _choice_editor(question: Question, answer: str, reply: Callable[[str], None]) -> QWidget:
    box = _Choices()
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(_LETTERS_IN_A_CHOICE)
    for value, label in question.choices.items():
        box.addItem(label, value)
    box.setCurrentIndex(box.findData(answer))
    box.currentIndexChanged.connect(lambda _index: reply(box.currentData()))
    return box


def _crs_editor(_question: Question, answer: str, reply: Callable[[str], None]) -> QWidget:
    box = QgsProjectionSelectionWidget()
    box.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
    box.setCrs(QgsCoordinateReferenceSystem(answer))
    box.crsChanged.connect(lambda crs: reply(crs.authid() or crs.toWkt()))
    return box


def _file_editor(_question: Question, answer: str, reply: Callable[[str], None]) -> QWidget:
    box = SourcePicker("")
    box.choose(answer)
    box.changed.connect(lambda: reply(box.text))
    return box


def _text_editor(_question: Question, answer: str, reply: Callable[[str], None]) -> QWidget:
    box = QLineEdit(answer)
    box.editingFinished.connect(lambda: reply(box.text()))
    return box


_EDITORS = {
    "choice": _choice_editor,
    "crs": _crs_editor,
    "file": _file_editor,
    "text": _text_editor,
}
