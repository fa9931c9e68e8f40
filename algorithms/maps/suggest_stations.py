"""siteamp:suggest_stations"""

from __future__ import annotations

from siteamp_qgis.base import defaults
from siteamp_qgis.base.language import translatable
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.maps import declare_kriging, read_kriging


class SuggestStations(SiteAmpAlgorithm):
    ID = "suggest_stations"
    TITLE = "Suggest stations"
    TAGS = "survey design, sampling, uncertainty, 観測点配置"
    HELP = """Finds the next places to measure: those that most lower the kriging variance over the
        area, each given the ones before it. Use the stations that <i>Amplification map</i> or
        <i>Station amplification</i> gave.

        The area is the mask, or else the survey's own outline. With a population raster, the
        variance counts where people live.

        <b>rank</b> is the order to measure in. <b>sigma_now</b> is the present sigma at the
        place; <b>area_sigma</b> and <b>gain_pct</b> are the area's sigma, and the share of its
        variance removed, once the places up to that rank are measured. They concern the
        interpolation alone: more stations do not lower a relation's own scatter.

        Given a raster from <i>Combined map</i> instead, it lowers that map's sigma, which reflects
        every kind of evidence."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Present stations", compat.POINT_SOURCE, optional=True)
        form.field("VALUE_FIELD", "Mapped field", defaults.SUGGESTION_FIELD)
        form.flag("LOG", "It is interpolated as log10", default=True)
        form.count("COUNT", "Number of new stations", defaults.SUGGESTION_COUNT, 1, 500)
        form.source("MASK", "Area to cover", compat.POLYGON_SOURCE, optional=True)
        tip = translatable(
            "People, buildings or any other count in each cell. Nodata counts as none."
        )
        form.raster("WEIGHTS", "Population raster", optional=True, tip=tip)
        form.raster("UNCERTAINTY", "Combined map, in place of the stations", optional=True)
        declare_kriging(form)
        with form.advanced():
            form.band("WEIGHTS_BAND", "Band of the population raster", of="WEIGHTS")
        form.sink("OUTPUT", "Suggested stations", compat.POINT_SOURCE)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.suggest_stations import SuggestionOptions, suggest_stations

        from ..adapter.features import point_features
        from ..styles.points import style_suggestions

        options = SuggestionOptions(
            field=inputs.field("VALUE_FIELD") or defaults.SUGGESTION_FIELD,
            count=inputs.count("COUNT"),
            log10=inputs.flag("LOG"),
            kriging=read_kriging(inputs),
            mask=inputs.mask("MASK"),
            weights=inputs.optional_raster("WEIGHTS"),
            weights_band=inputs.band("WEIGHTS_BAND"),
            keep_far_off=inputs.flag("KEEP_FAR_OFF"),
            uncertainty=inputs.optional_raster("UNCERTAINTY"),
        )
        rows = inputs.optional_rows("INPUT")
        suggestions = suggest_stations(rows.points if rows else None, options, inputs.gis, log)
        outputs.features("OUTPUT", point_features(suggestions), style_suggestions)
