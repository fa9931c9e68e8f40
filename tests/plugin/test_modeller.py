"""The algorithms in the modeller."""

import geopandas
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterFile,
)
from synthetic import read_raster

Source = QgsProcessingModelChildParameterSource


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
