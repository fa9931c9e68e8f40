"""Refitting a relation to the user's own observed factors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import PGV_AMPLIFICATION
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.base.table import Flags, Table
from siteamp_qgis.formats.relation_file import write_relation
from siteamp_qgis.inputs.stations.factors import FLAGS, screen_peaks
from siteamp_qgis.inputs.stations.peaks import PeakFields, read_peaks
from siteamp_qgis.inputs.stations.stated_factors import factor_quantity, term_reference
from siteamp_qgis.outputs.reports.calibration import write_calibration_report
from siteamp_qgis.science.site.calibration import FORMS, SPARE_STATIONS, Fit, fit_form
from siteamp_qgis.science.site.relations import equation_text, shown_name

BEST_FORM = "best"
_STATIONS_FOR_A_FIRM_FIT = 30
_MEASURABLE_HZ = (0.05, 50.0)


@dataclass(frozen=True)
class CalibrationOptions:
    observed_field: str
    fields: PeakFields
    form: str = BEST_FORM
    reference: str = UNKNOWN

    def __post_init__(self) -> None:
        require_choice(tr("The form"), self.form, (BEST_FORM, *FORMS))
        require_choice(tr("The reference"), self.reference, REFERENCES)


def calibrate(
    table: Table, options: CalibrationOptions, output: Path | None, report: Path | None, log: Log
) -> Fit:
    table.require_rows()
    if factor_quantity(table, options.observed_field, log.quiet()) != PGV_AMPLIFICATION:
        raise SiteAmpError(
            tr(
                "A relation gives PGV amplification, and the terms in {table} are of another "
                "measure. Give terms of PGV. If these are, set the field 'amp_of' to pgv.",
                table=table.source,
            )
        )
    reference = term_reference(table, options.observed_field, options.reference)
    options = replace(options, reference=reference)
    observed = table.numbers(options.observed_field, log)
    peaks = read_peaks(table, options.fields, options.form not in (BEST_FORM, "24"), log)
    uses_height = options.form != "24" and not np.isnan(peaks.a0).all()
    flags = Flags(table, FLAGS)
    screen_peaks(peaks, uses_height, _MEASURABLE_HZ, flags)
    flags.add("no_value", ~(observed > 0))
    flags.report(log)
    used = ~flags.any_of(FLAGS)
    f0_hz, a0, log10_fv = peaks.f0_hz[used], peaks.a0[used], np.log10(observed[used])
    if len(log10_fv) > 1 and not np.ptp(log10_fv):
        raise SiteAmpError(
            tr(
                "'{observed_field}' is the same at every station. Check it.",
                observed_field=options.observed_field,
            )
        )

    fits = []
    for form in log.steps(FORMS if uses_height else ["24"]):
        fit = fit_form(form, f0_hz, a0, log10_fv, options.reference)
        if fit:
            fits.append(fit)
            log.info(
                tr(
                    "{form}: {equation}; sigma {sigma:.3f}, R {correlation:.3f}, AIC {aic:.1f}.",
                    form=tr(FORMS[form].title),
                    equation=equation_text(fit.relation),
                    sigma=fit.relation.sigma_log10,
                    correlation=fit.correlation,
                    aic=fit.aic,
                )
            )
    wanted = [fit for fit in fits if options.form in (BEST_FORM, fit.form)]
    if not wanted:
        simplest = FORMS["24" if options.form == BEST_FORM else options.form]
        raise SiteAmpError(
            tr(
                "{source}: the {form} needs {least} usable stations, with peaks that differ; "
                "there are {count:,}.",
                source=table.source,
                count=len(log10_fv),
                form=tr(simplest.title),
                least=simplest.coefficient_count + SPARE_STATIONS,
            )
        )
    chosen = min(wanted, key=lambda fit: fit.corrected_aic)
    log.info(tr("The result is the {relation}.", relation=shown_name(chosen.relation)))
    if chosen.station_count < _STATIONS_FOR_A_FIRM_FIT:
        log.warn(
            tr(
                "With only {station_count} stations sigma may well be too small.",
                station_count=chosen.station_count,
            )
        )
    if options.reference == UNKNOWN:
        log.warn(tr("The observed factors' reference is not stated, so the relation's is unknown."))

    if output:
        scores = {"stations": chosen.station_count, "r": chosen.correlation, "aic": chosen.aic}
        write_relation(output, chosen.relation, scores)
    if report:
        write_calibration_report(report, chosen, fits, (f0_hz, a0, log10_fv), table, flags, log)
    return chosen
