"""What a printed map holds, before QGIS draws it."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely.geometry import box
from shapely.ops import unary_union
from squares import rectangle, stripes, towns
from synthetic import ORIGIN, PLANE, stations, write_raster

from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.grid import Grid
from siteamp_qgis.base.language import in_language
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import JMA_INTENSITY, Quantity
from siteamp_qgis.demo.towns import write_towns
from siteamp_qgis.inputs.areas.choosing import choose_areas, map_areas, map_labels
from siteamp_qgis.inputs.areas.themes import ClassOptions
from siteamp_qgis.jobs.microzonation_map.job import SheetOptions, plan_sheet
from siteamp_qgis.library.frames import shapes_from_frame
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.band_writer import Band, create_bands
from siteamp_qgis.outputs.sheets.statistics import StatisticsOptions
from siteamp_qgis.science.site.classes import worded_labels
from siteamp_qgis.science.spatial.framing import View, scale_bar_steps

GIS = RasterioGis()


def shapes(frame):
    return None if frame is None else shapes_from_frame(frame, "layer")


def plan(raster, boundaries, area="", theme="auto", **options):
    statistics = StatisticsOptions(area=area, classes=ClassOptions(theme))
    return plan_sheet(raster, shapes(boundaries), SheetOptions(statistics, **options), GIS, Log())


def tagged(path, quantity, value, sigma, **settings):
    grid = Grid.covering(rectangle(0, 0, 4, 2).bounds, 100, 100, PLANE)
    with create_bands(path, grid, [Band("v", quantity, True)], "Kriging", settings, GIS) as writer:
        cells = np.ones(grid.cell_count)
        writer.write(grid.window, {"v": value * cells, "v_sigma": sigma * cells})
    return str(path)


def around_japan(tmp_path):
    corner = rasterio.Affine(1, 0, 122, 0, -1, 46)
    return write_raster(tmp_path / "j.tif", np.ones((26, 33)), crs="EPSG:6668", transform=corner)


@pytest.fixture
def n03():
    rows = [
        ("神奈川県", "横浜市", "南区", 14105),
        ("神奈川県", "横浜市", "緑区", 14113),
        ("神奈川県", "相模原市", "南区", 14153),
        ("神奈川県", None, "茅ヶ崎市", 14207),
        ("神奈川県", None, "茅ヶ崎市", 14207),
        ("北海道", None, "伊達市", 1233),
        ("福島県", None, "伊達市", 7213),
    ]
    table = pd.DataFrame(rows, columns=["N03_001", "N03_003", "N03_004", "N03_007"])
    squares = [rectangle(n, 0, n + 1, n + 1) for n in range(len(rows))]
    layer = geopandas.GeoDataFrame(table, geometry=squares, crs=PLANE)
    return map_areas(shapes(layer), None, GIS, Log())


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("神奈川県", "14105 14113 14153 14207"),
        ("横浜市", "14105 14113"),
        ("相模原市 南区", "14153"),
        ("茅ケ崎市", "14207"),
        ("北海道伊達市、１４１１３", "14113 01233"),
    ],
)
def test_areas_are_chosen_by_any_of_their_names(n03, name, codes):
    assert [area.code for area in choose_areas(n03, name)] == codes.split()


@pytest.mark.parametrize("name", ["南区", "伊達市"])
def test_a_shared_name_is_not_guessed(n03, name):
    with pytest.raises(SiteAmpError, match="could be"):
        choose_areas(n03, name)


def test_a_city_of_wards_is_named_once(n03):
    assert map_labels(n03[:4]) == ["南区", "横浜市\n緑区", "相模原市\n南区", "茅ヶ崎市"]


def test_scales_and_bars_are_round():
    assert View(PLANE, (0, 0, 9000, 4000)).round_scale(200, 140) == 50_000
    assert scale_bar_steps(50_000, 65) == (1000, 3)


def test_legend_limits_have_equal_decimals():
    with in_language("ja"):
        assert worded_labels(np.array([1, 1.5])) == ["1.0未満", "1.0～1.5", "1.5以上"]


def test_the_atlas_has_each_towns_own_statistics(tmp_path):
    sheet = plan(
        stripes(tmp_path / "r.tif", (4, 4, 5.2, 5.2)), towns(), "", "intensity", atlas=True
    )
    assert [page.place for page in sheet.pages] == ["架空県", "架空県 西町", "架空県 東市"]
    assert [cells for _, cells in sheet.pages[2].table[1:]] == [
        ("Intensity 5 upper", "4.00", "72.7"),
        ("Intensity 5 lower", "–", "–"),
        ("Intensity 4", "1.50", "27.3"),
        ("Total", "5.50", "100.0"),
    ]


def test_a_sliver_of_a_class_is_told_from_none(tmp_path):
    """Each stripe is 1 km wide. The town takes 2 m of the stronger, over 1 km: 0.002 km²."""
    town = towns()[:1].set_geometry([rectangle(1, 0, 2.002, 1)], crs=PLANE)
    sheet = plan(stripes(tmp_path / "r.tif", (4, 4, 4.7, 4.7)), town, "", "intensity")
    assert [cells for _, cells in sheet.pages[0].table[1:3]] == [
        ("Intensity 5 lower", "< 0.01", "0.2"),
        ("Intensity 4", "1.00", "99.8"),
    ]


def test_the_legend_and_notes_state_the_reference_and_the_uncertainty(tmp_path):
    quantity = Quantity("pgv_amplification", "ratio", True, "vs400")
    sheet = plan(tagged(tmp_path / "r.tif", quantity, 2, 0.1), towns())
    assert sheet.title == "Ease of shaking map"
    assert sheet.statistics.legend.title == "PGV amplification (× Vs 400 m/s bedrock)"
    assert f"{10**-0.16449:.2f}–{10**0.16449:.2f} times" in sheet.pages[0].notes
    with pytest.raises(SiteAmpError, match="does not suit"):
        plan(str(tmp_path / "r.tif"), towns(), theme="intensity")


def test_another_programs_factors_are_named_by_the_theme(tmp_path):
    classes = ClassOptions("amplification", reference="vs400")
    options = SheetOptions(StatisticsOptions(classes=classes))
    sheet = plan_sheet(stripes(tmp_path / "arv.tif"), None, options, GIS, Log())
    assert sheet.statistics.legend.title == "Amplification factor (× Vs 400 m/s bedrock)"


def test_frequencies_are_shown_as_periods(tmp_path):
    raster = tagged(tmp_path / "r.tif", Quantity("f0", "Hz", True), 4, 0.1)
    legend = plan(raster, towns(), theme="period").statistics.legend
    assert (legend.title, legend.labels) == ("Predominant period (s)", ["0.25"])


def test_a_scenario_is_called_one_and_shows_its_source(tmp_path):
    source = {"epicentre": [139.6, 35.7], "magnitude": 7.3, "fault_planes": []}
    quantity = Quantity(JMA_INTENSITY, "", False)
    scenario = plan(tagged(tmp_path / "a.tif", quantity, 5, 0.4, source=source), None)
    observed = plan(tagged(tmp_path / "b.tif", quantity, 5, 0.4, source=source, stations=9), None)
    assert (scenario.title, observed.title) == ("Scenario intensity map", "Seismic intensity map")
    assert scenario.source.coords[0] == (139.6, 35.7)
    assert "magnitude: 7.3" in scenario.pages[0].notes


def test_stations_take_the_colour_of_their_record_only_if_it_is_of_this_map(tmp_path):
    raster = stripes(tmp_path / "r.tif", (4, 4, 5.2, 5.2))
    xy = ORIGIN + np.array([[500, 500], [3500, 500], [3500, 900], [9000, 0]])

    def labels(observed):
        layer = shapes(stations(xy, observed=observed, used=[1, 1, 0, 1]))
        marks = plan(raster, towns(), theme="intensity", stations=layer).stations
        return [marks.labels[number] for number in marks.numbers]

    assert labels([4.1, 5.5, 1, 1]) == ["Intensity 4", "Intensity 6 lower"]
    assert labels([1.2, 2.5, 1, 1]) == ["Station", "Station"]


def test_damage_ratios_become_percentages_and_null_is_not_zero(tmp_path):
    xy = ORIGIN + np.array([[500, 500], [1500, 500], [2500, 500], [3500, 500]])
    damage = shapes(stations(xy, damage_ratio=[0, 0.01, 0.6, np.nan]))
    sheet = plan(stripes(tmp_path / "r.tif"), towns(), theme="intensity", damage=damage)
    assert (sheet.title, sheet.damage.title) == ("Damage and shaking map", "Damage ratio (%)")
    none, light, heavy = (sheet.damage.labels[number] for number in sheet.damage.numbers)
    assert none == "0"
    assert 1 < float(light.removeprefix("< ")) <= float(heavy.removeprefix("≥ ")) < 60


def test_a_town_on_a_border_keeps_its_prefectures_plane_zone(tmp_path):
    # Nearer to Shimane's towns, in zone III, than to any of Tottori's, in zone V.
    shape = [box(133.14, 35.40, 133.16, 35.42)]
    town = geopandas.GeoDataFrame({"N03_001": ["鳥取県"]}, geometry=shape, crs="EPSG:6668")
    assert plan(around_japan(tmp_path), town).pages[0].view.crs == "EPSG:6673"


def test_tokyos_islands_go_into_insets(data, tmp_path):
    tokyo = geopandas.read_file(data / "boundaries" / "tokyo.json")
    sheet = plan(around_japan(tmp_path), tokyo, atlas=True)
    overview = sheet.pages[0]
    # The mainland is about 90 km by 45 km; the islands reach 1,800 km from it.
    assert overview.view.size_m == pytest.approx((90_000, 45_000), rel=0.1)
    zones = {name: view.crs for name, view in overview.insets}
    assert (zones["八丈町"], zones["小笠原村"]) == ("EPSG:6677", "EPSG:6682")
    assert len(sheet.pages) == 1 + 62


def test_the_demos_towns_cover_its_land(demo, tmp_path):
    five = geopandas.read_file(write_towns(tmp_path, GIS)["towns"]).to_crs("EPSG:6673")
    land = geopandas.read_file(demo["land"]).to_crs("EPSG:6673").geometry[0]
    assert five.is_valid.all()
    assert five.area.sum() == pytest.approx(land.area, rel=1e-4)
    assert unary_union(list(five.geometry)).symmetric_difference(land).area < 1e-4 * land.area
