"""What one step says of a synthetic station reaches every later step."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from synthetic import ORIGIN, hv_survey, read_raster, stations, write_raster

import siteamp_qgis as siteamp

GRID = siteamp.MapGrid(250)
TOP = ORIGIN + 2500
SURVEY = hv_survey(80)
IS_ROCK = (SURVEY.distance(stations([TOP]).geometry[0]) < 1200).to_numpy()


def write_survey(folder, f0, a0, header="f0"):
    places = SURVEY.to_crs(4326).geometry
    table = pd.DataFrame({"name": SURVEY["name"], "lon": places.x, "lat": places.y})
    table[header] = SURVEY.f0.astype(object).mask(IS_ROCK, f0)
    table["a0"] = SURVEY.a0.astype(object).mask(IS_ROCK, a0)
    table.to_csv(folder / "survey.csv", index=False)
    return folder / "survey.csv"


def on_the_hill(path):
    with rasterio.open(path) as raster:
        return read_raster(path)[0][raster.index(*TOP)]


@pytest.mark.parametrize(
    ("f0", "a0"),
    [
        *[("ピークなし", "ピークなし"), (0, 0), ("No clear peak", ""), ("flat", "-"), ("なし", "")],
        *[("明瞭なピークなし", ""), ("", "no peak"), (2.5, 0), (-1, -1)],
    ],
)
@pytest.mark.parametrize("header", ["f0", "卓越周期"])
def test_no_peak_is_read_alike_with_and_without_the_import(tmp_path, f0, a0, header):
    path = write_survey(tmp_path, f0, a0, header)
    imported = siteamp.import_stations(path)
    assert imported.has_peak.tolist() == (~IS_ROCK).astype(int).tolist()
    for given in (path, imported):
        flags = siteamp.station_amplification(given).fv_flag
        assert (flags == "no_peak").tolist() == IS_ROCK.tolist()


@pytest.mark.parametrize("mark", ["", "-", "欠測", "未測定", "NA"])
def test_not_measured_is_not_rock(tmp_path, mark):
    imported = siteamp.import_stations(write_survey(tmp_path, mark, mark))
    assert imported.has_peak.isna().tolist() == IS_ROCK.tolist()
    assert set(siteamp.station_amplification(imported).fv_flag[IS_ROCK]) == {"no_value"}


@pytest.mark.parametrize("saved", ["s.shp", "s.gpkg", "s.geojson"])
def test_no_peak_survives_saving_and_a_second_import(tmp_path, saved):
    imported = siteamp.import_stations(write_survey(tmp_path, "no peak", "no peak"))
    imported.drop(columns=["f0_1", "a0_1"]).to_file(tmp_path / saved)
    for given in (geopandas.read_file(tmp_path / saved), siteamp.import_stations(tmp_path / saved)):
        assert set(siteamp.station_amplification(given).fv_flag[IS_ROCK]) == {"no_peak"}


def test_every_map_leaves_the_rock_empty(tmp_path):
    path, out = write_survey(tmp_path, "ピークなし", "ピークなし"), tmp_path / "map.tif"
    mapped = siteamp.amplification_map(siteamp.import_stations(path), out, grid=GRID)
    assert np.isnan(on_the_hill(out))
    siteamp.amplification_map(mapped, out, relation=siteamp.ObservedFactor("fv"), grid=GRID)
    assert np.isnan(on_the_hill(out))
    for given, field in ((path, "f0"), (path, "a0"), (mapped, "fv"), (mapped, "f0")):
        result = siteamp.interpolate(given, field, out, log10=False, grid=GRID)
        assert set(result.map_flag[IS_ROCK]) == {"no_peak"}
        assert np.isnan(on_the_hill(out))
    siteamp.interpolate(mapped, "fv", out, grid=GRID, fill_no_factor=True)
    assert on_the_hill(out) > 1
    suggested = siteamp.suggest_stations(path, field="f0", count=5)
    assert suggested.distance(stations([TOP]).geometry[0]).min() > 700


def test_a_peak_typed_in_after_the_import_stands(tmp_path):
    imported = siteamp.import_stations(write_survey(tmp_path, 0, 0))
    imported.loc[IS_ROCK, ["f0", "a0"]] = 1.0, 4.0
    fv = siteamp.station_amplification(imported).fv[IS_ROCK]
    assert fv.to_numpy() == pytest.approx(3.42755, abs=6e-6)


def test_an_hv_amplitude_of_85_is_flagged_but_a_site_factor_of_40_is_not():
    table = pd.DataFrame({"f0": [1.0, 1, 1, 1], "a0": [4.0, 24, 40, 85]})
    for relation in (23, 24):
        result = siteamp.station_amplification(table, relation=relation)
        assert result.fv_flag.tolist() == ["ok", "ok", "a0_unusual", "a0_unusual"]
        assert result.fv.isna().tolist() == [False, False, True, True]
    assert siteamp.station_amplification(table, extrapolate=True).fv.notna().all()
    assert set(siteamp.station_amplification(table, relation=22).fv_flag) == {"ok"}


def test_calibration_leaves_out_rock_and_a_faulty_sensor():
    """The factors are those of relation (24), but at the stations that must not count."""
    f0 = np.geomspace(0.5, 10, 12)
    table = pd.DataFrame({"f0": f0, "a0": 4.0, "seen": 10 ** (0.467 - 0.261 * np.log10(f0))})
    table = table.astype({"f0": object})
    table.loc[3, "f0"], table.loc[4, "a0"], table.loc[3:4, "seen"] = "no peak", 85.0, 9.0
    relation = siteamp.calibrate_relation(table, "seen", form="24")
    assert (relation.c1, relation.c3, relation.r) == pytest.approx((0.467, -0.261, 1))


def test_a_doubtful_peak_keeps_its_factor_and_its_doubt(tmp_path):
    survey = SURVEY.assign(hv_flag=["unreliable;unclear", "two_peaks", *["ok"] * 78])
    result = siteamp.station_amplification(survey)
    assert result.fv_flag[:3].tolist() == ["doubtful", "ok", "ok"]
    mapped = siteamp.interpolate(result, "fv", tmp_path / "map.tif", grid=GRID)
    assert (mapped.map_flag[0], mapped.used[0]) == ("doubtful", 1)


@pytest.mark.parametrize("field", ["site_class", "JCODE", "微地形区分", "地盤種別", "jma_class"])
def test_codes_of_classes_are_not_interpolated(tmp_path, field):
    survey = SURVEY.assign(**{field: np.arange(80) % 4 + 1})
    with pytest.raises(siteamp.SiteAmpError, match="holds classes"):
        siteamp.interpolate(survey, field, tmp_path / "map.tif")
    with pytest.raises(siteamp.SiteAmpError, match="holds classes"):
        siteamp.calibrate_relation(survey, field)


def test_a_code_for_no_data_is_not_interpolated(tmp_path):
    survey = SURVEY.assign(height=np.where(IS_ROCK, -9999, SURVEY.a0))
    result = siteamp.interpolate(survey, "height", tmp_path / "map.tif", log10=False, grid=GRID)
    assert (result.map_flag == "no_value").tolist() == IS_ROCK.tolist()
    assert on_the_hill(tmp_path / "map.tif") > 0


def test_intensity_classes_are_mapped_as_their_middles_and_flagged(tmp_path):
    survey = SURVEY.assign(震度=np.where(IS_ROCK, "4", "6弱"))
    result = siteamp.interpolate(survey, "震度", tmp_path / "map.tif", log10=False, grid=GRID)
    assert set(result.map_flag) == {"class_only"}
    assert 5.5 <= np.nanmedian(read_raster(tmp_path / "map.tif")[0]) < 6


def test_a_covariate_may_be_open_and_is_never_a_band_of_codes_or_nodata(tmp_path):
    east = np.tile(np.linspace(150.0, 600, 100), (100, 1))
    hole = np.eye(100, dtype=bool)
    plain = write_raster(tmp_path / "plain.tif", np.where(hole, np.nan, east))
    both = write_raster(tmp_path / "both.tif", [east // 100, np.where(hole, -9999, east)])
    with rasterio.open(both, "r+") as raster:
        raster.descriptions = "JCODE", "AVS30"
    with rasterio.open(both) as dataset:
        for name, source in (("a.tif", plain), ("b.tif", dataset)):
            method = siteamp.Kriging(covariates=[siteamp.Covariate(source, "log10")])
            siteamp.interpolate(SURVEY, "f0", tmp_path / name, method=method, grid=GRID)
    np.testing.assert_array_equal(read_raster(tmp_path / "a.tif"), read_raster(tmp_path / "b.tif"))
