"""From e-Stat's mesh tables to people by area. Files are made up, unless they come from `data`."""

import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely.geometry import Polygon, box
from synthetic import write_raster

import siteamp_qgis as sa
from siteamp_qgis import SiteAmpError
from siteamp_qgis.science.spatial.mesh import decode, encode

JGD = "EPSG:6668"
WEST, SOUTH, STEP = 139.0, 35 + 1 / 3, np.array([1 / 80, 1 / 120])
HEADERS = "KEY_CODE,HTKSYORI,HTKSAKI,GASSAN,T001100001,T001100002,T001100004"
TITLES = ",,,,　人口（総数）,　人口（総数）　男,　０～１４歳人口　総数"
MERGED = [
    "53390001,2,53390009,,3,1,*",
    "53390002,2,53390009,,3,1,*",
    "53390003,2,53390009,,3,1,*",
    "53390009,1,,53390001;53390002;53390003,80,41,12",
]
PEOPLE, CHILDREN = "人口（総数）", "０～１４歳人口 総数"


def census(path, rows, headers=(HEADERS, TITLES)):
    path.write_bytes("\r\n".join([*headers, *rows, ""]).encode("cp932"))
    return path


def codes_of(columns, rows, size_m=1000):
    cells = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
    return encode((WEST, SOUTH) + (cells + 0.5) * STEP * size_m / 1000, size_m)


def hundreds(folder, columns, rows):
    lines = [f"{code},0,,,100,50,10" for code in codes_of(columns, rows)]
    return census(folder / "tblT001100S5339.txt", lines)


def towns(**spans):
    """By their west, south, east and north, in cells."""
    shapes = [box(*np.add((WEST, SOUTH) * 2, np.tile(STEP, 2) * span)) for span in spans.values()]
    return geopandas.GeoDataFrame({"name": list(spans)}, geometry=shapes, crs=JGD)


@pytest.fixture
def count(tmp_path):
    corner = rasterio.Affine(1, 0, 137.5, 0, -1, 37.5)
    ground = write_raster(tmp_path / "ground.tif", np.ones((4, 4)), crs=JGD, transform=corner)

    def run(boundaries, of="population", **options):
        return sa.area_statistics(ground, boundaries, **options).groupby("name")[of].sum().to_dict()

    return run


@pytest.mark.parametrize("form", ["text", "zip", "frame"])
def test_concealed_cells_are_counted_once(tmp_path, form):
    table = census(tmp_path / "t.txt", MERGED)
    if form == "zip":
        with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
            archive.write(table, "tblT001100S5339.txt")
        table = tmp_path / "t.zip"
    raster = sa.import_mesh(pd.read_csv(table, encoding="cp932") if form == "frame" else table)
    assert list(raster) == ["T001100001", "T001100002", "T001100004"]
    assert np.nansum(raster["T001100001"]) == 89
    assert raster["T001100004"][0, [0, -1]] == pytest.approx([np.nan, 12], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "band"),
    [(PEOPLE, PEOPLE), ("人口総数", PEOPLE), ("population", PEOPLE), ("T001100001", "T001100001")],
)
def test_a_column_is_chosen_by_its_name_or_code(tmp_path, count, name, band):
    raster = sa.import_mesh(census(tmp_path / "t.txt", MERGED), fields=["0~14歳人口 総数", name])
    assert list(raster) == [CHILDREN, band]
    everywhere = towns(a=(0, 0, 10, 1))
    assert count(everywhere, population=raster) == pytest.approx({"a": 89})
    assert count(everywhere, population=raster, population_band=1) == pytest.approx({"a": 12})
    by_name = count(everywhere, population=raster, population_field=CHILDREN)
    assert by_name == pytest.approx({"a": 12})
    found = count(everywhere, "buildings", buildings=raster, buildings_band=1)
    assert found == pytest.approx({"a": 12})


def test_a_band_that_goes_by_its_code_is_also_found_by_its_japanese_name(tmp_path, count, log):
    raster, everywhere = sa.import_mesh(census(tmp_path / "t.txt", MERGED)), towns(a=(0, 0, 10, 1))
    assert f"'T001100004 {CHILDREN}'" in log.text
    for name in (CHILDREN, "T001100004"):
        found = count(everywhere, population=raster, population_field=name)
        assert found == pytest.approx({"a": 12})


def test_secrecy_codes_are_never_counts(tmp_path, count):
    table, everywhere = census(tmp_path / "t.txt", MERGED, [HEADERS]), towns(a=(0, 0, 10, 1))
    raster = sa.import_mesh(table, fields=["HTKSYORI", "T001100002", "T001100001"])
    assert count(everywhere, population=raster) == pytest.approx({"a": 89})
    with pytest.raises(SiteAmpError, match="'HTKSYORI' marks the census's concealed cells"):
        count(everywhere, population=raster, population_band=1)
    with pytest.raises(SiteAmpError, match="is no count"):
        count(everywhere, population=everywhere.assign(GASSAN=1), population_field="GASSAN")


def test_two_censuses_keep_their_own_bands(tmp_path, count):
    earlier = census(tmp_path / "a.txt", MERGED, [HEADERS.replace("1100", "0846"), TITLES])
    raster = sa.import_mesh([earlier, census(tmp_path / "b.txt", MERGED)], fields=PEOPLE)
    assert list(raster) == [f"{PEOPLE} (T000846001)", f"{PEOPLE} (T001100001)"]
    with pytest.raises(SiteAmpError, match="Choose the band"):
        count(towns(a=(0, 0, 10, 1)), population=raster)


def test_a_map_of_something_else_is_no_population(tmp_path, count):
    surface = sa.import_mesh(census(tmp_path / "t.csv", ["53390001,200"], ["CODE,AVS"]))
    with pytest.raises(SiteAmpError, match="where Population is needed"):
        count(towns(a=(0, 0, 10, 1)), population=surface)


@pytest.mark.parametrize("field", ["人口総数", "JINKO", "T001100001", "pop_2020"])
def test_a_layer_or_table_has_its_population_found(tmp_path, count, field):
    town = towns(a=(0, 0, 2, 2))
    town.assign(HTKSYORI=2, **{field: 70}).to_file(tmp_path / "mesh.gpkg")
    table = pd.DataFrame({"緯度": ["35°20'30\""], "経度": ["139°00'30\""], field: [70]})
    table.to_csv(tmp_path / "t.csv", index=False)
    for people in (tmp_path / "mesh.gpkg", tmp_path / "t.csv", table):
        assert count(town, population=people) == pytest.approx({"a": 70})


@pytest.mark.parametrize("form", ["raster", "masked", "polygons", "projected"])
def test_the_shore_keeps_its_people_and_a_land_border_shares_them(tmp_path, count, form):
    """The sea begins halfway across column 5, and a neighbour ends halfway across column 2."""
    town = towns(a=(2.5, 0, 5.5, 3))
    table = hundreds(tmp_path, range(6), range(3))
    people = sa.import_mesh(table, mask=town if form == "masked" else None)
    if form in ("polygons", "projected"):
        cells = [box(*corners) for corners in decode(codes_of(range(6), range(3))).corners()]
        people = geopandas.GeoDataFrame({"人口": [100] * 18}, geometry=cells, crs=JGD)
        people = people.to_crs(6677 if form == "projected" else JGD)
    assert count(town, population=people) == pytest.approx({"a": 3 * 350}, rel=1e-3)


def test_areas_share_a_shore_cell_whether_or_not_both_are_chosen(tmp_path, count):
    people = sa.import_mesh(hundreds(tmp_path, [0], [0]))
    both = towns(a=(0, 0, 0.3, 1), b=(0.3, 0, 0.4, 1))
    assert count(both, population=people) == pytest.approx({"a": 75, "b": 25})
    assert count(both, population=people, area="b") == pytest.approx({"b": 25})


def test_a_neighbouring_district_is_not_taken_for_a_shore_cell(count):
    corners = (WEST, SOUTH) + STEP * np.array([(0.9, 0), (2.9, 0), (0.9, 1)])
    district = geopandas.GeoDataFrame({"人口": [1000]}, geometry=[Polygon(corners)], crs=JGD)
    share = 1 - 0.95**2
    found = count(towns(a=(0, 0, 1, 1)), population=district)
    assert found == pytest.approx({"a": 1000 * share}, rel=1e-3)


def test_a_change_of_datum_loses_and_repeats_nobody(tmp_path):
    """Along this strip the shift passes a cell and a half, where nearest cells skip or repeat."""
    codes = codes_of(range(2), range(-300, 1200), 250)
    people = np.arange(len(codes)) % 97
    table = pd.DataFrame({"CODE": codes, "世帯数": people, "平均年齢": 50})
    raster = sa.import_mesh(pd.concat([table, table[:5]]), datum="tokyo")
    assert np.nansum(raster["世帯数"]) == people.sum()
    assert np.nanmax(raster["平均年齢"]) == 50
    with pytest.raises(SiteAmpError, match="given twice"):
        sa.import_mesh(pd.concat([table, table[:1].assign(世帯数=5)]), datum="tokyo")


def test_every_real_table_keeps_its_total(data):
    for path in sorted((data / "census").glob("*.zip")):
        table = pd.read_csv(path, encoding="cp932", skiprows=[1], dtype=str)
        raster = sa.import_mesh(path)
        assert len(raster) == table.filter(regex=r"T\d{9}").shape[1]
        total = table.filter(regex=r"T\d{6}001").astype(int).to_numpy().sum()
        assert np.nansum(raster[next(iter(raster))]) == total


def test_tokyo_has_its_people_with_or_without_its_neighbours(data, count):
    people = sa.import_mesh(data / "census" / "pop_2015_5339.zip")
    wards = count(data / "boundaries" / "tokyo.json", population=people)
    assert sum(wards.values()) == pytest.approx(13.44e6, rel=0.004)
    nation = data / "boundaries" / "prefectures.json"
    among_neighbours = count(nation, population=people, area="東京都")["東京都"]
    assert sum(wards.values()) == pytest.approx(among_neighbours, rel=5e-4)
