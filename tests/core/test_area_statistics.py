"""Areas, people and buildings by class, against rectangles and pyproj."""

import codecs
import csv
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
from squares import BREAKS, rectangle, stripes, towns
from synthetic import ORIGIN, PLANE, stations, write_raster

import siteamp_qgis as siteamp
from siteamp_qgis import SiteAmpError

# A plane zone's scale is 0.9999.
KM2 = {("西町", 1): 2, ("西町", 2): 0.5, ("東市", 2): 1.5, ("東市", 3): 2, ("東市", 4): 2}
CLOSE = {"rel": 3e-4}


@pytest.fixture
def raster(tmp_path):
    return stripes(tmp_path / "stripes.tif")


def by_class(result, column="area_km2"):
    return result.set_index(["name", "class"])[column].to_dict()


def statistics(raster, boundaries=None, **options):
    boundaries = towns() if boundaries is None else boundaries
    return siteamp.area_statistics(raster, boundaries, **{"breaks": BREAKS, **options})


@pytest.mark.parametrize("crs", [PLANE, "EPSG:6668", "EPSG:3857"])
def test_cells_are_cut_at_the_border_in_any_crs(raster, crs):
    result = statistics(raster, towns().to_crs(crs))
    assert result.crs == crs
    found = {key: km2 for key, km2 in by_class(result).items() if km2 > 1e-3}
    assert found == pytest.approx(KM2, **CLOSE)
    assert by_class(result, "share")["西町", 1] == pytest.approx(0.8, **CLOSE)
    assert by_class(result, "label")["東市", 3] == "2.5 – 3.5"


def test_ground_without_data_is_in_no_class(tmp_path, log):
    wider = towns().set_geometry([rectangle(-1, 0, 1.25, 2), rectangle(1.25, 0, 4, 2)], crs=PLANE)
    result = by_class(statistics(stripes(tmp_path / "r.tif", (1, 2, np.nan, 4)), wider))
    assert [result["西町", 0], result["東市", 0]] == pytest.approx([2, 2], **CLOSE)
    assert ("東市", 3) not in result
    assert "40.0% of the area has no data" in log.text


def test_intensity_takes_jmas_classes_after_its_rounding(tmp_path):
    raster = stripes(tmp_path / "r.tif", (4.494, 4.495, 5.99, 6.5))
    result = statistics(raster, theme="intensity", breaks=())
    assert [label.removeprefix("Intensity ") for label in result.label.unique()] == [
        *("4", "5 lower", "6 lower", "7")
    ]


def test_people_as_points_polygons_or_a_raster(raster, tmp_path):
    even = {key: 1000 * km2 for key, km2 in KM2.items()}
    mesh = geopandas.GeoDataFrame(
        {"人口": ["4,000", "4000.0", "-"]},
        geometry=[rectangle(0, 0, 2, 2), rectangle(2, 0, 4, 2), rectangle(0, 0, 1, 1)],
        crs=PLANE,
    )
    cells = write_raster(tmp_path / "people.tif", np.full((4, 8), 250.0), cell=500)
    for people in ({"population": mesh, "population_field": "人口"}, {"population": cells}):
        assert by_class(statistics(raster, **people), "population") == pytest.approx(even, **CLOSE)
    # One is on a border of classes, and one is outside.
    houses = stations(ORIGIN + np.array([[500, 500], [1300, 900], [3000, 1000], [5000, 0]]))
    result = statistics(raster, buildings=houses)
    assert result.groupby("name").buildings.sum().to_dict() == {"西町": 1, "東市": 2}


def test_zones_stand_in_for_the_cells_of_their_own_raster(raster, tmp_path):
    zones = siteamp.zones(raster, breaks=BREAKS)
    assert by_class(statistics(raster, zones=zones, breaks=())) == pytest.approx(KM2, **CLOSE)
    with pytest.raises(SiteAmpError, match="does not match"):
        statistics(stripes(tmp_path / "other.tif", (4, 3, 2, 1)), zones=zones)


def test_a_workbook_keeps_formulas_as_text_and_the_zeros_of_codes(raster, tmp_path):
    path = tmp_path / "集計.xlsx"
    statistics(raster, towns(["=1+1", "<b>&東市"]), table=path, language="ja")
    workbook = pytest.importorskip("osgeo.gdal").OpenEx(str(path))
    rows = [list(feature.items().values()) for feature in workbook.GetLayerByName("集計")]
    assert rows[0][:4] == ["09998", "架空県", "=1+1", pytest.approx(2.5, **CLOSE)]
    assert [row[2] for row in rows[1:]] == ["<b>&東市", "合計"]
    assert b"<f" not in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")


def test_a_csv_file_opens_in_japanese_excel(raster, tmp_path, log):
    path = tmp_path / "table.csv"
    statistics(raster, towns(["=1+1", "東市"]), table=path, language="ja")
    assert path.read_bytes().startswith(codecs.BOM_UTF8)
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert [row["区域名"] for row in rows] == ["'=1+1", "東市", "合計"]
    assert float(rows[2]["面積 (km²)：1.5～2.5"]) == pytest.approx(2, **CLOSE)
    assert ".xlsx" in log.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"area": "西市"}, "no area named '西市'.*'西町'"),
        ({"boundaries": towns().translate(9000).to_frame("geometry")[:1]}, "no data inside"),
        ({"boundaries": towns()[["geometry"]].assign(x=1)}, "choose the field"),
        ({"boundaries": towns()[:0]}, "no polygons"),
        ({"breaks": [2, 1]}, "rising order"),
        ({"table": "table.txt"}, "xlsx or .csv"),
        ({"population": stations([ORIGIN + 9], n=[-9]), "population_field": "n"}, "negative"),
        ({"buildings": stations([ORIGIN - 9000])}, "counts nothing"),
    ],
)
def test_mistakes_are_named(raster, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SiteAmpError, match=message):
        statistics(raster, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["stripes.tif"]


def test_values_that_cannot_be_the_theme_are_refused(tmp_path):
    with pytest.raises(SiteAmpError, match="does not hold JMA intensity"):
        statistics(stripes(tmp_path / "pga.tif", (50, 100, 200, 400)), theme="intensity")


def test_the_classes_of_real_municipalities_add_up_to_their_geodesic_areas(data, tmp_path):
    tottori = geopandas.read_file(data / "boundaries" / "tottori.json")
    cells = np.random.default_rng(0).uniform(1, 4, (12, 30))
    corner = rasterio.Affine(0.05, 0, 133.2, 0, -0.05, 35.6)
    raster = write_raster(tmp_path / "r.tif", cells, crs="EPSG:6668", transform=corner)
    found = statistics(raster, tottori).groupby("name").area_km2.sum()
    ellipsoid = pyproj.Geod(ellps="GRS80")
    km2 = [abs(ellipsoid.geometry_area_perimeter(shape)[0]) / 1e6 for shape in tottori.geometry]
    expected = pd.Series(km2).groupby(tottori.N03_004).sum()
    assert found.to_dict() == pytest.approx(expected.to_dict(), rel=2e-4)


@pytest.mark.parametrize(("sea", "theme"), [(-9999, "auto"), (0, "amplification")])
def test_a_mark_for_the_sea_is_no_class(tmp_path, sea, theme):
    result = by_class(statistics(stripes(tmp_path / "r.tif", (sea, 2, 3, 4)), theme=theme))
    assert result["西町", 0] == pytest.approx(2, **CLOSE)
    assert ("西町", 1) not in result


def test_another_programs_frequencies_are_not_taken_for_periods(tmp_path):
    path = stripes(tmp_path / "r.tif", (0.5, 0.5, 0.5, 0.5))
    with rasterio.open(path, "r+") as raster:
        raster.units = ["Hz"]
    assert set(statistics(path, theme="period").label) == {"1.5 – 2.5"}


def test_a_table_of_people_with_thousands_marks_or_no_positions(raster):
    people = stations(ORIGIN + np.array([[500, 500], [600, 500]]), 人口=["1,234", "56人"])
    assert statistics(raster, population=people).population.sum() == 1290
    with pytest.raises(SiteAmpError, match="Import mesh table"):
        statistics(raster, population=pd.DataFrame({"KEY_CODE": [53390001], "人口": [5]}))
