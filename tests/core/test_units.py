"""Every unit gives the answer that the same quantity gives in SiteAmp's own.

The sizes are written here from their definitions: g is 9.80665 m/s2, and a foot is 0.3048 m.
"""

import numpy as np
import pandas as pd
import pytest
import rasterio
import synthetic_recordings as made
from synthetic import positions, read_bands, stations, write_raster
from synthetic_network import REFERENCE, synthetic_spectra

import siteamp_qgis as siteamp
from siteamp_qgis.base.units import UNITS, convert

IN_SI = [
    {"m": 1, "km": 1000, "cm": 0.01, "mm": 0.001, "ft": 0.3048},
    {"m/s": 1, "cm/s": 0.01, "mm/s": 0.001, "km/s": 1000, "ft/s": 0.3048, "in/s": 0.0254},
    {"m/s2": 1, "gal": 0.01, "mm/s2": 0.001, "g": 9.80665, "%g": 0.0980665, "mg": 0.00980665},
    {"kg/m3": 1, "t/m3": 1000},
    {"Hz": 1},
    {"s": 1},
]
SIZES = {unit: size for sizes in IN_SI for unit, size in sizes.items()}
LOGARITHMS = ("ln g", "ln cm/s")
TIMES_S = np.arange(3000) / 100
# At 2 Hz, swelling and dying away. The vector's peak is 125 gal.
SINE_GAL = np.outer([60, 80, 75], np.sin(np.pi * TIMES_S / 30) ** 2 * np.cos(4 * np.pi * TIMES_S))


def written_in(unit, values, own):
    plain = np.asarray(values, dtype=float) * SIZES[own] / SIZES[unit.removeprefix("ln ")]
    return np.log(plain) if unit in LOGARITHMS else plain


def test_every_unit_of_the_table_is_checked_here():
    assert set(UNITS) == {*SIZES, *LOGARITHMS}


@pytest.mark.parametrize("sizes", IN_SI, ids=lambda sizes: next(iter(sizes)))
def test_each_unit_converts_to_each_of_its_kind(sizes):
    values = np.array([0.5, 3.0, 700.0])
    for source in [*sizes, *(unit for unit in LOGARITHMS if unit[3:] in sizes)]:
        for target in sizes:
            found = convert(written_in(source, values, target), source, target)
            assert found == pytest.approx(values), (source, target)


@pytest.mark.parametrize("is_in_header", [False, True])
@pytest.mark.parametrize(
    ("measure", "own", "unit"),
    [
        *[("pga", "gal", unit) for unit in ("gal", "g", "%g", "mg", "m/s2", "mm/s2", "ln g")],
        *[("pgv", "cm/s", unit) for unit in ("cm/s", "m/s", "in/s", "ln cm/s")],
        ("si", "cm/s", "m/s"),
        ("alarm_acceleration", "gal", "m/s2"),
    ],
)
def test_recorded_shaking(tmp_path, measure, own, unit, is_in_header):
    values = 20 + 3 * np.sqrt(np.arange(12))
    field = f"{measure} ({unit})" if is_in_header else "value"
    found = siteamp.observed_shaking(
        stations(positions(12), **{field: written_in(unit, values, own)}),
        field,
        tmp_path / "map.tif",
        measure=measure,
        unit="auto" if is_in_header else unit,
        grid=siteamp.MapGrid(cell_size_m=1000),
    )
    assert found.stations["observed"].tolist() == pytest.approx(values)


@pytest.mark.parametrize("unit", ["gal", "g", "%g", "mg", "m/s2", "mm/s2", "ln g"])
def test_the_pga_of_period_characteristics(unit):
    """Nishikawa & Miyajima's two stations."""
    pga = written_in(unit, [1494, 365.3], "gal")
    for field, chosen in (("pga", unit), (f"pga ({unit})", "auto")):
        points = stations(positions(2), intensity=[5.7, 5.8], **{field: pga})
        found = siteamp.period_characteristics(points, pga_field=field, unit=chosen)
        assert found["a0_pga"].tolist() == pytest.approx([0.16056, 0.73680], abs=1e-5)


def sine_in(unit):
    is_velocity = unit in IN_SI[1]
    return written_in(unit, SINE_GAL / (4 * np.pi) ** is_velocity, "cm/s" if is_velocity else "gal")


@pytest.mark.parametrize("unit", ["gal", "m/s2", "g", "cm/s", "m/s"])
def test_recordings(tmp_path, unit):
    for labels, chosen in ((f"NS ({unit}),EW ({unit}),UD ({unit})", None), ("NS,EW,UD", unit)):
        (tmp_path / "a.csv").write_text(made.columns(sine_in(unit), f"time,{labels}"), "utf-8")
        [row] = siteamp.record_measures(tmp_path, periods_s=[1], unit=chosen).itertuples()
        assert (row.pga, row.pgv) == pytest.approx((125, 125 / (4 * np.pi)), rel=0.005)


@pytest.mark.parametrize("unit", ["gal", "m/s2", "g", "cm/s", "m/s"])
def test_the_recordings_of_fourier_spectra(tmp_path, unit):
    """The spectrum of a pulse of area a, in each horizontal, is a sqrt(2) at low frequencies."""
    shape = np.exp(-0.5 * ((TIMES_S - 15) / 0.05) ** 2) / (0.05 * np.sqrt(2 * np.pi))
    is_velocity = unit in IN_SI[1]
    samples = written_in(unit, np.outer([3, 4, 1], shape), "cm/s" if is_velocity else "gal")
    (tmp_path / "a.csv").write_text(made.columns(samples, "time,NS,EW,UD"), "utf-8")
    arrivals = pd.DataFrame({"file": ["a.csv"], "s_arrival": [10]})
    found = siteamp.fourier_spectra(tmp_path, arrivals=arrivals, frequencies_hz=[2], unit=unit)
    expected = 5 * np.exp(-0.5 * (4 * np.pi * 0.05) ** 2) * (4 * np.pi) ** is_velocity
    assert found.spectra["amplitude"].item() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("unit", ["cm/s", "m/s"])
def test_the_spectra_that_give_moments(unit):
    truth = synthetic_spectra(6, 5, 30, 8, sigma=0)
    table = truth.wide().drop(columns="unit")
    amplitudes = table.filter(like="fas_").columns
    table[amplitudes] = written_in(unit, table[amplitudes], "cm/s")
    for given, chosen in ((table, unit), (table.assign(unit=unit), "auto")):
        found = siteamp.spectral_inversion(given, reference_stations=REFERENCE, unit=chosen)
        assert found.events["mw"].tolist() == pytest.approx(truth.mw, abs=0.005)


@pytest.mark.parametrize(
    ("length", "velocity", "density"),
    [
        ("m", "m/s", "t/m3"),
        ("km", "km/s", "kg/m3"),
        ("ft", "ft/s", "t/m3"),
        ("cm", "cm/s", "t/m3"),
        ("mm", "m/s", "t/m3"),
    ],
)
def test_a_profile(length, velocity, density):
    """Without damping, one layer resonates at Vs / 4 H by the ratio of the impedances."""
    layers = {
        f"thickness ({length})": written_in(length, [20, 0], "m"),
        f"Vs ({velocity})": written_in(velocity, [200, 800], "m/s"),
        f"density ({density})": written_in(density, [1.6, 2.2], "t/m3"),
        "Q": 1e5,
    }
    found = siteamp.profile_response(pd.DataFrame(layers), f_min_hz=2, f_max_hz=3)
    assert found.avs30_m_s == pytest.approx(30 / (20 / 200 + 10 / 800))
    assert found.f0_hz == pytest.approx(2.5, rel=1e-3)
    assert found.transfer["amplitude"].max() == pytest.approx(2.2 * 800 / (1.6 * 200), rel=1e-3)


def raster_in(path, value, unit, own):
    write_raster(path, np.full((2, 2), written_in(unit, value, own)))
    with rasterio.open(path, "r+") as raster:
        raster.units = (unit,)
    return path


@pytest.mark.parametrize("length", ["m", "km", "ft", "cm"])
@pytest.mark.parametrize("velocity", ["m/s", "km/s", "ft/s"])
def test_rasters_of_the_ground(tmp_path, length, velocity):
    """15 m of soil over Vs 400, with an AVS30 of 200, has Vs 133.33 and a period of 0.45 s."""
    depths = [raster_in(tmp_path / f"{depth}.tif", depth, length, "m") for depth in (15, 40)]
    avs30 = raster_in(tmp_path / "avs30.tif", 200, velocity, "m/s")
    siteamp.shallow_model(*depths, avs30, tmp_path / "shallow.tif")
    found = read_bands(tmp_path / "shallow.tif")
    figures = [found[name][0, 0] for name in ("top_vs", "tg", "depth_vs500")]
    assert figures == pytest.approx([400 / 3, 0.45, 40], rel=1e-5)


@pytest.mark.parametrize("unit", ["km", "m"])
def test_the_distances_of_station_terms(unit):
    table = synthetic_spectra(6, 5, 30, 8).records
    km = table.pop("distance_km")
    table[f"distance ({unit})"], table["pgv"] = written_in(unit, km, "km"), 10 ** (-0.004 * km) / km
    assert siteamp.station_terms(table, "pgv").attrs["decay_per_km"] == pytest.approx(0.004)


@pytest.mark.parametrize(("unit", "peak"), [("Hz", 4), ("s", 0.25)])
def test_a_peak_as_a_frequency_or_a_period(tmp_path, unit, peak):
    (tmp_path / "a.csv").write_text(f"lat,lon,value,a0\n35.6,139.7,{peak},3\n")
    found = siteamp.import_stations(tmp_path / "a.csv", f0_field="value", peak_unit=unit)
    assert found["f0"].item() == 4


@pytest.mark.parametrize(("unit", "tg"), [("s", 1.5), ("Hz", 1 / 1.5)])
def test_tg_as_a_period_or_a_frequency(tmp_path, unit, tg):
    """Sugiura's factor of 100 gal of alarm acceleration at Tg / Tb = 3 is 0.667."""
    cells, output = write_raster(tmp_path / "a.tif", np.full((2, 2), tg)), tmp_path / "out.tif"
    siteamp.nonlinear_amplification(
        100, output, tg=cells, tb=0.5, measure="alarm_acceleration", tg_unit=unit
    )
    assert read_bands(output)["factor"] == pytest.approx(0.667, abs=6e-4)
