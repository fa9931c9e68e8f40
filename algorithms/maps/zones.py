"""siteamp:zones"""

from __future__ import annotations

from functools import partial

from siteamp_qgis.base import defaults
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.sheets import declare_keep_class_count

CLASSIFICATIONS = {
    "round": "Round breaks",
    "quantile": "Quantiles",
    "breaks": "Own breaks",
    "intensity": "Intensity increments",
    "jma": "JMA intensity classes",
}


class Zones(SiteAmpAlgorithm):
    ID = "zones"
    TITLE = "Zones"
    TAGS = "classify, polygons, microzonation, ゾーニング"
    HELP = """Divides a raster into classes, and gives each connected zone as a polygon. The zones
        cover every cell that has data, with no gaps or overlaps. A class includes its lower limit.

        By default the classes are those of the canvas and the printed map, and no narrower than
        the raster's uncertainty supports. Change their number, or give breaks, to choose your own.
        Choose a map's uncertainty layer to get zones of the uncertainty.

        SiteAmp's maps of intensity get JMA's rounding, classes and colours. For another program's,
        choose JMA intensity classes.

        Intensity increments are 1.72 log Fv, relative to the raster's reference bedrock.

        A zone below the minimum area joins its largest neighbour, whether that is of a higher
        class or a lower one.

        <b>p_correct</b> is the probability that a place in the zone truly belongs to its class,
        given the raster's sigma. Classes narrower than sigma make it low: use fewer."""

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Raster")
        form.choice("CLASSIFICATION", "Classes", CLASSIFICATIONS)
        form.count(
            "CLASS_COUNT",
            "Number of classes (approximate for round breaks)",
            defaults.ZONE_CLASS_COUNT,
            2,
            30,
        )
        form.text("BREAKS", "Own breaks", "The limits between classes, such as 1.5, 2, 3.")
        form.number("INTENSITY_STEP", "Step of the intensity increments", defaults.INTENSITY_STEP)
        form.number(
            "MIN_AREA", "Minimum area of a zone (m²)", defaults.MIN_AREA_M2, "A hectare is 10000."
        )
        with form.advanced():
            form.shown_band()
            form.band("SIGMA_BAND", "Sigma band of another program's raster")
            form.flag("SIGMA_IS_LOG", "That sigma is of log10", default=True)
            declare_keep_class_count(form)
        form.sink("OUTPUT", "Zones", compat.POLYGON_SOURCE)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.zones.classes import ZoneOptions
        from siteamp_qgis.jobs.zones.job import make_zones

        from ..adapter.features import shape_features
        from ..styles.maps import style_zones

        options = inputs.options(
            ZoneOptions,
            breaks=inputs.numbers("BREAKS"),
            min_area_m2=inputs.number("MIN_AREA"),
            band=inputs.band("BAND") or 1,
            sigma_band=inputs.band("SIGMA_BAND"),
            sigma_is_log10=inputs.flag("SIGMA_IS_LOG"),
        )
        if options.classification != "intensity":
            inputs.unused(["INTENSITY_STEP"], tr("as the classes are not intensity increments"))
        if options.breaks or options.classification in ("intensity", "jma"):
            inputs.unused(["CLASS_COUNT", "KEEP_CLASS_COUNT"], tr("as the breaks set the classes"))
        zones = make_zones(inputs.raster("INPUT"), options, inputs.gis, log)
        features = shape_features(zones.frame, zones.geometries, compat.MULTI_POLYGON, zones.crs)
        style = partial(style_zones, zones.title, zones.class_labels, zones.class_colours)
        outputs.features("OUTPUT", features, style)
