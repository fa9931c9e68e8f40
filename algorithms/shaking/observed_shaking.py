"""siteamp:observed_shaking"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from siteamp_qgis.base import defaults
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters import shaking as shared
from ..parameters.maps import declare_area, read_grid
from ..parameters.networks import read_points

if TYPE_CHECKING:
    from siteamp_qgis.jobs.observed_shaking.sites import Places

    from ..adapter.features import SourceRows

MEASURES = {
    "jma_intensity": "JMA intensity",
    "pgv": "PGV",
    "pga": "PGA",
    "si": "SI value",
    "alarm_acceleration": "Alarm acceleration",
}
UNITS = {
    **shared.ACCELERATION_UNITS,
    "cm/s": "cm/s (kine)",
    "m/s": "m/s",
    "ln cm/s": "Natural logarithm of cm/s",
    **shared.SMALL_ACCELERATION_UNITS,
}
CLASSES = {
    "5-": "5 lower",
    "5+": "5 upper",
    "6-": "6 lower",
    "6+": "6 upper",
    "7": "7",
    "4": "4",
    "3": "3",
}


class ObservedShaking(SiteAmpAlgorithm):
    ID = "observed_shaking"
    TITLE = "Observed shaking"
    TAGS = "earthquake, intensity, shakemap, pgv, pga, railway, 震度分布, 推計震度, 地震動"
    HELP = """Maps the shaking of one earthquake from its stations. Each station's site effect is
        removed, the attenuation with distance is fitted, the residuals are kriged, and the site
        effect is put back. The map passes through instrumental records at exact positions; it only
        leans towards a class, or a record whose position is rounded.

        Only the stations and their field are needed. Intensity may be instrumental, classes such
        as 5弱 and 6+, or bounds such as 5弱以上未入電. A list that stops at a class, such as 4 and
        over, is recognised and allowed for. A ShakeMap station list can be used as it is. A source
        helps most where stations are few. If none is given, the hypocentre in the stations' own
        fields is used.

        Site factors come from the amplification raster, or the stations' field, or both; AVS30
        serves too. With a field and no raster, the map interpolates the records as they are, and
        sites use their own field of that name.

        The bands are the estimate, its sigma, and the probability of reaching the chosen class.
        Sites may be points or polygons, or lines, which give points at even steps.

        With records of earlier earthquakes from Import JMA intensities, a site that has
        recorded before is estimated with its own term. That serves stations that did not report,
        and facilities with a seismometer. It hardly helps between stations, so the map stays the
        same."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Stations", compat.POINT_SOURCE)
        form.field("VALUE_FIELD", "Field of the records", optional=False)
        form.choice("MEASURE", "Measure", MEASURES)
        form.choice("UNIT", "Unit of the records", UNITS)
        form.raster("AMPLIFICATION", "Amplification or AVS30 raster", optional=True)
        form.field("AMPLIFICATION_FIELD", "Field of the site factor or AVS30")
        shared.declare_source(form)
        form.choice("CLASS", "Give the probability of reaching this intensity", CLASSES)
        form.number("THRESHOLD", "Or of reaching this value (intensity, gal or cm/s)")
        form.source("SITES", "Facilities or lines", compat.ANY_GEOMETRY_SOURCE, optional=True)
        form.source("HISTORY", "Records of earlier earthquakes", compat.TABLE_SOURCE, optional=True)
        declare_area(form, shared.CELL_TIP)
        with form.advanced():
            form.number("SPACING", "Step along lines (m)", defaults.SITE_SPACING_M)
            form.flag("DROP_OUTLIERS", "Leave outlier stations out")
            form.flag("KEEP_FAR_OFF", "Keep stations that lie far from all the others")
            shared.declare_trace(form)
            form.flag("CORRECT_THRESHOLD", "Allow for weak records that were not reported", True)
            form.number(
                "REPORTING_THRESHOLD",
                "Lowest value that is reported",
                tip="If left empty, it is found for intensities, and otherwise there is none.",
                signed=True,
            )
        form.raster_output("OUTPUT", "Observed shaking")
        form.sink("SITES_OUTPUT", "Shaking at the sites", compat.ANY_GEOMETRY_SOURCE, optional=True)
        form.sink("STATIONS", "Stations and outliers", compat.POINT_SOURCE, optional=True)
        form.report()

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.observed_shaking.job import observed_shaking
        from siteamp_qgis.jobs.observed_shaking.options import ObservedOptions
        from siteamp_qgis.jobs.observed_shaking.sites import places_of

        from ..styles.maps import style_map
        from ..styles.points import Marking, map_stations, style_as_map

        options = inputs.options(
            ObservedOptions,
            amplification=inputs.optional_raster("AMPLIFICATION"),
            source=shared.read_source(inputs, log),
            reach_class=inputs.choice("CLASS", CLASSES),
            grid=read_grid(inputs),
            mask=inputs.mask("MASK"),
        )
        if options.threshold is not None or options.measure != "jma_intensity":
            inputs.unused(["CLASS"], tr("as a threshold is given or the measure is not intensity"))
        if not options.correct_threshold:
            inputs.unused(["REPORTING_THRESHOLD"], tr("as the correction is turned off"))
        sites, places = inputs.optional_rows("SITES"), None
        if sites:
            places = places_of(sites.shapes(log), inputs.number("SPACING"), inputs.gis, log)
        if not (places and places.has_lines):
            inputs.unused(["SPACING"], tr("as no site is a line"))
        if not outputs.is_wanted("SITES_OUTPUT"):
            inputs.unused(["SITES"], tr("as the shaking at the sites is not an output"))
        paths = outputs.raster("OUTPUT", style_map), outputs.file("REPORT")
        rows = inputs.rows
        at_stations, at_sites = observed_shaking(
            rows.points, places, read_points(inputs, "HISTORY"), options, *paths, inputs.gis, log
        )
        as_map = partial(style_as_map, outputs.destination("OUTPUT"))
        style = partial(as_map, map_stations("observed", has_outliers=True))
        outputs.features("STATIONS", rows.with_columns(at_stations, log), style)
        if sites and places and at_sites:
            sites = _as_points(sites, places) if places.has_lines else sites
            by_value = partial(as_map, Marking("estimate", tr("No estimate")))
            styler = _style_sites if "jma_class" in at_sites else by_value
            outputs.features("SITES_OUTPUT", sites.with_columns(at_sites, log), styler)


def _as_points(sites: SourceRows, places: Places) -> SourceRows:
    """A point for each place, with the attributes of its line."""
    import math

    from qgis.core import QgsFeature, QgsGeometry, QgsPointXY

    features = []
    for row, (x, y) in zip(places.rows.tolist(), places.xy.tolist()):
        features.append(QgsFeature(sites.original.features[row]))
        point = QgsGeometry() if math.isnan(x) else QgsGeometry.fromPointXY(QgsPointXY(x, y))
        features[-1].setGeometry(point)
    original = replace(sites.original, geometry_type=compat.POINT, features=features)
    return replace(sites, original=original, points=places.points)


def _style_sites(layer: Any, _project: Any) -> None:
    """In JMA's colours."""
    from qgis.core import QgsCategorizedSymbolRenderer, QgsRendererCategory, QgsSymbol
    from qgis.PyQt.QtGui import QColor

    from siteamp_qgis.science.shaking import intensity

    if not layer.isSpatial():
        return
    categories = []
    shades = [(each.code, tr(each.label), each.colour) for each in intensity.CLASSES]
    for code, label, colour in [*shades, ("", tr("No estimate"), "#bbbbbb")]:
        symbol = QgsSymbol.defaultSymbol(layer.geometryType())
        symbol.setColor(QColor(colour))
        categories.append(QgsRendererCategory(code, symbol, label))
    layer.setRenderer(QgsCategorizedSymbolRenderer("jma_class", categories))
