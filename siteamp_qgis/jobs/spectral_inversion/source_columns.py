"""Each earthquake's source spectrum, moment and corner frequency, as fields."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import SEISMIC_BEDROCK
from siteamp_qgis.base.table import Columns
from siteamp_qgis.base.units import convert, units_like
from siteamp_qgis.outputs.network_points import named_columns
from siteamp_qgis.science.motion.given_factors import MOST_ERROR_LOG10
from siteamp_qgis.science.motion.inversion import Inversion
from siteamp_qgis.science.motion.source_spectrum import (
    SourceMedium,
    fit_omega_square,
    moment_magnitude,
)

UNITS = ("auto", "cm/s", "m/s")
_FLAGS = {
    "few_frequencies": translatable("Earthquakes with too few frequencies for a source fit"),
    "corner_below_band": translatable(
        "Earthquakes with no moment, as the corner is below the band"
    ),
    "corner_above_band": translatable("Earthquakes with no corner, as it is above the band"),
}


def source_columns(
    found: Inversion, events: list[str], unit: str, medium: SourceMedium, reference: str, log: Log
) -> Columns:
    spectra = np.where(found.source_error > MOST_ERROR_LOG10, np.nan, found.source)
    fits = []
    for spectrum, error in zip(spectra, found.source_error):
        log.checkpoint()
        fits.append(fit_omega_square(found.frequency_hz, spectrum, error))
    for code, what in _FLAGS.items():
        names = [name for name, fit in zip(events, fits) if fit.flag == code]
        log.tally(f"{tr(what)} [{code}]", names, is_warning=False)
    has_unit, levels = unit in units_like("m/s"), 10 ** np.array([fit.level_log10 for fit in fits])
    levels_m_s = convert(levels, unit, "m/s") if has_unit else levels * np.nan
    moment_nm = levels_m_s / medium.level_per_moment()
    caveat = "no_unit" if not has_unit else "" if reference == SEISMIC_BEDROCK else "not_on_bedrock"
    if caveat == "no_unit":
        log.info(
            tr("No moments are given, as the spectra's unit is not known. Choose it to get them.")
        )
    elif caveat:
        log.warn(
            tr(
                "The reference is not stated to be seismic bedrock, so the moments and corner "
                "frequencies include its own amplification."
            )
        )
    return {
        "moment_nm": moment_nm,
        "mw": moment_magnitude(moment_nm),
        "corner_hz": np.array([fit.corner_hz for fit in fits]),
        "misfit": np.array([fit.misfit_log10 for fit in fits]),
        "src_flag": [
            ";".join(code for code in (fit.flag, caveat) if code not in ("", "ok")) or "ok"
            for fit in fits
        ],
        **named_columns("src_{}", found.frequency_hz, 10**spectra),
    }
