"""Synthetic surveys and rasters as users save them, through both damage algorithms."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from damage_cases import districts, pgv_cm_s, town, write_even, write_pgv
from scipy.stats import norm
from synthetic import read_raster, write_raster

from siteamp_qgis import SiteAmpError, damage_overlay, expected_damage, import_stations

PGV = "pgv cm/s"


def parts(degrees):
    whole, rest = np.divmod(np.round(degrees * 3600, 4), 3600)
    return whole, *np.divmod(rest, 60)


def packed(degrees):
    return np.round(np.dot([10_000, 100, 1], parts(degrees)), 4)


def written(degrees):
    return [f"{d:.0f}°{m:.0f}′{s:.4f}″" for d, m, s in zip(*parts(degrees))]


def split(name, degrees):
    return dict(zip((f"{name}(度)", f"{name}(分)", f"{name}(秒)"), np.round(parts(degrees), 4)))


FORMS = {
    "dotted": lambda x, y: {"緯度(DD.MMSS)": packed(y) / 1e4, "経度(DD.MMSS)": packed(x) / 1e4},
    "packed": lambda x, y: {"緯度": packed(y), "経度": packed(x)},
    "written": lambda x, y: {"Latitude": written(y), "Longitude": written(x)},
    "split": lambda x, y: {**split("緯度", y), **split("経度", x)},
    "swapped": lambda x, y: {"lat": x, "lon": y},
    "x and y": lambda x, y: {"X": y, "Y": x},
}


def table_of(buildings, form):
    lonlat = buildings.to_crs(4326).geometry
    columns = FORMS[form](lonlat.x.to_numpy(), lonlat.y.to_numpy())
    return pd.DataFrame({**columns, "被害区分": buildings.damage, "建築年": 1975})


def xy_of(rows):
    return np.column_stack([rows.geometry.x, rows.geometry.y])


def overlay(survey, shaking, measures=PGV, **options):
    return damage_overlay(survey, shaking, measures=measures, resamples=100, **options)


def named_bands(path, cells, names, units):
    with rasterio.open(write_raster(path, cells), "r+") as raster:
        raster.descriptions, raster.units = names, units
    return path


@pytest.fixture
def pgv(tmp_path):
    return write_pgv(tmp_path / "pgv.tif")


@pytest.mark.parametrize("form", FORMS)
def test_coordinates_are_read_as_import_stations_reads_them(pgv, tmp_path, form):
    buildings, path = town(40), tmp_path / "survey.csv"
    table = table_of(buildings, form)
    table.to_csv(path, index=False, encoding="utf-8-sig")
    imported = xy_of(import_stations(path))
    assert imported == pytest.approx(xy_of(buildings.to_crs(4326)), abs=1e-7)
    for given in (path, table):
        assert xy_of(overlay(given, pgv).survey) == pytest.approx(imported, abs=1e-9)
        rows = expected_damage(given, pgv, measure=PGV).inventory
        assert rows.shaking.to_numpy() == pytest.approx(pgv_cm_s(xy_of(buildings)))
    damaged = buildings[buildings.damage != "無被害"]
    result = overlay(damaged, pgv, all_buildings=path)
    assert (result.areas.buildings.sum(), set(result.survey.damage_flag)) == (40, {"ok"})


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?"])
def test_a_row_that_starts_with_a_failed_formula_is_no_comment(pgv, tmp_path, error):
    buildings, path = town(40).to_crs(4326), tmp_path / "survey.csv"
    rows = [f"{p.y},{p.x},{grade}" for p, grade in zip(buildings.geometry, buildings.damage)]
    path.write_text(
        "\n".join(["lat,lon,damage", f"{error},{error},全壊", "# Seen", *rows]), "utf-8"
    )
    assert list(overlay(path, pgv).survey.damage_flag) == ["no_position", *["ok"] * 40]


@pytest.mark.parametrize("count", [30, 15_000])
def test_a_hash_that_starts_like_a_huge_number_is_just_text(pgv, tmp_path, count):
    """pandas 2 would crash on it."""
    path, odd = tmp_path / "stock.csv", "81e3104049863b72"
    table = table_of(town(count), "dotted").assign(key=odd, 建築年=[odd, *[1975] * (count - 1)])
    table.to_csv(path, index=False)
    for given in (path, table):
        rows = expected_damage(given, pgv, measure=PGV).inventory
        assert (rows.key[0], list(rows.p_zenkai[:2].isna())) == (odd, [True, False])


@pytest.mark.parametrize("form", ["dotted", "split"])
def test_coordinates_of_a_large_file_are_read_the_same_way(pgv, tmp_path, form):
    buildings, path = town(15_000), tmp_path / "stock.csv"
    table_of(buildings, form).to_csv(path, index=False, encoding="cp932")
    assert path.stat().st_size > 500_000
    rows = expected_damage(path, pgv, measure=PGV).inventory
    assert xy_of(rows) == pytest.approx(xy_of(buildings.to_crs(4326)), abs=1e-7)


@pytest.mark.parametrize("count", [30, 15_000])
@pytest.mark.parametrize("row", [0, -1])
def test_one_leading_zero_makes_a_column_of_codes(pgv, tmp_path, count, row):
    codes, path = ["13101"] * count, tmp_path / "stock.csv"
    codes[row] = "01101"
    table_of(town(count), "dotted").assign(code=codes, share=0.5).to_csv(path, index=False)
    rows = expected_damage(path, pgv, measure=PGV).inventory
    assert (rows.code.tolist(), set(rows.share)) == (codes, {0.5})


@pytest.mark.parametrize("count", [30, 15_000])
@pytest.mark.parametrize(
    ("title", "suffix", "more"),
    [("", "(日本測地系)", {}), ("座標は旧測地系\n", "", {}), ("", "", {"測地系": "Tokyo"})],
)
def test_the_tokyo_datum_is_never_taken_for_todays(pgv, tmp_path, count, title, suffix, more):
    table = table_of(town(count), "packed").assign(**more)
    path = tmp_path / "old.csv"
    names = {name: name + suffix for name in ("緯度", "経度")}
    path.write_text(title + table.rename(columns=names).to_csv(index=False), "cp932")
    for call in (
        lambda: overlay(path, pgv),
        lambda: overlay(town(20), pgv, all_buildings=path),
        lambda: expected_damage(path, pgv, measure=PGV),
    ):
        with pytest.raises(SiteAmpError, match="Tokyo datum"):
            call()


def test_mesh_codes_on_the_tokyo_datum_are_shifted(tmp_path):
    # Cell 53394611 spans 139.7625-139.775 E. Near Tokyo, JGD's longitudes are 11.6" less.
    cells = rasterio.Affine(1 / 8000, 0, 139.75, 0, -1 / 4000, 35.7)
    west_and_east = np.tile(np.repeat([5.0, 6.0], 100), (200, 1))
    raster = write_raster(tmp_path / "m.tif", west_and_east, crs="EPSG:6668", transform=cells)
    counts = pd.DataFrame({"メッシュコード": [53394611], "無被害": 90, "全壊": 10})
    for datum, expected in (("世界測地系", 6), ("日本測地系", 6 - 11.6 / 45)):
        found = overlay(counts.assign(測地系=datum), raster, "jma").survey.intensity.item()
        assert found == pytest.approx(expected, abs=0.02)


def test_plane_coordinates_ask_for_their_crs_unless_a_code_places_the_rows(pgv):
    buildings = town(30)
    table = pd.DataFrame({"X座標": buildings.geometry.y, "Y座標": buildings.geometry.x})
    table["damage"] = buildings.damage
    with pytest.raises(SiteAmpError, match="Import stations"):
        overlay(table, pgv)
    result = overlay(table.assign(地区="本町1丁目"), pgv, areas=districts(1))
    assert result.areas.buildings.item() == 30


def test_a_grade_of_total_is_no_row_of_totals(pgv):
    table = table_of(town(30), "packed")[["被害区分", "緯度", "経度"]]
    table["被害区分"] = ["none", "partial", "total"] * 10
    rows = overlay(table, pgv, grades="none, partial, total").survey
    assert (list(rows.damage_rank), set(rows.damage_flag)) == ([0, 1, 2] * 10, {"ok"})


@pytest.mark.parametrize(
    ("name", "unit", "stated", "in_file"),
    [
        ("PGV", "m/s", PGV, 0.01),
        ("PGV", "m/s", None, 0.01),
        ("最大速度(mm/s)", "", "pgv", 10),
        ("PGV", "", "pgv m/s", 0.01),
        ("PGV", "", "pgv ln(cm/s)", None),
    ],
)
def test_the_band_and_unit_of_another_programs_raster(pgv, tmp_path, name, unit, stated, in_file):
    [cells] = read_raster(pgv)
    cells = cells * in_file if in_file else np.log(cells)
    cells[:, :20] = -9999
    path = named_bands(tmp_path / "v.tif", [cells * 0 + 300, cells], ("PGA", name), ("", unit))
    buildings = town(60).assign(structure="木造", year=1975)
    true_cm_s = pgv_cm_s(xy_of(buildings))
    true_cm_s[true_cm_s < 20 * 8**0.2] = np.nan
    if stated is None:
        path = named_bands(path, [cells], (name,), (unit,))
    rows = expected_damage(buildings, path, measure=stated).inventory
    assert list(rows.p_zenkai) == pytest.approx(
        norm.cdf(np.log(true_cm_s), 4.73, 0.378), rel=1e-4, nan_ok=True
    )
    rows = overlay(buildings, path, stated or ()).survey
    in_results = 0.01 if stated == "pgv m/s" else 1
    assert list(rows.pgv) == pytest.approx(true_cm_s * in_results, rel=1e-5, nan_ok=True)
    assert list(rows.damage_flag == "off_raster") == list(np.isnan(true_cm_s))


def test_a_measure_of_ones_own_finds_its_band(tmp_path):
    cells = [np.full((100, 100), 300.0), np.full((100, 100), 0.5)]
    path = named_bands(tmp_path / "v.tif", cells, ("PGA", "Sa(0.3)"), ("", ""))
    assert set(overlay(town(20), path, "Sa(0.3) g").survey.sa_0_3) == {0.5}


def test_amplification_is_screened(pgv, tmp_path):
    factors = np.full((100, 100), 2.0)
    factors[:, :50] = -9999
    path = named_bands(tmp_path / "f.tif", [factors * 0 + 250, factors], ("AVS30", "ARV"), ("", ""))
    rows = overlay(town(60), pgv, amplification=path).survey
    expected = np.where(rows.pgv > 20 * 8**0.5, 2, np.nan)
    assert list(rows.amplification) == pytest.approx(expected, nan_ok=True)
    with pytest.raises(SiteAmpError, match="Amplification from AVS30"):
        overlay(town(60), pgv, amplification=write_even(tmp_path / "avs.tif", 250))


def test_the_band_of_the_density_is_found_or_chosen(tmp_path):
    raster = write_raster(tmp_path / "v.tif", np.tile(np.repeat([30.0, 150.0], 5), (10, 1)), 500)
    west = np.tile(np.repeat([1.0, 0.0], 50), (100, 1))
    density = named_bands(tmp_path / "d.tif", [west, 1 - west], ("世帯", "人口総数"), ("", ""))
    district = districts(1).assign(count=1000, year=1975)
    for band, cm_s in ((None, 150), (1, 30)):
        found = expected_damage(district, raster, measure=PGV, density=density, density_band=band)
        assert found.areas.p_zenkai.item() == pytest.approx(norm.cdf(np.log(cm_s), 4.73, 0.378))


def test_polygons_may_be_paths_and_rasters_open_datasets(pgv, tmp_path):
    buildings = town(50)
    footprints = buildings.set_geometry(buildings.buffer(4, resolution=1))
    footprints.to_file(tmp_path / "footprints.gpkg")
    districts(2).to_file(areas := tmp_path / "districts.gpkg")
    with rasterio.open(pgv) as dataset:
        result = overlay(tmp_path / "footprints.gpkg", dataset, areas=areas, zones=areas)
    assert isinstance(result.survey, geopandas.GeoDataFrame)
    assert result.survey.geom_equals(footprints).all()
    assert result.survey.pgv.to_numpy() == pytest.approx(pgv_cm_s(xy_of(buildings)))
    assert list(result.survey.zone_class.value_counts().sort_index()) == list(
        result.areas.buildings
    )
