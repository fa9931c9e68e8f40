"""Build the demo through the plugin as installed from its ZIP, and print its map.

Leaves a QGIS project, its layers, the reports and demo.png in the given folder.
"""

from __future__ import annotations

import sys
import tempfile
import zipfile
from pathlib import Path

from build_zip import PACKAGE, build_zip
from qgis.core import QgsApplication, QgsProcessingFeedback

_PICTURE_DPI = 130


class PrintedFeedback(QgsProcessingFeedback):
    def setProgressText(self, text: str) -> None:
        print(text)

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


def make_demo(folder: Path) -> None:
    from siteamp_qgis.algorithms.gui.demo_project import save_project
    from siteamp_qgis.algorithms.gui.demo_steps import DemoSteps
    from siteamp_qgis.algorithms.gui.steps import Step
    from siteamp_qgis.base.language import current_language, tr

    steps, feedback = DemoSteps(folder), PrintedFeedback()
    steps.compute(feedback, lambda _percent: None)
    project = save_project(steps)
    # The menu's demo leaves this out, as a layout can only be drawn on QGIS's main thread.
    sheet = {
        "INPUT": steps.path("amplification.tif"),
        "BOUNDARIES": steps.inputs["towns"],
        "NAME_FIELD": "name_en" if current_language() == "en" else None,
        "SURROUNDINGS": steps.inputs["surroundings"],
        "STATIONS": steps.path("stations.gpkg"),
        "POPULATION_RASTER": steps.inputs["population"],
        "SUBTITLE": tr("Synthetic coastal plain"),
        "CREDITS": tr("SiteAmp demo (synthetic data)"),
        "ADD_LAYOUT": False,
    }
    picture = {**sheet, "DPI": _PICTURE_DPI, "OUTPUT": steps.path("demo.png")}
    steps.run(Step("microzonation_map", picture, {}), feedback)
    steps.run(Step("microzonation_map", {**sheet, "OUTPUT": steps.path("demo.pdf")}, {}), feedback)
    steps.close()
    print(f"Open {project} in QGIS, or look at demo.png, demo.pdf and the reports beside it.")


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as profile:
        application = QgsApplication([], True, profile)
        application.initQgis()
        install_plugin(Path(profile) / "plugins")
        make_demo(folder.resolve())
        application.exitQgis()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
