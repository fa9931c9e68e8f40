"""`interpolate` and `amplification_map`, from stations to the file."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from measures import read_at
from pykrige import OrdinaryKriging
from scipy.spatial.distance import cdist
from shapely.geometry import Point, Polygon, box
from synthetic import (
    ORIGIN,
    PLANE,
    cell_centres,
    gaussian_field,
    hv_survey,
    positions,
    read_raster,
    stations,
    write_raster,
)

import siteamp_qgis as siteamp
from siteamp_qgis import Covariate, Kriging, MapGrid, SiteAmpError
from siteamp_qgis.demo.coastal_plain import CoastalPlain

COARSE = MapGrid(cell_size_m=100)
METHODS = [Kriging(), siteamp.MinimumCurvature(), siteamp.InverseDistance()]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "map.tif"


def test_the_file_equals_pykrige_cell_by_cell(out):
    survey = hv_survey()
    method = Kriging(range_m=3000, partial_sill=0.03, nugget=0.002)
    siteamp.interpolate(survey, "f0", out, method=method, grid=MapGrid(20, max_distance_m=400))
    parameters = {"psill": 0.03, "range": 3000, "nugget": 0.002}
    peer = OrdinaryKriging(
        survey.geometry.x, survey.geometry.y, np.log10(survey.f0), "exponential", parameters
    )
    (median, sigma), centres = read_raster(out), cell_centres(out)
    assert min(median.shape) > 256
    nearest_m = cdist(centres.reshape(-1, 2), np.c_[survey.geometry.x, survey.geometry.y]).min(
        axis=1
    )
    mapped = (nearest_m <= 400).reshape(median.shape)
    assert (~np.isnan(median) == mapped).all()
    mean, variance = peer.execute("points", *centres[mapped].T)
    assert np.abs(np.log10(median[mapped]) - mean).max() < 1e-6
    assert np.abs(sigma[mapped] ** 2 - variance).max() < 1e-6


def test_the_file_follows_the_raster_conventions(out):
    siteamp.amplification_map(hv_survey(), out, grid=COARSE)
    with rasterio.open(out) as raster:
        assert raster.dtypes == ("float32", "float32")
        assert raster.block_shapes[0] == (256, 256)
        assert raster.compression is not None
        assert raster.nodata is not None
        assert raster.descriptions == ("fv", "fv_sigma_log10")
        assert (raster.crs.to_epsg(), raster.res) == (6677, (100, 100))
        tags = raster.tags()
    assert tags["SITEAMP_FORMAT_VERSION"] == "1"
    assert (tags["QUANTITY"], tags["UNIT"]) == ("pgv_amplification", "ratio")
    assert tags["REFERENCE_BEDROCK"] == "seismic_bedrock"
    assert tags["METHOD"].startswith("Kriging")
    assert json.loads(tags["PARAMETERS"])["factor"]["c1"] == 0.496


def test_sigma_adds_the_relations_scatter_to_the_interpolations(out, tmp_path):
    result = siteamp.amplification_map(hv_survey(), out, grid=COARSE, route="factor")
    siteamp.interpolate(result, "fv", tmp_path / "plain.tif", grid=COARSE)
    total, plain = read_raster(out), read_raster(tmp_path / "plain.tif")
    np.testing.assert_allclose(total[0], plain[0], rtol=1e-6)
    np.testing.assert_allclose(total[1], np.hypot(plain[1], 0.2), rtol=1e-6)
    with rasterio.open(tmp_path / "plain.tif") as raster:
        assert raster.tags()["REFERENCE_BEDROCK"] == "seismic_bedrock"


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:6668", "EPSG:3857"])
@pytest.mark.parametrize("grid", [COARSE, None])
def test_the_stations_crs_does_not_change_the_map(out, tmp_path, crs, grid):
    siteamp.amplification_map(hv_survey(), out, grid=grid)
    siteamp.amplification_map(hv_survey().to_crs(crs), tmp_path / "other.tif", grid=grid)
    np.testing.assert_allclose(cell_centres(tmp_path / "other.tif"), cell_centres(out))
    np.testing.assert_allclose(read_raster(tmp_path / "other.tif"), read_raster(out), rtol=1e-4)


def test_the_rows_order_does_not_change_the_map(out, tmp_path):
    siteamp.amplification_map(hv_survey(), out, grid=COARSE)
    siteamp.amplification_map(hv_survey()[::-1], tmp_path / "other.tif", grid=COARSE)
    np.testing.assert_array_equal(read_raster(tmp_path / "other.tif"), read_raster(out))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32654"])
def test_cells_are_metres_on_the_ground_in_any_output_crs(out, tmp_path, crs):
    survey = hv_survey()
    siteamp.amplification_map(survey, tmp_path / "plane.tif", grid=MapGrid(10))
    siteamp.amplification_map(survey, out, grid=MapGrid(100, crs=crs))
    centres = stations(cell_centres(out)[30:32, 30:32].reshape(-1, 2), crs).to_crs(PLANE)
    assert centres.distance(centres.geometry[0])[1:3].tolist() == pytest.approx(
        [100, 100], rel=2e-3
    )
    assert read_at(out, centres) == pytest.approx(
        read_at(tmp_path / "plane.tif", centres), rel=5e-3
    )


def test_a_jis_mesh_has_the_published_corners(out):
    """250 m mesh 5238337032 has its south-west corner at 34.979167 N, 138.378125 E."""
    lonlat = [138.37, 34.97] + (positions(30) - ORIGIN) / 2e5
    survey = stations(lonlat, "EPSG:6668", z=2 + lonlat[:, 0] % 1)
    siteamp.interpolate(survey, "z", out, grid=MapGrid(mesh_m=250))
    with rasterio.open(out) as raster:
        assert raster.crs.to_epsg() == 6668
        assert np.array(raster.res) * 3600 == pytest.approx([11.25, 7.5])
        corner = np.array(~raster.transform * (138.378125, 34.979167))
    assert corner == pytest.approx(corner.round(), abs=1e-3)
    with pytest.raises(SiteAmpError, match="Japan only"):
        siteamp.interpolate(
            survey.set_geometry(survey.translate(-130)), "z", out, grid=MapGrid(mesh_m=250)
        )


def test_a_mask_in_another_crs_with_a_hole(out):
    # It reaches 10 m into the outer cells of a ring of 30 x 30 less 10 x 10.
    outer, hole = box(*(ORIGIN + 1090), *(ORIGIN + 3910)), box(*(ORIGIN + 1910), *(ORIGIN + 3090))
    mask = geopandas.GeoSeries([outer - hole, None], crs=PLANE).to_crs(4326)
    siteamp.amplification_map(hv_survey(), out, grid=COARSE, mask=mask)
    assert (~np.isnan(read_raster(out))).sum(axis=(1, 2)).tolist() == [800, 800]


def test_a_self_crossing_mask_works_and_a_distant_one_is_explained(out):
    bow_tie = Polygon(ORIGIN + np.array([[0, 0], [4000, 4000], [4000, 0], [0, 4000]]))
    siteamp.amplification_map(
        hv_survey(), out, grid=COARSE, mask=geopandas.GeoSeries([bow_tie], crs=PLANE)
    )
    assert (~np.isnan(read_raster(out)[0])).sum() == pytest.approx(800, abs=80)
    with pytest.raises(SiteAmpError, match="mask does not come within"):
        siteamp.amplification_map(
            hv_survey(), out, mask=geopandas.GeoSeries([box(0, 0, 1, 1)], crs=4326)
        )


def test_stations_left_out_do_not_touch_the_map(out, tmp_path):
    survey = hv_survey()
    extra = stations(positions(4, seed=5), name="x", f0=[0.2, 50, 2, 2], a0=[4, 4, 0.9, 4])
    extra.geometry = [*extra.geometry[:3], Point(ORIGIN + 111_000)]
    report = tmp_path / "report.html"
    result = siteamp.amplification_map(pd.concat([survey, extra]), out, grid=COARSE, report=report)
    siteamp.amplification_map(survey, tmp_path / "clean.tif", grid=COARSE)
    np.testing.assert_array_equal(read_raster(out), read_raster(tmp_path / "clean.tif"))
    assert result.used.tolist() == [1] * 60 + [0] * 4
    assert result.map_flag.iloc[-1] == "far_off"
    left_out = report.read_text("utf-8").split("Stations left out")[1]
    assert all(
        why in left_out
        for why in ("below the relation", "above the relation", "no peak", "far from")
    )
    kept = siteamp.amplification_map(
        pd.concat([survey, extra]), out, grid=MapGrid(500), keep_far_off=True
    )
    assert kept.used.iloc[-1] == 1


@pytest.mark.parametrize("rock", [{"a0": 1.0}, {"f0": 25.0}])
def test_a_hill_with_no_peak_is_not_painted_over_from_the_soil_around_it(out, log, rock):
    survey, top = hv_survey(200), stations([ORIGIN + 2500])
    survey.loc[survey.distance(top.geometry[0]) < 1000, list(rock)] = list(rock.values())
    result = siteamp.amplification_map(survey, out, grid=COARSE)
    assert np.isnan(read_at(out, top)).all()
    assert not np.isnan(read_at(out, survey[result.used == 1])).any()
    siteamp.amplification_map(survey, out, grid=COARSE, fill_no_factor=True)
    assert not np.isnan(read_at(out, top)).any()
    assert "filled in from other ground" in log.text


def test_repeats_a_few_metres_apart_neither_flatter_the_validation_nor_shrink_the_map(out, log):
    random = np.random.default_rng(2)
    xy = np.repeat(positions(40), 4, axis=0) + random.normal(0, 4, (160, 2))
    noise = np.repeat(random.normal(0, 0.15, 40), 4) + random.normal(0, 0.01, 160)
    result = siteamp.interpolate(stations(xy, z=10**noise), "z", out, grid=COARSE)
    assert np.log10(result.z / result.loo_value).std() > 0.9 * noise.std()
    assert "hardly better than their mean" in log.text
    assert not np.isnan(read_at(out, stations(positions(50, seed=3)))).any()


def test_a_gross_outlier_is_named_in_the_log(out, log):
    survey = hv_survey()
    survey.loc[4, "f0"] = 5000
    siteamp.interpolate(survey, "f0", out, grid=COARSE)
    assert "over 5 sigma from what the other stations predict in 1 row: row 5 (S4)" in log.text


def test_repeats_are_weighted_by_their_errors(out):
    xy = np.vstack([positions(20), positions(1)])
    survey = stations(xy, z=[0.0] * 20 + [10], error=[1e-3] + [0] * 19 + [1])
    method = Kriging(range_m=3000, partial_sill=1, nugget=0, error_field="error")
    siteamp.interpolate(survey, "z", out, log10=False, method=method, grid=COARSE)
    assert np.nanmax(read_raster(out)[0]) < 1.1e-5


def test_the_report_has_its_parts_finds_an_outlier_and_keeps_text_as_text(out, tmp_path):
    survey = hv_survey()
    survey.loc[7, ["name", "a0"]] = "<b>地点&7</b>", 29
    result = siteamp.amplification_map(survey, out, grid=COARSE, report=tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text("utf-8")
    for part in (
        "Variogram",
        "Leave-one-out RMSE",
        "Spatial-block RMSE",
        "Inverse distance",
        "90% interval",
    ):
        assert part in html
    assert html.count("<img") == 3
    assert "<b>" not in html
    assert "&lt;b&gt;地点&amp;7&lt;/b&gt;" in html.split("fit worst")[1].split("</tr>")[1]
    assert result.loo_z.abs().idxmax() == 7


@pytest.mark.parametrize("method", METHODS)
class TestAwkwardSurveys:
    def run(self, survey, out, method):
        report = out.with_suffix(".html")
        result = siteamp.interpolate(
            survey, "z", out, method=method, grid=MapGrid(50), report=report
        )
        return result, *read_raster(out)

    def test_coincident_stations_act_as_their_geometric_mean(self, out, method):
        survey = hv_survey(30).rename(columns={"f0": "z"})
        _, expected, _ = self.run(survey, out, method)
        twice = pd.concat(
            [survey[:5].assign(z=survey.z * 2), survey[:5].assign(z=survey.z / 2), survey[5:]]
        )
        result, median, _ = self.run(twice, out, method)
        np.testing.assert_allclose(median, expected, rtol=1e-4)
        assert result.map_flag.tolist() == ["merged"] * 10 + ["ok"] * 25

    @pytest.mark.parametrize("value", [1.0, 2.7])
    def test_constant_values(self, out, method, log, value):
        _, median, sigma = self.run(stations(positions(30), z=[value] * 30), out, method)
        assert median[~np.isnan(median)] == pytest.approx(value)
        assert np.nanmax(sigma) < 1e-9
        assert "are all the same" in log.text

    def test_three_stations(self, out, method, log):
        survey = stations(ORIGIN + np.array([[0, 0], [1000, 0], [400, 900]]), z=[2, 3, 4])
        self.run(survey, out, method)
        median, sigma = read_at(out, stations([ORIGIN + np.array([460, 300])]))[:, 0]
        assert median == pytest.approx(24 ** (1 / 3), rel=0.1)
        assert sigma > np.log10([2, 3, 4]).std()
        assert "too few to fit a covariance" in log.text

    def test_a_line_of_stations(self, out, method, log):
        along = np.arange(30) * 100.0
        survey = stations(ORIGIN + np.c_[along, along / 2], z=2 + np.sin(along / 600))
        if isinstance(method, siteamp.MinimumCurvature):
            with pytest.raises(SiteAmpError, match="along a line"):
                self.run(survey, out, method)
            return
        self.run(survey, out, method)
        assert read_at(out, survey)[0] == pytest.approx(survey.z.tolist(), rel=0.06)
        assert "along a line" in log.text

    def test_pure_noise(self, out, method, log):
        survey = stations(positions(80), z=10 ** np.random.default_rng(1).normal(0.4, 0.1, 80))
        _, _, sigma = self.run(survey, out, method)
        assert np.nanmin(sigma) == pytest.approx(np.log10(survey.z).std(), rel=0.03)
        assert "pure nugget" in log.text
        assert "hardly better than their mean" in log.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s[:2], "2 of 2 stations have a factor, and 3 are needed"),
        (lambda s: s[:0], "no rows"),
        (lambda s: s.assign(f0=0.1), "below the relation's range"),
        (lambda s: s.assign(f0="high"), "holds text such as 'high'"),
        (lambda s: s.drop(columns="f0"), "no field recognised as 'Peak frequency'"),
        (lambda s: s.set_geometry([s.geometry[0]] * len(s), crs=PLANE), "more than 1 m apart"),
        (lambda s: s.set_crs(4326, allow_override=True), "no point that lies on the Earth"),
        (lambda s: s.to_crs(4326).set_crs(PLANE, allow_override=True), "layer's CRS"),
        (lambda s: stations(positions(5), None, f0=[2] * 5, a0=[3] * 5), "has no CRS"),
    ],
)
def test_bad_stations_are_explained_and_an_existing_map_is_untouched(out, change, message):
    out.write_bytes(b"earlier map")
    with pytest.raises(SiteAmpError, match=message):
        siteamp.amplification_map(change(hv_survey()), out, report=out.with_suffix(".html"))
    assert [path.read_bytes() for path in out.parent.iterdir()] == [b"earlier map"]


def test_a_cell_size_typed_in_degrees_is_refused_with_a_suggestion(out):
    with pytest.raises(SiteAmpError, match=r"limit is 100,000,000 cells. Try a cell of [\d.]+ m"):
        siteamp.amplification_map(hv_survey(), out, grid=MapGrid(0.001))


def test_every_frequency_and_the_period_band_mean(out):
    xy = positions(50)
    base = 10 ** gaussian_field(xy, 0.02, 3000)
    scales = {"0.1Hz": 100, "0.2Hz": 2, "sf_0.35": 4, "T2s": 8}
    survey = stations(xy, **{name: base * scale for name, scale in scales.items()})
    siteamp.interpolate(
        survey, list(scales), out, grid=COARSE, reference="vs400", report=out.with_suffix(".html")
    )
    bands = read_raster(out)
    with rasterio.open(out) as raster:
        assert raster.descriptions[::2] == (*scales, "gs_2-5s")
        assert raster.tags(9)["REFERENCE_BEDROCK"] == "vs400"
    np.testing.assert_allclose(bands[8], bands[0] * 4 / 100, rtol=1e-4)
    np.testing.assert_allclose(bands[9], bands[1], rtol=1e-3)
    with pytest.raises(SiteAmpError, match=r"0\.1-0\.5 s band"):
        siteamp.interpolate(survey, list(scales), out, period_band_s=(0.1, 0.5))


def test_null_is_not_zero_and_zero_has_no_logarithm(out, tmp_path):
    survey = hv_survey()
    spoiled = survey.assign(f0=[np.nan, 0, *survey.f0[2:]])
    result = siteamp.interpolate(spoiled, "f0", out, grid=COARSE)
    siteamp.interpolate(survey[2:], "f0", tmp_path / "clean.tif", grid=COARSE)
    np.testing.assert_array_equal(read_raster(out), read_raster(tmp_path / "clean.tif"))
    assert result.map_flag[:3].tolist() == ["no_value", "no_peak", "ok"]
    other = siteamp.interpolate(spoiled.rename(columns={"f0": "z"}), "z", out, grid=COARSE)
    assert other.map_flag[:3].tolist() == ["no_value", "not_positive", "ok"]
    with pytest.raises(SiteAmpError, match="without log10"):
        siteamp.interpolate(survey.assign(f0=survey.f0 - 3), "f0", out)


def test_factors_with_different_references_are_not_mapped_together(out):
    result = siteamp.station_amplification(hv_survey())
    result.loc[0, "fv_ref"] = "vs400"
    with pytest.raises(SiteAmpError, match="different references"):
        siteamp.interpolate(result, "fv", out)


def test_a_station_with_a_large_error_counts_for_little(out, tmp_path):
    survey = hv_survey().assign(error=0.0)
    method = Kriging(range_m=3000, partial_sill=0.03, nugget=0.002, error_field="error")
    grid = MapGrid(100, bounds=(*ORIGIN, *(ORIGIN + 5000)), max_distance_m=1e4)
    siteamp.interpolate(survey[1:], "f0", tmp_path / "without.tif", method=method, grid=grid)
    survey.loc[0, ["f0", "error"]] = 19, 100
    siteamp.interpolate(survey, "f0", out, method=method, grid=grid)
    np.testing.assert_allclose(read_raster(out), read_raster(tmp_path / "without.tif"), rtol=1e-4)


class TestCovariates:
    GRID = MapGrid(50, bounds=(*ORIGIN, *(ORIGIN + 5000)), max_distance_m=1e4)

    def test_classes_give_sharp_steps_and_an_unsurveyed_class_is_nodata(self, out, tmp_path, log):
        classes = np.tile(np.repeat([3, 15, 3, 15, 20], [25, 25, 25, 20, 5]), (100, 1)).astype(
            "int16"
        )
        classes[:2] = -1
        path = write_raster(tmp_path / "landform.tif", classes, nodata=-1)
        survey = stations(positions(60, 4700))
        survey["z"] = np.where(read_at(path, survey)[0] == 15, 4.0, 2.0)
        method = Kriging(covariates=[Covariate(path, "categorical")])
        siteamp.interpolate(survey, "z", out, method=method, grid=self.GRID)
        np.testing.assert_allclose(
            read_raster(out)[0], np.select([classes == 3, classes == 15], [2, 4], np.nan), rtol=1e-5
        )
        assert "Some cells of 'z' are nodata" in log.text
        assert "Cells: 690." in log.text

    def test_a_power_law_of_avs30_is_followed_between_stations(self, out, tmp_path):
        avs30 = np.random.default_rng(0).uniform(150, 700, (100, 100))
        path = write_raster(tmp_path / "avs30.tif", avs30, nodata=-1)
        survey = stations(np.floor(positions(200) / 50) * 50 + 25)
        survey["arv"] = (400 / read_at(path, survey)[0]) ** 0.852
        siteamp.interpolate(
            survey,
            "arv",
            out,
            method=Kriging(covariates=[Covariate(path, "log10")]),
            grid=self.GRID,
        )
        np.testing.assert_allclose(read_raster(out)[0], (400 / avs30) ** 0.852, rtol=1e-5)

    @pytest.mark.parametrize(
        ("cells", "crs", "kind", "message"),
        [
            (np.ones((100, 100)), PLANE, "numeric", "same value at every station"),
            (
                np.random.default_rng(0).random((100, 100)),
                PLANE,
                "categorical",
                "whole class codes",
            ),
            (np.eye(100), "EPSG:6673", "numeric", "Check that it covers them"),
            (np.eye(100), None, "numeric", "has no CRS"),
        ],
    )
    def test_a_useless_covariate_is_named(self, out, tmp_path, cells, crs, kind, message):
        covariate = Covariate(write_raster(tmp_path / "bad.tif", cells, crs=crs), kind)
        with pytest.raises(SiteAmpError, match=rf"bad\.tif.*{message}"):
            siteamp.amplification_map(hv_survey(), out, method=Kriging(covariates=[covariate]))


def test_the_demo_map_is_close_to_its_true_answer(out, demo):
    survey = siteamp.import_stations(demo["survey"])
    siteamp.amplification_map(survey, out, grid=COARSE, mask=geopandas.read_file(demo["land"]))
    median, sigma = read_raster(out)
    mapped = ~np.isnan(median)
    truth = np.log10(CoastalPlain().fv(cell_centres(out)[mapped]))
    errors = np.log10(median[mapped]) - truth
    assert errors.std() < 0.2 * truth.std()
    assert np.mean(np.abs(errors) < 1.645 * np.sqrt(sigma[mapped] ** 2 - 0.115**2)) >= 0.9
