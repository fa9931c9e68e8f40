"""The algorithms in the modeller, the batch dialog and a background task."""

import geopandas
import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop
from synthetic import hv_survey, read_raster

Source = QgsProcessingModelChildParameterSource


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"siteamp:{name}")


def add_step(model, name, source, keep=False, **values):
    step = QgsProcessingModelChildAlgorithm(f"siteamp:{name}")
    step.setChildId(name)
    step.addParameterSources("INPUT", [source])
    for parameter, value in values.items():
        step.addParameterSources(parameter, [Source.fromStaticValue(value)])
    if keep:
        output = QgsProcessingModelOutput(name)
        output.setChildId(name)
        output.setChildOutputName("OUTPUT")
        step.setModelOutputs({name: output})
    model.addChildAlgorithm(step)


def test_a_saved_model_chains_all_seven(context, feedback, demo, tmp_path):
    import processing

    model = QgsProcessingModelAlgorithm("chain", "tests")
    model.addModelParameter(
        QgsProcessingParameterFile("SURVEY"), QgsProcessingModelParameter("SURVEY")
    )
    imported, factors = (
        Source.fromChildOutput(step, "OUTPUT")
        for step in ("import_stations", "station_amplification")
    )
    add_step(model, "import_stations", Source.fromModelParameter("SURVEY"))
    add_step(model, "station_amplification", imported)
    add_step(model, "calibrate_relation", factors, keep=True, OBSERVED_FIELD="fv")
    add_step(model, "interpolate", factors, keep=True, FIELDS="f0;a0", CELL_SIZE=300)
    add_step(model, "amplification_map", imported, CELL_SIZE=300)
    add_step(model, "zones", Source.fromChildOutput("amplification_map", "OUTPUT"), keep=True)
    add_step(
        model,
        "suggest_stations",
        Source.fromChildOutput("amplification_map", "STATIONS"),
        keep=True,
        COUNT=3,
    )
    assert model.toFile(str(tmp_path / "chain.model3"))
    saved = QgsProcessingModelAlgorithm()
    assert saved.fromFile(str(tmp_path / "chain.model3"))

    files = {
        "calibrate_relation": "r.json",
        "interpolate": "i.tif",
        "zones": "z.gpkg",
        "suggest_stations": "n.gpkg",
    }
    outputs = {
        parameter.name(): str(tmp_path / files[parameter.name().split(":")[-1]])
        for parameter in saved.destinationParameterDefinitions()
    }
    processing.run(saved, {"SURVEY": demo["survey"], **outputs}, context=context, feedback=feedback)
    assert len(read_raster(tmp_path / "i.tif")) == 4
    assert geopandas.read_file(tmp_path / "z.gpkg").p_correct.between(0, 1).all()
    assert len(geopandas.read_file(tmp_path / "n.gpkg")) == 3
    assert '"c1": 0.49' in (tmp_path / "r.json").read_text("utf-8")


def test_the_batch_dialog_runs_two_surveys(context, qgis_iface, tmp_path):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(algorithm("amplification_map"), qgis_iface.mainWindow())
    panel = dialog.mainWidget()
    panel.addRow()
    names = [parameter.name() for parameter in dialog.algorithm().parameterDefinitions()]
    for row in range(2):
        hv_survey(seed=row).to_file(tmp_path / f"{row}.gpkg")
        for name, value in {"INPUT": str(tmp_path / f"{row}.gpkg"), "CELL_SIZE": 200}.items():
            panel.wrappers[row][names.index(name)].setParameterValue(value, context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(tmp_path / f"{row}.tif")
        )
    dialog.runAlgorithm()
    for row in range(2):
        expected = (
            10 ** hv_survey(seed=row).pipe(lambda s: np.log10(_relation_23(s.f0, s.a0))).mean()
        )
        assert np.nanmedian(read_raster(tmp_path / f"{row}.tif")[0]) == pytest.approx(
            expected, rel=0.15
        )


def _relation_23(f, a):
    return 10**0.496 * a**0.291 * f**1.089 / (f**2 + 0.468) ** 0.817


def test_a_background_task_makes_the_same_map(run, context, feedback, survey, tmp_path):
    parameters = {"INPUT": survey, "CELL_SIZE": 100, "REPORT": str(tmp_path / "r.html")}
    created = algorithm("amplification_map")
    task = QgsProcessingAlgRunnerTask(
        created, {**parameters, "OUTPUT": str(tmp_path / "task.tif")}, context, feedback
    )
    loop, outcomes = QEventLoop(), []
    task.executed.connect(lambda succeeded, _: (outcomes.append(succeeded), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    # The task must be gone before its context and feedback are.
    QCoreApplication.processEvents()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert outcomes == [True]
    expected = run("amplification_map", **parameters, OUTPUT=tmp_path / "main.tif")["OUTPUT"]
    np.testing.assert_array_equal(read_raster(tmp_path / "task.tif"), read_raster(expected))
