"""H/V peaks or site factors to a raster of PGV amplification and its uncertainty."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import FACTORS, PGV_AMPLIFICATION, RATIO, Quantity
from siteamp_qgis.base.reference import REFERENCES
from siteamp_qgis.base.table import Columns, Points
from siteamp_qgis.inputs.rasters import open_raster
from siteamp_qgis.inputs.stations.caveats import factor_caveats
from siteamp_qgis.inputs.stations.factors import (
    FactorModel,
    FactorOptions,
    StationFactors,
    describe_model,
    require_some_factors,
    station_factors,
)
from siteamp_qgis.inputs.stations.peaks import OTHER_GROUND
from siteamp_qgis.inputs.stations.scatter import Scatter
from siteamp_qgis.inputs.stations.survey import LEAST_STATIONS, Survey, open_survey
from siteamp_qgis.jobs.amplification_map.route import by_route
from siteamp_qgis.jobs.amplification_map.trend import AmplificationTrend
from siteamp_qgis.outputs.interpolated_map import MapOptions, Mapper, Method
from siteamp_qgis.science.site.relations import Relation
from siteamp_qgis.science.spatial.blend import BlendedSurface
from siteamp_qgis.science.spatial.kriging_fit import Kriging

# What is kriged.
ROUTES = ("auto", "factor", "peak")


@dataclass(frozen=True)
class AmplificationOptions:
    factors: FactorOptions
    where: MapOptions
    route: str
    trend_path: str | None

    def __post_init__(self) -> None:
        require_choice(tr("What is kriged"), self.route, ROUTES)
        if self.trend_path and self.route == "peak":
            raise SiteAmpError(
                tr("A trend is of the factor Fv, so f0 and A0 cannot be what is kriged.")
            )


def amplification_map(
    points: Points,
    given: AmplificationOptions,
    output: Path,
    report: Path | None,
    gis: Gis,
    log: Log,
) -> Columns:
    factors, options = station_factors(points, given.factors, gis, log), given.where
    model = factors.options.model
    require_some_factors(factors, points.source, LEAST_STATIONS)
    quantity = Quantity(factors.quantity, RATIO, True, model.reference)
    log10_fv = np.log10(factors.fv)
    peak_errors = _errors_from_hvsr(points, given.factors, options.method, log)
    if peak_errors:
        options = replace(options, method=replace(options.kriging, error_field="fv_error"))

    with ExitStack() as stack:
        survey = stack.enter_context(
            open_survey(points, options.kriging, options.grid.crs, options.keep_far_off, gis, log)
        )
        scatter = _scatter(factors, survey)
        sigma, trend = scatter.sigma_log10 or 0.0, None
        if given.trend_path:
            grid = open_raster(given.trend_path, [FACTORS[quantity.name]], gis, log)
            trend = AmplificationTrend(stack.enter_context(grid), survey, model, quantity, sigma)
            log10_fv = trend.where_known(log10_fv)
            mapper = Mapper(survey, "fv", log10_fv, trend.covering(options), report)
            fitted = trend.fit(mapper.fit("fv", log10_fv, None), log10_fv, options.kriging)
        else:
            mapper = Mapper(survey, "fv", log10_fv, options, report)
            is_other = factors.flags.any_of(OTHER_GROUND) & np.isnan(log10_fv)
            fitted = mapper.fit("fv", log10_fv, is_other)
            log.progress(0.1)
            fitted = by_route(fitted, factors, peak_errors, options, given.route, survey)
        settings = {
            "factor": {**asdict(model), "sigma_log10": scatter.sigma_log10},
            "factor_scatter": asdict(scatter),
            "extrapolate": given.factors.extrapolate,
            "fill_no_factor": options.fill_no_factor,
            "trend": given.trend_path and Path(given.trend_path).name,
        }
        mapper.caveats = factor_caveats(factors, survey) | (trend.caveats() if trend else {})
        with log.stage(0.25, 0.9):
            mapper.write(output, {"fv": quantity}, lambda _: fitted, sigma, **settings)
    facts = _facts(model, quantity, scatter)
    if trend:
        trend.comment_on_cells()
        facts[tr("Trend")] = trend.description
    elif isinstance(fitted.surface, BlendedSurface):
        facts[tr("Weights")] = str(fitted.surface)
    # The factors' own flags have said why these stations have none.
    survey.flags.report(log, but=["no_value"])
    mapper.write_report(tr("Amplification map"), facts, output, factors.flags)
    return {**factors.columns(), **mapper.station_columns()}


def _scatter(factors: StationFactors, survey: Survey) -> Scatter:
    log, is_used = survey.log, survey.is_placed & (factors.fv > 0)
    scatter = factors.scatter.widest(is_used)
    factors.scatter.report(is_used, log)
    if scatter.sigma_log10 is None:
        log.warn(
            tr("The factors' own scatter is not given, so sigma is the interpolation's alone.")
        )
    elif (factors.scatter.sigma_log10[is_used] < scatter.sigma_log10).any():
        log.info(tr("The whole map takes the widest, {sigma:.3g}.", sigma=scatter.sigma_log10))
    return scatter


def _facts(model: FactorModel, quantity: Quantity, scatter: Scatter) -> dict[str, str]:
    reference = tr(REFERENCES[model.reference])
    meaning = tr("Fv is surface PGV over PGV on {reference}, in weak motion", reference=reference)
    return {
        tr("Factor"): describe_model(model),
        tr("Reference"): meaning if quantity.name == PGV_AMPLIFICATION else quantity.title,
        tr("Sigma"): tr(
            "Of log10 Fv: the interpolation's error and the factor's own ({scatter}) combined",
            scatter=tr("not given")
            if scatter.sigma_log10 is None
            else f"{scatter.sigma_log10:.3g}",
        ),
        tr("Scatter"): str(scatter),
    }


def _errors_from_hvsr(
    points: Points, factors: FactorOptions, method: Method, log: Log
) -> dict[str, Floats]:
    """The standard errors that `hvsr` gives its points, if they are those of what is mapped."""
    names, fields = ("f0", "a0", "fv"), factors.fields
    if not (
        isinstance(factors.model, Relation)
        and factors.model.name == Relation.published(23).name
        and isinstance(method, Kriging)
        and method.error_field in (None, "fv_error")
        and (fields.f0_field or "f0", fields.a0_field or "a0") == ("f0", "a0")
        and not fields.curve_fields
        and all(points.has(f"{name}_error") for name in names)
    ):
        return {}
    errors = {name: points.numbers(f"{name}_error", log) for name in names}
    if not all((each > 0).any() for each in errors.values()):
        return {}
    log.info(tr("The stations' own errors are taken from f0_error, a0_error and fv_error."))
    return errors
