import json

import numpy as np
import pandas as pd
import pytest
import rasterio
from damage_cases import CURVES, GRADES, district_of, districts, pgv_cm_s, town, write_pgv
from synthetic import ORIGIN, PLANE, cell_centres, read_raster, stations, write_raster

import siteamp_qgis
from siteamp_qgis import SiteAmpError
from siteamp_qgis.demo.coastal_plain import CRS, ORIGIN_M, SIZE_KM
from siteamp_qgis.demo.damage_survey import TRUE_CURVES, write_damage_survey
from siteamp_qgis.demo.earthquake import SyntheticEarthquake
from siteamp_qgis.inputs.damage.measure_text import parse_measure
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.science.shaking.measures import Measure


@pytest.fixture
def overlay(tmp_path):
    """Returns the result, and the curves of the best measure by class."""
    pgv = write_pgv(tmp_path / "pgv.tif")

    def run(survey, shaking=pgv, measures="pgv cm/s", **options):
        path = tmp_path / "curves.json"
        options = {"measures": measures, "curves": path, "resamples": 100, **options}
        result = siteamp_qgis.damage_overlay(survey, shaking, **options)
        fitted = json.loads(path.read_text("utf-8"))["measures"]
        return result, fitted[0]["classes"] if fitted else {}

    return run


def counts_by_district(buildings):
    counts = pd.crosstab(district_of(buildings), buildings.damage)[list(GRADES)]
    return counts.rename_axis(index=None, columns=None)


def test_known_curves_are_recovered(overlay):
    buildings = town(40_000)
    result, classes = overlay(buildings)
    for name, (medians, beta) in CURVES.items():
        assert classes[name]["median"] == pytest.approx(medians, rel=0.025)
        assert classes[name]["beta"] == pytest.approx([beta] * 3, rel=0.03)
    xy = np.column_stack([buildings.geometry.x, buildings.geometry.y])
    assert result.survey.pgv.to_numpy() == pytest.approx(pgv_cm_s(xy))
    assert (GRADES[result.survey.damage_rank.to_numpy(int)] == buildings.damage).all()
    assert set(result.areas.verdict) == {"as_expected"}


def test_ratios_are_counted_by_shaking_and_by_amplification(overlay, tmp_path):
    buildings = town()
    factors = write_raster(tmp_path / "factor.tif", [[3.0], [1.0]] * np.ones(2), 2500)
    options = {"amplification": factors, "amplification_breaks": [2], "zones": districts(2)}
    result, _ = overlay(buildings, shaking_breaks=[50], **options)
    ratios = result.ratios.set_index(["by", "zone", "class", "grade"])
    is_hit = buildings.damage.isin(["半壊", "全壊"])
    for key, chosen in {
        ("pgv", "≥ 50", "old"): (result.survey.pgv >= 50) & (buildings.structure == "old"),
        ("amplification", "≥ 2", "*"): buildings.geometry.y > ORIGIN[1] + 2500,
        ("zone", "本町3丁目", "*"): district_of(buildings, 2) == 2,
    }.items():
        row = ratios.loc[(*key, "半壊")]
        assert (row.buildings, row.ratio) == (chosen.sum(), pytest.approx(is_hit[chosen].mean()))
        assert row.ratio_low < row.ratio < row.ratio_high


def test_nothing_is_dropped_silently(overlay, tmp_path, log):
    buildings = town()
    buildings.loc[:6, "damage"] = "<b>調査不能"
    buildings.loc[7:9, "damage"] = None
    buildings.loc[10:20, "geometry"] = buildings.geometry[10:21].translate(9000)
    buildings.loc[21:22, "geometry"] = None
    buildings.loc[100:149, ["structure", "damage"]] = "sturdy", "無被害"
    result, classes = overlay(buildings, report=tmp_path / "report.html")
    assert result.survey.damage_flag.value_counts().to_dict() == {
        "ok": 2977,
        "off_raster": 11,
        "unknown_grade": 7,
        "no_grade": 3,
        "no_position": 2,
    }
    assert classes["sturdy"] == {"status": "no_damage", "buildings": [50, 0, 0, 0]}
    assert "Buildings used: 2,977. Left out: 10 with no known grade, and 13 with no" in log.text
    report = (tmp_path / "report.html").read_text("utf-8")
    for text in ("調査不能", "(buildings: 50) has no curves", "[off_raster]"):
        assert text in log.text
        assert text in report
    assert "<b>" not in report
    assert report.count("<img") == 3


def test_the_measure_that_caused_the_damage_is_found(overlay, tmp_path, log):
    [pgv] = read_raster(tmp_path / "pgv.tif")
    noisy = 8 * pgv * np.exp(np.random.default_rng(0).normal(0, 0.3, pgv.shape))
    rasters = [write_raster(tmp_path / "other.tif", noisy), tmp_path / "pgv.tif"]
    result, classes = overlay(town(), rasters, "pga gal, pgv cm/s")
    assert "best explained by PGV" in log.text
    assert classes["old"]["median"] == pytest.approx(CURVES["old"][0], rel=0.1)
    assert {"pga", "pgv"} <= set(result.survey)


def test_intensity_is_classed_as_jma_rounds_it(overlay, tmp_path):
    cells = np.tile([4.494, 4.496, 5.99, 5.996, 6.5], (5, 1))
    result, _ = overlay(town(500), write_raster(tmp_path / "i.tif", cells, 1000), "jma")
    classes = result.survey.groupby("intensity").intensity_class.first()
    assert list(classes) == ["4", "5-", "6-", "6+", "7"]


def test_a_patch_of_unexplained_damage_is_mapped(overlay):
    def in_patch(xy):
        return 0.7 * (np.abs(xy - ORIGIN - (2250, 2250)) < 250).all(axis=1)

    result, _ = overlay(town(20_000, extra_ln=in_patch), areas=districts())
    above = result.areas[result.areas.verdict == "above"]
    assert list(above.name) == ["本町45丁目"]
    assert above.excess.item() > 0.25


def test_footprints_give_what_their_centres_give(overlay):
    buildings = town(400)
    result, classes = overlay(buildings.set_geometry(buildings.buffer(4, resolution=1)))
    assert classes == overlay(buildings)[1]
    assert set(result.survey.geom_type) == {"Polygon"}


def test_counts_are_joined_by_code_or_name_and_strays_listed(overlay, tmp_path, log):
    buildings, areas = town(20_000), districts()
    pooled = overlay(buildings)[1]["*"]
    counts = counts_by_district(buildings)
    _, by_code = overlay(counts.assign(key=areas.code.astype(int)), areas=areas, join_field="key")
    assert by_code["*"]["buildings"] == pooled["buildings"]
    assert by_code["*"]["median"] == pytest.approx(pooled["median"], rel=0.01)

    named = counts.assign(地区名=areas.name.replace("本町12丁目", "本町十二丁目"))
    named.loc[100] = [*counts.sum(), "合計"]
    result, by_name = overlay(named, areas=areas, report=tmp_path / "report.html")
    assert by_name == by_code
    assert list(result.survey.damage_flag) == ["ok"] * 100 + ["unmatched"]
    assert "'合計' (1)" in log.text
    assert "<td>合計</td>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_name_that_two_areas_share_is_not_guessed(overlay):
    areas = districts(2).assign(city=["甲市", "甲市", "乙市", "乙市"], ward=["北区", "南区"] * 2)
    counts = pd.DataFrame({"at": ["甲市南区", "乙市 北区", "北区"], "無被害": 90, "全壊": 10})
    result, _ = overlay(counts, areas=areas, join_field="at", area_fields=["city", "ward"])
    assert list(result.survey.damage_flag) == ["ok", "ok", "ambiguous"]
    assert list(result.areas.name) == ["甲市 南区", "乙市 北区"]


def test_counts_by_mesh_code_need_no_layer(overlay, tmp_path):
    # Cell 53394611 spans 139.7625-139.775 E and 35.675-35.6833 N.
    cells = rasterio.Affine(1 / 80, 0, 139.7625, 0, -1 / 120, 35.675 + 1 / 120)
    raster = write_raster(tmp_path / "m.tif", [[30.0, 90.0]], crs="EPSG:6668", transform=cells)
    counts = pd.DataFrame(
        {"メッシュコード": [53394612, 53394611], "全壊": ["1,200", "30"], "建物総数": [4000, 3000]}
    )
    result, _ = overlay(counts, raster)
    assert list(result.survey.pgv) == pytest.approx([90, 30])
    assert list(result.survey.damage_ratio) == pytest.approx([0.3, 0.01])


def test_damaged_buildings_alone_give_no_ratios_until_completed(overlay, tmp_path, log):
    buildings, areas = town(6000), districts()
    damaged = buildings[buildings.damage != "無被害"]
    result, classes = overlay(damaged, report=tmp_path / "report.html")
    assert "lists damaged buildings only" in log.text
    assert not classes
    assert result.ratios.ratio.isna().all()
    assert result.areas[["ratio", "n_none"]].isna().all(axis=None)

    whole = overlay(buildings)[1]
    by_stock = overlay(damaged, all_buildings=buildings.drop(columns="damage"))[1]
    for name in whole:
        assert by_stock[name]["buildings"] == whole[name]["buildings"]
        assert by_stock[name]["median"] == pytest.approx(whole[name]["median"])
    areas["houses"] = np.bincount(district_of(buildings))
    by_area = overlay(damaged, areas=areas, area_total_field="houses")[1]
    assert by_area["*"]["buildings"] == whole["*"]["buildings"]
    assert by_area["*"]["median"] == pytest.approx(whole["*"]["median"], rel=0.02)


def test_counts_that_are_blank_or_over_their_total_are_left_out(overlay):
    counts = pd.DataFrame(
        {"半壊": [5, 60, None, 5], "全壊": [1, 50, 3, 1], "all": [100, 100, 100, None]}
    )
    rows = districts(2).join(counts)
    result, _ = overlay(rows, total_field="all")
    assert list(result.survey.damage_flag) == ["ok", "over_total", "no_count", "no_total"]
    assert result.areas.n_lighter.tolist() == [94]
    result, _ = overlay(rows, total_field="all", blank_is_undamaged=True)
    assert result.areas.n_lighter.tolist() == [94, 97]


def test_a_count_field_that_is_passed_over_is_named(overlay, log):
    rows = districts(2).assign(**{"無被害": 80, "半壊": 15, "全壊・全焼": 5})
    overlay(rows)
    assert "Fields '全壊・全焼' are not counted" in log.text
    result, _ = overlay(rows, grades="無被害, 半壊, 全壊・全焼", map_grade="半壊")
    assert list(result.survey.damage_ratio) == [0.2] * 4


def test_curves_that_miss_the_survey_say_so(overlay, log):
    overlay(town(10_000))
    assert "miss the survey" not in log.text
    overlay(town(10_000, extra_ln=lambda xy: np.abs(xy[:, 0] - ORIGIN[0] - 1750) < 250))
    assert "miss the survey" in log.text


def test_own_grades_are_asked_for_and_then_used(overlay):
    buildings = town(600)
    coded = buildings.assign(damage=buildings.damage.map(dict(zip(GRADES, "ＤＣＢＡ"))))
    with pytest.raises(SiteAmpError, match="List the grades"):
        overlay(coded)
    assert overlay(coded, grades="D, C, B, A")[1] == overlay(buildings)[1]


@pytest.mark.parametrize("count", [60, 12_000])
def test_a_file_of_mostly_text_is_read_as_excel_saved_it(overlay, tmp_path, count):
    """The larger file takes the reader for large files."""
    buildings = town(count)
    lonlat = buildings.to_crs(4326).geometry
    columns = {"番号": [f"{n:06}" for n in range(count)], "町名": "本町", "用途": "住宅"}
    columns.update(
        構造=buildings.structure, 被害区分=buildings.damage, 緯度=lonlat.y, 経度=lonlat.x
    )
    table = pd.DataFrame(columns).astype(object)
    table.loc[3, "緯度"] = "-"
    path = tmp_path / "survey.csv"
    path.write_bytes(
        ("被害調査,令和8年1月現在\r\n\r\n" + table.to_csv(index=False)).encode("cp932")
    )
    result, classes = overlay(path)
    assert list(result.survey["番号"]) == columns["番号"]
    assert result.survey.damage_flag[3] == "no_position"
    assert classes["*"]["median"] == pytest.approx(overlay(buildings.drop(3))[1]["*"]["median"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"measures": "jma"}, "does not hold JMA intensity"),
        ({"measures": "pgv, pga"}, "one for each"),
        ({"map_grade": "D9"}, "grade to map"),
        ({"grade_field": "nothing"}, "no field 'nothing'"),
        ({"join_field": "structure"}, "not mesh codes"),
        ({"survey": stations([[9e4, 9e4]], PLANE, damage=["全壊"])}, "No building lies on"),
        ({"survey": stations([ORIGIN], None, damage=["全壊"])}, "no CRS"),
    ],
)
def test_mistakes_are_explained_and_leave_no_file(overlay, tmp_path, change, message):
    with pytest.raises(SiteAmpError, match=message):
        overlay(**{"survey": town(50), **change})
    assert not (tmp_path / "curves.json").exists()


def test_the_demos_survey_gives_back_its_curves(overlay, tmp_path):
    gis = RasterioGis()
    survey = write_damage_survey(tmp_path, gis)["damage_survey"]
    width, height = (10 * SIZE_KM).astype(int)
    cells = rasterio.Affine(100, 0, ORIGIN_M[0], 0, -100, ORIGIN_M[1] + 100 * height)
    raster = write_raster(tmp_path / "true.tif", np.ones((height, width)), crs=CRS, transform=cells)
    pgv = (
        SyntheticEarthquake(gis)
        .pgv_cm_s(cell_centres(raster).reshape(-1, 2))
        .reshape(height, width)
    )
    _, classes = overlay(survey, write_raster(raster, pgv, crs=CRS, transform=cells))
    for name, (medians, beta) in TRUE_CURVES.items():
        assert classes[name]["median"][0] == pytest.approx(medians[0], rel=0.05)
        assert classes[name]["beta"][0] == pytest.approx(beta, rel=0.15)


def test_a_total_of_the_damaged_gives_no_ratios(overlay, log):
    result, _ = overlay(districts(2).assign(一部損壊=30, 半壊=15, 全壊=5, 総棟数=50))
    assert result.ratios.ratio.isna().all()
    assert "may be sums of the damaged" in log.text


def test_a_districts_islands_do_not_multiply_its_buildings(overlay, log):
    buildings = town(400)
    damaged = buildings[buildings.damage != "無被害"]
    islands = districts(2).drop(columns="code").assign(name="島町")
    for houses in (400, [130, 70, 100, 100]):
        options = {"areas": islands.assign(houses=houses), "area_total_field": "houses"}
        assert overlay(damaged, **options)[0].areas.buildings.tolist() == [400]
    overlay(islands.assign(無被害=80, 全壊=20))
    assert "are counted again: 3 rows" in log.text


@pytest.mark.parametrize(("field", "count"), [("被害棟数", 100), ("n_buildings", 100), ("v", 2)])
def test_rows_of_a_district_are_never_silently_single_buildings(overlay, log, field, count):
    rows = pd.DataFrame({"code": "01001", "damage": ["無被害", "全壊"], field: [90, 10]})
    result, _ = overlay(rows, areas=districts(1), join_field="code")
    assert result.areas.buildings.tolist() == [count]
    assert ("Each row counts as one building" in log.text) == (count == 2)


@pytest.mark.parametrize(
    "words",
    [
        ("4:無被害", "3.一部損壊", "②半壊", "01_全壊"),
        ("No damage", "Heavy", "Very heavy", "Collapse"),
    ],
)
def test_numbered_and_mixed_grade_words(overlay, words):
    buildings = town(200)
    result, _ = overlay(buildings.assign(damage=buildings.damage.map(dict(zip(GRADES, words)))))
    assert (GRADES[result.survey.damage_rank.to_numpy(int)] == buildings.damage).all()


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        ("PGV(cm/s)", ("pgv", "cm/s")),
        ("最大速度（kine）", ("pgv", "cm/s")),
        ("pga_g", ("pga", "g")),
        ("JMA震度", ("jma_intensity", "", True)),
        ("JMA seismic intensity", ("jma_intensity", "", True)),
        ("seismic intensity", ("intensity", "", True)),
        ("Sa(0.3) g", ("sa(0.3)", "g")),
    ],
)
def test_measures_as_people_type_them(text, measure):
    assert parse_measure(text) == Measure(*measure)
