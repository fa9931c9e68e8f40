"""siteamp:web_map"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from siteamp_qgis.base.language import in_language, tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..adapter.opening import open_for_dialog
from ..parameters import sheets as shared


class WebMap(SiteAmpAlgorithm):
    ID = "web_map"
    TITLE = "Web map"
    TAGS = "html, website, publish, leaflet, kml, kmz, google earth, ウェブ地図, 公開, ホームページ"
    HELP = """Makes a folder that you can put on a web site, or open from a disk. Its page shows the
        raster with the legend and notes of <i>Microzonation map</i>, on a computer or a phone. A
        click gives the value of the cell there, with its 90% interval and its class.

        The folder also has a KMZ for Google Earth. Running again replaces the web map in the
        folder, and keeps your other files.

        The page loads the map library Leaflet and the base map from the internet. On a closed
        network, give your own copy of Leaflet. Without Leaflet the page shows the map as a picture.

        Say whose data the map rests on under <i>Data credits</i>."""

    _page: Path | None = None

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Raster")
        shared.declare_zones(form)
        shared.declare_areas(form, needs_boundaries=False)
        form.flag("GSI_BASE_MAP", "Show streets and place names from GSI Tiles (Japan only)", True)
        with form.advanced():
            shared.declare_wording(form)
            shared.declare_names(form)
            tip = "Map tiles in place of GSI's, with z, x and y in braces."
            form.text("TILE_URL", "Address of an own base map", tip)
            form.text("TILE_CREDIT", "Credit of the own base map")
            tip = "A folder with leaflet.js and leaflet.css, which are copied into the web map."
            form.folder("LEAFLET", "Own copy of Leaflet, for a closed network", True, tip)
        shared.declare_classes(form)
        form.folder_output("OUTPUT", "Folder of the web map")

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.web_map.job import WebMapOptions, write_web_map
        from siteamp_qgis.outputs.web.folder import PAGE, stage_web_folder

        if not inputs.is_set("BOUNDARIES"):
            inputs.unused(["NAME_FIELD"], tr("as its layer is not given"))
        leaflet = inputs.file("LEAFLET")
        options = inputs.options(
            WebMapOptions,
            statistics=shared.read_classes(inputs, log),
            wording=shared.read_wording(inputs),
            leaflet=Path(leaflet) if leaflet else None,
        )
        boundaries = shared.optional_shapes(inputs, "BOUNDARIES", log)
        folder = outputs.folder_tree("OUTPUT", stage_web_folder)
        with in_language(inputs.choice("LANGUAGE", shared.LANGUAGES)):
            write_web_map(inputs.raster("INPUT"), boundaries, options, folder, inputs.gis, log)
        self._page = outputs.destination("OUTPUT") / PAGE

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        page = None if feedback and feedback.isCanceled() else self._page
        open_for_dialog(page, "OUTPUT", feedback)
        return {}
