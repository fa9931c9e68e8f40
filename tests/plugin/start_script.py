"""Run by QGIS Desktop for test_desktop.py: the start panel and a model's dialog, then unloading."""

import sys

import qgis.utils
from desktop_user import FOLDER, OPENED, WINDOW, algorithm_dialog, install, panel, run_in_desktop
from panel_user import PanelUser, pause, wait_until
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QAction, QScrollArea, QToolBar

SURVEY, LAPTOP = FOLDER / "survey.gpkg", (1366, 700)


def first_install():
    heavy = {"numpy", "scipy", "pandas", "matplotlib", "shapely"} - set(sys.modules)
    install()
    pause()
    assert panel().isVisible()
    assert (
        WINDOW.findChild(QToolBar, "siteamp_toolbar").actions()[0].objectName() == "siteamp_start"
    )
    for job in ("prefecture", "damage", "zones"):
        page = PanelUser(panel(), job).page
        pause(0.1)
        assert not page.findChild(QScrollArea).horizontalScrollBar().isVisible()
        assert (WINDOW.width(), WINDOW.height()) == LAPTOP
    assert not heavy & set(sys.modules)


def job_and_its_dialog():
    user = PanelUser(panel(), "zones")
    user.drop("survey", SURVEY)
    user.press("run")
    assert [FOLDER / "Documents" / "SiteAmp" / "zones_survey" / "map.pdf"] == OPENED, user.problem()
    pause()
    project = QgsProject.instance()
    [zones] = [each for each in project.mapLayers().values() if "zones.gpkg" in each.source()]
    assert project.crs() == zones.crs()
    assert qgis.utils.iface.mapCanvas().extent().contains(zones.extent())
    user.open_step(3)
    values = algorithm_dialog().createProcessingParameters()
    assert values["ZONES"] in (zones.id(), zones.source())
    assert "map.pdf" not in str(values["OUTPUT"])
    algorithm_dialog().close()


def model_without_boundaries():
    import processing

    sheet = FOLDER / "model.pdf"
    values = {"INPUT": str(SURVEY), "CELL_SIZE": 200, "map:OUTPUT": str(sheet)}
    dialog = processing.createAlgorithmDialog("siteamp:survey_to_map", values)
    dialog.runAlgorithm()
    wait_until(lambda: len(OPENED) > 1, 120)
    assert OPENED[1:] == [sheet]


def unload_while_running():
    user = PanelUser(panel(), "zones")
    user.widget("run").click()
    wait_until(lambda: "2/4" in user.widget("status").text())
    assert qgis.utils.reloadPlugin("siteamp_qgis")
    wait_until(lambda: not QgsApplication.taskManager().count())
    assert not (FOLDER / "Documents" / "SiteAmp" / "zones_survey_2").exists()
    assert panel() is None
    WINDOW.findChild(QAction, "siteamp_start").trigger()
    assert panel().isVisible()


def main():
    WINDOW.setGeometry(0, 0, *LAPTOP)
    for step in (first_install, job_and_its_dialog, model_without_boundaries, unload_while_running):
        step()
    return {"last_step": step.__name__}


run_in_desktop(main)
