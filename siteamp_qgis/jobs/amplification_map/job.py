"""H/V peaks or site factors to a raster of PGV amplification and its uncertainty."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import PGV_AMPLIFICATION, RATIO, Quantity
from siteamp_qgis.base.reference import REFERENCES
from siteamp_qgis.base.table import Columns, Points
from siteamp_qgis.formats.raster_tags import tag_file
from siteamp_qgis.inputs.old_rasters import open_raster_band
from siteamp_qgis.inputs.stations.factors import (
    OTHER_GROUND,
    FactorOptions,
    StationFactors,
    describe_model,
    require_some_factors,
    station_factors,
)
from siteamp_qgis.inputs.stations.survey import LEAST_STATIONS, Survey, open_survey
from siteamp_qgis.jobs.amplification_map.trend import AmplificationTrend
from siteamp_qgis.outputs.interpolated_map import FittedBand, MapOptions, Mapper, Method
from siteamp_qgis.outputs.reports.maps import MapReport
from siteamp_qgis.science.site.peak_surface import PeakSurface
from siteamp_qgis.science.site.relations import Relation
from siteamp_qgis.science.spatial.kriging_fit import LEAST_STATIONS_TO_FIT, Kriging, fit_kriging
from siteamp_qgis.science.spatial.layout import among_others
from siteamp_qgis.science.spatial.validation import leave_one_out_rmse

# What is kriged.
ROUTES = ("auto", "factor", "peak")
# A smaller difference between two leave-one-out errors is mostly chance.
_CLEARLY_WORSE = 1.05


def amplification_map(
    points: Points,
    factor_options: FactorOptions,
    options: MapOptions,
    route: str,
    fill_no_factor: bool,
    trend_path: str | None,
    output: Path,
    report: Path | None,
    gis: Gis,
    log: Log,
) -> Columns:
    require_choice(tr("What is kriged"), route, ROUTES)
    if trend_path and route == "peak":
        raise SiteAmpError(
            tr("A trend is of the factor Fv, so f0 and A0 cannot be what is kriged.")
        )
    factors = station_factors(points, factor_options, log)
    model = factors.options.model
    require_some_factors(factors, points.source, LEAST_STATIONS)
    if model.sigma_log10 is None:
        log.warn(
            tr("The factors' own scatter is not given, so sigma is the interpolation's alone.")
        )
    quantity = Quantity(factors.quantity, RATIO, True, model.reference)
    log10_fv = np.log10(factors.fv)
    peak_errors = _errors_from_hvsr(points, factor_options, options.method, log)
    if peak_errors:
        options = replace(options, method=replace(options.kriging, error_field="fv_error"))

    with ExitStack() as stack:
        survey = stack.enter_context(
            open_survey(points, options.kriging, options.grid.crs, options.keep_far_off, gis, log)
        )
        trend, is_blank = None, None
        if trend_path:
            grid = stack.enter_context(open_raster_band(trend_path, [quantity.name], gis, log))
            trend = AmplificationTrend(grid, model.reference, model.sigma_log10 or 0.0, log)
            options, log10_fv = trend.covering(options), trend.where_known(survey, log10_fv)
        mapper = Mapper(survey, "fv", log10_fv, options, report is not None, gis, log)
        fitted = mapper.fit("fv", log10_fv)
        log.progress(0.1)
        if trend:
            fitted = trend.fit(fitted, survey, log10_fv, options.kriging)
        else:
            fitted = _by_route(fitted, factors, peak_errors, options, route, log)
            is_blank = _ground_without_factor(factors, survey, fitted, fill_no_factor, log)
        with log.stage(0.25, 0.9), gis.create_raster(output, mapper.area.grid, 2) as raster:
            band = mapper.write(raster, 1, fitted, quantity, model.sigma_log10 or 0.0, is_blank)
            settings = {
                "factor": asdict(model),
                "extrapolate": factor_options.extrapolate,
                "fill_no_factor": fill_no_factor,
                "trend": trend_path and Path(trend_path).name,
            }
            tag_file(raster, quantity, band.method, {**settings, **mapper.settings()})
    # The factors' own flags have said why these stations have none.
    survey.flags.report(log, but=["no_value"])

    if report:
        scatter = tr("not given") if model.sigma_log10 is None else f"{model.sigma_log10:.3g}"
        facts = [
            (tr("Factor"), describe_model(model)),
            (
                tr("Reference"),
                tr(
                    "Fv is surface PGV over PGV on {reference}, in weak motion",
                    reference=tr(REFERENCES[model.reference]),
                )
                if quantity.name == PGV_AMPLIFICATION
                else quantity.title,
            ),
            (
                tr("Sigma"),
                tr(
                    "Of log10 Fv: the interpolation's error and the factor's own ({scatter}) "
                    "combined",
                    scatter=scatter,
                ),
            ),
            (tr("Grid"), mapper.area.description),
        ]
        flags = [factors.flags, survey.flags]
        MapReport(tr("Amplification map"), facts, points, flags, [band]).write(
            report, output, gis, log
        )
    return {**factors.columns(), **mapper.station_columns([band])}


def _ground_without_factor(
    factors: StationFactors, survey: Survey, fitted: FittedBand, fill: bool, log: Log
) -> Callable[[Floats], Booleans] | None:
    """Rock or a deep basin has no factor, and must not be painted over from the soil around it."""
    is_other = factors.flags.any_of(OTHER_GROUND) & np.isnan(factors.fv) & survey.is_placed
    if is_other.sum() < 3:
        if fill:
            log.info(tr("No ground is left empty for want of a factor, so none is filled in."))
        return None
    is_blank = partial(among_others, fitted.selection.sample.xy, survey.xy[is_other])
    is_clustered = np.zeros(len(is_other), dtype=bool)
    is_clustered[is_other] = is_blank(survey.xy[is_other])
    left_empty = tr(
        "Where the three nearest stations have no peak in range, the map is left empty."
    )
    if is_clustered.any():
        filled = tr("The map there is filled in from other ground, and may be far off.")
        rows = survey.points.describe_rows(is_clustered)
        clusters = tr("Clusters of stations have no factor ({rows}).", rows=rows)
        log.warn(" ".join([clusters, filled if fill else left_empty]))
    elif not fill:
        log.info(left_empty)
    return None if fill else is_blank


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
    suits_peaks = _suits_peaks(options.method, bool(peak_errors))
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
    frequency, height = (
        fit_kriging(
            options.kriging,
            selection.with_values(
                name, np.log10(np.where(v > 0, v, np.nan)), peak_errors.get(name)
            ),
            fit_log,
        )
        for name, v in (("f0", factors.peaks.f0_hz), ("a0", factors.peaks.a0))
    )
    by_peak = PeakSurface(
        selection.sample, frequency, height, relation, factors.options.extrapolate
    )
    tolerated_rmse = _CLEARLY_WORSE * leave_one_out_rmse(direct.surface) - 1e-9
    if route == "auto" and not leave_one_out_rmse(by_peak) < tolerated_rmse:
        log.info(
            tr("Fv is kriged itself, as that predicts left-out stations better than f0 and A0.")
        )
        return replace(direct, rivals=[by_peak, *direct.rivals])
    log.info(tr("f0 and A0 are kriged first, and the relation is applied to each cell."))
    rivals = [direct.surface, *direct.rivals]
    return FittedBand(selection, by_peak, [frequency, height], rivals, fit_log.warnings)


def _suits_peaks(method: Method, has_peak_errors: bool) -> bool:
    if not isinstance(method, Kriging):
        return False
    is_fitted = method.partial_sill is None and method.nugget is None
    return is_fitted and (has_peak_errors or not method.error_field)
