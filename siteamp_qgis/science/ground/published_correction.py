"""Hayakawa's regression from a site factor to the top of a basin's velocities, and its refit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace

import numpy as np

from siteamp_qgis.base import defaults
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, are_finite, require_between, require_positive
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.ground.transfer import mean_factor

_LEAST_PROFILES, _ENOUGH_PROFILES = 3, 10
_SAMPLE_STEP_M = 5.0
_SLOWEST_VS_KM_S, _FASTEST_VS_KM_S = 0.05, 3.0


@dataclass(frozen=True)
class CorrectionCoefficients:
    """The published correction's coefficients. The defaults are Kanto's; velocities are in km/s.

    With Gs held between `gs_min` and `gs_max`, b = b_intercept + b_slope Gs and
    a = a_intercept + a_slope b. At the top, Vp = max(vp_min, b + a Z) with Z in km; below that,
    Vp = deep_vp Z^deep_exponent with Z in metres. Vs = vs_intercept + vs_slope Vp.

    Parameters
    ----------
    b_intercept, b_slope
        The line that gives b, the Vp at the top of the sediments, from Gs.
    a_intercept, a_slope
        The line that gives a, the gradient of Vp in 1/s, from b.
    gs_min, gs_max
        The range of Gs that the lines were fitted to.
    vp_min
        The lowest Vp.
    deep_vp, deep_exponent
        The power law of Vp below the gradient.
    vs_intercept, vs_slope
        The line that gives Vs from Vp. The fitted method uses it too, to find Vp.
    """

    b_intercept: float = defaults.B_INTERCEPT
    b_slope: float = defaults.B_SLOPE
    a_intercept: float = defaults.A_INTERCEPT
    a_slope: float = defaults.A_SLOPE
    gs_min: float = defaults.GS_MIN
    gs_max: float = defaults.GS_MAX
    vp_min: float = defaults.VP_MIN
    deep_vp: float = defaults.DEEP_VP
    deep_exponent: float = defaults.DEEP_EXPONENT
    vs_intercept: float = defaults.VS_INTERCEPT
    vs_slope: float = defaults.VS_SLOPE

    def __post_init__(self) -> None:
        if not are_finite(*astuple(self)):
            raise SiteAmpError(tr("The correction's coefficients must be finite numbers."))
        require_positive(tr("The lowest Gs"), self.gs_min)
        require_between(tr("The highest Gs"), self.gs_max, self.gs_min)
        require_positive(tr("The slope of Vs on Vp"), self.vs_slope)
        require_positive(tr("The deep Vp's coefficient"), self.deep_vp)
        ends = self.vs_m_s(np.array([[self.gs_min], [self.gs_max]]), np.array([0, 400]))
        deep_m_s = self._vs_m_s(self.deep_vp * np.array([400]) ** self.deep_exponent)
        fastest_m_s = max(ends.max(), deep_m_s[0], self.least_vs_m_s)
        if self.least_vs_m_s < 1000 * _SLOWEST_VS_KM_S or fastest_m_s > 1000 * _FASTEST_VS_KM_S:
            raise SiteAmpError(
                tr(
                    "These coefficients give a Vs from {low:,.0f} to {high:,.0f} m/s, which no "
                    "sediment has. Their velocities are in km/s.",
                    low=self.least_vs_m_s,
                    high=fastest_m_s,
                )
            )

    @property
    def least_vs_m_s(self) -> float:
        return 1000 * (self.vs_intercept + self.vs_slope * self.vp_min)

    def line(self, gs: Floats) -> tuple[Floats, Floats]:
        """b in km/s and a in 1/s."""
        b = self.b_intercept + self.b_slope * np.clip(gs, self.gs_min, self.gs_max)
        return b, self.a_intercept + self.a_slope * b

    def vs_m_s(self, gs: Floats, depth_m: Floats) -> Floats:
        """On the line, before it is held at `least_vs_m_s`."""
        b, a = self.line(gs)
        return self._vs_m_s(b + a * depth_m / 1000)

    def _vs_m_s(self, vp_km_s: Floats) -> Floats:
        return 1000 * (self.vs_intercept + self.vs_slope * vp_km_s)


def refit(
    given: CorrectionCoefficients,
    basins: Mapping[str, Column],
    has_both_velocities: bool,
    depth_m: float,
    sediment_vs_m_s: float,
    log: Log,
) -> CorrectionCoefficients:
    """From profiles that run from engineering bedrock to seismic bedrock, as the thesis does."""
    sediments = {name: _sediment_samples(basin, sediment_vs_m_s) for name, basin in basins.items()}
    least_m = depth_m / 2
    names = [name for name, each in sediments.items() if len(each[0]) * _SAMPLE_STEP_M >= least_m]
    what = tr("Profiles left out for having under {depth:g} m of sediment", depth=least_m)
    log.tally(what, (name for name in basins if name not in names))
    lines = []
    for name in names:
        z_m, vp_km_s, _ = sediments[name]
        below_top_m = z_m - basins[name].top_m[0, 0]
        is_top = below_top_m < depth_m
        lines.append([*np.polyfit(below_top_m[is_top] / 1000, vp_km_s[is_top], 1), vp_km_s.min()])
    gs = np.array([mean_factor(basins[name])[0] for name in names])
    a, b, slowest_vp = np.reshape(lines, (-1, 3)).T
    if len(names) < _LEAST_PROFILES or np.ptp(gs) < 0.05 or np.ptp(b) < 0.005:
        raise SiteAmpError(
            tr(
                "A refit needs {least} usable profiles that differ in Gs and in their top "
                "velocity; there are {count}. Add profiles, or keep Kanto's coefficients.",
                least=_LEAST_PROFILES,
                count=len(names),
            )
        )
    correlation = float(np.corrcoef(gs, b)[0, 1])
    log.info(
        tr(
            "Refitted to {count} profiles: b correlates with Gs at {correlation:.2f}.",
            count=len(names),
            correlation=correlation,
        )
    )
    if len(names) < _ENOUGH_PROFILES or correlation > -0.5:
        log.warn(tr("The profiles are few, or b hardly falls with Gs, so the refit is uncertain."))
    fitted = {"gs_min": gs.min(), "gs_max": gs.max(), "vp_min": slowest_vp.min()}
    fitted["b_slope"], fitted["b_intercept"] = np.polyfit(gs, b, 1)
    fitted["a_slope"], fitted["a_intercept"] = np.polyfit(b, a, 1)

    z_m, vp_km_s, vs_km_s = np.hstack([sediments[name] for name in names])
    if has_both_velocities:
        fitted["vs_slope"], fitted["vs_intercept"] = np.polyfit(vp_km_s, vs_km_s, 1)
    else:
        log.info(tr("The profiles do not have both Vp and Vs, so their relation is not refitted."))
    if sum(sediments[name][0][-1] > 1.25 * depth_m for name in names) >= _LEAST_PROFILES:
        is_deep = z_m > depth_m / 2
        exponent, log_vp = np.polyfit(np.log(z_m[is_deep]), np.log(vp_km_s[is_deep]), 1)
        fitted["deep_exponent"], fitted["deep_vp"] = exponent, np.exp(log_vp)
    else:
        log.info(tr("Too few profiles have deep sediments, so the deep Vp is not refitted."))
    return replace(given, **{name: float(value) for name, value in fitted.items()})


def _sediment_samples(basin: Column, sediment_vs_m_s: float) -> Floats:
    """Depths in metres, and Vp and Vs there in km/s."""
    end_m = np.fmin(basin.depth_to_vs_m(np.nextafter(sediment_vs_m_s, np.inf)), basin.top_m[:, -1])
    z_m = np.arange(basin.top_m[0, 0] + _SAMPLE_STEP_M / 2, end_m[0], _SAMPLE_STEP_M)
    [layers] = basin.layer_at(z_m[None])
    return np.array([z_m, basin.vp_m_s[0, layers] / 1000, basin.vs_m_s[0, layers] / 1000])
