"""The numeric options of damage, against counts made here and the published curves."""

import json

import numpy as np
import pandas as pd
import pytest
from damage_cases import districts, pgv_cm_s, town, write_even, write_pgv
from scipy import optimize, stats
from synthetic import positions, stations, write_raster

import siteamp_qgis as siteamp
from siteamp_qgis.science.damage.fragility_fit import Binned, compare_measures
from siteamp_qgis.science.damage.ordered_probit import fit_probit
from siteamp_qgis.science.damage.ratios import beyond_chance, damage_ratios

PGV = "pgv cm/s"
# Murao & Yamazaki 2000, by last year built: lambda and zeta of zenkai, then of hankai or worse.
WOODEN = {
    1951: (4.36, 0.411, 3.66, 0.674),
    1961: (4.44, 0.353, 3.97, 0.490),
    1971: (4.45, 0.342, 4.02, 0.456),
    1981: (4.73, 0.378, 4.25, 0.395),
    1994: (5.12, 0.496, 4.61, 0.474),
}


def xy_of(points):
    return np.column_stack([points.geometry.x, points.geometry.y])


def test_every_published_curve_from_its_first_year_to_its_last(tmp_path):
    years = [*WOODEN, 1900, *(year + 1 for year in list(WOODEN)[:-1])]
    houses = stations(positions(10), structure="木造", year=years)
    found = siteamp.expected_damage(houses, write_even(tmp_path / "v.tif", 70), measure=PGV)
    curves = np.array([*WOODEN.values()] * 2)
    expected = stats.norm.cdf(np.log(70), curves[:, ::2], curves[:, 1::2])
    np.testing.assert_allclose(found.inventory[["p_zenkai", "p_hankai"]], expected, rtol=1e-5)


def test_expected_damage_is_summed_in_squares_of_the_given_size(tmp_path):
    houses = stations(positions(200), structure=["木造"] * 200, year=1975)
    pgv = write_pgv(tmp_path / "v.tif")
    found = siteamp.expected_damage(houses, pgv, measure=PGV, cell_size_m=2500).areas
    chances = stats.norm.cdf(np.log(pgv_cm_s(xy_of(houses))), 4.73, 0.378)
    assert found.area.tolist() == pytest.approx([2500**2] * 4)
    for square in found.itertuples():
        inside = chances[houses.within(square.geometry)]
        assert (square.buildings, square.n_zenkai) == pytest.approx((len(inside), inside.sum()))


@pytest.fixture
def overlay(tmp_path):
    def run(survey, **options):
        options = {"measures": PGV, "curves": tmp_path / "curves.json", **options}
        result = siteamp.damage_overlay(survey, write_pgv(tmp_path / "v.tif"), **options)
        [measure] = json.loads(options["curves"].read_text("utf-8"))["measures"]
        return result, measure["classes"]["*"]

    return run


def test_an_overlay_by_squares_blocks_and_a_grade_of_its_own(overlay):
    buildings = town(1500).drop(columns="structure")
    options = {"cell_size_m": 2500, "block_size_m": 1250, "map_grade": "全壊"}
    result, curves = overlay(buildings, shaking_breaks=[20 * 8**0.25], resamples=100, **options)
    chances = stats.norm.cdf(
        np.log(pgv_cm_s(xy_of(buildings)) / curves["median"][-1]) / curves["beta"][-1]
    )
    assert len(result.areas) == 4
    for square in result.areas.itertuples():
        inside = buildings.within(square.geometry)
        ratio, expected = (buildings.damage[inside] == "全壊").mean(), chances[inside]
        found = square.ratio, square.expected, square.excess
        assert found == pytest.approx((ratio, expected.sum(), ratio - expected.mean()), abs=0.02)
        assert square.excess == pytest.approx(ratio - expected.mean(), abs=1e-4)
    # The break is a quarter of the way across, and the blocks are four by four.
    assert sorted(set(result.ratios["blocks"])) == [4, 12]


def test_resampled_intervals_of_independent_buildings_are_those_of_the_likelihood(overlay):
    """The median's standard error comes from Fisher's information of a probit."""
    random, xy = np.random.default_rng(0), positions(4000)
    x = np.log(pgv_cm_s(xy) / 60)
    damage = np.where(x > random.normal(0, 0.5, 4000), "全壊", "無被害")
    _, curves = overlay(stations(xy, damage=damage), block_size_m=250, resamples=1000)
    z = x / 0.5
    weights = stats.norm.pdf(z) ** 2 / stats.norm.cdf(z) / stats.norm.sf(z)
    design = np.column_stack([np.ones(4000), z])
    error, beta_error = 0.5 * np.sqrt(np.diag(np.linalg.inv(design.T * weights @ design)))
    assert np.ptp(curves["beta_limits"]) / 2 == pytest.approx(1.96 * beta_error, rel=0.15)
    assert np.mean(curves["beta_limits"]) == pytest.approx(curves["beta"][0], rel=0.02)
    half_width = np.log(curves["median_high"][0] / curves["median_low"][0]) / 2
    assert half_width == pytest.approx(1.96 * error, rel=0.12)


def test_the_interval_of_a_clustered_ratio_is_wilsons_on_the_effective_sample():
    """With equal blocks, the effective size follows from the scatter of the blocks' own ratios."""
    hit = np.array([2, 9, 4, 15, 7, 1, 12, 6])
    counts = np.column_stack([30 - hit, hit]).astype(float)
    found = damage_ratios(counts, np.zeros(8, dtype=int), 1, np.arange(8))
    p, t = hit.mean() / 30, stats.t.ppf(0.975, 7)
    worth = p * (1 - p) / stats.sem(hit / 30) ** 2
    limits = np.sort(np.roots([worth + t**2, -2 * worth * p - t**2, worth * p**2]))
    assert [found.low.item(), found.high.item()] == pytest.approx(limits)
    # Beside a group whose blocks are all alike, it keeps its own clustering.
    both = np.vstack([counts, np.tile([20.0, 10], (8, 1))])
    found = damage_ratios(both, np.repeat([0, 1], 8), 2, np.tile(np.arange(8), 2))
    assert [found.low[0, 0], found.high[0, 0]] == pytest.approx(limits)


def test_one_area_is_beyond_chance_outside_the_binomials_95_percent():
    for observed in range(5, 36):
        tail = min(stats.binom.cdf(observed, 60, 1 / 3), stats.binom.sf(observed - 1, 60, 1 / 3))
        found = beyond_chance(np.array([observed]), np.array([20.0]), np.array([60.0]))
        assert found.item() == (tail <= 0.025)


def test_measures_are_scored_by_the_likelihood_of_their_probit():
    x, counts = np.arange(4.0), np.array([[40.0, 8, 2], [28, 15, 7], [14, 20, 16], [6, 13, 31]])

    def deviance(parameters):
        below = stats.norm.cdf(parameters[1:] - parameters[0] * x[:, None])
        return -(counts * np.log(np.diff(below, prepend=0, append=1))).sum()

    best = optimize.minimize(deviance, [0.5, 0.5, 1.5])
    probit = fit_probit(x, counts)
    assert [probit.slope, *probit.cuts] == pytest.approx(best.x, abs=1e-5)
    [score] = compare_measures([[Binned(x, counts, np.arange(4), 4)]], np.ones((1, 4)))
    flat = -counts.sum(axis=0) @ np.log(counts.sum(axis=0) / 200)
    assert score[:2] == pytest.approx((-best.fun, 1 - best.fun / flat))


def test_an_areas_buildings_are_spread_by_the_chosen_band_of_density(tmp_path):
    """A quarter of them stand at 50 cm/s, and the rest at 120."""
    pgv = write_raster(tmp_path / "v.tif", np.tile(np.repeat([50.0, 120], 5), (10, 1)), 500)
    cells = np.array([np.tile(np.repeat(each, 5), (10, 1)) for each in ([9.0, 1], [1.0, 3])])
    found = siteamp.expected_damage(
        pd.DataFrame({"code": ["01001"], "1972-1981": [1000]}),
        pgv,
        measure=PGV,
        areas=districts(1),
        join_field="code",
        count_fields="1972-1981",
        density=write_raster(tmp_path / "n.tif", cells, 500),
        density_band=2,
    )
    expected = stats.norm.cdf(np.log([50, 120]), 4.73, 0.378) @ [250, 750]
    assert found.areas["n_zenkai"].item() == pytest.approx(expected, rel=1e-3)


def test_a_surveyed_areas_shaking_is_weighted_by_the_chosen_band_of_density(tmp_path):
    pgv = write_raster(tmp_path / "v.tif", np.tile(np.repeat([50.0, 120], 5), (10, 1)), 500)
    cells = np.array([np.tile(np.repeat(each, 5), (10, 1)) for each in ([9.0, 1], [1.0, 3])])
    found = siteamp.damage_overlay(
        pd.DataFrame({"code": ["01001"], "無被害": [800], "全壊": [200]}),
        pgv,
        measures=PGV,
        areas=districts(1),
        join_field="code",
        density=write_raster(tmp_path / "n.tif", cells, 500),
        density_band=2,
    )
    assert found.survey["pgv"].item() == pytest.approx(50**0.25 * 120**0.75, rel=1e-3)
