"""Each export of an asymmetric model, read back by another program's reader."""

import shutil
import subprocess
from collections import namedtuple

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
from synthetic import read_bands, write_raster

import siteamp_qgis as sa
from siteamp_qgis import SiteAmpError

LAYERS = pd.DataFrame(
    [(1800, 500, 1.95, 170, 100), (2400, 1000, 2.15, 340, 200), (5500, 3200, 2.65, 680, 400)],
    columns=["vp", "vs", "density", "qp", "qs"],
)
LON, LAT = 139.005 + 0.01 * np.arange(5), 35.005 + 0.01 * np.arange(3)
# All from the south-west corner.
EAST, NORTH = np.meshgrid(np.arange(5), np.arange(3))
GROUND_M = 10.0 * EAST + 50 * NORTH
SOFT_M = 100.0 + 100 * EAST + 25 * NORTH
BEDROCK_M = 700.0 + 100 * NORTH


def on_degrees(path, *bands):
    transform = rasterio.Affine(0.01, 0, 139, 0, -0.01, 35.03)
    return write_raster(path, np.array(bands)[:, ::-1], crs="EPSG:6668", transform=transform)


@pytest.fixture
def export(tmp_path):
    sa.import_velocity_model(
        tmp_path / "model.tif",
        tops=on_degrees(tmp_path / "tops.tif", SOFT_M, BEDROCK_M),
        ground=on_degrees(tmp_path / "ground.tif", GROUND_M),
        properties=LAYERS,
    )

    def run(formats, model="model.tif", **options):
        options = {"depth_step_m": 100, **options}
        sa.export_model(tmp_path / model, tmp_path / "out", formats=formats, **options)
        return tmp_path / "out"

    return run


@pytest.fixture
def shallow(tmp_path):
    avs30 = on_degrees(tmp_path / "avs30.tif", np.full((3, 5), 200.0))
    sa.shallow_model(15, 40, avs30, tmp_path / "shallow.tif")
    return tmp_path / "shallow.tif"


def travel_time_s(depth_m):
    return SOFT_M / 500 + (BEDROCK_M - SOFT_M) / 1000 + (depth_m - BEDROCK_M) / 3200


def test_netcdf(export):
    with netCDF4.Dataset(export("netcdf") / "model.nc") as file:
        assert file["vs"].dimensions == ("depth", "lat", "lon")
        np.testing.assert_allclose(file["lon"][:], LON)
        np.testing.assert_allclose(file["lat"][:], LAT)
        np.testing.assert_allclose(file["depth"][:], np.arange(50, 1000, 100))
        np.testing.assert_allclose(file["elevation"][:], GROUND_M)
        assert (file["depth"].positive, file["vs"].units) == ("down", "m s-1")
        np.testing.assert_allclose((100 / file["vs"][:]).sum(axis=0), travel_time_s(1000), 1e-6)
        top = [file[name][0, 0, 0] for name in ("vp", "vs", "density", "qp", "qs")]
        assert top == pytest.approx([1800, 500, 1950, 170, 100])
        # A quarter of this cell is Vs 500, and the rest 1000.
        assert file["vs"][1, 1, 0] == pytest.approx(800)


def test_netcdf_from_sea_level_has_air_above_the_ground(export):
    with netCDF4.Dataset(export("netcdf", from_sea_level=True) / "model.nc") as file:
        assert file["depth"][0] == -150
        np.testing.assert_array_equal(~file["vs"][0].mask, GROUND_M > 100)


@pytest.mark.parametrize("ground_m", [-650, 0])
def test_an_export_from_sea_level_reaches_the_bedrock_under_a_sea_floor(export, tmp_path, ground_m):
    sa.import_velocity_model(
        tmp_path / "sea.tif",
        tops=tmp_path / "tops.tif",
        ground=on_degrees(tmp_path / "floor.tif", np.full((3, 5), float(ground_m))),
        properties=LAYERS,
    )
    with netCDF4.Dataset(export("netcdf", "sea.tif", from_sea_level=True) / "model.nc") as file:
        assert 0 < file["depth"][-1] - (BEDROCK_M.max() - ground_m) <= 200
        np.testing.assert_allclose(file["vs"][-1], 3200)


def test_projected_netcdf_is_placed_by_gdal(export):
    path = export("netcdf", crs="EPSG:6677", cell_size_m=100) / "model.nc"
    from pyproj import Transformer

    with rasterio.open(f"NETCDF:{path}:elevation") as raster:
        to_plane = Transformer.from_crs(6668, raster.crs.to_wkt(), always_xy=True)
        [[ground_m]] = raster.sample([to_plane.transform(LON[3], LAT[1])])
    assert ground_m == pytest.approx(GROUND_M[1, 3], abs=3)


@pytest.mark.parametrize("size_m", [1500, 1600, 1700])
def test_coarser_cells_stop_where_the_model_does(export, tmp_path, size_m):
    tops = on_degrees(tmp_path / "tops.tif", np.where(EAST > 1, np.nan, 200), BEDROCK_M)
    sa.import_velocity_model(tmp_path / "gap.tif", tops=tops, properties=LAYERS)
    with netCDF4.Dataset(export("netcdf", "gap.tif", cell_size_m=size_m) / "model.nc") as file:
        is_off = np.broadcast_to(file["lon"][:] > 139.02, file["elevation"].shape)
        np.testing.assert_array_equal(file["vs"][0].mask, is_off)
        assert set(file["vs"][0].compressed()) == {500}


def test_depth_slices(export):
    paths = sorted(export("geotiff").iterdir())
    assert paths[1].name == "slice0002_100_to_200m.tif"
    time_s = sum(100 / read_bands(path)["vs"][::-1] for path in paths)
    np.testing.assert_allclose(time_s, travel_time_s(1000), rtol=1e-6)


def test_csv(export):
    table = pd.read_csv(export("csv") / "model.csv")
    time_s = (100 / table.vs_m_s).groupby([table.lat, table.lon]).sum().unstack()
    np.testing.assert_allclose(time_s.columns, LON)
    np.testing.assert_allclose(time_s, travel_time_s(1000), rtol=1e-4)


def read_openswpc(folder):
    """Properties, and the tops as (layers, lat, lon), found by position as OpenSWPC does."""
    listed = pd.read_csv(folder / "model.lst", sep=" ", header=None, quotechar="'")
    tops_m = []
    for name in listed[0]:
        with netCDF4.Dataset(folder / name) as file:
            assert [len(each) for each in file.dimensions.values()] == [5, 3]
            lon, lat, z = (variable[:] for variable in file.variables.values())
        np.testing.assert_allclose([*lon, *lat], [*LON, *LAT])
        tops_m.append(z)
    return listed, np.array(tops_m)


def test_openswpc(export, log):
    listed, tops_m = read_openswpc(export("openswpc"))
    assert listed.iloc[0, 1:].tolist() == [1.95, 1.8, 0.5, 170, 100, 0]
    np.testing.assert_allclose(tops_m, np.array([0 * SOFT_M, SOFT_M, BEDROCK_M]) - GROUND_M)
    assert "set vcut below 0.500" in log.text


def test_gmt_reads_the_openswpc_grids(export):
    folder = export("openswpc")
    text = subprocess.check_output(["gmt", "grd2xyz", "top02.grd"], cwd=folder, text=True)
    lon, lat, z = np.loadtxt(text.splitlines()).reshape(3, 5, 3)[::-1].transpose(2, 0, 1)
    np.testing.assert_allclose([*lon[0], *lat[:, 0]], [*LON, *LAT])
    np.testing.assert_allclose(z, SOFT_M - GROUND_M)


def test_openswpc_keeps_the_travel_time_of_a_gradient_under_soil(export, shallow, tmp_path):
    observed = on_degrees(tmp_path / "gs.tif", 2.5 + 0.3 * EAST)
    corrected = tmp_path / "new.tif"
    sa.correct_velocity_model(
        tmp_path / "model.tif", observed, corrected, method="published", taper_m=0
    )
    folder = export(["openswpc", "netcdf"], corrected, shallow=shallow)
    listed, tops_m = read_openswpc(folder)
    thickness_m = np.diff([*tops_m, 1000 - GROUND_M], axis=0)
    assert thickness_m.min() > -1e-3
    with netCDF4.Dataset(folder / "model.nc") as file:
        expected_s = (100 / file["vs"][:]).sum(axis=0)
    assert np.abs(expected_s / travel_time_s(1000) - 1).mean() > 0.02
    np.testing.assert_allclose(
        (thickness_m.T / listed[3].to_numpy()).sum(2).T, 1000 * expected_s, 1e-3
    )


def test_sw4(export):
    data = (export("sw4") / "model.ppmod").read_bytes()
    assert b"\r" not in data
    lines = data.decode("ascii").splitlines()
    header = np.loadtxt(lines[2:5])
    np.testing.assert_allclose(header, [[3, LAT[0], LAT[-1]], [5, LON[0], LON[-1]], [20, 0, 1]])
    assert lines[5:7] == ["-99 -99 -99 -99", "T"]
    places = np.loadtxt(lines[7::21])
    np.testing.assert_allclose(places, [(lat, lon, 20) for lat in LAT for lon in LON])
    profiles = np.array([np.loadtxt(lines[8 + 21 * i : 28 + 21 * i]) for i in range(15)])
    assert profiles[0, 0].tolist() == [1, 0, 1.8, 0.5, 1.95, 170, 100]
    time_s = (np.diff(profiles[:, :, 1]) / profiles[:, 1:, 3]).sum(axis=1)
    np.testing.assert_allclose(time_s, travel_time_s(1000).ravel(), rtol=1e-4)


def test_openquake(export, shallow):
    sites = pd.read_csv(export("openquake", shallow=shallow) / "site_model.csv")
    sites = sites.sort_values(["lat", "lon"])
    np.testing.assert_allclose(sites.lon[:5], LON)
    np.testing.assert_allclose(sites.vs30, 200)
    np.testing.assert_allclose(sites.z1pt0, SOFT_M.ravel())
    np.testing.assert_allclose(sites.z2pt5, BEDROCK_M.ravel() / 1000)


def test_the_shallow_layers_replace_the_top(export, shallow):
    with netCDF4.Dataset(export("netcdf", shallow=shallow, depth_step_m=5) / "model.nc") as file:
        assert file["vs"][:9, 1, 1].tolist() == pytest.approx([400 / 3] * 3 + [400] * 5 + [500])


def test_what_cannot_fit_is_refused_before_anything_is_written(export, tmp_path, monkeypatch, log):
    with pytest.raises(SiteAmpError, match="depth cells; the limit"):
        export("netcdf", depth_step_m=0.1)
    with pytest.raises(SiteAmpError, match="No cell of the export lies on the model"):
        export("netcdf", bounds=(130, 32, 131, 33))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(1000))
    with pytest.raises(SiteAmpError, match="up to 0 MB, and the disk has 0 MB free"):
        export("csv")
    assert "csv: 5 x 3 x 10 cells" in log.text
    assert not (tmp_path / "out").exists()


def spectra(scales, peak_hz=0.3):
    hz = np.linspace(0.05, 0.6, 221)
    shape = 1 + 3 * np.exp(-(((hz - peak_hz) / 0.02) ** 2))
    return pd.DataFrame(
        [
            {
                "station": name,
                "lon": 139 + i / 10,
                "lat": 35,
                "frequency": f,
                "amplitude": scale * a,
            }
            for i, (name, scale) in enumerate(scales.items())
            for f, a in zip(hz, shape)
        ]
    )


def test_a_clipped_record_is_doubted_in_the_comparison(log):
    observed = spectra({"A": 1, "B": 1})
    observed["record_flag"] = np.where(observed["station"] == "B", "clipped", "ok")
    result = sa.compare_simulation(observed, spectra({"A": 1, "B": 1}))
    assert list(result.compare_flag) == ["ok", "doubtful"]


@pytest.mark.parametrize("below", ["borehole", "地中", "Downhole"])
def test_a_borehole_record_is_not_compared_with_a_simulated_surface(below):
    observed = [spectra({"A": 2}).assign(sensor="地表"), spectra({"A": 1}).assign(sensor=below)]
    result = sa.compare_simulation(pd.concat(observed), spectra({"A": 2}))
    np.testing.assert_allclose(result.ratio_2_5s, [1, np.nan])


def test_a_simulation_is_compared_band_by_band(tmp_path, log):
    result = sa.compare_simulation(
        spectra({"A": 1, "B": 1, "C": 1, "D": 1}),
        spectra({"A": 1, "B": 2, "c": 4}),
        corrected=spectra({"A": 1, "B": 1, "C": 1}, peak_hz=0.33),
        report=tmp_path / "r.html",
    )
    np.testing.assert_allclose(result.ratio_2_5s, [1, 2, 4, np.nan])
    np.testing.assert_allclose(result.peak_ratio_corrected, [1.1, 1.1, 1.1, np.nan])
    assert result.attrs["geometric_mean"]["ratio_5_16s"] == pytest.approx(2)
    assert result.attrs["geometric_deviation"]["ratio_2_5s"] == pytest.approx(2)
    assert result.compare_flag[3] == "not_simulated"
    with pytest.raises(SiteAmpError, match="observed station's name"):
        sa.compare_simulation(spectra({"A": 1}), spectra({"Z": 1}))
