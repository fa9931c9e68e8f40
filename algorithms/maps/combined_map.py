"""siteamp:combined_map"""

from __future__ import annotations

from functools import partial

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.factors import REFERENCES
from ..parameters.maps import declare_area, read_grid


class CombinedMap(SiteAmpAlgorithm):
    ID = "combined_map"
    TITLE = "Combined map"
    TAGS = "amplification, boreholes, hvsr, station terms, avs30, kriging, 地盤増幅度, 揺れやすさ"
    HELP = """Makes one amplification map from whatever you have: factors from <i>Station terms</i>
        or <i>Spectral inversion</i>, H/V peaks, points with AVS30 such as boreholes, and grids of
        AVS30, amplification, landform or elevation. Any one is enough, but landform and elevation
        need some points to learn from.

        Each kind enters with its own error. Observed factors correct the weight and slope of the
        other kinds; without them, the published relations stand.

        Band 1 is the median factor, and band 2 the standard deviation of its log10. The map is on
        the scale of the observed factors, which may be relative, and of intensity. Without them it
        is PGV over Vs 400 m/s bedrock, or from H/V alone, over seismic bedrock. The layer's name
        and the report say which.

        Sites get <b>estimate</b> and <b>sigma</b>, using any f0, a0 or avs30 of their own. The
        report shows what each kind of evidence added, by cross-validation."""

    def declare(self, form: Form) -> None:
        points = compat.POINT_SOURCE
        form.source("STATIONS", "Stations with observed factors", points, optional=True)
        form.source("HV", "H/V peaks", points, optional=True)
        form.source("BOREHOLES", "Boreholes, or any points with AVS30", points, optional=True)
        form.rasters(
            "GRIDS",
            "Grids of AVS30, amplification, landform or elevation",
            tip="Name the file or its band avs30, arv, landform or elevation.",
        )
        form.source("SITES", "Sites to estimate", points, optional=True)
        form.flag(
            "ON_BEDROCK",
            "Give PGV amplification over a bedrock",
            tip="Also when the observed factors are relative, or are of intensity.",
        )
        declare_area(form, "If not set, about 500 cells span the map.")
        with form.advanced():
            form.field("FACTOR_FIELD", "Field of the observed factors", of="STATIONS")
            form.choice("REFERENCE", "Reference bedrock of the observed factors", REFERENCES)
            form.choice("GRID_REFERENCE", "Reference bedrock of grids of factors", REFERENCES)
            form.flag("KEEP_FAR_OFF", "Keep stations that lie far from all the others")
        form.raster_output("OUTPUT", "Amplification")
        form.sink("SITES_OUTPUT", "Amplification at the sites", points, optional=True)
        form.report()

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.combined_map.gathering import CombinedOptions
        from siteamp_qgis.jobs.combined_map.job import combined_map

        from ..styles.maps import style_map
        from ..styles.points import Marking, style_as_map

        rows = {
            name: inputs.optional_rows(name.upper()) for name in ("stations", "hv", "boreholes")
        }
        options = inputs.options(
            CombinedOptions,
            **{name: each.points if each else None for name, each in rows.items()},
            grids=inputs.rasters("GRIDS"),
            grid=read_grid(inputs),
            mask=inputs.mask("MASK"),
        )
        if not rows["stations"]:
            inputs.unused(["FACTOR_FIELD", "REFERENCE"], tr("as no observed factors are given"))
        if not options.grids:
            inputs.unused(["GRID_REFERENCE"], tr("as no grid is given"))
        sites = inputs.optional_rows("SITES")
        if not outputs.is_wanted("SITES_OUTPUT"):
            inputs.unused(["SITES"], tr("as the amplification at the sites is not an output"))
        paths = outputs.raster("OUTPUT", style_map), outputs.file("REPORT")
        columns = combined_map(options, sites.points if sites else None, *paths, inputs.gis, log)
        if sites:
            marking = Marking("estimate", tr("No estimate"), "site_flag")
            style = partial(style_as_map, outputs.destination("OUTPUT"), marking)
            outputs.features("SITES_OUTPUT", sites.with_columns(columns, log), style)
