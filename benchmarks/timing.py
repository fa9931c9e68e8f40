"""What a module in benchmarks/speed is made of: jobs, a clock, and a way into Processing."""

from __future__ import annotations

import math
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable


class Clock:
    """Times `with clock:`. If that is entered several times, the fastest counts."""

    def __init__(self) -> None:
        self.wall_s = self.cpu_s = math.inf
        self.deaf_s: float | None = None
        """The longest stretch in which Cancel would have gone unnoticed."""

    def __enter__(self) -> None:
        self._started = time.perf_counter(), time.process_time()

    def __exit__(self, *_: object) -> None:
        self.wall_s = min(self.wall_s, time.perf_counter() - self._started[0])
        self.cpu_s = min(self.cpu_s, time.process_time() - self._started[1])


Side = Callable[[Path, Clock], Any]
"""Does the work on the input in the folder, inside `with clock:`. Its answer is pickled."""


@dataclass(frozen=True)
class Job:
    """`prepare`, `ours`, `peer` and `check` each run in a process of their own, in one folder.

    Import QGIS and the peers inside those functions, or they count in the other side's memory.
    """

    name: str
    title: str
    prepare: Callable[[Path], None]
    ours: Side
    check: Callable[[Path, Any, Any], str]
    """From the folder, our answer and the peer's (or None) to a few words on how well they agree.

    It calls `require`.
    """
    peer: Side | None = None
    peer_name: str = ""
    least_speedup: float | None = None
    """The peer's time over ours."""
    most_seconds: float | None = None
    most_gigabytes: float | None = None


def require(is_right: Any, finding: str) -> str:
    """The finding, unless it shows a wrong answer."""
    if not is_right:
        raise SystemExit(f"Wrong answer: {finding}")
    return finding


def run_algorithm(algorithm_id: str, parameters: Mapping[str, Any], clock: Clock) -> dict[str, Any]:
    return run_algorithms({algorithm_id: parameters}, clock)


def run_algorithms(steps: Mapping[str, Mapping[str, Any]], clock: Clock) -> dict[str, Any]:
    """Start QGIS, and time whole algorithms through Processing. Only once in a process."""
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback

    asked_s = []

    class Watched(QgsProcessingFeedback):
        def isCanceled(self) -> bool:
            asked_s.append(time.perf_counter())
            return False

    with _processing() as registry, clock:
        feedback = Watched()
        feedback.isCanceled()
        for algorithm_id, parameters in steps.items():
            values = {name: str(v) if isinstance(v, Path) else v for name, v in parameters.items()}
            algorithm = registry.algorithmById(f"siteamp:{algorithm_id}")
            results, succeeded = algorithm.run(values, QgsProcessingContext(), feedback)
            if not succeeded:
                raise SystemExit(feedback.textLog())
        feedback.isCanceled()
    clock.deaf_s = max(later - earlier for earlier, later in zip(asked_s, asked_s[1:]))
    return {**results, "log": feedback.textLog()}


@contextmanager
def _processing() -> Iterator[Any]:
    from qgis.core import QgsApplication

    import siteamp_qgis

    with tempfile.TemporaryDirectory() as profile:
        application = QgsApplication([], False, profile)
        application.initQgis()
        plugin = siteamp_qgis.classFactory(None)
        plugin.initProcessing()
        try:
            yield QgsApplication.processingRegistry()
        finally:
            plugin.unload()
            application.exitQgis()
