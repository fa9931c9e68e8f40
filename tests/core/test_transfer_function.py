"""The 1D response, against pyStrata, closed forms and Hayakawa's thesis."""

from dataclasses import replace

import numpy as np
import pytest
import thesis_profiles as thesis
from peer_response import by_pystrata
from thesis_profiles import average_column, profile

from siteamp_qgis.science.ground.transfer import (
    amplification,
    mean_factor,
    sensitivity,
    transfer_function,
)

HZ = np.geomspace(0.05, 20, 200)


def random_profile(seed):
    generator = np.random.default_rng(seed)
    low, high = (1, 80, 1.5, 5), (400, 2500, 2.7, 300)
    return profile(*generator.uniform(low, high, (generator.integers(2, 12), 4)))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("wave_field", ["outcrop", "within"])
def test_it_equals_pystrata_in_amplitude_and_phase(seed, wave_field):
    column = random_profile(seed)
    ours = transfer_function(column, HZ, wave_field == "within")[0]
    np.testing.assert_allclose(ours, by_pystrata(column, HZ, wave_field), rtol=1e-6)
    depth_m = 0.6 * column.top_m[0, -1]
    ours = transfer_function(column.between(0, depth_m), HZ, wave_field == "within")[0]
    np.testing.assert_allclose(ours, by_pystrata(column, HZ, wave_field, depth_m), rtol=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_fast_amplitude_for_maps_equals_pystrata(seed):
    column, hz = random_profile(seed), HZ[HZ < 2]
    np.testing.assert_allclose(amplification(column, hz)[0], abs(by_pystrata(column, hz)), 1e-4)


def test_q_in_proportion_to_frequency_equals_pystrata_at_each_frequency():
    column = profile(*thesis.K2)
    for hz in (0.1, 0.5, 3.0):
        expected = by_pystrata(replace(column, qs=column.qs * hz / 0.5), [hz])
        assert transfer_function(column, [hz], q_reference_hz=0.5)[0] == pytest.approx(expected)
    assert transfer_function(column, [0.0], q_reference_hz=0.5)[0] == pytest.approx(1)


def test_an_undamped_layer_peaks_at_its_impedance_ratio():
    column = profile((25, 200, 1.6, 1e12), (0, 800, 2.0, 1e12))
    assert abs(transfer_function(column, [0, 2, 4, 6])[0]) == pytest.approx([1, 5, 1, 5])


def test_thick_damped_layers_do_not_overflow():
    column = profile((50_000, 300, 2.0, 5), (0, 3000, 2.6, 400))
    assert abs(transfer_function(column, [50])[0, 0]) == amplification(column, [50])[0, 0] == 0


@pytest.mark.parametrize(
    ("upper_vs", "lower_vs", "printed", "computed"),
    [
        (400, 400, 2.75, 2.754),
        (350, 450, 3.19, 3.191),
        (500, 500, 2.70, 2.833),
        (600, 600, 2.43, 2.591),
        (500, 700, 2.55, 2.751),
    ],
)
def test_table_3_9_reproduces_only_for_the_slow_columns(upper_vs, lower_vs, printed, computed):
    [gs] = mean_factor(average_column(upper_vs, lower_vs))
    assert gs == pytest.approx(computed, abs=5e-4)
    assert (round(gs, 2) == printed) if upper_vs < 500 else (1.045 < gs / printed < 1.08)


@pytest.mark.parametrize(
    ("rows", "height", "peak_hz"),
    [([(16, 251, 1.65), *thesis.YLA3], 3.973, 0.291), (thesis.YSA5, 4.482, 0.293)],
)
def test_the_peaks_at_yokohama(rows, height, peak_hz):
    hz = np.linspace(0.2, 0.5, 301)
    [curve] = abs(transfer_function(profile(*rows), hz))
    assert (curve.max(), hz[curve.argmax()]) == pytest.approx((height, peak_hz), abs=6e-4)


@pytest.mark.parametrize(
    ("name", "depth_m"), [("YLA1", 350), ("YLA2", 450), ("YLA3", 425), ("K2", 400), ("K3", 475)]
)
def test_the_depth_of_greatest_sensitivity(name, depth_m):
    depths_m = np.arange(25, 2700, 25.0)
    assert depths_m[sensitivity(profile(*getattr(thesis, name)), depths_m).argmax()] == depth_m
