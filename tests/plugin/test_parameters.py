"""Changing a parameter changes an output, or the log says why not."""

import pytest
from qgis.core import QgsApplication, QgsProcessingException
from sample_jobs import JOBS, MODELS

from siteamp_qgis.algorithms.adapter.inputs import Inputs


@pytest.fixture
def run_sample(run, sample_inputs, tmp_path):
    def without_report(name, **changes):
        run(name, **{**JOBS[name].parameters(sample_inputs, tmp_path), "REPORT": None, **changes})

    return without_report


@pytest.mark.parametrize("name", [name for name in JOBS if name not in MODELS])
def test_every_parameter_is_read_or_can_be_reported_as_unused(name, run_sample, monkeypatch):
    seen, read, is_set = set(), Inputs._as, Inputs.is_set
    monkeypatch.setattr(Inputs, "files", lambda _: [])
    monkeypatch.setattr(Inputs, "_as", lambda i, kind, key: seen.add(key) or read(i, kind, key))
    monkeypatch.setattr(Inputs, "is_set", lambda i, key: seen.add(key) or is_set(i, key))
    run_sample(name)
    algorithm = QgsApplication.processingRegistry().algorithmById(f"siteamp:{name}")
    assert {p.name() for p in algorithm.parameterDefinitions() if not p.isDestination()} <= seen


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("import_stations", {"LAYER": "Sheet2"}, "The layer is not used"),
        ("interpolate", {"REFERENCE": 2}, "The reference is not used for 'f0'"),
        ("zones", {"SIGMA_IS_LOG": False}, "that setting is not used"),
        ("station_amplification", {"EXTRAPOLATE": True}, "none is extrapolated"),
        (
            "station_amplification",
            {"RELATION": 6, "FACTOR_FIELD": "a0", "F0_FIELD": "name"},
            "'Peak frequency (Hz)' is not used",
        ),
        ("amplification_map", {"FILL_NO_FACTOR": True}, "none is filled in"),
        ("interpolate", {"KEEP_FAR_OFF": True}, "No station lies far"),
        ("observed_shaking", {"DROP_OUTLIERS": True}, "No station is dropped"),
        ("station_terms", {"CORRECT_THRESHOLD": False}, "No reporting threshold"),
        ("borehole_ratio", {"KEEP_FLAGGED": True}, "no flagged record"),
        ("damage_overlay", {"BLANK_IS_UNDAMAGED": True}, "no blank cell"),
        ("expected_damage", {"INCLUDE_NEWER": True}, "No building is newer"),
    ],
)
def test_a_setting_that_changes_nothing_says_why(run_sample, feedback, name, changes, reason):
    run_sample(name, **changes)
    assert reason in feedback.text


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        ("borehole_ratio", "SENSOR_DEPTH"),
        ("profile_response", "DEPTH"),
        ("shallow_model", "VS500_VALUE"),
        ("station_amplification", "RELATION_SIGMA"),
    ],
)
def test_an_impossible_number_is_refused(run_sample, name, parameter):
    with pytest.raises(QgsProcessingException, match=r"must be between 0 and .*, not 1e\+09"):
        run_sample(name, **{parameter: 1e9})
