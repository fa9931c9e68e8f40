"""The sheet over GSI's tiles, from a loopback server, and over a raster of the user's."""

import math
import subprocess
import time

import numpy as np
import pytest
from pdf_checks import read_pdf
from PIL import Image
from pyproj import Transformer
from qgis.core import QgsLayoutExporter
from squares import stripes, towns
from synthetic import ORIGIN, PLANE, write_raster
from tile_server import street_tile

from siteamp_qgis.algorithms.layout import tile_download

JMA_COLOURS = ["#0041ff", "#fae696", "#ff9900", "#ff2800"]
CREDIT, MISSING = "adapted from GSI Tiles", "The base map is missing"


@pytest.fixture
def draw(run, tmp_path):
    """Intensities 3, 4, 5 upper and 6 lower from west to east, 4 km by 2 km at 1:25,000."""
    towns().to_file(tmp_path / "towns.gpkg")
    usual = {
        "INPUT": stripes(tmp_path / "stripes.tif", (3, 4, 5.2, 5.7)),
        "THEME": 3,
        "BOUNDARIES": tmp_path / "towns.gpkg",
        "GSI_BASE_MAP": True,
        "ADD_LAYOUT": False,
        "OUTPUT": tmp_path / "map.pdf",
    }
    return lambda **given: run("microzonation_map", **{**usual, **given})["OUTPUT"]


def printed(path):
    """The first page, at 10 pixels to the millimetre."""
    command = ["pdftoppm", "-r", "254", "-singlefile", str(path), str(path)]
    subprocess.run(command, check=True)
    return np.array(Image.open(f"{path}.ppm")).astype(int)


def land_of(page):
    """Inside the boundaries, which are centred in the frame of 197 by 140 mm at (14, 29)."""
    return page[600:1380, 335:1915]


def share_in_jma_colours(pixels):
    colours = np.array([list(bytes.fromhex(colour[1:])) for colour in JMA_COLOURS])
    return (np.abs(pixels[:, :, None] - colours).max(axis=3).min(axis=2) <= 1).mean()


def test_classes_keep_their_colours_under_streets_that_lie_true(draw, server):
    path = draw()
    [page] = read_pdf(path)
    assert page.has(CREDIT)
    assert page.has("maps.gsi.go.jp/development/ichiran.html")
    assert not page.overlaps() + page.in_margin()
    # At 35.7°N a pixel of level 15 is 3.9 m, or 0.16 mm; one of level 14 would be 0.31 mm.
    assert {zoom for zoom, *_ in server.asked} == {15}
    assert len(server.asked) == len(set(server.asked)) <= 30
    pixels = printed(path)
    assert share_in_jma_colours(land_of(pixels)) > 0.88

    # The western edge of a tile, by the usual formula, is where a street is printed.
    longitude, latitude = Transformer.from_crs(PLANE, 4326, always_xy=True).transform(
        *np.add(ORIGIN, (2000, 1000))
    )
    edge = math.floor((longitude + 180) / 360 * 2**15) / 2**15 * 360 - 180
    east_m = Transformer.from_crs(4326, PLANE, always_xy=True).transform(edge, latitude)[0]
    x = round(1125 + (east_m - ORIGIN[0] - 2000) * 0.4)
    strip = np.median(pixels[950:1030, x - 12 : x + 13].sum(axis=2), axis=0)
    assert strip.min() < 150
    assert abs(strip.argmin() - 12) <= 3


def test_tiles_of_the_open_sea_may_be_absent(draw, server):
    server.answer = lambda zoom, column, row: street_tile(zoom, column, row) if row % 2 else 404
    assert read_pdf(draw())[0].has(CREDIT)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda *tile: 503, "Service Unavailable"),
        (lambda *tile: 404, "no tiles of this place"),
        (lambda *tile: b"<html>Sign in</html>", "not an image"),
        (lambda z, x, y: 500 if (x % 4, y % 3) == (0, 0) else street_tile(z, x, y), "Server Error"),
    ],
)
def test_a_faulty_server_is_named_and_leaves_no_half_map(draw, server, feedback, answer, cause):
    server.answer = answer
    [page] = read_pdf(draw())
    assert page.has(MISSING)
    assert not page.has(CREDIT)
    assert f"Warning: {MISSING}" in feedback.text
    assert cause in feedback.text


def test_with_no_server_the_sheet_says_so_in_its_language(draw, server, feedback):
    server.close()
    assert read_pdf(draw(LANGUAGE=2))[0].has("背景地図は取得できなかった")
    assert "背景地図がなく" in feedback.text


def test_a_slow_server_is_given_up(draw, server, feedback, monkeypatch):
    monkeypatch.setattr(tile_download, "PATIENCE_S", 0.3)
    server.delay_s, start_s = 60, time.monotonic()
    pages = read_pdf(draw(ATLAS=True))
    assert time.monotonic() - start_s < 40
    assert [page.has(MISSING) for page in pages] == [True, True, True, False]
    assert "too slow" in feedback.text


def test_nothing_is_asked_for_a_place_abroad(draw, server, feedback, tmp_path):
    raster = write_raster(tmp_path / "abroad.tif", np.full((4, 4), 4.0), crs="EPSG:3035")
    assert read_pdf(draw(INPUT=raster, BOUNDARIES=None))[0].has(MISSING)
    assert "Japan only" in feedback.text
    assert not server.asked


def test_the_base_map_is_saved_with_the_layout(draw, server, context, tmp_path):
    draw(ADD_LAYOUT=True)
    server.close()
    project = context.project()
    assert project.write(str(tmp_path / "p.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "p.qgz"))
    assert all(layer.isValid() for layer in project.mapLayers().values())
    [layout] = project.layoutManager().printLayouts()
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=254).save(str(tmp_path / "again.png"))
    pixels = land_of(np.array(Image.open(tmp_path / "again.png").convert("RGB")).astype(int))
    assert share_in_jma_colours(pixels) > 0.88
    # Four streets and two more, each 0.3 mm wide, are far more than the one boundary.
    assert (pixels.sum(axis=2) < 150).mean() > 0.005


def test_ones_own_base_map_tints_no_class(draw, server, tmp_path):
    cells = np.full((400, 800), 200.0)
    cells[:, 100:300], cells[::50] = 255, 0
    path = draw(BASE_MAP=write_raster(tmp_path / "streets.tif", cells, cell=5))
    assert read_pdf(path)[0].has("Base map: streets")
    pixels = land_of(printed(path))
    assert 0.8 < share_in_jma_colours(pixels) < 0.97
    assert not server.asked


def test_a_wide_map_adds_the_credit_of_its_shoreline(draw, server, tmp_path):
    raster = write_raster(tmp_path / "wide.tif", np.full((4, 6), 4.0), cell=100_000)
    [page] = read_pdf(draw(INPUT=raster, BOUNDARIES=None, LANGUAGE=2, DPI=72))
    assert max(zoom for zoom, *_ in server.asked) <= 8
    assert page.has("地理院タイル")
    assert page.has("Vector Map Level 0")
    assert not page.overlaps() + page.in_margin()


def test_cancelling_does_not_wait_for_the_server(draw, server, feedback, tmp_path):
    server.answer = lambda *tile: feedback.cancel() or time.sleep(60) or 404
    with pytest.raises(KeyError, match="OUTPUT"):
        draw()
    assert MISSING not in feedback.text
    assert not (tmp_path / "map.pdf").exists()
