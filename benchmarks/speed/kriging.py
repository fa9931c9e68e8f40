"""Kriging with variance under a given covariance, against PyKrige."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import Clock, Job, require

_SIDE_M, _RANGE_M, _SILL, _NUGGET = 20_000, 6000, 0.04, 0.004
_REPEATS = 3


def _prepare(stations: int, cells_across: int, folder: Path) -> None:
    from scipy.spatial.distance import cdist

    generator = np.random.default_rng(0)
    xy = generator.uniform(0, _SIDE_M, (stations, 2))
    covariance = _SILL * np.exp(-3 * cdist(xy, xy) / _RANGE_M) + _NUGGET * np.eye(stations)
    values = np.linalg.cholesky(covariance) @ generator.normal(size=stations)
    steps = (np.arange(cells_across) + 0.5) * _SIDE_M / cells_across
    np.savez(folder / "input.npz", xy=xy, values=values, steps=steps)


def _by_siteamp(folder: Path, clock: Clock) -> Any:
    from siteamp_qgis.log import Log
    from siteamp_qgis.spatial.gridder import Sample
    from siteamp_qgis.spatial.kriging_fit import Kriging, fit_kriging

    xy, values, steps = np.load(folder / "input.npz").values()
    options = Kriging(range_m=_RANGE_M, partial_sill=_SILL, nugget=_NUGGET)
    for _ in range(_REPEATS):
        with clock:
            cells = np.column_stack([axis.ravel() for axis in np.meshgrid(steps, steps)])
            sample = Sample("z", xy, values, np.zeros(len(xy)), np.empty((len(xy), 0)))
            surface = fit_kriging(options, sample, Log())
            mean, sigma = surface.predict(cells, np.empty((len(cells), 0)), Log())
    return mean, sigma


def _by_pykrige(folder: Path, clock: Clock) -> Any:
    from pykrige import OrdinaryKriging

    xy, values, steps = np.load(folder / "input.npz").values()
    parameters = {"psill": _SILL, "range": _RANGE_M, "nugget": _NUGGET}
    for _ in range(_REPEATS):
        with clock:
            peer = OrdinaryKriging(*xy.T, values, "exponential", parameters)
            mean, variance = peer.execute("grid", steps, steps)
    return mean.data.ravel(), np.sqrt(variance.data.ravel())


def _check(most: float, _: Path, ours: Any, peers: Any) -> str:
    in_mean, in_sigma = (np.abs(np.subtract(ours, peers)) / peers[1]).max(axis=1)
    finding = f"Largest difference over sigma: {in_mean:.1g} in the mean, {in_sigma:.1g} in sigma"
    return require(max(in_mean, in_sigma) < most, finding)


JOBS = [
    Job(
        f"kriging_{stations}",
        f"{kind} with variance, {stations:,} stations, {cells_across**2:,} cells",
        partial(_prepare, stations, cells_across),
        _by_siteamp,
        partial(_check, tolerance),
        _by_pykrige,
        "PyKrige",
        least_speedup=speedup,
    )
    for kind, stations, cells_across, tolerance, speedup in (
        ("exact kriging", 500, 300, 1e-5, 8),
        ("kriging", 2000, 200, 0.05, 15),
    )
]
