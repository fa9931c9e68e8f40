"""Run the main job on the synthetic coastal plain, through the plugin as installed from its ZIP.

Leaves a QGIS project, the rasters, a report and a PNG in the given folder.
"""

from __future__ import annotations

import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from build_zip import PACKAGE, build_zip
from demo_picture import export_picture
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
)


class PrintedFeedback(QgsProcessingFeedback):
    def pushInfo(self, info: str) -> None:
        if not info.startswith("Results:"):
            print(f"  {info}")

    def pushWarning(self, warning: str) -> None:
        print(f"  Warning: {warning}")


def install_plugin(plugin_folder: Path) -> None:
    import qgis.utils

    with zipfile.ZipFile(build_zip(plugin_folder)) as archive:
        archive.extractall(plugin_folder)
    sys.path[:0] = [
        str(plugin_folder),
        str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"),
    ]
    qgis.utils.plugin_paths = [str(plugin_folder)]
    qgis.utils.updateAvailablePlugins()
    if not (qgis.utils.loadPlugin(PACKAGE) and qgis.utils.startProcessingPlugin(PACKAGE)):
        raise SystemExit("QGIS could not load the plugin.")


def run(algorithm_id: str, parameters: dict[str, Any], load: dict[str, Path]) -> list[Any]:
    """Run an algorithm and load the named outputs, as its dialog would. Returns the new layers."""
    import processing
    from processing.gui.Postprocessing import handleAlgorithmResults

    print(algorithm_id)
    project, context, feedback = QgsProject.instance(), QgsProcessingContext(), PrintedFeedback()
    context.setProject(project)
    before = set(project.mapLayers())
    outputs = {
        name: QgsProcessingOutputLayerDefinition(str(path), project) for name, path in load.items()
    }
    processing.run(algorithm_id, {**parameters, **outputs}, lambda *_: None, feedback, context)
    handleAlgorithmResults(
        QgsApplication.processingRegistry().algorithmById(algorithm_id), context, feedback, False
    )
    return [layer for layer_id, layer in project.mapLayers().items() if layer_id not in before]


def make_demo(folder: Path) -> None:
    from siteamp_qgis.algorithms.qgis_gis import QgisGis
    from siteamp_qgis.demo.coastal_plain import CRS, write_demo_data
    from siteamp_qgis.log import Log

    project = QgsProject.instance()
    project.setCrs(QgsCoordinateReferenceSystem(CRS))
    project.setTitle("SiteAmp demo: a synthetic coastal plain")
    paths = write_demo_data(folder / "input", QgisGis(project.transformContext(), Log()))
    data = {name: str(path) for name, path in paths.items()}

    imported, raster = folder / "imported.gpkg", folder / "amplification.tif"
    run("siteamp:import_stations", {"INPUT": data["survey"], "OUTPUT": str(imported)}, {})
    mapped = run(
        "siteamp:amplification_map",
        {
            "INPUT": str(imported),
            "CELL_SIZE": 50,
            "MASK": data["land"],
            "REPORT": str(folder / "report.html"),
        },
        {"OUTPUT": raster, "STATIONS": folder / "stations.gpkg"},
    )
    sigma, amplification = sorted(
        (layer for layer in mapped if isinstance(layer, QgsRasterLayer)),
        key=lambda r: -r.renderer().band(),
    )
    [stations] = [layer for layer in mapped if not isinstance(layer, QgsRasterLayer)]
    [zones] = run(
        "siteamp:zones",
        {"INPUT": str(raster), "MIN_AREA": 100_000},
        {"OUTPUT": folder / "zones.gpkg"},
    )
    [suggested] = run(
        "siteamp:suggest_stations",
        {"INPUT": stations.source(), "MASK": data["land"], "WEIGHTS": data["population"]},
        {"OUTPUT": folder / "suggested.gpkg"},
    )

    truth = project.addMapLayer(QgsRasterLayer(data["true_fv"], "synthetic true answer"))
    truth.setRenderer(amplification.renderer().clone())
    shown = [suggested, stations, amplification, sigma, zones, truth]
    tree = project.layerTreeRoot()
    old_nodes = tree.children()
    for layer in shown:
        tree.addLayer(layer).setItemVisibilityChecked(layer in (suggested, stations, amplification))
    for node in old_nodes:
        tree.removeChildNode(node)
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(amplification.extent(), amplification.crs())
    )

    panels = {
        "PGV amplification (× seismic bedrock)": [stations, amplification],
        "The true answer": [truth],
        "Uncertainty (sigma of log10), and where to measure next": [suggested, sigma],
        "Zones": [zones],
    }
    export_picture(project, panels, amplification.extent(), folder / "demo.png")
    if not project.write(str(folder / "demo.qgz")):
        raise SystemExit(f"Cannot write the project: {project.error()}")
    print(f"Open {folder / 'demo.qgz'} in QGIS, or look at demo.png and report.html beside it.")


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as profile:
        application = QgsApplication([], True, profile)
        application.initQgis()
        install_plugin(Path(profile) / "plugins")
        make_demo(folder.resolve())
        QgsProject.instance().clear()
        application.exitQgis()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
