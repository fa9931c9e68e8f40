"""The numeric options of H/V, measures and transfer, on signals whose answers are known."""

import json
from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import synthetic_recordings as made
from scipy import signal, stats

import siteamp_qgis as siteamp
from siteamp_qgis.demo.recordings import earthquake_gal, write_knet
from siteamp_qgis.science.motion import hv_peaks
from siteamp_qgis.science.motion import windows as screening
from siteamp_qgis.science.motion.arrivals import pick_arrivals
from siteamp_qgis.science.motion.earthquake_parts import part_of
from siteamp_qgis.science.motion.hv_curve import HvCurve
from siteamp_qgis.science.motion.measures import jma_filter
from siteamp_qgis.science.motion.recording import Recording
from siteamp_qgis.science.site.curves import first_peak

TIMES_S = np.arange(6000) / 100
BELL = np.sin(np.pi * TIMES_S / 60) ** 2


def write_columns(path, samples):
    """With no times and no unit."""
    np.savetxt(path, np.transpose(samples), "%.9g", ",", header="NS,EW,UD", comments="")
    return path


def test_response_spectra_at_other_periods_damping_and_rate(tmp_path):
    """At 50 Hz the sine is of 1 Hz, and swells so slowly that the oscillators are steady."""
    path = write_columns(
        tmp_path / "a.csv", np.outer([60, 80, 0.1], BELL * np.cos(4 * np.pi * TIMES_S))
    )
    periods_s = np.array([0.6, 1, 3])
    options = {"periods_s": periods_s.tolist(), "damping": 0.15, "sampling_rate_hz": 50}
    row = siteamp.record_measures(path, unit="gal", spectra=tmp_path / "s.csv", **options).iloc[0]

    def steady(period_s):
        gain = 100 / np.hypot(1 - period_s**2, 0.3 * period_s)
        velocity = gain * period_s**2 / (2 * np.pi)
        return gain * np.hypot(1, 0.3 * period_s), velocity, velocity / (2 * np.pi)

    for name, expected in zip(("sa", "sv"), steady(periods_s)):
        assert [row[f"{name}_{each:g}s"] for each in periods_s] == pytest.approx(expected, rel=0.01)
    whole = pd.read_csv(tmp_path / "s.csv")
    found = whole[["sa_h", "sv_h", "sd_h"]].to_numpy().T
    np.testing.assert_allclose(found, steady(whole["period_s"].to_numpy()), rtol=0.02)


@pytest.mark.parametrize("low_cut_hz", [0.7, 1.3])
def test_the_low_cut_has_the_gain_of_a_fourth_order_butterworth(tmp_path, low_cut_hz):
    path = write_columns(
        tmp_path / "a.csv", np.outer([60, 80, 9], BELL * np.sin(2 * np.pi * TIMES_S))
    )
    options = {"low_cut_hz": low_cut_hz, "sampling_rate_hz": 100, "periods_s": [1]}
    found = siteamp.record_measures(path, unit="gal", **options)["pgv_h"].item()
    assert found == pytest.approx(100 / (2 * np.pi) / np.sqrt(1 + low_cut_hz**8), rel=0.005)


NOISE = np.random.default_rng(0).normal(0, 1000, (3, 9000))


@pytest.mark.parametrize("average", ["ratios", "spectra"])
@pytest.mark.parametrize(("smoothing", "bandwidth"), [("konno_ohmachi", 15), ("parzen", 0.9)])
def test_an_hv_curve_equals_its_steps_done_with_scipy(tmp_path, smoothing, bandwidth, average):
    samples = NOISE.copy()
    samples[:2] = signal.lfilter([1], [1, -1.6, 0.85], NOISE[:2])
    options = {"smoothing": smoothing, "bandwidth": bandwidth, "average": average}
    band = {"window_s": 30, "f_min_hz": 1.5, "f_max_hz": 12, "sampling_rate_hz": 50}
    row = siteamp.hvsr(write_columns(tmp_path / "a.csv", samples), **options, **band).iloc[0]
    curve = json.loads(row["hv_curve"])
    centres_hz, hz = np.array(curve["frequency_hz"]), np.fft.rfftfreq(1500, 1 / 50)[1:, None]
    assert (centres_hz[0], centres_hz[-1], row["windows"]) == (1.5, 12, 6)
    np.testing.assert_allclose(np.diff(np.log10(centres_hz)), 0.01, rtol=0.02)

    windows = signal.detrend(samples.reshape(3, 6, 1500)) * signal.windows.tukey(1500, 0.1)
    north, east, up = np.abs(np.fft.rfft(windows))[..., 1:]
    if smoothing == "parzen":
        x = 280 / (151 * bandwidth) * (hz - centres_hz) / 2
    else:
        x = bandwidth * np.log10(hz / centres_hz) / np.pi
    weights = np.sinc(x) ** 4 * (np.abs(x) < 1)
    if average == "spectra":
        north, east, up = (each.mean(axis=0) @ weights for each in (north, east, up))
        expected = np.hypot(north, east) / np.sqrt(2) / up
    else:
        logs = np.log10((np.hypot(north, east) / np.sqrt(2)) @ weights / (up @ weights))
        expected, sigma = 10 ** logs.mean(axis=0), logs.std(axis=0, ddof=1)
        np.testing.assert_allclose(curve["sigma_log10"], sigma, atol=1e-3)
        assert row["a0_sd"] == pytest.approx(np.interp(row["f0"], centres_hz, sigma), rel=0.01)
    np.testing.assert_allclose(curve["mean"], expected, rtol=2e-3)
    assert row["f0"] == pytest.approx(centres_hz[expected.argmax()], rel=0.012)
    assert row["a0"] == pytest.approx(expected.max(), rel=0.005)


@pytest.mark.parametrize(("ratio", "rejected"), [(2.5, 2), (3.5, 1), (9, 0)])
def test_the_transient_ratio_is_one_of_amplitudes(tmp_path, ratio, rejected):
    """Two seconds of steady sines are 3 and 8 times as strong as the rest."""
    times_s = np.arange(12_000) / 50
    samples = np.sin(2 * np.pi * np.outer([5, 7, 9], times_s)) * 30_000
    samples += np.random.default_rng(0).normal(0, 500, samples.shape)
    samples[0, 1200:1250] *= 3
    samples[2, 5100:5150] *= 8
    options = {"window_s": 20, "sampling_rate_hz": 50, "transient_ratio": ratio}
    found = siteamp.hvsr(write_columns(tmp_path / "a.csv", samples), **options)
    assert found["rejected"].item() == rejected


CURVE_HZ = np.geomspace(0.1, 45, 300)
HERE = (134.2, 35.5)


def north_of_here(distance_m):
    return pyproj.Geod(ellps="GRS80").fwd(*HERE, 0, distance_m)[:2]


def hv_points(**sites):
    """Each is a position and a curve."""
    curves = [
        json.dumps({"version": 1, "frequency_hz": CURVE_HZ.tolist(), "mean": mean.tolist()})
        for _, mean in sites.values()
    ]
    points = geopandas.points_from_xy(*np.transpose([place for place, _ in sites.values()]))
    columns = {"name": list(sites), "hv_curve": curves}
    return geopandas.GeoDataFrame(columns, geometry=points, crs=4326)


FLAT = np.full(300, 2.0)


@pytest.mark.parametrize(
    ("outside", "sine_hz", "gain"),
    [("edge", 1, 2), ("edge", 3, 3), ("edge", 12, 7), ("one", 1, 1), ("one", 12, 1)],
)
def test_a_transfer_over_another_band_of_a_record_in_other_units(tmp_path, outside, sine_hz, gain):
    """The sites' ratio equals the frequency, and the band is from 2 to 7 Hz."""
    sine_m_s2 = np.outer([0.3, 0.4, 0.2], BELL * np.cos(2 * np.pi * sine_hz * TIMES_S))
    found = siteamp.transfer_motion(
        write_columns(tmp_path / "REF.csv", sine_m_s2),
        hv_points(REF=(HERE, FLAT), A=(north_of_here(900), FLAT * CURVE_HZ)),
        f_min_hz=2,
        f_max_hz=7,
        outside=outside,
        sampling_rate_hz=100,
        unit="m/s2",
    ).iloc[0]
    assert (found["pga_h"], found["pga_ud"]) == pytest.approx((50 * gain, 20), rel=0.005)
    assert found["distance_m"] == pytest.approx(900)


@pytest.mark.parametrize(("scale", "is_over"), [(0.95, True), (1.05, False)])
def test_each_limit_that_a_transfer_warns_of(tmp_path, scale, is_over):
    """A's earthquake is REF's with 3 times the horizontals, but its microtremor has 1.5 times."""
    gal = earthquake_gal(2, 4)[:, :5000] / 20
    write_knet(tmp_path, "REF", HERE, gal)
    write_knet(tmp_path, "A", north_of_here(700), gal * [[3], [3], [1]])
    pga_gal = np.linalg.norm((gal - gal.mean(axis=1)[:, None]) * [[1.5], [1.5], [1]], axis=0).max()
    found = siteamp.transfer_motion(
        tmp_path,
        hv_points(REF=(HERE, FLAT), A=(north_of_here(700), 1.5 * FLAT)),
        reference_station="REF",
        warn_distance_m=700 * scale,
        warn_pga_gal=pga_gal * scale,
        warn_misfit=np.log10(2) * scale,
    ).iloc[0]
    assert (found["pga"], found["misfit"]) == pytest.approx((pga_gal, np.log10(2)), rel=2e-3)
    flags = found["est_flag"].split(";")
    assert [flag in flags for flag in ("far", "strong", "dissimilar")] == [is_over] * 3


def test_a_station_is_at_an_hv_point_within_the_given_distance(tmp_path):
    write_knet(tmp_path, "REF", HERE, earthquake_gal(2, 4)[:, :4000] / 20)
    points = hv_points(P1=(north_of_here(500), FLAT), P2=(north_of_here(3000), FLAT))
    assert siteamp.transfer_motion(tmp_path, points, same_site_m=510)["reference"].item() == "P1"
    with pytest.raises(siteamp.SiteAmpError):
        siteamp.transfer_motion(tmp_path, points, same_site_m=490)


def test_jmas_filter_where_its_highest_powers_count():
    hz = np.array([0.2, 15, 30, 45])
    terms = [1, 0.694, 0.241, 0.0557, 0.009664, 0.00134, 0.000155]
    high_cut = sum(term * (hz / 10) ** (2 * power) for power, term in enumerate(terms))
    np.testing.assert_allclose(jma_filter(hz) ** 2, (1 - np.exp(-8 * hz**3)) / hz / high_cut)


def hv_curve(f0_hz, height=4.0, sigma_a=1.2, windows=20, window_s=60.0, shoulders=(1, 1)):
    """A bell on log axes, over levels of its own on each side."""
    hz = f0_hz * 2 ** np.linspace(-3, 3, 601)
    level = np.where(hz < f0_hz, *shoulders)
    mean = level + (height - level) * np.exp(-(np.log2(hz / f0_hz) ** 2) / 0.1)
    return HvCurve(hz, mean, np.log10(sigma_a + 0 * hz), windows, window_s)


def sesame(f0_hz, sigma_f_hz=0.0, **shape):
    peak = hv_peaks.Peak(f0_hz, shape.get("height", 4.0))
    reliable, clear = hv_peaks.sesame_criteria(hv_curve(f0_hz, **shape), peak, sigma_f_hz)
    return [*reliable, *clear]


@pytest.mark.parametrize("by", [0.98, 1.02])
@pytest.mark.parametrize(
    ("edges_hz", "epsilon", "theta", "reliable_sigma"),
    [
        ((0.1, 0.19), 0.25, 3.0, 3),
        ((0.21, 0.49), 0.20, 2.5, 3),
        ((0.51, 0.99), 0.15, 2.0, 2),
        ((1.01, 1.99), 0.10, 1.78, 2),
        ((2.01, 9), 0.05, 1.58, 2),
    ],
)
def test_each_limit_of_sesame_from_both_sides(edges_hz, epsilon, theta, reliable_sigma, by):
    """SESAME 2004: three criteria of reliability, then six of clarity."""
    for f0 in edges_hz:
        met = [
            sesame(f0, window_s=10 / f0 / by)[0],
            sesame(f0, windows=4, window_s=50 / f0 / by)[1],
            sesame(f0, sigma_a=by * reliable_sigma)[2],
            sesame(f0, shoulders=(2 * by, 1))[3],
            sesame(f0, shoulders=(1, 2 * by))[4],
            sesame(f0, height=2 / by)[5],
            sesame(f0, by * epsilon * f0)[7],
            sesame(f0, sigma_a=by * theta)[8],
        ]
        assert met == [by < 1] * 8


def test_a_peak_is_placed_between_the_curves_frequencies():
    """On log axes a Gaussian is a parabola, which three points fix."""
    hz = np.geomspace(0.5, 10, 30)
    curve = HvCurve(hz, 5 * np.exp(-(np.log(hz / 2.17) ** 2)), np.full(30, 0.05), 20, 60.0)
    assert hv_peaks.find_curve_peaks(curve).first == pytest.approx((2.17, 5))


def test_the_errors_of_a_peak_are_carried_through_relation_23(tmp_path):
    samples = NOISE.copy()
    samples[:2] = signal.lfilter([1], [1, -1.6, 0.85], NOISE[:2])
    path = write_columns(tmp_path / "a.csv", samples)
    row = siteamp.hvsr(path, window_s=15, sampling_rate_hz=50).iloc[0]
    slope = 1.089 - 0.817 * 2 * row["f0"] ** 2 / (row["f0"] ** 2 + 0.468)
    assert row["a0_error"] == pytest.approx(row["a0_sd"] / np.sqrt(12), rel=0.02)
    assert row["f0_error"] >= 0.99 * row["f0_sd"] / row["f0"] / np.log(10) / np.sqrt(12)
    expected = np.hypot(slope * row["f0_error"], 0.291 * row["a0_error"])
    assert row["fv_error"] == pytest.approx(expected, rel=0.01)


def test_components_that_start_apart_are_cut_to_the_time_that_they_share(tmp_path):
    """Each sample holds its own time, in hundredths of a second."""
    traces = [
        made.trace(late + np.arange(400), f"HH{letter}", late / 100)
        for letter, late in zip("NEZ", [20, 150, 0])
    ]
    (tmp_path / "a.mseed").write_bytes(made.packed(traces))
    [recording], _ = made.read(tmp_path)
    assert recording.start.timestamp() == (made.START + 1.5).timestamp
    assert recording.notes == ("trimmed",)
    np.testing.assert_array_equal(recording.samples, [np.arange(150, 400)] * 3)


def onsets(p_s, s_s, rate_hz=50):
    times_s = np.arange(80 * rate_hz) / rate_hz
    p, s = ((times_s >= at) * np.exp(-np.abs(times_s - at) / 6) for at in (p_s, s_s))
    waves = np.outer([0.2, 0.2, 1], p) + np.outer([5, 5, 1], s)
    noise = np.random.default_rng(0).normal(0, 0.002, waves.shape)
    return waves * np.sin(2 * np.pi * 4 * times_s + [[0], [1.6], [0.8]]) + noise


@pytest.mark.parametrize(
    ("share", "is_clear"), [(0.6, False), (0.7, True), (1.45, True), (1.6, False)]
)
def test_an_arrival_is_clear_if_its_lag_fits_the_distance(share, is_clear):
    """S follows P by 10 s, which is this share of what Vs 3.5 and Vp 6 km/s give."""
    found = pick_arrivals(onsets(12, 22), 50, 10 / share / (1 / 3.5 - 1 / 6), 0.0)
    assert (found.p_s, found.s_s) == pytest.approx((12, 22), abs=0.1)
    assert found.is_clear == is_clear


def test_the_coda_starts_at_twice_the_travel_time_of_s():
    """A lag of 10 s is a travel time of 24 s."""
    recording = Recording(onsets(12, 22), 50.0)
    s_wave, coda = (part_of(recording, part, 500) for part in ("s_wave", "coda"))
    assert (s_wave.span.start / 50, s_wave.span.stop / 50) == pytest.approx((21, 31), abs=0.1)
    assert coda.span.start / 50 == pytest.approx(46, abs=0.25)
    np.testing.assert_allclose(coda.noise, 0.002, rtol=0.1)


@pytest.mark.parametrize("by", [0.97, 1.03])
def test_the_documented_limits_of_weak_components_and_spikes(by):
    sine = np.sin(np.arange(2000) / 3)
    assert screening.has_weak_component(np.outer([1, by / 8, 1], sine)) == (by < 1)
    assert screening.has_weak_component(np.outer([by / 8, by / 8, 2], sine)) == (by < 1)
    assert screening.has_weak_component(np.outer([1, 0.5, by / 25], sine)) == (by < 1)
    assert screening.has_spike(np.where(np.arange(2000) == 900, 3 * by, sine)[None]) == (by > 1)


def test_the_windows_peaks_give_the_scatter_of_f0():
    curve, peaks_hz = hv_curve(2), 2 * 2 ** np.array([-0.2, -0.05, 0, 0.1, 0.3])
    windows = 1 + 3 * np.exp(-(np.log2(curve.frequencies_hz / peaks_hz[:, None]) ** 2) / 0.1)
    found = hv_peaks.window_peaks(replace(curve, windows=windows), 2)
    assert found == pytest.approx((peaks_hz.mean(), peaks_hz.std(ddof=1), 5))
    error = hv_peaks.frequency_error_log10(curve, 2, found)
    assert error == pytest.approx(stats.sem(peaks_hz) / 2 / np.log(10))


@pytest.mark.parametrize(("shift", "is_met"), [(0.045, True), (0.055, False)])
def test_sesame_lets_the_scatter_move_the_peak_by_five_percent(shift, is_met):
    """A parabola in log10 plus a sigma that rises with frequency has its top moved by `shift`."""
    hz = np.geomspace(1, 4, 2001)
    x = np.log10(hz / 2)
    curve = HvCurve(hz, 4 * 10 ** (-5 * x**2), 0.1 + 10 * np.log10(1 + shift) * x, 20, 60.0)
    assert hv_peaks.sesame_criteria(curve, hv_peaks.Peak(2, 4), 0)[1][3] == is_met


@pytest.mark.parametrize(("over_trough", "is_peak"), [(1.18, False), (1.22, True)])
def test_a_peak_stands_a_fifth_above_the_troughs_on_both_sides(over_trough, is_peak):
    frequencies_hz = np.geomspace(0.5, 8, 201)
    heights = 3 * over_trough ** np.exp(-((np.log2(frequencies_hz / 2) / 0.5) ** 2))
    curve = HvCurve(frequencies_hz, heights, np.full(201, np.nan))
    expected = pytest.approx((2, 3 * over_trough) if is_peak else (np.nan, np.nan), nan_ok=True)
    assert first_peak(frequencies_hz, heights) == expected
    assert hv_peaks.find_curve_peaks(curve).highest == expected
