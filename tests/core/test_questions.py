"""What is asked about a file before a job of the start panel uses it."""

from contextlib import suppress

import pandas as pd
import pytest

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.questions import earthquake, ground
from siteamp_qgis.inputs.questions.interview import Findings, Interview, Unanswered
from siteamp_qgis.library.rasterio_gis import RasterioGis

PLACES = {"lat": [35.1, 35.2, 35.3], "lon": [136.1, 136.3, 136.2]}
UNITS = {unit: unit for unit in ("gal", "g", "ln g", "cm/s")}


def findings(ask, path, **answers):
    found = Findings(path)
    with suppress(Unanswered):
        ask(Interview(found, answers, RasterioGis(), Log()))
    return found


def unanswered(found):
    return [question.option for question in found.open_questions]


def ask_about_shaking(interview):
    earthquake.ask_about_shaking(interview, UNITS)


@pytest.fixture
def table(tmp_path):
    def saved(**columns):
        pd.DataFrame(columns).to_csv(tmp_path / "table.csv", index=False)
        return tmp_path / "table.csv"

    return saved


def test_a_plain_survey_raises_no_question(table):
    assert not findings(ground.ask_about_survey, table(**PLACES, f0=2.0, a0=3.0)).questions


def test_unnamed_columns_are_asked_about_in_turn(table):
    path = table(p=[-17500.0, -17000.0], q=[-30000.0, -29000.0], value=0.5, a0=3.0)
    answers = {}
    for expected, given in (
        (["east_field", "north_field"], {"east_field": "p", "north_field": "q"}),
        (["crs"], {"crs": "EPSG:6674"}),
        (["f0_field"], {"f0_field": "value"}),
        (["peak_unit"], {"peak_unit": "s"}),
    ):
        assert unanswered(findings(ground.ask_about_survey, path, **answers)) == expected
        answers |= given
    assert findings(ground.ask_about_survey, path, **answers).settled == answers


def test_an_answer_that_no_longer_fits_is_not_used(table):
    path = table(**PLACES, f0_auto=1.0, f0_manual=2.0, a0=3.0)
    found = findings(ground.ask_about_survey, path, f0_field="gone", crs="EPSG:6674")
    assert (unanswered(found), found.settled) == (["f0_field"], {})


def test_one_of_several_sheets_is_asked_for(tmp_path):
    path, rows = tmp_path / "survey.xlsx", pd.DataFrame({**PLACES, "f0": 2.0, "a0": 3.0})
    with pd.ExcelWriter(path) as book:
        for name in ("2023", "2024"):
            rows.to_excel(book, sheet_name=name, index=False)
    [question] = findings(ground.ask_about_survey, path).open_questions
    assert list(question.choices) == ["2023", "2024"]
    assert not unanswered(findings(ground.ask_about_survey, path, layer="2024"))


@pytest.mark.parametrize(
    ("field", "expected"),
    [("計測震度", []), ("PGA (gal)", []), ("PGA", ["unit"]), ("reading", ["value_field"])],
)
def test_a_unit_of_shaking_is_never_assumed(field, expected, table):
    assert unanswered(findings(ask_about_shaking, table(**PLACES, **{field: 4.0}))) == expected


def test_a_stray_building_does_not_widen_the_survey(table):
    lat = [*(35 + n / 1000 for n in range(30)), 43.0]
    lon = [*(136 + n % 5 / 100 for n in range(30)), 141.0]
    found = findings(earthquake.ask_about_damage, table(lat=lat, lon=lon, 被害区分="全壊"))
    assert found.bounds == pytest.approx((136, 35, 136.04, 35.029))


def test_a_table_is_no_boundaries(table):
    with pytest.raises(SiteAmpError, match="no layer of boundaries"):
        findings(ground.ask_about_boundaries, table(**PLACES))


def test_real_files(data):
    [question] = findings(ground.ask_about_survey, data / "hv_surveys/brussels.csv").questions
    assert {"f0_ip", "f0_win"} <= question.choices.keys()
    stations = data / "damage/laquila_stations.csv"
    assert unanswered(findings(ask_about_shaking, stations, value_field="geoM_logPGA")) == ["unit"]
    listed = findings(ask_about_shaking, data / "sources/kobe_stationlist.json", value_field="pga")
    assert (listed.kind, unanswered(listed)) == ("points", [])
