"""The two adapters pass the same tests."""

import numpy as np
import pytest
import rasterio
from synthetic import ORIGIN, PLANE, read_raster, write_raster

from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.spatial.crs import metric_crs
from siteamp_qgis.science.spatial.japan import plane_zone_at
from siteamp_qgis.science.spatial.sampling import totals_in_cells, values_at


def test_transforms_are_east_then_north_and_failures_are_nan(gis):
    """The origin of zone IX is 36 N, 139 degrees 50 minutes E."""
    lonlat = np.array([[139 + 50 / 60, 36], [np.nan, 1], [35, 139], [139 + 50 / 60, 36.01]])
    xy = gis.transform(lonlat, "EPSG:6668", PLANE)
    assert xy[0] == pytest.approx([0, 0], abs=1e-6)
    assert np.isnan(xy[1:3]).all()
    assert xy[3] == pytest.approx([0, 1109.5], abs=0.2)


def test_the_tokyo_datum_is_shifted(gis):
    moved = gis.transform(np.array([[139.77, 35.68]]), "EPSG:4301", "EPSG:4612")
    assert moved[0] == pytest.approx([139.766766, 35.683239], abs=1e-4)


@pytest.mark.parametrize(
    ("own", "lonlat", "expected"),
    [
        ("EPSG:4326", (134.24, 35.5), "EPSG:6673"),
        ("EPSG:3857", (139.7, 35.7), "EPSG:6677"),
        ("EPSG:3857", (36.8, 0.0), "EPSG:32637"),
        ("EPSG:32654", (139.7, 35.7), "EPSG:32654"),
        ("EPSG:6669", (141.3, 43.0), "EPSG:6680"),
        ("EPSG:31370", (4.38, 50.77), "EPSG:31370"),
        ("EPSG:4326", (129.07, 35.18), "EPSG:32652"),
        ("EPSG:4326", (174.8, -41.3), "EPSG:32760"),
        ("EPSG:2227", (-122.4, 37.7), "EPSG:32610"),
    ],
)
def test_the_default_crs_is_true_to_scale_in_metres(gis, own, lonlat, expected):
    assert metric_crs(gis, own, np.array([lonlat])) == expected


def test_each_prefecture_gets_its_legal_plane_zone(data):
    import geopandas

    zones = {
        1: "長崎",
        2: "福岡 佐賀 熊本 大分 宮崎 鹿児島",
        3: "山口 島根 広島",
        4: "香川 愛媛 徳島 高知",
        5: "兵庫 鳥取 岡山",
        6: "京都 大阪 福井 滋賀 三重 奈良 和歌山",
        7: "石川 富山 岐阜 愛知",
        8: "新潟 長野 山梨 静岡",
        9: "東京 福島 栃木 茨城 埼玉 千葉 群馬 神奈川",
        10: "青森 秋田 山形 岩手 宮城",
        12: "北海",
        15: "沖縄",
    }
    expected = {name: zone for zone, names in zones.items() for name in names.split()}
    prefectures = geopandas.read_file(data / "boundaries" / "prefectures.json").explode(
        index_parts=False
    )
    mainland = {}
    for name, shape in sorted(
        zip(prefectures.N03_001, prefectures.geometry), key=lambda p: p[1].area
    ):
        mainland[name[:-1]] = plane_zone_at(shape.centroid.x, shape.centroid.y)
    assert mainland == expected


def test_a_raster_is_written_as_another_program_reads_it(gis, tmp_path):
    grid = Grid.covering((0, 0, 3000, 2700), 10, 10, PLANE)
    cells = np.arange(270 * 300, dtype=float).reshape(270, 300)
    cells[3, 280] = np.nan
    with gis.create_raster(tmp_path / "地図 1.tif", grid, 2) as raster:
        for window in grid.tiles():
            raster.write(1, window, cells[window.slices])
            raster.write(2, window, -cells[window.slices])
        raster.describe(2, "周期 <s>")
        raster.set_tags({"A": "1 & 2"})
        raster.set_tags({"B": "震度"}, 2)
    assert [path.name for path in tmp_path.iterdir()] == ["地図 1.tif"]
    np.testing.assert_array_equal(read_raster(tmp_path / "地図 1.tif"), [cells, -cells])
    with rasterio.open(tmp_path / "地図 1.tif") as written:
        assert (tuple(written.bounds), written.descriptions[1]) == ((0, 0, 3000, 2700), "周期 <s>")
    with gis.open_raster(str(tmp_path / "地図 1.tif")) as raster:
        assert raster.grid == grid
        assert (raster.tags()["A"], raster.tags(2)["B"]) == ("1 & 2", "震度")
        np.testing.assert_array_equal(raster.read(1, Window(2, 279, 2, 3)), cells[2:4, 279:282])


def test_integer_nodata_scale_and_offset(gis, tmp_path):
    path = write_raster(tmp_path / "r.tif", np.array([[10, 255]], dtype="uint8"), nodata=255)
    with rasterio.open(path, "r+") as raster:
        raster.scales, raster.offsets = (0.5,), (100,)
    with gis.open_raster(path) as raster:
        np.testing.assert_array_equal(raster.read(1, Window(0, 0, 1, 2)), [[105, np.nan]])
        np.testing.assert_array_equal(raster.read(1, Window(0, 1, 1, 1)), [[np.nan]])


@pytest.mark.parametrize(
    "shape",
    [
        rasterio.Affine.scale(10, -10),
        rasterio.Affine.scale(10),
        rasterio.Affine.rotation(30) * rasterio.Affine.scale(10, -10),
    ],
)
def test_a_plane_is_sampled_exactly_however_the_raster_lies(gis, tmp_path, shape):
    transform = rasterio.Affine.translation(*ORIGIN) * shape
    rows, columns = np.mgrid[:600, :700]
    x, y = transform * (columns + 0.5, rows + 0.5)
    path = write_raster(tmp_path / "r.tif", 2 * x - y, transform=transform)
    cells = np.random.default_rng(0).uniform(1, 599, (2, 2000))
    xy = np.vstack([np.column_stack(transform * tuple(cells)), transform * (-1, 5), [np.nan, 0]])
    with gis.open_raster(path) as raster:
        values = values_at(raster, 1, xy, True, Log())
    assert values[:-2] == pytest.approx(xy[:-2] @ [2, -1])
    assert np.isnan(values[-2:]).all()


@pytest.mark.parametrize("target_cell_m", [20, 500])
def test_counts_keep_their_total_on_another_grid(gis, tmp_path, target_cell_m):
    people = np.random.default_rng(0).integers(0, 50, (30, 30)).astype("int32")
    path = write_raster(tmp_path / "r.tif", people, cell=100)
    corner = gis.transform(ORIGIN[None], PLANE, "EPSG:32654")[0]
    target = Grid.covering(
        (*(corner - 500), *(corner + 3500)), target_cell_m, target_cell_m, "EPSG:32654"
    )
    with gis.open_raster(path) as raster:
        assert totals_in_cells(gis, raster, 1, target, Log()).sum() == pytest.approx(people.sum())


def test_unreadable_rasters_and_unknown_crss_are_named(gis, tmp_path):
    write_raster(tmp_path / "cut.tif", np.ones((300, 300)))
    (tmp_path / "cut.tif").write_bytes((tmp_path / "cut.tif").read_bytes()[:9000])
    for name in ("cut.tif", "absent.tif"):
        with (
            pytest.raises(SiteAmpError, match=name),
            gis.open_raster(str(tmp_path / name)) as raster,
        ):
            raster.read(1, Window(0, 0, 300, 300))
    with pytest.raises(SiteAmpError, match="not a CRS"):
        gis.crs_info("EPSG:1")
