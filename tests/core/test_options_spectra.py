"""The numeric options of spectra and site factors, away from their defaults, on exact records."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import curve_fit
from synthetic_network import RATE_HZ, OneLayer, layout, numbers, write_recording

import siteamp_qgis as siteamp
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.motion import separation
from siteamp_qgis.science.motion.source_spectrum import fit_omega_square

HZ = np.array([0.25, 0.5, 1, 2, 4, 8])
RECORDS = layout(6, 8, 48, np.random.default_rng(0))
EVENT, STATION, KM = numbers(RECORDS.event), numbers(RECORDS.station), RECORDS.distance_km
SITE = 1 + np.outer(np.arange(6), HZ**0.3) / 2
MW, CORNER_HZ = np.linspace(4, 5.4, 8), np.geomspace(3, 0.6, 8)
USUAL = {
    **{"path_vs_km_s": 3.6, "spreading": 1, "source_vs_km_s": 3.6, "source_density_t_m3": 2.7},
    **{"reference_vs_km_s": 2.5, "reference_density_t_m3": 2.5},
}


def spectra(q0=80, q_exponent=0.6, **options):
    """Equations 2-1 and 2-2 of Hayakawa 2015, in cgs units."""
    path_vs, spreading, vs, density, rock_vs, rock_density = {**USUAL, **options}.values()
    level = 0.63 * 2 * np.sqrt(density * vs / (rock_density * rock_vs))
    level /= 4 * np.pi * density * (1e5 * vs) ** 3 * 1e5
    moment = 10 ** (1.5 * MW[:, None] + 16.1)
    source = level * moment * (2 * np.pi * HZ) ** 2 / (1 + (HZ / CORNER_HZ[:, None]) ** 2)
    x = KM.to_numpy()[:, None]
    path = np.exp(-np.pi * HZ * x / (q0 * HZ**q_exponent * path_vs)) / x**spreading
    amplitudes = pd.DataFrame(source[EVENT] * path * SITE[STATION], columns=fields("fas"))
    return pd.concat([RECORDS, amplitudes], axis=1).assign(unit="cm/s")


def fields(prefix):
    return [f"{prefix}_{hz:g}" for hz in HZ]


def invert(table, **options):
    return siteamp.spectral_inversion(table, reference_stations="S0000", **options)


def factors(result):
    return result.stations[fields("sf")].to_numpy()


@pytest.mark.parametrize(
    "options",
    [
        {"q0": 150, "q_exponent": 0},
        {"q0": 60, "q_exponent": 0.9},
        {"q0": 60, "q_exponent": 0.9, "path_vs_km_s": 3.0, "spreading": 0.7},
        {"path_vs_km_s": 3.0},
        {"spreading": 0.5},
        {"source_vs_km_s": 4.4},
        {"source_density_t_m3": 3.3},
        {"reference_vs_km_s": 1.6},
        {"reference_density_t_m3": 2.0},
    ],
    ids=str,
)
def test_the_inversion_recovers_what_was_made_with_the_same_options(options):
    result = invert(spectra(**options), **options)
    np.testing.assert_allclose(factors(result), SITE)
    q = options.get("q0", 80) * HZ ** options.get("q_exponent", 0.6)
    np.testing.assert_allclose(result.path["q"], q)
    np.testing.assert_allclose(result.events["moment_nm"], 10 ** (1.5 * MW + 9.1), rtol=0.01)
    np.testing.assert_allclose(result.events["corner_hz"], CORNER_HZ, rtol=0.005)


def test_the_inversion_leaves_out_what_its_limits_say():
    table = spectra().assign(magnitude=MW[EVENT], **dict.fromkeys(fields("snr"), 100.0))
    for options, is_out in [
        ({"max_distance_km": 110}, KM > 110),
        ({"small_magnitude": 4.7}, (KM > 90) & (MW[EVENT] < 4.7)),
        ({"min_snr": 8}, np.arange(48) % 7 == 3),
    ]:
        spoilt = table.copy()
        spoilt.loc[is_out, fields("fas")] *= 5
        spoilt.loc[is_out, fields("snr")] = 7.9
        result = invert(spoilt, **options)
        assert set(result.path["records"]) == {48 - is_out.sum()} != {48}
        np.testing.assert_allclose(factors(result), SITE)


@pytest.mark.parametrize(("least", "has_factor"), [(4, True), (5, False)])
def test_a_station_needs_the_least_number_of_records(least, has_factor):
    table = spectra()[(STATION != 3) | (EVENT < 4)]
    inverted = factors(invert(table, min_records=least))[:, 0]
    terms = siteamp.station_terms(
        table.assign(pgv=table["fas_0.25"]), "pgv", reference_stations="S0000", min_records=least
    )
    expected = np.where((np.arange(6) != 3) | has_factor, SITE[:, 0], np.nan)
    np.testing.assert_allclose([inverted, terms["amplification"]], [expected] * 2)


def peaks(spreading=1.4, decay_per_km=0.003):
    pgv = 50 * (1 + EVENT) * SITE[STATION, 2] * KM**-spreading * 10 ** (-decay_per_km * KM)
    return RECORDS.assign(value=pgv)


@pytest.mark.parametrize("kind", ["amplitude", "intensity"])
@pytest.mark.parametrize(
    "held",
    [{"spreading": 1.4}, {"decay_per_km": 0.003}, {"spreading": 1.4, "decay_per_km": 0.003}],
    ids=str,
)
def test_station_terms_with_part_of_the_path_given(held, kind):
    table = peaks()
    if kind == "intensity":
        table["value"] = 2 * np.log10(table["value"]) + 3
    terms = siteamp.station_terms(
        table, "value", value_kind=kind, reference_stations="S0000", **held
    )
    np.testing.assert_allclose(terms["amplification"], SITE[:, 2])
    assert (terms.attrs["spreading"], terms.attrs["decay_per_km"]) == pytest.approx((1.4, 0.003))
    if kind == "intensity":
        np.testing.assert_allclose(terms["delta_i"], 2 * np.log10(SITE[:, 2]), atol=1e-9)


def test_station_terms_leave_out_distant_records():
    table = peaks()
    table.loc[KM > 110, "value"] *= 5
    terms = siteamp.station_terms(table, "value", reference_stations="S0000", max_distance_km=110)
    np.testing.assert_allclose(terms["amplification"], SITE[:, 2])


def test_station_terms_and_their_errors_equal_a_dense_regression():
    table = peaks()
    table["value"] *= 10 ** np.random.default_rng(1).normal(0, 0.1, 48)
    terms = siteamp.station_terms(
        table, "value", reference_stations="S0000", spreading=1.2, decay_per_km=0.001
    )
    design = np.hstack([np.eye(6)[STATION, 1:], np.eye(8)[EVENT]])
    values = np.log10(table["value"] * KM**1.2) + 0.001 * KM
    solution, [squares], *_ = np.linalg.lstsq(design, values, rcond=None)
    errors = np.sqrt(squares / (48 - 13) * np.diag(np.linalg.inv(design.T @ design)))
    np.testing.assert_allclose(terms["amplification"][1:], 10 ** solution[:5])
    np.testing.assert_allclose(terms["amp_err"][1:], errors[:5])


def test_a_given_threshold_of_amplitude_does_not_flatten_the_terms():
    random = np.random.default_rng(0)
    table, truth = layout(20, 80, 1600, random), np.linspace(-0.3, 0.3, 20)
    table["pgv"] = 10 ** (truth[numbers(table.station)] + random.normal(0.5, 0.25, 1600))
    path = {"spreading": 0, "decay_per_km": 0}
    for correct, low, high in ((True, 0.85, 1.15), (False, 0.3, 0.7)):
        terms = siteamp.station_terms(
            table[table.pgv >= 2.5], "pgv", threshold=2.5, correct_threshold=correct, **path
        )
        assert low < np.polyfit(truth, np.log10(terms["amplification"]), 1)[0] < high


TIMES_S = np.arange(4000) / RATE_HZ
AT_20_S = pd.DataFrame({"station": ["P1"], "s_arrival": [20]})


def pulse(centre_s):
    """Its spectrum is `pulse_spectrum`, and it has no mean."""
    x = (4 * np.pi * (TIMES_S - centre_s)) ** 2
    return (1 - 2 * x) * np.exp(-x)


def pulse_spectrum(hz):
    return 2 * hz**2 / (np.sqrt(np.pi) * 4**3) * np.exp(-((hz / 4) ** 2))


def spectrum_of(folder, north, **options):
    write_recording(folder / "P1.csv", np.outer([3, 4, 1], north) / 5)
    found = siteamp.fourier_spectra(folder, arrivals=AT_20_S, unit="gal", **options).spectra
    return found["frequency_hz"].to_numpy(), found["amplitude"].to_numpy()


@pytest.mark.parametrize(
    ("centre_s", "weight"), [(16, 0), (16.7, 0.5), (17.3, 1), (22.7, 1), (23.3, 0.5), (24, 0)]
)
def test_the_window_starts_its_lead_before_s_and_is_tapered_outside(tmp_path, centre_s, weight):
    """From 17 to 23 s, with tapers of 0.6 s. Two opposite samples have the spectrum 2 sin(w dt)."""
    doublet = np.zeros(4000)
    doublet[round(centre_s * RATE_HZ) + np.array([-1, 1])] = 1, -1
    noise = np.random.default_rng(0).normal(0, 1e-6, 4000)
    _, found = spectrum_of(tmp_path, doublet + noise, lead_s=3, window_s=6, frequencies_hz=[10])
    whole = 2 * np.sin(2 * np.pi * 10 / RATE_HZ) / RATE_HZ
    assert found.item() / whole == pytest.approx(weight, abs=0.01)


def test_the_frequencies_are_evenly_spaced_on_a_log_axis(tmp_path):
    band = {"f_min_hz": 1, "f_max_hz": 8, "frequency_count": 4}
    hz, found = spectrum_of(tmp_path, pulse(22), bandwidth=100, **band)
    assert hz.tolist() == pytest.approx([1, 2, 4, 8])
    np.testing.assert_allclose(found, pulse_spectrum(hz), rtol=0.01)


@pytest.mark.parametrize(("smoothing", "bandwidth"), [("konno_ohmachi", 10), ("parzen", 2.0)])
def test_a_wide_smoothing_equals_the_weighted_mean_of_the_true_spectrum(
    tmp_path, smoothing, bandwidth
):
    options = {"smoothing": smoothing, "bandwidth": bandwidth, "frequencies_hz": [2.5, 4, 9]}
    centres_hz, found = spectrum_of(tmp_path, pulse(22), **options)
    hz = np.arange(0.005, 50, 0.01)[:, None]
    if smoothing == "parzen":
        x = np.pi * 280 / (151 * bandwidth) * (hz - centres_hz) / 2
    else:
        x = bandwidth * np.log10(hz / centres_hz)
    weights = (np.sin(x) / x) ** 4 * (np.abs(x) < np.pi)
    expected = (weights * pulse_spectrum(hz)).sum(axis=0) / weights.sum(axis=0)
    np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_a_given_sampling_rate_scales_time_and_the_spectrum(tmp_path):
    """At half the rate the pulse lasts twice as long."""
    samples = np.outer([3, 4, 1], pulse(11)).T / 5
    np.savetxt(tmp_path / "P1.csv", samples, "%.7g", ",", header="NS,EW,UD", comments="")
    found = siteamp.fourier_spectra(
        tmp_path, arrivals=AT_20_S, frequencies_hz=[2], sampling_rate_hz=50, unit="gal"
    )
    assert found.spectra["amplitude"].item() == pytest.approx(2 * pulse_spectrum(4), rel=0.01)


def test_a_borehole_ratio_with_its_depth_and_least_signal_given(tmp_path):
    """The earthquakes' ratios are 1/2, 1 and 2 times the layer's, and a fourth is too weak."""
    ground = OneLayer()
    surface, sensor = np.abs(ground.response(HZ))
    rows = [
        (f"E{event}", "B1", where, *amplitudes, *[snr] * 6)
        for event, (scale, snr) in enumerate([(0.5, 9), (1, 9), (2, 9), (7, 7)])
        for where, amplitudes in (("surface", scale * surface), ("borehole", sensor))
    ]
    table = pd.DataFrame(
        rows, columns=["event", "station", "sensor", *fields("fas"), *fields("snr")]
    )
    ground.table().to_csv(tmp_path / "B1.csv", index=False)
    _, found = siteamp.borehole_ratio(
        table, profiles=tmp_path / "B1.csv", sensor_depth_m=40, min_snr=8
    )
    np.testing.assert_allclose(found["ratio"], surface / sensor)
    np.testing.assert_allclose(found["outcrop"], surface, rtol=1e-3)
    np.testing.assert_allclose(found["sigma"], np.log10(2))
    np.testing.assert_allclose(found["ratio_err"], np.log10(2) / np.sqrt(3))


def test_spectra_and_a_reference_curve_may_go_by_period(tmp_path):
    table = spectra().melt(["event", "station", "distance_km"], fields("fas"), "f", "amplitude")
    table["period"] = 1 / table.pop("f").str[4:].astype(float)
    pd.DataFrame({"period": 1 / HZ, "factor": SITE[2]}).to_csv(tmp_path / "c.csv", index=False)
    result = siteamp.spectral_inversion(
        table, reference_stations="S0002", reference_curve=tmp_path / "c.csv"
    )
    np.testing.assert_allclose(factors(result), SITE)


def test_the_law_of_q_is_the_weighted_fit_to_its_inverse():
    table = spectra()
    table[fields("fas")] *= 10 ** np.random.default_rng(2).normal(0, 0.02, (48, 6))
    result = invert(table)
    path = result.path
    law, _ = curve_fit(
        lambda hz, q0, n: hz**-n / q0, HZ, path["inv_q"], (80, 0.6), sigma=path["inv_q_err"]
    )
    assert (result.q0, result.q_exponent) == pytest.approx(law, rel=1e-5)
    design = np.column_stack([np.eye(6)[STATION, 1:], np.eye(8)[EVENT], -np.pi * 2 * KM / 3.6])
    solution, [squares], *_ = np.linalg.lstsq(design, np.log(table["fas_2"] * KM), rcond=None)
    errors = np.sqrt(squares / (48 - 14) * np.diag(np.linalg.inv(design.T @ design)))
    assert (path["inv_q"][3], path["inv_q_err"][3]) == pytest.approx((solution[-1], errors[-1]))
    np.testing.assert_allclose(result.stations["sf_2_err"][1:], errors[:5] / np.log(10))


def test_a_source_is_fitted_with_weights_by_error_and_by_width_on_a_log_axis():
    hz, error = np.array([0.3, 0.5, 1, 2, 3, 4, 6, 9, 14]), np.linspace(0.005, 0.1, 9)

    def model(hz, level, corner_hz):
        return level + np.log10((2 * np.pi * hz) ** 2 / (1 + (hz / corner_hz) ** 2))

    spectrum = model(hz, -1, 1.5) + np.random.default_rng(0).normal(0, 0.1, 9)
    # Up to 10 Hz, and no error counts as under 0.02.
    hz_used, weights = hz[:8], np.gradient(np.log(hz[:8])) / np.maximum(error[:8], 0.02) ** 2
    best, _ = curve_fit(model, hz_used, spectrum[:8], (-1, 1.5), sigma=weights**-0.5)
    misfit = np.sqrt(np.average((spectrum[:8] - model(hz_used, *best)) ** 2, weights=weights))
    found = fit_omega_square(hz, spectrum, error)
    assert (found.level_log10, found.corner_hz) == pytest.approx(best, rel=0.005)
    assert found.misfit_log10 == pytest.approx(misfit, rel=0.002)


def test_terms_above_a_threshold_solve_firths_equations():
    """At the answer, the truncated normal's score plus half the leverage times its skew is 0."""
    values = np.random.default_rng(3).normal(0.3 * np.log(1 + STATION), 0.3)
    kept, network = values > -0.05, separation.Network(EVENT, STATION, 8, 6)
    path, cut = KM.to_numpy()[:, None] / 100, np.full(48, -0.05)
    found = separation.separate(network, np.where(kept, values, np.nan), path, None, 1, Log(), cut)
    fitted = (found.event[EVENT] + found.station[STATION] + path @ found.path)[kept]
    mean, variance, skew = stats.truncnorm.stats(
        (-0.05 - fitted) / found.sigma, np.inf, moments="mvs"
    )
    design = np.hstack([np.eye(8)[EVENT], np.eye(6)[STATION, 1:], path])[kept]
    covariance = np.linalg.inv(design.T * variance @ design)
    leverage = variance * np.diag(design @ covariance @ design.T)
    z = (values[kept] - fitted) / found.sigma - mean
    np.testing.assert_allclose(design.T @ (z + leverage * skew * variance**0.5 / 2), 0, atol=3e-3)
    assert (z**2 / variance).sum() == pytest.approx(kept.sum() - 14, rel=1e-3)
    assert found.path_error == pytest.approx(found.sigma * covariance[-1, -1] ** 0.5, rel=1e-3)


def test_the_noise_ends_before_p_and_is_scaled_to_the_signals_length(tmp_path):
    """With P at 4.1 s the noise is the 3 s from 0.3 s, and the signal's window is 12 s long."""
    arrivals = AT_20_S.assign(p_arrival=4.1)
    write_recording(tmp_path / "P1.csv", np.outer([3, 4, 1], pulse(1.8) + 50 * pulse(22)))
    options = {"arrivals": arrivals, "frequencies_hz": [4], "window_s": 12, "unit": "gal"}
    found = siteamp.fourier_spectra(tmp_path, **options).spectra
    assert found["snr"].item() == pytest.approx(50 / np.sqrt(12 / 3), rel=1e-3)


def test_components_are_combined_and_repeats_merged():
    one = spectra().melt(["event", "station", "distance_km"], fields("fas"), "f", "amplitude")
    one["f"] = one["f"].str[4:].astype(float)
    share = np.where(one["station"] == "S0001", 0.6, 0.28)
    parts = [("NS", 2 * share), ("NS", share / 2), ("EW", np.sqrt(1 - share**2)), ("UD", 9)]
    table = pd.concat(one.assign(component=c, amplitude=by * one["amplitude"]) for c, by in parts)
    result = invert(table, unit="cm/s")
    np.testing.assert_allclose(factors(result), SITE)
    np.testing.assert_allclose(result.events["mw"], MW, atol=0.005)


def test_a_borehole_is_compared_with_its_profile_and_with_inverted_factors(tmp_path):
    """The ratio is 1.5 times the profile's, and the inverted factor 2 or 8 times the outcrop's."""
    ground = OneLayer()
    surface, sensor = np.abs(ground.response(HZ))
    rows = [("E", "B1", "surface", 12, *(1.5 * surface)), ("E", "B1", "borehole", -28, *sensor)]
    table = pd.DataFrame(rows, columns=["event", "station", "sensor", "height_m", *fields("fas")])
    inverted = pd.DataFrame([1.5 * surface * np.tile([2, 8], 3)], columns=fields("sf"))
    ground.table().to_csv(tmp_path / "B1.csv", index=False)
    found, _ = siteamp.borehole_ratio(
        table, profiles=tmp_path / "B1.csv", site_factors=inverted.assign(station="B1")
    )
    figures = found[["depth_m", "misfit", "inv_ratio"]].to_numpy()[0]
    assert figures == pytest.approx([40, np.log10(1.5), 4], rel=1e-3)


def test_source_spectra_are_those_at_one_kilometre():
    table = spectra()
    result = invert(table)
    at_1_km = table["fas_2"] * KM * np.exp(np.pi * 2**0.4 * KM / (80 * 3.6))
    np.testing.assert_allclose(result.events["src_2"], at_1_km[STATION == 0])
