"""What must hold for any input, tried on seeded random ones."""

from dataclasses import replace

import geopandas
import numpy as np
import pytest
import rasterio
from pyproj import Geod
from scipy.integrate import trapezoid
from shapely import affinity
from shapely.geometry import MultiPoint, Point, Polygon
from shapely.ops import unary_union
from synthetic import ORIGIN, PLANE, cell_centres, positions, write_raster

import siteamp_qgis as siteamp
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.ground.transfer import amplification, transfer_function
from siteamp_qgis.science.spatial.covariance import CORRELATIONS, Covariance
from siteamp_qgis.science.spatial.gridder import Sample
from siteamp_qgis.science.spatial.kriging_fit import fit_kriging
from siteamp_qgis.science.spatial.mesh import decode, encode

HZ = np.geomspace(0.05, 20, 60)


@pytest.fixture(params=range(4))
def random(request):
    return np.random.default_rng(request.param)


class TestMeshCodes:
    def places(self, random):
        return random.uniform((123, 21), (153, 45), (2000, 2))

    def test_a_code_begins_with_the_code_of_each_larger_cell(self, random):
        lonlat = self.places(random)
        finest = encode(lonlat, 125)
        for dropped, size_m in enumerate((250, 500, 1000), 1):
            assert (finest // 10**dropped == encode(lonlat, size_m)).all()
        first = np.floor(lonlat[:, 1] * 1.5) * 100 + np.floor(lonlat[:, 0]) - 100
        assert (finest // 10**7 == first).all()

    def test_four_quarters_tile_their_cell_from_the_south_west(self, random):
        for size_m in (1000, 500, 250):
            codes = encode(self.places(random), size_m)
            west, south, east, north = decode(codes).corners().T
            x, y = (west, (west + east) / 2, east), (south, (south + north) / 2, north)
            for digit, (i, j) in enumerate([(0, 0), (1, 0), (0, 1), (1, 1)], 1):
                expected = np.column_stack([x[i], y[j], x[i + 1], y[j + 1]])
                np.testing.assert_allclose(decode(codes * 10 + digit).corners(), expected, 0, 1e-11)

    def test_any_integer_is_refused_or_names_the_cell_that_gives_it_back(self, random):
        codes = random.integers(2000_0000, 7500_0000, 50_000)
        for size_m in (1000, 500, 250, 125):
            cells = decode(codes)
            is_code, corners = cells.size_m == size_m, cells.corners()
            assert 100 < is_code.sum() < len(codes)
            assert set(cells.size_m[~is_code]) <= {0, 2000}
            centres = (corners[is_code, :2] + corners[is_code, 2:]) / 2
            assert (encode(centres, size_m) == codes[is_code]).all()
            codes = codes * 10 + random.integers(0, 6, len(codes))


def kriged(options, xy, values, targets, error_sd=0.0):
    sample = Sample("value", xy, values, np.zeros(len(xy)) + error_sd, np.empty((len(xy), 0)))
    surface = fit_kriging(options, sample, Log())
    return np.array(surface.predict(targets, np.empty((len(targets), 0)), Log()))


class TestKriging:
    @pytest.fixture(params=CORRELATIONS)
    def case(self, request):
        random = np.random.default_rng(len(request.param))
        options = siteamp.Kriging(
            model=request.param,
            range_m=random.uniform(800, 3000),
            partial_sill=random.uniform(0.5, 2),
            nugget=random.uniform(0.02, 0.3),
            anisotropy_ratio=random.uniform(1, 3),
            azimuth_deg=random.uniform(0, 180),
        )
        xy, targets = np.split(positions(70, seed=random.integers(99)), [40])
        return options, xy, random.normal(size=len(xy)), targets

    def test_the_stations_order_and_the_maps_origin_bearing_and_scale_do_not_matter(self, case):
        options, xy, values, targets = case
        order, angle = np.random.default_rng(0).permutation(len(xy)), np.radians(37)
        clockwise = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        azimuth_deg = (options.azimuth_deg + 37) % 180
        turned = replace(options, range_m=3 * options.range_m, azimuth_deg=azimuth_deg)
        moved_xy, moved_targets = (3 * each @ clockwise + 4e6 for each in (xy, targets))
        result = kriged(turned, moved_xy[order], values[order], moved_targets)
        np.testing.assert_allclose(result, kriged(*case), atol=1e-6)

    def test_the_mean_is_linear_in_the_values_and_sigma_ignores_them(self, case):
        options, xy, values, targets = case
        others = values[::-1] ** 2
        first, second = kriged(*case), kriged(options, xy, others, targets)
        mean, sigma = kriged(options, xy, 100 + 2 * values - others, targets)
        np.testing.assert_allclose(mean, 100 + 2 * first[0] - second[0], atol=1e-6)
        np.testing.assert_allclose(sigma, first[1], atol=1e-6)

    def test_more_stations_never_widen_sigma_and_useless_ones_change_nothing(self, case):
        options, xy, values, targets = case
        fewer = kriged(options, xy[:25], values[:25], targets)
        assert (kriged(*case)[1] <= fewer[1] + 1e-6).all()
        error_sd = np.where(np.arange(len(xy)) < 25, 0, 1e3)
        np.testing.assert_allclose(kriged(*case, error_sd), fewer, atol=1e-3)

    def test_without_a_nugget_it_passes_through_the_stations(self, case):
        options, xy, values, _ = case
        mean, sigma = kriged(replace(options, nugget=0, range_m=600), xy, values, xy)
        np.testing.assert_allclose(mean, values, atol=1e-4)
        assert sigma.max() < 1e-2

    def test_far_away_it_gives_the_generalised_least_squares_mean(self, case):
        options, xy, values, _ = case
        fields = {key: getattr(options, key) for key in Covariance.__dataclass_fields__}
        matrix = Covariance(**fields).among(xy, np.zeros(len(xy)))
        assert np.linalg.eigvalsh(matrix).min() >= options.nugget - 1e-9
        weights = np.linalg.solve(matrix, np.ones(len(xy)))
        variance = options.partial_sill + options.nugget + 1 / weights.sum()
        expected = [weights @ values / weights.sum(), np.sqrt(variance)]
        assert kriged(options, xy, values, xy[:1] + 1e6)[:, 0] == pytest.approx(expected, abs=1e-6)


def layers(thickness_m, vs, density, q):
    return Column.of(np.cumsum([0, *thickness_m]), 2 * vs, vs, density, q, q)


class TestTransferFunctions:
    @pytest.fixture
    def ground(self, random):
        """Thicknesses, and Vs, density and Q in any order of stiffness."""
        count = random.integers(3, 9)
        vs, density, q = random.uniform((150, 1.6, 5), (2500, 2.7, 200), (count, 3)).T
        return random.uniform(2, 150, count - 1), vs, density, q

    def test_very_long_waves_and_even_ground_are_not_amplified(self, ground):
        assert transfer_function(layers(*ground), 1e-7).item() == pytest.approx(1, abs=1e-4)
        thickness_m, vs = ground[0], np.full(len(ground[1]), 700.0)
        delay = np.exp(-2j * np.pi * HZ * thickness_m.sum() / 700)
        np.testing.assert_allclose(
            transfer_function(layers(thickness_m, vs, 2, 1e12), HZ)[0], delay
        )

    @pytest.mark.parametrize("within", [False, True])
    def test_a_boundary_inside_a_layer_changes_nothing(self, ground, random, within):
        column = layers(*ground)
        split = column.split_at(random.uniform(0, ground[0].sum(), (1, 5)))
        expected = transfer_function(column, HZ, within)
        np.testing.assert_allclose(transfer_function(split, HZ, within), expected, 1e-8)
        if not within:
            np.testing.assert_allclose(amplification(split, HZ), np.abs(expected), 1e-3)

    def test_only_travel_times_and_impedance_ratios_matter(self, ground, random):
        thickness_m, vs, density, q = ground
        faster = random.uniform(0.5, 2, len(vs))
        similar = layers(thickness_m * faster[:-1] / 3, vs * faster, 5 * density / faster, q)
        expected = transfer_function(layers(*ground), HZ)
        np.testing.assert_allclose(transfer_function(similar, 3 * HZ), expected, 1e-8)

    def test_the_motion_within_does_not_depend_on_the_half_space(self, ground):
        thickness_m, vs, density, q = ground
        harder = layers(thickness_m, np.append(vs[:-1], 3400), density, q)
        expected = transfer_function(layers(*ground), HZ, True)
        np.testing.assert_allclose(transfer_function(harder, HZ, True), expected, 1e-8)

    def test_without_damping_the_mean_power_is_the_ratio_of_the_end_impedances(self, ground):
        """Whatever lies between them. Equal travel times make the response periodic."""
        _, vs, density, _ = ground
        hz = np.linspace(0, 5, 20_001)
        power = np.abs(transfer_function(layers(0.1 * vs[:-1], vs, density, 1e14), hz)[0]) ** 2
        expected = density[-1] * vs[-1] / (density[0] * vs[0])
        assert trapezoid(power, hz) / 5 == pytest.approx(expected, rel=1e-4)

    def test_the_surface_does_not_move_before_the_wave_arrives(self, ground):
        _, vs, density, _ = ground
        column = layers(0.1 * vs[:-1], vs, density, 1e14)
        pulse = np.fft.irfft(transfer_function(column, np.fft.rfftfreq(2**17, 0.1))[0])
        impedance, arrival = density * vs, len(vs) - 1
        transmitted = np.prod(2 * impedance[1:] / (impedance[1:] + impedance[:-1]))
        assert pulse[: arrival + 1] == pytest.approx([0] * arrival + [transmitted], abs=1e-4)


class TestZoneCoverage:
    BREAKS = (1.5, 2.5, 3.5)

    @pytest.fixture
    def noise(self, random, tmp_path):
        """On cells that are oblong, at any bearing, and mirrored half of the time."""
        cells = np.where(random.random((12, 15)) < 0.1, np.nan, random.uniform(1, 4, (12, 15)))
        transform = (
            rasterio.Affine.translation(*ORIGIN)
            * rasterio.Affine.rotation(random.uniform(0, 360))
            * rasterio.Affine.scale(70, random.choice([-40, 40]))
        )
        return write_raster(tmp_path / "r.tif", cells, transform=transform, nodata=np.nan), cells

    def test_each_cell_with_data_lies_in_one_zone_of_its_own_class(self, noise):
        path, cells = noise
        zones = siteamp.zones(path, breaks=self.BREAKS)
        assert zones.area.sum() == pytest.approx(np.isfinite(cells).sum() * 2800)
        for centre, value in zip(cell_centres(path).reshape(-1, 2), cells.ravel()):
            found = zones[zones.contains(Point(centre))]
            assert len(found) == np.isfinite(value)
            assert not ((value < found.lower) | (value >= found.upper)).any()

    def test_the_classes_of_any_areas_are_their_shares_of_the_cells(self, noise, random):
        path, cells = noise
        centres = cell_centres(path).reshape(-1, 2)
        outline = MultiPoint(random.permutation(centres)[:6] + random.normal(0, 200, (6, 2)))
        hole = Point(centres.mean(axis=0)).buffer(150, 3)
        shapes = [outline.convex_hull.difference(hole), hole]
        areas = geopandas.GeoDataFrame({"name": ["ring", "hole"]}, geometry=shapes, crs=PLANE)
        result = siteamp.area_statistics(path, areas, breaks=self.BREAKS)
        found = result.set_index(["name", "class"]).area_km2
        with rasterio.open(path) as raster:
            to_map = np.take(raster.transform, [0, 1, 3, 4, 2, 5])
        numbers = np.where(np.isnan(cells), 0, np.digitize(cells, self.BREAKS) + 1)
        for name, shape, lonlat in zip(areas.name, shapes, areas.to_crs(4326).geometry):
            km2 = abs(Geod(ellps="GRS80").geometry_area_perimeter(lonlat)[0]) / 1e6
            assert found[name].sum() == pytest.approx(km2, rel=1e-3)
            for number in range(1, 5):
                squares = [
                    Polygon([(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)])
                    for y, x in np.argwhere(numbers == number)
                ]
                inside = affinity.affine_transform(unary_union(squares), to_map) & shape
                assert found.get((name, number), 0) == pytest.approx(inside.area / 1e6, 1e-3, 1e-5)
