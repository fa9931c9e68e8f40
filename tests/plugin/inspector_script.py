"""Run by QGIS Desktop for test_desktop.py: use the menu and the dock with the mouse."""

import gc
import json
import os
import re
import sys
import time
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.gui import QgsMapTool
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QObject, QPoint, Qt, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

FOLDER = Path(os.environ["SITEAMP_TEST_FOLDER"])
WINDOW, CANVAS, PROJECT = iface.mainWindow(), iface.mapCanvas(), QgsProject.instance()
CURVES, PROFILE, RESPONSE, SECTION = range(4)


def pause(seconds=0.3):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.01)


def wait_until(condition, seconds=20):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, [item.text() for item in iface.messageBar().items()]
        pause(0.05)


def tr(text, **places):
    return sys.modules["siteamp_qgis.base.language"].tr(text, **places)


def choose(name):
    WINDOW.findChild(widgets.QAction, f"siteamp_{name}").trigger()


def answer(reply):
    """Reply to the next modal dialog."""
    dialog = widgets.QApplication.activeModalWidget()
    if dialog is None:
        QTimer.singleShot(50, lambda: answer(reply))
    else:
        reply(dialog)
        QTimer.singleShot(10_000, lambda: refuse_stuck(dialog))


def refuse_stuck(dialog):
    assert widgets.QApplication.activeModalWidget() is not dialog


def type_path(path):
    def reply(dialog):
        name = dialog.findChild(widgets.QLineEdit, "fileNameEdit")
        name.setText(str(path))
        QTest.keyClick(name, Qt.Key.Key_Return)

    answer(reply)


def screenshot(name, widget=WINDOW):
    pause()
    wait_until(lambda: not CANVAS.isDrawing(), 60)
    widget.grab().save(str(FOLDER / f"{name}.png"))


def layer(file):
    nodes = PROJECT.layerTreeRoot().findLayers()
    return next(
        node.layer() for node in nodes if Path(node.layer().source().partition("|")[0]).name == file
    )


def on_map(of, point):
    return QgsCoordinateTransform(of.crs(), PROJECT.crs(), PROJECT).transform(point)


def zoom_to(file):
    CANVAS.setExtent(
        CANVAS.mapSettings().layerExtentToOutputExtent(layer(file), layer(file).extent())
    )
    CANVAS.refresh()
    pause()


def click(point, button=Qt.MouseButton.LeftButton):
    pixel = CANVAS.getCoordinateTransform().transform(point)
    QTest.mouseClick(CANVAS.viewport(), button, pos=QPoint(round(pixel.x()), round(pixel.y())))
    pause(0.1)


def click_station(file, name):
    [station] = layer(file).getFeatures(f"name = '{name}'")
    click(on_map(layer(file), station.geometry().asPoint()))
    return station


def dock():
    return WINDOW.findChild(widgets.QDockWidget, "siteamp_inspector_dock")


def press(title):
    bar = dock().findChild(widgets.QToolBar)
    next(action for action in bar.actions() if action.text() == tr(title)).trigger()


def texts():
    return "\n".join(label.text() for label in dock().findChildren(widgets.QLabel))


def rows():
    tree = dock().findChild(widgets.QTreeWidget)
    parents = [tree.topLevelItem(index) for index in range(tree.topLevelItemCount())]
    children = [parent.child(index) for parent in parents for index in range(parent.childCount())]
    return [[child.text(column) for column in range(4)] for child in children]


def has_plot(tab):
    tabs = dock().findChild(widgets.QTabWidget)
    tabs.setCurrentIndex(tab)
    pause()
    picture = tabs.currentWidget().findChild(widgets.QLabel).pixmap()
    return picture is not None and not picture.isNull()


def traces():
    """All that the plugin could leave on QGIS."""
    pause()
    gc.collect()
    return {
        "named": [
            o.objectName() for o in WINDOW.findChildren(QObject) if "siteamp" in o.objectName()
        ],
        "menus": len(WINDOW.menuBar().actions()),
        "tools": [t for t in CANVAS.findChildren(QgsMapTool) if "siteamp" in type(t).__module__],
        "marks": len(CANVAS.scene().items()),
        "provider": QgsApplication.processingRegistry().providerById("siteamp") is not None,
        "modules": [name for name in sys.modules if name.startswith("siteamp_qgis")],
    }


def install():
    heavy = {"numpy", "scipy", "pandas", "matplotlib", "shapely"} - set(sys.modules)
    pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))
    assert not heavy & set(sys.modules)
    assert sys.modules["siteamp_qgis.base.language"].current_language() == "ja"
    menu = WINDOW.findChild(widgets.QMenu, "siteamp_menu")
    listed = sum(len(action.menu().actions()) for action in menu.actions() if action.menu())
    assert listed == len(QgsApplication.processingRegistry().providerById("siteamp").algorithms())
    screenshot("menu", menu)


def demo():
    theirs = FOLDER / "siteamp_demo" / "demo.qgz"
    theirs.parent.mkdir()
    theirs.write_text("the user's own")
    PROJECT.addMapLayer(QgsVectorLayer("Point?crs=EPSG:4326", "unsaved work", "memory"))
    PROJECT.setDirty(True)
    type_path(FOLDER)
    choose("demo")
    assert QgsApplication.taskManager().countActiveTasks()

    def button():
        buttons = iface.messageBar().findChildren(widgets.QPushButton)
        return next((each for each in buttons if each.text() == tr("Open the demo")), None)

    wait_until(button, 400)
    choices = widgets.QMessageBox.StandardButton
    answer(lambda box: box.button(choices.Cancel).click())
    button().click()
    pause(1)
    assert PROJECT.mapLayersByName("unsaved work")
    answer(lambda box: box.button(choices.Discard).click())
    button().click()
    wait_until(dock)
    assert Path(PROJECT.fileName()) == FOLDER / "siteamp_demo_2" / "demo.qgz"
    assert theirs.read_text() == "the user's own"
    assert all(each.isValid() for each in PROJECT.mapLayers().values())
    pause()


def plain():
    zoom_to("amplification.tif")
    station = click_station("hv_stations.gpkg", "SYN002")
    assert "SYN002" in texts()
    assert has_plot(CURVES)
    assert f"{station['f0']:.3g} Hz" in [row[1] for row in rows()]
    raster = layer("amplification.tif")
    place = QgsCoordinateTransform(
        layer("hv_stations.gpkg").crs(), raster.crs(), PROJECT
    ).transform(station.geometry().asPoint())
    fv, sigma = (raster.dataProvider().sample(place, band)[0] for band in (1, 2))
    interval = f"{fv / 10**sigma:.3g} – {fv * 10**sigma:.3g}"
    title = tr("{name} ({detail})", name=tr("PGV amplification"), detail=tr("map"))
    assert [title, f"{fv:.3g} ×", interval, tr("seismic bedrock")] in rows()
    assert "震度5弱以上となる確率" in [row[0] for row in rows()]
    screenshot("station")
    assert not has_plot(PROFILE)


def review():
    """With keys as the window delivers them, for which QGIS has shortcuts of its own."""

    def key(which, held=Qt.KeyboardModifier.NoModifier):
        QTest.keyClick(WINDOW.windowHandle(), which, held)
        pause(0.2)

    def button(title):
        return next(b for b in dock().findChildren(widgets.QPushButton) if b.text() == tr(title))

    def shown():
        return next(c.currentText() for c in combos if c.currentText()[:1].isdigit())

    WINDOW.activateWindow()
    iface.setActiveLayer(layer("hv_stations.gpkg"))
    press("Review H/V peaks")
    pause()
    combos = dock().findChildren(widgets.QComboBox)
    zoom_to("hv_stations.gpkg")
    click_station("hv_stations.gpkg", "SYN002")
    assert "SYN002" in shown()
    key(Qt.Key.Key_Delete)
    assert click_station("hv_stations.gpkg", "SYN002")["review"] == "no_peak"
    key(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert click_station("hv_stations.gpkg", "SYN002")["f0"] > 0
    scale = CANVAS.scale()
    key(Qt.Key.Key_PageDown)
    assert "SYN002" not in shown()
    assert abs(CANVAS.scale() / scale - 1) < 0.01
    screenshot("review")
    button("Make a map…").click()
    [dialog] = [each for each in WINDOW.findChildren(widgets.QDialog) if hasattr(each, "algorithm")]
    stations = layer("hv_stations.gpkg")
    assert dialog.createProcessingParameters()["INPUT"] in (stations.id(), stations.source())
    dialog.close()
    pause()
    del dialog
    gc.collect()

    [layers] = [combo for combo in combos if combo.findData(stations.id()) >= 0]
    layers.activated.emit(layers.findData(layer("stations.gpkg").id()))
    assert layers.currentData() == layer("survey.gpkg").id()
    button("No peak").click()
    button("Remake the map").click()
    wait_until(button("Remake the map").isEnabled, 200)
    assert layer("amplification_rev1.tif").isValid()
    assert layer("amplification_rev1_zones.gpkg").featureCount()
    screenshot("remade")
    press("Pick a place")


def basin():
    zoom_to("corrected_model.tif")
    click_station("site_factors.gpkg", "SYN002")
    for tab in (CURVES, PROFILE, RESPONSE):
        assert has_plot(tab)
        screenshot(f"basin_{tab}")
    type_path(FOLDER / "saved")
    press("Save the plot…")
    assert (FOLDER / "saved.png").read_bytes().startswith(b"\x89PNG")
    press("Draw a section")
    for x, y in ((-28_000, 6_000), (0, -3_000), (28_000, 2_000)):
        click(on_map(layer("corrected_model.tif"), QgsPointXY(x, y)))
    click(CANVAS.center(), Qt.MouseButton.RightButton)
    assert has_plot(SECTION)
    screenshot("section")


def mishaps():
    press("Pick a place")
    PROJECT.setCrs(QgsCoordinateReferenceSystem())
    zoom_to("corrected_model.tif")
    click(QgsPointXY(500, 500))
    assert has_plot(PROFILE)

    sys.modules["matplotlib.figure"], kept = None, sys.modules["matplotlib.figure"]
    click(QgsPointXY(1500, 500))
    assert not has_plot(PROFILE)
    assert "python3-matplotlib" in texts()
    assert rows()
    sys.modules["matplotlib.figure"] = kept
    ours = ("inspector.findings", "inspector.curves", "formats.hv_field", "science.motion")
    names = [name for name in sys.modules if name.removeprefix("siteamp_qgis.").startswith(ours)]
    kept = {name: sys.modules.pop(name) for name in (*names, "scipy")}
    sys.modules["scipy"] = None
    click(QgsPointXY(2500, 500))
    assert "python3-scipy" in texts()
    sys.modules.update(kept)

    PROJECT.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    CANVAS.setExtent(QgsRectangle(499, 94, 501, 96))
    click(CANVAS.center())
    assert tr("No SiteAmp layer has data here.") in texts()
    zoom_to("corrected_model.tif")
    click(CANVAS.center())
    assert has_plot(RESPONSE)
    kept_id = layer("site_factors.gpkg").id()
    PROJECT.removeMapLayers([key for key in PROJECT.mapLayers() if key != kept_id])
    wait_until(lambda: not has_plot(RESPONSE))
    assert not rows()
    assert not has_plot(SECTION)


class Browser(QObject):
    """Takes the place of the user's."""

    @pyqtSlot(QUrl)
    def visit(self, url):
        self.page = Path(url.toLocalFile())


def manual():
    import processing

    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "visit")
    choose("manual")
    assert browser.page.parts[-2:] == ("ja", "index.html")
    dialog = processing.createAlgorithmDialog("siteamp:zones")
    buttons = dialog.findChild(widgets.QDialogButtonBox)
    buttons.button(widgets.QDialogButtonBox.StandardButton.Help).click()
    assert f"<title>{dialog.algorithm().displayName()}" in browser.page.read_text("utf-8")
    sip.delete(dialog)
    QDesktopServices.unsetUrlHandler("file")


def unload():
    choose("amplification_map")
    [dialog] = [each for each in WINDOW.findChildren(widgets.QDialog) if hasattr(each, "algorithm")]
    assert dialog.algorithm().id() == "siteamp:amplification_map"
    type_path(FOLDER)
    choose("demo")
    pause(0.5)
    assert qgis.utils.unloadPlugin("siteamp_qgis")
    assert not (FOLDER / "siteamp_demo_3").exists()
    assert "siteamp" not in type(CANVAS.mapTool()).__module__
    # A slot that was still connected would now fail on the deleted dock.
    pause()
    PROJECT.addMapLayer(QgsVectorLayer("Point?crs=EPSG:4326", "later", "memory"))
    PROJECT.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    PROJECT.clear()
    assert traces() == BEFORE, (traces(), BEFORE)


def reload():
    assert qgis.utils.loadPlugin("siteamp_qgis")
    assert qgis.utils.startPlugin("siteamp_qgis")
    choose("inspector")
    click(CANVAS.center())
    assert tr("No SiteAmp layer has data here.") in texts()
    assert qgis.utils.reloadPlugin("siteamp_qgis")
    assert len(WINDOW.findChildren(widgets.QToolBar, "siteamp_toolbar")) == 1
    assert qgis.utils.unloadPlugin("siteamp_qgis")
    assert traces() == BEFORE, (traces(), BEFORE)


def finish(result):
    (FOLDER / "result.json").write_text(json.dumps(result))
    os._exit(0)


def fail(*fault):
    """Also for a fault in one of the plugin's slots."""
    WINDOW.screen().grabWindow(0).save(str(FOLDER / "failure.png"))
    finish({"error": "".join(traceback.format_exception(*fault))})


def main():
    sys.excepthook = fail
    QgsSettings().setValue("app/askToSaveMemoryLayers", False)
    QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    WINDOW.setGeometry(0, 0, 1500, 950)
    BEFORE.update(traces())
    logged = []
    QgsApplication.messageLog().messageReceived.connect(lambda text, *_: logged.append(text))
    for step in (install, demo, plain, review, basin, mishaps, manual, unload, reload):
        print(step.__name__, file=sys.__stderr__, flush=True)
        step()
    ours = [text for text in logged if re.search(r"siteamp_qgis\S*:\d+: DeprecationWarning", text)]
    finish({"last_step": step.__name__, "deprecations": ours})


BEFORE = {}
QTimer.singleShot(0, main)
