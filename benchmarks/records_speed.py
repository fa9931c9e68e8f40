"""H/V of many half-hour recordings, reading included, by SiteAmp and by hvsrpy."""

from __future__ import annotations

import logging
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, NamedTuple

import hvsrpy
import numpy as np
import obspy

import siteamp_qgis
from siteamp_qgis.arrays import Floats
from siteamp_qgis.demo.recordings import microtremor
from siteamp_qgis.formats.hv_field import read_curve_text
from siteamp_qgis.motion.hv_processing import HvProcessing

RATE_HZ = 100.0
FREQUENCIES_HZ = HvProcessing().frequencies_hz
TOLERANCE = 0.03


class Timing(NamedTuple):
    wall_s: float
    cpu_s: float


class Comparison(NamedTuple):
    siteamp: Timing
    peer: Timing
    worst_curve_difference: float
    worst_peak_difference: float


def write_miniseed(folder: Path, count: int, duration_s: float = 1800) -> list[Path]:
    """Synthetic, with peaks from 0.5 to 10 Hz."""
    paths = [folder / f"S{number:03}.mseed" for number in range(count)]
    for seed, (path, f0_hz) in enumerate(zip(paths, np.geomspace(0.5, 10, count))):
        counts = microtremor(f0_hz, 5, seed, duration_s, RATE_HZ).astype(np.int32)
        header = {"station": path.stem, "sampling_rate": RATE_HZ}
        traces = [
            obspy.Trace(row, {**header, "channel": f"HH{c}"}) for row, c in zip(counts, "NEZ")
        ]
        obspy.Stream(traces).write(str(path), "MSEED", encoding="STEIM2")
    return paths


def by_hvsrpy(path: Path, horizontals: str = "squared_average") -> Any:
    """With SiteAmp's default windows, taper, smoothing and frequencies."""
    smoothing = {
        "operator": "konno_and_ohmachi",
        "bandwidth": 40,
        "center_frequencies_in_hz": FREQUENCIES_HZ,
    }
    windows = hvsrpy.preprocess(hvsrpy.read([[str(path)]]), hvsrpy.HvsrPreProcessingSettings())
    settings = hvsrpy.HvsrTraditionalProcessingSettings(
        smoothing=smoothing, method_to_combine_horizontals=horizontals
    )
    return hvsrpy.process(windows, settings)


def compare_with_hvsrpy(count: int = 100) -> Comparison:
    """Both are warmed up first. Raises if a curve or a peak differs by more than TOLERANCE.

    SiteAmp also screens the windows and tests the peaks, which hvsrpy is not asked to do.
    """
    with tempfile.TemporaryDirectory() as name:
        paths = write_miniseed(Path(name), count)
        siteamp_qgis.hvsr(paths[0])
        by_hvsrpy(paths[0])
        points, ours = _timed(lambda: siteamp_qgis.hvsr(name))
        answers, theirs = _timed(lambda: [_answer(by_hvsrpy(path)) for path in paths])
    curves, peaks = map(np.array, zip(*answers))
    our_curves = np.array([read_curve_text(text).mean for text in points["hv_curve"]])
    differences = [
        float(np.abs(mine / other - 1).max())
        for mine, other in ((our_curves, curves), (points[["f0", "a0"]].to_numpy(), peaks))
    ]
    if not all(difference < TOLERANCE for difference in differences):
        raise ValueError(f"The curves and peaks differ from hvsrpy's by {differences}.")
    return Comparison(ours, theirs, *differences)


def _answer(result: Any) -> tuple[Floats, Floats]:
    return result.mean_curve(), result.mean_curve_peak()


def _timed(job: Callable[[], Any]) -> tuple[Any, Timing]:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    result = job()
    return result, Timing(time.perf_counter() - wall_s, time.process_time() - cpu_s)


if __name__ == "__main__":
    logging.getLogger("siteamp_qgis").setLevel(logging.ERROR)
    print(compare_with_hvsrpy())
