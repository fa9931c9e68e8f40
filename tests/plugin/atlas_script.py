"""Prints an atlas over tiles from its dialog in QGIS Desktop. See test_desktop.py."""

import json
import os
from pathlib import Path

import processing
import pyplugin_installer
from qgis.PyQt.QtCore import QObject, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices

FOLDER = Path(os.environ["SITEAMP_TEST_FOLDER"])


def finish(result):
    (FOLDER / "result.json").write_text(json.dumps(result))
    os._exit(0)


class Viewer(QObject):
    @pyqtSlot(QUrl)
    def visit(self, url):
        opened = Path(url.toLocalFile()).name
        # QGIS must also survive the next turns of its event loop.
        QTimer.singleShot(500, lambda: finish({"opened": opened}))


def main():
    pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))
    QDesktopServices.setUrlHandler("file", viewer, "visit")
    values = json.loads((FOLDER / "values.json").read_text("utf-8"))
    dialogs.append(processing.createAlgorithmDialog("siteamp:microzonation_map", values))
    dialogs[0].show()
    QTimer.singleShot(0, dialogs[0].runAlgorithm)


viewer, dialogs = Viewer(), []
QTimer.singleShot(0, main)
QTimer.singleShot(300_000, lambda: finish({"error": "No file was opened."}))
