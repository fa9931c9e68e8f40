"""siteamp:borehole_ratio"""

from __future__ import annotations

from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters import networks as shared


class BoreholeRatio(SiteAmpAlgorithm):
    ID = "borehole_ratio"
    TITLE = "Borehole ratio"
    TAGS = "kik-net, downhole, vertical array, outcrop, 地表地中比, 鉛直アレー, スペクトル比"
    HELP = """Averages each station's surface over borehole spectrum across earthquakes. The input
        is the file from <i>Fourier spectra</i>, of records such as KiK-net's.

        That ratio is not a site factor, as the borehole also records the wave coming back down.
        With the station's profile it is converted to a factor over an outcrop of the ground at the
        sensor, in the fields sf_0.25 and so on. These can be the known factors of a reference in
        <i>Spectral inversion</i>.

        Give the site factors of an inversion to see them beside it in the report."""

    def declare(self, form: Form) -> None:
        shared.declare_spectra(form)
        shared.declare_profiles(form, "Folder of profiles", "Or one profile")
        form.source("SITE_FACTORS", "Site factors to compare", compat.TABLE_SOURCE, optional=True)
        shared.declare_screening(form)
        with form.advanced():
            form.number(
                "SENSOR_DEPTH",
                "Depth of the borehole sensor (m), for one station",
                tip="If left empty, the difference between the two sensors' heights.",
            )
        form.sink("OUTPUT", "Borehole stations", compat.TABLE_SOURCE)
        form.sink("CURVES", "Ratios by frequency", compat.TABLE_SOURCE, optional=True)
        form.report()

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.borehole_ratio import BoreholeOptions, borehole_ratio

        stations, curves = borehole_ratio(
            shared.read_spectra_source(inputs),
            inputs.options(BoreholeOptions),
            profiles=shared.read_profiles(inputs, outputs),
            site_factors=shared.read_points(inputs, "SITE_FACTORS"),
            report=outputs.file("REPORT"),
            gis=inputs.gis,
            log=log,
        )
        shared.write_points(outputs, "CURVES", curves)
        shared.write_points(outputs, "OUTPUT", stations, "ratio_peak")
