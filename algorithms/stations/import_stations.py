"""siteamp:import_stations"""

from __future__ import annotations

from functools import partial
from pathlib import Path

from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form

PEAK_UNITS = {"auto": "As its header says", "Hz": "Frequency (Hz)", "s": "Period (s)"}


class ImportStations(SiteAmpAlgorithm):
    ID = "import_stations"
    TITLE = "Import stations"
    TAGS = "csv, excel, xlsx, survey, hvsr, microtremor, 微動, 観測点"
    HELP = """Reads a survey table (CSV, TSV, xlsx) or any vector file as station points, just as
        it was saved: in Japanese or English, with title rows, in UTF-8, CP932 or UTF-16.

        Positions may be decimal degrees, degrees-minutes-seconds or plane coordinates. Plane
        coordinates need their CRS; in a Japanese plane zone, X is northing.

        The output has every row and column of the file, with <b>name</b>, <b>f0</b> (Hz) and
        <b>a0</b> where they are recognised. A period is converted to a frequency.
        <b>read_flag</b> marks missing, swapped and far-off positions, and missing peaks.

        The log says how the file was read. Where several columns could be meant it lists them
        and does not guess: type the one you want."""

    def declare(self, form: Form) -> None:
        form.file("INPUT", "Survey file")
        form.crs(
            "CRS",
            "CRS of the file's coordinates",
            "Latitudes and longitudes are taken as WGS 84 if this is not set.",
        )
        form.text("F0_FIELD", "Column of the peak frequency or period")
        form.text("A0_FIELD", "Column of the peak amplitude")
        with form.advanced():
            form.choice("PEAK_UNIT", "The peak column holds", PEAK_UNITS)
            form.text("NAME_FIELD", "Column of the station name")
            form.text("EAST_FIELD", "Column of the longitude or easting")
            form.text("NORTH_FIELD", "Column of the latitude or northing")
            form.text("LAYER", "Sheet or layer")
            form.text("ENCODING", "Encoding", "Such as UTF-8 or CP932. It is detected if not set.")
        form.sink("OUTPUT", "Stations", compat.POINT_SOURCE)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.inputs.stations.station_table import ImportOptions
        from siteamp_qgis.jobs.import_stations import import_stations

        from ..adapter.features import point_features
        from ..styles.recordings import style_imported

        options = inputs.options(ImportOptions, crs=inputs.crs("CRS"))
        points = import_stations(Path(inputs.file("INPUT") or ""), options, inputs.gis, log)
        outputs.features("OUTPUT", point_features(points), partial(style_imported, points))
