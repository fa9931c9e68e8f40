"""The damage algorithms through Processing."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from damage_cases import GRADES, district_of, districts, town, write_even, write_pgv
from qgis.core import QgsProcessingException, QgsProject, QgsRenderContext
from synthetic import write_raster

import siteamp_qgis
from siteamp_qgis.demo.damage_survey import write_damage_survey
from siteamp_qgis.demo.earthquake import write_earthquake
from siteamp_qgis.library.rasterio_gis import RasterioGis

PGV = "pgv cm/s"


@pytest.fixture
def pgv(tmp_path):
    return write_pgv(tmp_path / "pgv.tif")


def saved(frame, path):
    frame.to_file(path)
    return str(path)


def legend_counts(layer):
    """How many features each entry of the legend draws."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.expressionContext().setFields(layer.fields())
    renderer.startRender(context, layer.fields())
    labels = {rule.ruleKey(): rule.label() for rule in renderer.rootRule().children()}
    drawn = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        drawn += [labels[key] for key in keys if key in labels]
    renderer.stopRender(context)
    return pd.Series(drawn).value_counts().to_dict()


@pytest.mark.parametrize("is_footprints", [False, True])
def test_the_overlay_agrees_with_the_library_and_is_styled(run, pgv, tmp_path, is_footprints):
    buildings = town(2500)
    buildings.loc[:4, "damage"] = "不明"
    if is_footprints:
        buildings = buildings.set_geometry(buildings.buffer(4, resolution=1))
    files = {"OUTPUT": "o.gpkg", "AREAS_OUTPUT": "a.gpkg", "RATIOS": "r.csv", "CURVES": "c.json"}
    files = {name: tmp_path / file for name, file in files.items()}
    survey = saved(buildings, tmp_path / "survey.gpkg")
    run("damage_overlay", True, INPUT=survey, SHAKING=[pgv], MEASURES=PGV, RESAMPLES=100, **files)

    expected = siteamp_qgis.damage_overlay(buildings, pgv, measures=PGV, resamples=100)
    rows = geopandas.read_file(files["OUTPUT"])
    assert rows.geom_equals(buildings).all()
    assert list(rows.pgv) == pytest.approx(list(expected.survey.pgv))
    assert list(rows.damage_flag) == list(expected.survey.damage_flag)
    assert list(pd.read_csv(files["RATIOS"]).ratio_low) == pytest.approx(expected.ratios.ratio_low)
    areas = geopandas.read_file(files["AREAS_OUTPUT"])
    assert list(areas.expected) == pytest.approx(list(expected.areas.expected))
    assert json.loads(files["CURVES"].read_text("utf-8"))["format_version"] == 1

    layers = {Path(each.source()).name: each for each in QgsProject.instance().mapLayers().values()}
    names = {"無被害": "No damage", "不明": "Grade not known"}
    assert (
        legend_counts(layers["o.gpkg"]) == buildings.damage.replace(names).value_counts().to_dict()
    )
    assert sum(legend_counts(layers["a.gpkg"]).values()) == len(areas)


def test_a_file_of_counts_is_joined_to_districts(run, pgv, tmp_path, feedback):
    buildings, areas = town(), districts()
    counts = pd.crosstab(district_of(buildings), buildings.damage)[list(GRADES)]
    counts.assign(地区=[*areas.name[:99], "海"]).to_csv(tmp_path / "n.csv", encoding="cp932")
    inputs = {"FILE": tmp_path / "n.csv", "AREAS": saved(areas, tmp_path / "districts.gpkg")}
    inputs.update(JOIN_FIELD="地区", SHAKING=[pgv], MEASURES=PGV, RESAMPLES=100)
    run("damage_overlay", OUTPUT=tmp_path / "o.gpkg", REPORT=tmp_path / "r.html", **inputs)
    rows = geopandas.read_file(tmp_path / "o.gpkg")
    ratios = (counts["半壊"] + counts["全壊"]) / counts.sum(axis=1)
    assert list(rows.damage_ratio) == pytest.approx(list(ratios))
    assert rows[:99].geom_equals(areas[:99]).all()
    assert rows.damage_flag[99] == "unmatched"
    assert "'海' (1)" in feedback.text
    assert "<img" in (tmp_path / "r.html").read_text("utf-8")


def test_expected_damage_by_district(run, tmp_path):
    buildings = town(200).assign(structure="木造", built="昭和50年")
    inputs = {
        "INPUT": saved(buildings, tmp_path / "stock.gpkg"),
        "AREAS": saved(districts(2), tmp_path / "districts.gpkg"),
        "SHAKING": write_even(tmp_path / "v.tif", 100),
    }
    run("expected_damage", True, MEASURE=PGV, OUTPUT=tmp_path / "o.gpkg", **inputs)
    expected = 0.3706 * np.bincount(district_of(buildings, 2))
    found = geopandas.read_file(tmp_path / "o.gpkg").n_zenkai
    assert list(found) == pytest.approx(list(expected), rel=2e-4)
    [layer] = QgsProject.instance().mapLayers().values()
    assert legend_counts(layer) == {"≥ 70 %": 4}
    with pytest.raises(QgsProcessingException, match="same measure and unit"):
        run("expected_damage", MEASURE="pga gal", OUTPUT="memory:", **inputs)


def test_cancel_leaves_no_file(context, feedback, pgv, tmp_path):
    from qgis.core import QgsApplication

    survey = saved(town(300), tmp_path / "survey.gpkg")
    before = set(tmp_path.iterdir())
    feedback.progressChanged.connect(lambda percent: percent >= 70 and feedback.cancel())
    values = {"INPUT": survey, "SHAKING": [pgv], "MEASURES": PGV, "RESAMPLES": 100}
    values.update(OUTPUT=str(tmp_path / "o.gpkg"), CURVES=str(tmp_path / "c.json"))
    algorithm = QgsApplication.processingRegistry().algorithmById("siteamp:damage_overlay")
    assert not algorithm.run(values, context, feedback)[0]
    assert feedback.isCanceled()
    assert {path for path in tmp_path.iterdir() if "survey" not in path.name} <= before


def test_only_a_large_output_may_go_without_an_index(run, tmp_path, feedback, monkeypatch):
    from osgeo import gdal

    def has_index(name):
        run("expected_damage", OUTPUT="memory:", INVENTORY_OUTPUT=tmp_path / name, **inputs)
        with closing(sqlite3.connect(tmp_path / name)) as file:
            return bool(
                file.execute("SELECT 1 FROM sqlite_master WHERE name GLOB 'rtree*'").fetchall()
            )

    stock = saved(town(20).assign(structure="W", year=1960), tmp_path / "stock.gpkg")
    inputs = {"INPUT": stock, "SHAKING": write_even(tmp_path / "v.tif", 80), "MEASURE": PGV}
    assert has_index("small.gpkg")
    monkeypatch.setattr("siteamp_qgis.algorithms.adapter.destinations._MOST_INDEXED", 10)
    is_quick = int(gdal.VersionInfo()) >= 3_080_000
    assert has_index("large.gpkg") == is_quick == ("no spatial index" not in feedback.text)


def test_the_shaking_algorithms_feed_the_damage_ones(run, tmp_path):
    gis = RasterioGis()
    files = {**write_earthquake(tmp_path, gis), **write_damage_survey(tmp_path, gis)}
    observed, scenario, curves = (tmp_path / name for name in ("o.tif", "s.tif", "c.json"))
    stations = run("import_stations", INPUT=files["seismometers"], OUTPUT="memory:")["OUTPUT"]
    source = {"RUPTURE": files["rupture"], "CELL_SIZE": 500}
    run("observed_shaking", INPUT=stations, VALUE_FIELD="intensity", OUTPUT=observed, **source)
    survey = {"FILE": files["damage_survey"]}
    run("damage_overlay", SHAKING=[str(observed)], CURVES=curves, RESAMPLES=100, **survey)
    [fitted] = json.loads(curves.read_text("utf-8"))["measures"]
    assert (fitted["name"], fitted["distribution"]) == ("jma_intensity", "normal")

    source["CELL_SIZE"] = 2000
    run("scenario_shaking", AVS30_VALUE=200, OUTPUT=scenario, **source)
    with rasterio.open(scenario) as raster:
        bands = raster.descriptions
    for band, chosen in (("jma_intensity", {"CURVES": curves}), ("pgv", {})):
        outputs = {"OUTPUT": "memory:", "INVENTORY_OUTPUT": tmp_path / f"{band}.gpkg"}
        run("expected_damage", SHAKING=scenario, **survey, **chosen, **outputs)
        rows = geopandas.read_file(tmp_path / f"{band}.gpkg", rows=20)
        with rasterio.open(scenario) as raster:
            points = rows.to_crs(raster.crs).geometry
            cells = raster.sample(zip(points.x, points.y), bands.index(band) + 1)
            assert list(rows.shaking) == pytest.approx([cell[0] for cell in cells])


@pytest.mark.parametrize("parameter", ["INPUT", "FILE"])
def test_counts_at_packed_coordinates(run, tmp_path, parameter):
    # 35°06'36" N, 139°37'54" E is 35.11 N, 139.6317 E. Read as decimals it is 24 km to the west.
    cells = rasterio.Affine(0.25, 0, 139.25, 0, -0.25, 35.25)
    raster = write_raster(tmp_path / "v.tif", [[20.0, 100.0]], crs="EPSG:6668", transform=cells)
    rows = '緯度(DD.MMSS),経度(DD.MMSS),棟数,建築年\n35.0636,139.3754,"10,000",1975\n'
    path = tmp_path / "stock.csv"
    path.write_text(f"合成データ,,,\n{rows}", "cp932")
    values = {parameter: str(path), "SHAKING": raster, "MEASURE": PGV}
    run("expected_damage", OUTPUT="memory:", INVENTORY_OUTPUT=tmp_path / "o.gpkg", **values)
    row = geopandas.read_file(tmp_path / "o.gpkg").iloc[0]
    assert (row.geometry.x, row.geometry.y) == pytest.approx((139.631667, 35.11), abs=1e-6)
    assert row.n_zenkai == pytest.approx(3706, abs=1)
    path.with_name("old.csv").write_text(f"日本測地系,,,\n{rows}", "cp932")
    with pytest.raises(QgsProcessingException, match="Tokyo datum"):
        run("expected_damage", OUTPUT="memory:", **{**values, parameter: str(tmp_path / "old.csv")})
