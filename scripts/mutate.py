"""Change a random sample of the numerics, one small fault at a time, and see which the tests catch.

    python scripts/mutate.py --seed 1 --count 100 [--only science/motion] [TESTS ...]

The tests run once to find which of them reach each line. Then each mutant is applied by an import
hook in a process of its own, so no file changes, and the tests that reach it run quickest first.
A mutant that no test reaches is a survivor. It needs `fork`, so it does not run on Windows.
"""

from __future__ import annotations

import argparse
import math
import os
import random
import sys
import time
from collections import Counter
from contextlib import suppress
from importlib import import_module

from mutation.mutants import ROOT, SOURCE, Mutant, mutants_of
from mutation.reach import RECORDS, Reach
from mutation.runs import first_failure

NUMERICS = ("science/", "base/units.py", "inputs/", "jobs/")
# Imported once, before the processes fork.
SLOW_IMPORTS = (
    *("geopandas", "hvsrpy", "matplotlib.backends.backend_agg", "matplotlib.figure", "netCDF4"),
    *("obspy", "pykrige", "pystrata", "rasterio", "scipy.signal", "statsmodels.api"),
)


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
