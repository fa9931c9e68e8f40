"""Messages, progress and cancellation for one run."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Callable, TypeVar

from siteamp_qgis.base.errors import Cancelled, listed
from siteamp_qgis.base.language import tr

_Item = TypeVar("_Item")
_logger = logging.getLogger("siteamp_qgis")


class Log:
    """Writes to Python's logging. The QGIS side overrides the last three methods."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._span = (0.0, 1.0)

    def info(self, message: str) -> None:
        self._show(message, is_warning=False)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._show(message, is_warning=True)

    def tally(self, what: str, names: Iterable[object], is_warning: bool = True) -> None:
        """Says how many there are and names the first, unless there are none."""
        if names := list(names):
            values = {"what": what, "count": len(names), "names": listed(names, 8)}
            (self.warn if is_warning else self.info)(tr("{what}: {count:,} ({names}).", **values))

    def count(self, what: str, count: int) -> None:
        """Warns of how many there are, unless there are none."""
        if count:
            self.warn(tr("{what}: {count:,}.", what=what, count=count))

    def quiet(self) -> Log:
        """A log that shows nothing but can still be cancelled, for work that may be discarded."""
        return _QuietLog(self)

    def checkpoint(self) -> None:
        """Stop here if the user has cancelled."""
        if self.is_cancelled():
            raise Cancelled

    def progress(self, fraction: float) -> None:
        """Report how much of the current stage is done, and stop if cancelled."""
        start, end = self._span
        self._show_progress(start + fraction * (end - start))
        self.checkpoint()

    def waiting_for(self, work: Callable[[], _Item]) -> _Item:
        """One long call that frees the GIL and touches no file: after Cancel it runs on."""
        pool = ThreadPoolExecutor(1)
        result = pool.submit(work)
        pool.shutdown(wait=False)
        while not wait([result], timeout=0.1).done:
            self.checkpoint()
        return result.result()

    def steps(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """The items, reporting progress before each."""
        items = list(items)
        for done, item in enumerate(items):
            self.progress(done / len(items))
            yield item

    @contextmanager
    def stage(self, start: float, end: float) -> Iterator[None]:
        """Map the progress reported inside onto a part of the current stage."""
        outer = low, high = self._span
        self._span = (low + start * (high - low), low + end * (high - low))
        try:
            self.progress(0.0)
            yield
        finally:
            self._span = outer

    def _show(self, message: str, is_warning: bool) -> None:
        _logger.log(logging.WARNING if is_warning else logging.INFO, "%s", message)

    def _show_progress(self, fraction: float) -> None:
        """Python's logging has no progress bar."""

    def is_cancelled(self) -> bool:
        return False


class _QuietLog(Log):
    def __init__(self, parent: Log) -> None:
        super().__init__()
        self._parent = parent

    def _show(self, message: str, is_warning: bool) -> None:
        """The caller may pass on `warnings` if it keeps the work."""

    def is_cancelled(self) -> bool:
        return self._parent.is_cancelled()
