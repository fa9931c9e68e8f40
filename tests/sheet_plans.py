"""Planning a sheet from frames and small rasters, with no QGIS."""

from squares import rectangle
from synthetic import ORIGIN, PLANE

from siteamp_qgis.base.grid import Grid
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.areas.themes import ClassOptions
from siteamp_qgis.jobs.microzonation_map.job import SheetOptions, plan_sheet
from siteamp_qgis.library.frames import shapes_from_frame
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.band_writer import Band, create_bands
from siteamp_qgis.outputs.sheets.statistics import StatisticsOptions

GIS = RasterioGis()


def shapes(frame):
    return None if frame is None else shapes_from_frame(frame, "layer")


def plan(raster, boundaries=None, area="", theme="auto", counted=(), **options):
    statistics = StatisticsOptions(area=area, classes=ClassOptions(theme), counted=counted)
    return plan_sheet(raster, shapes(boundaries), SheetOptions(statistics, **options), GIS, Log())


def tagged(path, quantity, value_at, side_km=4, cell_m=100):
    grid = Grid.covering(rectangle(0, 0, side_km, side_km).bounds, cell_m, cell_m, PLANE)
    with create_bands(path, grid, [Band("v", quantity)], "Kriging", {}, GIS) as writer:
        writer.write(grid.window, {"v": value_at((grid.centres(grid.window) - ORIGIN) / 1000)})
    return str(path)
