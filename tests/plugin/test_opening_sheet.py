"""The sheet opens after a run from its dialog, and after no other."""

from importlib import import_module

import pytest
from qgis.PyQt.QtWidgets import QDialogButtonBox
from squares import stripes

from siteamp_qgis.algorithms.adapter import opening


@pytest.fixture
def opened(monkeypatch):
    files = []

    class Desktop:
        @staticmethod
        def openUrl(url):
            files.append(url.toLocalFile())
            return True

    monkeypatch.setattr(opening, "QDesktopServices", Desktop)
    return files


@pytest.fixture
def values(tmp_path):
    raster = stripes(tmp_path / "stripes.tif", (3, 4, 5.2, 5.7))
    output = str(tmp_path / "地図 #1.png")
    return {"INPUT": str(raster), "THEME": 3, "DPI": 30, "ADD_LAYOUT": False, "OUTPUT": output}


@pytest.fixture
def dialog(context, values, monkeypatch):
    import processing

    monkeypatch.setattr(import_module("processing.gui.ParametersPanel"), "iface", None)
    dialog = processing.createAlgorithmDialog("siteamp:microzonation_map", values)
    yield dialog
    dialog.close()


def press_run(dialog):
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok).click()


def test_the_dialog_opens_the_sheet(dialog, values, opened):
    press_run(dialog)
    assert opened == [values["OUTPUT"]]


def test_a_failed_run_opens_nothing(dialog, values, opened):
    dialog.setParameters({**values, "DPI": 1})
    press_run(dialog)
    assert not opened


def test_a_script_opens_nothing_even_beside_a_dialog(dialog, run, values, opened):
    assert run("microzonation_map", **values)["OUTPUT"] == values["OUTPUT"]
    assert not opened
