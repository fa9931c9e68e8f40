"""The review of H/V peaks, without its widgets."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from synthetic import hv_survey, stations
from synthetic_review import relation_23, write_microtremors

import siteamp_qgis as sa
from siteamp_qgis.demo.recordings import resonance
from siteamp_qgis.formats.review_fields import REVIEW_FIELDS
from siteamp_qgis.inspector.review import LayerRow, Review, typed_number
from siteamp_qgis.inspector.review_figure import draw_review

ROCK, TWO = 7, 8
NEED_WINDOWS = ["f0_sd", "f0_error", "fv_error"]


class Reviewed:
    """A GeoDataFrame under review."""

    def __init__(self, frame, name=None):
        self._frame = frame
        cells = frame.drop(columns="geometry").rename(columns=str.lower).astype(object)
        self.rows = cells.where(cells.notna(), None).to_dict("index")
        self.review = Review(self.stations(), lambda key, cells: self.rows[key].update(cells))
        if name:
            self.go_to(name)

    def stations(self):
        places = self._frame.to_crs(4326).geometry
        return {k: LayerRow(dict(row), (places[k].x, places[k].y)) for k, row in self.rows.items()}

    def go_to(self, name):
        self.review.go_to(next(key for key, row in self.rows.items() if row["name"] == name))

    @property
    def row(self):
        return self.rows[self.review.key]

    @property
    def frame(self):
        return self._frame[["geometry"]].join(pd.DataFrame(self.rows.values()))


@pytest.fixture(scope="module")
def hvsr(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review") / "recordings"
    positions = write_microtremors(folder)
    return lambda **options: sa.hvsr(folder, positions=positions, **options)


@pytest.fixture(scope="module")
def points(hvsr):
    return hvsr()


@pytest.fixture
def imported(tmp_path):
    (tmp_path / "survey.csv").write_text(
        "name,lat,lon,卓越周期(s),増幅,A0,標高\n"
        + "".join(f"S{n},35.5{n},134.2,0.{n + 2},x,{n + 3}.5,{n + 9}\n" for n in range(5))
        + "FLAT,35.6,134.2,ピークなし,x,,3\n",
        "utf-8",
    )
    return sa.import_stations(tmp_path / "survey.csv")


def assert_same(found, expected, but=()):
    for name in {*expected.keys()} - {"geometry", *but}:
        value = None if pd.isna(expected[name]) else expected[name]
        wanted = pytest.approx(value, rel=5e-3) if isinstance(value, float) else value
        assert found.get(name) == wanted, name


def test_doubtful_stations_come_first_and_say_why(points):
    review = Reviewed(points).review
    assert [review.name(key) for key in review.order[:2]] == ["TWO", "ROCK"]
    assert review.notes()[0] == "The first clear peak is not the highest"
    assert review.notes()[1].startswith("The nearest stations agree on another peak")
    assert review.counts() == (0, 2)
    review.accept()
    assert (review.name(review.key), review.notes()) == ("ROCK", ["The curve has no peak"])
    assert review.counts() == (1, 1)


def test_a_later_review_starts_where_the_last_left_off(points):
    first = Reviewed(points)
    first.review.accept()
    review = Reviewed(first.frame).review
    assert [review.title(review.order[at]) for at in (0, -1)] == ["ROCK: doubtful", "TWO: accepted"]


def test_a_click_takes_the_nearest_peak_and_the_row_is_as_hvsr_would_write_it(points, hvsr):
    two = Reviewed(points, "TWO")
    before = dict(two.row)
    two.review.pick_nearest(4.2)
    assert two.row["f0"] == pytest.approx(5, rel=0.04)
    assert two.row["a0"] == pytest.approx(6 * resonance(5, 1, 4), rel=0.1)
    expected = hvsr(picks=pd.DataFrame({"name": ["TWO"], "f0": [two.row["f0"]]})).iloc[TWO]
    assert_same(two.row, expected, but=[*NEED_WINDOWS, "sesame"])
    assert [two.row[name] for name in NEED_WINDOWS] == [None] * 3
    assert two.row["sesame"] == f"{expected['sesame'][:8]}?{expected['sesame'][9]}"
    kept = [two.row[name] for name in ("review", "f0_auto", "a0_auto")]
    assert kept == ["repicked", before["f0"], before["a0"]]


def test_a_pick_on_a_flank_is_flagged_unclear(points):
    one = Reviewed(points, "P1")
    one.review.pick(10)
    assert (one.row["f0"], one.row["hv_flag"]) == (10, "unclear;manual")
    assert "A0 is not over 2" in one.review.notes()[-1]


def test_no_peak_is_hvsrs_own_and_gets_no_factor(points, hvsr):
    one = Reviewed(points, "P1")
    one.review.mark_no_peak()
    assert_same(one.row, hvsr(picks=pd.DataFrame({"name": ["P1"], "f0": [0]})).iloc[0])
    assert sa.station_amplification(one.frame)["fv_flag"][[0, ROCK]].tolist() == ["no_peak"] * 2


def test_the_automatic_pick_comes_back_whole_in_a_later_review(points):
    first = Reviewed(points, "TWO")
    first.review.pick(5)
    first.review.mark_no_peak()
    later = Reviewed(first.frame, "TWO")
    later.review.pick_nearest(1.1)
    assert_same(later.row, points.iloc[TWO])
    assert (later.row["review"], later.row["auto_pick"]) == ("accepted", None)


def test_undo_and_redo_go_to_their_station(points):
    two = Reviewed(points, "TWO")
    review = two.review
    review.pick(5)
    review.accept()
    review.mark_no_peak()
    review.undo()
    review.undo()
    assert (review.name(review.key), review.can_undo) == ("TWO", False)
    assert_same(two.row, {**points.iloc[TWO], **dict.fromkeys(REVIEW_FIELDS)})
    review.redo()
    assert two.row["f0"] == 5
    review.pick(4)
    assert not review.can_redo


def test_undo_never_overwrites_a_change_made_elsewhere(points):
    two = Reviewed(points, "TWO")
    two.review.pick(5)
    two.review.reload(two.stations())
    assert two.review.can_undo
    two.row["f0"] = 4.0
    two.review.reload(two.stations())
    assert not two.review.can_undo


def test_hvsr_takes_back_only_what_was_changed(points, hvsr):
    done = Reviewed(points, "TWO")
    for name, act in (("TWO", lambda: done.review.pick(5)), ("P1", done.review.mark_no_peak)):
        done.go_to(name)
        act()
    done.go_to("P2")
    done.review.accept()
    again = hvsr(picks=done.frame)
    assert again["hv_flag"].str.contains("manual").tolist() == [n in (0, TWO) for n in range(9)]
    assert again["review"].tolist() == ["no_peak", "accepted", *[None] * 6, "repicked"]
    assert (again["f0"][TWO], again["f0_error"][TWO] > 0) == (5, True)
    later = Reviewed(again, "TWO")
    later.review.restore()
    assert_same(later.row, points.iloc[TWO])
    higher = hvsr(picks=done.frame, f_min_hz=4.5)
    assert (higher["f0"][TWO], higher["review"][1]) == (5, None)


def test_a_peak_that_is_typed_over_an_accepted_one_is_a_pick(points, hvsr):
    done = Reviewed(points, "TWO")
    done.review.accept()
    done.rows[TWO]["f0"] = 5.0
    assert hvsr(picks=done.frame)["f0"][TWO] == 5


def test_no_peak_stands_in_a_table_without_its_flags(points, hvsr):
    done = Reviewed(points, "P1")
    done.review.mark_no_peak()
    assert hvsr(picks=done.frame[["name", "f0", "review"]])["hv_flag"][0] == "no_peak;manual"


def test_reviewing_a_table_of_own_picks_does_not_discard_the_others(hvsr):
    own = Reviewed(stations([(0, 0), (99, 0)], name=["TWO", "P1"], f0=[5.0, 2.5]), "P1")
    own.review.pick(2.8)
    assert hvsr(picks=own.frame)["f0"][[TWO, 0]].tolist() == [5, 2.8]


def test_stations_of_one_name_take_back_their_own_picks(tmp_path):
    for day in ("a", "b"):
        positions = write_microtremors(tmp_path / day)
        for path in (tmp_path / day).glob("[PR]*"):
            path.unlink()
    (tmp_path / "b" / "TWO.saf").write_text((tmp_path / "b" / "TWO.saf").read_text()[:-3000])
    done = Reviewed(sa.hvsr(tmp_path, positions=positions))
    done.review.go_to(1)
    done.review.pick(5)
    assert sa.hvsr(tmp_path, picks=done.frame)["f0"].round().tolist() == [1, 5]


def test_an_imports_own_columns_follow_the_peak(imported):
    one = Reviewed(imported, "S1")
    one.review.pick(8, 35)
    expected = {"f0": 8, "a0": 35, "卓越周期(s)": 0.125, "標高": 10, "read_flag": "a0_unusual"}
    assert {name: one.row[name] for name in expected} == expected
    one.review.mark_no_peak()
    assert [*map(one.row.get, ("卓越周期(s)", "has_peak", "read_flag"))] == [
        None,
        0,
        "no_peak",
    ]
    one.go_to("FLAT")
    one.review.pick(2, 4)
    factors = sa.station_amplification(one.frame)
    assert (factors["fv_flag"][1], factors["fv"][5]) == (
        "no_peak",
        pytest.approx(relation_23(2, 4)),
    )
    one.review.restore()
    assert_same(one.row, imported.rename(columns=str.lower).iloc[5])


def test_what_later_steps_made_of_the_old_peak_is_emptied():
    worked = sa.depth_from_f0(sa.station_amplification(hv_survey(8)), vs_m_s=200)
    one = Reviewed(getattr(worked, "stations", worked), "S1")
    one.review.pick(2)
    filled = {name for name, value in one.row.items() if value is not None}
    assert filled == {"name", "f0", "hv_flag", *REVIEW_FIELDS}
    assert "fv, fv_sigma" in one.review.notes()[-1]


def test_a_measured_depth_that_steps_have_set_aside_is_kept():
    worked = hv_survey(8).assign(depth=77.0)
    for vs_m_s in (200, 250):
        worked = sa.depth_from_f0(getattr(worked, "stations", worked), vs_m_s=vs_m_s)
    one = Reviewed(getattr(worked, "stations", worked), "S1")
    one.review.pick(2)
    assert (one.row["depth_1"], one.row["depth"]) == (77, None)


def test_a_bare_table_tells_no_peak_from_not_measured():
    one = Reviewed(hv_survey(8), "S1")
    one.review.mark_no_peak()
    one.rows[2]["f0"] = None
    assert sa.station_amplification(one.frame)["fv_flag"][1:3].tolist() == ["no_peak", "no_value"]


def test_a_height_of_another_name_is_not_left_stale():
    one = Reviewed(hv_survey(8).rename(columns={"a0": "amplitude"}), "S1")
    one.review.pick(2, 4)
    assert sa.station_amplification(one.frame)["fv"][1] == pytest.approx(relation_23(2, 4))


def test_a_curve_in_fields_can_be_clicked():
    curve = {f"hv_{hz}": [value] for hz, value in zip((1, 2, 4, 8, 16), (1, 3, 1, 5, 1))}
    one = Reviewed(stations([(0, 0)], name=["A"], f0=[2.0], a0=[3.0], **curve))
    one.review.pick_nearest(6)
    assert (one.row["f0"], one.row["a0"]) == (pytest.approx(8), pytest.approx(5))


def test_an_impossible_pick_changes_nothing(points):
    rock, typed = Reviewed(points, "ROCK"), Reviewed(hv_survey(8))
    lowest_hz = rock.review.curve.frequencies_hz[rock.review.curve.mean.argmin()]
    for review, pick, cause in (
        (rock.review, (25,), "between 0.2 and 20 Hz, which is 0.05 to 5 s"),
        (rock.review, (lowest_hz,), "choose No peak"),
        (typed.review, (500, 3), "between 0.01 and 200 Hz"),
        (typed.review, (2, 300), "A0 would be 300"),
    ):
        with pytest.raises(sa.SiteAmpError, match=cause):
            review.pick(*pick)
        assert not review.can_undo


def test_a_damaged_record_of_the_automatic_pick_is_not_overwritten():
    one = Reviewed(hv_survey(8).assign(review="repicked", auto_pick='{"version":1,"fie'))
    with pytest.raises(sa.SiteAmpError, match="auto_pick"):
        one.review.pick(2, 3)


def test_the_stored_automatic_pick_comes_back_and_a_newer_one_is_refused():
    stored = (Path(__file__).parents[1] / "stored" / "auto_pick_v1.json").read_text("utf-8")
    changed = hv_survey(8).assign(
        review="repicked", f0_auto=1.25, a0_auto=4.0, a0_sd=None, hv_flag="manual", auto_pick=stored
    )
    one = Reviewed(changed)
    one.review.restore()
    assert [*map(one.row.get, ("f0", "a0", "a0_sd", "hv_flag"))] == [1.25, 4, 0.05, "two_peaks"]
    newer = Reviewed(changed.assign(auto_pick='{"version":2}'))
    with pytest.raises(sa.SiteAmpError, match=r"version 2.*Update SiteAmp"):
        newer.review.pick(2, 3)


def test_numbers_are_read_as_they_are_typed():
    assert [typed_number(text) for text in ("１．５", " 1,250", ".5")] == [1.5, 1.25, 0.5]
    for text in ("", "0", "-1", "nan", "1.2.3"):
        with pytest.raises(sa.SiteAmpError, match="not a number above 0"):
            typed_number(text)


def test_the_curve_is_drawn_against_period(points):
    review, figure = Reviewed(points, "P1").review, Figure()
    draw_review(review.curve, review.peak, review.automatic, True, figure)
    period_s, ratio = figure.axes[0].lines[0].get_data()
    assert period_s[np.argmax(ratio)] == pytest.approx(1 / 3, rel=0.05)
    assert figure.axes[0].get_xlabel() == "Period (s)"
