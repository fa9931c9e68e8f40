"""Running tests in a process of their own, with or without a mutant."""

from __future__ import annotations

import gc
import json
import os
import resource
import signal
import sys
import tempfile
from collections.abc import Callable, Sequence
from typing import Any

import pytest

from mutation.mutants import Mutant, apply_on_import

PYTEST = ["-q", "-p", "no:cacheprovider", "--assert=plain", "--tb=no", "-rf"]
MEMORY_BYTES = 6 * 2**30


class FirstFailure:
    """A pytest plugin that runs tests in the order given, and names the one that fails."""

    def __init__(self, tests: Sequence[str]) -> None:
        self.tests, self.failed = tests, ""

    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self.tests if test in by_name]

    def pytest_runtest_logreport(self, report: Any) -> None:
        self.failed = self.failed or report.nodeid * report.failed

    pytest_collectreport = pytest_runtest_logreport

    def run(self, mutant: Mutant | None) -> str:
        if mutant:
            apply_on_import(mutant)
        files = list(dict.fromkeys(test.split("::")[0] for test in self.tests))
        with tempfile.TemporaryDirectory() as folder:
            code = pytest.main([*PYTEST, "-x", f"--basetemp={folder}/tests", *files], [self])
        return self.failed or ("an import" if code else "")


def forked(work: Callable[[], Any], cpu_seconds: float | None = None) -> Any:
    """What the work returns in a process of its own; None if that is killed or crashes."""
    with tempfile.TemporaryFile("w+") as answer:
        # Else the child's collector would walk, and so copy, all that the parent holds.
        gc.freeze()
        child = os.fork()
        if not child:
            try:
                if cpu_seconds:
                    for stream in (1, 2):
                        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
                    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
                json.dump(work(), answer)
                answer.flush()
                sys.stdout.flush()
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        answer.seek(0)
        return json.loads(answer.read() or "null")


def first_failure(tests: Sequence[str], mutant: Mutant | None, budget_s: float) -> str | None:
    return forked(lambda: FirstFailure(tests).run(mutant), 3 * budget_s + 30)
