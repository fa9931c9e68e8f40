"""H/V of synthetic half-hour recordings in miniSEED, reading included.

Both sides are warmed up. SiteAmp also screens the windows and tests the peaks.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from timing import Clock, Job, require

from siteamp_qgis.base.arrays import Floats

_COUNT, _DURATION_S, _RATE_HZ = 100, 1800, 100.0


def _prepare(folder: Path) -> None:
    import obspy

    from siteamp_qgis.demo.recordings import microtremor

    (folder / "records").mkdir(exist_ok=True)
    for seed, f0_hz in enumerate(np.geomspace(0.5, 10, _COUNT)):
        counts = microtremor(f0_hz, 5, seed, _DURATION_S, _RATE_HZ).astype(np.int32)
        header = {"station": f"S{seed:03}", "sampling_rate": _RATE_HZ}
        traces = [
            obspy.Trace(row, {**header, "channel": f"HH{c}"}) for row, c in zip(counts, "NEZ")
        ]
        path = folder / "records" / f"S{seed:03}.mseed"
        obspy.Stream(traces).write(str(path), "MSEED", encoding="STEIM2")


def _ours(folder: Path, clock: Clock) -> Floats:
    import siteamp_qgis
    from siteamp_qgis.formats.hv_field import read_curve_text

    siteamp_qgis.hvsr(folder / "records" / "S000.mseed")
    with clock:
        points = siteamp_qgis.hvsr(folder / "records")
    curves = [read_curve_text(text).mean for text in points["hv_curve"]]
    return np.hstack([points[["f0", "a0"]], curves])


def _peer(folder: Path, clock: Clock) -> Floats:
    from peer_hv import by_hvsrpy

    paths = sorted((folder / "records").iterdir())
    by_hvsrpy(paths[0])
    with clock:
        answers = [[*hv.mean_curve_peak(), *hv.mean_curve()] for hv in map(by_hvsrpy, paths)]
    return np.array(answers)


def _check(_: Path, ours: Floats, theirs: Floats) -> str:
    worst = np.abs(ours / theirs - 1).max()
    return require(worst < 0.03, f"peaks and curves within {worst:.1%}")


JOBS = [
    Job(
        "hvsr",
        f"H/V of {_COUNT} half-hour recordings, reading included",
        _prepare,
        _ours,
        _check,
        _peer,
        "hvsrpy",
        least_speedup=2,
    )
]
