"""Change a random sample of the numerics, one small fault at a time, and see which the tests catch.

    python scripts/mutate.py --seed 1 --count 100 [--only science/motion] [TESTS ...]

The tests run once to find which of them reach each line. Then each mutant is applied by an import
hook in a process of its own, so no file changes, and the tests that reach it run quickest first.
A mutant that no test reaches is a survivor. It needs `fork`, so it does not run on Windows.
"""

from __future__ import annotations

import argparse
import ast
import gc
import hashlib
import json
import math
import os
import random
import resource
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import coverage
import pytest

ROOT = Path(__file__).resolve().parent.parent
SOURCE, RECORDS = ROOT / "siteamp_qgis", ROOT / "build" / "mutation"
NUMERICS = ("science/", "base/units.py", "inputs/", "jobs/")
PYTEST = ["-q", "-p", "no:cacheprovider", "--assert=plain", "--tb=no", "-rf"]
# Imported once, before the processes fork.
SLOW_IMPORTS = (
    *("geopandas", "hvsrpy", "matplotlib.backends.backend_agg", "matplotlib.figure", "netCDF4"),
    *("obspy", "pykrige", "pystrata", "rasterio", "scipy.signal", "statsmodels.api"),
)
MEMORY_BYTES = 6 * 2**30
SCALE = 1.5
OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Pow: ast.Mult,
}
OPPOSITES = [("min", "max"), ("minimum", "maximum"), ("sin", "cos"), ("log", "log10")]
FUNCTIONS = {**dict(OPPOSITES), **{second: first for first, second in OPPOSITES}}
NOT_NUMBERS = (ast.List, ast.ListComp, ast.Tuple, ast.Set, ast.SetComp, ast.JoinedStr)


class Mutant(NamedTuple):
    path: Path
    node: int
    """Its place in `ast.walk` of the file."""
    line: int
    change: str

    def __str__(self) -> str:
        return f"{self.path.relative_to(SOURCE)}:{self.line}: {self.change}"


def is_not_a_number(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp):
        return is_not_a_number(node.left) or is_not_a_number(node.right)
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).split(".")[-1] in ("tr", "join", "list", "tuple", "set")
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, (str, bytes))
    return is_text or isinstance(node, NOT_NUMBERS)


def change_of(node: Any, in_table: bool) -> tuple[str, Any] | None:
    """The attribute of the node to set, and its faulty value.

    Whole numbers are mostly indices and counts, whose mutants just crash and would flatter the
    score, so they are scaled only `in_table`: as operands of * and /, and in the table of units.
    """
    if isinstance(node, (ast.BinOp, ast.AugAssign)) and type(node.op) in OPERATORS:
        is_text = is_not_a_number(node.value if isinstance(node, ast.AugAssign) else node)
        return None if is_text else ("op", OPERATORS[type(node.op)]())
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return None if ast.unparse(node.operand) == "1" else ("op", ast.UAdd())
    if isinstance(node, ast.Constant) and type(node.value) is int:
        return ("value", 2 * node.value) if in_table and node.value else None
    if isinstance(node, ast.Constant) and isinstance(node.value, float):
        # A tiny number only guards against rounding.
        return ("value", SCALE * node.value) if node.value > 1e-5 else None
    if isinstance(node, ast.Attribute) and node.attr in FUNCTIONS:
        is_numeric = ast.unparse(node.value) in ("np", "math")
        return ("attr", FUNCTIONS[node.attr]) if is_numeric else None
    return None


def mutants_of(path: Path) -> Iterator[Mutant]:
    """The arithmetic of the progress bar is not among the numerics."""
    tree = tree_of(path)
    parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
    calls = [node for node in parents if isinstance(node, ast.Call)]
    progress = [call for call in calls if getattr(call.func, "attr", "") in ("stage", "progress")]
    left_alone = {node for call in progress for node in ast.walk(call)}
    for index, node in enumerate(ast.walk(tree)):
        parent = parents.get(node)
        is_factor = isinstance(getattr(parent, "op", None), (ast.Mult, ast.Div))
        is_factor = is_factor and parent is not None and not is_not_a_number(parent)
        change = change_of(node, is_factor or path.name == "units.py")
        if change and node not in left_alone:
            shown = parent if parent and isinstance(node, (ast.Constant, ast.Attribute)) else node
            name, value = change
            before, kept = ast.unparse(node), getattr(node, name)
            setattr(node, name, value)
            after = ast.unparse(node)
            setattr(node, name, kept)
            context = "" if shown is node else f"  in  {ast.unparse(shown)[:70]}"
            yield Mutant(path, index, getattr(node, "lineno", 0), f"{before} -> {after}{context}")


@cache
def tree_of(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))


def apply_on_import(mutant: Mutant) -> None:
    tree = tree_of(mutant.path)
    node = list(ast.walk(tree))[mutant.node]
    setattr(node, *change_of(node, True) or ("", None))
    get_code = SourceFileLoader.get_code

    def mutated(loader: SourceFileLoader, name: str) -> CodeType | None:
        if Path(loader.path).resolve() == mutant.path:
            return compile(tree, loader.path, "exec")
        return get_code(loader, name)

    SourceFileLoader.get_code = mutated  # type: ignore[assignment,method-assign]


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


def first_failure(tests: Sequence[str], mutant: Mutant | None, budget_s: float) -> str | None:
    return forked(lambda: FirstFailure(tests).run(mutant), 3 * budget_s + 30)


def verdict(mutant: Mutant, reach: Reach, budget_s: float) -> tuple[bool, str]:
    """Whether it is caught, and how."""
    batches, is_cut = reach.batches(mutant, budget_s)
    for batch in batches:
        failed = first_failure(batch, mutant, budget_s)
        if failed is None:
            return True, "by a hang or a crash"
        if failed:
            return True, f"by {failed}"
    count = sum(map(len, batches))
    return False, f"{count} tests{', the quickest of more,' * is_cut} pass"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tests", nargs="*", default=["tests/core"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100, help="of mutants")
    parser.add_argument("--only", nargs="+", default=NUMERICS, help="starts of source paths")
    parser.add_argument("--budget", type=float, default=30, help="seconds of tests for a mutant")
    parser.add_argument(
        "--minutes", type=float, default=math.inf, help="to stop short of the count"
    )
    options = parser.parse_args()
    end = time.monotonic() + 60 * options.minutes
    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT))
    # QGIS does not survive a fork, and the core's tests need none of it.
    os.environ.update(OPENBLAS_NUM_THREADS="1", PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    for name in SLOW_IMPORTS:
        with suppress(ImportError):
            import_module(name)
    sys.dont_write_bytecode, sys.pycache_prefix = False, str(RECORDS / "bytecode")

    paths = [
        path
        for path in sorted(SOURCE.rglob("*.py"))
        if path.relative_to(SOURCE).as_posix().startswith(tuple(options.only))
    ]
    mutants = [mutant for path in paths for mutant in mutants_of(path)]
    random.Random(options.seed).shuffle(mutants)  # noqa: S311
    sample = mutants[: options.count]
    print(f"{len(sample)} of {len(mutants)} mutants, with seed {options.seed}.", flush=True)
    reach = Reach(options.tests)
    tried: Counter[str] = Counter()
    caught: Counter[str] = Counter()
    survivors, catchers = [], set()
    for number, mutant in enumerate(sample, 1):
        is_caught, how = verdict(mutant, reach, options.budget)
        print(f"{number} {'caught' if is_caught else 'SURVIVED'} {mutant}  [{how}]", flush=True)
        for group in (mutant.path.relative_to(SOURCE).parts[0], "all"):
            tried[group] += 1
            caught[group] += is_caught
        survivors += [mutant] * (not is_caught)
        catchers |= {how.removeprefix("by ")} & reach.parts.keys()
        if time.monotonic() > end:
            break
    print("\nSurvivors:", *sorted(survivors), "", sep="\n")
    for group, count in sorted(tried.items(), key=lambda item: item[1]):
        print(f"{group}: {caught[group]} of {count} caught ({caught[group] / count:.0%})")
    # A test that fails by itself, once it is run apart from the rest, would catch anything.
    if catchers and (failed := first_failure(sorted(catchers), None, 600)) != "":
        raise SystemExit(f"These figures are too high: {failed or 'a test'} fails with no mutant.")


if __name__ == "__main__":
    main()
