"""A job's results as a group at the top of the open project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsRasterLayer, QgsRectangle, QgsReferencedRectangle
from qgis.PyQt.QtCore import QTimer

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from ...adapter.gdal_errors import quietly
from .plans import GuidedJob
from .run import JobRun

_ROOM_AROUND = 1.05


@quietly()
def load_results(job: GuidedJob, run: JobRun, canvas: Any) -> None:
    runner, project = run.runner, run.runner.project
    group = project.layerTreeRoot().insertGroup(0, runner.folder.name)
    layers = {
        file: runner.add_layer(file, tr(name), group, is_shown)
        for file, (name, is_shown) in job.layers.items()
        if (runner.folder / file).exists()
    }
    raster = Path(run.steps[-1].parameters["INPUT"])
    if raster.parent != runner.folder and raster.is_file():
        _add_own_raster(raster, group, project)
    framed = layers[job.framed]
    extent = QgsReferencedRectangle(main_extent(framed, project).scaled(_ROOM_AROUND), framed.crs())
    sets_crs = run.began_in_empty_project or not project.crs().isValid()

    def zoom() -> None:
        if sets_crs:
            project.setCrs(extent.crs())
        canvas.setReferencedExtent(extent)
        canvas.refresh()

    # After QGIS's own choice of a CRS and a view for a project's first layers, which is queued.
    QTimer.singleShot(0, zoom)


def main_extent(layer: Any, project: Any) -> Any:
    """Without a raster's far islands, which would open Tokyo on a view of the ocean."""
    from siteamp_qgis.formats.raster_band import RasterBand
    from siteamp_qgis.inputs.coverage import main_land_of

    from ...adapter.qgis_gis import QgisGis

    if not isinstance(layer, QgsRasterLayer):
        return layer.extent()
    gis = QgisGis(project.transformContext(), Log())
    with gis.open_raster(layer.source()) as raster:
        land = main_land_of([RasterBand(raster, 1, gis, Log())])
        bounds = land and land.bounds(gis, raster.grid.crs)
    return QgsRectangle(*bounds) if bounds else layer.extent()


def _add_own_raster(path: Path, group: Any, project: Any) -> None:
    """The sheet is of a file that the user gave."""
    from ...styles.maps import style_map

    layer = QgsRasterLayer(str(path), path.stem)
    group.addLayer(project.addMapLayer(layer, False))
    style_map(layer, project)
