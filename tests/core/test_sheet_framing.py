"""What a sheet frames, classes and counts, and how it reads the damage and the stations."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from shapely.geometry import box
from sheet_plans import GIS, plan, shapes, tagged
from squares import rectangle, stripes, towns
from synthetic import ORIGIN, PLANE, stations, write_raster

import siteamp_qgis
from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.language import in_language
from siteamp_qgis.base.quantities import Quantity
from siteamp_qgis.inputs.counts import Counted
from siteamp_qgis.science.spatial.islands import island_groups
from siteamp_qgis.science.spatial.mask import valid_polygons


@pytest.fixture
def nation(tmp_path):
    """200 km across. PGA falls from 800 gal in the middle to 130 gal at 10 km."""

    def pga(km):
        return 1600 / (2 + np.hypot(*(km - 100).T))

    return tagged(tmp_path / "pga.tif", Quantity("pga", "gal", True), pga, 200, 1000)


def test_a_survey_is_framed_and_classed_without_its_stray_building(nation):
    xy = ORIGIN + np.vstack([np.random.default_rng(0).uniform(95e3, 105e3, (300, 2)), [1e3, 1e3]])
    sheet = plan(nation, damage=shapes(stations(xy, damage_rank=np.arange(301) % 3)))
    [page] = sheet.pages
    assert all(10_000 <= side <= 14_000 for side in page.view.size_m)
    assert sheet.statistics.legend.breaks.min() > 130
    assert float(page.table[-1][1][1]) == pytest.approx(np.prod(page.view.size_m) / 1e6, abs=0.1)
    assert "damage survey: 301. This page shows 300 of them." in page.notes


def test_a_few_stations_on_a_national_raster_are_framed(nation):
    xy = ORIGIN + np.array([[95e3, 95e3], [105e3, 95e3], [100e3, 105e3]])
    assert max(plan(nation, stations=shapes(stations(xy))).pages[0].view.size_m) < 15_000


def test_a_named_area_is_framed_whatever_the_survey(tmp_path):
    damage = shapes(stations(ORIGIN + np.array([[3000, 500], [3100, 600]]), ratio=[0.1, 0.2]))
    raster = stripes(tmp_path / "r.tif")
    assert plan(raster, towns(), "架空県", damage=damage).pages[0].view.size_m == pytest.approx(
        (4000, 2000)
    )


@pytest.mark.parametrize("has_boundaries", [False, True])
def test_the_table_counts_what_the_extent_shows(tmp_path, has_boundaries):
    """Half a kilometre of the second stripe and all of the third, over 1 km. Every hectare has a
    person, so that the frame's edge must not be taken for a shore."""
    people = Counted("population", write_raster(tmp_path / "p.tif", np.ones((20, 40)), cell=100))
    [page] = plan(
        stripes(tmp_path / "r.tif", (3, 4, 4.7, 5.7)),
        towns() if has_boundaries else None,
        theme="intensity",
        counted=[people],
        extent=rectangle(1.5, 0.25, 3 - 1e-6, 1.25).bounds,
    ).pages
    assert [cells for _, cells in page.table[1:]] == [
        ("Intensity 5 lower", "1.00", "66.7", "100"),
        ("Intensity 4", "0.50", "33.3", "50"),
        ("Total", "1.50", "100.0", "150"),
    ]
    assert page.place == "Part of 架空県 東市" * has_boundaries


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"extent": rectangle(50, 50, 51, 51).bounds}, "covers no part of r.tif"),
        ({"extent": (*ORIGIN, *ORIGIN)}, "covers no part"),
        ({"extent": rectangle(0, 0, 1, 1).bounds, "extent_crs": "EPSG:4326"}, "covers no part"),
        ({"extent": (-180, -90, 180, 90), "extent_crs": "EPSG:4326"}, "km across"),
        ({"extent": rectangle(3, 0, 4, 1).bounds, "area": "西町"}, "none of the chosen areas"),
    ],
)
def test_an_extent_that_cannot_be_printed_is_refused(tmp_path, given, message):
    with pytest.raises(SiteAmpError, match=message):
        plan(stripes(tmp_path / "r.tif"), towns(), **given)


def test_an_islet_gets_an_inset_and_a_large_island_across_a_strait_does_not():
    mainland, island, islet = box(0, 0, 1, 1), box(0, -0.4, 0.3, -0.03), box(0, 1.3, 0.01, 1.31)
    assert island_groups([islet, mainland, island]) == [[1, 2], [0]]


def test_a_mainland_of_small_towns_outweighs_a_larger_island():
    small_towns = [box(x / 10, y / 10, (x + 1) / 10, (y + 1) / 10) for x, y in np.ndindex(4, 4)]
    assert island_groups([box(5, 0, 5.2, 0.2), *small_towns]) == [list(range(1, 17)), [0]]


def test_no_prefectures_main_frame_is_stretched_by_islets(data):
    """Against the frame of its islands of over a hundredth of the land that share it."""
    for name, rows in geopandas.read_file(data / "boundaries/prefectures.json").groupby("N03_001"):
        land = geopandas.GeoSeries([p for shape in rows.geometry for p in valid_polygons(shape)])
        main = land[island_groups(list(land))[0]]
        sides = [
            np.ptp(each.total_bounds.reshape(2, 2), axis=0) * (0.8, 1)
            for each in (main, main[main.area > 0.01 * land.area.sum()])
        ]
        assert land.area.idxmax() in main.index, name
        assert sides[0].max() < 1.35 * sides[1].max(), name


def test_far_data_goes_into_an_inset_without_boundaries_too(tmp_path):
    cells = np.full((300, 30), np.nan)
    cells[:20], cells[-2:, :2] = 5, 2
    [page] = plan(write_raster(tmp_path / "r.tif", cells, cell=1000), theme="intensity").pages
    assert page.view.size_m == pytest.approx((30_000, 20_000), rel=0.05)
    assert len(page.insets) == 1


def test_the_index_is_alphabetical_where_names_are(tmp_path):
    sheet = plan(stripes(tmp_path / "r.tif"), towns(["West", "East"]), atlas=True)
    assert sheet.index == [[("East", 3), ("West", 2)]]


def test_ratios_are_told_apart_named_and_faded(tmp_path):
    xy = ORIGIN + np.column_stack([np.linspace(100, 3900, 5), np.linspace(100, 1900, 5)])
    layer = stations(
        xy, ratio=[0.1, 0.25, 0.55, 1, 1], buildings=[50, 50, 50, 10, 9], ratio_of="半壊"
    )
    with in_language("ja"):
        marks = plan(stripes(tmp_path / "r.tif"), damage=shapes(layer)).damage
    assert marks.title == "半壊以上の建物の割合（%）"
    assert [marks.labels[n] for n in marks.numbers[:4]] == ["10～20", "20～30", "50～70", "70以上"]
    assert marks.is_faint.tolist() == [False] * 4 + [True]
    for own, shown in (("全壊率", "全壊率 (%)"), ("全壊率（％）", "全壊率（％）")):
        sheet = plan(tmp_path / "r.tif", damage=shapes(layer), damage_title=own)
        assert sheet.damage.title == shown


@pytest.fixture
def surveyed(nation):
    """The overlay of 3,000 buildings, of which all those in the east, and no others, are D4."""

    def overlay(lightest="D0"):
        xy = np.random.default_rng(1).uniform(99e3, 101e3, (3000, 2))
        grades = np.where(xy[:, 0] > 100e3, np.where(xy[:, 1] > 100e3, "D4", "D3"), lightest)
        return siteamp_qgis.damage_overlay(
            stations(ORIGIN + xy, grade=grades), nation, resamples=100
        )

    return overlay


def test_the_overlays_outputs_carry_their_grade_to_the_sheet(nation, surveyed):
    found = surveyed()
    for layer in (found.areas, found.survey):
        marks = plan(nation, damage=shapes(layer)).damage
        assert marks.title == "Buildings with D3 or worse (%)"
        assert marks.buildings.sum() == 3000
        east_m = GIS.transform(marks.lonlat, "EPSG:4326", PLANE)[:, 0] - ORIGIN[0] - 100e3
        assert {marks.labels[n] for n in marks.numbers[east_m > 300]} == {"≥ 70"}
        assert {marks.labels[n] for n in marks.numbers[east_m < -300]} == {"0"}
    each = plan(nation, damage=shapes(found.survey), damage_field="damage_rank").damage
    assert {each.labels[n] for n in each.numbers} == {"D0", "D3", "D4"}


def test_a_survey_of_the_damaged_alone_gives_the_sheet_no_ratios(nation, surveyed):
    marks = plan(nation, damage=shapes(surveyed("D1").survey)).damage
    assert marks.title.startswith("Damage grade")
    assert len(marks.numbers) == 3000


@pytest.mark.parametrize(
    ("quantity", "fields", "is_coloured"),
    [
        (Quantity("pgv", "cm/s", True), {"observed": [1.1, 3.9]}, True),
        (Quantity("pgv", "cm/s", True), {"observed": [11, 39]}, False),
        (Quantity("pgv", "cm/s", True, "vs400"), {"observed": [1.1, 3.9]}, False),
        (Quantity("pgv_amplification", "ratio", True, "vs400"), {"fv": [1.1, 3.9]}, True),
        (Quantity("pgv_amplification", "ratio", True), {"amplification": [0.7, 2.8]}, False),
        (Quantity("thickness", "m", False), {"v": [1.1, 3.9]}, True),
        (Quantity("thickness", "m", False), {"fv": [1.1, 3.9]}, False),
    ],
)
def test_stations_are_coloured_only_by_the_maps_quantity(tmp_path, quantity, fields, is_coloured):
    raster = tagged(tmp_path / "r.tif", quantity, lambda km: 1 + np.floor(km[:, 0]))
    layer = stations(ORIGIN + np.array([[500, 500], [3500, 3500]]), **pd.DataFrame(fields))
    west, east = plan(raster, stations=shapes(layer)).stations.numbers
    assert (0 < west < east) if is_coloured else (west, east) == (0, 0)
