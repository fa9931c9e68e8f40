"""Which tests reach which lines of the source, and how long they take."""

from __future__ import annotations

import ast
import hashlib
import json
import os
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import coverage
import pytest

from mutation.mutants import ROOT, SOURCE, Mutant, tree_of
from mutation.runs import PYTEST, forked

RECORDS = ROOT / "build" / "mutation"


class Recorder:
    """A pytest plugin that notes the lines that each test and shared fixture run, and the time."""

    def __init__(self) -> None:
        self.coverage = coverage.Coverage(data_file=None, include=f"{SOURCE}/*", config_file=False)
        self.seconds: dict[str, float] = defaultdict(float)
        self.parts: dict[str, list[str]] = {}
        self.not_passed: set[str] = set()
        self._context, self._since = "", time.process_time()

    def _switch(self, context: str) -> str:
        previous, now = self._context, time.process_time()
        self.seconds[previous] += now - self._since
        self._context, self._since = context, now
        self.coverage.switch_context(context)
        return previous

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_protocol(self, item: Any) -> Iterator[None]:
        fixtures = [f"{at}:{name}" for name in item.fixturenames for at in ("", item.path)]
        self.parts[item.nodeid] = [item.nodeid, *fixtures]
        self._switch(item.nodeid)
        yield
        self._switch("")

    @pytest.hookimpl(hookwrapper=True)
    def pytest_fixture_setup(self, fixturedef: Any, request: Any) -> Iterator[None]:
        at = request.path if fixturedef.scope == "module" else ""
        is_shared = fixturedef.scope != "function"
        test = self._switch(f"{at}:{fixturedef.argname}") if is_shared else ""
        yield
        if is_shared:
            self._switch(test)

    def pytest_runtest_logreport(self, report: Any) -> None:
        if not report.passed:
            self.not_passed.add(report.nodeid)

    def record(self, tests: Sequence[str]) -> dict[str, Any]:
        self.coverage.start()
        pytest.main([*PYTEST, *tests], [self])
        self.coverage.stop()
        data = self.coverage.get_data()
        return {
            "lines": {name: data.contexts_by_lineno(name) for name in data.measured_files()},
            "seconds": self.seconds,
            "parts": {test: of for test, of in self.parts.items() if test not in self.not_passed},
            "left_out": len(self.not_passed),
        }


class Reach:
    """Which tests reach which lines. It is kept until the source or the tests change."""

    def __init__(self, tests: Sequence[str]) -> None:
        files = sorted([*SOURCE.rglob("*.py"), *(ROOT / "tests").rglob("*.py")])
        state = repr([tests, os.environ.get("SITEAMP_DATA"), [f.read_bytes() for f in files]])
        kept = RECORDS / f"{hashlib.sha256(state.encode()).hexdigest()[:16]}.json"
        if not kept.exists():
            record = forked(lambda: Recorder().record(tests))
            if not (record and record["parts"]):
                raise SystemExit("No test passed, so nothing can be measured.")
            RECORDS.mkdir(parents=True, exist_ok=True)
            kept.write_text(json.dumps(record))
        record = json.loads(kept.read_text())
        self.lines, self.seconds, self.parts = record["lines"], record["seconds"], record["parts"]
        print(f"{len(self.parts)} tests; {record['left_out']} that fail or skip are left out.")

    def _contexts(self, path: Path, line: int, seen: set[str]) -> set[str]:
        """A line that runs only on import is reached by whatever uses the name that it defines."""
        lines = self.lines.get(str(path), {})
        found = set(lines.get(str(line)) or lines.get(str(statement_starts(path)[line]), ()))
        if "" in found:
            top = next(node for node in tree_of(path).body if (node.end_lineno or 0) >= line)
            for name in names_defined(top) - seen:
                seen.add(name)
                found |= {test for test in self.parts if name in names_in_test(test)}
                for user, at in uses()[name]:
                    found |= self._contexts(user, at, seen)
        return found

    def batches(self, mutant: Mutant, budget_s: float) -> tuple[list[list[str]], bool]:
        """Its tests, quickest first, and whether the budget left some out.

        Most mutants fall to the first batch, which saves importing the other test files.
        """
        contexts = self._contexts(mutant.path, mutant.line, set())
        tests = [test for test, parts in self.parts.items() if contexts.intersection(parts)]
        tests.sort(key=lambda test: sum(self.seconds.get(part, 0) for part in self.parts[test]))
        first: list[str] = []
        rest: list[str] = []
        run: set[str] = set()
        for test in tests:
            spent = sum(self.seconds.get(part, 0) for part in run)
            if spent > budget_s:
                break
            (first if spent < 0.5 and len(first) < 8 else rest).append(test)
            run.update(self.parts[test])
        # In the order of their files, so that a module's fixtures are made once.
        files = list(dict.fromkeys(test.split("::")[0] for test in rest))
        rest.sort(key=lambda test: files.index(test.split("::")[0]))
        return [batch for batch in (first, rest) if batch], len(first + rest) < len(tests)


@cache
def statement_starts(path: Path) -> dict[int, int]:
    """For each line, the first line of the innermost statement that holds it."""
    starts: dict[int, int] = defaultdict(int)
    for node in ast.walk(tree_of(path)):
        if isinstance(node, ast.stmt):
            starts.update(
                dict.fromkeys(range(node.lineno, (node.end_lineno or 0) + 1), node.lineno)
            )
    return starts


def names_defined(node: ast.stmt) -> set[str]:
    if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
        return {node.name}
    names = [each for each in ast.walk(node) if isinstance(each, ast.Name)]
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


@cache
def names_in_test(test: str) -> set[str]:
    path, *_, name = test.split("[")[0].split("::")
    functions = [node for node in tree_of(ROOT / path).body if getattr(node, "name", "") == name]
    nodes = [node for function in functions for node in ast.walk(function)]
    return {getattr(node, "id", getattr(node, "attr", "")) for node in nodes}


@cache
def uses() -> dict[str, list[tuple[Path, int]]]:
    found = defaultdict(list)
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(tree_of(path)):
            if isinstance(node, (ast.Name, ast.Attribute)) and isinstance(node.ctx, ast.Load):
                name = node.id if isinstance(node, ast.Name) else node.attr
                found[name].append((path, node.lineno))
    return found
