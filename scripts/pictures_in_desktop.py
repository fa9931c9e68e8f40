"""Run by QGIS Desktop for tutorial.py: install the ZIP, follow the tutorials and take pictures."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from desktop_user import FOLDER, WINDOW, algorithm_dialog, install, panel, run_in_desktop
from panel_user import PanelUser, pause, wait_until
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QMenu, QTextBrowser
from qgis.utils import iface

# Relative paths, as a picture should show no folder of the machine that made it.
os.chdir(FOLDER / "input")


def picture(name: str, widget: Any) -> None:
    pause(0.6)
    wait_until(lambda: not iface.mapCanvas().isDrawing())
    widget.grab().save(str(FOLDER / f"{name}.png"))


def dialog_picture(name: str, height: int) -> None:
    dialog = algorithm_dialog()
    dialog.resize(620, height)
    dialog.findChild(QTextBrowser, "textShortHelp").hide()
    picture(name, dialog)
    dialog.close()
    pause()


def begin(job: str) -> PanelUser:
    QgsProject.instance().clear()
    user = PanelUser(panel(), job)
    user.page.findChild(QgsFileWidget).setFilePath("SiteAmp")
    return user


def try_it(user: PanelUser) -> None:
    user.page.findChild(QgsFileWidget).setFilePath(str(FOLDER / "runs"))
    user.press("try")
    if user.problem():
        raise RuntimeError(user.problem())
    iface.messageBar().clearWidgets()


def open_model(title: str) -> None:
    from siteamp_qgis.base.language import tr

    actions = WINDOW.findChild(QMenu, "siteamp_menu").findChildren(QAction)
    next(each for each in actions if each.text() == f"{tr(title)}…").trigger()


def zones() -> None:
    rows = ["name,lat,lon,f0_auto,f0_manual,A0", "S1,35.1,136.1,1.2,1.3,4.1"]
    Path("survey.csv").write_text("\n".join(rows), "utf-8")
    user = begin("zones")
    user.type("survey", "survey.csv")
    picture("panel_zones", panel())
    try_it(user)
    picture("panel_window", WINDOW)
    user.open_step(2)
    dialog_picture("dialog_zones", 540)


def prefecture() -> None:
    user = begin("prefecture")
    picture("panel_prefecture_empty", panel())
    user.type("survey", "synthetic_survey.csv")
    user.type("grid", "synthetic_avs30.tif")
    user.type("prefecture", "synthetic_towns.geojson")
    picture("panel_prefecture", panel())
    try_it(user)
    # The dialog then shows the boundaries by their name, and not by their path.
    QgsProject.instance().addMapLayer(QgsVectorLayer(user.text_box("prefecture").text(), "towns"))
    user.open_step(2)
    dialog_picture("dialog_sheet", 820)


def damage() -> None:
    user = begin("damage")
    user.type("damage", "synthetic_damage_survey.csv")
    user.type("shaking", "synthetic_seismometers.csv")
    picture("panel_damage", panel())
    try_it(user)


def models() -> None:
    project = QgsProject.instance()
    project.clear()
    open_model("Bulletins and boreholes to atlas")
    dialog_picture("dialog_atlas", 820)
    layers = {
        "INPUT": QgsVectorLayer("factors.gpkg", "factors"),
        "SHALLOW": QgsRasterLayer("shallow.tif", "shallow"),
        "MODEL": QgsRasterLayer("model.tif", "model"),
    }
    project.addMapLayers(list(layers.values()))
    open_model("Site factors to a corrected model")
    algorithm_dialog().setParameters({name: layer.id() for name, layer in layers.items()})
    dialog_picture("dialog_model", 820)


def main() -> dict[str, Any]:
    WINDOW.setGeometry(0, 0, 1280, 780)
    WINDOW.findChild(QDockWidget, "Browser").hide()
    install()
    picture("panel_home", panel())
    for tutorial in (zones, prefecture, damage, models):
        tutorial()
    return {}


run_in_desktop(main)
