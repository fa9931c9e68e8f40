"""siteamp:interpolate"""

from __future__ import annotations

from functools import partial

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.factors import REFERENCES
from ..parameters.maps import declare_fill, declare_map, read_map


class Interpolate(SiteAmpAlgorithm):
    ID = "interpolate"
    TITLE = "Interpolate"
    TAGS = "kriging, idw, spline, minimum curvature, variogram, 補間, クリギング"
    HELP = """Interpolates fields of station points to one raster. Each field gives two bands: its
        value, then the standard deviation of its error.

        Amplification, frequency and other positive, skewed quantities should be interpolated as
        log10; the value band is then the median, and the sigma band is of log10. Untick that for
        intensity or elevation.

        Kriging fits its covariance and nugget by REML; any of them can be given instead. It can
        use anisotropy, each station's own error, and covariate rasters. Minimum curvature and
        inverse distance are also offered.

        For a site factor, choose the field of every frequency, named like 0.25Hz, sf_0.25 or T4s.
        Two more bands then hold the geometric mean over a period band, 2 to 5 s unless another
        is given."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Stations", compat.POINT_SOURCE)
        form.field("FIELDS", "Fields", optional=False, multiple=True)
        form.flag("LOG", "Interpolate log10 of the values", default=True)
        with form.advanced():
            form.number("PERIOD_MIN", "Geometric mean: shortest period (s)")
            form.number("PERIOD_MAX", "Geometric mean: longest period (s)")
            form.text("UNIT", "Unit of the values, for the legend")
            form.choice("REFERENCE", "Reference bedrock, if the values are factors", REFERENCES)
        declare_map(form)
        declare_fill(form)
        form.raster_output("OUTPUT", "Interpolated raster")
        form.sink(
            "STATIONS", "Stations of the map", compat.POINT_SOURCE, optional=True, by_default=False
        )
        form.report(by_default=False)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.interpolate import FieldOptions, interpolate

        from ..styles.maps import style_map
        from ..styles.points import map_stations, style_as_map

        if inputs.is_set("PERIOD_MIN") != inputs.is_set("PERIOD_MAX"):
            raise SiteAmpError(tr("Give both the shortest and the longest period, or neither."))
        band_s = inputs.number("PERIOD_MIN"), inputs.number("PERIOD_MAX")
        fields = FieldOptions(
            fields=inputs.fields("FIELDS"),
            log10=inputs.flag("LOG"),
            period_band_s=band_s if inputs.is_set("PERIOD_MIN") else None,
            unit=inputs.text("UNIT") or "",
            reference=inputs.choice("REFERENCE", REFERENCES),
        )
        paths = outputs.raster("OUTPUT", style_map), outputs.file("REPORT")
        columns = interpolate(inputs.rows.points, fields, read_map(inputs), *paths, inputs.gis, log)
        marking = map_stations(inputs.rows.points.field(fields.fields[0]))
        style = partial(style_as_map, outputs.destination("OUTPUT"), marking)
        outputs.features("STATIONS", inputs.rows.with_columns(columns, log), style)
