"""The shallow model and its removal, against the thesis's rules and pyStrata."""

import numpy as np
import pytest
import rasterio
from peer_response import by_pystrata
from shaking_inputs import tagged
from synthetic import ORIGIN, cell_centres, read_bands, stations, write_raster
from thesis_profiles import profile

import siteamp_qgis as sa
from siteamp_qgis import SiteAmpError

HZ = np.linspace(0.2, 0.5, 7)
SOFT = [(30, 150, 1.8, 10), (20, 230, 1.8, 10)]


def shallow(folder, vs400, vs500, avs30):
    cells = write_raster(folder / "avs30.tif", np.full((4, 4), avs30, dtype=float))
    sa.shallow_model(vs400, vs500, cells, folder / "shallow.tif")
    return {name: band[0, 0] for name, band in read_bands(folder / "shallow.tif").items()}


@pytest.mark.parametrize(
    ("grids", "top_vs", "tg", "height", "period", "over_400", "over_500", "ground_type"),
    [
        ((15, 40, 200), 133.33, 0.4500, 2.534, 0.455, 1.0260, 1.0389, 2),
        ((10, 20, 300), 181.82, 0.2200, 1.963, 0.224, 1.0038, 1.0083, 2),
        ((50, 150, 150), 150, 1.1478, 2.177, 1.013, 1.1421, 1.2762, 3),
    ],
)
def test_the_check_values(
    tmp_path, grids, top_vs, tg, height, period, over_400, over_500, ground_type
):
    cell = shallow(tmp_path, *grids)
    assert cell["top_vs"] == pytest.approx(top_vs, abs=0.005)
    assert (cell["peak_height"], cell["peak_period"]) == pytest.approx((height, period), abs=6e-4)
    assert (cell["tg"], cell["gs_vs400"], cell["gs_vs500"]) == pytest.approx(
        (tg, over_400, over_500), abs=6e-5
    )
    assert (cell["ground_type"], cell["flag"]) == (ground_type, 0)


@pytest.mark.parametrize(
    ("grids", "flag"), [((20, 10, 200), 1), ((0, 10, 470), 2), ((20, 40, 450), 4), ((1, 5, 150), 8)]
)
def test_grids_that_disagree_are_flagged(tmp_path, grids, flag):
    cell = shallow(tmp_path, *grids)
    assert int(cell["flag"]) & flag
    assert 50 <= cell["top_vs"] <= 400
    assert cell["depth_vs500"] >= cell["depth_vs400"]


def test_a_soft_layer_too_thin_for_avs30_is_thickened_to_honour_it(tmp_path):
    cell = shallow(tmp_path, 1, 5, 250)
    soil_m = cell["depth_vs400"]
    assert 30 / (soil_m / cell["top_vs"] + (30 - soil_m) / 500) == pytest.approx(250)


def test_grids_in_other_crss_are_aligned_and_nodata_spreads(tmp_path):
    from pyproj import Transformer

    degrees = rasterio.Affine(0.002, 0, 139.55, 0, -0.002, 35.8)
    lon = 139.55 + 0.002 * (np.arange(60) + 0.5) + np.zeros((60, 1))
    depths = write_raster(
        tmp_path / "d.tif", 400 * (lon - 139.5), crs="EPSG:6668", transform=degrees
    )
    avs30 = np.full((20, 20), 160.0)
    avs30[3, 4] = -1
    sa.shallow_model(
        depths, 200, write_raster(tmp_path / "a.tif", avs30, nodata=-1), tmp_path / "s.tif"
    )
    x, y = cell_centres(tmp_path / "s.tif").transpose(2, 0, 1)
    expected = 400 * (Transformer.from_crs(6677, 6668, always_xy=True).transform(x, y)[0] - 139.5)
    expected[3, 4] = np.nan
    bands = read_bands(tmp_path / "s.tif")
    np.testing.assert_allclose(bands["tg"], 4 * (30 / 160 + (expected - 30) / 230), rtol=1e-5)


@pytest.mark.parametrize(
    ("depth", "avs30", "message"),
    [
        (0.03, 200, "kilometres"),
        (-25, 200, "elevations"),
        (20, 0.2, "km/s"),
        (20, 1.8, "amplification factor"),
    ],
)
def test_a_wrong_unit_or_sign_is_named(tmp_path, depth, avs30, message):
    depths = write_raster(tmp_path / "d.tif", np.full((4, 4), depth, dtype=float))
    with pytest.raises(SiteAmpError, match=message):
        shallow(tmp_path, depths, 60, avs30)
    assert not (tmp_path / "shallow.tif").exists()


def test_feet_are_converted_if_stated_and_suspected_if_not(tmp_path, log):
    depths = write_raster(tmp_path / "d.tif", np.full((4, 4), 15 / 0.3048))
    shallow(tmp_path, depths, 40, 200)
    assert "not in feet" in log.text
    with rasterio.open(depths, "r+") as raster:
        raster.units = ("ft",)
    assert shallow(tmp_path, depths, 40, 200)["tg"] == pytest.approx(0.45)


def test_grids_that_do_not_overlap_are_located(tmp_path):
    far = write_raster(tmp_path / "far.tif", np.full((4, 4), 20.0), crs="EPSG:6673")
    with pytest.raises(SiteAmpError, match=r"do not overlap .*139\.6.*far\.tif: 134\.1"):
        shallow(tmp_path, far, 60, 200)


@pytest.mark.parametrize(
    ("bedrock", "below"),
    [(400, [(0, 400, 1.9, 10)]), (500, [(100, 400, 1.9, 10), (0, 500, 1.95, 100)])],
)
def test_removal_at_stations_divides_by_pystratas_response(tmp_path, log, bedrock, below):
    shallow(tmp_path, 50, 150, 150)
    response = abs(by_pystrata(profile(*SOFT, *below), HZ))
    factors = {f"sf_{hz:.2f}": [3 * each] * 2 for hz, each in zip(HZ, response)}
    points = stations(ORIGIN + np.array([[100, 100], [9000, 0]]), **factors)
    result = sa.remove_shallow(points, tmp_path / "shallow.tif", bedrock_vs_m_s=bedrock)
    np.testing.assert_allclose(result.filter(regex="^deep_0|^gs$").iloc[0], 3, rtol=1e-4)
    assert np.isnan(result.gs[1])
    assert list(result.deep_flag) == ["ok", "no_shallow"]
    with pytest.raises(SiteAmpError, match="already been removed"):
        sa.remove_shallow(result, tmp_path / "shallow.tif", fields="gs")


def test_removal_from_a_raster_and_never_twice(tmp_path):
    shallow(tmp_path, 50, 150, 150)
    factors = write_raster(tmp_path / "f.tif", np.full((4, 4), 3 * 1.1421))
    sa.remove_shallow(factors, tmp_path / "shallow.tif", tmp_path / "deep.tif")
    np.testing.assert_allclose(read_bands(tmp_path / "deep.tif")["gs"], 3, rtol=1e-4)
    with pytest.raises(SiteAmpError, match="already been removed"):
        sa.remove_shallow(tmp_path / "deep.tif", tmp_path / "shallow.tif", tmp_path / "again.tif")


@pytest.mark.parametrize(("unit", "sigma"), [("ratio", 0.2), ("", 0.2 / 1.1421)])
def test_only_a_linear_sigma_is_divided_with_its_factor(tmp_path, unit, sigma):
    """`tagged` gives a ratio the sigma of its log10."""
    shallow(tmp_path, 50, 150, 150)
    factors = tagged(tmp_path / "f.tif", "gs", unit, np.full((4, 4), 3.0), sigma=0.2, cell=50)
    sa.remove_shallow(factors, tmp_path / "shallow.tif", tmp_path / "deep.tif")
    np.testing.assert_allclose(list(read_bands(tmp_path / "deep.tif").values())[1], sigma, 1e-4)
