"""Time SiteAmp and its peers on the same input, and rewrite docs/validation/performance.md."""

from __future__ import annotations

import argparse
import os
import pickle
import pkgutil
import platform
import re
import subprocess
import sys
import tempfile
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import speed
from pages import markdown, rewrite_tables
from timing import Clock, Job

PAGE = Path(__file__).parents[1] / "docs" / "validation" / "performance.md"
_HEADERS = ("Job", "SiteAmp", "Peer", "Target", "Cancel within", "Check")


class Run(NamedTuple):
    answer: Any
    clock: Clock
    gigabytes: float
    """The peak of the whole process."""


def find_jobs() -> dict[str, Job]:
    modules = [import_module(f"speed.{each.name}") for each in pkgutil.iter_modules(speed.__path__)]
    jobs = [job for module in modules for job in getattr(module, "JOBS", ())]
    if len({job.name for job in jobs}) < len(jobs):
        raise SystemExit("Two jobs have the same name.")
    return {job.name: job for job in jobs}


def measure(job: Job, folder: Path) -> tuple[Run, Run | None, str]:
    """Our run, the peer's, and what the check found."""
    _in_new_process(job, "prepare", folder)
    peer = _in_new_process(job, "peer", folder) if job.peer else None
    ours = _in_new_process(job, "ours", folder)
    return ours, peer, _in_new_process(job, "check", folder).answer


def _in_new_process(job: Job, step: str, folder: Path) -> Run:
    command = [sys.executable, __file__, job.name, "--step", step, "--folder", str(folder)]
    if subprocess.run(command, check=False).returncode:
        raise RuntimeError(f"{job.name} failed in '{step}'.")
    return _stored(folder, step)


def _stored(folder: Path, step: str) -> Run:
    return Run(*pickle.loads((folder / f"{step}.pickle").read_bytes()))  # noqa: S301


def _do_step(job: Job, step: str, folder: Path) -> None:
    clock = Clock()
    if step == "check":
        peers = _stored(folder, "peer").answer if job.peer else None
        arguments = [_stored(folder, "ours").answer, peers]
    else:
        arguments = [] if step == "prepare" else [clock]
    answer = getattr(job, step)(folder, *arguments)
    # Unlike getrusage, this does not inherit the parent process's peak.
    [peak_kib] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text("ascii"))
    (folder / f"{step}.pickle").write_bytes(pickle.dumps((answer, clock, int(peak_kib) * 1.024e-6)))


def _cost(run: Run) -> str:
    wall_s, cpu_s = (
        f"{s:.0f}" if s >= 100 else f"{s:.3g}" for s in (run.clock.wall_s, run.clock.cpu_s)
    )
    return f"{wall_s} s (CPU {cpu_s} s), {run.gigabytes:.2f} GB"


def table_row(job: Job, ours: Run, peer: Run | None, finding: str) -> list[str]:
    targets, beside = [], ""
    if peer:
        speedup = peer.clock.wall_s / ours.clock.wall_s
        beside = f"{job.peer_name}: {_cost(peer)}. SiteAmp is **{speedup:,.2f} times** as fast"
        if job.least_speedup:
            targets.append((f"{job.least_speedup:.3g} times", speedup >= job.least_speedup))
    if job.most_seconds:
        targets.append((f"{job.most_seconds:g} s", ours.clock.wall_s <= job.most_seconds))
    if job.most_gigabytes:
        targets.append((f"{job.most_gigabytes:g} GB", ours.gigabytes <= job.most_gigabytes))
    verdict = "; ".join(f"{what}: {'met' if is_met else '**missed**'}" for what, is_met in targets)
    deaf = "" if ours.clock.deaf_s is None else f"{ours.clock.deaf_s:.1f} s"
    return [f"`{job.name}`: {job.title}", _cost(ours), beside, verdict, deaf, finding]


def _machine() -> str:
    from qgis.core import Qgis

    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text("utf-8"))
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    threads = os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS")
    return (
        f"Measured by `make bench` on {os.cpu_count()} cores of "
        f"{models[0] if models else platform.machine()} with {memory_gb:.0f} GB, "
        f"{platform.system()}, QGIS {Qgis.version().split('-')[0]}, Python "
        f"{platform.python_version()}, numpy {version('numpy')} and scipy {version('scipy')}. "
        f"BLAS threads: {threads or 'the default'}."
    )


def rewrite_page(page: Path, names: list[str], rows: dict[str, list[str]], machine: str) -> None:
    """Jobs that were not run keep their rows, unless those are from another machine."""
    text = page.read_text("utf-8")
    lines = re.finditer(r"^\| (`(\w+)`: .*) \|$", text if machine in text else "", re.MULTILINE)
    rows = {**{line[2]: line[1].split(" | ") for line in lines}, **rows}
    table = markdown(_HEADERS, [rows[name] for name in names if name in rows])
    rewrite_tables(page, {"speed": f"{machine}\n\n{table}"})


def main() -> None:
    jobs = find_jobs()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(jobs)}")
    parser.add_argument("--no-write", action="store_true", help="only print the figures")
    parser.add_argument("--folder", type=Path, help="keep the inputs and outputs here")
    parser.add_argument("--step", help="do only this step of one job, in this process")
    options = parser.parse_args()
    if set(options.names) - set(jobs):
        parser.error(f"the jobs are {', '.join(jobs)}")
    if options.step:
        _do_step(jobs[options.names[0]], options.step, options.folder)
        return
    rows, failures = {}, []
    for name in options.names or jobs:
        with tempfile.TemporaryDirectory() as scratch:
            folder = (options.folder or Path(scratch)) / name
            folder.mkdir(parents=True, exist_ok=True)
            try:
                rows[name] = table_row(jobs[name], *measure(jobs[name], folder))
            except RuntimeError as error:
                failures.append(str(error))
                rows[name] = [f"`{name}`: {jobs[name].title}", "**failed**", "", "", "", ""]
        print(" | ".join(rows[name]), flush=True)
    if not options.no_write:
        rewrite_page(PAGE, list(jobs), rows, _machine())
    if failures:
        raise SystemExit("\n".join(failures))


if __name__ == "__main__":
    main()
