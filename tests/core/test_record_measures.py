"""Against analytic cases, scipy's simulator, pyshindo and JMA."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic_recordings as made
from records_references import PYSHINDO, header_peak_misfits_gal
from scipy import signal

import siteamp_qgis as siteamp
from siteamp_qgis.base.log import Log
from siteamp_qgis.demo.recordings import EARTHQUAKE, earthquake_gal, write_knet
from siteamp_qgis.science.motion.measures import jma_filter, measures
from siteamp_qgis.science.motion.response import response_spectra

TIMES_S = np.arange(6000) / 100
BELL = np.sin(np.pi * TIMES_S / 60) ** 2


def wave(frequency_hz, amplitudes=(60, 80, 75)):
    """A sine that swells and dies away."""
    return np.outer(amplitudes, BELL * np.cos(2 * np.pi * frequency_hz * TIMES_S))


def measure(folder, samples, header="time,NS (gal),EW (gal),UD (gal)", **options):
    (folder / "a.csv").write_text(made.columns(samples, header), "utf-8")
    return siteamp.record_measures(folder / "a.csv", **options).iloc[0]


def test_jmas_filter_and_a_plain_sine():
    gains = jma_filter(np.array([0, 0.5, 1, 2, 5, 10]))
    np.testing.assert_allclose(
        gains, [0, 1.123410, 0.996369, 0.697360, 0.410051, 0.223503], atol=1e-6
    )
    values = measures(
        np.outer([100, 0, 0], np.sin(2 * np.pi * TIMES_S[:2000])), 100, 0.1, Log()
    ).values
    assert values["intensity"] == pytest.approx(4.9368, abs=1e-4)
    assert values["si_ns"] == pytest.approx(25.6, abs=0.05)


def test_the_measures_of_a_slowly_swelling_sine(tmp_path):
    row = measure(tmp_path, wave(2) + 7, periods_s=[0.5])
    omega = 4 * np.pi
    expected = {
        **{"pga": 125, "pga_h": 100, "pga_ns": 60, "pga_ud": 75, "pga_5hz": 100},
        **{"pgv": 125 / omega, "pgv_ew": 80 / omega, "tb": 0.5, "a0_pga": 0.69736},
        # At resonance the response is 1 / 2h times the ground's.
        **{"sv_0.5s": 1000 / omega, "sa_0.5s": 1005},
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=0.015)
    ratios = 2 * np.linspace(1, 2, 21)
    steady = 100 / omega * ratios**2 / np.hypot(1 - ratios**2, 0.1 * ratios)
    assert row["sv_1_2"] == pytest.approx(steady.mean(), rel=0.01)
    assert (row["jma_class"], row["rec_flag"]) == ("5-", "no_position")


def test_the_filters_corners(tmp_path):
    assert measure(tmp_path, wave(5))["pga_5hz"] == pytest.approx(100 / 2**0.5, rel=0.01)
    pgv = measure(tmp_path, wave(1), low_cut_hz=1)["pgv_h"]
    assert pgv == pytest.approx(100 / 2**0.5 / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize(
    ("unit", "samples"),
    [("m/s2", wave(2) / 100), ("g", wave(2) / 980.665), ("cm/s", wave(2) / (4 * np.pi))],
)
def test_units(tmp_path, unit, samples):
    stated = measure(tmp_path, samples, f"time,NS ({unit}),EW ({unit}),UD ({unit})")
    given = measure(tmp_path, samples, "time,NS,EW,UD", unit=unit)
    assert stated["pga"] == given["pga"] == pytest.approx(125, rel=0.005)


@pytest.mark.parametrize(("period_s", "damping"), [(0.3, 0.05), (5, 0.0), (1, 0.2)])
def test_the_oscillator_against_scipys_simulator(period_s, damping):
    ground, omega = earthquake_gal(2, 4)[:2, 1400:3400], 2 * np.pi / period_s
    poles = [1, 2 * damping * omega, omega**2]
    expected = [
        np.abs(signal.lsim((zeros, poles), ground[0], TIMES_S[:2000])[1]).max()
        for zeros in (np.trim_zeros(poles[1:]), [1, 0], [1])
    ]
    found = response_spectra(ground, 100, np.array([period_s]), damping, Log())
    np.testing.assert_allclose([each[0, 0] for each in found], expected, rtol=1e-3)


def test_a_short_period_is_not_lost_between_samples():
    found = response_spectra(wave(20)[:2], 100, np.array([0.05]), 0.05, Log())
    assert found.absolute_acceleration_gal[2, 0] == pytest.approx(1005, rel=0.02)


@pytest.mark.parametrize(
    ("flag", "spoil"),
    [
        ("clipped", lambda gal: gal.clip(-20, 20)),
        ("spike", lambda gal: gal + [[500], [0], [0]] * (np.arange(gal.shape[1]) == 4000)),
        ("cut_off", lambda gal: gal[:, :2300]),
        ("weak_component", lambda gal: gal * [[0.02], [1], [1]]),
        ("noisy_pgv", lambda gal: gal / 100 + 0.02 * np.sin(np.arange(gal.shape[1]) / 100)),
    ],
)
def test_doubtful_records_are_flagged(tmp_path, flag, spoil):
    assert measure(tmp_path, earthquake_gal(2, 4))["rec_flag"] == "no_position"
    assert flag in measure(tmp_path, spoil(earthquake_gal(2, 4)))["rec_flag"]


def test_whole_spectra(tmp_path):
    row = measure(tmp_path, wave(2), spectra=tmp_path / "spectra.csv")
    spectra = pd.read_csv(tmp_path / "spectra.csv")
    assert spectra["period_s"][spectra["sv_h"].idxmax()] == pytest.approx(0.5, rel=0.03)
    assert spectra["sa_h"][0] == pytest.approx(row["pga_h"], rel=0.02)
    with pytest.raises(siteamp.SiteAmpError, match="also an input"):
        measure(tmp_path, wave(2), spectra=tmp_path / "a.csv")
    with pytest.raises(siteamp.SiteAmpError, match=r"0\.05 for 5%"):
        measure(tmp_path, wave(2), damping=5)


def test_real_records_against_their_headers_pyshindo_and_jma(data):
    records = siteamp.record_measures(data / "records")
    misfits = header_peak_misfits_gal(records, data / "records")
    assert (len(misfits), max(misfits)) == (99, pytest.approx(0, abs=0.00051))
    surface = records[records["sensor"] == "surface"].set_index("name")
    for name, (intensity, *si, pga) in PYSHINDO.items():
        row = surface.loc[name]
        assert row["intensity"] == pytest.approx(intensity, abs=0.001)
        assert [row["si_ns"], row["si_ew"]] == pytest.approx(si, rel=0.002, abs=0.0005)
        assert row["pga"] == pytest.approx(pga, abs=0.005)
    assert (surface.loc[["AA06EA01", "Q4149CF2"], "intensity"] // 0.1).tolist() == [51, 57]


def test_many_earthquakes_go_straight_into_station_terms(tmp_path):
    for day in (1, 2, 3):
        earthquake = replace(EARTHQUAKE, origin_time=EARTHQUAKE.origin_time.replace(day=day))
        for factor in (1, 2, 4):
            gal = factor * earthquake_gal(2, 4, day)[:, 1400:3400]
            write_knet(tmp_path, f"SYN00{factor}", (134.2, 35.5), gal, earthquake)
    records = siteamp.record_measures(tmp_path)
    terms = siteamp.station_terms(
        records, "pgv", reference_stations="SYN001", spreading=1, decay_per_km=0
    )
    assert terms["amplification"].tolist() == pytest.approx([1, 2, 4], rel=1e-3)


def test_columns_named_1_2_and_z(tmp_path):
    (tmp_path / "a.csv").write_text(made.columns(wave(2), "time,Z,1,2"), "utf-8")
    row = siteamp.record_measures(tmp_path, unit="gal").iloc[0]
    assert [row.pga_ud, row.pga_ns, row.pga_ew] == pytest.approx([60, 80, 75], rel=1e-3)
    assert "azimuth" in row.rec_flag
