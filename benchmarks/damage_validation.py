"""Rewrites the tables of docs/validation/damage.md: all, or the parts that are named."""

from __future__ import annotations

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pages import data_folder, markdown, rewrite_tables

import siteamp_qgis
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.damage.blocks import make_blocks
from siteamp_qgis.science.damage.fragility_fit import Binned, fit_class

PAGE = Path(__file__).parents[1] / "docs" / "validation" / "damage.md"
_SURVEYS, _BUILDINGS, _SIDE_M = 100, 5000, 10_000
_TRUE_CENTRES, _TRUE_SPREAD = np.log([35, 60, 90]), 0.5


def laquila(data: Path, folder: Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """From the stations and the rupture, with every default: the buildings, and the curves."""
    files, pga, curves = data / "damage", folder / "pga.tif", folder / "curves.json"
    stations = siteamp_qgis.import_stations(files / "laquila_stations.csv")
    rupture = files / "laquila_rupture.json"
    siteamp_qgis.observed_shaking(
        stations, "geoM_logPGA", pga, measure="pga", unit="ln g", rupture=rupture
    )
    result = siteamp_qgis.damage_overlay(
        files / "laquila_survey.csv", pga, curves=curves, report=folder / "report.html"
    )
    return result.survey, json.loads(curves.read_text("utf-8"))["measures"][0]["classes"]


def gap_from_statsmodels(buildings: pd.DataFrame, curves: dict[str, Any]) -> float:
    """The largest relative difference in the medians and beta."""
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    ln_pga = np.log(buildings["pga"].to_numpy())
    grades = buildings["DamageState"].to_numpy(int)
    model = OrderedModel(grades, ln_pga[:, None] - ln_pga.mean(), distr="probit")
    found = model.fit(method="bfgs", gtol=1e-7, disp=False, skip_hessian=True).params
    medians = np.exp(model.transform_threshold_params(found)[1:-1] / found[0] + ln_pga.mean())
    ours = np.array([*curves["median"], curves["beta"][0]])
    return float(np.abs(ours / [*medians, 1 / found[0]] - 1).max())


def laquila_tables(data: Path, folder: Path) -> dict[str, str]:
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    buildings, classes = laquila(data, folder)
    times = f"{time.perf_counter() - wall_s:.0f}", f"{time.process_time() - cpu_s:.0f}"
    used = f"{sum(classes['*']['buildings']):,.0f} of {len(buildings):,}"
    rows = [
        (
            name,
            f"{sum(each['buildings']):,.0f}",
            "{:.2f} ({:.2f}–{:.2f})".format(each["beta"][0], *each["beta_limits"]),
            *(
                "{:,.0f} ({:,.0f}–{:,.0f})".format(
                    *(each[key][rank] for key in ("median", "median_low", "median_high"))
                )
                for rank in (0, 2)
            ),
            f"{gap_from_statsmodels(buildings[buildings['BuildingClass'] == name], each):.3%}",
        )
        for name, each in classes.items()
        if name != "*"
    ]
    headers = ["Class", "Buildings", "β", "Median ≥ D1 (gal)", "≥ D3 (gal)", "From statsmodels"]
    return {
        "laquila_time": markdown(["Buildings used", "Clock (s)", "CPU (s)"], [(used, *times)]),
        "laquila": markdown(headers, rows),
    }


def recovery(correlation_m: float, side_m: float | None) -> list[str]:
    """Surveys in which a third of the scatter's variance is shared over `correlation_m`."""
    errors, is_covered = [], []
    for seed in range(_SURVEYS):
        generator = np.random.default_rng(seed)
        xy_m = generator.uniform(0, _SIDE_M, (_BUILDINGS, 2))
        axis = np.log(20) + np.log(8) * xy_m[:, 0] / _SIDE_M
        scatter = generator.normal(size=_BUILDINGS)
        if correlation_m:
            # Random waves with a Gaussian covariance, which falls to 5% at that distance.
            waves = generator.normal(0, 6**0.5 / correlation_m, (2, 100))
            shared = np.cos(xy_m @ waves + generator.uniform(0, 2 * np.pi, 100)).sum(axis=1)
            scatter = (2 / 3) ** 0.5 * scatter + (1 / 3) ** 0.5 * shared / 50**0.5
        counts = np.eye(4)[np.searchsorted(_TRUE_CENTRES, axis + _TRUE_SPREAD * scatter)]
        blocks = make_blocks(xy_m, np.ones(_BUILDINGS), side_m, 400, Log())
        fit = fit_class(Binned(axis, counts, blocks.index, blocks.count), blocks.draws, Log())
        if fit.curves is None:
            raise SystemExit(f"Survey {seed} has no curves.")
        truth = np.append(_TRUE_CENTRES, _TRUE_SPREAD)
        low, high = np.column_stack([fit.centre_limits(), fit.spread_limits()])
        is_covered.append((low <= truth) & (truth <= high))
        ratios = np.exp(fit.curves.centres - _TRUE_CENTRES), fit.curves.spreads[0] / _TRUE_SPREAD
        errors.append(np.append(*ratios) - 1)
    error, covered = np.array(errors), np.array(is_covered)
    return [
        f"{correlation_m:,.0f} m" if correlation_m else "None",
        f"{blocks.side_m:,.0f} m" + ("" if side_m else " (default)"),
        *(f"{part.mean():+.1%} ± {part.std():.1%}" for part in (error[:, :3], error[:, 3])),
        *(f"{part.mean():.0%}" for part in (covered[:, :3], covered[:, 3])),
    ]


def recovery_table() -> str:
    headers = ["Shared over", "Blocks", "Error of medians", "Of β", "Medians covered", "β covered"]
    cases = [(0, None), (500, None), (2000, None), (2000, 100), (5000, None)]
    return markdown(headers, [recovery(*case) for case in cases])


if __name__ == "__main__":
    parts = sys.argv[1:] or ["laquila", "recovery"]
    tables = {}
    with tempfile.TemporaryDirectory() as scratch:
        if "laquila" in parts:
            tables.update(laquila_tables(data_folder(), Path(scratch)))
        if "recovery" in parts:
            tables["recovery"] = recovery_table()
    rewrite_tables(PAGE, tables)
