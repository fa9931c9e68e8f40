"""H/V against known resonances, hvsrpy and Geopsy."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import synthetic_recordings as made
from records_references import GEOPSY_PEAKS, simulated_errors

import siteamp_qgis as siteamp
from siteamp_qgis.base.log import Log
from siteamp_qgis.demo import recordings as demo
from siteamp_qgis.formats.hv_field import read_curve_text
from siteamp_qgis.science.motion.hv_curve import HvCurve
from siteamp_qgis.science.motion.hv_peaks import (
    Peak,
    find_curve_peaks,
    frequency_error_log10,
    sesame_criteria,
    window_peaks,
)
from siteamp_qgis.science.motion.hv_processing import HvProcessing, hv_of_recording
from siteamp_qgis.science.motion.recording import Recording
from siteamp_qgis.science.motion.smoothing import konno_ohmachi_window, parzen_window

STORED = Path(__file__).parents[1] / "stored"
NOISE = demo.microtremor(2, 5, duration_s=1200)
TIMES_S = np.arange(NOISE.shape[1]) / 50


@pytest.fixture
def hv(tmp_path):
    def of(counts, **options):
        return siteamp.hvsr(demo.write_saf(tmp_path / "P1.saf", counts), **options).iloc[0]

    return of


def test_the_smoothing_windows():
    assert konno_ohmachi_window(1.1, 1, 40) == pytest.approx(0.131158, abs=1e-6)
    assert parzen_window([1, 1.1], 1, 0.4) == pytest.approx([3.476821, 2.425773], abs=1e-6)


def test_a_known_resonance(hv):
    row = hv(NOISE)
    assert (row["f0"], row["a0"]) == (pytest.approx(2, rel=0.03), pytest.approx(5, rel=0.08))
    assert (row["windows"], row["rejected"], row["hv_flag"]) == (20, 0, "no_position")
    assert row["sesame"].startswith("yyy yyyy")


@pytest.mark.parametrize(
    ("horizontals", "level"),
    [
        ("quadratic_mean", 12.5**0.5),
        ("geometric_mean", 12**0.5),
        ("arithmetic_mean", 3.5),
        ("vector_sum", 5),
        ("maximum", 4),
    ],
)
@pytest.mark.parametrize("average", ["ratios", "spectra"])
def test_combinations_of_the_horizontals(hv, horizontals, level, average):
    row = hv(np.outer([3, 4, 1], NOISE[2, :6000].round()), horizontals=horizontals, average=average)
    np.testing.assert_allclose(read_curve_text(row["hv_curve"]).mean, level, rtol=1e-3)
    assert "no_peak" in row["hv_flag"]


def test_the_presets(hv):
    keys = ("window_s", "smoothing", "bandwidth", "horizontals")
    nishikawa, inada = (json.loads(hv(NOISE, preset=p)["hv_curve"]) for p in ("nishikawa", "inada"))
    assert [nishikawa[key] for key in keys] == [40, "konno_ohmachi", 30, "quadratic_mean"]
    assert [inada[key] for key in keys] == [60, "parzen", 0.2, "vector_sum"]
    assert (inada["frequency_hz"][0], inada["frequency_hz"][-1]) == (0.5, 18)
    assert max(inada["mean"]) == pytest.approx(5 * 2**0.5, rel=0.08)
    assert hv(NOISE[:, :15000])["window_s"] == 20


def test_the_first_clear_peak_and_the_highest(hv):
    counts = demo.through_ground(demo.microtremor(0.8, 3.5, duration_s=1200), 50, 7, 6)
    first, highest = hv(counts), hv(counts, peak="highest")
    assert first["f0"] == pytest.approx(0.8, rel=0.06)
    assert first["f_highest"] == highest["f0"] == pytest.approx(7, rel=0.03)
    assert "two_peaks" in first["hv_flag"]


@pytest.mark.parametrize("band", [{"f_min_hz": 2.3}, {"f_max_hz": 1.8}])
def test_a_bands_edge_is_never_a_peak(hv, band):
    row = hv(NOISE, **band)
    assert np.isnan(row["f0"])
    assert "no_peak;peak_at_edge" in row["hv_flag"]


def test_rock_has_no_peak_and_chance_makes_no_first_peak(tmp_path):
    for seed in range(20):
        for name, a0 in (("rock", 1), ("soil", 4)):
            demo.write_saf(tmp_path / f"{name}{seed}.saf", demo.microtremor(6, a0, seed, 200))
    f0 = siteamp.hvsr(tmp_path)["f0"]
    assert f0[:20].isna().sum() >= 19
    np.testing.assert_allclose(f0[20:], 6, rtol=0.1)


@pytest.mark.parametrize("machine_hz", [1, 1.2, 9.3])
def test_a_machines_peak_is_flagged_and_passed_over(hv, machine_hz):
    counts = demo.microtremor(4, 4, duration_s=1200)
    row = hv(counts + np.outer([2500, 2000, 0], np.sin(2 * np.pi * machine_hz * TIMES_S)))
    assert row["machine_hz"] == pytest.approx(machine_hz, rel=0.05)
    assert row["f0"] == pytest.approx(4, rel=0.03)
    assert "machine_peak" in row["hv_flag"]


def test_a_machine_on_the_grounds_own_peak_does_not_remove_it(hv):
    row = hv(NOISE + np.outer([4000, 3000, 0], np.sin(2 * np.pi * 2.03 * TIMES_S)))
    assert row["f0"] == pytest.approx(2, rel=0.03)
    assert "machine_peak" in row["hv_flag"]


def test_a_sharp_resonance_is_no_machine(hv, monkeypatch):
    monkeypatch.setattr(demo, "_DAMPING", 0.03)
    row = hv(demo.microtremor(2, 12, duration_s=1200))
    assert (row["f0"], row["hv_flag"]) == (pytest.approx(2, rel=0.01), "no_position")


def test_transients_are_rejected(hv):
    counts = NOISE.copy()
    for start in (3500, 16000, 40000):
        counts[2, start : start + 100] *= 40
    row, unscreened = hv(counts), hv(counts, transient_ratio=0)
    assert (row["rejected"], unscreened["rejected"]) == (3, 0)
    assert unscreened["a0"] < 0.85 * row["a0"]
    assert row["a0"] == pytest.approx(hv(NOISE)["a0"], rel=0.03)
    counts[2, 100::3000] = np.linspace(1e6, 2e6, 20)
    assert "noisy" in hv(counts)["hv_flag"]


def test_clipped_and_dead_windows_are_rejected(hv):
    counts = NOISE.copy()
    counts[:, 3000:6000] *= 3
    counts[0, 9200:9400] = 0
    row = hv(counts.clip(-9000, 9000), transient_ratio=0)
    assert (row["rejected"], row["hv_flag"]) == (2, "clipped;no_position")
    with pytest.raises(siteamp.SiteAmpError, match="stands still: 20"):
        hv(NOISE * [[1], [1], [0]])
    assert hv((NOISE / 1000).round())["rejected"] == 0


def test_the_users_picks(hv, log):
    row = hv(NOISE, picks=pd.DataFrame({"name": ["p1", "P9"], "f0": ["3.0", "1"]}))
    assert (row["f0"], row["hv_flag"].count("manual")) == (3, 1)
    assert row["a0"] == pytest.approx(1.06 * demo.resonance(3, 2, 5), rel=0.08)
    assert "match no recording: 1 ('P9')" in log.text
    assert hv(NOISE, picks=pd.DataFrame({"name": ["P1"], "周期(s)": [0.4]}))["f0"] == 2.5
    assert "no_peak" in hv(NOISE, picks=pd.DataFrame({"name": ["P1"], "f0": [0]}))["hv_flag"]
    with pytest.raises(siteamp.SiteAmpError, match="row 1: 99 Hz is outside"):
        hv(NOISE, picks=pd.DataFrame({"name": ["P1"], "f0": [99]}))


@pytest.mark.parametrize(
    ("sigma_a", "sigma_f_hz", "window_s", "failed"),
    [(1.7, 0.14, 40, []), (1.7, 0.16, 40, [7]), (1.8, 0.1, 40, [8]), (2.1, 0.1, 6, [0, 1, 2, 8])],
)
def test_sesames_limits_at_one_and_a_half_hertz(sigma_a, sigma_f_hz, window_s, failed):
    frequencies_hz = np.geomspace(0.15, 15, 201)
    sigma = np.full(201, np.log10(sigma_a))
    curve = HvCurve(frequencies_hz, demo.resonance(frequencies_hz, 1.5, 4), sigma, 20, window_s)
    reliable, clear = sesame_criteria(curve, Peak(1.5, 4), sigma_f_hz)
    assert [at for at, met in enumerate(reliable + clear) if not met] == failed


def test_the_standard_errors_are_honest():
    for stated, true in simulated_errors(2, 40).values():
        assert 0.6 < stated / true < 1.6


def test_a_stations_earthquakes_are_pooled(tmp_path):
    for day in range(1, 5):
        origin = demo.EARTHQUAKE.origin_time.replace(day=day)
        earthquake = demo.Earthquake(origin, (134.2, 35.3), 12, 5)
        demo.write_knet(
            tmp_path, "SYN001", (134.2, 35.7), demo.earthquake_gal(3, 5, day), earthquake
        )
    for signal, windows in (("auto", 12), ("s_wave", 4), ("coda", 8)):
        [row] = siteamp.hvsr(tmp_path, signal=signal, window_s=18).itertuples()
        assert (row.name, row.records, row.windows + row.rejected) == ("SYN001", 4, windows)
        assert row.f0 == pytest.approx(3, rel=0.08)


def test_exports_read_back_but_never_replace_an_input(tmp_path):
    demo.write_saf(tmp_path / "P1.saf", NOISE)
    positions = pd.DataFrame({"name": ["P1"], "lat": [35.5], "lon": [134.25]})
    for _ in range(2):
        [first] = siteamp.hvsr(tmp_path, positions=positions, hv_folder=tmp_path).itertuples()
    [second] = siteamp.hvsr(tmp_path / "P1.hv").itertuples()
    fields = ("f0", "a0", "f0_sd", "a0_sd", "windows")
    assert [getattr(second, f) for f in fields] == pytest.approx(
        [getattr(first, f) for f in fields], rel=1e-4
    )
    assert second.geometry == first.geometry
    foreign = (tmp_path / "P1.hv").read_text("ascii").replace("SiteAmp-1-WGS84", "Default")
    (tmp_path / "P1.hv").write_text(foreign, "ascii")
    with pytest.raises(siteamp.SiteAmpError, match="also an input"):
        siteamp.hvsr(tmp_path, hv_folder=tmp_path)
    assert (tmp_path / "P1.hv").read_text("ascii") == foreign


def test_the_stored_formats_stay_readable():
    curve = read_curve_text((STORED / "hv_curve_v1.json").read_text("utf-8"))
    assert (curve.at(2), curve.window_count, curve.smoothing.bandwidth) == (4, 20, 40)
    [row] = siteamp.hvsr(STORED / "station_v1.hv").itertuples()
    assert (row.f0, row.a0, row.geometry.x) == pytest.approx((2, 4, 134.25))
    with pytest.raises(siteamp.SiteAmpError, match="later SiteAmp"):
        read_curve_text('{"version": 2}')


def test_against_hvsrpy_and_its_csv(tmp_path):
    hvsrpy = pytest.importorskip("hvsrpy")
    from peer_hv import by_hvsrpy

    (tmp_path / "a.mseed").write_bytes(made.miniseed(demo.microtremor(2, 5, 1, 600, 100)))
    theirs = by_hvsrpy(tmp_path / "a.mseed")
    hvsrpy.write_hvsr_object_to_file(theirs, str(tmp_path / "b.csv"))
    points = siteamp.hvsr(tmp_path)
    assert sorted(points["kind"]) == ["curve", "microtremor"]
    for text in points["hv_curve"]:
        curve = read_curve_text(text)
        np.testing.assert_allclose(curve.mean, theirs.mean_curve(), rtol=0.015)
        np.testing.assert_allclose(curve.sigma_log10 * np.log(10), theirs.std_curve(), atol=0.015)


@pytest.mark.parametrize("name", GEOPSY_PEAKS)
def test_real_microtremors_against_geopsy(data, name):
    [row] = siteamp.hvsr(data / "microtremor" / name).itertuples()
    assert row.f0 == pytest.approx(GEOPSY_PEAKS[name][0], rel=0.03)
    assert row.a0 == pytest.approx(GEOPSY_PEAKS[name][1], rel=0.05)


def test_borehole_records_make_no_station(data, log):
    points = siteamp.hvsr(data / "records" / "archives")
    assert dict(zip(points["name"], points["records"])) == {"KNGH22": 6, "OKYH10": 1}
    assert "Borehole records left out" in log.text


def picks_over_noise(gain, count=30):
    """Of 11-minute recordings whose true H/V is `gain` of the frequency."""
    frequencies_hz = np.fft.rfftfreq(660 * 25, 1 / 25) + 1e-9
    for seed in range(count):
        spectra = np.fft.rfft(np.random.default_rng(seed).normal(0, 1000, (3, 660 * 25)))
        spectra[:2] *= gain(frequencies_hz)
        recording = Recording(np.fft.irfft(spectra), 25.0)
        curve = hv_of_recording(recording, HvProcessing(), Log()).curve
        f0_hz = find_curve_peaks(curve).first.frequency_hz
        yield f0_hz, frequency_error_log10(curve, f0_hz, window_peaks(curve, f0_hz))


def bump(frequencies_hz, f0_hz, width):
    return 1 + 3 * np.exp(-0.5 * (np.log(frequencies_hz / f0_hz) / width) ** 2)


def test_ripples_on_raised_ground_or_on_wind_noise_are_not_peaks():
    flat = np.array(list(picks_over_noise(lambda hz: 1.2)))
    assert np.isnan(flat[:, 0]).mean() >= 0.8
    for floor in (lambda hz: 1 + 2 / (1 + (hz / 0.6) ** 4), lambda hz: 2.2 - 1.2 / (1 + hz / 0.2)):
        found = np.array(list(picks_over_noise(lambda hz, f=floor: f(hz) * bump(hz, 4, 0.15))))
        np.testing.assert_allclose(found[:, 0], 4, rtol=0.1)


def test_the_error_of_a_broad_peaks_frequency_is_honest():
    f0_hz, errors = np.array(list(picks_over_noise(lambda hz: bump(hz, 1.5, 0.5), 50))).T
    assert np.log10(f0_hz).std() == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.3)
