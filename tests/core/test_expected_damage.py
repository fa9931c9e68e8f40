from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from damage_cases import GRADES, districts, town, write_even, write_pgv
from scipy.stats import norm
from shapely.geometry import MultiPolygon, box
from synthetic import ORIGIN, PLANE, positions, stations, write_raster

from siteamp_qgis import SiteAmpError, damage_overlay, expected_damage
from siteamp_qgis.base.quantities import PGV_AMPLIFICATION, Quantity
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.band_writer import Band, create_bands

PGV = "pgv cm/s"


def own_raster(folder, quantity, value, sigma):
    gis, path = RasterioGis(), folder / "own.tif"
    with gis.open_raster(write_even(folder / "grid.tif", 1)) as raster:
        grid = raster.grid
    with create_bands(path, grid, [Band("x", quantity, True)], "test", {}, gis) as bands:
        bands.write(grid.window, {"x": np.full(100, value), "x_sigma": np.full(100, sigma)})
    return path


def houses(count=10):
    return stations(positions(count), structure=["木造"] * count, year=1975)


def test_the_published_check_values_become_counts(tmp_path):
    table = pd.DataFrame({"code": ["01001"], "1972-1981": [10_000]})
    options = {"areas": districts(1), "join_field": "code", "count_fields": "1972-1981"}
    result = expected_damage(table, write_even(tmp_path / "v.tif", 100), measure=PGV, **options)
    counts = result.areas.loc[0, ["n_lighter", "n_hankai", "n_zenkai"]]
    assert list(counts) == pytest.approx([1843, 8157 - 3706, 3706], abs=1)


def test_buildings_without_curves_or_shaking_are_counted_but_not_assessed(tmp_path, log):
    buildings, raster = houses(), write_even(tmp_path / "v.tif", 100)
    buildings.loc[0, "structure"], buildings.loc[1, "year"] = "非木造", 2005
    buildings.loc[2:2, "geometry"] = buildings.geometry[2:3].translate(9000)
    result = expected_damage(buildings, raster, measure=PGV)
    assert list(result.inventory.damage_flag[:4]) == ["no_curves", "no_curves", "off_raster", "ok"]
    assert result.inventory.n_zenkai[:3].isna().all()
    assert result.areas.n_zenkai.sum() == pytest.approx(7 * 0.3706, abs=1e-3)
    assert "Buildings assessed: 7 of 10" in log.text
    newer = expected_damage(buildings, raster, measure=PGV, include_newer=True)
    assert newer.inventory.p_zenkai[1] == pytest.approx(norm.cdf(np.log(100), 5.12, 0.496))


def test_chances_are_averaged_over_a_district_where_its_buildings_are(tmp_path):
    raster = write_raster(tmp_path / "v.tif", np.tile(np.repeat([30.0, 150.0], 5), (10, 1)), 500)
    density = write_raster(tmp_path / "d.tif", [[3.0, 1.0]] * 2, 2500)
    district = districts(1).assign(count=1000, year=1975)
    chances = norm.cdf(np.log([30, 150]), 4.73, 0.378)
    for weights, spread in (([0.5, 0.5], None), ([0.75, 0.25], density)):
        result = expected_damage(district, raster, measure=PGV, density=spread)
        assert result.areas.n_zenkai.item() == pytest.approx(1000 * chances @ weights, rel=0.01)


def test_fitted_curves_give_back_the_surveys_totals(tmp_path):
    buildings, raster, curves = town(8000), write_pgv(tmp_path / "v.tif"), tmp_path / "c.json"
    damage_overlay(buildings, raster, measures=PGV, curves=curves, resamples=100)
    result = expected_damage(buildings, raster, measure=PGV, curves=curves, areas=districts(2))
    totals = result.areas[["n_none", "n_ichibu", "n_hankai", "n_zenkai"]].sum()
    assert list(totals) == pytest.approx(list(buildings.damage.value_counts()[GRADES]), rel=0.01)
    stronger = write_even(tmp_path / "strong.tif", 250)
    result = expected_damage(buildings[:5], stronger, measure=PGV, curves=curves)
    assert set(result.inventory.damage_flag) == {"extrapolated"}


def test_sigma_widens_the_curves_only_when_asked(tmp_path):
    raster = own_raster(tmp_path, Quantity("pgv", "cm/s", True), 60.0, 0.2)
    for use_sigma, beta in ((False, 0.378), (True, np.hypot(0.378, 0.2 * np.log(10)))):
        result = expected_damage(houses(), raster, use_sigma=use_sigma)
        assert result.inventory.p_zenkai[0] == pytest.approx(norm.cdf(np.log(60), 4.73, beta))


@pytest.mark.parametrize(
    "quantity",
    [Quantity("pgv", "cm/s", True, "vs400"), Quantity(PGV_AMPLIFICATION, "", True)],
)
def test_bedrock_motion_and_amplification_are_not_taken_for_shaking(tmp_path, quantity):
    with pytest.raises(SiteAmpError, match="shaking at the surface is needed"):
        expected_damage(houses(), own_raster(tmp_path, quantity, 3.0, 0.1))


@pytest.mark.parametrize(
    ("measure", "message"),
    [(None, "does not say what"), ("pgv km/h", "same measure and unit"), ("jma", "same measure")],
)
def test_a_raster_of_another_measure_or_unit_is_refused(tmp_path, measure, message):
    with pytest.raises(SiteAmpError, match=message):
        expected_damage(houses(), write_even(tmp_path / "v.tif", 1), measure=measure)


def test_published_curves_ask_for_the_year(tmp_path):
    with pytest.raises(SiteAmpError, match="need the year"):
        inventory = stations([ORIGIN + 9], PLANE, structure=["木造"])
        expected_damage(inventory, write_even(tmp_path / "v.tif", 50), measure=PGV)


def test_the_manuals_curve_file_works(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "guide" / "damage.md").read_text("utf-8")
    curves = tmp_path / "curves.json"
    curves.write_text(page.split("```json")[1].split("```")[0], "utf-8-sig")
    raster = write_even(tmp_path / "v.tif", 113)
    result = expected_damage(houses(), raster, measure=PGV, curves=curves)
    assert result.areas.n_zenkai.sum() == pytest.approx(5)


def test_count_fields_of_other_structures_take_no_wooden_curves(tmp_path):
    counts = {"木造_1972-1981": 100, "非木造_1972-1981": 50, "RC 1972-1981": 20}
    raster = write_even(tmp_path / "v.tif", 100)
    rows = districts(1).assign(**counts)
    area = expected_damage(rows, raster, measure=PGV, count_fields=list(counts)).areas.iloc[0]
    assert (area.buildings, area.assessed) == (170, 100)
    assert area.n_zenkai == pytest.approx(37.06, abs=0.01)


def test_the_parts_of_a_district_count_by_their_areas(tmp_path):
    raster = write_raster(tmp_path / "v.tif", np.tile(np.repeat([30.0, 150.0], 5), (10, 1)), 500)
    mainland, island = (
        box(*(ORIGIN + corner), *(ORIGIN + corner + side))
        for corner, side in ((0, 2000), (3500, 1000))
    )
    district = districts(1).assign(
        count=1000, year=1975, geometry=[MultiPolygon([mainland, island])]
    )
    expected = 1000 * norm.cdf(np.log([30, 150]), 4.73, 0.378) @ [0.8, 0.2]
    found = expected_damage(district, raster, measure=PGV).areas.n_zenkai.item()
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("pgv", "flag"), [(5, "extrapolated"), (100, "ok"), (400, "extrapolated")])
def test_the_published_curves_are_flagged_far_from_kobes_shaking(tmp_path, pgv, flag):
    found = expected_damage(houses(), write_even(tmp_path / "v.tif", pgv), measure=PGV)
    assert set(found.inventory["damage_flag"]) == {flag}


def test_an_area_is_extrapolated_although_its_mean_shaking_is_not(tmp_path):
    pgv = write_raster(tmp_path / "v.tif", np.tile([5.0, 600.0], (2, 1)), 2500)
    town_ = districts(1).assign(**{"1972-1981": 1000})
    found = expected_damage(town_, pgv, measure=PGV, count_fields="1972-1981")
    assert found.inventory["damage_flag"][0] == found.areas["damage_flag"][0] == "extrapolated"


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_curves_fitted_to_chance_are_flagged_where_they_are_used(tmp_path, is_shuffled):
    survey, curves = town(3000), tmp_path / "curves.json"
    if is_shuffled:
        survey["damage"] = np.random.default_rng(2).permutation(survey["damage"])
    damage_overlay(survey[:400], write_pgv(tmp_path / "pgv.tif"), measures=PGV, curves=curves)
    inventory = stations(positions(2), structure=["old", "new"])
    shaking = write_even(tmp_path / "even.tif", 50)
    found = expected_damage(inventory, shaking, measure=PGV, curves=curves)
    assert set(found.inventory["damage_flag"]) == {"unproven_curves" if is_shuffled else "ok"}
