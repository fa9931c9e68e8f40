"""Each station's depth to bedrock from its H/V peak frequency."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted, require_between, require_positive
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Flags, Points
from siteamp_qgis.inputs.ground.grids import refuse_elevations
from siteamp_qgis.inputs.ground.layer_table import VS_RANGE_M_S, stated_unit_m
from siteamp_qgis.inputs.stations.peaks import PeakFields, find_frequency, read_peaks
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.ground.depth_law import DepthLaw
from siteamp_qgis.science.spatial.crs import geocentric_m, to_lonlat

FLAGS = {
    "no_value": translatable("The peak frequency or Vs is missing"),
    "no_peak": translatable("There is no peak (an amplitude of 1 or less is none)"),
    "outside_fit": translatable(
        "The frequency is outside the boreholes' range, so the law is extrapolated"
    ),
}
ASSUMED_VS_M_S = 200.0
_LEAST_BOREHOLES, _LEAST_FREQUENCY_SPAN = 4, 1.3
_USUAL_SOIL_VS_M_S = (60, 1200)
_DEPTH_HEADER = re.compile(
    r"(bedrock)?(depth|thickness)(tobedrock)?(m|ft|km)?|.{0,6}(深[さ度]|層厚)m?"
)


@dataclass(frozen=True)
class DepthOptions:
    """A law is fitted if there are depths; else `law` is used, else the quarter-wavelength rule."""

    f0_field: str | None = None
    vs_m_s: float | None = None
    vs_field: str | None = None
    law: tuple[float, float] | None = None
    depth_field: str | None = None
    max_distance_m: float = 200.0
    bedrock_vs_m_s: float = 400.0

    def __post_init__(self) -> None:
        require_between(tr("The soil's Vs (m/s)"), self.vs_m_s, *VS_RANGE_M_S)
        require_between(tr("The bedrock's Vs"), self.bedrock_vs_m_s, *VS_RANGE_M_S)
        require_positive(tr("The greatest distance from a borehole"), self.max_distance_m)
        if self.law:
            require_positive(tr("The depth at 1 Hz"), self.law[0])
            require_between(tr("The exponent"), self.law[1], -3, -0.3)


def depth_from_f0(
    stations: Points,
    boreholes: Points | None,
    options: DepthOptions,
    report: Path | None,
    gis: Gis,
    log: Log,
) -> tuple[Columns, DepthLaw | None]:
    """The law is None where each station has its own Vs."""
    stations.require_rows()
    is_fitted = boreholes is not None or bool(options.depth_field)
    if is_fitted + bool(options.law) + bool(options.vs_m_s) + bool(options.vs_field) > 1:
        raise SiteAmpError(
            tr("Give only one of: a Vs, a field of Vs, a power law, or boreholes to fit one to.")
        )
    flags, peaks = (
        Flags(stations, FLAGS),
        read_peaks(stations, PeakFields(options.f0_field), False, log),
    )
    flags.add("no_peak", peaks.is_no_peak)
    f0_hz, pairs, law = np.where(peaks.is_no_peak, np.nan, peaks.f0_hz), None, None
    if is_fitted:
        pairs = _pairs(stations, f0_hz, boreholes, options, gis, log)
        law = _fit(*pairs, log)
        flags.add("outside_fit", (f0_hz < pairs[0].min()) | (f0_hz > pairs[0].max()))
    elif not options.vs_field:
        law = (
            DepthLaw(*options.law)
            if options.law
            else DepthLaw((options.vs_m_s or ASSUMED_VS_M_S) / 4, -1)
        )
        if not (options.law or options.vs_m_s):
            log.warn(
                tr("No Vs is given, so 200 m/s is assumed. Every depth is in proportion to it.")
            )
    if law:
        depth_m, sigma = law.depth_m(f0_hz), law.prediction_sigma(f0_hz)
        log.info(_equation(law))
    else:
        depth_m, sigma = (
            _own_vs_m_s(stations, options.vs_field or "", log) / (4 * f0_hz),
            f0_hz * np.nan,
        )
    flags.add("no_value", np.isnan(depth_m) & ~peaks.is_no_peak)
    flags.report(log)
    soil_vs_m_s, soil_m = 4 * f0_hz * depth_m, np.minimum(depth_m, 30)
    columns = {
        "depth": depth_m,
        "depth_sigma": sigma,
        "soil_vs": soil_vs_m_s,
        "avs30": 30 / (soil_m / soil_vs_m_s + (30 - soil_m) / options.bedrock_vs_m_s),
        "depth_flag": flags.column(),
    }
    if report:
        _write_report(report, stations, f0_hz, depth_m, law, pairs, log)
    return columns, law


def _own_vs_m_s(stations: Points, field: str, log: Log) -> Floats:
    vs_m_s = stations.numbers(field, log) * (stated_unit_m(stations.field(field)) or 1)
    is_wrong = (vs_m_s > 0) & ((vs_m_s < VS_RANGE_M_S[0]) | (vs_m_s > VS_RANGE_M_S[1]))
    if is_wrong.any():
        raise SiteAmpError(
            tr(
                "'{field}' is no Vs in m/s in {rows}. Check its unit.",
                field=field,
                rows=stations.describe_rows(is_wrong),
            )
        )
    return np.where(vs_m_s > 0, vs_m_s, np.nan)


def _pairs(
    stations: Points,
    f0_hz: Floats,
    boreholes: Points | None,
    options: DepthOptions,
    gis: Gis,
    log: Log,
) -> tuple[Floats, Floats]:
    """The frequency and the known depth at each borehole that has both."""
    table = stations if boreholes is None else boreholes
    table.require_rows()
    found = [f for f in table.fields if _DEPTH_HEADER.fullmatch("".join(headers.words(f)))]
    if not options.depth_field and len(found) != 1:
        raise SiteAmpError(
            tr(
                "{file}: choose the field of the depth to bedrock among {fields}.",
                file=table.source,
                fields=quoted(found or table.fields),
            )
        )
    field = table.field(options.depth_field or found[0])
    depth_m = table.numbers(field, log, "m") * (stated_unit_m(field) or 1)
    if not np.isnan(depth_m).all():
        refuse_elevations(depth_m[~np.isnan(depth_m)], f"'{field}'")
    if boreholes is not None and find_frequency(boreholes).chosen:
        f0_hz = read_peaks(boreholes, PeakFields(), False, log).f0_hz
    elif boreholes is not None:
        f0_hz = _nearest_f0_hz(stations, f0_hz, boreholes, options.max_distance_m, gis)
    is_paired = (f0_hz > 0) & (depth_m > 0)
    is_left_out = ~is_paired & (~np.isnan(depth_m) | (boreholes is not None))
    if is_left_out.any():
        log.warn(
            tr(
                "Boreholes with no depth above 0, or no peak within {distance:g} m, are left out. "
                "{rows}.",
                distance=options.max_distance_m,
                rows=table.describe_rows(is_left_out),
            )
        )
    return f0_hz[is_paired], depth_m[is_paired]


def _nearest_f0_hz(
    stations: Points, f0_hz: Floats, boreholes: Points, limit_m: float, gis: Gis
) -> Floats:
    for points in (stations, boreholes):
        if not points.crs:
            raise SiteAmpError(
                tr("{file} has no CRS. Assign one to the layer.", file=points.source)
            )
    at_stations, at_boreholes = (
        geocentric_m(to_lonlat(gis, p.xy, p.crs)) for p in (stations, boreholes)
    )
    is_usable = ~np.isnan(f0_hz + at_stations[:, 0])
    tree = cKDTree(at_stations[is_usable].reshape(-1, 3))
    nearest = tree.query(np.nan_to_num(at_boreholes), distance_upper_bound=limit_m)[1]
    return np.append(f0_hz[is_usable], np.nan)[nearest]


def _fit(f0_hz: Floats, depth_m: Floats, log: Log) -> DepthLaw:
    if len(f0_hz) < _LEAST_BOREHOLES or f0_hz.max() < _LEAST_FREQUENCY_SPAN * f0_hz.min():
        raise SiteAmpError(
            tr(
                "A power law needs {least} boreholes whose peak frequencies differ by 30% or more; "
                "{count} have a depth and a peak. Add boreholes, or give the soil's Vs instead.",
                least=_LEAST_BOREHOLES,
                count=len(f0_hz),
            )
        )
    law, soil_vs_m_s = DepthLaw.fitted(f0_hz, depth_m), float(np.median(4 * f0_hz * depth_m))
    if law.exponent >= 0 or not VS_RANGE_M_S[0] < soil_vs_m_s < VS_RANGE_M_S[1]:
        raise SiteAmpError(
            tr(
                "The boreholes' depths do not fall as the frequency rises, or imply an impossible "
                "Vs ({vs:,.3g} m/s). Check that they are depths in metres, not kilometres or "
                "elevations, and that the peak is a frequency, not a period.",
                vs=soil_vs_m_s,
            )
        )
    if (
        not _USUAL_SOIL_VS_M_S[0] < soil_vs_m_s < _USUAL_SOIL_VS_M_S[1]
        or not -2 < law.exponent < -0.7
    ):
        log.warn(
            tr(
                "The boreholes imply a Vs of {vs:,.0f} m/s and an exponent of {exponent:.2f}, "
                "which is unusual for sediments. Check that the depths are in metres rather than "
                "feet, and are those of the boundary that resonates.",
                vs=soil_vs_m_s,
                exponent=law.exponent,
            )
        )
    return law


def _equation(law: DepthLaw) -> str:
    equation = tr("Depth = {a:.4g} f0^{b:.4g} m", a=law.at_1_hz_m, b=law.exponent)
    if law.fitted_hz is None:
        return equation
    return tr(
        "{equation}, fitted to {count} boreholes with a scatter of {sigma:.3f} in log10",
        equation=equation,
        count=len(law.fitted_hz),
        sigma=law.sigma_log10,
    )


def _write_report(
    path: Path,
    stations: Points,
    f0_hz: Floats,
    depth_m: Floats,
    law: DepthLaw | None,
    pairs: Any,
    log: Log,
) -> None:
    def draw(figure: Any) -> None:
        axes = figure.subplots()
        axes.scatter(f0_hz, depth_m, s=8, c=plots.GREY, label=tr("Stations"))
        if law and pairs:
            known_hz = np.append(f0_hz, pairs[0])
            hz = np.geomspace(np.nanmin(known_hz), np.nanmax(known_hz), 50)
            spread = 10 ** (1.645 * law.prediction_sigma(hz))
            limits = law.depth_m(hz) / spread, law.depth_m(hz) * spread
            axes.fill_between(hz, *limits, color=plots.BLUE, alpha=0.15, label=tr("90% interval"))
            axes.scatter(*pairs, s=24, c=plots.VERMILION, label=tr("Boreholes"))
        for which, values in (("x", f0_hz), ("y", depth_m)):
            plots.plain_log_axis(axes, which, np.array([np.nanmin(values), np.nanmax(values)]))
        axes.set(xlabel=tr("Frequency (Hz)"), ylabel=tr("Depth (m)"))
        axes.legend()

    page = Report(tr("Depth from f0: {table}", table=stations.source), log)
    page.paragraph(_equation(law) if law else tr("Depth = Vs / (4 f0), with each station's own Vs"))
    page.warnings()
    if not np.isnan(depth_m).all():
        page.figure(
            draw, tr("The depth to the boundary that resonates, against the peak frequency.")
        )
    page.save(path)
