"""siteamp:avs30_amplification"""

from __future__ import annotations

from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form

RELATIONS = {
    "jshis": "PGV over Vs 400: J-SHIS ARV",
    "fujimoto_2006": "PGV over Vs 600: Fujimoto & Midorikawa 2006",
    "midorikawa_1994": "PGV over Vs 600: Midorikawa et al. 1994",
    "midorikawa_1994_pga": "PGA over Vs 600: Midorikawa et al. 1994",
}
CLASSES = {"nehrp": "NEHRP", "eurocode8": "Eurocode 8", "zhao_2006": "Zhao et al. 2006"}


class Avs30Amplification(SiteAmpAlgorithm):
    ID = "avs30_amplification"
    TITLE = "Amplification from AVS30"
    TAGS = "vs30, arv, site class, nehrp, 地盤増幅度, 地盤種別"
    HELP = """Turns a raster of AVS30 into an amplification factor by a published relation, with its
        sigma, a site class and a flag. The factor is for weak motion, and is relative to bedrock of
        Vs 400 or 600 m/s, as the relation says.

        Give the result to Amplification map as its trend. The map then follows the stations where
        there are some, and this grid where there are none."""

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "AVS30 (m/s)")
        form.choice("RELATION", "Relation", RELATIONS)
        form.choice("SITE_CLASSES", "Site classes", CLASSES)
        form.raster_output("OUTPUT", "Amplification from AVS30")

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.avs30_amplification import avs30_amplification

        from ..styles.maps import style_map

        choices = inputs.choice("RELATION", RELATIONS), inputs.choice("SITE_CLASSES", CLASSES)
        source, output = inputs.raster("INPUT"), outputs.raster("OUTPUT", style_map)
        avs30_amplification(source, *choices, output, inputs.gis, log)
