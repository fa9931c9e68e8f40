"""A web map in Chromium, against the raster as rasterio and pyproj read it."""

import io
import json
import re
import shutil

import numpy as np
import pyproj
import pytest
from PIL import Image, ImageColor
from rasterio import Affine
from shaking_inputs import tagged
from synthetic import PLANE, write_raster
from web_rasters import (
    BREAKS,
    MARKUP,
    cells_under,
    classes_of,
    factors,
    lonlat_of,
    noisy_factors,
    settings_of,
    towns,
)

import siteamp_qgis as siteamp

PHONE = {
    "viewport": {"width": 360, "height": 640},
    "is_mobile": True,
    "has_touch": True,
    "device_scale_factor": 2,
}
GRIDS = {
    "plane zone": (PLANE, Affine(50, 0, -20_000, 0, -50, -22_500)),
    "JIS mesh": ("EPSG:6668", Affine(1 / 320, 0, 134, 0, -1 / 480, 35.5)),
    "a nation in UTM": ("EPSG:32653", Affine(8000, 0, -500_000, 0, -14_000, 5_000_000)),
    "Tokyo datum": ("EPSG:30169", Affine(250, 0, -40_000, 0, -250, 0)),
    "turned, south up": ("EPSG:31370", Affine(40, 12, 148_000, -12, 40, 165_000)),
    "Web Mercator": ("EPSG:3857", Affine(100, 0, 15_000_000, 0, -100, 4_200_000)),
    "across 180°": ("EPSG:3460", Affine(1000, 0, 2_000_000, 0, -1000, 4_100_000)),
}
_HALF_WORLD_M = np.pi * 6378137


def settled(page):
    """Once the new tiles are drawn, and none of another zoom is left."""
    page.wait_for_function(
        """window.siteamp && !siteamp.classes.isLoading() &&
            [...document.querySelectorAll('.classes .leaflet-tile')].every(
                tile => tile.parentNode.style.transform.endsWith('scale(1)'))"""
    )
    return page


def look_at(page, longitude, latitude, zoom):
    settled(page).evaluate(
        "([x, y, zoom]) => { siteamp.map.setView([y, x], zoom, {animate: false}) }",
        [float(longitude), float(latitude), zoom],
    )
    return settled(page)


def screen_places(page):
    """The map's corner on the screen, and the longitude and latitude of each pixel's centre."""
    left, top, zoom = page.evaluate(
        "[...Object.values(siteamp.map.getPixelBounds().min), siteamp.map.getZoom()]"
    )
    frame = page.locator("#map").bounding_box()
    rows, columns = np.mgrid[: int(frame["height"]) - 1, : int(frame["width"]) - 1] + 0.5
    pixel_m = 2 * _HALF_WORLD_M / 256 / 2**zoom
    xy = (left + columns) * pixel_m - _HALF_WORLD_M, _HALF_WORLD_M - (top + rows) * pixel_m
    places = pyproj.Transformer.from_crs(3857, 4326, always_xy=True).transform(*xy)
    return (int(frame["x"] + 0.5), int(frame["y"] + 0.5)), places


def screenshot(page):
    hidden = ".leaflet-control-container, .leaflet-popup-pane { display: none }"
    return np.array(Image.open(io.BytesIO(page.screenshot(style=hidden))).convert("RGB"))


def palette(page_path):
    colours = ["#ffffff", *(each["colour"] for each in settings_of(page_path)["classes"])]
    return np.array([ImageColor.getrgb(colour) for colour in colours])


def reading(page, act):
    """The lines of the popup that an action opens, by their class names."""
    page.evaluate("() => { siteamp.map.closePopup() }")
    page.wait_for_selector(".reading", state="detached")
    act()
    page.wait_for_selector(".reading")
    return page.evaluate(
        """Object.fromEntries([...document.querySelectorAll('.reading [class]')]
            .map(line => [line.className, line.textContent]))"""
    )


def read_cell(page, raster, column, row):
    look_at(page, *lonlat_of(raster, column + 0.5, row + 0.5), 17)
    return reading(page, page.locator("#map").click)


@pytest.mark.parametrize("grid", GRIDS)
def test_the_value_and_the_colour_are_those_of_the_cell(visit, tmp_path, grid):
    raster = noisy_factors(tmp_path / "a.tif", *GRIDS[grid])
    path = siteamp.web_map(raster, tmp_path / "地図 #1", breaks=BREAKS, gsi_base_map=False)
    page, random = settled(visit(path)), np.random.default_rng(1)

    anywhere = random.uniform([[-5], [-5]], [[305], [155]], (2, 1000))
    # A thousandth of a cell to either side of corners, among them those of the blocks.
    corners = np.hstack([anywhere.round(), [[0, 128, 256, 300] * 9, [0, 128, 150] * 12]])
    beside = corners + random.choice([-1e-3, 1e-3], corners.shape)
    longitudes, latitudes = lonlat_of(raster, *np.hstack([anywhere, beside]))
    centre = page.evaluate("siteamp.map.getCenter()")
    # Leaflet counts on past 180°.
    places = np.c_[(longitudes - centre["lng"] + 180) % 360 + centre["lng"] - 180, latitudes]
    cells = f"Promise.all({places.tolist()}.map(place => siteamp.cellAt(...place)))"
    found = json.loads(page.evaluate(f"{cells}.then(JSON.stringify)"))
    values, sigmas = cells_under(raster, longitudes, latitudes)
    for key, expected in {"value": values, "sigma": sigmas}.items():
        np.testing.assert_array_equal([cell[key] if cell else np.nan for cell in found], expected)
    assert [cell["number"] if cell else 0 for cell in found] == classes_of(values).tolist()

    first_drawn = settings_of(path)["zooms"]["first_drawn"]
    for zoom in (first_drawn - 2, first_drawn):
        (left, top), places = screen_places(look_at(page, centre["lng"], centre["lat"], zoom))
        expected = palette(path)[classes_of(cells_under(raster, *places)[0])]
        drawn = screenshot(page)[top:, left:][: len(expected), : expected.shape[1]]
        assert len(np.unique(expected[..., 1])) > 4
        # A centre or two may lie within a millimetre of an edge.
        assert (drawn != expected).any(axis=-1).sum() <= 2, zoom


@pytest.mark.parametrize("zooms_out", [0, 3])
def test_a_click_reads_the_pixel_that_it_hits(visit, tmp_path, zooms_out):
    raster = noisy_factors(tmp_path / "a.tif", shape=(500, 500))
    path = siteamp.web_map(raster, tmp_path / "web", breaks=BREAKS, gsi_base_map=False)
    page, zoom = visit(path), settings_of(path)["zooms"]["first_drawn"] - zooms_out
    look_at(page, *lonlat_of(raster, 250, 250), zoom)
    page.evaluate("() => { L.Popup.mergeOptions({autoPan: false}) }")
    (left, top), places = screen_places(page)
    cells, drawn = cells_under(raster, *places), screenshot(page)
    labels = [each["label"] for each in settings_of(path)["classes"]]
    for x, y in np.random.default_rng(0).integers(200, 320, (6, 2)).tolist():
        lines = reading(page, lambda x=x, y=y: page.mouse.click(left + x, top + y))
        value, sigma = cells[:, y, x]
        if np.isnan(value):
            assert lines["value"] == "No data"
            continue
        assert float(lines["value"].split()[0]) == pytest.approx(value, abs=0.005)
        ends = [float(end) for end in re.findall(r"[\d.]+", lines["range"])]
        assert ends == pytest.approx(value * 10 ** (np.array([-1.645, 1.645]) * sigma), abs=0.005)
        number = int(classes_of(value))
        assert lines["class"].startswith(labels[number - 1])
        assert (drawn[top + y, left + x] == palette(path)[number]).all()


def test_a_reading_is_worded_for_its_quantity(visit, tmp_path):
    values = np.array([[2.0, 1.9996, np.nan]])
    raster = factors(tmp_path / "a.tif", values, np.array([[0.1, np.nan, 0.1]]))
    page = visit(siteamp.web_map(raster, tmp_path / "a", breaks=[2], boundaries=towns()))
    lines = read_cell(page, raster, 0, 0)
    # 10^(1.645 × 0.1) = 1.4605
    assert (lines["value"], lines["range"]) == ("2.00 times", "1.37 to 2.92 times")
    assert (lines["place"], lines["reference"]) == ("西町", "Vs 400 m/s bedrock")
    lines = read_cell(page, raster, 1, 0)
    assert (lines["value"], lines["range"]) == ("1.9996 times", "Not known")
    assert lines["class"].startswith("< 2")
    assert read_cell(page, raster, 2, 0)["value"] == "No data"

    raster = tagged(tmp_path / "b.tif", "jma_intensity", "", [[4.494, 4.496]], sigma=0.4)
    page = visit(siteamp.web_map(raster, tmp_path / "b", language="ja"))
    below, above = (read_cell(page, raster, column, 0) for column in (0, 1))
    assert (below["value"], below["range"], above["value"]) == ("4.4", "3.8～5.1", "4.5")
    assert below["class"].startswith("震度4") and above["class"].startswith("震度5弱")
    assert "reference" not in above

    raster = tagged(tmp_path / "c.tif", "f0", "Hz", [[4.0, 2.0]])
    page = visit(siteamp.web_map(raster, tmp_path / "c", theme="period"))
    assert read_cell(page, raster, 0, 0)["value"] == "0.250 s"


def test_a_merged_cell_has_its_own_value_and_the_class_of_its_zone(visit, tmp_path):
    values = np.where(np.arange(20) < 10, 1.2, 2.4) * np.ones((20, 1))
    values[5, 5] = 2.6
    raster = factors(tmp_path / "a.tif", values)
    zones = siteamp.zones(raster, breaks=[2], min_area_m2=10_000)
    page = visit(siteamp.web_map(raster, tmp_path / "web", zones=zones))
    lines = read_cell(page, raster, 5, 5)
    assert lines["value"] == "2.60 times" and lines["class"].startswith("< 2")
    assert "surrounding zone" in lines["merged"]
    assert not read_cell(page, raster, 15, 5)["merged"]

    raster = tagged(tmp_path / "b.tif", "jma_intensity", "", [[4.2, 4.496, 4.8]], sigma=0.4)
    page = visit(siteamp.web_map(raster, tmp_path / "b", zones=siteamp.zones(raster)))
    lines = read_cell(page, raster, 1, 0)
    assert (lines["value"], lines["merged"]) == ("4.5", "") and "5 lower" in lines["class"]


def test_a_phone_shows_it_all_and_answers_a_tap(visit, site, tmp_path):
    raster = factors(tmp_path / "a.tif", np.where(np.arange(40) < 20, 1.2, 2.4) * np.ones((20, 1)))
    siteamp.web_map(raster, tmp_path / "web", boundaries=towns(), language="ja", title="題" * 40)
    page = settled(visit(f"{site.url}/web/", **PHONE))
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.select_option("#areas", label="東町")
    page.wait_for_function("siteamp.map.getZoom() >= 15 && location.hash.startsWith('#15')")
    lines = reading(settled(page), page.locator("#map").tap)
    assert (lines["place"], lines["value"]) == ("東町", "2.40 倍")
    page.wait_for_function(
        """() => { const [popup, map] = ['.leaflet-popup', '#map'].map(
                each => document.querySelector(each).getBoundingClientRect());
            return popup.left >= 0 && popup.right <= 360 && popup.top >= map.top }"""
    )


def test_the_base_map_is_credited_and_leaves_the_legends_colours(visit, site, tmp_path):
    raster = factors(tmp_path / "a.tif", np.full((40, 40), 2.2))
    page = settled(visit(siteamp.web_map(raster, tmp_path / "web", breaks=BREAKS)))
    page.wait_for_selector(".base-map .leaflet-tile-loaded")
    assert all(re.fullmatch(r"/tiles/pale/\d+/\d+/\d+\.png", path) for path in site.paths)
    for place in (".leaflet-control-attribution", "#notes"):
        assert "Geospatial Information Authority of Japan" in page.inner_text(place)
    seen = []
    for opacity in ("100", "50", "0"):
        page.fill("#opacity", opacity)
        pixels, colours = screenshot(page).astype(int), []
        for part in ("#map", "#legend .swatch"):
            frame = page.locator(part).first.bounding_box()
            x, y = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2
            colours.append(pixels[int(y), int(x)])
        assert colours[0] == pytest.approx(colours[1], abs=2)
        seen.append(colours[0])
    assert seen[1] == pytest.approx((seen[0] + 255) / 2, abs=2)
    assert seen[0].min() < 200 and seen[2].min() == 255


def test_a_base_map_that_does_not_answer_is_reported(visit, site, tmp_path):
    raster = factors(tmp_path / "a.tif", np.full((4, 4), 2.2))
    tiles = {"tile_url": site.url + "/none/{z}/{x}/{y}.png", "tile_credit": "Synthetic tiles"}
    page = visit(siteamp.web_map(raster, tmp_path / "web", **tiles))
    page.get_by_text("The base map could not be loaded.").wait_for()
    assert read_cell(page, raster, 1, 1)["value"] == "2.20 times"


def test_the_page_asks_the_cdn_for_the_tested_version(visit, leaflet, tmp_path):
    raster = factors(tmp_path / "a.tif", np.full((4, 4), 2.2))
    page = settled(visit(siteamp.web_map(raster, tmp_path / "web")))
    version = json.loads((leaflet / "package.json").read_text())["version"]
    assert len(page.outside) == 2 and all(f"/leaflet@{version}/" in url for url in page.outside)
    assert not page.is_visible("#picture") and not page.is_visible("#no-library")


@pytest.mark.parametrize(
    "trouble",
    [
        {"cdn": lambda _: None},
        {"cdn": lambda _: ...},
        {"cdn": lambda file: file.read_bytes() + b" " * (file.suffix == ".js")},
        {"cdn": lambda file: file.read_bytes() + b" " * (file.suffix == ".css")},
        {"java_script_enabled": False},
    ],
    ids=["no network", "no answer", "an altered script", "an altered style", "no scripts"],
)
def test_without_the_library_the_map_is_a_picture(visit, tmp_path, trouble):
    raster = factors(tmp_path / "a.tif", np.where(np.arange(40) < 20, 1.2, 3.2) * np.ones((40, 1)))
    path = siteamp.web_map(raster, tmp_path / "web", breaks=BREAKS)
    page = visit(path, **trouble)
    page.locator(".problem:visible").wait_for()
    page.evaluate("document.images.picture.decode()")
    assert "shown as a picture" in page.inner_text("header")
    assert "≥ 3.0" in page.inner_text("#legend") and not page.is_visible("#opacity")
    pixels = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
    assert (pixels[300, [150, 400]] == palette(path)[[1, 5]]).all()


def test_an_own_copy_of_the_library_needs_no_network(visit, leaflet, log, tmp_path):
    raster = factors(tmp_path / "a.tif", np.full((4, 4), 2.2))
    page = visit(siteamp.web_map(raster, tmp_path / "web", leaflet=leaflet))
    assert read_cell(page, raster, 1, 1)["value"] == "2.20 times"
    assert not page.outside and "differs from Leaflet" not in log.text


@pytest.mark.parametrize("fault", ["missing", "of another run"])
def test_cells_that_were_not_uploaded_are_never_read_as_values(visit, tmp_path, fault):
    raster = factors(tmp_path / "a.tif", np.full((4, 4), 2.2))
    path, other = (siteamp.web_map(raster, tmp_path / name) for name in "ab")
    (path.parent / "siteamp" / "cells_0_0.js").unlink()
    if fault != "missing":
        shutil.copy(other.parent / "siteamp" / "cells_0_0.js", path.parent / "siteamp")
    page = visit(path)
    lines = read_cell(page, raster, 1, 1)
    assert "value" not in lines and "could not be loaded" in lines["problem"]
    assert "could not be loaded" in page.inner_text("#problems")


def test_names_stay_text(visit, site, tmp_path):
    raster = write_raster(tmp_path / "a.tif", np.full((20, 40), 2.0))
    texts = dict.fromkeys(("title", "subtitle", "publisher", "credits", "note", "unit"), MARKUP)
    tiles = {"tile_url": site.url + "/tiles/{z}/{x}/{y}.png", "tile_credit": MARKUP}
    page = visit(siteamp.web_map(raster, tmp_path, boundaries=towns(MARKUP), **texts, **tiles))
    lines = read_cell(page, raster, 5, 5)
    assert (lines["place"], lines["value"]) == (MARKUP, f"2.00 {MARKUP}")
    for part in ("h1", "#subtitle", "#byline", "#notes", "#areas", "aside h2 >> nth=0"):
        assert MARKUP in page.text_content(part), part
    assert MARKUP in page.title() and MARKUP in page.text_content(".leaflet-control-attribution")
    assert page.locator("img[src=x]").count() == 0 and page.evaluate("window.ran") is None


def test_an_address_keeps_the_view(visit, tmp_path):
    raster = noisy_factors(tmp_path / "a.tif", shape=(20, 20))
    longitude, latitude = lonlat_of(raster, 3.5, 3.5)
    page = look_at(visit(siteamp.web_map(raster, tmp_path / "web")), longitude, latitude, 17)
    again = settled(visit(page.url))
    lines = reading(again, lambda: again.locator("#map").press("Enter"))
    [value, _] = cells_under(raster, longitude, latitude)
    assert float(lines["value"].split()[0]) == pytest.approx(value, abs=0.005)
    assert again.evaluate("siteamp.map.getZoom()") == 17
