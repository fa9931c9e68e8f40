"""siteamp:station_terms"""

from __future__ import annotations

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.networks import declare_reference, declare_selection, read_points, write_points

VALUE_KINDS = {
    "auto": "An amplitude, unless the field is named as intensity",
    "amplitude": "An amplitude, such as PGV or PGA",
    "intensity": "JMA instrumental intensity",
}


class StationTerms(SiteAmpAlgorithm):
    ID = "station_terms"
    TITLE = "Station terms"
    TAGS = "observed amplification, site term, pgv, pga, intensity, 震度, 地点係数, 揺れやすさ"
    HELP = """Finds each station's amplification from PGV, PGA or intensity in many earthquakes, by
        separating earthquake, distance and station. The table has one row for each record.

        Without a distance field, distances come from fields named like event_lon, event_lat and
        depth_km, and the stations' points or lon and lat.

        The result of <i>Import JMA intensities</i> goes in as it is. Deep earthquakes, earthquakes
        that JMA could not tell apart, and records with only an intensity class are left out. Its
        terms are for magnitude 6, because small earthquakes overstate the shaking of stiff ground.

        Factors are relative to the network's mean, which is not a bedrock, unless you name
        reference stations or a field of factors that are already known.

        Map the result with <i>Amplification map</i>. Fields that describe a station, in the table
        or in the layer of stations, are kept: with f0 and a0 among them, the result also goes
        into <i>Calibrate a relation</i>."""

    def declare(self, form: Form) -> None:
        form.source("INPUT", "Records", compat.TABLE_SOURCE)
        form.field("EVENT_FIELD", "Earthquake", tip="Recognised by its name if left empty.")
        form.field("STATION_FIELD", "Station", tip="Recognised by its name if left empty.")
        form.field("VALUE_FIELD", "Field of the records", optional=False)
        form.choice("VALUE_KIND", "The value is", VALUE_KINDS)
        form.field("DISTANCE_FIELD", "Hypocentral distance (km)")
        declare_reference(form)
        form.field(
            "REFERENCE_FIELD",
            "Known factors, such as J-SHIS ARV",
            tip="Where it is filled in, the stations' geometric mean is made equal to its own.",
        )
        with form.advanced():
            declare_selection(form)
            form.number(
                "MAX_DEPTH_KM",
                "Greatest focal depth (km)",
                tip="If left empty, it is 100 km for imported JMA intensities, and otherwise none.",
            )
            form.number(
                "MAGNITUDE",
                "Magnitude that the terms are for",
                tip="If left empty, it is 6 for imported JMA intensities. With 0, as for other "
                "tables, all earthquakes share one term.",
            )
            form.flag("CORRECT_THRESHOLD", "Allow for weak records that were not reported", True)
            form.number(
                "THRESHOLD",
                "Lowest value that is reported",
                tip="If left empty, it is found for intensities, and otherwise there is none.",
                signed=True,
            )
            form.number("SPREADING", "Spreading exponent n of 1/X^n", tip="Fitted if left empty.")
            form.number("DECAY", "Decay of log10 amplitude per km", tip="Fitted if left empty.")
        form.sink("OUTPUT", "Station terms", compat.TABLE_SOURCE)
        form.sink("EVENTS", "Earthquake terms", compat.TABLE_SOURCE, True, False)
        form.report()
        form.number_output("SIGMA", "Sigma of log10")

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.station_terms import TermOptions, station_terms

        if not inputs.flag("CORRECT_THRESHOLD"):
            inputs.unused(["THRESHOLD"], tr("as the correction is turned off"))
        terms = station_terms(
            inputs.rows.points,
            inputs.options(TermOptions, value_field=inputs.field("VALUE_FIELD") or ""),
            positions=read_points(inputs, "STATIONS"),
            report=outputs.file("REPORT"),
            gis=inputs.gis,
            log=log,
        )
        outputs.value("SIGMA", terms.sigma_log10)
        write_points(outputs, "EVENTS", terms.events)
        write_points(outputs, "OUTPUT", terms.stations, "amplification", "amp_flag")
