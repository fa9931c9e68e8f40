import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import siteamp_qgis as siteamp
from siteamp_qgis.formats.relation_file import read_relation
from siteamp_qgis.science.site.calibration import akaike
from siteamp_qgis.science.site.relations import equation_text

STORED = Path(__file__).parents[1] / "stored" / "relation_v1.json"


def observations(c, count=73, noise=0.0, seed=3):
    random = np.random.default_rng(seed)
    f, a = 10 ** random.uniform(-0.4, 1.2, count), random.uniform(2, 9, count)
    log_fv = (
        c[0] + c[1] * np.log10(a) + c[2] * np.log10(f) + c[3] * np.log10(f**2 + c[4] * f + c[5])
    )
    return pd.DataFrame({"f0": f, "a0": a, "seen": 10 ** (log_fv + random.normal(0, noise, count))})


@pytest.mark.parametrize(
    ("form", "c"),
    [
        ("23", (0.496, 0.291, 1.089, -0.817, 0, 0.468)),
        ("22", (0.257, 0.494, 4.704, -2.723, 0.328, 0)),
        ("24", (0.467, 0, -0.261, 0, 0, 0)),
        ("general", (0.5, 0.3, 1.2, -0.9, 0.7, 1.5)),
    ],
)
def test_known_coefficients_are_recovered(form, c):
    fit = siteamp.calibrate_relation(observations(c), "seen", form=form)
    assert (fit.c1, fit.c2, fit.c3, fit.c4, fit.d, fit.e) == pytest.approx(c, abs=2e-3)


def test_sigma_and_r_equal_scipys_regression(tmp_path):
    table = observations((0.467, 0, -0.261, 0, 0, 0), noise=0.15)
    x, y = np.log10(table.f0), np.log10(table.seen)
    line = stats.linregress(x, y)
    fit = siteamp.calibrate_relation(table, "seen", form="24", output=tmp_path / "r.json")
    assert (fit.c1, fit.c3) == pytest.approx((line.intercept, line.slope))
    assert fit.sigma_log10 == pytest.approx(line.stderr * np.sqrt(((x - x.mean()) ** 2).sum()))
    assert json.loads((tmp_path / "r.json").read_text("utf-8"))["fit"]["r"] == pytest.approx(
        -line.rvalue
    )


@pytest.mark.parametrize(
    ("sigma", "coefficients", "printed"), [(0.115, 5, -96.172), (0.157, 2, -56.69)]
)
def test_aic_reproduces_table_5_of_the_paper_within_its_rounding(sigma, coefficients, printed):
    low, high = (akaike(73 * (sigma + half) ** 2, 73, coefficients) for half in (-5e-4, 5e-4))
    assert low <= printed <= high + 0.01


def test_the_result_is_usable_and_keeps_its_range_and_reference(tmp_path):
    table = observations((0.496, 0.291, 1.089, -0.817, 0, 0.468), count=400, noise=0.05)
    path, report = tmp_path / "関係.json", tmp_path / "r.html"
    fit = siteamp.calibrate_relation(table, "seen", reference="vs600", output=path, report=report)
    assert fit.c2 == pytest.approx(0.291, abs=0.04)
    assert fit.sigma_log10 == pytest.approx(0.05, rel=0.1)
    result = siteamp.station_amplification(pd.DataFrame({"f0": [1, 18], "a0": 4}), relation=path)
    assert result.fv[0] == pytest.approx(3.42755, rel=0.03)
    assert result.fv_ref[0] == "vs600"
    assert result.fv_flag[1] == "f0_above_range"
    assert all(part in report.read_text("utf-8") for part in ("AIC", "<img", "Sigma"))


@pytest.mark.parametrize("seed", range(12))
def test_the_printed_equation_is_the_fitted_one(seed):
    table = observations((0.496, 0.291, 1.089, -0.817, 0, 0.468), 40, 0.115, seed)
    fit = siteamp.calibrate_relation(table[table.f0 > 0.8], "seen", form="23")
    c1, c2, c3, c4, e = map(
        float, re.findall(r"-?\d[\d.]*(?:e-\d+)?", equation_text(fit).replace("- ", "-"))
    )
    assert c1 + c2 * np.log10(4) + c3 * np.log10(3) + c4 * np.log10(9 + e) == pytest.approx(
        fit.log10_fv(3, 4), abs=1e-3
    )


def test_a_calibrated_relation_holds_only_for_peaks_like_its_own():
    table = observations((0.496, 0.291, 1.089, -0.817, 0, 0.468))
    table.loc[0, "f0"] = 9999
    fit = siteamp.calibrate_relation(table, "seen")
    assert fit.f_max_hz == table.f0[1:].max()
    result = siteamp.station_amplification(pd.DataFrame({"f0": 1, "a0": [4, 30]}), relation=fit)
    assert result.fv_flag.tolist() == ["ok", "a0_out_of_range"]


def test_too_few_or_identical_stations_are_refused(tmp_path):
    table = observations((0.467, 0, -0.261, 0, 0, 0), noise=0.1)
    with pytest.raises(siteamp.SiteAmpError, match=r"needs 6 usable stations.*there are 5"):
        siteamp.calibrate_relation(table[:5], "seen", output=tmp_path / "r.json")
    with pytest.raises(siteamp.SiteAmpError, match="peaks that differ"):
        siteamp.calibrate_relation(table.assign(f0=2.0), "seen")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_1_file_opens_however_notepad_saved_it(tmp_path, encoding):
    (tmp_path / "r.json").write_text(STORED.read_text("utf-8"), encoding)
    relation = read_relation(tmp_path / "r.json")
    assert 10 ** relation.log10_fv(1, 4) == pytest.approx(3.42755, abs=6e-6)
    assert (relation.reference, relation.sigma_log10, relation.f_max_hz) == ("vs400", 0.1, 12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "Update SiteAmp"),
        ('"c1": 0.496,', "", "lacks 'c1'"),
        ("0.496", '"high"', "'c1' must be a number"),
        ("0.496", "NaN", "finite"),
        ("0.468", "-1", "coefficient e"),
        ("siteamp-relation", "other", "not a relation file"),
        ("}", "", "not JSON"),
    ],
)
def test_a_bad_relation_file_names_its_fault(tmp_path, old, new, message):
    (tmp_path / "r.json").write_text(STORED.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(siteamp.SiteAmpError, match=message):
        read_relation(tmp_path / "r.json")
