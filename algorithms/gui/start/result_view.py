"""How a run is going, and then its files and its warnings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from qgis.PyQt.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from siteamp_qgis.base.language import tr

from ...adapter.opening import open_file
from ..common import icon, plain_label, problem_label
from ..dialogs import AlgorithmDialogs
from .plans import REPORT, SHEET
from .run import LOG_FILE, JobRun
from .step_links import StepLinks

_LETTERS_IN_A_WARNING = 450
"""Longer ones are lists of rows or files."""


class ResultView(QWidget):
    def __init__(self, dialogs: AlgorithmDialogs) -> None:
        super().__init__()
        self._folder = Path()
        self._status, self._problem = plain_label(), problem_label()
        self._status.setObjectName("status")
        self._progress, self.cancel_button = QProgressBar(), QPushButton(tr("Cancel"))
        self.cancel_button.setObjectName("cancel")
        self._files = {
            SHEET: _button("sheet", "mActionFilePrint", tr("Open the sheet")),
            REPORT: _button("report", "mIconReport", tr("Open the report")),
            "": _button("folder", "mActionFileOpen", tr("Open the folder")),
        }
        for name, button in self._files.items():
            button.clicked.connect(lambda _checked=False, name=name: self.open(self._folder / name))
        self.web_button = _button("web", "mIconWms", tr("Web map"))
        self._steps, self._warnings = StepLinks(dialogs), QTextBrowser()
        self._warnings.setObjectName("warnings")
        self._warnings.setMinimumHeight(60)

        column, running, buttons = QVBoxLayout(self), QHBoxLayout(), QGridLayout()
        running.addWidget(self._progress, 1)
        running.addWidget(self.cancel_button)
        for number, button in enumerate([*self._files.values(), self.web_button]):
            buttons.addWidget(button, *divmod(number, 2))
        column.addWidget(self._status)
        column.addLayout(running)
        column.addWidget(self._problem)
        column.addLayout(buttons)
        column.addWidget(self._steps)
        column.addWidget(self._warnings, 1)

    def show_progress(self, run: JobRun, percent: int) -> None:
        number, count = min(run.done_count + 1, len(run.steps)), len(run.steps)
        name = run.steps[number - 1].definition.displayName()
        status = tr("Step {number} of {count}: {name}", number=number, count=count, name=name)
        self._progress.setValue(percent)
        if status != self._status.text():
            self._status.setText(status)
            self._show_running(True)
            self.show_problem("")

    def show_end(
        self, status: str, folder: Path, steps: Sequence[Any], warnings: Mapping[str, list[str]]
    ) -> None:
        self._folder = folder
        self._status.setText(status)
        self._show_running(False)
        self._steps.show_steps(steps, folder)
        self._warnings.setHtml(_as_html(warnings))

    def show_problem(self, text: str) -> None:
        self._problem.setText(text)
        self._problem.setVisible(bool(text))

    def open(self, path: Path) -> None:
        open_file(path, self.show_problem)

    def _show_running(self, is_running: bool) -> None:
        for widget in (self._progress, self.cancel_button):
            widget.setVisible(is_running)
        for name, button in self._files.items():
            button.setEnabled(not is_running and (self._folder / name).exists())
        self.web_button.setEnabled(self._files[SHEET].isEnabled())
        if is_running:
            self._steps.hide()
            self._warnings.clear()


def _button(name: str, picture: str, title: str) -> QPushButton:
    button = QPushButton(icon(picture), title)
    button.setObjectName(name)
    return button


def _cut(warning: str) -> str:
    if len(warning) <= _LETTERS_IN_A_WARNING:
        return warning
    start = warning[: _LETTERS_IN_A_WARNING // 3]
    return tr("{start}… (the rest is in {file})", start=start, file=LOG_FILE)


def _as_html(warnings: Mapping[str, list[str]]) -> str:
    count = sum(map(len, warnings.values()))
    heading = tr("Warnings: {count:,}", count=count) if count else tr("There are no warnings.")
    parts = [f"<h4>{heading}</h4>"]
    # The last steps speak of the map itself, and the first of single rows.
    for step, lines in reversed(list(warnings.items())):
        parts += [f"<p><b>{escape(step)}</b></p>", *(f"<p>{escape(_cut(x))}</p>" for x in lines)]
    return "".join(parts)
