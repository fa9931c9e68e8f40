"""siteamp:station_amplification"""

from __future__ import annotations

from functools import partial

from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.factors import declare_factor, read_factor


class StationAmplification(SiteAmpAlgorithm):
    ID = "station_amplification"
    TITLE = "Station amplification"
    TAGS = "pgv, hvsr, site factor, kg, intensity increment, 地盤増幅度"
    HELP = """Gives each station its PGV amplification <b>fv</b>: surface PGV over PGV on seismic
        bedrock, in weak motion. It is not comparable with a J-SHIS factor, which refers to
        Vs 400 m/s.

        Relations (22), (23) and (24) are those of Nishikawa, Noguchi, Miyajima and Kagawa, fitted
        in western Honshu for first peaks from 0.4 Hz. For inverted site factors, choose the
        curve's fields: relation (22) takes the first clear peak, and the theory integrates the
        whole curve for a magnitude and earthquake type.

        Also added are <b>fv_sigma</b> (the relation's scatter in log10), <b>fv_ref</b> (the
        reference), <b>delta_i</b> (the JMA intensity increment, 1.72 log Fv), <b>kg</b>
        (Nakamura's A0²/f0) and <b>fv_flag</b>. A station with no peak, or one outside the
        relation's range, is flagged and gets no factor.

        In Chugoku and Hyogo, the relation's scatter is the figure that Nishikawa et al. published.
        Elsewhere, or for a station with no position, it is about 0.2 in log10, which was measured
        against earthquake records. You can calibrate the relation, or give a scatter of your
        own."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Stations", compat.TABLE_SOURCE)
        declare_factor(form)
        form.sink("OUTPUT", "Station factors", compat.ANY_GEOMETRY_SOURCE)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.station_amplification import station_amplification

        from ..styles.points import style_factors

        options = read_factor(inputs)
        columns, reference = station_amplification(inputs.rows.points, options, inputs.gis, log)
        style = partial(style_factors, columns["fv"][columns["fv"] > 0], reference)
        outputs.features("OUTPUT", inputs.rows.with_columns(columns, log), style)
