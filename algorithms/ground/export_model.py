"""siteamp:export_model"""

from __future__ import annotations

from siteamp_qgis.base import defaults
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter.algorithm import SiteAmpAlgorithm
from ..adapter.form import Form

FORMATS = {
    "netcdf": "3D grid: CF netCDF",
    "geotiff": "Depth slices: GeoTIFF",
    "openswpc": "OpenSWPC: grd",
    "sw4": "SW4: pfile",
    "csv": "3D grid: CSV",
    "openquake": "OpenQuake: site model",
}


class ExportModel(SiteAmpAlgorithm):
    ID = "export_model"
    TITLE = "Export model"
    TAGS = "netcdf, openswpc, sw4, openquake, simulation, grid, 差分法, 書き出し"
    HELP = """Writes a layered model as Vp, Vs, density, Qp and Qs on a regular 3D grid, or as the
        input of OpenSWPC, SW4 or OpenQuake. A shallow model can be laid on top.

        Each cell averages slowness, so the vertical travel time is kept. The size is stated in the
        log first, and an export that the disk cannot hold is refused."""

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Layered model")
        form.raster("SHALLOW", "Shallow model", optional=True)
        form.choices("FORMATS", "Formats", FORMATS, ["netcdf"])
        form.number("CELL_SIZE", "Cell size (m)", tip="If not set, the model's own cells.")
        form.number("DEPTH_STEP", "Depth step (m)", defaults.DEPTH_STEP_M)
        form.number("MAX_DEPTH", "Greatest depth (m)", tip="If not set, down into seismic bedrock.")
        with form.advanced():
            form.flag("FROM_SEA_LEVEL", "Depths are from sea level, not from the ground")
            form.crs("CRS", "Output CRS", "If not set, the model's own.")
            form.extent("EXTENT", "Extent")
        form.folder_output("OUTPUT", "Folder for the files")

    def execute(self, inputs: adapter.Inputs, outputs: adapter.Outputs, log: Log) -> None:
        from siteamp_qgis.jobs.export_model.job import ExportOptions, export_model

        formats = inputs.choices("FORMATS", FORMATS)
        if set(formats) <= {"openswpc", "openquake"}:
            inputs.unused(["DEPTH_STEP", "MAX_DEPTH"], tr("as these formats have no depth cells"))
        if set(formats) <= {"openswpc", "openquake", "sw4"}:
            inputs.unused(["FROM_SEA_LEVEL"], tr("as these formats fix what depths are from"))
        bounds, bounds_crs = inputs.extent("EXTENT")
        area = {"crs": inputs.crs("CRS"), "bounds": bounds, "bounds_crs": bounds_crs}
        options = inputs.options(ExportOptions, formats=formats, **area)
        model, shallow = inputs.raster("INPUT"), inputs.optional_raster("SHALLOW")
        folder = outputs.folder("OUTPUT")
        if folder is None:
            raise SiteAmpError(tr("Choose a folder for the files."))
        export_model(model, shallow, options, folder, inputs.gis, log)
