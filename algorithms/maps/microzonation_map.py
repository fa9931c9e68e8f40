"""siteamp:microzonation_map"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm

from siteamp_qgis.base.base_maps import gsi_pale_map
from siteamp_qgis.base.errors import SiteAmpError, require_between
from siteamp_qgis.base.language import in_language, tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..adapter.opening import open_for_dialog
from ..parameters import sheets as shared

if TYPE_CHECKING:
    from siteamp_qgis.jobs.microzonation_map.job import SheetOptions

    from ..layout.sheet import SheetLayout

PAPERS = {size: size for size in ("A4", "A3", "A2", "A1", "A0")}
ORIENTATIONS = {None: "To suit the shape", "landscape": "Landscape", "portrait": "Portrait"}


class MicrozonationMap(SiteAmpAlgorithm):
    ID = "microzonation_map"
    TITLE = "Microzonation map"
    TAGS = "print, layout, pdf, atlas, hazard map, 揺れやすさマップ, 震度分布図, 印刷"
    HELP = """Makes a sheet that is ready to print from a raster of amplification, ground period or
        intensity: title, legend, statistics, uncertainty, scale, graticule, locator and notes. Give
        a damage layer to draw damage over it.

        The map frames the area that you name, else the damage survey or the zones, else the data.
        Its classes and its table are of what the frame shows. Tick GSI Tiles so that residents
        can find their streets. The title, the paper and the extent are under Advanced.

        With boundaries, name a prefecture, city or municipality, and the rest is masked. N03
        boundaries need no field to be chosen. Far islands go into insets. The atlas adds a page
        for each municipality.

        The layout is also added to the project, where you can edit it (Project > Layouts). Its
        layers are saved in a GeoPackage beside the output. To change every sheet, give your own
        copy of a template from the plugin's resources/layouts folder.

        Say whose data the map rests on under <i>Data credits</i>."""

    _for_project: SheetLayout | None = None
    _printed: str | None = None

    def flags(self) -> Any:
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def declare(self, form: Form) -> None:
        # Few enough that the output is in sight on a laptop.
        form.raster("INPUT", "Raster")
        shared.declare_zones(form)
        form.source("DAMAGE", "Damage", [compat.POINT_SOURCE, compat.POLYGON_SOURCE], optional=True)
        shared.declare_areas(form, needs_boundaries=False)
        form.flag("ATLAS", "Add a page for each municipality")
        form.flag(
            "GSI_BASE_MAP",
            "Show streets and place names from GSI Tiles (Japan only)",
            tip="Needs the internet. Without it the sheet is printed with no base map.",
        )
        form.raster("BASE_MAP", "Own base map", optional=True)
        with form.advanced():
            form.source("STATIONS", "Stations", compat.POINT_SOURCE, optional=True)
            form.extent(
                "EXTENT",
                "Extent of the map",
                "If not set, the chosen area, the damage survey, the zones or the data.",
            )
            shared.declare_wording(form)
            form.choice("PAPER", "Paper", PAPERS)
            form.choice("ORIENTATION", "Orientation", ORIENTATIONS)
            shared.declare_names(form)
            form.source(
                "SURROUNDINGS",
                "Surrounding land",
                compat.POLYGON_SOURCE,
                optional=True,
                tip="Such as all prefectures. It is drawn grey, and everything else as sea.",
            )
            form.source("BOREHOLES", "Boreholes", compat.POINT_SOURCE, optional=True)
            tip = "Not needed for the output of Damage overlay."
            form.field("DAMAGE_FIELD", "Field of the damage", tip=tip, of="DAMAGE")
            form.text("DAMAGE_TITLE", "Legend title of the damage", "Say which grades it counts.")
        shared.declare_classes(form)
        with form.advanced():
            shared.declare_counts(form)
        shared.declare_count_bands(form)
        with form.advanced():
            form.file("TEMPLATE", "Own layout template", optional=True, extension="qpt")
            form.number("DPI", "Resolution of a PNG or base map (dots per inch)")
            form.flag("ADD_LAYOUT", "Add the layout and its layers to the project", default=True)
        form.file_output("OUTPUT", "Map", "PDF (*.pdf);;PNG (*.png)")

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.microzonation_map.job import plan_sheet

        from ..layout.sheet import Paper, SheetLayout

        path, template = outputs.file("OUTPUT"), inputs.file("TEMPLATE")
        if path is None or path.suffix.lower() not in (".pdf", ".png"):
            raise SiteAmpError(tr("Name the map with .pdf or .png."))
        require_between(tr("The resolution"), inputs.optional_number("DPI"), 30, 1200)
        if template:
            inputs.unused(["ORIENTATION"], tr("as the template sets it"))
        paper = Paper(
            inputs.choice("PAPER", PAPERS),
            inputs.choice("ORIENTATION", ORIENTATIONS),
            Path(template) if template else None,
            round(inputs.number("DPI")) if inputs.is_set("DPI") else None,
        )
        base_map = self._base_map(inputs)
        boundaries = shared.optional_shapes(inputs, "BOUNDARIES", log)
        options = _sheet_options(inputs, log)
        layout = SheetLayout(paper, self._context, log)
        try:
            with in_language(inputs.choice("LANGUAGE", shared.LANGUAGES)):
                with log.stage(0, 0.3):
                    sheet = plan_sheet(inputs.raster("INPUT"), boundaries, options, inputs.gis, log)
                with log.stage(0.3, 0.5):
                    layout.compose(sheet, base_map)
            with log.stage(0.5, 1):
                layout.export(path)
            if inputs.flag("ADD_LAYOUT") and self._context.project() is not None:
                layout.save_layers(path.parent, outputs.destination("OUTPUT"))
                self._for_project = layout
        finally:
            if self._for_project is None:
                layout.close()

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        self._parameters, self._context = parameters, context
        results = super().processAlgorithm(parameters, context, feedback)
        self._printed = results.get("OUTPUT")
        return results

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        layout, self._for_project = self._for_project, None
        if layout is not None:
            name = layout.hand_over(context.project())
            feedback.pushInfo(tr("To edit the map, open '{name}' in Project > Layouts.", name=name))
        open_for_dialog(self._printed, "OUTPUT", feedback)
        return {}

    def _base_map(self, inputs: adapter.Inputs) -> Any:
        if not inputs.is_set("BASE_MAP"):
            return gsi_pale_map() if inputs.flag("GSI_BASE_MAP") else None
        inputs.unused(["GSI_BASE_MAP"], tr("as you give your own base map"))
        layer = self.parameterAsRasterLayer(self._parameters, "BASE_MAP", self._context)
        if layer is None:
            raise SiteAmpError(self.invalidRasterError(self._parameters, "BASE_MAP"))
        return layer


def _sheet_options(inputs: adapter.Inputs, log: Log) -> SheetOptions:
    from siteamp_qgis.jobs.microzonation_map.job import SheetOptions

    needs = {"BOUNDARIES": ["NAME_FIELD"], "DAMAGE": ["DAMAGE_FIELD", "DAMAGE_TITLE"]}
    for layer, dependents in needs.items():
        if not inputs.is_set(layer):
            inputs.unused(dependents, tr("as its layer is not given"))
    extent, extent_crs = inputs.extent("EXTENT")
    layers = ("stations", "damage", "surroundings", "boreholes")
    return inputs.options(
        SheetOptions,
        statistics=shared.read_statistics(inputs, log),
        wording=shared.read_wording(inputs),
        extent=extent,
        extent_crs=extent_crs,
        damage_title=inputs.text("DAMAGE_TITLE") or "",
        **{name: shared.optional_shapes(inputs, name.upper(), log) for name in layers},
    )
