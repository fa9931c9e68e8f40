from dataclasses import replace

import numpy as np
import pytest
from pykrige import OrdinaryKriging, UniversalKriging
from scipy import linalg, optimize, stats
from scipy.spatial.distance import cdist
from synthetic import gaussian_field, positions

from siteamp_qgis import Covariate, Kriging, Relation, SiteAmpError
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.site.peak_surface import PeakSurface
from siteamp_qgis.science.spatial.gridder import Sample
from siteamp_qgis.science.spatial.kriging_fit import fit_kriging

FIXED = Kriging(range_m=2000, partial_sill=0.04, nugget=0.005)
XY, TARGETS = positions(80), positions(300, 6000, seed=1)
VALUES = 0.4 + gaussian_field(XY, 0.04, 2000, 0.005)


def sample(xy, values, error_sd=0.0, covariates=None):
    covariates = np.empty((len(xy), 0)) if covariates is None else covariates.reshape(len(xy), -1)
    return Sample("value", xy, values, np.zeros(len(xy)) + error_sd, covariates)


def predict(surface, xy, covariates=None):
    return surface.predict(xy, sample(xy, None, covariates=covariates).covariates, Log())


def fit(options, *arguments, **keywords):
    return fit_kriging(options, sample(*arguments, **keywords), Log())


@pytest.mark.parametrize("nugget", [0.0, 0.005])
@pytest.mark.parametrize(("ratio", "azimuth"), [(1, 0), (2.5, 30)])
@pytest.mark.parametrize("model", ["exponential", "spherical"])
def test_mean_and_variance_equal_pykriges(model, ratio, azimuth, nugget):
    options = replace(
        FIXED, model=model, nugget=nugget, anisotropy_ratio=ratio, azimuth_deg=azimuth
    )
    mean, sigma = predict(fit(options, XY, VALUES), TARGETS)
    peer = OrdinaryKriging(
        *XY.T,
        VALUES,
        model,
        {"psill": 0.04, "range": 2000, "nugget": nugget},
        anisotropy_scaling=ratio,
        anisotropy_angle=90 - azimuth,
    )
    peer_mean, peer_variance = peer.execute("points", *TARGETS.T)
    assert np.abs(mean - peer_mean).max() < 1e-6
    assert np.abs(sigma**2 - peer_variance).max() < 1e-6


def test_gaussian_model_equals_pykriges_whose_range_is_defined_differently():
    mean, sigma = predict(fit(replace(FIXED, model="gaussian"), XY, VALUES), TARGETS)
    parameters = {"psill": 0.04, "range": 2000 / np.sqrt(3) * 7 / 4, "nugget": 0.005}
    expected = OrdinaryKriging(*XY.T, VALUES, "gaussian", parameters).execute("points", *TARGETS.T)
    assert np.abs(np.array([mean, sigma**2]) - expected).max() < 1e-6


@pytest.mark.parametrize("model", ["exponential", "matern32", "gaussian"])
def test_five_percent_of_the_correlation_is_left_at_the_range(model):
    covariance = fit(replace(FIXED, model=model), XY, VALUES).covariance
    at_range = covariance.between(np.zeros((1, 2)), np.array([[2000.0, 0]]))
    assert at_range[0, 0] / 0.04 == pytest.approx(np.exp(-3), rel=1e-5)


def test_numeric_and_categorical_drift_equal_pykriges():
    def covariates(xy):
        return np.column_stack([np.sin(xy[:, 0] / 300), np.where(xy[:, 1] % 1000 > 500, 15, 3)])

    options = replace(FIXED, covariates=[Covariate("a"), Covariate("b", "categorical")])
    values = VALUES + covariates(XY) @ [0.3, 0.02]
    mean, sigma = predict(
        fit(options, XY, values, covariates=covariates(XY)), TARGETS, covariates(TARGETS)
    )
    peer = UniversalKriging(
        *XY.T,
        values,
        "exponential",
        {"psill": 0.04, "range": 2000, "nugget": 0.005},
        drift_terms=["specified"],
        specified_drift=list(covariates(XY).T),
    )
    expected = peer.execute(
        "points", *TARGETS.T, specified_drift_arrays=list(covariates(TARGETS).T)
    )
    assert np.abs(np.array([mean, sigma**2]) - expected).max() < 1e-6


def test_a_covariate_is_not_extrapolated_and_sigma_says_so():
    elevation = np.linspace(0, 50, len(XY))
    surface = fit(
        replace(FIXED, covariates=[Covariate("z")]),
        XY,
        VALUES - elevation / 50,
        covariates=elevation,
    )
    mean, sigma = predict(surface, TARGETS[[0, 0, 0]], np.array([50.0, 55, 1000]))
    assert mean[2] == pytest.approx(mean[1])
    assert sigma[2] > 10 * sigma[0]


def test_station_errors_give_the_inverse_variance_mean():
    error_sd = np.linspace(0.05, 0.5, len(XY))
    surface = fit(Kriging(range_m=1, partial_sill=0, nugget=0.01), XY, VALUES, error_sd)
    weights = 1 / (0.01 + error_sd**2)
    mean, sigma = predict(surface, TARGETS[:1])
    assert mean[0] == pytest.approx(np.average(VALUES, weights=weights))
    assert sigma[0] ** 2 == pytest.approx(0.01 + 1 / weights.sum())


@pytest.mark.parametrize("groups", [np.arange(80), np.arange(80) % 7])
def test_holding_out_equals_kriging_without_those_stations(groups):
    held_out = fit(FIXED, XY, VALUES).hold_out(groups)
    for group in range(5):
        out = groups == group
        parameters = {"psill": 0.04, "range": 2000, "nugget": 0.005}
        peer = OrdinaryKriging(*XY[~out].T, VALUES[~out], "exponential", parameters)
        mean, variance = peer.execute("points", *XY[out].T)
        assert np.abs(held_out.mean[out] - mean).max() < 1e-6
        assert np.abs(held_out.sigma[out] ** 2 - variance).max() < 1e-6


def test_the_only_station_of_a_class_cannot_be_validated_nor_an_unseen_class_predicted():
    classes = np.array([5.0] + [3.0] * 79)
    options = replace(FIXED, covariates=[Covariate("c", "categorical")])
    surface = fit(options, XY, VALUES, covariates=classes)
    assert np.isnan(surface.hold_out(np.arange(80)).mean).tolist() == [True] + [False] * 79
    assert np.isnan(predict(surface, TARGETS[:3], np.array([3.0, 5, 4])).mean).tolist() == [
        False,
        False,
        True,
    ]


def test_reml_maximises_the_likelihood_of_the_contrasts():
    """REML by its definition, with scipy's density and a global optimiser."""
    contrasts, distances = linalg.null_space(np.ones((1, len(XY)))), cdist(XY, XY)

    def misfit(logs):
        sill, range_m, nugget = np.exp(logs)
        matrix = (
            contrasts.T
            @ (sill * np.exp(-3 * distances / range_m) + nugget * np.eye(80))
            @ contrasts
        )
        return -stats.multivariate_normal.logpdf(contrasts.T @ VALUES, cov=matrix)

    best = optimize.differential_evolution(
        misfit, np.log([(1e-3, 1), (200, 3e4), (1e-7, 0.1)]), seed=0, popsize=8
    )
    found = fit(Kriging(), XY, VALUES).covariance
    assert misfit(np.log([found.partial_sill, found.range_m, found.nugget])) <= best.fun + 1e-3


@pytest.mark.parametrize("count", [500, 1500])
def test_reml_recovers_a_known_covariance(count):
    xy = positions(count, 10_000)
    found = fit(Kriging(), xy, gaussian_field(xy, 0.04, 1500, 0.01)).covariance
    assert (found.partial_sill, found.range_m, found.nugget) == pytest.approx(
        (0.04, 1500, 0.01), rel=0.4
    )


def test_given_parameters_stay_and_the_rest_are_fitted():
    found = fit(Kriging(range_m=2000, nugget=0.005), XY, VALUES).covariance
    assert (found.range_m, found.nugget) == (2000, 0.005)
    assert found.partial_sill == pytest.approx(0.04, rel=0.4)


def test_anisotropy_is_recovered():
    xy = positions(400)
    along, across = (
        np.array([np.sin(np.radians(60)), np.cos(np.radians(60))]),
        np.array([0.5, -np.sqrt(0.75)]),
    )
    values = gaussian_field(np.column_stack([xy @ along, 4 * xy @ across]), 1, 3000, 0.02)
    found = fit(Kriging(fit_anisotropy=True), xy, values).covariance
    assert found.azimuth_deg == pytest.approx(60, abs=8)
    assert found.anisotropy_ratio == pytest.approx(4, rel=0.35)


def test_white_noise_gives_the_sample_mean_and_students_prediction_interval(log):
    values = np.random.default_rng(1).normal(3, 0.2, len(XY))
    mean, sigma = predict(fit(Kriging(), XY, values), TARGETS)
    half_width = stats.t.ppf(0.95, 79) * values.std(ddof=1) * np.sqrt(1 + 1 / 80)
    assert mean == pytest.approx(values.mean())
    assert stats.norm.ppf(0.95) * sigma == pytest.approx(half_width, rel=1e-3)
    assert "pure nugget" in log.text


def test_a_few_stations_get_a_nugget_of_a_fifth_of_the_variance():
    covariance = fit(Kriging(), XY[:6], VALUES[:6]).covariance
    assert covariance.nugget / (covariance.nugget + covariance.partial_sill) == pytest.approx(0.2)


@pytest.mark.parametrize(("count", "least"), [(3, 0.8), (8, 0.8), (25, 0.83), (100, 0.86)])
def test_90_percent_intervals_hold_over_many_surveys(count, least):
    inside = []
    for seed in range(40):
        xy = positions(count + 40, seed=seed)
        values = gaussian_field(xy, 0.04, 3000, 0.005, seed)
        mean, sigma = predict(fit(Kriging(), xy[:count], values[:count]), xy[count:])
        inside += list(np.abs(values[count:] - mean) < 1.645 * sigma)
    assert least <= np.mean(inside) <= 0.95


def test_station_errors_that_could_explain_all_the_scatter_do_not_make_the_map_certain():
    coverages = []
    for seed in range(30):
        xy = positions(160, seed=seed)
        truth = gaussian_field(xy, 0.01, 3000, seed=seed)
        measured = truth[:60] + np.random.default_rng(seed).normal(0, 0.15, 60)
        mean, sigma = predict(fit(Kriging(), xy[:60], measured, 0.15), xy[60:])
        coverages.append(np.mean(np.abs(truth[60:] - mean) < 1.645 * sigma))
    assert np.mean(coverages) >= 0.85
    assert min(coverages) >= 0.5


@pytest.mark.parametrize("count", [10, 15])
def test_a_small_survey_does_as_well_as_inverse_distance(count):
    errors = []
    for seed in range(40):
        xy = positions(count + 40, seed=seed)
        values = gaussian_field(xy, 0.0225, 5000, seed=seed)
        kriged = predict(fit(Kriging(), xy[:count], values[:count]), xy[count:]).mean
        weights = cdist(xy[count:], xy[:count]) ** -2
        errors.append([kriged, weights @ values[:count] / weights.sum(axis=1)] - values[count:])
    kriging_rmse, idw_rmse = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert kriging_rmse < 1.03 * idw_rmse


def test_a_covariance_with_no_solution_is_explained():
    with pytest.raises(SiteAmpError, match="larger nugget"):
        fit(Kriging("gaussian", range_m=1e5, partial_sill=1, nugget=0), XY, VALUES)


def test_kriging_the_peak_carries_both_errors_through_the_relation():
    """Against Monte Carlo draws from the two kriged distributions."""
    log_f0 = gaussian_field(XY, 0.04, 2000, 0.005, seed=2)
    log_a0 = 0.7 + 0.4 * log_f0 + gaussian_field(XY, 0.004, 2000, 0.001, seed=3)
    frequency, height = fit(FIXED, XY, log_f0), fit(Kriging(), XY, log_a0)
    relation = Relation.published(23)
    surface = PeakSurface(sample(XY, VALUES), [frequency, height], relation, extrapolate=True)
    rho = surface.settings()["error_correlation"]
    assert rho == pytest.approx(np.sqrt(0.0072 / (0.0072 + 0.005)), abs=0.12)

    z = (
        np.random.default_rng(0)
        .multivariate_normal([0, 0], [[1, rho], [rho, 1]], 200_000)
        .T[:, :, None]
    )
    f, a = predict(frequency, TARGETS[:5]), predict(height, TARGETS[:5])
    draws = relation.log10_fv(10 ** (f.mean + f.sigma * z[0]), 10 ** (a.mean + a.sigma * z[1]))
    mean, sigma = predict(surface, TARGETS[:5])
    assert mean == pytest.approx(draws.mean(axis=0), abs=1e-3)
    assert sigma == pytest.approx(draws.std(axis=0), rel=0.02)
