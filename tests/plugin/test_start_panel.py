"""The three jobs of the start panel, through its widgets, on synthetic data."""

import json
import shutil
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from damage_cases import districts
from panel_user import PanelUser, pause, wait_until
from pdf_checks import read_pdf
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMimeDataUtils,
    QgsProject,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMenu, QWidget
from synthetic import hv_survey, read_raster, write_raster
from synthetic_jma import write_morning
from synthetic_prefecture import BOREHOLE_COUNT, STATION_COUNT

import siteamp_qgis as siteamp
from siteamp_qgis.science.spatial.mesh import encode

GAL_PER_G = 980.665


class RecordedDialogs:
    def __init__(self):
        self.opened = []

    def open(self, algorithm_id, values=None):
        self.opened.append((algorithm_id, values))


@pytest.fixture
def opened(monkeypatch):
    """The files that the system was asked to open."""
    files = []
    monkeypatch.setattr(
        QDesktopServices, "openUrl", lambda url: not files.append(Path(url.toLocalFile()))
    )
    return files


@pytest.fixture
def panel(context, qgis_iface, opened, monkeypatch):
    from siteamp_qgis.algorithms.gui.start.panel import StartPanel

    # With no hook, PyQt aborts on a fault in a slot.
    faults, dialogs = [], RecordedDialogs()
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: faults.append(error))
    panel = StartPanel(qgis_iface, dialogs)
    panel.dialogs = dialogs.opened
    yield panel
    panel.stop()
    panel.deleteLater()
    pause(0.05)
    QgsSettings().remove("siteamp/start")
    if faults:
        raise faults[0]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "出力 先"


@pytest.fixture
def begin(panel, out):
    def open_job(job):
        user = PanelUser(panel, job)
        user.page.findChild(QgsFileWidget).setFilePath(str(out))
        return user

    return open_job


def plain_table(points):
    return pd.DataFrame(points.drop(columns="geometry"))


def with_degrees(points):
    degrees = points.to_crs(4326).geometry
    return plain_table(points).assign(lon=degrees.x, lat=degrees.y)


def layer_files(group):
    nodes = QgsProject.instance().layerTreeRoot().findGroup(group).findLayers()
    assert all(node.layer().isValid() for node in nodes)
    return {Path(node.layer().source()).name for node in nodes}


def test_a_survey_with_no_crs_and_two_frequencies_is_asked_about_then_mapped(
    begin, panel, out, opened, tmp_path
):
    survey, file = hv_survey(), tmp_path / "survey.csv"
    table = plain_table(survey).rename(columns={"f0": "f0_ip"}).assign(f0_win=3 * survey.f0)
    table.assign(easting=survey.geometry.x, northing=survey.geometry.y).to_csv(file, index=False)
    theirs = out / "zones_survey" / "map.pdf"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("the user's own")

    user = begin("zones")
    assert user.drop("survey", file)
    user.press("run")
    assert "Answer the question" in user.problem()
    assert list(out.iterdir()) == [theirs.parent]
    user.widget("crs").setCrs(QgsCoordinateReferenceSystem(survey.crs.to_string()))
    user.wait()
    assert user.widget("f0_field").currentIndex() == -1
    user.answer("f0_field", "f0_ip")
    user.type("title", "A <b>[% 1 + 1 %]")
    user.press("run")

    folder = out / "zones_survey_2"
    assert opened == [folder / "map.pdf"]
    assert theirs.read_text() == "the user's own"
    assert read_pdf(opened[0])[0].has("A <b>[% 1 + 1 %]")
    siteamp.amplification_map(survey, tmp_path / "expected.tif")
    np.testing.assert_allclose(
        read_raster(folder / "amplification.tif"), read_raster(tmp_path / "expected.tif"), rtol=1e-3
    )
    assert layer_files(folder.name) == {"stations.gpkg", "zones.gpkg", "amplification.tif"}
    for button in ("report", "folder"):
        user.press(button)
    assert opened[1:] == [folder / "report.html", folder]
    user.press("web")
    assert opened[3:] == [folder / "web_map" / "index.html"]
    assert opened[3].is_file()
    user.open_step(0)
    values = {"INPUT": str(file), "CRS": survey.crs.to_string(), "F0_FIELD": "f0_ip"}
    assert panel.dialogs == [("siteamp:import_stations", values)]
    user.open_step(2)
    assert QgsProject.instance().mapLayer(panel.dialogs[1][1]["INPUT"]).renderer().usesBands() == [
        1
    ]


def test_a_filtered_layer_without_amplitudes_is_mapped_by_frequency(begin, out, opened, tmp_path):
    survey = hv_survey()[["f0", "geometry"]]
    survey.to_file(tmp_path / "survey.gpkg")
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(tmp_path / "survey.gpkg"), "a/b"))
    layer.setSubsetString("fid <= 40")
    user, dragged = begin("zones"), QgsMimeDataUtils.encodeUriList([QgsMimeDataUtils.Uri(layer)])
    assert not user.drop("boundaries", dragged)
    assert user.drop("survey", dragged)
    user.answer("a0_field", "-")
    user.press("run")
    used = geopandas.read_file(opened[0].with_name("stations.gpkg"))
    expected = siteamp.station_amplification(survey[:40], relation=24)
    np.testing.assert_allclose(used.fv, expected.fv)


def test_a_layer_is_mapped_with_its_unsaved_edits(begin, panel, opened, survey):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(survey, "survey"))
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("f0"), 7.5)
    user = begin("zones")
    menu = user.widget("survey").findChild(QMenu)
    menu.aboutToShow.emit()
    menu.actions()[0].trigger()
    user.press("run")
    layer.rollBack()
    assert geopandas.read_file(opened[0].with_name("stations.gpkg")).f0[0] == 7.5
    user.open_step(0)
    assert panel.dialogs == [("siteamp:amplification_map", {"INPUT": layer.id()})]


def test_refusals_and_failures_are_plain_and_leave_the_inputs(begin, out, opened, tmp_path):
    user, file = begin("zones"), tmp_path / "two.csv"
    user.press("run")
    assert user.problem() == "Choose a file or a layer for H/V survey."
    user.type("survey", f'"{file}"')
    user.press("run")
    assert "cannot be read" in user.problem()
    assert not out.exists()

    with_degrees(hv_survey()[:2]).to_csv(file, index=False)
    user.press("run")
    assert user.problem().startswith("The step 'Amplification map' has stopped.")
    assert "Traceback" not in user.problem()
    assert str(file) in user.text_box("survey").text()
    assert {each.name for each in (out / "zones_two").iterdir()} == {"survey.gpkg", "log.txt"}
    assert user.widget("steps").text().count("<a ") == 2

    user.page.findChild(QgsFileWidget).setFilePath(str(file))
    user.press("run")
    assert user.problem().startswith("Cannot write in")
    assert not opened
    assert not QgsProject.instance().mapLayers()


@pytest.mark.parametrize("ending", ["cancel", "unload"])
def test_a_stopped_run_leaves_nothing(ending, begin, panel, out, opened, survey):
    user = begin("zones")
    user.type("survey", survey)
    user.widget("run").click()
    wait_until(lambda: "Step 2" in user.widget("status").text())
    if ending == "cancel":
        user.press("cancel")
    else:
        panel.stop()
        wait_until(lambda: not QgsApplication.taskManager().count())
    assert not list(out.iterdir())
    assert not opened
    assert not QgsProject.instance().mapLayers()


def test_a_prefecture_from_bulletins_logs_and_national_boundaries(
    begin, sample_inputs, out, opened, tmp_path
):
    towns = districts(2).rename(columns={"name": "N03_004"}).assign(N03_001="合成県")
    far = towns.assign(N03_001="別の県", geometry=towns.translate(60_000))
    pd.concat([towns, far]).to_file(tmp_path / "japan.gpkg")
    shutil.copytree(sample_inputs / "bulletins", tmp_path / "bulletins")
    (tmp_path / "lists").mkdir()
    listed = shutil.move(tmp_path / "bulletins" / "code_p.dat", tmp_path / "lists")

    user = begin("prefecture")
    user.drop("prefecture", tmp_path / "japan.gpkg")
    user.answer("prefecture", "合成県")
    user.press("run")
    assert user.problem() == "Give at least one of the four kinds of data."
    user.drop("bulletins", tmp_path / "bulletins")
    user.type("stations", listed)
    user.drop("boreholes", sample_inputs / "logs.csv")
    user.press("run")

    pages = read_pdf(opened[0])
    assert all(any(page.has(name) for page in pages[1:]) for name in towns.N03_004)
    for text in (f"at {STATION_COUNT} stations", f"at {BOREHOLE_COUNT} boreholes", "(JMA)"):
        assert pages[0].has(text), text
    with rasterio.open(opened[0].with_name("amplification.tif")) as raster:
        assert raster.bounds.right - raster.bounds.left < 20_000


def test_a_wide_prefecture_from_bulletins_alone(begin, sample_inputs, opened, tmp_path):
    towns = districts(1)
    pd.concat([towns, towns.assign(geometry=towns.translate(150_000))]).to_file(tmp_path / "t.gpkg")
    user = begin("prefecture")
    user.drop("bulletins", sample_inputs / "bulletins")
    user.drop("prefecture", tmp_path / "t.gpkg")
    user.press("run")
    assert not read_pdf(opened[0])[0].has("Vs 400")
    with rasterio.open(opened[0].with_name("amplification.tif")) as raster:
        assert raster.res == (250, 250)


def test_a_prefecture_from_a_mesh_table_alone_over_a_base_map(begin, opened, server, tmp_path):
    codes = [f"533946{row}{column}" for row in range(10) for column in range(10)]
    pd.DataFrame({"CODE": codes, "AVS": 200}).to_csv(tmp_path / "jshis.csv", index=False)
    user = begin("prefecture")
    user.drop("grid", tmp_path / "jshis.csv")
    user.widget("base_map").click()
    user.press("run")
    assert read_pdf(opened[0])[0].has("adapted from GSI Tiles")
    factor = read_raster(opened[0].with_name("amplification.tif"))[0]
    # Fujimoto & Midorikawa (2006), as J-SHIS refers it to Vs 400 m/s.
    assert np.nanmedian(factor) == pytest.approx((200 / 400) ** -0.852, rel=0.01)


def test_damage_over_records_in_ln_g(begin, opened, tmp_path):
    stations, random = hv_survey(), np.random.default_rng(0)
    east = stations.geometry.x - stations.geometry.x.min()
    pga_gal = 200 * 4 ** (east / east.max())
    records = with_degrees(stations[["geometry"]]).assign(
        rotD50_logPGA=np.log(3 * pga_gal / GAL_PER_G), geoM_logPGA=np.log(pga_gal / GAL_PER_G)
    )
    records.to_csv(tmp_path / "records.csv", index=False)
    buildings = records.loc[records.index.repeat(10), ["lon", "lat"]]
    is_damaged = random.random(len(buildings)) < pga_gal[buildings.index] / 1000
    buildings.assign(seen=np.where(is_damaged, "fallen", "standing")).to_csv(
        tmp_path / "buildings.csv", index=False
    )

    user = begin("damage")
    user.drop("damage", tmp_path / "buildings.csv")
    user.answer("grade_field", "seen")
    user.type("grades", "standing, fallen")
    user.drop("shaking", tmp_path / "records.csv")
    user.answer("value_field", "geoM_logPGA")
    user.press("run")
    assert user.problem() == "Answer the question below Shaking."
    user.answer("unit", "ln g")
    user.press("run")

    damage = geopandas.read_file(opened[0].with_name("damage.gpkg"))
    np.testing.assert_allclose(damage.pga, pga_gal[buildings.index], rtol=0.05)
    assert damage.damage_rank.sum() == is_damaged.sum()
    assert json.loads(opened[0].with_name("fragility_curves.json").read_text("utf-8"))["measures"]
    assert "shaking.tif" in layer_files(opened[0].parent.name)


def test_a_telegram_needs_its_list_of_stations(begin, opened, tmp_path):
    telegram = write_morning(tmp_path)
    listed = (tmp_path / "stations.json").rename(tmp_path / "list.json")
    codes = encode(np.mgrid[136.25:136.5:0.05, 36.05:36.3:0.05].reshape(2, -1).T, 1000)
    counts = {"メッシュコード": codes, "全壊": np.arange(len(codes))[::-1], "無被害": 100}
    pd.DataFrame(counts).to_csv(tmp_path / "counts.csv", index=False, encoding="cp932")
    user = begin("damage")
    user.drop("damage", tmp_path / "counts.csv")
    user.drop("shaking", telegram)
    user.press("run")
    assert user.problem() == "Answer the question below Shaking."
    user.drop("stations", listed)
    user.press("run")
    assert read_pdf(opened[0])[0].has("(JMA)")
    [intensity, *_] = read_raster(opened[0].with_name("shaking.tif"))
    # The telegram's classes run from 3 to 6 lower.
    assert 2.5 < np.nanmedian(intensity) < 6
    assert len(geopandas.read_file(opened[0].with_name("damage_areas.gpkg"))) == len(codes)


@pytest.mark.parametrize("job", ["zones", "prefecture", "damage"])
def test_each_job_can_be_tried_on_data_that_its_sheet_calls_synthetic(job, begin, opened):
    user = begin(job)
    if job == "prefecture":
        user.widget("atlas").click()
    user.press("try")
    [page] = read_pdf(opened[0])
    assert page.has("Synthetic data")
    assert page.has("Valley Town")


def test_a_dialog_inside_a_dock_is_shown_and_closed_by_its_own_methods(plugin, monkeypatch):
    """As from QGIS 4.2, where showing or closing the widget alone leaves its container as it is."""
    import processing

    from siteamp_qgis.algorithms.gui.dialogs import AlgorithmDialogs

    container = QWidget()
    widget = QWidget(container)
    widget.showWidget, widget.reject = container.show, container.hide
    monkeypatch.setattr(processing, "createAlgorithmDialog", lambda *_: widget)
    monkeypatch.setattr("qgis.utils.isPluginLoaded", lambda _: True)
    dialogs = AlgorithmDialogs(None)
    dialogs.open("siteamp:zones")
    assert widget.isVisible()
    dialogs.close()
    assert not container.isVisible()


def test_district_counts_over_another_programs_raster(begin, opened, tmp_path):
    towns = districts(3)
    towns.to_file(tmp_path / "towns.gpkg")
    names = towns["name"]
    counts = {"where": names, "全壊": range(1, 10), "半壊": 10, "無被害": 100}
    pd.DataFrame(counts).to_csv(tmp_path / "counts.csv", index=False)
    west, _, east, north = towns.total_bounds
    transform = rasterio.transform.from_origin(west, north, *[(east - west) / 30] * 2)
    shape = {"width": 30, "height": 30, "count": 1, "dtype": "float32"}
    with rasterio.open(tmp_path / "x.tif", "w", crs=towns.crs, transform=transform, **shape) as f:
        f.write(np.tile(np.linspace(5, 6.4, 30), (1, 30, 1)))

    user = begin("damage")
    user.drop("damage", tmp_path / "counts.csv")
    user.answer("join_field", "where")
    user.drop("shaking", tmp_path / "x.tif")
    user.answer("measures", "jma")
    user.press("run")
    assert "needs the districts' boundaries" in user.problem()
    user.drop("boundaries", tmp_path / "towns.gpkg")
    user.press("run")
    assert read_pdf(opened[0])[0].has("6 upper")
    assert len(geopandas.read_file(opened[0].with_name("damage_areas.gpkg"))) == len(towns)
    assert "x.tif" in layer_files(opened[0].parent.name)


def test_the_canvas_opens_on_a_rasters_mainland(context, tmp_path):
    from siteamp_qgis.algorithms.gui.start.loading import main_extent

    cells = np.full((300, 30), np.nan)
    cells[:20], cells[-2:, :2] = 5, 2
    layer = QgsRasterLayer(str(write_raster(tmp_path / "r.tif", cells, cell=1000)))
    extent = main_extent(layer, context.project())
    assert (extent.width(), extent.height()) == pytest.approx((30_000, 20_000))
