"""A web map's folder, classes and options. tests/web has the page itself, in a browser."""

import html
import tracemalloc
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
from mishaps import contents
from PIL import Image
from rasterio import Affine
from synthetic import PLANE, write_raster
from web_rasters import BREAKS, MARKUP, factors, lonlat_of, noisy_factors, settings_of, towns

import siteamp_qgis as siteamp
from siteamp_qgis import SiteAmpError

KML = "{http://www.opengis.net/kml/2.2}"


@pytest.fixture
def slope(tmp_path):
    """2 km by 1 km, as the two towns are."""
    return factors(tmp_path / "slope.tif", np.linspace(1, 4, 40) * np.ones((20, 1)), 0.02)


def kml_of(page):
    with zipfile.ZipFile(page.with_name("map.kmz")) as archive:
        root = ElementTree.fromstring(archive.read("doc.kml"))
        assert {each.text for each in root.iter(f"{KML}href")} == set(archive.namelist()[1:])
    return root


@pytest.mark.parametrize("options", [{}, {"area": "東町"}, {"class_count": 3, "language": "ja"}])
def test_the_classes_are_those_of_the_statistics(slope, tmp_path, options):
    page = siteamp.web_map(slope, tmp_path / "web", boundaries=towns(), **options)
    table = siteamp.area_statistics(slope, towns(), **options)
    classes, text = settings_of(page)["classes"], html.unescape(page.read_text("utf-8"))
    assert table["class"].nunique() > 1
    for number, label in zip(table["class"], table["label"]):
        assert number == 0 or classes[number - 1]["label"] == label
        assert f">{label}</th>" in text


def test_only_cells_that_touch_the_area_are_published(slope, tmp_path):
    # The west town ends a tenth of the way into column 10.
    given = {"boundaries": towns(side_m=505), "area": "西町", "breaks": [1.73, 1.8]}
    page = siteamp.web_map(slope, tmp_path / "web", **given)
    names = [each.findtext(f"{KML}name") for each in kml_of(page).iter(f"{KML}Folder")]
    assert [name.split(":")[0] for name in names] == ["1.73 – 1.80", "< 1.73"]
    areas = (page.parent / "siteamp" / "areas.js").read_text("unicode_escape")
    assert "西町" in areas and "東町" not in areas


def test_a_small_survey_does_not_bear_its_neighbours(slope, tmp_path, log):
    west, east = towns(side_m=9000).geometry
    boundaries = towns().set_geometry([west, east.buffer(3000)])
    page = siteamp.web_map(slope, tmp_path / "web", boundaries=boundaries)
    assert '<p id="subtitle">西町</p>' in page.read_text("utf-8")
    assert "only those that have some" in log.text


def test_the_page_has_the_sheets_notes_and_the_users_words(tmp_path):
    raster = siteamp.scenario_shaking(
        tmp_path / "a.tif", epicentre=(139.6, 35.7), depth_km=10, magnitude=6.5
    )
    words = {"credits": "Synthetic", "publisher": "Office", "date": "Spring", "note": "Draft."}
    page = siteamp.web_map(raster, tmp_path / "web", subtitle="A test", **words)
    text, balloon = page.read_text("utf-8"), kml_of(page).findtext(f".//{KML}description")
    for part in ("Scenario", "A test", "Data: Synthetic.", "Office Spring", "Draft.", "6.5"):
        assert part in text and part in balloon, part
    assert '<div id="warnings"><p>Local ground is not considered' in text
    assert "Local ground is not considered" in balloon
    assert settings_of(page)["source"] == [[[35.7, pytest.approx(139.6)]]]
    assert (settings_of(page)["format"], settings_of(page)["format_version"]) == (
        "siteamp-web-map",
        1,
    )


def test_another_programs_raster_is_described_by_the_options(tmp_path, log):
    raster = write_raster(tmp_path / "a.tif", [np.zeros((4, 4)), np.full((4, 4), 2.0)])
    given = {"band": 2, "theme": "amplification", "reference": "vs600", "breaks": BREAKS}
    page = siteamp.web_map(raster, tmp_path / "web", **given)
    quantity = settings_of(page)["quantity"]
    assert (quantity["reference"], quantity["has_sigma"]) == ("Vs 600 m/s bedrock", False)
    assert "2.0 – 2.5" in page.read_text("utf-8") and "no usable sigma" in log.text


def test_the_base_map_is_gsis_only_in_japan(slope, tmp_path, log, monkeypatch):
    monkeypatch.setenv("SITEAMP_GSI_TILES", "https://mirror.example.org/xyz")

    def base_map(raster, **options):
        return settings_of(siteamp.web_map(raster, tmp_path / "web", **options))["base_map"]

    assert base_map(slope)["url"] == "https://mirror.example.org/xyz/pale/{z}/{x}/{y}.png"
    assert "国土地理院" in base_map(slope, language="ja")["credit_html"]
    assert base_map(slope, gsi_base_map=False) is None
    place = Affine(50, 0, 148_000, 0, -50, 165_000)
    abroad = noisy_factors(tmp_path / "b.tif", "EPSG:31370", place, (5, 5))
    assert base_map(abroad) is None and "only Japan" in log.text
    own = "https://example.org/{z}/{x}/{y}.png"
    assert base_map(abroad, tile_url=own, tile_credit="Synthetic")["url"] == own


def test_far_islands_cost_little_and_are_not_in_the_first_view(tmp_path):
    profile = {"tiled": True, "sparse_ok": True, "nodata": -1, "dtype": "float32", "crs": PLANE}
    place, raster = Affine(250, 0, -80_000, 0, -250, 0), tmp_path / "a.tif"
    with rasterio.open(raster, "w", "GTiff", 3000, 5000, 1, transform=place, **profile) as file:
        file.write(np.full((1, 120, 330), 2.0), window=((40, 160), (10, 340)))
        for row, column in ((520, 150), (1270, 300), (4900, 2900)):
            file.write(np.full((1, 30, 30), 3.0), window=((row, row + 30), (column, column + 30)))
    tracemalloc.start()
    settings = settings_of(siteamp.web_map(raster, tmp_path / "web"))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 3000 * 5000 * 4
    west_south, east_north = np.transpose(lonlat_of(raster, [10, 340], [160, 40]))
    assert settings["view"] == pytest.approx([*west_south, *east_north], abs=0.005)
    assert "38_22" in settings["blocks"] and len(settings["blocks"]) < 15


def test_a_rerun_leaves_no_stale_file_and_keeps_the_users(slope, tmp_path):
    folder, copy = tmp_path / "web", tmp_path / "leaflet"
    copy.mkdir()
    for name in ("leaflet.js", "leaflet.css"):
        (copy / name).write_text("/* Synthetic */")
    large = noisy_factors(tmp_path / "large.tif", shape=(10, 300))
    siteamp.web_map(large, folder, boundaries=towns(side_m=9000), leaflet=copy)
    assert {"areas.js", "leaflet.js", "cells_0_2.js"} < {p.name for p in folder.rglob("*")}
    own = {"about.html", "siteamp/logo.png", "siteamp/cells_notes.js"}
    for name in own:
        (folder / name).write_text("mine")
    siteamp.web_map(slope, folder)
    fresh = siteamp.web_map(slope, tmp_path / "fresh").parent
    assert set(contents(folder)) == set(contents(fresh)) | own
    assert all((folder / name).read_text() == "mine" for name in own)


def test_a_web_map_of_a_newer_format_is_not_half_replaced(slope, tmp_path):
    page = siteamp.web_map(slope, tmp_path / "web")
    page.write_bytes(page.read_bytes().replace(b'"format_version":1', b'"format_version":2'))
    before = contents(tmp_path)
    with pytest.raises(SiteAmpError, match="has format version 2"):
        siteamp.web_map(slope, tmp_path / "web")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "is_rerun"),
    [("index.html", False), ("index.html", True), ("map.png", False), ("siteamp/map.css", False)],
)
def test_a_users_own_file_is_never_replaced(slope, tmp_path, name, is_rerun):
    path = tmp_path / "web" / name
    if is_rerun:
        siteamp.web_map(slope, tmp_path / "web")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("<p>Our office</p>")
    before = contents(tmp_path)
    with pytest.raises(SiteAmpError, match=f"{path.name} is not part of a web map"):
        siteamp.web_map(slope, tmp_path / "web")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"area": "西町"}, "give the boundaries"),
        ({"boundaries": towns().translate(0, 50_000).pipe(towns().set_geometry)}, "no data inside"),
        ({"tile_url": "https://example.org/{z}/{x}.png", "tile_credit": "A"}, "z, x and y"),
        ({"tile_url": "https://example.org/{z}/{x}/{y}.png"}, "the credit"),
        ({"leaflet": "nowhere"}, "Cannot read leaflet.js"),
        ({"language": "fr"}, "must be one of"),
    ],
)
def test_bad_input_is_named_and_harms_nothing(slope, tmp_path, options, message):
    siteamp.web_map(slope, tmp_path / "web")
    before = contents(tmp_path)
    for folder in ("web", "new/web"):
        with pytest.raises(SiteAmpError, match=message):
            siteamp.web_map(slope, tmp_path / folder, **options)
    assert contents(tmp_path) == before


def test_a_raster_near_a_pole_is_refused(tmp_path):
    raster = noisy_factors(tmp_path / "a.tif", "EPSG:4326", Affine(1, 0, 0, 0, -1, 89), (9, 9))
    with pytest.raises(SiteAmpError, match="85°"):
        siteamp.web_map(raster, tmp_path / "web")


def test_names_stay_text_in_the_kmz(slope, tmp_path):
    root = kml_of(siteamp.web_map(slope, tmp_path / "web", title=MARKUP + "\x01", note=MARKUP))
    assert root.findtext(f"{KML}Document/{KML}name") == MARKUP
    for description in root.iter(f"{KML}description"):
        assert "$[" not in description.text
        balloon = ElementTree.fromstring(f"<div>{description.text}</div>")
        assert {each.tag for each in balloon.iter()} <= {"div", "p", "table", "tr", "td"}
    balloon = ElementTree.fromstring(f"<div>{root.findtext(f'.//{KML}description')}</div>")
    assert [each.text for each in balloon].count(MARKUP) == 2


def test_the_kmz_shows_its_legend_on_the_screen(slope, tmp_path):
    page = siteamp.web_map(slope, tmp_path / "web", breaks=BREAKS)
    with zipfile.ZipFile(page.with_name("map.kmz")) as archive:
        file = kml_of(page).findtext(f".//{KML}ScreenOverlay/{KML}Icon/{KML}href")
        pixels = np.array(Image.open(archive.open(file)).convert("RGB"))
    down_the_swatches = [f"#{bytes(pixel).hex()}" for pixel in pixels[:, 25].tolist()]
    colours = [each["colour"] for each in settings_of(page)["classes"]]
    assert [c for c in dict.fromkeys(down_the_swatches) if c in colours] == colours[::-1]
