import measures
import numpy as np
import pandas as pd
import pytest
from synthetic import read_raster

import siteamp_qgis as siteamp


@pytest.fixture(scope="module")
def brussels(data):
    return measures.usable_stations(data / "hv_surveys" / "brussels.csv", f0_field="f0_ip")


def test_brussels_is_read_whole_and_its_f0_is_not_guessed(data, log):
    path = data / "hv_surveys" / "brussels.csv"
    stations, expected = siteamp.import_stations(path), pd.read_csv(path, skiprows=33)
    assert "f0" not in stations
    assert "'f0_win', 'f0 average', 'f0_ip'" in log.text
    assert {name.lower() for name in expected} <= {name.lower() for name in stations}
    assert stations["name"].tolist() == expected.Name.tolist()
    np.testing.assert_allclose(stations.a0, expected.A0)
    np.testing.assert_allclose(measures.xy_of(stations), expected[["lon", "lat"]])
    in_plane = siteamp.import_stations(path, crs=31370)
    np.testing.assert_allclose(measures.xy_of(in_plane), expected[["Easting", "Northing"]])


def test_brussels_five_fold_error_and_coverage(brussels, tmp_path):
    predictor = measures.by_amplification_map(tmp_path / "map.tif")
    score = measures.five_fold(brussels, np.log10(brussels.fv.to_numpy()), predictor)
    assert score.unmapped == 0
    assert score.rmse <= 0.0435
    assert 0.85 <= score.coverage_90 <= 0.95


def test_brussels_equals_pykrige_with_a_fixed_covariance(brussels, tmp_path):
    assert max(measures.pykrige_difference(brussels, "fv", tmp_path)) < 1e-6


def test_brussels_in_degrees_and_in_lambert_72_give_the_same_map(brussels, tmp_path):
    grid = siteamp.MapGrid(100, crs="EPSG:31370")
    for crs in (4326, 31370):
        siteamp.amplification_map(brussels.to_crs(crs), tmp_path / f"{crs}.tif", grid=grid)
    first, second = (measures.read_cells(tmp_path / f"{crs}.tif")[1] for crs in (4326, 31370))
    np.testing.assert_allclose(first, second, rtol=1e-3)


def test_golbasi_out_of_range_picks_are_flagged_and_kept_out(data, tmp_path):
    path = data / "hv_surveys" / "golbasi.csv"
    stations, raw = siteamp.import_stations(path), pd.read_csv(path)
    in_range = raw.mean_curve_freq.between(0.4, 20)
    result = siteamp.amplification_map(stations, tmp_path / "all.tif")
    assert (result.fv_flag == "ok").equals(in_range)
    assert (result.used == 1).equals(in_range)
    assert result.start_datetime.tolist() == raw.start_datetime.tolist()
    siteamp.amplification_map(stations[in_range], tmp_path / "in_range.tif")
    ours, clean = (read_raster(tmp_path / name) for name in ("all.tif", "in_range.tif"))
    np.testing.assert_array_equal(ours[~np.isnan(ours)], clean[~np.isnan(ours)])
    assert not np.isnan(measures.read_at(tmp_path / "all.tif", stations[in_range])).any()
