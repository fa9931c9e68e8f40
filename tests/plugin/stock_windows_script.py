"""Every sample job from the ZIP, as near to Windows as Linux can be. See test_desktop.py.

QGIS Desktop runs the batches. It forces Python into UTF-8, so plain Python runs the tasks.
"""

import builtins
import faulthandler
import gc
import json
import locale
import os
import sys
import time
import traceback
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QTimer
from qgis.utils import iface

FOLDER = Path(os.environ["SITEAMP_TEST_FOLDER"])
ZIP = next(FOLDER.glob("*.zip"))
PLAN = json.loads((FOLDER / "plan.json").read_text("utf-8"))
NOT_ON_WINDOWS = ("rasterio", "geopandas", "pyproj", "fiona", "pyogrio", "openpyxl", "obspy")
faults, on_main_thread = [], []


def open_files():
    found = set()
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            found.add(str(link.readlink()))
    return {path for path in found if path.startswith(tuple(PLAN["folders"]))}


def refuse_open_files(event, arguments):
    if event == "os.rename" and os.fspath(arguments[0]) in open_files():
        raise PermissionError(13, "The file is being used by another process", arguments[0])


def become_windows():
    sys.modules.update(dict.fromkeys([*NOT_ON_WINDOWS, *PLAN.get("without", [])]))
    sys.addaudithook(refuse_open_files)
    if hasattr(builtins, "EncodingWarning"):
        assert sys.flags.warn_default_encoding
        warnings.filterwarnings("error", category=builtins.EncodingWarning, module="siteamp_qgis")


def wait_until(condition):
    while not condition():
        QCoreApplication.processEvents()
        time.sleep(0.02)


class Feedback(QgsProcessingFeedback):
    def __init__(self, name):
        super().__init__()
        self.name = name

    def reportError(self, error, fatalError=False):
        faults.append(f"{self.name}: {error}")


def run_as_its_dialog_would(name, parameters):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"siteamp:{name}")
    context, feedback, outcome = QgsProcessingContext(), Feedback(name), []
    context.setProject(QgsProject.instance())
    before = open_files()
    if algorithm.flags() & QgsProcessingAlgorithm.Flag.FlagNoThreading:
        on_main_thread.append(name)
        outcome.append(algorithm.run(parameters, context, feedback)[1])
    else:
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        task.executed.connect(lambda is_done, _: outcome.append(is_done))
        QgsApplication.taskManager().addTask(task)
        wait_until(lambda: outcome and not QgsApplication.taskManager().countActiveTasks())
    sip.delete(context)
    # A printed map's layers stay in the project. QGIS closes a layer's file in its event loop.
    QgsProject.instance().clear()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if not outcome[0] or open_files() - before:
        faults.append(f"{name}: succeeded {outcome[0]}, left open {open_files() - before}")


def run_batch(name, rows):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"siteamp:{name}")
    dialog, context = BatchAlgorithmDialog(algorithm, iface.mainWindow()), QgsProcessingContext()
    panel, ended = dialog.mainWidget(), []
    # QGIS deletes a hidden dialog when a row ends.
    dialog.show()
    panel.checkLoadLayersOnCompletion.setChecked(False)
    while panel.batchRowCount() < len(rows):
        panel.addRow()
    for row, parameters in enumerate(rows):
        for parameter, value in parameters.items():
            column = panel.parameter_to_column[parameter]
            if algorithm.parameterDefinition(parameter).isDestination():
                panel.tblParameters.cellWidget(row + 1, column).setValue(value)
            else:
                panel.wrappers[row][column].setParameterValue(value, context)
    dialog.createSummaryTable = lambda results, errors: ended.append((len(results), errors))
    if all(panel.parametersForRow(**row_arguments(dialog, row))[1] for row in range(len(rows))):
        dialog.runAlgorithm()
        wait_until(lambda: ended)
    if ended != [(len(rows), [])]:
        faults.append(f"{name} in batch: {ended or 'a value is refused'}")
    dialog.deleteLater()


def row_arguments(dialog, row):
    """Later versions of QGIS need a context."""
    is_later = "context" in dialog.mainWidget().parametersForRow.__code__.co_varnames
    return {"row": row, **({"context": dialog.processingContext()} if is_later else {})}


def run_tasks():
    application = QgsApplication([], True, str(FOLDER / "profile"))
    application.initQgis()
    # QGIS Desktop and qgis_process always have these, and a shipped model uses some.
    application.processingRegistry().addProvider(QgsNativeAlgorithms(application))
    with zipfile.ZipFile(ZIP) as archive:
        archive.extractall(FOLDER / "plugins")
    sys.path.insert(0, str(FOLDER / "plugins"))
    # File names stay Unicode, as on Windows, but text is no longer UTF-8 by default.
    locale.setlocale(locale.LC_CTYPE, "C")
    assert locale.getpreferredencoding(False).lower() != "utf-8"
    import siteamp_qgis

    assert siteamp_qgis.__file__.startswith(str(FOLDER))
    plugin = siteamp_qgis.classFactory(None)
    plugin.initProcessing()
    # A file must be closed by its owner, not whenever the collector passes.
    gc.disable()
    for name, runs in PLAN["runs"].items():
        for parameters in runs:
            run_as_its_dialog_would(name, parameters)
    return application, plugin


def run_batches():
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(ZIP))
    for name, rows in PLAN["batches"].items():
        run_batch(name, rows)


def main():
    faulthandler.enable()
    try:
        become_windows()
        _kept_alive = run_batches() if iface else run_tasks()
        result = {"faults": faults, "on_main_thread": on_main_thread}
    except Exception:
        result = {"error": traceback.format_exc()}
    (FOLDER / "result.json").write_text(json.dumps(result), "utf-8")
    os._exit(0)


if iface:
    QTimer.singleShot(0, main)
else:
    main()
