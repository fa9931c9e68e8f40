"""Run by QGIS Desktop for test_desktop.py: install the ZIP, then use the real dialogs."""

import json
import os
import time
import traceback
from pathlib import Path

import processing
import pyplugin_installer
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProcessingContext, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QTimer
from qgis.utils import iface

FOLDER = Path(os.environ["SITEAMP_TEST_FOLDER"])
ALGORITHM = "siteamp:amplification_map"


def wait_until(condition):
    while not condition():
        QCoreApplication.processEvents()
        time.sleep(0.01)


def run_dialog():
    """It runs the algorithm on a background thread."""
    values = {"INPUT": str(FOLDER / "0.gpkg"), "CELL_SIZE": 200}
    dialog, outcomes = processing.createAlgorithmDialog(ALGORITHM, values), []
    dialog.algorithmFinished.connect(lambda _, results: outcomes.append(results))
    dialog.runAlgorithm()
    wait_until(lambda: outcomes)
    return outcomes[0]["OUTPUT"]


def run_batch():
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(ALGORITHM)
    dialog, context = BatchAlgorithmDialog(algorithm, iface.mainWindow()), QgsProcessingContext()
    panel = dialog.mainWidget()
    panel.addRow()
    for row in range(2):
        wrappers = {
            wrapper.parameterDefinition().name(): wrapper
            for wrapper in panel.wrappers[row]
            if wrapper
        }
        wrappers["INPUT"].setParameterValue(str(FOLDER / f"{row}.gpkg"), context)
        wrappers["CELL_SIZE"].setParameterValue(200, context)
        cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        cell.setValue(str(FOLDER / f"batch_{row}.tif"))
    dialog.runAlgorithm()
    wait_until((FOLDER / "batch_1.tif").exists)


def main():
    try:
        pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))
        result = {"raster": run_dialog()}
        result["layers"] = [layer.name() for layer in QgsProject.instance().mapLayers().values()]
        run_batch()
    except Exception:
        result = {"error": traceback.format_exc()}
    (FOLDER / "result.json").write_text(json.dumps(result))
    # Closing in the usual way would ask whether to save the project.
    os._exit(0)


QTimer.singleShot(0, main)
