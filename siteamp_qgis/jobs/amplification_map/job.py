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
from siteamp_qgis.inputs.stations.factors import (
    FactorOptions,
    StationFactors,
    describe_model,
    require_some_factors,
    station_factors,
)
from siteamp_qgis.inputs.stations.peaks import OTHER_GROUND
from siteamp_qgis.inputs.stations.survey import LEAST_STATIONS, open_survey
from siteamp_qgis.jobs.amplification_map.trend import AmplificationTrend
from siteamp_qgis.outputs.interpolated_map import FittedBand, MapOptions, Mapper, Method
from siteamp_qgis.science.site.peak_surface import PeakSurface
from siteamp_qgis.science.site.relations import Relation
from siteamp_qgis.science.spatial.kriging_fit import LEAST_STATIONS_TO_FIT, Kriging, fit_kriging
from siteamp_qgis.science.spatial.validation import leave_one_out_rmse

# What is kriged.
ROUTES = ("auto", "factor", "peak")
# A smaller difference between two leave-one-out errors is mostly chance.
_CLEARLY_WORSE = 1.05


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
    factors, options = station_factors(points, given.factors, log), given.where
    model = factors.options.model
    require_some_factors(factors, points.source, LEAST_STATIONS)
    if model.sigma_log10 is None:
        log.warn(
            tr("The factors' own scatter is not given, so sigma is the interpolation's alone.")
        )
    quantity = Quantity(factors.quantity, RATIO, True, model.reference)
    log10_fv, scatter = np.log10(factors.fv), model.sigma_log10 or 0.0
    peak_errors = _errors_from_hvsr(points, given.factors, options.method, log)
    if peak_errors:
        options = replace(options, method=replace(options.kriging, error_field="fv_error"))

    with ExitStack() as stack:
        survey = stack.enter_context(
            open_survey(points, options.kriging, options.grid.crs, options.keep_far_off, gis, log)
        )
        if given.trend_path:
            grid = open_raster(given.trend_path, [FACTORS[quantity.name]], gis, log)
            trend = AmplificationTrend(stack.enter_context(grid), survey, model.reference, scatter)
            log10_fv = trend.where_known(log10_fv)
            mapper = Mapper(survey, "fv", log10_fv, trend.covering(options), report)
            fitted = trend.fit(mapper.fit("fv", log10_fv, None), log10_fv, options.kriging)
        else:
            mapper = Mapper(survey, "fv", log10_fv, options, report)
            is_other = factors.flags.any_of(OTHER_GROUND) & np.isnan(log10_fv)
            fitted = mapper.fit("fv", log10_fv, is_other)
            log.progress(0.1)
            fitted = _by_route(fitted, factors, peak_errors, options, given.route, log)
        settings = {
            "factor": asdict(model),
            "extrapolate": given.factors.extrapolate,
            "fill_no_factor": options.fill_no_factor,
            "trend": given.trend_path and Path(given.trend_path).name,
        }
        with log.stage(0.25, 0.9):
            mapper.write(output, {"fv": quantity}, lambda _: fitted, scatter, **settings)
    # The factors' own flags have said why these stations have none.
    survey.flags.report(log, but=["no_value"])
    mapper.write_report(tr("Amplification map"), _facts(factors, quantity), output, factors.flags)
    return {**factors.columns(), **mapper.station_columns()}


def _facts(factors: StationFactors, quantity: Quantity) -> dict[str, str]:
    model = factors.options.model
    reference = tr(REFERENCES[model.reference])
    meaning = tr("Fv is surface PGV over PGV on {reference}, in weak motion", reference=reference)
    return {
        tr("Factor"): describe_model(model),
        tr("Reference"): meaning if quantity.name == PGV_AMPLIFICATION else quantity.title,
        tr("Sigma"): tr(
            "Of log10 Fv: the interpolation's error and the factor's own ({scatter}) combined",
            scatter=tr("not given") if model.sigma_log10 is None else f"{model.sigma_log10:.3g}",
        ),
    }


def _errors_from_hvsr(
    points: Points, factors: FactorOptions, method: Method, log: Log
) -> dict[str, Floats]:
    """The standard errors that `hvsr` gives its points, if they are those of what is mapped."""
    names, fields = ("f0", "a0", "fv"), factors.fields
    if not (
        factors.model == Relation.published(23)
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


def _by_route(
    direct: FittedBand,
    factors: StationFactors,
    peak_errors: dict[str, Floats],
    options: MapOptions,
    route: str,
    log: Log,
) -> FittedBand:
    """Krige Fv itself or its peak; "auto" is the peak, unless that validates clearly worse."""
    relation, selection = factors.options.model, direct.selection
    if route == "factor":
        return direct
    kriging = options.kriging
    is_fitted = (
        kriging is options.method and kriging.partial_sill is None and kriging.nugget is None
    )
    suits_peaks = is_fitted and (peak_errors or not kriging.error_field)
    if not (isinstance(relation, Relation) and relation.c2 and suits_peaks):
        if route == "peak":
            raise SiteAmpError(
                tr(
                    "Kriging f0 and A0 first needs a relation that uses both, and kriging with no "
                    "sill, nugget or station error given, since those describe Fv."
                )
            )
        return direct
    if route == "auto" and len(selection.sample) < LEAST_STATIONS_TO_FIT:
        return direct

    fit_log = log.quiet()
    kriged = []
    for name, values in (("f0", factors.peaks.f0_hz), ("a0", factors.peaks.a0)):
        logs = np.log10(np.where(values > 0, values, np.nan))
        sample = selection.with_values(name, logs, peak_errors.get(name))
        kriged.append(fit_kriging(kriging, sample, fit_log))
    by_peak = PeakSurface(selection.sample, kriged, relation, factors.options.extrapolate)
    tolerated_rmse = _CLEARLY_WORSE * leave_one_out_rmse(direct.surface) - 1e-9
    if route == "auto" and not leave_one_out_rmse(by_peak) < tolerated_rmse:
        log.info(
            tr("Fv is kriged itself, as that predicts left-out stations better than f0 and A0.")
        )
        return replace(direct, rivals=[by_peak, *direct.rivals])
    log.info(tr("f0 and A0 are kriged first, and the relation is applied to each cell."))
    rivals = [direct.surface, *direct.rivals]
    return FittedBand(selection, by_peak, kriged, rivals, fit_log.warnings, direct.is_blank)
