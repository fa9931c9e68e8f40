"""What a header or a band's name says of its values is heeded, or the input is refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from squares import BREAKS, stripes, towns
from synthetic import ORIGIN, hv_survey, positions, stations, write_raster

import siteamp_qgis as siteamp
from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.headers import stated_unit

PGV = 20 + 3 * np.sqrt(np.arange(12))
# J-SHIS's factor of an AVS30 of 200 m/s is (400 / 200)^0.852.
ARV_OF_200 = 2**0.852


def observed(tmp_path, field, values, **options):
    points, grid = stations(positions(12), **{field: values}), siteamp.MapGrid(cell_size_m=1000)
    found = siteamp.observed_shaking(points, field, tmp_path / "map.tif", grid=grid, **options)
    return found.stations["observed"].to_numpy()


def raster(tmp_path, bands, unit=""):
    path = write_raster(tmp_path / "a.tif", [np.full((2, 2), float(v)) for v in bands.values()])
    with rasterio.open(path, "r+") as dataset:
        dataset.descriptions, dataset.units = list(bands), [unit] * len(bands)
    return path


def on_bedrock(path):
    found = siteamp.scenario_shaking(bedrock=path, bedrock_reference="vs400", avs30=400)
    return found["bedrock_pgv"]


@pytest.mark.parametrize(
    ("field", "values", "unit"),
    [
        ("log10 PGV", np.log10(PGV), "auto"),
        ("PGV (log10)", np.log10(PGV), "auto"),
        ("lnPGV", np.log(PGV), "auto"),
        ("ln(PGV) (m/s)", np.log(PGV / 100), "auto"),
        ("最大速度の常用対数", np.log10(PGV), "auto"),
        ("log10_pgv", np.log10(PGV / 100), "m/s"),
        ("lnPGV", np.log(PGV), "ln cm/s"),
        ("logPGV", np.log(PGV), "ln cm/s"),
        ("PGV (log mean)", PGV, "auto"),
        ("PGV (N/S)", PGV, "auto"),
        ("logger PGV", PGV, "auto"),
        ("PGV max10", PGV, "auto"),
        ("PGV 2016/10/21", PGV, "auto"),
    ],
)
def test_a_field_of_logarithms(tmp_path, field, values, unit):
    assert observed(tmp_path, field, values, measure="pgv", unit=unit) == pytest.approx(PGV)


@pytest.mark.parametrize(
    ("field", "message"),
    [
        ("logPGV", "unknown base"),
        ("PGV (0.1 cm/s)", "is in 0.1 cm/s"),
        ("PGV (10⁻² m/s)", "is in 10.2 m/s"),
        ("PGV (mkine)", "is in mkine"),
        ("PGV (km/h)", "is in km/h"),
        ("PGV x10", "is in x10"),
        ("ＰＧＶ×１００", "is in ×100"),
        ("PGV (cm/s) * 0.1", r"is in \* 0.1"),
        ("最大速度（10倍値）", "is in 10倍"),
    ],
)
def test_a_field_that_cannot_be_converted_is_refused(tmp_path, field, message):
    with pytest.raises(SiteAmpError, match=message):
        observed(tmp_path, field, PGV, measure="pgv")


@pytest.mark.parametrize(
    ("measure", "field", "size"),
    [
        ("pgv", "最大速度（メートル毎秒）", 100),
        ("pgv", "最大速度（センチ/秒）", 1),
        ("pgv", "PGV (millimetres per second)", 0.1),
        ("pga", "最大加速度（メートル毎秒毎秒）", 100),
        ("pga", "最大加速度(m/秒²)", 100),
        ("pga", "PGA (meters per second squared)", 100),
    ],
)
def test_a_unit_in_words(tmp_path, measure, field, size):
    assert observed(tmp_path, field, PGV / size, measure=measure) == pytest.approx(PGV)


@pytest.mark.parametrize("text", ["meters per second", "meters/sec", "メートル毎秒"])
def test_a_velocity_in_words_is_no_acceleration(text):
    assert (stated_unit(text, "gal"), stated_unit(text, "cm/s")) == (None, "m/s")


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("depth, 1 km mesh", None),
        ("深さ 1 kmメッシュ", None),
        ("depth (m), 1 km grid", "m"),
        ("depth (km), 250 m cells", "km"),
        ("Z1.0 km", "km"),
    ],
)
def test_the_size_of_a_mesh_is_not_the_unit_of_its_values(text, unit):
    assert stated_unit(text, "m") == unit


@pytest.mark.parametrize(
    ("name", "unit", "is_doubted"),
    [("pgv_m_s", "", True), ("pgv_m_s", "cm/s", False), ("pgv_250m", "", False)],
)
def test_a_unit_in_a_files_name_alone_is_pointed_out(tmp_path, log, name, unit, is_doubted):
    path = Path(raster(tmp_path, {"": 0.3}, unit)).rename(tmp_path / f"{name}.tif")
    assert on_bedrock(path) == pytest.approx(0.3)
    assert ("seems to be in m/s, not cm/s" in log.text) == is_doubted


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("人口（千人）", 1000),
        ("総人口(単位：万人)", 10_000),
        ("Population (thousands)", 1000),
        ("人口（人）", 1),
    ],
)
def test_people_in_thousands(tmp_path, name, size):
    shaking, people = stripes(tmp_path / "map.tif"), 4000 / size
    cells = write_raster(tmp_path / "n.tif", [np.full((20, 40), people / 800)], 100)
    with rasterio.open(cells, "r+") as dataset:
        dataset.descriptions = [name]
    for given in (cells, stations(ORIGIN + np.array([[550.0, 550.0]]), **{name: [people]})):
        found = siteamp.area_statistics(shaking, towns(), breaks=BREAKS, population=given)
        assert found["population"].sum() == pytest.approx(4000, rel=1e-3)


def test_people_with_no_field_of_counts_draw_a_warning(tmp_path, log):
    points = stations(ORIGIN + np.array([[550.0, 550.0]]), Einwohner=[4000])
    siteamp.area_statistics(stripes(tmp_path / "a.tif"), towns(), breaks=BREAKS, population=points)
    assert any("counts as one" in each.message for each in log.records if each.levelno > 20)


def test_the_users_unit_settles_a_header_that_is_not_understood(tmp_path):
    found = observed(tmp_path, "PGV (0.1 cm/s)", 10 * PGV, measure="pgv", unit="mm/s")
    assert found == pytest.approx(PGV)


def test_peaks_and_factors_as_logarithms():
    """Nakamura's Kg is A0² / f0."""
    table = pd.DataFrame({"ln_f0": [np.log(2)], "log10 A0": [np.log10(4)], "log10 amp": [0.5]})
    found = siteamp.station_amplification(table, f0_field="ln_f0", a0_field="log10 A0")
    assert found["kg"].item() == pytest.approx(8)
    found = siteamp.station_amplification(table, relation=siteamp.ObservedFactor("log10 amp"))
    assert found["fv"].item() == pytest.approx(10**0.5)


@pytest.mark.parametrize("field", ["T0 (ms)", "周期（ミリ秒）", "f0 (rad/s)", "f0 (mHz)", "log f0"])
def test_a_peak_in_another_unit_is_refused(field):
    with pytest.raises(SiteAmpError, match=r"is in|unknown base"):
        siteamp.depth_from_f0(pd.DataFrame({field: [12.0]}), f0_field=field)


def test_a_borehole_log_is_no_logarithm():
    table = pd.DataFrame({"f0": [2.0], "Vs (PS log)": [240.0]})
    assert siteamp.depth_from_f0(table, vs_field="Vs (PS log)")["depth"].item() == 30


def test_metres_beside_feet_per_second_are_pointed_out(log):
    siteamp.profile_response(pd.DataFrame({"Vs (ft/s)": [600, 1300], "thickness": [30, 0]}))
    assert "'thickness' is read in metres" in log.text


@pytest.mark.parametrize(
    ("name", "unit", "value"),
    [
        ("log10 PGV", "", np.log10(30)),
        ("PGV", "log10(cm/s)", np.log10(30)),
        ("PGV", "ln(m/s)", np.log(0.3)),
        ("lnPGV", "ln(cm/s)", np.log(30)),
    ],
)
def test_a_band_of_logarithms(tmp_path, name, unit, value):
    assert on_bedrock(raster(tmp_path, {name: value}, unit)) == pytest.approx(30)


@pytest.mark.parametrize(
    ("name", "unit"), [("log PGV", ""), ("PGV", "mph"), ("PGV x100", ""), ("PGV (μm/s)", "")]
)
def test_a_band_that_cannot_be_converted_is_refused(tmp_path, name, unit):
    with pytest.raises(SiteAmpError, match=r"is in|unknown base"):
        on_bedrock(raster(tmp_path, {name: 2}, unit))


def test_a_logarithm_that_is_both_named_and_stated_is_undone_once(tmp_path):
    path = raster(tmp_path, {"lnPGA": np.log(0.25)})
    survey = stations(positions(12, 90), grade=["全壊", "無被害"] * 6)
    found = siteamp.damage_overlay(survey, path, measures="pga ln g").survey
    assert found["pga"].to_numpy() == pytest.approx(0.25 * 980.665)


@pytest.mark.parametrize(
    "names", [("Vs30 std", "Vs30 median"), ("elev", "vs30_mean"), ("slope", "AVS30_2020")]
)
def test_the_band_that_has_the_name_among_other_words(tmp_path, log, names):
    found = siteamp.avs30_amplification(raster(tmp_path, dict(zip(names, (90, 200)))))
    assert found["factor"] == pytest.approx(ARV_OF_200, rel=2e-3)
    assert "Band 2 of a.tif is used" in [r.message[:23] for r in log.records if r.levelno > 20]


@pytest.mark.parametrize("name", ["震度増分", "amplification sigma"])
def test_a_band_of_increments_or_of_sigma_does_not_pass_for_factors(tmp_path, log, name):
    source = {"epicentre": (139.6, 35.7), "depth_km": 10, "magnitude": 6, "reference": "vs400"}
    siteamp.scenario_shaking(amplification=raster(tmp_path, {name: 0.5}), **source)
    assert f"holds '{name}', where PGV amplification is needed" in log.text


@pytest.mark.parametrize(("field", "code"), [("f0", 999), ("f0", 9999), ("f0", 500), ("T0", 9999)])
def test_a_code_for_no_data_is_no_peak_frequency_in_any_step(field, code, log):
    survey = hv_survey(12).rename(columns={"f0": field})
    survey.loc[0, field] = code
    imported = siteamp.import_stations(survey).iloc[0]
    assert pd.isna(imported[["f0", "has_peak"]]).all() and imported["read_flag"] != "ok"
    assert siteamp.station_amplification(survey)["fv_flag"][0] == "no_value"
    assert siteamp.depth_from_f0(survey)["depth_flag"][0] == "no_value"
    assert "code for no data or an impossible value in 1 row: row 1 (S0)" in log.text


@pytest.mark.parametrize("code", [-9999, 999, 9999])
def test_a_code_for_no_data_is_no_depth_of_a_borehole(code):
    survey = hv_survey(12)
    survey["depth"] = np.append(code, 50 / survey["f0"][1:])
    law = siteamp.depth_from_f0(survey, depth_field="depth").attrs["law"]
    assert law == pytest.approx((50, -1))


@pytest.mark.parametrize(("scale", "is_code"), [(10, True), (30, False)])
def test_999_gal_is_a_code_only_far_above_every_other_record(tmp_path, scale, is_code):
    found = observed(tmp_path, "pga", np.append(999, scale * PGV[1:]), measure="pga")
    assert np.isnan(found[0]) == is_code
