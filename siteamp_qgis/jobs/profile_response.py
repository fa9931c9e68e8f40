"""The response of one profile, from a table or from a place in a model."""

from __future__ import annotations

import math
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_between, require_positive
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import round_step
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats.model_file import ModelFile, open_model
from siteamp_qgis.inputs.alignment import describe_extent
from siteamp_qgis.inputs.ground.basin import BasinLimits
from siteamp_qgis.inputs.ground.profiles import profile_from_table
from siteamp_qgis.inputs.ground.shallow_raster import ShallowRaster, open_shallow
from siteamp_qgis.outputs.reports.profile import write_profile_report
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.ground.transfer import (
    GS_FREQUENCIES_HZ,
    geometric_mean,
    sensitivity,
    transfer_function,
)

_FREQUENCIES, _PEAK_SCAN, _SENSITIVITY_DEPTHS = 1000, 2000, 200


@dataclass(frozen=True)
class ResponseOptions:
    """The input is at `depth_m`, or else at the half-space's top."""

    within: bool = False
    depth_m: float | None = None
    q_reference_hz: float | None = None
    f_min_hz: float = 0.05
    f_max_hz: float = 20.0

    def __post_init__(self) -> None:
        require_positive(tr("The input's depth"), self.depth_m)
        require_between(tr("The input's depth"), self.depth_m, 0, 100_000)
        require_positive(tr("Q's reference frequency"), self.q_reference_hz)
        require_positive(tr("The lowest frequency"), self.f_min_hz)
        require_between(tr("The highest frequency"), self.f_max_hz, 1.01 * self.f_min_hz, 1000)


@dataclass(frozen=True)
class ProfileResponse:
    transfer: pd.DataFrame
    """frequency_hz, period_s, amplitude and phase_deg"""
    sensitivity: pd.DataFrame
    """depth_m and sensitivity"""
    gs: float
    f0_hz: float
    a0: float
    avs30_m_s: float
    sensitive_depth_m: float


def chosen_profile(
    table: Table | None,
    model_path: str | None,
    shallow_path: str | None,
    point: tuple[tuple[float, float], str | None] | None,
    limits: BasinLimits,
    gis: Gis,
    log: Log,
) -> tuple[Column, str]:
    """The profile and its name, from a table or from a point (and its CRS) in the models."""
    has_model = bool(model_path or shallow_path)
    if table is not None and not (has_model or point):
        return profile_from_table(table, log), table.source
    if table is None and has_model and point:
        name = (
            f"{Path(model_path or shallow_path or '').name} ({point[0][0]:.8g}, {point[0][1]:.8g})"
        )
        return profile_at(model_path, shallow_path, *point, limits, gis, log), name
    raise SiteAmpError(tr("Give either a profile, or a model and a point in it."))


def profile_at(
    model_path: str | None,
    shallow_path: str | None,
    xy: tuple[float, float],
    crs: str | None,
    limits: BasinLimits,
    gis: Gis,
    log: Log,
) -> Column:
    """The column of the cell at a place: a model's, a shallow model's, or one on the other."""
    place, soil = np.array([xy], dtype=float), None
    with ExitStack() as stack:
        source = stack.enter_context(open_model(model_path, gis, log)) if model_path else None
        shallow = (
            stack.enter_context(open_shallow(shallow_path, gis, log)) if shallow_path else None
        )
        given: list[ShallowRaster | ModelFile | None] = [source, shallow]
        for each in filter(None, given):
            crs = crs or each.grid.crs
            if not each.at(place, crs).is_known[0]:
                raise SiteAmpError(
                    tr(
                        "{file} ({extent}) has no data at {x:g}, {y:g} in {crs}. Check the point "
                        "and its CRS.",
                        file=each.name,
                        extent=describe_extent(each.grid, gis),
                        x=xy[0],
                        y=xy[1],
                        crs=gis.crs_info(crs),
                    )
                )
        soil = shallow.at(place, str(crs)) if shallow else None
        if source is None:
            if soil is None:
                raise SiteAmpError(tr("Give either a profile, or a model and a point in it."))
            return soil.over(500)
        cells = source.at(place, str(crs), smooth=False)
        if soil is None:
            limits.describe(source, log)
            return limits.basin(source.model, cells)
        whole = replace(limits, top_vs_m_s=0).basin(source.model, cells)
        return soil.replacing_top_of(whole, source.model, cells)[0]


def profile_response(
    profile: Column, name: str, options: ResponseOptions, report: Path | None, log: Log
) -> ProfileResponse:
    avs30_m_s, top_m = float(profile.avs30_m_s()[0]), profile.top_m[0, 0]
    base_m = top_m + options.depth_m if options.depth_m else profile.top_m[0, -1]
    profile = profile.between(top_m, base_m)
    profile = replace(profile, top_m=profile.top_m - top_m)

    def response(hz: Floats) -> Floats:
        return transfer_function(profile, hz, options.within, options.q_reference_hz)[0]

    hz = np.geomspace(options.f_min_hz, options.f_max_hz, _FREQUENCIES)
    curve, deepest_m = response(hz), max(profile.top_m[0, -1], 1e-3)
    step_m = round_step(deepest_m / _SENSITIVITY_DEPTHS)
    depths_m = step_m * np.arange(1, deepest_m // step_m + 1)
    sensitivities = sensitivity(profile, depths_m, options.q_reference_hz)

    scan_hz = np.geomspace(0.1, 30, _PEAK_SCAN) / (4 * max(profile.travel_time_s()[0], 1e-6))
    peaks, _ = find_peaks(np.abs(response(scan_hz)), height=1.001)
    f0_hz = a0 = math.nan
    if len(peaks):
        around_hz = scan_hz[peaks[0] - 1], scan_hz[peaks[0] + 1]
        top = minimize_scalar(
            lambda f: -abs(response(np.array([f]))[0]), bounds=around_hz, method="bounded"
        )
        f0_hz, a0 = float(top.x), -float(top.fun)
    result = ProfileResponse(
        pd.DataFrame(
            {
                "frequency_hz": hz,
                "period_s": 1 / hz,
                "amplitude": np.abs(curve),
                "phase_deg": np.angle(curve, deg=True),
            }
        ),
        pd.DataFrame({"depth_m": depths_m, "sensitivity": sensitivities}),
        gs=float(geometric_mean(np.abs(response(GS_FREQUENCIES_HZ)))),
        f0_hz=f0_hz,
        a0=a0,
        avs30_m_s=avs30_m_s,
        sensitive_depth_m=float(depths_m[sensitivities.argmax()])
        if sensitivities.any()
        else math.nan,
    )
    facts = _facts(profile, options, result)
    for title, text in facts:
        log.info(f"{title}: {text}")
    if report:
        write_profile_report(report, name, facts, profile, result.transfer, result.sensitivity, log)
    return result


def _facts(
    profile: Column, options: ResponseOptions, result: ProfileResponse
) -> list[tuple[str, str]]:
    place = {"depth": profile.top_m[0, -1], "vs": profile.vs_m_s[0, -1]}
    motion = tr("Outcrop motion at {depth:,.0f} m, on Vs {vs:,.0f} m/s", **place)
    if options.within:
        motion = tr("Motion within the ground at {depth:,.0f} m, on Vs {vs:,.0f} m/s", **place)
    q_hz = options.q_reference_hz
    peak = tr(
        "{height:.3g} at {hz:.3g} Hz ({period:.3g} s)",
        height=result.a0,
        hz=result.f0_hz,
        period=1 / result.f0_hz,
    )
    return [
        (tr("Input"), motion),
        ("Q", f"Q0 f / {q_hz:g} Hz" if q_hz else tr("Constant")),
        (tr("First peak"), tr("None") if math.isnan(result.a0) else peak),
        (tr("Gs, the mean over 2 to 5 s"), f"{result.gs:.3f}"),
        (
            tr("Depth that Gs is most sensitive to"),
            f"{result.sensitive_depth_m:g} m".replace("nan m", "–"),
        ),
        (tr("AVS30 of this profile"), f"{result.avs30_m_s:.0f} m/s"),
    ]
