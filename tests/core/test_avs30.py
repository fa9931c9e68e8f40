"""Amplification from AVS30, as a map's trend, and depths from f0."""

import numpy as np
import pytest
import rasterio
from synthetic import ORIGIN, cell_centres, positions, read_bands, stations, write_raster

import siteamp_qgis as sa
from siteamp_qgis import SiteAmpError


def amplify(folder, avs30, **options):
    cells = write_raster(folder / "avs30.tif", np.atleast_2d(avs30).astype(float), cell=500)
    sa.avs30_amplification(cells, folder / "factor.tif", **options)
    return read_bands(folder / "factor.tif")


@pytest.mark.parametrize(
    ("relation", "at_200", "reference"),
    [
        ("jshis", 1.8050, "vs400"),
        ("fujimoto_2006", 2.5499, "vs600"),
        ("midorikawa_1994", 2.0480, "vs600"),
        ("midorikawa_1994_pga", 1.8557, "vs600"),
    ],
)
def test_the_published_relations(tmp_path, relation, at_200, reference):
    assert amplify(tmp_path, 200, relation=relation)["factor"] == pytest.approx(at_200, abs=5e-5)
    with rasterio.open(tmp_path / "factor.tif") as raster:
        assert raster.tags()["REFERENCE_BEDROCK"] == reference


def test_it_gives_the_arv_that_jshis_publishes(tmp_path):
    [factors] = amplify(tmp_path, [297.6, 207.5, 260.2, 294.4])["factor"]
    assert factors.round(2).tolist() == [1.29, 1.75, 1.44, 1.30]


def test_site_classes_and_flags(tmp_path):
    bands = amplify(tmp_path, [90, 179, 181, 361, 761, 1600, 0])
    np.testing.assert_array_equal(bands["site_class"], [[5, 5, 4, 3, 2, 1, np.nan]])
    np.testing.assert_array_equal(bands["flag"], [[1, 0, 0, 0, 0, 2, 4]])


@pytest.mark.parametrize(("reference", "far_off"), [("vs400", 1.0), ("seismic_bedrock", 1.5)])
def test_a_map_follows_its_stations_near_them_and_its_trend_far_off(tmp_path, reference, far_off):
    avs30 = np.tile(np.linspace(150, 600, 100), (20, 1))
    trend = amplify(tmp_path, avs30)["factor"]
    rows, columns = np.mgrid[2:18:2, 2:18:2].reshape(2, -1)
    xy = cell_centres(tmp_path / "factor.tif")[rows, columns]
    points = stations(xy, observed=1.5 * trend[rows, columns])
    sa.amplification_map(
        points,
        tmp_path / "map.tif",
        relation=sa.ObservedFactor("observed", reference),
        trend=tmp_path / "factor.tif",
        method=sa.Kriging(range_m=4000, partial_sill=0.02, nugget=0),
        grid=sa.MapGrid(cell_size_m=500),
    )
    fv, sigma = read_bands(tmp_path / "map.tif").values()
    assert fv.shape == trend.shape
    np.testing.assert_allclose(fv[rows, columns], points.observed, rtol=1e-3)
    np.testing.assert_allclose(fv[:, -1], far_off * trend[:, -1], rtol=1e-3)
    assert sigma[:, -1].min() > 2 * sigma[rows, columns].max()


def test_the_quarter_wavelength_rule(log):
    points = stations(positions(3), f0=[1.0, 5.0, np.nan])
    result = sa.depth_from_f0(points, vs_m_s=200)
    np.testing.assert_allclose(result.depth, [50, 10, np.nan])
    np.testing.assert_allclose(result.avs30, [200, 300, np.nan])
    assert list(result.depth_flag) == ["ok", "ok", "no_value"]


def test_a_power_law_is_fitted_to_the_nearest_boreholes_as_scipy_fits_it(tmp_path, log):
    from scipy.stats import linregress

    xy, f0 = ORIGIN + 1000 * np.arange(12)[:, None], np.geomspace(0.6, 9, 12)
    depth = 96 * f0**-1.388 * 10 ** np.random.default_rng(1).normal(0, 0.05, 12)
    holes = stations([*(xy[:9] + 30), xy[9] + 400], **{"Depth (ft)": depth[:10] / 0.3048})
    result = sa.depth_from_f0(stations(xy, f0=f0), boreholes=holes, report=tmp_path / "r.html")
    line = linregress(np.log10(f0[:9]), np.log10(depth[:9]))
    assert result.attrs["law"] == pytest.approx((10**line.intercept, line.slope))
    assert list(result.depth_flag[8:10]) == ["ok", "outside_fit"]
    assert "no peak within 200 m" in log.text


@pytest.mark.parametrize(("scale", "message"), [(0.001, "kilometres"), (-1, "elevations")])
def test_borehole_depths_in_a_wrong_unit_are_refused(scale, message):
    f0 = np.geomspace(0.6, 9, 8)
    points = stations(positions(8), f0=f0, known=scale * 60 / f0)
    with pytest.raises(SiteAmpError, match=message):
        sa.depth_from_f0(points, depth_field="known")
