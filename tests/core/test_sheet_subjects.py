"""What a sheet says and frames when its raster, boundaries or damage go beyond the usual."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from damage_cases import districts, write_even
from shapely.geometry import box
from sheet_plans import GIS, plan, shapes, tagged
from squares import rectangle, stripes, towns
from synthetic import ORIGIN, PLANE, stations, write_raster

import siteamp_qgis as siteamp
from siteamp_qgis.base.grid import Grid
from siteamp_qgis.base.quantities import Quantity
from siteamp_qgis.inputs.areas.themes import Theme
from siteamp_qgis.outputs.band_writer import Band, create_bands
from siteamp_qgis.outputs.sheets.legend import sigma_legend


def areas(**named):
    return geopandas.GeoDataFrame({"name": list(named)}, geometry=list(named.values()), crs=PLANE)


def test_each_page_states_its_own_share_of_far_ground(tmp_path):
    land = areas(Near=rectangle(0, 0, 30, 10), Far=rectangle(300, 0, 310, 10))
    epicentre = tuple(GIS.transform(np.array([ORIGIN]), PLANE, "EPSG:4326")[0])
    grid = siteamp.MapGrid(1000, crs=PLANE)
    raster = siteamp.scenario_shaking(
        tmp_path / "s.tif", epicentre=epicentre, magnitude=7, mask=land, grid=grid
    ).path
    overview, near, far = (page.notes for page in plan(str(raster), land, atlas=True).pages)
    assert "25% of the map is over 200 km" in overview
    assert "200 km" not in near
    assert "100% of the map is over 200 km" in far


@pytest.mark.parametrize("east_km", [10, 100], ids=["framed on the boundaries", "on the raster"])
def test_the_fringe_of_a_mask_does_not_put_a_neighbour_on_the_sheet(tmp_path, east_km):
    land = areas(Own=rectangle(0, 0, 3.95, 2), Other=rectangle(3.95, 0, east_km, 2))
    sheet = plan(stripes(tmp_path / "r.tif"), land)
    assert sheet.pages[0].place == "Own"
    assert sheet.pages[0].table[-1][1][1] == "7.90"
    assert [area.name for area in sheet.neighbours] == ["Other"]


def test_a_neighbour_with_more_than_a_fringe_is_mapped(tmp_path):
    land = areas(Own=rectangle(0, 0, 3.7, 2), Other=rectangle(3.7, 0, 10, 2))
    assert plan(stripes(tmp_path / "r.tif"), land).pages[0].place == "Own, Other"


@pytest.mark.parametrize(
    ("quantity", "at_km"),
    [
        (Quantity("jma_intensity", "", False), lambda km: 6.5 - 3 * km / 50),
        (Quantity("pga", "gal", True), lambda km: 800 * 10 ** (-km / 50)),
    ],
)
@pytest.mark.parametrize(("settings", "side_km"), [({"stations": 99}, 100), ({}, 600)])
def test_nationwide_records_are_framed_on_the_strong_shaking(
    tmp_path, quantity, at_km, settings, side_km
):
    """Intensity 4, and a tenth of the peak, end 50 km from the middle."""
    grid = Grid.covering(rectangle(0, 0, 600, 600).bounds, 2000, 2000, PLANE)
    path, km = tmp_path / "r.tif", np.hypot(*((grid.centres(grid.window) - ORIGIN) / 1000 - 300).T)
    with create_bands(path, grid, [Band("v", quantity)], "Kriging", settings, GIS) as writer:
        writer.write(grid.window, {"v": at_km(np.minimum(km, 100))})
    [page] = plan(str(path)).pages
    assert side_km <= page.view.size_m[1] / 1000 < 1.2 * side_km
    assert "on land or at sea" in page.notes


@pytest.fixture
def expected(tmp_path):
    """At 100 cm/s, 81.6% of houses of 1972-1981 are hankai or worse, and 37.1% are zenkai."""
    table = pd.DataFrame({"code": "01001", "year": [1975, 2005], "count": [8, 4]})
    raster = write_even(tmp_path / "v.tif", 100)
    options = {"areas": districts(1), "join_field": "code", "measure": "pgv cm/s"}
    return raster, siteamp.expected_damage(table, raster, **options).areas


@pytest.mark.parametrize(
    ("field", "grade", "label"), [(None, "半壊", "≥ 70"), ("p_zenkai", "全壊", "≥ 30")]
)
def test_expected_damage_is_told_from_a_survey(expected, field, grade, label):
    raster, layer = expected
    sheet = plan(raster, damage=shapes(layer), damage_field=field)
    marks, notes = sheet.damage, sheet.pages[0].notes
    assert (sheet.title, marks.title) == ("Expected damage map", f"Expected: {grade} or worse (%)")
    assert marks.labels[marks.numbers[0]] == label
    assert not marks.is_faint.any()
    assert "Murao & Yamazaki's (2000)" in notes
    assert "Buildings assessed: 8 of 12." in notes
    assert "survey" not in notes


def test_other_curves_are_named_and_a_layer_of_the_first_release_prints(expected):
    raster, layer = expected
    own = layer.assign(curves="town.json", damage_flag="unproven_curves")
    notes = plan(raster, damage=shapes(own)).pages[0].notes
    assert "Curves: town.json. The survey behind the curves does not show" in notes
    old = plan(raster, damage=shapes(layer.drop(columns=["curves", "ratio_of"])))
    assert old.damage.title == "Expected: 半壊 or worse (%)"
    assert "estimate from fragility curves" in old.pages[0].notes


@pytest.mark.parametrize(
    ("low", "high", "breaks"), [(0.4905, 0.4925, []), (0.546, 0.564, [0.55, 0.56])]
)
def test_sigma_is_not_classed_by_its_third_figure(low, high, breaks):
    theme = Theme("auto", Quantity("thickness", "m", False))
    assert list(sigma_legend(theme, np.linspace(low, high, 99)).breaks) == pytest.approx(breaks)


def test_stations_are_plain_on_a_map_of_one_class(tmp_path):
    raster = tagged(tmp_path / "r.tif", Quantity("pgv", "cm/s", True), lambda km: 2 + 0 * km[:, 0])
    layer = stations(ORIGIN + np.array([[500, 500], [3500, 3500]]), observed=[1.5, 2.7])
    assert plan(raster, stations=shapes(layer)).stations.labels == ["Station"]


def test_n03s_prefectures_are_credited(tmp_path):
    raster = write_raster(tmp_path / "r.tif", np.ones((20, 40)), cell=100)
    assert "N03" in plan(raster, towns()[["N03_001", "geometry"]]).pages[0].notes


def test_projected_boundaries_may_reach_across_the_180th_meridian(tmp_path):
    crs, path = "EPSG:32760", tmp_path / "fiji.tif"
    grid = Grid.covering((808_000, 8_100_000, 828_000, 8_110_000), 1000, 1000, crs)
    with create_bands(path, grid, [Band("v", Quantity("pga", "gal", True))], "", {}, GIS) as bands:
        bands.write(grid.window, {"v": np.arange(1.0, 201)})
    land = geopandas.GeoDataFrame({"name": ["Isle"]}, geometry=[box(*grid.bounds)], crs=crs)
    [page] = plan(str(path), land).pages
    assert page.view.size_m == pytest.approx((20_000, 10_000), rel=0.01)
    assert all(piece.number for piece in page.pieces)
