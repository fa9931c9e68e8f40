"""The dock, with the list of the jobs and a page for each."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import (
    QCommandLinkButton,
    QDockWidget,
    QHBoxLayout,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from siteamp_qgis.base.language import tr

from ..common import icon, plain_label, scrolled
from ..dialogs import AlgorithmDialogs
from ..manual import open_page
from .damage import DAMAGE_JOB
from .job_page import JobPage
from .plans import GuidedJob
from .prefecture import PREFECTURE_JOB
from .zones import ZONES_JOB

JOBS = (ZONES_JOB, PREFECTURE_JOB, DAMAGE_JOB)


class StartPanel(QDockWidget):
    def __init__(self, iface: Any, dialogs: AlgorithmDialogs) -> None:
        super().__init__(tr("SiteAmp: start"))
        self._iface, self._dialogs = iface, dialogs
        self._pages: dict[str, JobPage] = {}
        self.setObjectName("siteamp_start_dock")
        self._stack = QStackedWidget()
        self._stack.addWidget(self._home())
        self.setWidget(self._stack)

    def stop(self) -> None:
        for page in self._pages.values():
            page.stop()

    def _home(self) -> QWidget:
        buttons = [
            _link(
                f"open_{job.key}",
                job.icon,
                tr(job.title),
                tr(job.summary),
                partial(self._open, job),
            )
            for job in JOBS
        ]
        tutorial = _link(
            "first_sheet",
            "mActionHelpContents",
            tr("New to SiteAmp?"),
            tr("Read how to make a first sheet in five minutes."),
            partial(open_page, self._iface, "tutorials/first-sheet"),
        )
        return scrolled(plain_label(tr("What do you want to make?")), *buttons, tutorial)

    def _open(self, job: GuidedJob) -> None:
        if job.key not in self._pages:
            self._pages[job.key] = JobPage(job, self._iface, self._dialogs)
            self._stack.addWidget(self._headed(job, self._pages[job.key]))
        self._stack.setCurrentWidget(self._pages[job.key].parentWidget())

    def _headed(self, job: GuidedJob, page: JobPage) -> QWidget:
        back = _tool("back", "mActionArrowLeft", tr("Back to the three jobs"))
        back.clicked.connect(lambda: self._stack.setCurrentIndex(0))
        tutorial = _tool("tutorial", "mActionHelpContents", tr("Read this job's tutorial"))
        tutorial.clicked.connect(lambda: open_page(self._iface, f"tutorials/{job.key}"))
        title = plain_label(tr(job.title))
        title.setStyleSheet("font-weight: bold")
        widget, head = QWidget(), QHBoxLayout()
        head.addWidget(back)
        head.addWidget(title, 1)
        head.addWidget(tutorial)
        column = QVBoxLayout(widget)
        column.setContentsMargins(2, 2, 2, 2)
        column.setSpacing(2)
        column.addLayout(head)
        column.addWidget(page, 1)
        return widget


def _link(name: str, picture: str, title: str, text: str, run: Callable[[], None]) -> QWidget:
    button = QCommandLinkButton(title, text)
    button.setObjectName(name)
    button.setIcon(icon(picture))
    button.setIconSize(QSize(32, 32))
    button.clicked.connect(lambda: run())
    return button


def _tool(name: str, picture: str, tip: str) -> QToolButton:
    button = QToolButton()
    button.setObjectName(name)
    button.setIcon(icon(picture))
    button.setToolTip(tip)
    button.setAccessibleName(tip)
    button.setAutoRaise(True)
    return button
