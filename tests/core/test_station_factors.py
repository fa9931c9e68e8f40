"""Check values are those of docs/methods/maps.md, worked out apart from this code."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import siteamp_qgis as siteamp
from siteamp_qgis.inputs.curve_fields import field_frequency_hz
from siteamp_qgis.science.site.curves import first_peak
from siteamp_qgis.science.site.theory import corner_frequency_hz, curve_fv, peak_fv

PEAKS = pd.DataFrame({"f0": [0.4, 1, 2.5, 10], "a0": [3.0, 4, 5, 3]})


def resonance(f, peak_hz, squared_height, damping):
    """Equation (6), squared."""
    width = 4 * damping**2 * peak_hz**2 * f**2
    return squared_height * width / ((peak_hz**2 - f**2) ** 2 + width)


def curves(frequencies_hz, *rows):
    return pd.DataFrame(rows, columns=[f"{hz:.6f}Hz" for hz in frequencies_hz])


@pytest.mark.parametrize(
    ("relation", "scale", "expected", "sigma"),
    [
        (23, 1, [2.32569, 3.42755, 2.86353, 1.22514], 0.115),
        (24, 1, [3.72274, 2.93089, 2.30748, 1.60694], 0.157),
        (22, 4, [2.38349, 3.28373, 2.87508, 1.02317], 0.095),
    ],
)
def test_published_relations(relation, scale, expected, sigma):
    in_tottori = PEAKS.assign(a0=PEAKS.a0 * scale, lat=35.5, lon=134.2)
    result = siteamp.station_amplification(in_tottori, relation=relation)
    assert result.fv.tolist() == pytest.approx(expected, abs=6e-6)
    assert set(result.fv_sigma) == {sigma}
    assert set(result.fv_flag) == {"ok"}
    assert set(result.fv_ref) == {"seismic_bedrock"}


def test_corner_frequencies_at_mw_6():
    assert corner_frequency_hz(6, "intraplate") == pytest.approx(0.32739, abs=6e-6)
    assert corner_frequency_hz(6, "crustal") == pytest.approx(0.15098, abs=6e-6)


def test_equation_13_in_closed_form_and_by_quadrature():
    expected = np.hypot(1, 3.057112)
    peak = np.array([1.0]), np.array([10.0])
    assert peak_fv(*peak, 0.1, 0.3, None) == pytest.approx(expected, abs=1e-6)
    assert peak_fv(*peak, 0.1, 0.3, 1e9) == pytest.approx(expected, rel=1e-5)
    f = np.geomspace(1e-3, 1e3, 6001)
    whole_curve = np.sqrt(1 + resonance(f, 1, 100, 0.1))
    assert curve_fv(f, whole_curve, 0.3, None)[0] == pytest.approx(expected, rel=1e-4)


def test_high_cut_against_adaptive_quadrature():
    def source(f):
        return (2 * np.pi * 0.15098**2 * f / (0.15098**2 + f**2)) ** 2 * 36 / (36 + f**2)

    top = quad(lambda f: source(f) * (1 + resonance(f, 5, 64, 0.1)), 0, 500, points=[0.15, 5])[0]
    expected = np.sqrt(top / quad(source, 0, 500, points=[0.15])[0])
    table = pd.DataFrame({"f0": [5.0], "a0": [8.0]})
    result = siteamp.station_amplification(table, relation=siteamp.Theory(high_cut_hz=6))
    assert result.fv[0] == pytest.approx(expected, rel=1e-4)


def test_intensity_increment_and_kg():
    table = pd.DataFrame({"f0": [2.0], "a0": [4.0]})
    result = siteamp.station_amplification(table, relation=siteamp.Relation(np.log10(2)))
    assert result.delta_i[0] == pytest.approx(0.518, abs=5e-4)
    assert result.kg[0] == 8
    assert np.isnan(result.fv_sigma[0])


def test_rows_outside_the_relation_get_a_flag_and_no_factor(log):
    table = pd.DataFrame(
        [(0.39, 3), (20.1, 3), (2, 1), (None, 3), (2, None), (0, 3), (2, 9999), (20, 3)],
        columns=["f0", "a0"],
    )
    result = siteamp.station_amplification(table)
    assert result.fv_flag.tolist() == [
        *("f0_below_range", "f0_above_range", "no_peak", "no_value"),
        *("no_value", "no_peak", "a0_too_high", "ok"),
    ]
    assert result.fv.notna().tolist() == [False] * 7 + [True]
    assert "[no_value]. 2 rows: row 4, row 5" in log.text

    extrapolated = siteamp.station_amplification(table, extrapolate=True)
    assert extrapolated.fv.notna().tolist() == [True, True] + [False] * 5 + [True]
    assert extrapolated.fv_flag.equals(result.fv_flag)


def test_relation_24_needs_no_amplitude_but_23_says_it_does():
    assert siteamp.station_amplification(PEAKS[["f0"]], relation=24).fv.notna().all()
    with pytest.raises(siteamp.SiteAmpError, match=r"Peak amplitude.*relation \(24\)"):
        siteamp.station_amplification(PEAKS[["f0"]])


def test_numbers_as_text_and_a_period_field():
    table = pd.DataFrame(
        {"卓越周期": ["１．０", "0,4", "欠測", "1~2"], "A0": ["4", " 5 ", "3", "3"]}
    )
    result = siteamp.station_amplification(table)
    assert result.fv[:2].tolist() == pytest.approx([3.42755, 2.86353], abs=6e-6)
    assert result.fv[2:].isna().all()


def test_our_own_fields_are_known_in_capitals():
    table = pd.DataFrame({"F0": [1, np.nan], "A0": [4, np.nan], "HV_FLAG": ["ok", "no_peak"]})
    assert siteamp.station_amplification(table).fv_flag.tolist() == ["ok", "no_peak"]


def test_an_existing_field_of_the_same_name_is_kept():
    result = siteamp.station_amplification(PEAKS.assign(FV=7.0))
    assert result.FV_1.tolist() == [7.0] * 4
    assert result.fv[1] == pytest.approx(3.42755, abs=6e-6)


def test_relation_22_takes_the_first_peak_of_a_curve_not_the_highest():
    f = 2.0 ** np.arange(-2, 4.01, 0.25)
    curve = np.sqrt(1 + resonance(f, 1, 255, 0.1) + resonance(f, 8, 900, 0.05))
    curve[f == 1] = 16
    table = curves(f, curve, np.ones(len(f)), [None] * len(f))
    result = siteamp.station_amplification(table, relation=22, curve_fields=table.columns[::-1])
    assert (result.f0[0], result.a0[0]) == (1, 16)
    assert result.fv[0] == pytest.approx(3.28373, abs=6e-6)
    assert result.fv_flag.tolist() == ["ok", "no_peak", "no_value"]


@pytest.mark.parametrize(
    ("curve", "expected_hz"),
    [
        ([9, 5, 3, 2, 1, 1], None),
        ([1, 2, 3, 4, 5, 9], None),
        ([1, 1.5, 1, 6, 2, 1], 4),
        ([1, 3, 2.9, 6, 2, 1], 4),
        ([1, 1.5, 1, 1.8, 1, 1], 4),
        ([0.2, 0.9, 0.2, 0.2, 0.2, 0.2], None),
    ],
)
def test_band_edges_and_ripples_are_not_peaks(curve, expected_hz):
    peak_hz, _ = first_peak(np.arange(1.0, 7), np.array(curve, dtype=float))
    assert np.isnan(peak_hz) if expected_hz is None else peak_hz == expected_hz


def test_a_flat_curve_amplifies_by_its_level_and_a_narrow_one_is_flagged():
    wide = curves([0.1, 1, 20], [2.5] * 3)
    result = siteamp.station_amplification(
        wide, relation=siteamp.Theory(), curve_fields=wide.columns
    )
    assert result.fv[0] == pytest.approx(2.5)
    narrow = curves([2, 3, 4], [2.5] * 3)
    result = siteamp.station_amplification(
        narrow, relation=siteamp.Theory(), curve_fields=narrow.columns
    )
    assert result.fv_flag[0] == "narrow_band"
    assert np.isnan(result.fv[0])


@pytest.mark.parametrize(
    ("peak_hz", "blank_hz", "spike", "by_peak", "by_theory"),
    [
        (1.0, (0, 0), None, "ok", "ok"),
        (1.0, (0.95, 1.05), None, "ok", "ok"),
        (1.0, (9, 20), None, "ok", "ok"),
        (1.0, (2, 20), None, "ok", "curve_gap"),
        (1.0, (0.6, 1.7), None, "curve_gap", "curve_gap"),
        (1.0, (0, 0), 9999, "a0_too_high", "a0_too_high"),
        (0.11, (0, 0), None, "peak_at_edge", "ok"),
    ],
)
def test_a_damaged_curve_does_not_pass_off_its_second_peak(
    peak_hz, blank_hz, spike, by_peak, by_theory
):
    f = np.geomspace(0.1, 20, 61)
    curve = (
        1
        + 14 * np.exp(-((np.log(f / peak_hz) / 0.3) ** 2))
        + 1.5 * np.exp(-((np.log(f / 6) / 0.2) ** 2))
    )
    curve[(f >= blank_hz[0]) & (f <= blank_hz[1] * 1.001)] = np.nan
    curve[-3] = spike or curve[-3]
    table = curves(f, curve)
    for relation, flag in ((22, by_peak), (siteamp.Theory(), by_theory)):
        result = siteamp.station_amplification(table, relation=relation, curve_fields=table.columns)
        assert result.fv_flag[0] == flag
        assert np.isnan(result.fv[0]) == (flag != "ok")


def test_logarithms_given_as_a_curve_are_refused():
    table = curves([1, 2, 3], [-0.1, 0.5, 0.1])
    with pytest.raises(siteamp.SiteAmpError, match="logarithms"):
        siteamp.station_amplification(table, relation=22, curve_fields=table.columns)


@pytest.mark.parametrize(
    ("name", "hz"),
    [
        *[("0.25", 0.25), ("sf_0.25", 0.25), ("G0p25Hz", 0.25), ("f_0_25", 0.25), ("5 Hz", 5)],
        *[("T4s", 0.25), ("周期0.5秒", 2), ("１．５Ｈｚ", 1.5), ("gs(2Hz)", 2)],
        *[("f0", None), ("a0", None), ("avs30", None), ("f025", None), ("fv", None)],
    ],
)
def test_frequency_in_a_field_name(name, hz):
    assert field_frequency_hz(name) == hz
