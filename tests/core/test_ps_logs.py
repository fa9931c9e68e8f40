"""Synthetic PS logs as they are really written, and the rasters of the ground in other units."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from synthetic import ORIGIN, PLANE, positions, stations, write_raster

import siteamp_qgis as sa
from siteamp_qgis import SiteAmpError

VS = ["120", "220", "450", "1100"]
AVS30 = 30 / (4.5 / 120 + 12.5 / 220 + 13 / 450)
FEET = [f"{metres / 0.3048:.6f}" for metres in (4.5, 17, 47)]


def log_file(folder, header, depths, vs=VS, encoding="cp932"):
    rows = [header, *map(",".join, zip(depths.split("|"), vs))]
    (folder / "log.csv").write_bytes("\r\n".join(rows).encode(encoding))
    return folder / "log.csv"


@pytest.mark.parametrize(
    ("header", "depths"),
    [
        ("深度(m),Vs(m/s)", "0.0～4.5|4.5～17.0|17.0～47.0|47.0～"),
        ("深度（ｍ）,Ｓ波速度（ｍ／ｓ）", "０～４．５|４．５～１７|１７～４７|４７以深"),
        ("深度範囲,S波", "～4.5|～17|～47|47～"),
        ("区間深度 GL-m,S波速度 Vs(m/sec)", "0.0 〜 4.5|4.5 〜 17|17 〜 47|47 〜 60"),
        ("Depth range,Vs", "0-4.5|4.5-17|17-47|47-"),
        ("Depth interval,Vs", "0 to 4.5 m|4.5 to 17 m|17 to 47 m|> 47 m"),
        ("depth,vs", "0m – 4.5m|4.5m – 17m|17m – 47m|47m+"),
        ("depth,vs", "<4.5|4.5-17|17-47|47-∞"),
        ("depth,vs", "0～{0}ft|{0}～{1}ft|{1}～{2}ft|{2}ft～".format(*FEET)),
        ("depth (ft),vs", "0-{0}|{0}-{1}|{1}-{2}|{2}-".format(*FEET)),
        ("depth (km),vs", "0-0.0045|0.0045-0.017|0.017-0.047|0.047-"),
        ("depth,vs", '"0,0-4,5"|"4,5-17,0"|"17,0-47,0"|"47,0-"'),
        ("深度,Vs", "GL～GL-4.5m|GL-4.5m～GL-17m|GL-17m～GL-47m|GL-47m～"),
        ("深度,Vs", "GL±0～-4.5|GL-4.5～-17|GL-17～-47|GL-47～"),
        ("深度,Vs", "0～-4.5|-4.5～-17|-17～-47|-47～"),
        ("深度,Vs", "GL-4.5|GL-17.0|GL-47.0|"),
        ("深度,Vs", "G.L. 0 m|G.L. -4.5 m|G.L. -17 m|G.L. -47 m"),
        ("深度(GL-m),Vs", "4.5|17|47|60"),
        ("下端深度(m),Vs", "4.5|17|47|-"),
        ("層下端深度,Vs", "-4.5|-17|-47|-60"),
        ("上端深度(m),下端深度(m),Vs", "0,4.5|4.5,17|17,47|47,"),
        ("上限深度,下限深度,Vs", "0～,4.5|4.5～,17|17～,47|47～,"),
        ("Depth from (m),Depth to (m),Vs", "0,4.5|4.5,17|17,47|47,inf"),
        ("From,To,Vs", "0,4.5|4.5,17|17,47|47,60"),
        ("深度(m),,,Vs", "0,～,4.5|4.5,～,17|17,～,47|47,～,"),
        ("深度(m),層厚(m),Vs", "0～4.5,4.5|4.5～17,12.5|17～47,30|47～,∞"),
        ("層厚,Vs", "4.5m|12.5m|30m|半無限"),
        ("thickness,Vs", "450 cm|1250 cm|3000 cm|"),
    ],
)
def test_depths_however_they_are_written(tmp_path, header, depths):
    encoding = "cp932" if "深度(m)" in header else "utf-8"
    result = sa.profile_response(log_file(tmp_path, header, depths, encoding=encoding))
    assert result.avs30_m_s == pytest.approx(AVS30)
    assert result.sensitivity.depth_m.max() == pytest.approx(47, abs=0.3)


@pytest.mark.parametrize(
    ("header", "vs"),
    [
        ("深度,Vs", ["120m/s", "220 m/s", "450m/s", "1100m/s"]),
        ("深度,Vs", ["0.12 km/s", "0.22 km/s", "0.45 km/s", "1.1 km/s"]),
        ("深度,Vs", ["0.12", "0.22", "0.45", "1.1"]),
        ("深度,Vs\r\nm,km/s", ["0.12", "0.22", "0.45", "1.1"]),
        ("深度,Vs (ft/s)", [str(int(each) / 0.3048) for each in VS]),
    ],
)
def test_velocities_in_any_unit(tmp_path, header, vs):
    path = log_file(tmp_path, header, "0～4.5|4.5～17|17～47|47～", vs)
    assert sa.profile_response(path).avs30_m_s == pytest.approx(AVS30)


@pytest.mark.parametrize(
    ("header", "depths"),
    [
        ("深度,Vs", "1.0～4.5|4.5～17|17～47|47～"),
        ("上端,下端,Vs", "1,4.5|4.5,17|17,47|47,"),
        ("深度,,,Vs", "1,～,4.5|4.5,～,17|17,～,47|47,～,"),
    ],
)
def test_a_log_that_starts_below_the_ground_keeps_its_depths(tmp_path, log, header, depths):
    path = log_file(tmp_path, header, depths)
    assert sa.profile_response(path).avs30_m_s == pytest.approx(AVS30)
    assert "starts at a depth of 1 m" in log.text


@pytest.mark.parametrize(
    ("header", "depths", "vs", "message"),
    [
        ("thickness,vs", "|12.5|30|", VS, "'thickness' in 1 row: row 1"),
        ("thickness,vs", "4.5|abc|30|", VS, "'thickness' in 1 row: row 2"),
        ("thickness,vs", "4.5|-12.5|30|", VS, "row 2 of 'thickness'"),
        ("層厚,Vs", "4.5|10～15|30|", VS, "'層厚' in 1 row: row 2"),
        ("上端,Vs", "0|4.5||47", VS, "'上端' in 1 row: row 3"),
        ("下端,Vs", "4.5||47|", VS, "'下端' in 1 row: row 2"),
        ("深度,Vs", "0～4.5|4月5日|17～47|47～", VS, "'深度' in 1 row: row 2"),
        ("深度,Vs", "0～4.5|6～17|17～47|47～", VS, "row 2 of '深度'"),
        ("層厚,S波速度", "4.5|12.5|30|", ["120", "220", "", "1100"], "'S波速度' in 1 row: row 3"),
        ("層厚,Vs", "4.5|12.5|30|", ["120", "9999", "450", "1100"], "'Vs' .* row 2"),
        ("層厚,密度,Vs", "4.5,1.6|12.5,18|30,2|,2", VS, "'密度' .* row 2"),
    ],
)
def test_a_blank_or_bad_cell_is_named(tmp_path, header, depths, vs, message):
    with pytest.raises(SiteAmpError, match=message):
        sa.profile_response(log_file(tmp_path, header, depths, vs))


def test_a_frame_of_ranges_is_read_as_its_file_is():
    frame = pd.DataFrame({"深度": ["0～4.5", "4.5～17", "17～47", "47～"], "Vs": VS}, [7, 5, 3, 1])
    assert sa.profile_response(frame).avs30_m_s == pytest.approx(AVS30)


def test_borehole_depths_from_gl_and_a_hole_that_stopped_short(log):
    f0 = np.array([1, 2, 4, 5, 0.5])
    points = stations(
        positions(5), f0=f0, 基盤深度=["GL-60m", "GL-30m", "GL-15m", "GL-12m", ">70m"]
    )
    result = sa.depth_from_f0(points, boreholes=points)
    assert result.attrs["law"] == pytest.approx((60, -1))
    assert "left out. 1 row: row 5" in log.text


def test_stations_and_boreholes_may_be_files_of_latitudes_and_longitudes(tmp_path):
    places = {"緯度": [35.1, 35.2, 35.3, 35.4, 35.5], "経度": 139.5}
    periods = ["1", "0.5", "0.25", "0.2", "ピークなし"]
    pd.DataFrame({**places, "卓越周期": periods}).to_csv(tmp_path / "hv.csv", index=False)
    holes = pd.DataFrame({**places, "depth": [60, 30, 15, 12, 1]})
    result = sa.depth_from_f0(tmp_path / "hv.csv", boreholes=holes)
    np.testing.assert_allclose(result.depth, [60, 30, 15, 12, np.nan])
    assert result.depth_flag.iloc[-1] == "no_peak"


def test_what_is_said_of_a_peak_reaches_its_depth(log):
    said = {
        "f0": [2.0, 2, 2, np.nan],
        "a0": [4, 85, 999, np.nan],
        "hv_flag": ["ok"] * 3 + ["no_peak"],
    }
    result = sa.depth_from_f0(stations(positions(4), **said), vs_m_s=200)
    np.testing.assert_allclose(result.depth, [25, 25, np.nan, np.nan])
    assert list(result.depth_flag) == ["ok", "a0_unusual", "a0_too_high", "no_peak"]


def awkward(path, value, name, unit="", code=-9999):
    """In the second band, with an undeclared code for no data in the first cell."""
    cells = np.stack([np.ones((4, 4)), np.full((4, 4), float(value))])
    cells[1, 0, 0] = code
    transform = rasterio.Affine(50, 0, ORIGIN[0], 0, -50, ORIGIN[1] + 200)
    with rasterio.open(path, "w", "GTiff", 4, 4, 2, PLANE, transform, "float64") as raster:
        raster.write(cells)
        raster.descriptions, raster.units = ("quality", name), ("", unit)
    return path


def holds(cells, value):
    return np.isnan(cells[0, 0]) and cells.ravel()[1:] == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(("unit", "size"), [("ft/s", 0.3048), ("km/s", 1000), ("cm/s", 0.01)])
def test_avs30_in_any_unit_and_band(tmp_path, unit, size):
    avs30 = awkward(tmp_path / "avs30.tif", 200 / size, "Vs30", unit)
    result = sa.avs30_amplification(avs30)
    assert holds(result["factor"], 2**0.852)
    assert holds(result["flag"], 0)
    assert holds(sa.shallow_model(15, 40, avs30)["tg"], 0.45)


@pytest.mark.parametrize(("unit", "size"), [("ft", 0.3048), ("km", 1000)])
def test_depths_and_elevations_in_any_unit_and_band(tmp_path, unit, size):
    depths = awkward(tmp_path / "depths.tif", 15 / size, "depth", unit, -32768)
    assert holds(sa.shallow_model(depths, 40, 200)["tg"], 0.45)
    ground = awkward(tmp_path / "ground.tif", 80 / size, "標高", unit, 99999)
    tops = write_raster(tmp_path / "tops.tif", np.full((4, 4), -420 / size))
    with rasterio.open(tops, "r+") as raster:
        raster.units = (unit,)
    layers = pd.DataFrame({"vs": [600, 3200]})
    options = {"properties": layers, "ground": ground, "tops_are_elevations": True}
    model = sa.import_velocity_model(tops=tops, **options)
    assert holds(model["ground_elevation"], 80)
    assert holds(model["top_2_vs3200"], 500)


def test_gs_in_a_later_band(tmp_path):
    gs = awkward(tmp_path / "gs.tif", 3 * 1.1421, "Gs")
    tops = write_raster(tmp_path / "tops.tif", np.full((4, 4), 500.0))
    model = sa.import_velocity_model(tops=tops, properties=pd.DataFrame({"vs": [600, 3200]}))
    assert holds(sa.model_response(model, observed=gs)["observed"], 3 * 1.1421)
    shallow = sa.shallow_model(50, 150, write_raster(tmp_path / "a.tif", np.full((4, 4), 150.0)))
    with rasterio.open(gs) as dataset:
        assert holds(sa.remove_shallow(dataset, shallow)["gs"], 3)
    written = sa.export_model(model, tmp_path / "out", formats=["csv", "netcdf"])
    assert written == [tmp_path / "out/model.csv", tmp_path / "out/model.nc"]
    assert all(path.is_file() for path in written)
