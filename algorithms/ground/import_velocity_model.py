"""siteamp:import_velocity_model"""

from __future__ import annotations

from siteamp_qgis.base import defaults
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form
from ..parameters.ground import DATUMS, declare_clip, read_clip, read_layers


class ImportVelocityModel(SiteAmpAlgorithm):
    ID = "import_velocity_model"
    TITLE = "Import velocity model"
    TAGS = "j-shis, jivsm, deep structure, basin, layers, 深部地盤, 速度構造"
    HELP = """Makes a layered model: one raster of the layers' tops that also holds their Vp, Vs,
        density and Q. It also maps the depth to any Vs.

        Give the files of the J-SHIS deep structure (LYRD or LYRE, and PYS) or of JIVSM, zipped or
        not. For any other model, give a raster for the top of each layer below the first, in order
        from the shallowest, and a table with a row for each layer and a column named Vs.

        Rasters may differ in CRS, cell size and extent. Depths are in metres below the ground."""

    def declare(self, form: Form) -> None:
        form.files("INPUT", "J-SHIS or JIVSM files", optional=True)
        form.rasters("TOPS", "Or rasters of the layers' tops, shallowest first")
        form.file("PROPERTIES", "Table of the layers' properties", optional=True)
        declare_clip(form)
        with form.advanced():
            form.flag("TOPS_ARE_ELEVATIONS", "The rasters are elevations, not depths")
            form.raster("GROUND", "Ground elevation", optional=True)
            form.choice("DATUM", "Datum of the files", DATUMS)
            velocities = ", ".join(map(str, defaults.DEPTH_VELOCITIES_M_S))
            form.text("VELOCITIES", "Map the depth to these Vs (m/s)", default=velocities)
        form.raster_output("OUTPUT", "Layered model")
        form.raster_output("DEPTHS", "Depths", optional=True)

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.inputs.ground.model_sources import ModelSources
        from siteamp_qgis.jobs.import_velocity_model import import_model

        from ..styles.ground import style_model
        from ..styles.maps import style_map

        if inputs.is_set("TOPS"):
            inputs.unused(["DATUM"], tr("as rasters have their own CRS"))
        else:
            inputs.unused(["TOPS_ARE_ELEVATIONS"], tr("as no rasters are given"))
        sources = inputs.options(
            ModelSources,
            files=inputs.paths("INPUT"),
            tops=inputs.rasters("TOPS"),
            properties=read_layers(inputs, "PROPERTIES", log),
            ground=inputs.optional_raster("GROUND"),
            clip=read_clip(inputs),
        )
        paths = outputs.raster("OUTPUT", style_model), outputs.optional_raster("DEPTHS", style_map)
        import_model(sources, inputs.numbers("VELOCITIES"), paths, inputs.gis, log)
