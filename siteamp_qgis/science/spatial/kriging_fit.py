"""Choosing the covariance: what is fitted, what is given, and what the stations can support."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from siteamp_qgis.base import defaults
from siteamp_qgis.base.errors import SiteAmpError, require_between, require_choice, require_positive
from siteamp_qgis.base.grid import diagonal
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.spatial.covariance import CORRELATIONS, Covariance
from siteamp_qgis.science.spatial.drift import Covariate, Drift
from siteamp_qgis.science.spatial.gridder import Sample
from siteamp_qgis.science.spatial.kriging import KrigedSurface
from siteamp_qgis.science.spatial.layout import is_line
from siteamp_qgis.science.spatial.reml import Reml, RemlFit

LEAST_STATIONS_TO_FIT = 10
LEAST_STATIONS_FOR_ANISOTROPY = 30
_STATIONS_TO_SHOW_NO_CORRELATION = 30
_ASSUMED_NUGGET_SHARE = 0.2
_VARIANCES = ("partial_sill", "nugget")


@dataclass(frozen=True)
class Kriging:
    """Whichever of range, partial sill and nugget is None is fitted by REML.

    Parameters
    ----------
    model
        "exponential", "spherical", "matern32" or "gaussian".
    range_m
        The practical range along the azimuth.
    partial_sill, nugget
        Variances on the interpolated scale: log10 for amplification.
    anisotropy_ratio
        The longest range over the shortest.
    azimuth_deg
        The direction of the longest range, clockwise from grid north.
    fit_anisotropy
        Fit those two instead.
    error_field
        Each station's own standard deviation, on the interpolated scale.
    covariates
        A Covariate for each raster that the value follows.
    """

    model: str = "exponential"
    range_m: float | None = None
    partial_sill: float | None = None
    nugget: float | None = None
    anisotropy_ratio: float = defaults.ANISOTROPY_RATIO
    azimuth_deg: float = defaults.AZIMUTH_DEG
    fit_anisotropy: bool = False
    error_field: str | None = None
    covariates: Sequence[Covariate] = ()

    def __post_init__(self) -> None:
        require_choice(tr("The covariance model"), self.model, CORRELATIONS)
        require_positive(tr("The range"), self.range_m)
        require_between(tr("The partial sill"), self.partial_sill, 0)
        require_between(tr("The nugget"), self.nugget, 0)
        require_between(tr("The anisotropy ratio"), self.anisotropy_ratio, 1, 100)
        require_between(tr("The azimuth"), self.azimuth_deg, -360, 360)
        if self.partial_sill == 0 and self.nugget == 0:
            raise SiteAmpError(
                tr("The partial sill and nugget are both 0. Leave one to be fitted.")
            )
        if self.fit_anisotropy and self.anisotropy_ratio != 1:
            raise SiteAmpError(tr("Either fit the anisotropy or give its ratio, not both."))


def fit_kriging(options: Kriging, sample: Sample, log: Log, has_mean: bool = True) -> KrigedSurface:
    drift = Drift(options.covariates, sample.covariates, has_mean)
    reml = Reml(sample, drift.matrix(sample.covariates), log)
    free = tuple(name for name in (*_VARIANCES, "range_m") if getattr(options, name) is None)
    given = Covariance(
        options.model,
        options.partial_sill or 0.0,
        options.range_m or diagonal(sample.xy),
        options.nugget or 0.0,
        options.anisotropy_ratio,
        options.azimuth_deg % 180,
    )
    fits_variance = set(_VARIANCES) <= set(free)
    is_exact = reml.residual_variance**0.5 <= 1e-12 * max(np.abs(sample.values).max(), 1e-3)
    if is_exact and fits_variance:
        log.warn(
            tr(
                "The values of '{name}' follow the covariates exactly, so nothing shows how they "
                "vary between stations and the interpolation's sigma is not to be trusted. Check "
                "the field.",
                name=sample.name,
            )
            if sample.covariates.size
            else tr(
                "The values of '{name}' are all the same, so nothing shows how they vary between "
                "stations and the interpolation's sigma is not to be trusted. Check the field.",
                name=sample.name,
            )
        )
        covariance = given
    elif free and len(sample) < LEAST_STATIONS_TO_FIT:
        covariance = _assumed(reml, given, free)
        log.warn(
            tr(
                "{count} stations are too few to fit a covariance to '{name}'; {least} are "
                "needed. Its shape is assumed ({covariance}), so the map is only a sketch. Add "
                "stations, or give the covariance.",
                count=len(sample),
                name=sample.name,
                least=LEAST_STATIONS_TO_FIT,
                covariance=covariance,
            )
        )
    else:
        fit = reml.fit(given, free)
        if options.fit_anisotropy:
            fit = _with_anisotropy(reml, fit, free, sample, log)
        covariance = fit.covariance
        if fits_variance and "range_m" in free:
            covariance = _if_supported(reml, fit, given, sample, log)
    if fits_variance and sample.error_sd.any() and not is_exact:
        covariance = reml.widened(covariance)
    # Student's t keeps the 90% interval honest when the variance comes from a few stations.
    scale = stdtrit(reml.degrees_of_freedom, 0.95) / ndtri(0.95) if fits_variance else 1.0
    log.checkpoint()
    return KrigedSurface(sample, covariance, drift, float(scale), log)


def _assumed(reml: Reml, given: Covariance, free: tuple[str, ...]) -> Covariance:
    """The range is the survey's diagonal unless given; only the size of the variance is fitted."""
    variances = tuple(name for name in free if name in _VARIANCES)
    if len(variances) < 2:
        return reml.fit(given, variances).covariance
    nugget = max(reml.residual_variance, 1e-30) * _ASSUMED_NUGGET_SHARE
    sill = nugget * (1 / _ASSUMED_NUGGET_SHARE - 1)
    return reml.scaled(replace(given, partial_sill=sill, nugget=nugget))


def _with_anisotropy(
    reml: Reml, isotropic: RemlFit, free: tuple[str, ...], sample: Sample, log: Log
) -> RemlFit:
    if len(sample) < LEAST_STATIONS_FOR_ANISOTROPY or is_line(sample.xy):
        log.warn(
            tr(
                "Anisotropy needs {least} stations that are not in a line, so none is used for "
                "'{name}'.",
                least=LEAST_STATIONS_FOR_ANISOTROPY,
                name=sample.name,
            )
        )
        return isotropic
    anisotropic = reml.fit(isotropic.covariance, free, anisotropy=True)
    if anisotropic.aic < isotropic.aic:
        return anisotropic
    log.warn(
        tr(
            "Anisotropy does not improve the fit (AIC) to '{name}', so none is used.",
            name=sample.name,
        )
    )
    return isotropic


def _if_supported(
    reml: Reml, fit: RemlFit, given: Covariance, sample: Sample, log: Log
) -> Covariance:
    """The fit, unless the stations cannot tell it from a pure nugget."""
    noise = reml.fit(replace(fit.covariance, partial_sill=0.0, anisotropy_ratio=1.0), ("nugget",))
    if fit.aic < noise.aic:
        return fit.covariance
    if len(sample) < _STATIONS_TO_SHOW_NO_CORRELATION:
        covariance = _assumed(reml, given, _VARIANCES)
        log.warn(
            tr(
                "{count} stations cannot tell the spatial correlation of '{name}' from a pure "
                "nugget. Its shape is assumed ({covariance}), so the map is only a sketch.",
                count=len(sample),
                name=sample.name,
                covariance=covariance,
            )
        )
        return covariance
    if not sample.covariates.size:
        log.warn(
            tr(
                "The stations show no spatial correlation in '{name}' (a pure nugget), so kriging "
                "can only give its mean. A pattern would need closer or more precise stations, or "
                "a covariate, to show.",
                name=sample.name,
            )
        )
    return noise.covariance
