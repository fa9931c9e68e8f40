"""Each station's PGV amplification factor."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Union

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_between, require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.magnitudes import MJ, as_mw, describe_conversion
from siteamp_qgis.base.quantities import FACTOR, INTENSITY_AMPLIFICATION, PGV_AMPLIFICATION
from siteamp_qgis.base.reference import REFERENCES, SEISMIC_BEDROCK, UNKNOWN
from siteamp_qgis.base.table import Columns, Flags, Points, Table
from siteamp_qgis.inputs.columns import read_values
from siteamp_qgis.inputs.row_states import TERM_FIELD, factor_quantity, flagged
from siteamp_qgis.inputs.stations import peaks as peak_fields
from siteamp_qgis.inputs.stations import stated_factors
from siteamp_qgis.inputs.stations.peaks import PeakFields, Peaks, read_peaks
from siteamp_qgis.inputs.stations.scatter import StationScatter, relation_scatter, stated_scatter
from siteamp_qgis.science.site.relations import (
    INTENSITY_PER_LOG10_PGV,
    Relation,
    equation_text,
    measured_sigma_log10,
    shown_name,
    vulnerability_index_s,
)
from siteamp_qgis.science.site.theory import Theory, corner_frequency_hz, curve_fv, peak_fv

FLAGS = {
    "no_value": translatable("A value that the factor needs is missing"),
    "impossible": translatable("The factor is not between 0.02 and 50, so it cannot be real"),
    **peak_fields.FLAGS,
    "f0_below_range": translatable("The peak frequency is below the relation's range"),
    "f0_above_range": translatable("The peak frequency is above the relation's range"),
    "a0_out_of_range": translatable(
        "The peak amplitude is outside the range that the relation was fitted on"
    ),
    "peak_at_edge": translatable(
        "The curve is highest at its low end, so its first peak is not inside its band"
    ),
    "curve_gap": translatable("The curve has a gap wide enough to hide a peak"),
    "narrow_band": translatable(
        "The curve's band holds under half of this earthquake's PGV energy"
    ),
}
OUT_OF_RANGE = (
    *("f0_below_range", "f0_above_range", "a0_out_of_range", "a0_unusual"),
    *("curve_gap", "narrow_band"),
)
REFUSED = tuple(code for code in FLAGS if code not in ("doubtful", "low_hump"))
_HV_RELATIONS = (Relation.published(23).name, Relation.published(24).name)
_INTENSITY_PER_LOG10 = {PGV_AMPLIFICATION: INTENSITY_PER_LOG10_PGV, INTENSITY_AMPLIFICATION: 2.0}
_HIGHEST_PGV_HZ = 10.0
_LEAST_BAND_COVERAGE = 0.5
# The span of the paper's numerical study.
_THEORY_RANGE_HZ = (0.1, 20.0)
# A limit stays inside the range after a trip through float32 or a period.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class ObservedFactor:
    """Factors already known at the stations, in a field, with their error if known.

    Parameters
    ----------
    field
        The field that holds them.
    reference
        Their bedrock: "seismic_bedrock", "vs400", "vs500", "vs600", "local" or "unknown".
        SiteAmp's own factors and terms state theirs.
    sigma_log10
        Their scatter, as the standard deviation of log10. That of `fv` is read from `fv_sigma`.
    """

    field: str
    reference: str = UNKNOWN
    sigma_log10: float | None = None

    def __post_init__(self) -> None:
        require_choice(tr("The reference"), self.reference, REFERENCES)
        require_between(tr("The factors' sigma"), self.sigma_log10, 0, 2)


FactorModel = Union[Relation, Theory, ObservedFactor]


@dataclass(frozen=True)
class FactorOptions:
    model: FactorModel
    fields: PeakFields
    extrapolate: bool = False


@dataclass(frozen=True)
class StationFactors:
    options: FactorOptions
    fv: Floats
    """NaN where the station has none."""
    peaks: Peaks
    flags: Flags
    quantity: str
    scatter: StationScatter

    def columns(self) -> Columns:
        model, peaks, has_fv = self.options.model, self.peaks, ~np.isnan(self.fv)
        has_peak = ~(peaks.is_at_edge | (self.flags.any_of(["a0_unusual"]) & ~has_fv))
        return {
            **({"f0": peaks.f0_hz, "a0": peaks.a0} if peaks.curves else {}),
            "fv": self.fv,
            "fv_sigma": np.where(has_fv, self.scatter.sigma_log10, np.nan),
            "fv_ref": [model.reference if known else None for known in has_fv],
            "delta_i": _INTENSITY_PER_LOG10.get(self.quantity, np.nan) * np.log10(self.fv),
            "kg": vulnerability_index_s(np.where(has_peak, peaks.usable_hz, np.nan), peaks.a0),
            "fv_flag": self.flags.column(),
        }


def describe_model(model: FactorModel) -> str:
    if isinstance(model, Relation):
        return tr(
            "Relation {name}: {equation}, for {low:.4g} to {high:.4g} Hz",
            name=shown_name(model),
            equation=equation_text(model),
            low=model.f_min_hz,
            high=model.f_max_hz,
        )
    if isinstance(model, Theory):
        mw = as_mw(model.magnitude, model.magnitude_scale)
        corner_hz = corner_frequency_hz(mw, model.earthquake_type)
        kind = tr("crustal") if model.earthquake_type == "crustal" else tr("intraplate")
        values = {"magnitude": round(mw, 2), "kind": kind, "corner": corner_hz}
        if model.high_cut_hz:
            return tr(
                "Theory for an Mw {magnitude:g} {kind} earthquake (corner frequency {corner:.3g} "
                "Hz, high cut {cut:g} Hz)",
                cut=model.high_cut_hz,
                **values,
            )
        return tr(
            "Theory for an Mw {magnitude:g} {kind} earthquake (corner frequency {corner:.3g} Hz)",
            **values,
        )
    return tr("Observed factors in '{field}'", field=model.field)


def station_factors(table: Points, options: FactorOptions, gis: Gis, log: Log) -> StationFactors:
    table.require_rows()
    options = _as_stated(table, options, log)
    model, flags, quantity = options.model, Flags(table, FLAGS), PGV_AMPLIFICATION
    log.info(
        tr(
            "{model}. Fv is relative to {reference}.",
            model=describe_model(model),
            reference=tr(REFERENCES[model.reference]),
        )
    )
    if isinstance(model, ObservedFactor):
        fv = observed_factors(table, model.field, flags, log)
        quantity = factor_quantity(table, model.field, log)
        peaks = Peaks(np.full(len(table), np.nan), np.full(len(table), np.nan))
    elif isinstance(model, Theory):
        peaks = read_peaks(table, options.fields, True, log, is_hv=False)
        fv = _by_theory(model, peaks, flags, log)
    else:
        is_hv = not model.name.startswith(Relation.published(22).name)
        peaks = read_peaks(table, options.fields, bool(model.c2), log, is_hv)
        if peaks.curves and model.name in _HV_RELATIONS:
            log.warn(
                tr("The curves are taken as H/V. For inverted site factors choose relation (22).")
            )
        # A relation fitted on site factors, or on such high peaks, has its own range.
        may_be_hv = model.name != Relation.published(22).name and model.a0_max == Relation.a0_max
        range_hz = model.f_min_hz, model.f_max_hz
        f0_hz, a0 = screen_peaks(peaks, bool(model.c2), range_hz, flags, may_be_hv)
        is_outside = (peaks.a0 < model.a0_min) | (peaks.a0 > model.a0_max)
        flags.add("a0_out_of_range", is_outside & ~peaks.is_no_peak & ~peaks.is_too_high)
        fv = 10 ** np.clip(model.log10_fv(f0_hz, a0), -30, 30)

    refused = [code for code in REFUSED if not (options.extrapolate and code in OUT_OF_RANGE)]
    fv = np.where(flags.any_of(refused), np.nan, fv)
    flags.report(log)
    if flags.any_of(OUT_OF_RANGE).any() and options.extrapolate:
        log.warn(tr("Stations outside the relation's range are given a factor by extrapolation."))
    elif options.extrapolate:
        log.info(tr("No station is outside the relation's range, so none is extrapolated."))
    if model.reference == UNKNOWN:
        log.warn(
            tr("The reference bedrock is not stated, so these factors cannot be combined safely.")
        )
    if isinstance(model, Relation) and model.reference == SEISMIC_BEDROCK and (fv < 1).any():
        log.info(
            tr(
                "The relation gives less than 1 in {rows}. Read that as rock, which hardly "
                "amplifies, not as ground that damps the shaking.",
                rows=table.describe_rows(fv < 1),
            )
        )
    count = int((fv > 0).sum())
    log.info(tr("Stations with a factor: {count:,} of {total:,}.", count=count, total=len(table)))
    return StationFactors(options, fv, peaks, flags, quantity, _scatter(table, model, gis, log))


def _scatter(table: Points, model: FactorModel, gis: Gis, log: Log) -> StationScatter:
    if isinstance(model, Relation):
        return relation_scatter(model, table, gis, log)
    is_ours = isinstance(model, ObservedFactor) and stated_factors.step_of(model.field) == "fv"
    if is_ours and model.sigma_log10 is None and table.has("fv_sigma"):
        sigma = table.numbers("fv_sigma", log)
        return stated_scatter("field", np.where(sigma >= 0, sigma, np.nan), len(table))
    return stated_scatter("given", model.sigma_log10, len(table))


def _as_stated(table: Table, options: FactorOptions, log: Log) -> FactorOptions:
    """Station terms and site factors name their own fields and reference."""
    model = options.model
    is_for_hv = isinstance(model, Relation) and model.name in _HV_RELATIONS
    if is_for_hv and stated_factors.holds_only_terms(table, options.fields):
        log.info(tr("The stations have terms and no peak, so no relation is applied."))
        is_papers = isinstance(model, Relation) and measured_sigma_log10(model)
        sigma = None if is_papers else model.sigma_log10
        model = ObservedFactor(TERM_FIELD, sigma_log10=sigma)
    if isinstance(model, ObservedFactor):
        reference = stated_factors.observed_reference(table, model.field, model.reference, log)
        return replace(options, model=replace(model, reference=reference))
    fields = stated_factors.with_site_curves(table, options.fields)
    stated = stated_factors.site_curve_reference(table, fields, model.reference, log)
    if (stated or fields != options.fields) and is_for_hv:
        raise SiteAmpError(
            tr(
                "{table} holds site factors, and relations (23) and (24) are for H/V. Choose "
                "relation (22) or the theory.",
                table=table.source,
            )
        )
    return replace(
        options, model=replace(model, reference=stated or model.reference), fields=fields
    )


def observed_factors(table: Table, name: str, flags: Flags, log: Log) -> Floats:
    """Where SiteAmp's own `fv` is empty, the reason for that is passed on."""
    field = table.field(name)
    stated_factors.refuse_classes(table, field)
    fv, step = read_values(table, field, FACTOR, log), stated_factors.step_of(field) or "$^"
    # One or two negative values are codes for no data.
    if len(np.unique(fv[fv < 0])) >= 3:
        raise SiteAmpError(
            tr(
                "{source}: '{field}' is negative in {rows}, so it holds logarithms or increments "
                "rather than factors. Convert it: the factor of a log10 term is 10 to its power.",
                source=table.source,
                field=field,
                rows=table.describe_rows(fv < 0),
            )
        )
    for code in peak_fields.OTHER_GROUND:
        flags.add(code, np.isnan(fv) & flagged(table, code, by=step))
    flags.add("no_value", ~(fv > 0) & ~flags.any_of(peak_fields.OTHER_GROUND))
    flags.add("impossible", (fv > 0) & FACTOR.is_impossible(fv))
    flags.add("doubtful", (fv > 0) & flagged(table, *peak_fields.DOUBTS, by=step))
    return fv


def screen_peaks(
    peaks: Peaks, needs_height: bool, range_hz: tuple[float, float], flags: Flags, may_be_hv: bool
) -> tuple[Floats, Floats]:
    """Flag the peaks, and return them with NaN in place of those that are none."""
    is_missing = np.isnan(peaks.f0_hz) | (np.isnan(peaks.a0) & needs_height)
    flags.add("no_value", is_missing & ~peaks.is_no_peak & ~peaks.is_at_edge)
    peaks.add_flags(flags, may_be_hv)
    flags.add("peak_at_edge", peaks.is_at_edge)
    flags.add("curve_gap", peaks.has_gap(np.nan_to_num(peaks.f0_hz, nan=_HIGHEST_PGV_HZ)))
    f0_hz = np.where(peaks.is_no_peak, np.nan, peaks.f0_hz)
    flags.add("f0_below_range", f0_hz < range_hz[0] * (1 - _ROUNDING))
    flags.add("f0_above_range", f0_hz > range_hz[1] * (1 + _ROUNDING))
    return np.clip(f0_hz, 1e-6, 1e6), np.clip(peaks.a0, 1, peak_fields.MAX_PEAK_HEIGHT)


def _by_theory(theory: Theory, peaks: Peaks, flags: Flags, log: Log) -> Floats:
    mw = as_mw(theory.magnitude, theory.magnitude_scale)
    corner_hz = corner_frequency_hz(mw, theory.earthquake_type)
    if theory.magnitude_scale == MJ:
        log.info(describe_conversion(theory.magnitude))
    if peaks.curves is None:
        log.warn(
            tr(
                "The theory takes the amplitude as that of a site factor. An H/V amplitude is "
                "usually much lower, and gives too low a factor."
            )
        )
        f0_hz, a0 = screen_peaks(peaks, True, _THEORY_RANGE_HZ, flags, may_be_hv=False)
        return peak_fv(f0_hz, a0, theory.damping, corner_hz, theory.high_cut_hz)
    if theory.damping != Theory.damping:
        log.warn(tr("The damping is not used, as the curves have their own shape."))
    fv, coverage = np.full((2, len(peaks.curves)), np.nan)
    for row, curve in enumerate(peaks.curves):
        log.checkpoint()
        if curve:
            fv[row], coverage[row] = curve_fv(*curve, corner_hz, theory.high_cut_hz)
    flags.add("no_value", np.isnan(fv))
    flags.add("a0_too_high", peaks.is_too_high)
    flags.add("curve_gap", peaks.has_gap(np.full(len(fv), _HIGHEST_PGV_HZ)))
    flags.add("doubtful", peaks.is_doubtful & ~np.isnan(fv))
    flags.add("narrow_band", coverage < _LEAST_BAND_COVERAGE)
    return fv


def require_some_factors(factors: StationFactors, source: str, least: int) -> None:
    count = int((factors.fv > 0).sum())
    if count < least:
        values = {"source": source, "count": count, "total": len(factors.fv), "least": least}
        message = tr(
            "{source}: {count:,} of {total:,} stations have a factor, and {least} are needed.",
            **values,
        )
        left_out = {code: rows for code, rows in factors.flags.rows.items() if code in REFUSED}
        causes = "; ".join(f"{rows.sum()}: {tr(FLAGS[code])}" for code, rows in left_out.items())
        if causes:
            message += " " + tr("Left out were {causes}. Check the fields.", causes=causes)
        raise SiteAmpError(message)
