"""Web map in QGIS, and its KMZ as GDAL reads it."""

import time
from importlib import import_module

import numpy as np
import pytest
from osgeo import gdal, ogr
from PIL import ImageColor
from qgis.PyQt.QtWidgets import QDialogButtonBox
from shapely import wkb
from shapely.geometry import Point
from shapely.prepared import prep
from synthetic import read_raster
from web_rasters import BREAKS, cells_under, classes_of, lonlat_of, noisy_factors, settings_of

import siteamp_qgis as siteamp
from siteamp_qgis.algorithms.adapter import opening

OWN_BREAKS = ", ".join(map(str, BREAKS))


@pytest.fixture
def raster(tmp_path):
    return noisy_factors(tmp_path / "a.tif", shape=(12, 140))


def centres(raster):
    rows, columns = np.indices(read_raster(raster).shape[1:]).reshape(2, -1) + 0.5
    return lonlat_of(raster, columns, rows)


def test_the_algorithm_writes_what_the_library_does(run, raster, tmp_path):
    texts = {"title": "A", "subtitle": "B", "publisher": "C", "credits": "D", "note": "E"}
    texts |= {"date": "F", "tile_url": "https://example.org/{z}/{x}/{y}", "tile_credit": "G"}
    given = {name.upper(): text for name, text in texts.items()}
    run("web_map", INPUT=str(raster), LANGUAGE=2, OUTPUT=str(tmp_path / "qgis"), **given)
    pages = tmp_path / "qgis" / "index.html", tmp_path / "python" / "index.html"
    siteamp.web_map(raster, pages[1].parent, language="ja", **texts)
    words, pictures = [], []
    for page in pages:
        text = page.read_text("utf-8").replace(settings_of(page)["edition"], "")
        words.append((text.partition("<script")[0], settings_of(page)["base_map"]))
        pictures.append({path.name: path.read_bytes() for path in page.parent.rglob("tile_*")})
    assert words[0] == words[1] and "<h1>A</h1>" in words[0][0]
    assert pictures[0] == pictures[1] and pictures[0]


def test_the_dialog_opens_the_page(context, raster, tmp_path, monkeypatch, qgis_app):
    import processing

    opened = []
    monkeypatch.setattr(import_module("processing.gui.ParametersPanel"), "iface", None)
    monkeypatch.setattr(opening, "open_file", lambda path, _say: opened.append(path))
    values = {"INPUT": str(raster), "OUTPUT": str(tmp_path / "web")}
    dialog = processing.createAlgorithmDialog("siteamp:web_map", values)
    run_button = dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok)
    run_button.click()
    while not run_button.isEnabled():
        qgis_app.processEvents()
        time.sleep(0.01)
    dialog.close()
    assert opened == [tmp_path / "web" / "index.html"] and opened[0].is_file()


def test_gdal_finds_each_cell_in_the_polygon_of_its_class(run, raster, tmp_path, monkeypatch):
    monkeypatch.setenv("LIBKML_RESOLVE_STYLE", "yes")
    run("web_map", INPUT=str(raster), BREAKS=OWN_BREAKS, OUTPUT=str(tmp_path / "web"))
    classes = settings_of(tmp_path / "web" / "index.html")["classes"]
    points = list(map(Point, *centres(raster)))
    # Debian's newest GDAL has only the plain KML driver, which reads no archive and no style.
    has_libkml, kmz = ogr.GetDriverByName("LIBKML") is not None, tmp_path / "web" / "map.kmz"
    source = ogr.Open(str(kmz) if has_libkml else f"/vsizip/{kmz}/doc.kml")
    found = np.zeros(len(points), dtype=int)
    for layer in (source.GetLayer(n) for n in range(source.GetLayerCount())):
        for feature in (each for each in layer if each.GetGeometryRef()):
            [number] = [
                n for n, c in enumerate(classes, 1) if feature["Name"].startswith(c["label"])
            ]
            shape = wkb.loads(bytes(feature.GetGeometryRef().ExportToIsoWkb()))
            found[list(map(prep(shape).contains, points))] += number
            if has_libkml:
                assert f"fc:{classes[number - 1]['colour']}" in feature.GetStyleString().lower()
    assert found.tolist() == classes_of(cells_under(raster, *centres(raster))[0]).tolist()


def test_a_map_too_detailed_for_polygons_is_a_picture(run, tmp_path):
    raster = noisy_factors(tmp_path / "a.tif", shape=(200, 300))
    run("web_map", INPUT=str(raster), BREAKS=OWN_BREAKS, OUTPUT=str(tmp_path / "web"))
    overlay = gdal.Open(f"/vsizip/{tmp_path}/web/map.kmz/doc.kml")
    west, step_x, _, north, _, step_y = overlay.GetGeoTransform()
    longitudes, latitudes = centres(raster)
    pixels = ((latitudes - north) / step_y).astype(int), ((longitudes - west) / step_x).astype(int)
    found = overlay.ReadAsArray()[pixels]
    assert found.tolist() == classes_of(cells_under(raster, longitudes, latitudes)[0]).tolist()
    colours = overlay.GetRasterBand(1).GetColorTable()
    for number, each in enumerate(settings_of(tmp_path / "web" / "index.html")["classes"], 1):
        assert colours.GetColorEntry(number)[:3] == ImageColor.getrgb(each["colour"])
    assert colours.GetColorEntry(0)[3] == 0
