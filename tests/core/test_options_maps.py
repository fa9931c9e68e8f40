"""The numeric options of factors, maps and zones, against few-line computations."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy import optimize, special, stats
from scipy.integrate import quad
from scipy.spatial.distance import cdist, pdist
from shaking_inputs import tagged
from shapely.geometry import Polygon, box
from squares import BREAKS, stripes, towns
from synthetic import (
    ORIGIN,
    PLANE,
    cell_centres,
    gaussian_field,
    positions,
    read_raster,
    stations,
    write_raster,
)

import siteamp_qgis as siteamp
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.stations.survey import Selection
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.science.site import classes, curves
from siteamp_qgis.science.site.calibration import fit_form
from siteamp_qgis.science.spatial import crs, framing, layout, polygons, validation
from siteamp_qgis.science.spatial.gridder import Sample
from siteamp_qgis.science.spatial.kriging_fit import fit_kriging

XY = positions(24)
VALUES = gaussian_field(XY, 0.04, 3000, 0.002)
GRID = siteamp.MapGrid(cell_size_m=500, bounds=(*ORIGIN, *(ORIGIN + 5000)), max_distance_m=1e4)


def test_every_coefficient_and_limit_of_an_own_relation():
    limits = {"f_min_hz": 0.8, "f_max_hz": 6, "a0_min": 2.5, "a0_max": 9}
    relation = siteamp.Relation(0.3, 0.4, 1.2, -0.9, 0.25, 0.6, sigma_log10=0.13, **limits)
    f, a = np.array([[0.8, 6, 2, 0.79, 6.1, 2, 2], [2.5, 9, 4, 4, 4, 2.4, 9.1]])
    found = siteamp.station_amplification(pd.DataFrame({"f0": f, "a0": a}), relation=relation)
    expected = 10**0.3 * a**0.4 * f**1.2 / (f**2 + 0.25 * f + 0.6) ** 0.9
    np.testing.assert_allclose(found["fv"], [*expected[:3], *[np.nan] * 4])
    np.testing.assert_allclose(found["delta_i"][:3], 1.72 * np.log10(expected[:3]))
    assert found["fv_sigma"][0] == 0.13
    assert found["kg"][:3].tolist() == pytest.approx((a**2 / f)[:3])


@pytest.mark.parametrize("high_cut_hz", [None, 4])
@pytest.mark.parametrize(
    ("mw", "kind", "level", "damping"),
    [(7.1, "crustal", 4.87e9, 0.25), (4.6, "intraplate", 2.29e10, 0.04)],
)
def test_the_theory_for_other_earthquakes(mw, kind, level, damping, high_cut_hz):
    """Equations 3 to 6 and 14 to 17 of Nishikawa et al., for a peak and for its whole curve."""
    moment_nm = 10 ** (1.5 * mw + 9.1)
    corner_hz = np.sqrt(level * (1e7 * moment_nm) ** (1 / 3) / moment_nm) / (2 * np.pi)

    def squared_gain(f):
        width = (2 * damping * 2.5 * f) ** 2
        return 1 + 7**2 * width / ((2.5**2 - f**2) ** 2 + width)

    def energy(gain):
        def density(angle):
            f = corner_hz * np.tan(angle)
            return gain(f) * np.sin(angle) ** 2 / (1 + (f / (high_cut_hz or np.inf)) ** 2)

        return quad(density, 0, np.pi / 2, points=[np.arctan(2.5 / corner_hz)], limit=200)[0]

    expected = np.sqrt(energy(squared_gain) / energy(lambda f: 1))
    theory = siteamp.Theory(mw, kind, high_cut_hz, damping, sigma_log10=0.17)
    found = siteamp.station_amplification(pd.DataFrame({"f0": [2.5], "a0": [7]}), relation=theory)
    assert (found["fv"][0], found["fv_sigma"][0]) == pytest.approx((expected, 0.17), rel=1e-4)
    hz = np.geomspace(0.05, 50, 300).round(4)
    curve = pd.DataFrame([np.sqrt(squared_gain(hz))], columns=[f"{f:g}Hz" for f in hz])
    found = siteamp.station_amplification(curve, relation=theory, curve_fields=list(curve))
    assert found["fv"][0] == pytest.approx(expected, rel=0.01)


CORRELATIONS = {
    "exponential": lambda h: np.exp(-3 * h),
    "gaussian": lambda h: np.exp(-3 * h**2),
    "spherical": lambda h: np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
    "matern32": lambda h: (1 + 4.749031 * h) * np.exp(-4.749031 * h),
}


def kriged(options, xy, values, at, errors=0.0, drifts=(None, None)):
    """The mean and sigma from the textbook system, with Lagrange's multipliers."""
    turn = np.radians(options.azimuth_deg)
    along, across = [np.sin(turn), np.cos(turn)], [np.cos(turn), -np.sin(turn)]
    axes = np.array([along, np.multiply(across, options.anisotropy_ratio)]).T / options.range_m
    among, to = (
        options.partial_sill * CORRELATIONS[options.model](cdist(xy @ axes, other @ axes))
        for other in (xy, at)
    )
    known, wanted = (
        np.column_stack([np.ones(len(places)), *([] if drift is None else [drift])])
        for places, drift in zip((xy, at), drifts)
    )
    among += np.eye(len(xy)) * (options.nugget + np.square(errors))
    system = np.block([[among, known], [known.T, np.zeros((known.shape[1],) * 2)]])
    targets = np.vstack([to, wanted.T])
    weights = np.linalg.solve(system, targets)
    variance = options.partial_sill + options.nugget - (weights * targets).sum(axis=0)
    return values @ weights[: len(xy)], np.sqrt(variance)


def mapped(folder, method, grid=GRID, xy=XY, values=VALUES, **columns):
    path, points = folder / "z.tif", stations(xy, z=values, **columns)
    result = siteamp.interpolate(points, "z", path, log10=False, method=method, grid=grid)
    return cell_centres(path).reshape(-1, 2), *read_raster(path).reshape(2, -1), result


@pytest.mark.parametrize("model", CORRELATIONS)
def test_every_setting_of_kriging_in_the_map_and_its_validation(tmp_path, model):
    errors = np.linspace(0.01, 0.08, 24)
    options = siteamp.Kriging(model, 2600, 0.03, 0.004, 2.5, 55, error_field="error")
    centres, *found, result = mapped(tmp_path, options, error=errors)
    np.testing.assert_allclose(found, kriged(options, XY, VALUES, centres, errors), atol=1e-6)
    [mean], [sigma] = kriged(options, XY[1:], VALUES[1:], XY[:1], errors[1:])
    z = (VALUES[0] - mean) / np.hypot(sigma, errors[0])
    assert (result["loo_value"][0], result["loo_z"][0]) == pytest.approx((mean, z), abs=1e-5)


@pytest.mark.parametrize("kind", ["numeric", "log10"])
def test_a_covariate_from_another_band(tmp_path, kind):
    """The stations lie on the cells' centres and span the covariate's range."""
    cells = np.random.default_rng(0).uniform(100, 900, (2, 10, 10))
    path = write_raster(tmp_path / "c.tif", cells, 500)
    drift = cells[1].ravel() if kind == "numeric" else np.log10(cells[1].ravel())
    chosen = np.argsort(drift)[np.linspace(0, 99, 24).astype(int)]
    xy, values = cell_centres(path).reshape(-1, 2)[chosen], VALUES + drift[chosen] / drift.max()
    options = siteamp.Kriging("exponential", 2600, 0.03, 0.004)
    with_drift = siteamp.Kriging(
        **{**vars(options), "covariates": [siteamp.Covariate(path, kind, 2)]}
    )
    centres, *found, _ = mapped(tmp_path, with_drift, xy=xy, values=values)
    expected = kriged(options, xy, values, centres, drifts=(drift[chosen], drift))
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("power", [1, 3.5])
def test_inverse_distance_with_another_power(tmp_path, power):
    centres, mean, _, result = mapped(tmp_path, siteamp.InverseDistance(power))
    weights = cdist(centres, XY) ** -power
    np.testing.assert_allclose(mean, weights @ VALUES / weights.sum(axis=1), atol=1e-6)
    left_out = np.average(VALUES[1:], weights=cdist(XY[:1], XY[1:])[0] ** -power)
    assert result["loo_value"][0] == pytest.approx(left_out)


def test_a_spline_in_tension_by_its_greens_function(tmp_path):
    """Wessel & Bercovici 1998: K0(p r) + ln(p r), where p^2 = T / (1 - T) and r is in cells."""

    xy = ORIGIN + 1000 * np.mgrid[:4, :6].reshape(2, -1).T + (XY - ORIGIN) / 25

    def terms(places):
        scaled = np.sqrt(0.6 / 0.4) * np.maximum(cdist(places, xy), 1e-6) / 500
        plane = np.column_stack([np.ones(len(places)), (places - ORIGIN) / 5000])
        return np.hstack([special.k0(scaled) + np.log(scaled), plane])

    system = np.vstack([terms(xy), np.pad(terms(xy)[:, -3:].T, ((0, 0), (0, 3)))])
    centres, mean, *_ = mapped(tmp_path, siteamp.MinimumCurvature(0.6), xy=xy)
    expected = terms(centres) @ np.linalg.solve(system, np.append(VALUES, np.zeros(3)))
    np.testing.assert_allclose(mean, expected, atol=1e-6)


KRIGING = siteamp.Kriging(range_m=2600, partial_sill=0.03, nugget=0.004)


@pytest.mark.parametrize(("longer_m", "cell_m"), [(4900, 10), (5100, 20), (12_000, 25)])
def test_the_default_cell_is_the_least_round_one_that_gives_500_across(tmp_path, longer_m, cell_m):
    grid = siteamp.MapGrid(bounds=(*ORIGIN, *(ORIGIN + np.array([longer_m, 1000]))))
    centres, *_ = mapped(tmp_path, KRIGING, grid)
    assert centres[1, 0] - centres[0, 0] == pytest.approx(cell_m)


def test_the_map_reaches_the_given_distance_from_the_stations(tmp_path):
    centres, mean, *_ = mapped(tmp_path, KRIGING, siteamp.MapGrid(20, max_distance_m=430))
    np.testing.assert_array_equal(np.isnan(mean), cdist(centres, XY).min(axis=1) > 430)
    assert centres[1] - centres[0] == pytest.approx([20, 0])
    assert np.abs(centres.min(axis=0) - (XY.min(axis=0) - 430)).max() <= 20


@pytest.mark.parametrize("mesh_m", [1000, 500, 250, 125])
def test_each_jis_mesh_has_its_size_in_seconds(tmp_path, mesh_m):
    centres, *_ = mapped(tmp_path, KRIGING, siteamp.MapGrid(mesh_m=mesh_m))
    cells = centres * 3600 / (np.array([45, 30]) * mesh_m / 1000)
    np.testing.assert_allclose(cells % 1, 0.5, atol=1e-6)
    assert cells[1] - cells[0] == pytest.approx([1, 0], abs=1e-6)


def test_the_scatter_of_observed_factors_adds_to_the_maps_sigma(tmp_path):
    siteamp.amplification_map(
        stations(XY, own=2 * 10**VALUES),
        tmp_path / "fv.tif",
        relation=siteamp.ObservedFactor("own", "vs400", sigma_log10=0.07),
        method=KRIGING,
        grid=GRID,
    )
    mean, sigma = kriged(KRIGING, XY, VALUES, cell_centres(tmp_path / "fv.tif").reshape(-1, 2))
    found = read_raster(tmp_path / "fv.tif").reshape(2, -1)
    np.testing.assert_allclose(found, [2 * 10**mean, np.hypot(sigma, 0.07)], rtol=1e-5)


def test_the_mean_over_another_band_of_periods(tmp_path):
    """A factor of 2^f has, from 0.5 to 1 s, the geometric mean that it has at 1.5 Hz."""
    hz = np.linspace(0.8, 2.2, 8)
    columns = {f"sf_{f:g}": 2**f * 10**VALUES for f in hz}
    options = {"period_band_s": (0.5, 1), "method": KRIGING, "grid": GRID}
    siteamp.interpolate(stations(XY, **columns), list(columns), tmp_path / "sf.tif", **options)
    mean, _ = kriged(KRIGING, XY, VALUES, cell_centres(tmp_path / "sf.tif").reshape(-1, 2))
    found = read_raster(tmp_path / "sf.tif")[-2].ravel()
    np.testing.assert_allclose(found, 2**1.5 * 10**mean, rtol=0.01)


def test_suggestions_for_a_plain_field_state_the_textbook_sigmas():
    mask = geopandas.GeoSeries([box(*ORIGIN, *(ORIGIN + 5000))], crs=PLANE)
    options = {"field": "z", "log10": False, "kriging": KRIGING, "mask": mask}
    found = siteamp.suggest_stations(stations(XY, z=VALUES), count=3, **options)
    xy = np.column_stack([found.geometry.x, found.geometry.y])
    np.testing.assert_allclose(found["sigma_now"], kriged(KRIGING, XY, VALUES, xy)[1], rtol=1e-5)
    area = ORIGIN + np.mgrid[50:5000:100, 50:5000:100].reshape(2, -1).T
    _, sigma = kriged(KRIGING, np.vstack([XY, xy]), np.zeros(27), area)
    assert found["area_sigma"].iloc[-1] == pytest.approx(np.sqrt(np.mean(sigma**2)), rel=1e-3)


RAMP = np.tile(np.linspace(1.02, 4.98, 100), (4, 1))


def test_zones_in_other_steps_of_intensity(tmp_path):
    path = write_raster(tmp_path / "fv.tif", RAMP)
    found = siteamp.zones(path, classification="intensity", intensity_step=0.35).sort_values(
        "class"
    )
    assert found["upper"][:-1].tolist() == pytest.approx(10 ** (0.35 * np.arange(1, 4) / 1.72))


@pytest.mark.parametrize("is_log10", [True, False])
def test_zones_of_another_band_with_its_sigma(tmp_path, is_log10):
    path = write_raster(tmp_path / "a.tif", np.array([0 * RAMP + 0.3, 9 - RAMP, RAMP]))
    options = {"band": 3, "sigma_band": 1, "sigma_is_log10": is_log10}
    zone = siteamp.zones(path, breaks=[2, 3], **options).set_index("class").loc[2]
    scale, inside = np.log10 if is_log10 else np.asarray, RAMP[(RAMP > 2) & (RAMP < 3)]
    chances = np.diff(stats.norm.cdf(scale([[2], [3]]), scale(inside), 0.3), axis=0)
    assert zone["p_correct"] == pytest.approx(chances.mean(), abs=1e-4)
    assert zone["mean"] == pytest.approx(stats.gmean(inside) if is_log10 else inside.mean(), 1e-5)
    assert zone["area_m2"] == pytest.approx(len(inside) * 50**2, rel=3e-4)


@pytest.mark.parametrize(("least_m2", "count"), [(9900, 2), (10_100, 1)])
def test_a_zone_under_the_least_area_joins_its_neighbour(tmp_path, least_m2, count):
    cells = np.ones((6, 6))
    cells[2:4, 2:4] = 3
    found = siteamp.zones(write_raster(tmp_path / "a.tif", cells), breaks=[2], min_area_m2=least_m2)
    assert len(found) == count


@pytest.mark.parametrize(("count", "step"), [(4, 1), (8, 0.5)])
def test_statistics_in_another_number_of_classes_of_another_band(tmp_path, count, step):
    ramp = np.tile(np.linspace(1.05, 4.95, 40), (20, 1))
    path = write_raster(tmp_path / "a.tif", np.array([100 * ramp, ramp]), cell=100)
    found = siteamp.area_statistics(path, towns(), band=2, class_count=count)
    areas_km2 = found.groupby("class")["area_km2"].sum()
    assert areas_km2[areas_km2 > 0.01].tolist() == pytest.approx([2 * step] * count, rel=3e-4)


def test_validation_scores_the_map_and_its_baselines_on_stations_left_out():
    surface = fit_kriging(KRIGING, Sample("z", XY, VALUES, np.zeros(24), np.empty((24, 0))), Log())
    found, errors, sigmas = validation.validate(surface, [], Log()).leave_one_out, [], []
    for out in np.eye(24, dtype=bool):
        apart_m, rest = cdist(XY[out], XY[~out])[0], VALUES[~out]
        [mean], [sigma] = kriged(KRIGING, XY[~out], rest, XY[out])
        rivals = np.average(rest, weights=apart_m**-2), rest[apart_m.argmin()], rest.mean()
        errors.append(VALUES[out] - [mean, *rivals])
        sigmas.append(sigma)
    rmse = np.sqrt(np.mean(np.square(errors), axis=0))
    assert list(found.rmse.values()) == pytest.approx(rmse, rel=1e-5)
    z_scores = np.abs(errors)[:, 0] / sigmas
    assert found.coverage(0.5) == np.mean(z_scores <= 0.6745)

    apart_m, semivariance, pairs = validation.empirical_variogram(surface)
    distances_m = pdist(XY)
    is_near = distances_m <= distances_m.max() / 2
    assert pairs @ apart_m == pytest.approx(distances_m[is_near].sum())
    halves = pdist(VALUES[:, None], "sqeuclidean")[is_near] / 2
    assert pairs @ semivariance == pytest.approx(halves.sum())
    model = surface.covariance.semivariance(apart_m)
    np.testing.assert_allclose(model, 0.004 + 0.03 * (1 - np.exp(-3 * apart_m / 2600)))


GEOD = pyproj.Geod(ellps="GRS80")


def test_cells_and_polygons_have_their_geodesic_areas_and_sides():
    """The grid is turned, so that the area changes along its rows too."""
    gis, grid = RasterioGis(), Grid("EPSG:4326", (139, 0.004, 0.01, 60, 0.01, -0.004), 9, 7)

    def corners(row, column):
        return grid.to_xy(column + np.array([0, 1, 1, 0]), row + np.array([0, 0, 1, 1]))

    expected = [
        [abs(GEOD.polygon_area_perimeter(*corners(row, column).T)[0]) for column in range(3, 8)]
        for row in (2, 3)
    ]
    np.testing.assert_allclose(crs.cell_areas_m2(gis, grid, Window(2, 3, 2, 5)), expected, 2e-6)
    assert crs.cell_size_m(gis, grid) == pytest.approx(np.sqrt(expected[1][1]))
    sides_m = GEOD.line_lengths(*corners(3, 4)[[1, 0, 3]].T)
    np.testing.assert_allclose(crs.cell_sides_m(gis, grid), sides_m)
    shape = Polygon(corners(3, 4), [corners(3, 4) / 2 + corners(3, 4).mean(axis=0) / 2])
    assert polygons.area_km2(shape) == pytest.approx(0.75 * expected[1][1] / 1e6, rel=1e-4)


def test_a_frame_shows_the_ground_at_its_scale():
    view = framing.View(PLANE, (1000, 5000, 9000, 8000))
    assert view.extent(200, 100, 50_000) == (0, 4000, 10_000, 9000)
    # With a margin of 4%, by the width and then by the height.
    assert [view.least_scale(200, 100), view.least_scale(400, 60)] == pytest.approx(
        [41_600, 52_000]
    )
    assert view.round_scale(200, 100) == 45_000
    # A minute of latitude is 1,853 m.
    assert [framing.graticule_seconds(m, 5) for m in (9200, 9300)] == [60, 120]


def test_repeats_are_merged_by_the_inverses_of_their_variances(tmp_path):
    options = siteamp.Kriging("exponential", 2600, 0.03, 0.004, error_field="error")
    xy, values = np.vstack([XY, XY[:1]]), np.append(VALUES, VALUES[0] + 0.1)
    centres, *found, _ = mapped(tmp_path, options, xy=xy, values=values, error=[0.03] * 24 + [0.06])
    merged, errors = VALUES.copy(), np.full(24, 0.03)
    merged[0], errors[0] = VALUES[0] + 0.02, (0.03**-2 + 0.06**-2) ** -0.5
    np.testing.assert_allclose(found, kriged(options, XY, merged, centres, errors), atol=1e-6)


def test_under_ten_stations_only_the_size_of_the_variance_is_fitted(tmp_path):
    """The range is the survey's diagonal and a fifth is nugget; sigma gives Student's interval."""
    xy, values = XY[:7], VALUES[:7]
    range_m = np.hypot(*np.ptp(xy, axis=0))
    inverse = np.linalg.inv(0.8 * np.exp(-3 * cdist(xy, xy) / range_m) + 0.2 * np.eye(7))
    left = values - inverse.sum(axis=0) @ values / inverse.sum()
    variance = left @ inverse @ left / 6
    centres, *found, _ = mapped(tmp_path, siteamp.Kriging(), xy=xy, values=values)
    known = siteamp.Kriging("exponential", range_m, 0.8 * variance, 0.2 * variance)
    mean, sigma = kriged(known, xy, values, centres)
    widened = sigma * stats.t.ppf(0.95, 6) / stats.norm.ppf(0.95)
    np.testing.assert_allclose(found, [mean, widened], atol=1e-6)


@pytest.mark.parametrize(("true_e", "noise"), [(0.7, 0.01), (0.1, 0.001), (30, 0.001)])
def test_a_calibration_equals_ordinary_least_squares_at_its_best_shape(true_e, noise):
    random = np.random.default_rng(0)
    f, a = np.geomspace(0.5, 12, 40), random.uniform(2, 8, 40)
    logs = 0.5 + np.log10(a**0.3 * f**1.1 / (f**2 + true_e) ** 0.8) + random.normal(0, noise, 40)

    def form(_, c1, c2, c3, c4, e):
        return c1 + c2 * np.log10(a) + c3 * np.log10(f) + c4 * np.log10(f**2 + e)

    start, bounds = (0.5, 0.3, 1.1, -0.8, true_e), ([-np.inf] * 4 + [0], np.inf)
    best, _ = optimize.curve_fit(form, f, logs, start, bounds=bounds, ftol=1e-14, gtol=1e-14)
    fit, squares = fit_form("23", f, a, logs, "vs400"), ((logs - form(f, *best)) ** 2).sum()
    found = fit.relation
    assert [found.c1, found.c2, found.c3, found.c4, found.e] == pytest.approx(best, rel=1e-4)
    assert found.sigma_log10 == pytest.approx(np.sqrt(squares / 35))
    assert fit.correlation == pytest.approx(np.corrcoef(logs, form(f, *best))[0, 1])
    deviance = -2 * stats.norm.logpdf(logs, form(f, *best), np.sqrt(squares / 40)).sum()
    assert (fit.aic, fit.corrected_aic) == pytest.approx((deviance + 12, deviance + 12 + 84 / 33))
    assert (found.a0_min, found.a0_max) == pytest.approx((a.min() / 1.25, a.max() * 1.25))


def test_people_and_buildings_are_counted_from_the_chosen_bands(tmp_path):
    cells = write_raster(tmp_path / "n.tif", np.multiply.outer([1.0, 7, 3], np.ones((20, 40))), 100)
    counted = {"population": cells, "population_band": 2, "buildings": cells, "buildings_band": 3}
    found = siteamp.area_statistics(stripes(tmp_path / "a.tif"), towns(), breaks=BREAKS, **counted)
    assert found[["population", "buildings"]].sum().tolist() == pytest.approx([5600, 2400], 1e-3)


def test_suggestions_go_where_the_chosen_band_has_its_people(tmp_path):
    cells = np.zeros((2, 10, 10))
    cells[0, 8, 1] = cells[1, 1, 8] = 100
    options = {"weights": write_raster(tmp_path / "n.tif", cells, 500), "weights_band": 2}
    mask = geopandas.GeoSeries([box(*ORIGIN, *(ORIGIN + 5000))], crs=PLANE)
    points = stations(XY, fv=10**VALUES)
    found = siteamp.suggest_stations(points, count=1, kriging=KRIGING, mask=mask, **options)
    assert [found.geometry.x[0], found.geometry.y[0]] == pytest.approx(ORIGIN + 4250, abs=250)


def test_around_a_trend_sigma_is_at_least_the_unexplained_share_of_the_trends_own(tmp_path):
    """On the trend's own reference the departures have a mean of 0: simple kriging."""
    trend = tagged(
        tmp_path / "t.tif", "pgv_amplification", "ratio", np.full((10, 10), 2), "vs400", 0.25, 500
    )
    siteamp.amplification_map(
        stations(XY, own=2 * 10**VALUES),
        tmp_path / "fv.tif",
        relation=siteamp.ObservedFactor("own", "vs400", sigma_log10=0.07),
        trend=trend,
        method=KRIGING,
        grid=GRID,
    )
    centres = cell_centres(tmp_path / "fv.tif").reshape(-1, 2)
    among, to = (0.03 * np.exp(-3 * cdist(XY, each) / 2600) for each in (XY, centres))
    weights = np.linalg.solve(among + 0.004 * np.eye(24), to)
    left = 0.03 - (weights * to).sum(axis=0)
    variance = np.maximum(left + 0.004, left / 0.03 * (0.25**2 - 0.07**2)) + 0.07**2
    found = read_raster(tmp_path / "fv.tif").reshape(2, -1)
    np.testing.assert_allclose(found, [2 * 10 ** (VALUES @ weights), np.sqrt(variance)], rtol=1e-5)


def test_a_bands_mean_needs_a_curve_that_covers_it_without_wide_gaps():
    """It may fall 5% short of an end, and a gap may span a ratio of 1.5, with the same 5%."""
    for hz, is_covered in [
        ([0.209, 0.3, 0.4, 0.478], True),
        ([0.211, 0.3, 0.4, 0.5], False),
        ([0.2, 0.3, 0.4, 0.475], False),
        ([0.2, 0.31, 0.4, 0.5], True),
        ([0.2, 0.32, 0.4, 0.5], False),
    ]:
        found = curves.band_mean(np.array(hz), np.full((1, 4), 3.0), np.linspace(0.2, 0.5, 7))
        np.testing.assert_allclose(found, 3 if is_covered else np.nan)


def test_the_default_reach_and_the_blocks_of_a_square_survey():
    """On a lattice of 100 m, most third neighbours are 100 m away. The reach is 2.5 times."""
    xy = 100.0 * np.mgrid[:15, :15].reshape(2, -1).T
    assert layout.default_reach_m(xy) == 250
    numbers, side_m = layout.spatial_blocks(xy)
    assert side_m == pytest.approx(1400 * 2**0.5 / 7)
    assert np.bincount(numbers).tolist() == [9] * 25
    assert np.array_equal(layout.spatial_blocks(xy + 60)[0], numbers)
    assert layout.is_line(xy * [1, 0.019]) and not layout.is_line(xy * [1, 0.021])


def test_breaks_are_round_numbers_in_even_steps_or_ratios():
    wide = np.geomspace(0.8, 120, 500)
    assert classes.round_log_breaks(wide, 4).tolist() == [1, 10, 100]
    assert classes.round_log_breaks(wide, 6).tolist() == [1, 3, 10, 30, 100]
    assert classes.round_log_breaks(wide, 8).tolist() == [1, 2, 5, 10, 20, 50, 100]
    assert classes.round_log_breaks(np.geomspace(0.9, 8, 500), 7).tolist() == [1, 1.5, 2, 3, 5, 7]
    assert classes.round_breaks(np.linspace(3, 47, 500), 5).tolist() == [10, 20, 30, 40]
    assert classes.quantile_breaks(np.arange(101.0), 4).tolist() == [25, 50, 75]
    assert classes.rounded_outward(1.234, 2.871) == pytest.approx((1.2, 2.9))


def test_rows_merged_into_one_station_have_the_error_of_their_mean():
    sample = Sample("f0", np.zeros((2, 2)), np.zeros(2), np.zeros(2), np.zeros((2, 0)))
    rows = Selection(sample, np.array([0, 0, 1, -1]))
    merged = rows.with_values("a0", np.array([1.0, 2, 5, 9]), np.array([0.3, 0.4, np.nan, 0.9]))
    assert merged.values.tolist() == [1.5, 5]
    assert merged.error_sd == pytest.approx([0.25, 0.4])
