"""siteamp:zones"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterBand, QgsProcessingParameterRasterLayer

from siteamp_qgis.log import Log

from . import compat
from .base import SiteAmpAlgorithm
from .form import Form

if TYPE_CHECKING:
    from .inputs import Inputs
    from .outputs import Outputs

CLASSIFICATIONS = {
    "round": "Round breaks",
    "quantile": "Quantiles",
    "breaks": "Own breaks",
    "intensity": "Intensity increments",
}


class Zones(SiteAmpAlgorithm):
    ID = "zones"
    TITLE = "Zones"
    GROUP = "maps"
    TAGS = "classify, polygons, microzonation, ゾーニング"
    HELP = """Divides a raster into classes, and gives each connected zone as a polygon. The zones
        cover every cell that has data, with no gaps or overlaps. A class includes its lower limit.

        Intensity increments are 1.72 log Fv, relative to the raster's reference bedrock.

        A zone below the minimum area joins its largest neighbour, whether that is of a higher
        class or a lower one.

        <b>p_correct</b> is the probability that a place in the zone truly belongs to its class,
        given the raster's sigma. Classes narrower than sigma make it low: use fewer."""

    def declare(self, form: Form) -> None:
        form.add(QgsProcessingParameterRasterLayer("INPUT", "Raster"))
        form.choice("CLASSIFICATION", "Classes", CLASSIFICATIONS)
        form.count("CLASS_COUNT", "Number of classes (approximate for round breaks)", 5, 2, 30)
        form.text("BREAKS", "Own breaks", "The limits between classes, such as 1.5, 2, 3.")
        form.number("INTENSITY_STEP", "Step of the intensity increments", 0.2)
        form.number("MIN_AREA", "Minimum area of a zone (m²)", 0.0, "A hectare is 10000.")
        with form.advanced():
            form.add(QgsProcessingParameterBand("BAND", "Band", 1, "INPUT", True))
            form.add(
                QgsProcessingParameterBand(
                    "SIGMA_BAND", "Sigma band of another program's raster", None, "INPUT", True
                )
            )
            form.flag("SIGMA_IS_LOG", "That sigma is of log10", default=True)
        form.sink("OUTPUT", "Zones", compat.POLYGON_SOURCE)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from siteamp_qgis.workflows.zones import ZoneOptions, make_zones

        from .features import polygon_features
        from .styles import style_zones

        options = ZoneOptions(
            classification=inputs.choice("CLASSIFICATION", CLASSIFICATIONS),
            class_count=inputs.count("CLASS_COUNT"),
            breaks=inputs.numbers("BREAKS"),
            intensity_step=inputs.number("INTENSITY_STEP"),
            min_area_m2=inputs.number("MIN_AREA"),
            band=max(inputs.count("BAND"), 1),
            sigma_band=max(inputs.count("SIGMA_BAND"), 0) or None,
            sigma_is_log10=inputs.flag("SIGMA_IS_LOG"),
        )
        if options.classification != "intensity":
            inputs.unused(["INTENSITY_STEP"], "as the classes are not intensity increments")
        if options.breaks or options.classification == "intensity":
            inputs.unused(["CLASS_COUNT"], "as the breaks set the classes")
        zones = make_zones(inputs.raster("INPUT"), options, inputs.gis, log)
        features = polygon_features(zones.frame, zones.geometries, zones.crs)
        outputs.features("OUTPUT", features, partial(style_zones, zones.title, zones.class_labels))
