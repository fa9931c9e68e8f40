"""siteamp:amplification_map"""

from __future__ import annotations

from functools import partial

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.factors import declare_factor, read_factor
from ..parameters.maps import declare_fill, declare_map, read_map

ROUTES = {
    "auto": "A blend of Fv, f0 and A0, and inverse distance, by validation",
    "factor": "The factor Fv",
    "peak": "f0 and A0, with the relation applied to each cell",
}


class AmplificationMap(SiteAmpAlgorithm):
    ID = "amplification_map"
    TITLE = "Amplification map"
    TAGS = "pgv, hvsr, kriging, microzonation, 地盤増幅度, 揺れやすさ"
    HELP = """Maps PGV amplification from stations with H/V peaks or site factors. The defaults
        suit an H/V survey from <i>Import stations</i>.

        Band 1 is the median factor Fv: surface PGV over PGV on seismic bedrock, in weak motion.
        It is not comparable with a J-SHIS factor. Band 2 is the standard deviation of log10 Fv,
        from the interpolation and the relation's own scatter together; 0.2 means that the true
        factor is within 2.1 times the mapped one in nine places out of ten. Both load as layers.

        In Chugoku and Hyogo, the relation's scatter is the figure that Nishikawa et al. published.
        Elsewhere it is about 0.2 in log10, which was measured against earthquake records. You can
        calibrate the relation, or give a scatter of your own.

        Stations with no peak, or outside the relation's range (0.4 to 20 Hz), are flagged and
        kept out. Cells among several such stations, or far from every station, stay empty.
        Covariate rasters such as elevation, AVS30 or landform can sharpen the map; they are under
        Advanced Parameters.

        To cover a whole prefecture, give the result of <i>Amplification from AVS30</i> as the grid
        to follow. The map keeps to the stations near them, on ground like theirs. Elsewhere it
        follows the grid, with a wider sigma. It stays relative to the stations' reference bedrock.

        Read the report before using the map. It shows how well left-out stations are predicted,
        which stations fit worst, and which were left out and why."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Stations", compat.POINT_SOURCE)
        declare_factor(form)
        form.raster(
            "TREND",
            "Amplification grid to follow away from the stations",
            optional=True,
            tip="From Amplification from AVS30, or J-SHIS ARV. The map then covers the whole grid.",
        )
        declare_map(form)
        with form.advanced():
            form.choice("ROUTE", "Kriging: what is kriged", ROUTES)
        declare_fill(form)
        form.raster_output("OUTPUT", "Amplification")
        form.sink("STATIONS", "Stations of the map", compat.POINT_SOURCE, optional=True)
        form.report()

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.amplification_map.job import AmplificationOptions, amplification_map

        from ..styles.maps import style_map
        from ..styles.points import map_stations, style_as_map

        if inputs.is_set("TREND"):
            inputs.unused(["FILL_NO_FACTOR"], tr("as the trend fills the whole map"))
        factors, where, trend = (
            read_factor(inputs),
            read_map(inputs),
            inputs.optional_raster("TREND"),
        )
        options = inputs.options(
            AmplificationOptions, factors=factors, where=where, trend_path=trend
        )
        paths = outputs.raster("OUTPUT", style_map), outputs.file("REPORT")
        columns = amplification_map(inputs.rows.points, options, *paths, inputs.gis, log)
        marking = map_stations("fv")
        style = partial(style_as_map, outputs.destination("OUTPUT"), marking)
        outputs.features("STATIONS", inputs.rows.with_columns(columns, log), style)
