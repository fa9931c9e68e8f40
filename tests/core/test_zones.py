from pathlib import Path

import numpy as np
import pytest
import rasterio
from pyproj import Geod
from scipy.stats import norm
from shapely.ops import unary_union
from synthetic import hv_survey, write_raster

import siteamp_qgis as siteamp
from siteamp_qgis.base.log import Log
from siteamp_qgis.jobs.zones.classes import ZoneOptions
from siteamp_qgis.jobs.zones.job import make_zones

RAMP = np.tile(np.linspace(1.2, 3.7, 100, dtype="float32"), (10, 1))


@pytest.mark.parametrize("min_area_m2", [0, 20_000])
@pytest.mark.parametrize("seed", range(3))
def test_zones_of_noise_are_valid_and_cover_the_data_exactly_once(gis, tmp_path, seed, min_area_m2):
    random = np.random.default_rng(seed)
    cells = np.where(random.random((40, 45)) < 0.1, -1, random.uniform(1, 4, (40, 45)))
    path = write_raster(tmp_path / "r.tif", cells, nodata=-1)
    zones = make_zones(path, ZoneOptions(breaks=[1.5, 3.5], min_area_m2=min_area_m2), gis, Log())
    area_m2 = (cells > 0).sum() * 2500
    assert all(shape.is_valid for shape in zones.geometries)
    assert sum(shape.area for shape in zones.geometries) == pytest.approx(area_m2)
    assert unary_union(zones.geometries).area == pytest.approx(area_m2)
    assert zones.frame.area_m2.tolist() == pytest.approx(
        [s.area for s in zones.geometries], rel=3e-4
    )
    for shape, flag in zip(zones.geometries, zones.frame.zone_flag):
        assert (shape.area < min_area_m2) == (flag == "small")
        if flag == "small":
            neighbours = [
                o for o in zones.geometries if o is not shape and o.intersection(shape).length
            ]
            assert all(other.area < min_area_m2 for other in neighbours)


def test_round_breaks(tmp_path):
    zones = siteamp.zones(write_raster(tmp_path / "r.tif", RAMP))
    assert zones.label.tolist() == ["< 1.5", "1.5 – 2", "2 – 2.5", "2.5 – 3", "3 – 3.5", "≥ 3.5"]
    assert zones.p_correct.isna().all()
    assert np.isnan([zones.lower.iloc[0], zones.upper.iloc[-1]]).all()


def test_quantiles_have_equal_areas(tmp_path):
    zones = siteamp.zones(
        write_raster(tmp_path / "r.tif", RAMP**3), classification="quantile", class_count=4
    )
    assert zones.area.tolist() == pytest.approx([250 * 2500] * 4)


def test_intensity_increments(tmp_path):
    zones = siteamp.zones(write_raster(tmp_path / "r.tif", RAMP), classification="intensity")
    assert (1.72 * np.log10(zones.lower[1:])).tolist() == pytest.approx([0.2, 0.4, 0.6, 0.8])
    assert zones.label[1] == "ΔI 0.2 – 0.4 (Fv 1.31 – 1.71)"


def test_a_cell_on_a_break_is_in_the_class_above(tmp_path):
    path = write_raster(tmp_path / "r.tif", np.array([[1.0, 1.4, 2.2]], dtype="float32"))
    assert siteamp.zones(path, breaks=[1.4, 2.2])["class"].tolist() == [1, 2, 3]


def test_probability_is_that_of_a_lognormal_error(tmp_path):
    path = write_raster(tmp_path / "r.tif", [[[1.0, 2.5, 2.5, 5]], [[0.1, 0.1, 0.2, 0]]])
    zones = siteamp.zones(path, breaks=[2, 3], sigma_band=2)
    middle = [norm.cdf(np.log10(3 / 2.5) / s) - norm.cdf(np.log10(2 / 2.5) / s) for s in (0.1, 0.2)]
    assert zones.p_correct.tolist() == pytest.approx(
        [norm.cdf(np.log10(2) / 0.1), np.mean(middle), 1]
    )
    linear = siteamp.zones(path, breaks=[1.1], sigma_band=2, sigma_is_log10=False)
    assert linear.p_correct[0] == pytest.approx(norm.cdf(1))


def test_a_cell_merged_into_another_class_lowers_that_zones_probability(tmp_path):
    values = np.full((10, 10), 1.0)
    values[5, 5] = 9
    path = write_raster(tmp_path / "r.tif", [values, values * 0])
    zones = siteamp.zones(path, breaks=[2], sigma_band=2, min_area_m2=5000)
    assert zones.p_correct.tolist() == pytest.approx([0.99])


def test_our_rasters_bring_their_own_sigma_and_meaning(tmp_path):
    siteamp.interpolate(hv_survey(), ["a0", "f0"], tmp_path / "r.tif", grid=siteamp.MapGrid(100))
    assert siteamp.zones(tmp_path / "r.tif", band=3).p_correct.between(0, 1).all()
    with pytest.raises(siteamp.SiteAmpError, match="need PGV amplification"):
        siteamp.zones(tmp_path / "r.tif", band=3, classification="intensity")


def test_a_stored_version_1_raster_opens(gis):
    """Synthetic: Fv 1.5 and 3 side by side, each with a sigma of log10(2)."""
    path = Path(__file__).parents[1] / "stored" / "amplification_v1.tif"
    zones = make_zones(str(path), ZoneOptions(breaks=[3]), gis, Log())
    assert zones.title == "PGV amplification (× seismic bedrock)"
    assert zones.frame.p_correct.tolist() == pytest.approx([norm.cdf(1), 0.5])


def test_areas_on_a_geographic_raster_are_on_the_ground(gis, tmp_path):
    transform = rasterio.Affine(1 / 320, 0, 139, 0, -1 / 480, 36)
    path = write_raster(
        tmp_path / "r.tif", np.ones((480, 320)), crs="EPSG:6668", transform=transform
    )
    east, north = np.linspace(139, 140, 100), np.ones(100)
    expected, _ = Geod(ellps="GRS80").polygon_area_perimeter(
        [*east, *east[::-1]], [*35 * north, *36 * north]
    )
    assert make_zones(path, ZoneOptions(), gis, Log()).frame.area_m2.tolist() == pytest.approx(
        [expected], rel=1e-4
    )


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (RAMP * np.nan, {}, "has no data"),
        (RAMP, {"breaks": [3, 2]}, "rising order"),
        (RAMP, {"classification": "breaks"}, "Give the class breaks"),
        (RAMP, {"band": 2}, "no band 2. Bands in it: 1"),
        (RAMP - 5, {"classification": "intensity"}, "does not hold PGV amplification"),
    ],
)
def test_bad_input_is_explained(tmp_path, cells, options, message):
    with pytest.raises(siteamp.SiteAmpError, match=message):
        siteamp.zones(write_raster(tmp_path / "r.tif", cells), **options)


@pytest.mark.parametrize("code", [-9999, 65535])
def test_an_undeclared_code_for_no_data_is_in_no_zone(tmp_path, log, code):
    coded, empty = (
        siteamp.zones(write_raster(tmp_path / f"{mark}.tif", np.where(RAMP > 2, RAMP, mark)))
        for mark in (code, np.nan)
    )
    assert coded.drop(columns="geometry").equals(empty.drop(columns="geometry"))
    assert "code for no data" in log.text


def test_a_newer_format_is_refused(tmp_path):
    path = write_raster(tmp_path / "r.tif", RAMP)
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(SITEAMP_FORMAT_VERSION="99")
    with pytest.raises(siteamp.SiteAmpError, match="Update SiteAmp"):
        siteamp.zones(path)
