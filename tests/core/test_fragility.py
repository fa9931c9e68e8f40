"""Grades, published curves, the fit and its intervals."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest, norm, t

from siteamp_qgis import SiteAmpError
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.fragility_file import read_fragility
from siteamp_qgis.inputs.damage.grades import known_scale, own_scale, rank_of
from siteamp_qgis.inputs.damage.inventory import wooden_class
from siteamp_qgis.science.damage.blocks import make_blocks
from siteamp_qgis.science.damage.fragility import MURAO_YAMAZAKI, grade_shares
from siteamp_qgis.science.damage.fragility_fit import Binned, fit_class
from siteamp_qgis.science.damage.ordered_probit import fit_probit
from siteamp_qgis.science.damage.ratios import beyond_chance, damage_ratios

STORED = Path(__file__).parents[1] / "stored" / "fragility_v1.json"


def sample(count, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.normal(4, 0.6, count)
    return x, np.searchsorted([3.8, 4.3, 4.5, 5.0], x + generator.normal(0, 0.5, count))


def fitted(x, rank, grade_count=5):
    binned = Binned(np.asarray(x, float), np.eye(grade_count)[rank], np.zeros(len(x), int), 1)
    return fit_class(binned, np.ones((0, 1)), Log())


def test_murao_and_yamazakis_check_values():
    [chances] = MURAO_YAMAZAKI.classes["1972-1981"].exceedance(np.log(100))
    assert chances == pytest.approx([0.8157, 0.3706], abs=5e-5)


@pytest.mark.parametrize(
    ("name", "zenkai", "hankai"),
    [
        ("-1951", (4.36, 0.411), (3.66, 0.674)),
        ("1952-1961", (4.44, 0.353), (3.97, 0.490)),
        ("1962-1971", (4.45, 0.342), (4.02, 0.456)),
        ("1972-1981", (4.73, 0.378), (4.25, 0.395)),
        ("1982-1994", (5.12, 0.496), (4.61, 0.474)),
    ],
)
def test_published_curves_are_clamped_where_they_cross(name, zenkai, hankai):
    ln_pgv = np.log([10, 50, 100, 200, 320, 500])
    shares = grade_shares(MURAO_YAMAZAKI.classes[name].exceedance(ln_pgv))
    between = norm.cdf(ln_pgv, *hankai) - norm.cdf(ln_pgv, *zenkai)
    assert shares[:, 2] == pytest.approx(norm.cdf(ln_pgv, *zenkai))
    assert shares[:, 1] == pytest.approx(np.maximum(between, 0))
    assert shares.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("built", "expected"),
    [
        ("1951", "-1951"),
        ("1952.0", "1952-1961"),
        ("昭和56年", "1972-1981"),
        ("S57", "1982-1994"),
        ("平成元年4月", "1982-1994"),
        ("1975/04/01", "1972-1981"),
        ("1972-81", "1972-1981"),
        ("昭和26年以前", "-1951"),
        ("1995", None),
        ("1970年代", None),
        ("1981年以前", None),
        ("56", None),
        ("9999", None),
        ("不明", None),
    ],
)
def test_years_of_building(built, expected):
    assert wooden_class(built, False) == expected


@pytest.mark.parametrize(
    "ordered",
    [
        ["被害なし", "一部損壊", "準半壊", "半壊", "中規模半壊", "大規模半壊", "全壊"],
        ["無被害", "準半壊に至らない（一部損壊）", "半　壊", "全壊"],
        ["無被害", "一部破損", "住家被害 半壊（棟）", "全壊棟数"],
        ["D0", "d1", "Ｄ２", "D3", "D4", "D5"],
        ["No damage", "Grade 1", "Moderate", "Substantial to heavy", "Very heavy", "Destruction"],
        ["無被害", "軽微", "小破", "中破", "大破", "倒壊"],
        ["調査済", "要注意", "危険"],
    ],
)
def test_known_scales_are_put_in_order(ordered):
    scale = known_scale(sorted(ordered))
    ranks = [rank_of(text, scale) for text in ordered]
    assert ranks[0] == 0
    assert (np.diff(ranks) > 0).all()
    assert {
        rank_of(text, scale) for text in ("不明", "全焼", "床上浸水", "D4 + D5", "9", "-1")
    } == {-1}


def test_an_own_order_merges_grades_and_refuses_a_reversed_one():
    scale = own_scale(["無被害", "半壊=大規模半壊", "全壊"], False)
    assert [rank_of(text, scale) for text in ("被害なし", "大規模半壊", "半壊", "全壊")] == [
        0,
        1,
        1,
        2,
    ]
    with pytest.raises(SiteAmpError, match="no damage first"):
        own_scale(["全壊", "半壊", "無被害"], False)


def test_the_fit_agrees_with_statsmodels():
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    x, rank = sample(2000)
    model = OrderedModel(rank, x[:, None] - 4, distr="probit")
    peer = model.fit(method="bfgs", gtol=1e-8, disp=False).params
    cuts = model.transform_threshold_params(peer)[1:-1] + 4 * peer[0]
    exact = fit_probit(x, np.eye(5)[rank])
    assert [exact.slope, *exact.cuts] == pytest.approx([peer[0], *cuts], rel=1e-5)
    binned = fitted(x, rank).curves
    assert binned.centres == pytest.approx(cuts / peer[0], abs=1e-3)
    assert binned.spreads == pytest.approx(1 / peer[0], rel=1e-3)


def test_an_empty_grade_has_no_share_and_an_unreached_one_no_curve():
    x, rank = sample(2000)
    curves = fitted(x, np.array([0, 2, 2, 3, 3])[rank]).curves
    assert curves.centres[:3] == pytest.approx([3.8, 3.8, 4.5], abs=0.05)
    assert curves.centres[3] == np.inf
    assert not grade_shares(curves.exceedance(x))[:, [1, 4]].any()


@pytest.mark.parametrize(
    ("status", "rank_of"),
    [
        ("no_damage", lambda x, rank: 0 * rank),
        ("all_damaged", lambda x, rank: np.maximum(rank, 1)),
        ("too_few", lambda x, rank: (np.arange(len(x)) < 4).astype(int)),
        ("no_overlap", lambda x, rank: (x > 4).astype(int)),
        ("not_rising", lambda x, rank: 4 - rank),
    ],
)
def test_a_survey_that_cannot_give_curves_gives_none(status, rank_of):
    x, rank = sample(300)
    fit = fitted(x, rank_of(x, rank))
    assert (fit.status, fit.curves) == (status, None)


def test_blocks_widen_the_intervals_when_neighbours_fare_alike():
    """Each of 40 towns has its own offset of 0.3, so the median is known to about 0.3/√40."""
    generator, town = np.random.default_rng(1), np.repeat(np.arange(40), 400)
    x = generator.normal(4, 0.6, len(town))
    offsets = generator.normal(size=40)
    felt = x + 0.3 * (offsets / offsets.std())[town] + generator.normal(0, 0.4, len(x))
    xy_m = np.column_stack([town * 1000.0 + 500, np.zeros(len(x))])
    blocks = make_blocks(xy_m, np.ones(len(x)), 1000, 400, Log())
    counts = np.eye(2)[(felt > 4).astype(int)]
    fit = fit_class(Binned(x, counts, blocks.index, blocks.count), blocks.draws, Log())
    assert np.ptp(fit.centre_limits()) / 2 == pytest.approx(2.02 * 0.3 / 40**0.5, rel=0.2)


def test_ratios_of_independent_buildings_have_wilsons_interval():
    counts = np.eye(2)[(np.arange(200) < 30).astype(int)]
    found = damage_ratios(counts, np.zeros(200, int), 1, np.arange(200))
    level = 2 * norm.cdf(t.ppf(0.975, 199)) - 1
    wilson = binomtest(30, 200).proportion_ci(level, "wilson")
    assert [each.item() for each in found[3:]] == pytest.approx([0.15, wilson.low, wilson.high])


def test_identical_neighbours_count_as_one_building():
    is_damaged, block = (np.arange(50) < 15).astype(int), np.arange(50)
    single = damage_ratios(np.eye(2)[is_damaged], 0 * block, 1, block)
    crowded = damage_ratios(100 * np.eye(2)[is_damaged], 0 * block, 1, block)
    assert [crowded.low, crowded.high] == pytest.approx([single.low, single.high])


def test_excess_is_judged_as_statsmodels_judges_it():
    from scipy.stats import binom
    from statsmodels.stats.multitest import multipletests

    observed = np.random.default_rng(0).binomial(80, np.linspace(0.02, 0.5, 60))
    p_values = 2 * np.minimum(binom.cdf(observed, 80, 0.2), binom.sf(observed - 1, 80, 0.2))
    found = beyond_chance(observed, np.full(60, 16.0), np.full(60, 80.0))
    assert 0 < found.sum() < 60
    assert (found == multipletests(p_values, 0.05, "fdr_bh")[0]).all()


def test_the_stored_curve_file_opens():
    [curves] = read_fragility(STORED)
    old = json.loads(STORED.read_text("utf-8"))["measures"][0]["classes"]["old"]
    assert (curves.measure.name, curves.measure.unit) == ("pgv", "cm/s")
    assert [grade.code for grade in curves.grades] == ["none", "ichibu", "hankai", "zenkai"]
    assert set(curves.classes) == {"*", "new", "old"}
    [chances] = curves.classes["old"].exceedance(np.log(70))
    assert chances == pytest.approx(norm.cdf(np.log(70 / np.array(old["median"])) / old["beta"]))


def _old(document):
    return document["measures"][0]["classes"]["old"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.update(format_version=2), "version 2"),
        (lambda d: d.update(format="other"), "not a file of fragility curves"),
        (lambda d: d.pop("grades"), "grades"),
        (lambda d: _old(d)["median"].reverse(), "old: median"),
        (lambda d: _old(d).update(median=[-1, 2, 3]), "old: median"),
        (lambda d: _old(d).update(beta=[0.5, 0, 0.5]), "old: beta"),
        (lambda d: _old(d).update(range=[100, 10]), "old: range"),
    ],
)
def test_a_spoilt_curve_file_is_refused(tmp_path, spoil, message):
    document = json.loads(STORED.read_text("utf-8"))
    spoil(document)
    (tmp_path / "curves.json").write_text(json.dumps(document), "utf-8")
    with pytest.raises(SiteAmpError, match=message):
        read_fragility(tmp_path / "curves.json")
