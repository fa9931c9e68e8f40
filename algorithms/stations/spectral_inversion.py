"""siteamp:spectral_inversion"""

from __future__ import annotations

from pathlib import Path

from siteamp_qgis.base import defaults
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters import networks as shared

UNITS = {
    "auto": "As the table states, if it does",
    "cm/s": "cm/s, from acceleration in gal",
    "m/s": "m/s, from acceleration in m/s²",
}
_COLUMNS = {
    "EVENT_FIELD": "Column of the earthquake",
    "STATION_FIELD": "Column of the station",
    "DISTANCE_FIELD": "Column of the hypocentral distance (km)",
    "FREQUENCY_FIELD": "Column of the frequency (Hz), in a long table",
    "AMPLITUDE_FIELD": "Column of the amplitude, in a long table",
}


class SpectralInversion(SiteAmpAlgorithm):
    ID = "spectral_inversion"
    TITLE = "Spectral inversion"
    TAGS = "site factor, generalized inversion, q, スペクトルインバージョン, サイト増幅特性"
    HELP = """Separates the Fourier spectra of many earthquakes at many stations into source, path
        and site. It gives site factors with standard errors, Q, and each earthquake's moment and
        corner frequency.

        The input is the file from <i>Fourier spectra</i>, or your own table with the columns
        event, station and distance_km, and either frequency and amplitude or a column for each
        frequency, named like fas_0.25.

        Name one or more reference stations on rock, whose factor is taken as 1 unless you give
        their curve. With none, factors are relative to the network's mean, which is not a bedrock.

        The result goes into <i>Amplification map</i>, with its relation set to the first peak of a
        site factor, or to the theory."""

    def declare(self, form: Form) -> None:
        shared.declare_spectra(form)
        shared.declare_reference(form)
        form.file(
            "REFERENCE_CURVE",
            "Known factors of the reference",
            True,
            "A table of frequency and amplification, or stations with fields like sf_0.25.",
        )
        shared.declare_screening(form)
        with form.advanced():
            shared.declare_selection(form)
            form.number(
                "SMALL_MAGNITUDE",
                "Below this magnitude, use records within 90 km only",
                tip="On the table's own scale. Hayakawa (2015) takes Mw 4.9, which is about Mj "
                "5.1.",
            )
            form.number("PATH_VS", "S-wave velocity along the path (km/s)", defaults.PATH_VS_KM_S)
            form.number("SPREADING", "Spreading exponent n of 1/X^n", defaults.SPREADING)
            form.number("Q0", "Q at 1 Hz", tip="Found at each frequency if left empty.")
            form.number(
                "Q_EXPONENT", "Exponent of the given Q", defaults.Q_EXPONENT, "Q = Q0 f^exponent"
            )
            form.choice("UNIT", "Moments: unit of the amplitudes", UNITS)
            form.number("SOURCE_VS", "Moments: Vs at the source (km/s)", defaults.SOURCE_VS_KM_S)
            form.number(
                "SOURCE_DENSITY",
                "Moments: density at the source (t/m³)",
                defaults.SOURCE_DENSITY_T_M3,
            )
            form.number(
                "REFERENCE_VS",
                "Moments: Vs of the reference bedrock (km/s)",
                defaults.REFERENCE_VS_KM_S,
            )
            form.number(
                "REFERENCE_DENSITY",
                "Moments: density of the reference bedrock (t/m³)",
                defaults.REFERENCE_DENSITY_T_M3,
            )
            for name, label in _COLUMNS.items():
                form.text(name, label, "Recognised by its name if left empty.")
        form.sink("OUTPUT", "Site factors", compat.TABLE_SOURCE)
        form.sink("EVENTS", "Sources", compat.TABLE_SOURCE, optional=True)
        form.sink("PATH", "Q by frequency", compat.TABLE_SOURCE, optional=True)
        form.report()
        form.number_output("FITTED_Q0", "Fitted Q at 1 Hz")
        form.number_output("FITTED_Q_EXPONENT", "Fitted exponent of Q")

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.spectral_inversion.job import InversionOptions, spectral_inversion
        from siteamp_qgis.science.motion.source_spectrum import SourceMedium

        curve = inputs.file("REFERENCE_CURVE")
        if not inputs.is_set("Q0"):
            inputs.unused(["Q_EXPONENT"], tr("as Q0 is not given"))
        result = spectral_inversion(
            shared.read_spectra_source(inputs),
            inputs.options(InversionOptions, medium=inputs.options(SourceMedium)),
            positions=shared.read_points(inputs, "STATIONS"),
            reference_curve=Path(curve) if curve else None,
            report=outputs.file("REPORT"),
            gis=inputs.gis,
            log=log,
        )
        outputs.value("FITTED_Q0", result.law and float(result.law.q0))
        outputs.value("FITTED_Q_EXPONENT", result.law and float(result.law.exponent))
        shared.write_points(outputs, "PATH", result.path)
        shared.write_points(outputs, "EVENTS", result.events)
        has_gs = result.stations.frame["gs"].notna().any()
        shared.write_points(outputs, "OUTPUT", result.stations, "gs" if has_gs else "peak_sf")
