"""The algorithms through Processing, in a real QGIS."""

from pathlib import Path

import geopandas
import numpy as np
import pytest
from qgis.core import (
    NULL,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate
from synthetic import ORIGIN, cell_centres, hv_survey, read_raster, write_raster

import siteamp_qgis as siteamp
from siteamp_qgis import Covariate, Kriging, MapGrid

TEMPORARY = "TEMPORARY_OUTPUT"


def column(layer, name):
    return [None if feature[name] == NULL else feature[name] for feature in layer.getFeatures()]


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({}, {}),
        (
            {"RELATION": 1, "METHOD": 2, "POWER": 3},
            {"relation": 24, "method": siteamp.InverseDistance(3)},
        ),
        (
            {"RELATION": 2, "METHOD": 1, "TENSION": 0.5},
            {"relation": 22, "method": siteamp.MinimumCurvature(0.5)},
        ),
        (
            {
                "RELATION": 3,
                "MAGNITUDE": 7,
                "EARTHQUAKE_TYPE": 1,
                "HIGH_CUT": 6,
                "DAMPING": 0.2,
                "RELATION_SIGMA": 0.1,
            },
            {"relation": siteamp.Theory(7, "intraplate", 6, 0.2, 0.1)},
        ),
        (
            {
                "RELATION": 4,
                "COEFFICIENTS": "0.5, 0.3, 1, -0.8, 0.1, 0.5",
                "ROUTE": 2,
                "FIT_ANISOTROPY": True,
            },
            {
                "relation": siteamp.Relation(0.5, 0.3, 1, -0.8, 0.1, 0.5),
                "route": "peak",
                "method": Kriging(fit_anisotropy=True),
            },
        ),
        ({"RELATION": 6, "FACTOR_FIELD": "a0"}, {"relation": siteamp.ObservedFactor("a0")}),
        (
            {
                "COVARIANCE": 1,
                "RANGE": 900,
                "PARTIAL_SILL": 0.01,
                "NUGGET": 0,
                "ANISOTROPY_RATIO": 2,
                "AZIMUTH": 40,
            },
            {"method": Kriging("spherical", 900, 0.01, 0, 2, 40)},
        ),
        ({"MESH": 3, "MAX_DISTANCE": 500}, {"grid": MapGrid(mesh_m=250, max_distance_m=500)}),
        (
            {"CRS": "EPSG:32654", "EXTENT": "139.62,139.65,35.74,35.76 [EPSG:4326]"},
            {
                "grid": MapGrid(
                    100,
                    crs="EPSG:32654",
                    bounds=(139.62, 35.74, 139.65, 35.76),
                    bounds_crs="EPSG:4326",
                )
            },
        ),
    ],
)
def test_the_plugin_and_the_library_make_the_same_map(run, survey, tmp_path, parameters, options):
    result = run("amplification_map", INPUT=survey, CELL_SIZE=100, OUTPUT=TEMPORARY, **parameters)
    siteamp.amplification_map(
        hv_survey(), tmp_path / "library.tif", **{"grid": MapGrid(100), **options}
    )
    np.testing.assert_allclose(
        cell_centres(result["OUTPUT"]), cell_centres(tmp_path / "library.tif")
    )
    np.testing.assert_allclose(
        read_raster(result["OUTPUT"]), read_raster(tmp_path / "library.tif"), rtol=1e-5
    )


def test_mask_and_covariates_reach_the_core(run, demo, tmp_path):
    stations = run("import_stations", INPUT=demo["survey"], OUTPUT=TEMPORARY)["OUTPUT"]
    result = run(
        "interpolate",
        INPUT=stations,
        FIELDS=["f0"],
        CELL_SIZE=200,
        MASK=demo["land"],
        COVARIATES=[demo["elevation"]],
        LOG_COVARIATES=[demo["avs30"]],
        CLASS_COVARIATES=[demo["landform"]],
        OUTPUT=TEMPORARY,
    )
    kinds = {"elevation": "numeric", "avs30": "log10", "landform": "categorical"}
    siteamp.interpolate(
        siteamp.import_stations(demo["survey"]),
        "f0",
        tmp_path / "library.tif",
        method=Kriging(covariates=[Covariate(demo[name], kind) for name, kind in kinds.items()]),
        grid=MapGrid(200),
        mask=geopandas.read_file(demo["land"]),
    )
    np.testing.assert_allclose(
        read_raster(result["OUTPUT"]), read_raster(tmp_path / "library.tif"), rtol=1e-4
    )


def test_degrees_and_a_plane_zone_give_the_same_map(run, survey):
    import processing

    parameters = {"INPUT": survey, "TARGET_CRS": "EPSG:4326", "OUTPUT": TEMPORARY}
    in_degrees = processing.run("native:reprojectlayer", parameters)["OUTPUT"]
    first, second = (
        run("amplification_map", INPUT=layer, OUTPUT=TEMPORARY)["OUTPUT"]
        for layer in (survey, in_degrees)
    )
    np.testing.assert_allclose(cell_centres(first), cell_centres(second))
    np.testing.assert_allclose(read_raster(first), read_raster(second), rtol=1e-4)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson", ""])
def test_imported_stations_survive_each_output_format(run, tmp_path, suffix):
    source = tmp_path / "調査 1.csv"
    source.write_text("Name,fid,緯度,経度,F0,A0\n鳥取,1,35.5,134.2,1,4\n=B,1,,,-,3\n", "cp932")
    output = run("import_stations", INPUT=source, OUTPUT=tmp_path / f"観測点{suffix}")["OUTPUT"]
    layer = run("station_amplification", INPUT=output, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(layer, "name") == ["鳥取", "=B"]
    assert column(layer, "fv") == [pytest.approx(3.42755, abs=6e-6), None]
    assert column(layer, "read_flag") == ["ok", "no_position;no_peak"]
    assert [feature.geometry().isEmpty() for feature in layer.getFeatures()] == [False, True]


def test_a_shapefile_gets_whole_characters_and_a_csv_opens_in_japanese_excel(
    run, feedback, tmp_path
):
    source = tmp_path / "survey.csv"
    source.write_text(
        "地点名,緯度,経度,卓越周期,卓越周波数,備考\n鳥取,35.5,134.2,0.5,2,=1+1\n", "cp932"
    )
    run("import_stations", INPUT=source, OUTPUT=tmp_path / "s.shp")
    assert {"卓越周", "卓越周1", "備考"} <= set(
        QgsVectorLayer(str(tmp_path / "s.shp")).fields().names()
    )
    assert "'卓越周期' to '卓越周'" in feedback.text
    run("import_stations", INPUT=source, OUTPUT=tmp_path / "s.csv")
    text = (tmp_path / "s.csv").read_text("utf-8")
    assert text.startswith("\ufeff地点名")
    assert ",'=1+1," in text


@pytest.mark.parametrize("form", ["{}", "{}|layername=t", "ogr:dbname='{}' table=\"t\" (geom)"])
def test_merged_surveys_that_repeat_their_keys_go_into_a_geopackage(run, survey, tmp_path, form):
    import processing

    merged = processing.run(
        "native:mergevectorlayers", {"LAYERS": [survey] * 2, "OUTPUT": TEMPORARY}
    )["OUTPUT"]
    run("station_amplification", INPUT=merged, OUTPUT=form.format(tmp_path / "k.gpkg"))
    assert geopandas.read_file(tmp_path / "k.gpkg").fv.count() == 120


def test_a_table_may_join_its_input_in_a_geopackage_but_not_replace_it(run, survey):
    run(
        "station_amplification",
        INPUT=f"{survey}|layername=survey",
        OUTPUT=f"{survey}|layername=factors",
    )
    for source in (survey, f"{survey}|layername=survey", QgsProperty.fromValue(survey)):
        with pytest.raises(QgsProcessingException, match="also an input"):
            run(
                "station_amplification",
                INPUT=source,
                OUTPUT=f"ogr:dbname='{survey}' table=\"survey\" (geom)",
            )
    assert "fv" in geopandas.read_file(survey, layer="factors")
    assert geopandas.read_file(survey, layer="survey").shape == (60, 4)


def test_a_table_without_geometry_keeps_its_fields_and_types(run):
    table = QgsVectorLayer("None?field=day:date&field=f0:string&field=a0:integer", "t", "memory")
    table.dataProvider().addFeatures(
        [_feature(table, [QDate(2024, 5, 1), "１", 4]), _feature(table, [NULL] * 3)]
    )
    layer = run("station_amplification", INPUT=table, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(layer, "day") == [QDate(2024, 5, 1), None]
    assert column(layer, "fv") == [pytest.approx(3.42755, abs=6e-6), None]


def _feature(layer, attributes):
    from qgis.core import QgsFeature

    feature = QgsFeature(layer.fields())
    feature.setAttributes(attributes)
    return feature


def test_selected_features_only(run, survey):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(survey, "survey"))
    layer.selectByIds(list(range(1, 21)))
    source = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    result = run(
        "amplification_map", INPUT=source, CELL_SIZE=200, OUTPUT=TEMPORARY, STATIONS=TEMPORARY
    )
    assert column(result["STATIONS"], "name") == [f"S{number}" for number in range(20)]


def test_a_calibrated_relation_feeds_the_other_algorithms(run, survey):
    factors = run("station_amplification", INPUT=survey, RELATION=2, OUTPUT=TEMPORARY)["OUTPUT"]
    fit = run(
        "calibrate_relation",
        INPUT=factors,
        OBSERVED_FIELD="fv",
        REFERENCE=2,
        OUTPUT=TEMPORARY,
        REPORT=TEMPORARY,
    )
    assert (fit["SIGMA"], fit["R"]) == pytest.approx((0, 1), abs=1e-4)
    assert "AIC" in Path(fit["REPORT"]).read_text("utf-8")
    again = run(
        "station_amplification",
        INPUT=survey,
        RELATION=5,
        RELATION_FILE=fit["OUTPUT"],
        OUTPUT=TEMPORARY,
    )
    assert column(again["OUTPUT"], "fv") == pytest.approx(column(factors, "fv"), rel=1e-4)
    assert set(column(again["OUTPUT"], "fv_ref")) == {"vs400"}


def test_zones_honour_the_crs_and_nodata_set_on_the_layer(run, tmp_path):
    layer = QgsRasterLayer(write_raster(tmp_path / "r.tif", [[1.0, 3, 99]], crs=None), "r")
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:6677"))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(99, 99)])
    zones = run("zones", INPUT=layer, CLASSIFICATION=2, BREAKS="２", OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(zones, "label") == ["< 2", "≥ 2"]
    assert zones.crs().authid() == "EPSG:6677"
    assert zones.extent().xMaximum() == ORIGIN[0] + 100


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"F0_FIELD": "freq"}, "no field 'freq'"),
        ({"CELL_SIZE": 0.001}, "Try a cell of"),
        ({"COEFFICIENTS": "1,2,3,4,5,6"}, "set the relation to 'Own coefficients'"),
        ({"RELATION": 4, "COEFFICIENTS": "1, 2"}, "six coefficients"),
        ({"RELATION": 4, "COEFFICIENTS": "0,5 0,3 1"}, "semicolons"),
        ({"RELATION": 5}, "needs 'Calibrated relation file'"),
        ({"METHOD": 1, "TENSION": 2}, "between 0 and 0.99"),
        ({"EXTENT": "0,1000,0,1000 [EPSG:6677]"}, "No cell of the mask"),
        ({"STATIONS": "the input"}, "also an input"),
    ],
)
def test_a_mistake_gives_a_plain_message_and_harms_nothing(
    run, feedback, survey, tmp_path, parameters, message
):
    outputs = {
        "OUTPUT": tmp_path / "m.tif",
        "STATIONS": tmp_path / "s.gpkg",
        "REPORT": tmp_path / "r.html",
    }
    for path in outputs.values():
        path.write_text("earlier")
    parameters = {
        name: survey if value == "the input" else value for name, value in parameters.items()
    }
    with pytest.raises(QgsProcessingException) as raised:
        run("amplification_map", INPUT=survey, **{**outputs, **parameters})
    assert message in f"{feedback.text} {raised.value}"
    assert "Traceback" not in f"{feedback.text} {raised.value}"
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"] * 3


@pytest.mark.parametrize("at_percent", [0, 30, 60])
def test_cancelling_leaves_no_output(run, feedback, survey, tmp_path, at_percent):
    (tmp_path / "m.tif").write_text("earlier")
    feedback.progressChanged.connect(lambda percent: percent > at_percent and feedback.cancel())
    run(
        "amplification_map",
        INPUT=survey,
        OUTPUT=tmp_path / "m.tif",
        STATIONS=tmp_path / "s.shp",
        REPORT=tmp_path / "r.html",
    )
    assert feedback.isCanceled()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_setting_that_has_no_effect_is_pointed_out(run, feedback, survey):
    run(
        "amplification_map",
        INPUT=survey,
        CELL_SIZE=200,
        TENSION=0.5,
        MAGNITUDE="6",
        OUTPUT=TEMPORARY,
    )
    assert "tension (0 to 0.99)' is not used, as the interpolation is kriging" in feedback.text
    assert "Theory: magnitude" not in feedback.text


@pytest.mark.parametrize("to_files", [False, True])
def test_outputs_load_styled_with_units(run, survey, tmp_path, to_files):
    def output(name):
        return tmp_path / name if to_files else TEMPORARY

    result = run(
        "amplification_map",
        load=True,
        INPUT=survey,
        CELL_SIZE=100,
        OUTPUT=output("m.tif"),
        STATIONS=output("s.gpkg"),
    )
    run("zones", load=True, INPUT=result["OUTPUT"], OUTPUT=output("z.gpkg"))
    run("station_amplification", load=True, INPUT=survey, OUTPUT=output("f.gpkg"))
    run("suggest_stations", load=True, INPUT=result["STATIONS"], OUTPUT=output("n.gpkg"))
    by_renderer = {}
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        by_renderer.setdefault(node.layer().renderer().type(), []).append(node.layer())

    median, sigma = by_renderer["singlebandpseudocolor"]
    assert (median.renderer().usesBands(), sigma.renderer().usesBands()) == ([1], [2])
    assert "PGV amplification (× seismic bedrock)" in median.name()
    assert "sigma of log10" in sigma.name()
    shader, values = median.renderer().shader(), read_raster(result["OUTPUT"])[0]
    assert all(shader.shade(float(each))[0] for each in (np.nanmin(values), np.nanmax(values)))
    [zones] = by_renderer["categorizedSymbol"]
    assert "× seismic bedrock" in zones.name()
    assert set(column(zones, "label")) == {each.label() for each in zones.renderer().categories()}
    assert len(by_renderer["RuleRenderer"]) == 2
    assert by_renderer["singleSymbol"][0].labelsEnabled()


def test_a_rerun_shows_the_new_map_in_place_of_the_old(run, survey, tmp_path):
    outputs = {"OUTPUT": tmp_path / "m.tif", "STATIONS": tmp_path / "s.gpkg"}
    for relation, cell_m in ((0, 200), (1, 250), (2, 100)):
        run(
            "amplification_map",
            load=True,
            INPUT=survey,
            RELATION=relation,
            CELL_SIZE=cell_m,
            **outputs,
        )
    layers = QgsProject.instance().mapLayers().values()
    rasters = [layer for layer in layers if isinstance(layer, QgsRasterLayer)]
    assert sorted(layer.renderer().usesBands() for layer in rasters) == [[1], [2]]
    assert [layer.rasterUnitsPerPixelX() for layer in rasters] == [100, 100]
    for stations in set(layers) - set(rasters):
        assert set(column(stations, "fv_sigma")) == {0.19}


def test_every_algorithm_has_help(plugin):
    for algorithm in QgsApplication.processingRegistry().providerById("siteamp").algorithms():
        assert len(algorithm.shortHelpString()) > 300


@pytest.mark.parametrize(
    "name",
    [
        *("import_stations", "station_amplification", "calibrate_relation"),
        *("amplification_map", "interpolate", "zones", "suggest_stations"),
    ],
)
def test_only_the_input_and_output_are_required(plugin, name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"siteamp:{name}")
    parameters = algorithm.parameterDefinitions()
    required = {p.name() for p in parameters if not p.checkValueIsAcceptable(None)}
    # A map may stand in for the stations of suggest_stations.
    inputs = {"interpolate": {"INPUT", "FIELDS"}, "suggest_stations": set()}.get(name, {"INPUT"})
    assert required == {*inputs, "OUTPUT"}


def test_each_choice_in_the_dialogs_is_one_that_the_core_knows(plugin):
    from siteamp_qgis.algorithms.maps import amplification_map, zones
    from siteamp_qgis.algorithms.parameters import factors as factor_parameters
    from siteamp_qgis.algorithms.parameters import maps as map_parameters
    from siteamp_qgis.algorithms.stations import calibrate_relation, import_stations
    from siteamp_qgis.base import grid, reference
    from siteamp_qgis.inputs.stations import peaks as peak_columns
    from siteamp_qgis.jobs.amplification_map import job as mapping
    from siteamp_qgis.jobs.zones import classes as zone_classes
    from siteamp_qgis.science.site import calibration, theory
    from siteamp_qgis.science.spatial import covariance

    for offered, known in [
        (amplification_map.ROUTES, mapping.ROUTES),
        (calibrate_relation.FORMS, ["best", *calibration.FORMS]),
        (factor_parameters.REFERENCES, reference.REFERENCES),
        (factor_parameters.EARTHQUAKE_TYPES, theory.SHORT_PERIOD_LEVELS),
        (import_stations.PEAK_UNITS, peak_columns.PEAK_UNITS),
        (map_parameters.COVARIANCE_MODELS, covariance.CORRELATIONS),
        (map_parameters.MESHES, [None, *grid.MESH_CELLS_PER_DEGREE]),
        (zones.CLASSIFICATIONS, zone_classes.CLASSIFICATIONS),
    ]:
        assert set(offered) == set(known)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".csv"])
def test_no_peak_and_not_measured_stay_apart_in_a_saved_import(run, tmp_path, suffix):
    source = tmp_path / "synthetic.csv"
    peaks = "1,4", "ピークなし,ピークなし", "0,0", "欠測,欠測", "1,85"
    rows = [f"35.5{number},134.25,{peak}" for number, peak in enumerate(peaks, 1)]
    source.write_text("\n".join(["lat,lon,f0,a0", *rows]), "cp932")
    output = run("import_stations", INPUT=source, OUTPUT=tmp_path / f"stations{suffix}")["OUTPUT"]
    layer = run("station_amplification", INPUT=output, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(layer, "fv_flag") == ["ok", "no_peak", "no_peak", "no_value", "a0_unusual"]
