"""The review of H/V peaks through its widgets, on each kind of layer."""

import shutil
import time
from pathlib import Path
from types import SimpleNamespace

import geopandas
import numpy as np
import pytest
import rasterio
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsField,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QPoint, Qt
from qgis.PyQt.QtTest import QTest
from synthetic import hv_survey, read_raster
from synthetic_review import relation_23, write_microtremors

import siteamp_qgis as sa
from siteamp_qgis.algorithms.adapter import compat
from siteamp_qgis.algorithms.adapter.features import is_null
from siteamp_qgis.algorithms.gui.dialogs import AlgorithmDialogs
from siteamp_qgis.algorithms.gui.review_panel import ReviewPanel
from siteamp_qgis.algorithms.styles.maps import colour_band

KEY, HELD = Qt.Key, Qt.KeyboardModifier
# Inverse distance of a high power gives a station's cell that station's own factor.
EXACT = {"METHOD": 2, "POWER": 6, "CELL_SIZE": 25}
STORED_RECIPE = (Path(__file__).parents[1] / "stored" / "recipe_v1.json").read_text("utf-8")


def wait_until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        QCoreApplication.processEvents()
        time.sleep(0.01)


class User:
    def __init__(self):
        self.canvas = QgsMapCanvas()
        self.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
        self.panel = ReviewPanel(SimpleNamespace(mapCanvas=lambda: self.canvas, activeLayer=str))
        self.panel.resize(520, 640)
        self.panel.show()

    def open(self, source, provider="ogr"):
        is_layer = isinstance(source, QgsVectorLayer)
        self.layer = source if is_layer else QgsVectorLayer(str(source), "stations", provider)
        QgsProject.instance().addMapLayer(self.layer)
        self.panel.start(self.layer)
        return self.layer

    def button(self, title):
        return next(b for b in self.panel.findChildren(widgets.QPushButton) if b.text() == title)

    def press(self, title):
        assert self.button(title).isVisible()
        assert self.button(title).isEnabled()
        self.button(title).click()

    def key(self, key, held=HELD.NoModifier):
        QTest.keyClick(self.panel.view, key, held)

    def type(self, **boxes):
        for name, text in boxes.items():
            box = self.panel.findChild(widgets.QLineEdit, f"review_{name}")
            box.selectAll()
            QTest.keyClicks(box, text)
        self.press("Set")

    def click_curve(self, x, held=HELD.NoModifier):
        plot = self.panel.view.plot
        label = plot.findChild(widgets.QLabel)
        wait_until(lambda: label.pixmap() is not None and not label.pixmap().isNull())
        # The frame is the only long black upright; the axis has 2% more than the band at each end.
        image, middle = label.pixmap().toImage(), label.height() // 2
        left, *_, right = (
            column
            for column in range(image.width())
            if all(image.pixelColor(column, middle + y).value() < 80 for y in range(-40, 40, 4))
        )
        low = 0.05 if self.combos[2].currentIndex() else 0.2
        share = (np.log10(x / low) / 2 + 0.02) / 1.04
        place = QPoint(round(left + share * (right - left)), middle)
        QTest.mouseClick(label, Qt.MouseButton.LeftButton, held, place)

    @property
    def combos(self):
        """Of the layer, the station and the unit."""
        found = self.panel.findChildren(widgets.QComboBox)
        return sorted(found, key=lambda combo: combo.mapTo(self.panel, QPoint()).y())

    @property
    def station(self):
        return self.panel.view.findChild(widgets.QComboBox).currentText()

    @property
    def text(self):
        labels = self.panel.findChildren(widgets.QLabel)
        return "\n".join(label.text() for label in labels if label.isVisible())

    def row(self, name="TWO"):
        [feature] = self.layer.getFeatures(f"name = '{name}'")
        values = [None if is_null(value) else value for value in feature.attributes()]
        return dict(zip(self.layer.fields().names(), values))

    def remake(self):
        self.press("Remake the map")
        wait_until(self.button("Remake the map").isEnabled)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    points = sa.hvsr(folder / "recordings", positions=write_microtremors(folder / "recordings"))
    points.to_file(folder / "hv.gpkg")
    return folder / "hv.gpkg"


@pytest.fixture
def file(made, tmp_path):
    return Path(shutil.copy(made, tmp_path))


@pytest.fixture
def user(context):
    QgsSettings().remove("siteamp/review_in_seconds")
    user = User()
    yield user
    user.panel.detach()
    sip.delete(user.panel)
    sip.delete(user.canvas)


@pytest.fixture
def dialogs(monkeypatch):
    """What was asked of Processing's dialogs, which cannot open inside pytest."""
    opened = []
    monkeypatch.setattr(AlgorithmDialogs, "open", lambda _, *asked: opened.append(asked))
    return opened


def on_disk(path, name="TWO"):
    return geopandas.read_file(path).set_index("name").loc[name]


def rasters():
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return [node.layer() for node in nodes if node.layer().providerType() == "gdal"]


def layer_of(name):
    layers = QgsProject.instance().mapLayers().values()
    return next(each for each in layers if Path(each.source()).name == name)


def mapped_at(path, stations, name="TWO"):
    with rasterio.open(path) as raster:
        point = geopandas.read_file(stations).to_crs(raster.crs).set_index("name").geometry[name]
        return next(raster.sample([(point.x, point.y)]))[0]


def save_copy_as(monkeypatch, user, path):
    monkeypatch.setattr(widgets.QFileDialog, "exec", lambda _: True)
    monkeypatch.setattr(widgets.QFileDialog, "selectedFiles", lambda _: [str(path)])
    user.press("Save a copy…")


def test_the_keys_walk_through_the_stations_and_the_canvas_follows(user, file):
    user.canvas.setExtent(QgsRectangle(130, 30, 130.001, 30.001))
    user.open(file)
    assert user.station == "1. TWO: doubtful"
    assert "The first clear peak is not the highest" in user.text
    assert [*user.canvas.center()] == pytest.approx([134.2055, 35.5045])
    user.key(KEY.Key_Return)
    assert [*user.canvas.center()] == pytest.approx([134.211, 35.509])
    progress = user.panel.findChild(widgets.QProgressBar).text()
    assert progress == "Reviewed: 1 of 9. Doubtful ones left: 1."
    user.key(KEY.Key_Right)
    user.key(KEY.Key_Delete)
    assert on_disk(file, "P1")["hv_flag"] == "no_peak;manual"
    user.key(KEY.Key_PageUp)
    user.key(KEY.Key_Left)
    assert user.station == "1. TWO: accepted"
    user.key(KEY.Key_Z, HELD.ControlModifier)
    assert (user.station, on_disk(file, "P1")["hv_flag"]) == ("3. P1", "ok")
    user.key(KEY.Key_Y, HELD.ControlModifier)
    assert user.station == "3. P1: marked as having no peak"


def test_clicks_and_typing_in_hertz_and_in_seconds(user, file):
    user.open(file)
    user.click_curve(4.2)
    assert on_disk(file)["f0"] == pytest.approx(5, rel=0.04)
    user.click_curve(4.2, HELD.ShiftModifier)
    assert on_disk(file)["f0"] == pytest.approx(4.2, rel=0.03)
    user.combos[2].setCurrentIndex(1)
    user.click_curve(0.8, HELD.ShiftModifier)
    assert on_disk(file)["f0"] == pytest.approx(1.25, rel=0.03)
    user.type(peak="0.2")
    assert on_disk(file)["f0"] == 5
    user.type(peak="20")
    assert "0.05 to 5 s" in user.text
    user.press("Automatic pick")
    assert on_disk(file)["f0"] == pytest.approx(1, rel=0.05)
    assert not user.layer.isEditable()


def test_a_repick_changes_the_remade_map_to_what_the_relation_gives(user, file, run):
    layer, old = user.open(file), file.with_name("map.tif")
    outputs = {"OUTPUT": old, "STATIONS": "TEMPORARY_OUTPUT", "REPORT": file.with_name("r.html")}
    run("amplification_map", load=True, INPUT=layer, **EXACT, **outputs)
    user.panel.follow_project()
    before, layers, first = old.read_bytes(), rasters(), user.row()
    user.click_curve(4.5)
    user.remake()
    new, row = file.with_name("map_rev1.tif"), user.row()
    assert (rasters(), {each.source() for each in rasters()}) == (layers, {str(new)})
    assert [each.renderer().usesBands() for each in rasters()] == [[1], [2]]
    assert (old.read_bytes(), new.with_suffix(".html").exists()) == (before, True)
    assert read_raster(new).shape == read_raster(old).shape
    for path, peak in ((old, first), (new, row)):
        expected = relation_23(peak["f0"], peak["a0"])
        assert mapped_at(path, file) == pytest.approx(expected, rel=1e-3)
    used = layer_of("map_rev1_stations.gpkg")
    [two] = used.getFeatures("name = 'TWO'")
    assert two["fv"] == pytest.approx(relation_23(row["f0"], row["a0"]))
    user.press("Undo")
    user.remake()
    np.testing.assert_allclose(read_raster(file.with_name("map_rev2.tif")), read_raster(old), 1e-5)


def test_a_default_map_is_remade_as_the_library_maps_the_reviewed_file(user, file, run):
    run("amplification_map", load=True, INPUT=user.open(file), OUTPUT=file.with_name("map.tif"))
    user.type(peak="5")
    user.key(KEY.Key_Right)
    user.type(peak="1")
    user.key(KEY.Key_Delete)
    user.remake()
    sa.amplification_map(geopandas.read_file(file), file.with_name("expected.tif"))
    found, expected = (read_raster(file.with_name(n)) for n in ("map_rev1.tif", "expected.tif"))
    np.testing.assert_allclose(found, expected, 1e-4)


def test_the_zones_of_the_map_and_of_its_uncertainty_follow_it(user, file, run):
    layer, zones = user.open(file), {"BREAKS": "2.5, 3.3", "OUTPUT": file.with_name("zones.gpkg")}
    run("amplification_map", load=True, INPUT=layer, OUTPUT=file.with_name("map.tif"), **EXACT)
    run("zones", load=True, INPUT=rasters()[1], OUTPUT="TEMPORARY_OUTPUT")
    run("zones", load=True, INPUT=file.with_name("map.tif"), BAND=1, **zones)
    shown = layer_of("zones.gpkg")
    for number, f0_hz in enumerate((5, 1.1), 1):
        user.type(peak=str(f0_hz))
        user.remake()
        assert Path(shown.source()).name.startswith(f"map_rev{number}_zones")
        polygons = geopandas.read_file(shown.source())
        point = geopandas.read_file(file).to_crs(polygons.crs).geometry.iloc[-1]
        [two] = polygons["class"][polygons.contains(point)]
        assert two == 1 + np.digitize(relation_23(f0_hz, user.row()["a0"]), [2.5, 3.3])
    [other] = {*file.parent.glob("map_rev2_zones*.gpkg")} - {Path(shown.source())}
    assert geopandas.read_file(other)["mean"].max() < 0.5


def test_remaking_keeps_the_settings_and_the_users_colours_in_a_moved_project(user, file, run):
    first, project = file.parent / "first", QgsProject.instance()
    first.mkdir()
    shutil.move(file, first)
    southern = geopandas.read_file(first / "hv.gpkg").iloc[:4].to_crs(32653)
    southern.buffer(500).to_file(first / "mask.gpkg")
    settings = {"MASK": first / "mask.gpkg", "CRS": "EPSG:32653", "FIELDS": ["f0"], **EXACT}
    settings["EXTENT"] = "134.195,134.215,35.495,35.508 [EPSG:4326]"
    outputs = {"OUTPUT": first / "f0.tif", "STATIONS": first / "used.gpkg"}
    run("interpolate", load=True, INPUT=first / "hv.gpkg", **settings, **outputs)
    colour_band(rasters()[0], 1, ["#000000", "#0000ff"], "")
    project.write(str(first / "project.qgs"))
    project.clear()
    moved = first.rename(file.parent / "moved")
    project.read(str(moved / "project.qgs"))

    user.panel.start()
    assert "is a map's copy of" in user.text
    user.type(peak="5")
    user.remake()
    old, new = (read_raster(moved / name) for name in ("f0.tif", "f0_rev1.tif"))
    np.testing.assert_array_equal(np.isnan(old), np.isnan(new))
    assert mapped_at(moved / "f0_rev1.tif", moved / "hv.gpkg") == pytest.approx(5, rel=1e-3)
    assert rasters()[0].renderer().legendSymbologyItems()[-1][1].name() == "#0000ff"


def test_with_no_map_or_one_of_a_selection_the_dialog_is_filled_in(user, file, run, dialogs):
    layer = user.open(file)
    user.press("Make a map…")
    assert dialogs == [("siteamp:amplification_map", {"INPUT": layer})]
    layer.selectByExpression("name != 'P1'")
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    run("amplification_map", load=True, INPUT=selected, OUTPUT="TEMPORARY_OUTPUT", **EXACT)
    user.panel.follow_project()
    user.press("Remake the map")
    assert dialogs[1] == ("siteamp:amplification_map", {"INPUT": layer, **EXACT})
    assert "Check 'Stations' in the dialog" in user.text


def test_a_map_of_other_fields_is_not_passed_off_as_remade(user, file, run, dialogs):
    layer = user.open(file)
    run("interpolate", load=True, INPUT=layer, FIELDS=["f_highest"], OUTPUT="TEMPORARY_OUTPUT")
    user.panel.follow_project()
    user.press("Remake the map")
    assert ("a review does not change" in user.text, len(dialogs)) == (True, 1)


def map_with_recipe(file, text):
    sa.amplification_map(geopandas.read_file(file), file.with_name("map.tif"), grid=sa.MapGrid(500))
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(file.with_name("map.tif")), "old"))
    layer.setCustomProperty("siteamp/recipe", text)


def test_the_stored_settings_of_a_map_remake_it(user, file):
    map_with_recipe(file, STORED_RECIPE)
    user.open(file)
    user.type(peak="5")
    user.remake()
    with rasterio.open(file.with_name("map_rev1.tif")) as raster:
        assert (raster.res, raster.crs.to_epsg()) == ((25, 25), 32653)
    expected = relation_23(5, user.row()["a0"])
    assert mapped_at(file.with_name("map_rev1.tif"), file) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2, "more": 0', "old has format version 2"),
        ('"outputs"', "", "for 'old' are damaged"),
        ('"INPUT"', '"IN"', "for 'old' are damaged"),
        ('"filter": "", ', "", "for 'old' are damaged"),
        ("134.195, ", "", "for 'old' are damaged"),
    ],
)
def test_settings_that_cannot_be_read_are_named(user, file, dialogs, old, new, message):
    map_with_recipe(file, STORED_RECIPE.replace(old, new))
    user.open(file)
    user.press("Make a map…")
    assert (message in user.text, len(dialogs)) == (True, 1)


def test_a_table_that_was_chosen_by_its_number_is_the_one_reviewed(user, tmp_path, run):
    path = tmp_path / "surveys.gpkg"
    for table in ("first", "second"):
        hv_survey(12).to_file(path, layer=table)
    outputs = {"OUTPUT": tmp_path / "map.tif", "STATIONS": tmp_path / "used.gpkg"}
    run("amplification_map", load=True, INPUT=f"{path}|layerid=1", CELL_SIZE=500, **outputs)
    user.panel.start()
    user.press("No peak")
    tables = [geopandas.read_file(path, layer=table) for table in ("first", "second")]
    assert ["review" in table for table in tables] == [False, True]


def test_a_map_that_cannot_be_remade_stays(user, file, run):
    layer = user.open(file)
    run("amplification_map", load=True, INPUT=layer, OUTPUT=file.with_name("map.tif"), **EXACT)
    for _ in range(9):
        user.key(KEY.Key_Delete)
        user.key(KEY.Key_Right)
    user.remake()
    assert "0 of 9 stations have a factor" in user.text
    assert {Path(each.source()).name for each in rasters()} == {"map.tif"}
    assert not list(file.parent.glob("*rev*"))


def test_a_filter_for_the_review_does_not_thin_the_map(user, file, run):
    layer = user.open(file)
    run("amplification_map", load=True, INPUT=layer, OUTPUT=file.with_name("map.tif"), **EXACT)
    layer.setSubsetString("f0 < 2")
    wait_until(lambda: user.combos[1].count() == 1)
    user.type(peak="5")
    assert (on_disk(file)["f0"], user.station) == (5, "1. TWO: re-picked")
    user.press("Undo")
    assert on_disk(file)["f0"] == pytest.approx(1, rel=0.05)
    user.remake()
    maps = [read_raster(file.with_name(name)) for name in ("map.tif", "map_rev1.tif")]
    np.testing.assert_allclose(*maps, 1e-5)
    assert layer.subsetString() == "f0 < 2"
    layer.setSubsetString("f0 > 99")
    wait_until(lambda: "shows no station" in user.text)


def test_a_layer_in_edit_mode_is_neither_saved_nor_closed(user, file, run):
    layer = user.open(file)
    run("amplification_map", load=True, INPUT=layer, OUTPUT=file.with_name("map.tif"), **EXACT)
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("station"), "my edit")
    user.type(peak="5")
    assert (layer.isEditable(), user.row()["f0"], user.row("P1")["station"]) == (True, 5, "my edit")
    assert "review" not in on_disk(file)
    user.remake()
    found = mapped_at(file.with_name("map_rev1.tif"), file)
    assert found == pytest.approx(relation_23(5, user.row()["a0"]), rel=1e-3)
    layer.rollBack()
    wait_until(lambda: user.station == "1. TWO: doubtful")
    assert not user.button("Undo").isEnabled()


def test_a_layer_that_is_removed_while_its_map_is_remade(user, file, run):
    layer = user.open(file)
    run("amplification_map", load=True, INPUT=layer, OUTPUT=file.with_name("map.tif"), **EXACT)
    user.type(peak="5")
    user.press("Remake the map")
    QgsProject.instance().removeMapLayer(layer)
    user.key(KEY.Key_Delete)
    wait_until(lambda: "map_rev1.tif" in user.text)
    assert "Choose a layer" in user.text
    assert on_disk(file)["f0"] == 5


def test_a_temporary_layer_and_its_copy(user, file, run, monkeypatch):
    layer = user.open(QgsVectorLayer(str(file)).materialize(QgsFeatureRequest()))
    run("amplification_map", load=True, INPUT=layer, OUTPUT=file.with_name("map.tif"), **EXACT)
    user.type(peak="5")
    assert (user.row()["f0"], "temporary" in user.text) == (5, True)
    save_copy_as(monkeypatch, user, file)
    assert ("exists already" in user.text, "review" in on_disk(file)) == (True, False)
    save_copy_as(monkeypatch, user, file.with_name("kept"))
    assert on_disk(file.with_name("kept.gpkg"))["f0"] == 5
    user.remake()
    assert file.with_name("map_rev1.tif").exists()


def test_a_shapefile_is_typed_into_and_keeps_the_automatic_pick(user, made, run, tmp_path):
    positions, path = tmp_path / "places.gpkg", tmp_path / "hv.shp"
    geopandas.read_file(made)[["name", "geometry"]].to_file(positions)
    run("hvsr", INPUT=made.with_name("recordings"), POSITIONS=positions, OUTPUT=path)
    before = on_disk(path)
    user.open(path)
    assert "has no curve" in user.text
    user.type(peak="5")
    assert (np.isnan(on_disk(path)["a0"]), "is missing" in user.text) == (True, True)
    user.type(height="6.5")
    assert on_disk(path).dropna().filter(regex="^[fa]0(_sd|_error)?$|sesame").tolist() == [5, 6.5]
    user.press("Automatic pick")
    for field in ("f0", "a0", "f0_error", "sesame", "hv_flag"):
        assert on_disk(path)[field] == pytest.approx(before[field], rel=1e-5)


def test_a_field_that_would_round_the_pick_is_refused(user, tmp_path):
    hv_survey(4).round({"f0": 1}).to_file(tmp_path / "survey.gpkg")
    narrow = "SELECT name, CAST(f0 AS numeric(4, 1)) AS F0 FROM survey"
    paths = str(tmp_path / "old.shp"), str(tmp_path / "survey.gpkg")
    gdal.VectorTranslate(*paths, SQLStatement=narrow, SQLDialect="OGRSQL")
    before = (tmp_path / "old.dbf").read_bytes()
    user.open(tmp_path / "old.shp")
    user.type(peak="0.44")
    assert "'F0' is too narrow" in user.text
    assert user.button("Save a copy…").isVisible()
    assert (tmp_path / "old.dbf").read_bytes() == before
    user.type(peak="0.5")
    assert on_disk(tmp_path / "old.shp", "S0")["F0"] == 0.5


@pytest.mark.parametrize("provider", ["delimitedtext", "ogr"])
def test_a_csv_file_is_reviewed_in_a_copy(user, tmp_path, monkeypatch, provider):
    path = tmp_path / "survey.csv"
    path.write_text(text := "name,x,y,f0,a0\n測点1,134.2,35.5,2,4\nB,134.3,35.5,3,5\n", "utf-8")
    uri = f"{path.as_uri()}?type=csv&xField=x&yField=y&crs=EPSG:4326"
    user.open(path if provider == "ogr" else uri, provider)
    user.type(peak="2.5", height="4.5")
    assert "cannot be edited" in user.text
    save_copy_as(monkeypatch, user, tmp_path / "copy.gpkg")
    user.type(peak="2.5", height="4.5")
    row = on_disk(tmp_path / "copy.gpkg", "測点1")
    assert [float(row[name]) for name in ("f0", "a0", "f0_auto")] == [2.5, 4.5, 2]
    assert path.read_text("utf-8") == text


def test_a_file_that_is_locked_or_read_only_keeps_its_row(user, file, monkeypatch):
    layer = user.open(file)
    monkeypatch.setattr(layer, "commitChanges", lambda: False)
    user.key(KEY.Key_Delete)
    assert ("could not be saved" in user.text, layer.isEditable()) == (True, False)
    assert (user.station, user.button("Undo").isEnabled()) == ("1. TWO: doubtful", False)
    layer.setReadOnly(True)
    user.key(KEY.Key_Delete)
    assert "cannot be edited" in user.text
    assert user.row()["f0"] > 0


def test_the_users_own_fields_are_left_alone(user, tmp_path):
    hv_survey(4).assign(Review="checked by eye").to_file(tmp_path / "own.gpkg")
    layer = user.open(tmp_path / "own.gpkg")
    user.press("Accept")
    assert "Rename that field" in user.text
    layer.dataProvider().renameAttributes({layer.fields().indexOf("Review"): "note"})
    layer.updateFields()
    layer.addExpressionField('1 / "f0"', QgsField("period", compat.DOUBLE_FIELD))
    user.type(peak="4")
    assert [user.row("S0")[name] for name in ("note", "period")] == ["checked by eye", 0.25]
