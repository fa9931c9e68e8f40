"""The ground algorithms through Processing."""

from dataclasses import asdict
from importlib import resources

import geopandas
import netCDF4
import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProject,
)
from synthetic import read_bands, read_raster

import siteamp_qgis as sa
from siteamp_qgis.jobs.export_model.job import FORMATS
from siteamp_qgis.science.site.avs30 import AVS30_RELATIONS, SITE_CLASSES


def loaded():
    layers = QgsProject.instance().mapLayers().values()
    return {layer.name().partition(": ")[2]: layer for layer in layers}


def test_the_imports_and_the_shallow_model_equal_the_librarys(run, basin, tmp_path):
    mesh = run("import_mesh", INPUT=[basin["avs30"]], OUTPUT=tmp_path / "mesh.tif")["OUTPUT"]
    grids = {"VS400": basin["vs400"], "VS500": basin["vs500"], "AVS30": mesh}
    run("shallow_model", load=True, **grids, OUTPUT=tmp_path / "shallow.tif")
    run(
        "import_velocity_model",
        load=True,
        TOPS=[basin["tops"]],
        PROPERTIES=basin["layers"],
        OUTPUT=tmp_path / "model.tif",
    )
    for name in ("mesh", "shallow", "model"):
        ours, theirs = read_raster(tmp_path / f"{name}.tif"), read_raster(basin[name])
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)
    assert loaded()["Depth to Vs 3200 m/s"].renderer().usesBands() == [4]
    assert "Ground period Tg (s)" in loaded()


def test_a_number_stands_for_a_grid_and_one_of_them_is_needed(run, basin, tmp_path):
    given = {"VS400_VALUE": 15, "AVS30": basin["mesh"], "OUTPUT": tmp_path / "s.tif"}
    with pytest.raises(QgsProcessingException, match="depth to Vs 500 must be a raster or a"):
        run("shallow_model", **given)
    run("shallow_model", VS500_VALUE=40, **given)
    assert (read_bands(tmp_path / "s.tif")["depth_vs500"] == 40).all()


def test_the_shipped_model_brings_the_basin_nearer_the_truth(run, context, basin, tmp_path):
    import processing

    model = QgsProcessingModelAlgorithm()
    folder = resources.files("siteamp_qgis.resources") / "models"
    assert model.fromFile(str(folder / "site_factors_to_model.model3"))
    points = run("import_stations", INPUT=basin["site_factors"], OUTPUT=tmp_path / "s.gpkg")
    parameters = {"INPUT": points["OUTPUT"], "SHALLOW": basin["shallow"], "MODEL": basin["model"]}
    for name, file in {
        "observed:OUTPUT": "gs.tif",
        "correction:OUTPUT": "new.tif",
        "correction:MISFIT": "misfit.tif",
        "correction:REPORT": "report.html",
        "export:OUTPUT": "export",
    }.items():
        parameters[name] = str(tmp_path / file)
    processing.run(model, {**parameters, "METHOD": 0, "FORMATS": [0]}, context=context)
    [true_gs], misfit = read_raster(basin["true_gs"]), read_bands(tmp_path / "misfit.tif")
    before, after = (np.log(misfit[name] / true_gs) ** 2 for name in ("gs_before", "gs_after"))
    assert np.nanmean(after) < np.nanmean(before) / 2
    with netCDF4.Dataset(tmp_path / "export" / "model.nc") as file:
        assert file["vs"].shape[1:] == (40, 60)


def test_responses_and_the_published_correction(run, feedback, basin, tmp_path):
    inputs = {"INPUT": basin["model"], "OBSERVED": basin["true_gs"]}
    run("model_response", load=True, **inputs, OUTPUT=tmp_path / "r.tif")
    assert loaded()["Model over observed Gs"].renderer().usesBands() == [2]
    at_point = run(
        "profile_response",
        MODEL=basin["model"],
        POINT="500,500 [EPSG:6677]",
        OUTPUT=tmp_path / "curve.csv",
        SENSITIVITY="TEMPORARY_OUTPUT",
    )
    assert at_point["GS"] == pytest.approx(read_bands(tmp_path / "r.tif")["gs"][19, 30], rel=1e-4)
    assert at_point["SENSITIVITY"].fields().names() == ["depth_m", "sensitivity"]
    result = run(
        "correct_velocity_model", **inputs, METHOD=1, VS_MIN=200, OUTPUT=tmp_path / "n.tif"
    )
    assert result["RMS_AFTER"] < result["RMS_BEFORE"]
    assert "'Fitted: lowest Vs (m/s)' is not used" in feedback.text


def test_the_dialogs_choices_and_defaults_are_the_cores(plugin):
    from siteamp_qgis.algorithms.ground import avs30_amplification, export_model

    assert list(avs30_amplification.RELATIONS) == list(AVS30_RELATIONS)
    assert list(avs30_amplification.CLASSES) == list(SITE_CLASSES)
    assert tuple(export_model.FORMATS) == FORMATS
    correct = QgsApplication.processingRegistry().algorithmById("siteamp:correct_velocity_model")
    for name, value in asdict(sa.CorrectionCoefficients()).items():
        assert correct.parameterDefinition(name.upper()).defaultValue() == value


def test_hv_stations_make_their_own_grids(run, survey, tmp_path):
    depths = run("depth_from_f0", INPUT=survey, VS=200, OUTPUT=tmp_path / "d.gpkg")["OUTPUT"]
    points = geopandas.read_file(depths)
    np.testing.assert_allclose(points.depth, 50 / points.f0)
    grids = run(
        "interpolate", INPUT=depths, FIELDS=["depth", "avs30"], OUTPUT=tmp_path / "g.tif", MESH=3
    )["OUTPUT"]
    run("shallow_model", VS400=grids, VS500_VALUE=300, AVS30=grids, OUTPUT=tmp_path / "s.tif")
    assert np.nanmedian(read_bands(tmp_path / "s.tif")["top_vs"]) == pytest.approx(200, rel=0.05)
    run("avs30_amplification", INPUT=grids, OUTPUT=tmp_path / "f.tif")
    expected = (400 / read_bands(grids)["avs30"]) ** 0.852
    np.testing.assert_allclose(read_bands(tmp_path / "f.tif")["factor"], expected, rtol=1e-5)


def test_a_raster_of_factors_and_a_simulation(run, basin, tmp_path):
    inputs = {"RASTER": basin["true_gs"], "SHALLOW": basin["shallow"]}
    with pytest.raises(QgsProcessingException, match="name its output 'Deep site factor raster'"):
        run("remove_shallow", **inputs)
    run("remove_shallow", **inputs, RASTER_OUTPUT=tmp_path / "deep.tif")
    assert np.nanmax(read_raster(basin["true_gs"]) / read_raster(tmp_path / "deep.tif")) > 1.1
    for name, scale in (("observed", 1), ("simulated", 1.5)):
        rows = [f"A,139,35,{hz:.3f},{scale}" for hz in np.linspace(0.05, 0.6, 30)]
        text = "\n".join(["station,lon,lat,frequency,amplitude", *rows])
        (tmp_path / f"{name}.csv").write_text(text)
    tables = {name.upper(): tmp_path / f"{name}.csv" for name in ("observed", "simulated")}
    run("compare_simulation", load=True, **tables, OUTPUT=tmp_path / "c.gpkg")
    assert next(loaded()["ratio_2_5s"].getFeatures())["ratio_2_5s"] == pytest.approx(1.5)
