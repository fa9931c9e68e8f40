"""Layers that QGIS opens in the wrong encoding, or with a title as their header."""

import geopandas
import pytest
from input_forms import cp932_shapefile
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from synthetic import positions, stations

NAMES = ["鳥取駅前", "高浜小学校", "市役所"]


@pytest.fixture(params=[0, 0x57])
def layer(request, context, tmp_path):
    survey = stations(positions(3), 地点名=NAMES, 周波数=[1.0, 2.0, 4.0], a0=[3.0, 4.0, 5.0])
    path = cp932_shapefile(survey, tmp_path / "調査.shp", request.param)
    return QgsProject.instance().addMapLayer(QgsVectorLayer(path, "調査"))


def factors(run, tmp_path, source, **options):
    run("station_amplification", INPUT=source, OUTPUT=tmp_path / "out.gpkg", **options)
    return geopandas.read_file(tmp_path / "out.gpkg")


def test_a_selection_of_cp932_features_keeps_its_names_and_crs(run, layer, tmp_path):
    shown = layer.fields().names()
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:6673"))
    layer.selectByIds([0, 2])
    selection = QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
    result = factors(run, tmp_path, selection, F0_FIELD=shown[1])
    assert result[["地点名", "周波数"]].to_numpy().tolist() == [["鳥取駅前", 1], ["市役所", 4]]
    assert (result.crs, layer.fields().names()) == ("EPSG:6673", shown)


def test_unsaved_edits_are_kept_and_garbled_text_is_reported(run, layer, feedback, tmp_path):
    layer.setProviderEncoding("UTF-8")
    layer.startEditing()
    layer.changeAttributeValue(0, 2, 9.0)
    result = factors(run, tmp_path, layer, F0_FIELD=layer.fields().names()[1])
    layer.rollBack()
    assert result.a0.tolist() == [9, 4, 5]
    # QGIS 3.40 reads the names rightly even so.
    is_garbled = result.iloc[:, 0].tolist() != NAMES
    assert ("調査 has garbled text. Set the layer's encoding" in feedback.text) == is_garbled


@pytest.mark.parametrize("field", [None, "field_2"])
def test_a_table_under_a_title_in_cp932(run, tmp_path, field):
    text = "微動調査の結果,,\n地点名,卓越周波数,A0\n鳥取駅前,1.0,3\n,,\n市役所,4.0,5\n"
    (tmp_path / "a.csv").write_text(text, "cp932")
    result = factors(run, tmp_path, tmp_path / "a.csv", F0_FIELD=field)
    assert result[["地点名", "卓越周波数"]].to_numpy().tolist() == [["鳥取駅前", 1], ["市役所", 4]]


@pytest.mark.parametrize("start", ["pt,ok,f0,a0\n", "Survey,,,\nname,ok,f0,a0\n"])
def test_a_row_is_not_taken_for_the_header(run, tmp_path, start):
    (tmp_path / "a.csv").write_text(f"{start}A,no,-,-\n,,,\nB,no,1,3\nC,yes,2,4\n", "ascii")
    assert factors(run, tmp_path, tmp_path / "a.csv").fv.notna().tolist() == [False, True, True]


def test_a_file_that_qgis_cannot_open_is_not_called_missing(run, tmp_path):
    (tmp_path / "a.csv").write_bytes(bytes(range(256)))
    # Later versions open it, and the message is then the reader's.
    with pytest.raises(QgsProcessingException, match=r"a\.csv.* save it (again )?as UTF-8"):
        factors(run, tmp_path, tmp_path / "a.csv")
