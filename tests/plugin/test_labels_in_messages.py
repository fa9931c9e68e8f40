"""Messages name a parameter as the dialog does, never by its id."""

import re

import pytest
from qgis.core import QgsApplication, QgsProcessingException
from translations import source_strings, toolbox

from siteamp_qgis.base.language import in_language

# Ids that are also the usual symbols of their quantities.
ALSO_WORDS = {"AVS30", "CRS", "D1400", "PBA", "PGA", "PGV", "Q0", "TG"}


def test_no_text_has_a_parameters_id(plugin):
    ids = {each.name() for _, made in toolbox() for each in made.parameterDefinitions()}
    words = {word for text in source_strings() for word in re.findall(r"\w{2,}", text)}
    assert len(ids) > 200
    assert sorted((words & ids) - ALSO_WORDS) == []


def test_a_missing_input_is_named_by_its_label_in_every_dialog(context):
    provider, refused = QgsApplication.processingRegistry().providerById("siteamp"), 0
    for algorithm in provider.algorithms():
        is_valid, message = algorithm.checkParameterValues({}, context)
        if not is_valid:
            refused += 1
            labels = [f"'{each.description()}'" for each in algorithm.parameterDefinitions()]
            assert any(label in message for label in labels), message
    assert refused > 30


def test_a_path_that_looks_like_an_id_is_kept(context):
    algorithm = QgsApplication.processingRegistry().algorithmById("siteamp:area_statistics")
    _, message = algorithm.checkParameterValues({"INPUT": "/no/AREA/INPUT.tif"}, context)
    assert "'Raster'" in message
    assert "/no/AREA/INPUT.tif" in message


@pytest.mark.parametrize(
    ("language", "expected"),
    [("en", "Give either '[^']+' or '[^']+'."), ("ja", "「[^」]+」か「[^」]+」")],
)
def test_a_choice_between_two_inputs_names_both(run, demo, language, expected):
    with in_language(language), pytest.raises(QgsProcessingException, match=expected):
        run("damage_overlay", SHAKING=[demo["avs30"]])
