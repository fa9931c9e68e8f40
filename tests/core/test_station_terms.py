"""Station terms, from synthetic peaks and from JMA's intensities in western Honshu."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import site_factor_measures as measures
from synthetic_network import layout, numbers

from siteamp_qgis import station_terms
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.inputs.records.term_values import TermValues

FACTORS = np.linspace(1, 4, 12)


@pytest.fixture
def peaks():
    table = layout(12, 10, 100, np.random.default_rng(0))
    x, factor = table.distance_km, FACTORS[numbers(table.station)]
    pgv = (1 + numbers(table.event)) * factor * x**-1.3 * 10 ** (-0.002 * x)
    return table.assign(pgv=pgv, intensity=2 * np.log10(pgv) + 5, arv=factor / 2)


@pytest.mark.parametrize("field", ["pgv", "intensity"])
def test_exact_values_give_back_the_factors_and_path(peaks, field):
    terms = station_terms(peaks, field, reference_stations="S0000")
    np.testing.assert_allclose(terms.amplification, FACTORS)
    assert (terms.attrs["spreading"], terms.attrs["decay_per_km"]) == pytest.approx((1.3, 0.002))
    assert (set(terms.amp_ref), set(terms.ref_from)) == ({"local"}, {"S0000"})
    assert terms.arv.tolist() == (FACTORS / 2).tolist()
    assert set(terms.amp_of) == {field.replace("intensity", "jma_intensity")}
    assert terms.geometry.x[0] == peaks.lon[0]


def test_known_factors_set_the_level_and_the_reference(peaks):
    peaks.loc[peaks.station > "S0003", "arv"] = np.nan
    terms = station_terms(peaks, "pgv", reference_field="arv", reference="vs400")
    np.testing.assert_allclose(terms.amplification, FACTORS / 2)
    assert set(terms.amp_ref) == {"vs400"}


def test_a_network_mean_is_called_no_bedrock(peaks):
    terms = station_terms(peaks.drop(columns=["lon", "lat"]), "pgv")
    assert np.log(terms.amplification).mean() == pytest.approx(0)
    assert (set(terms.amp_ref), set(terms.ref_from)) == ({"unknown"}, {"network mean"})
    assert not isinstance(terms, geopandas.GeoDataFrame)


def test_bad_and_repeated_rows_are_counted(peaks, log):
    extra = peaks[:5].copy()
    extra["station"] = ["lone", "empty", None, "S0000", "S0000"]
    extra.loc[1, "pgv"], extra.loc[4, "pgv"] = -999, np.nan
    terms = station_terms(pd.concat([peaks, extra]), "pgv", reference_stations=["S0000"])
    np.testing.assert_allclose(terms.amplification, [*FACTORS, np.nan, np.nan])
    assert terms.amp_flag[12:].tolist() == ["too_few_records", "no_records"]
    for message in ("impossible: 2 rows", "no station: 1", "averaged: 2"):
        assert message in log.text


def test_epicentres_are_not_taken_for_stations(peaks, log):
    points = geopandas.points_from_xy(134 + numbers(peaks.event) / 10, np.full(100, 35))
    layer = geopandas.GeoDataFrame(peaks.drop(columns=["lon", "lat"]), geometry=points, crs=4326)
    assert "geometry" not in station_terms(layer, "pgv")
    assert "seem to be epicentres" in log.text


def test_a_path_that_is_not_resolved_is_assumed_aloud(peaks, log):
    peaks["distance_km"] = 10.0 + numbers(peaks.station)
    peaks["pgv"] = FACTORS[numbers(peaks.station)] / peaks.distance_km
    terms = station_terms(peaks, "pgv", reference_stations="S0000")
    np.testing.assert_allclose(terms.amplification, FACTORS)
    assert "part of it is assumed" in log.text


def test_a_reporting_threshold_flattens_the_terms_unless_allowed_for():
    plain, allowed = (measures.threshold_recovery(range(5), correct) for correct in (False, True))
    assert plain["slope"] < 0.9
    assert allowed["slope"] == pytest.approx(1, abs=0.04)
    assert allowed["inside"] == pytest.approx(0.95, abs=0.03)


def test_mistakes_are_explained(peaks):
    for table, arguments, message in [
        (peaks.assign(pgv=np.log10(peaks.pgv)), {}, "not their logarithms"),
        (peaks.drop(columns="distance_km"), {}, "gives no distances"),
        (peaks.drop(columns="event"), {}, "recognised as 'Earthquake'"),
        (peaks[peaks.event == "E000"], {}, "no station shares 2 earthquakes"),
        (peaks, {"threshold": 1}, "below the reporting threshold"),
    ]:
        with pytest.raises(SiteAmpError, match=message):
            station_terms(table, "pgv", **arguments)


def test_chugoku_terms_follow_j_shis(data, log):
    terms = station_terms(measures.chugoku(data), "intensity")
    assert "only values of 0.5 or more" in log.text
    count, correlation, _ = measures.against_arv(data, terms, 5)
    assert count == 332
    assert correlation >= 0.5
    assert 0.75 < measures.rms(measures.chugoku_split(data, range(2))) < 1.25


@pytest.mark.parametrize(("field", "below"), [("sensor", "DH"), ("設置位置", "孔底")])
def test_boreholes_are_known_by_their_other_names(peaks, field, below):
    deep = peaks[peaks.station == "S0003"].assign(pgv=0.001, **{field: below})
    terms = station_terms(pd.concat([peaks, deep]), "pgv", reference_stations="S0000")
    np.testing.assert_allclose(terms.amplification, FACTORS)


def test_doubtful_sensors_records_and_values_are_named(peaks, log):
    station_terms(peaks, "pgv")
    assert "look like intensities" not in log.text
    rows = pd.concat([peaks.assign(sensor="1"), peaks[:1].assign(sensor="2", rec_flag="clipped")])
    station_terms(rows.assign(value=rows.intensity.round(1).clip(0.1, 7)), "value")
    for text in ("look like intensities", "'1', '2' are all taken", "[clipped]. Records used"):
        assert text in log.text


def test_a_list_that_stops_at_a_class_does_not_flatten_the_terms():
    generator = np.random.default_rng(0)
    table, truth = layout(40, 60, 2000, generator), np.linspace(-0.4, 0.4, 40)
    scatter = generator.normal(0, 0.2, len(table))
    values = 2 * (truth[numbers(table.station)] - np.log10(table.distance_km) + scatter)
    values += 2.6 - np.median(values)
    table["震度"] = np.floor(10 * values) / 10
    terms = station_terms(table[values >= 2.5], "震度").dropna(subset=["amplification"])
    slope = np.polyfit(truth[numbers(terms.station)], np.log10(terms.amplification), 1)[0]
    assert slope == pytest.approx(1, abs=0.12)


def test_logarithms_are_refused_and_codes_for_no_data_left_out(peaks):
    with pytest.raises(SiteAmpError, match="holds logarithms"):
        station_terms(peaks.assign(log_pgv=np.log10(peaks.pgv) + 5), "log_pgv")
    peaks.loc[::20, "pgv"] = 9999
    terms = station_terms(peaks, "pgv", reference_stations="S0000")
    np.testing.assert_allclose(terms.amplification, FACTORS)


def test_intensity_classes_are_all_read_with_a_warning(peaks, log):
    names = np.array(["1", "2", "3", "4", "5弱", "6強"])
    terms = station_terms(peaks.assign(震度=names[numbers(peaks.station) // 2]), "震度")
    rise = terms.delta_i - terms.delta_i[0]
    assert rise[::2].tolist() == pytest.approx([0, 1, 2, 3, 3.75, 5.25], abs=0.06)
    assert "holds intensity classes" in log.text


def test_a_list_of_intensities_from_2_5_is_cut_half_a_step_below():
    """An amplitude's log10 is half the intensity."""
    intensities = np.arange(25, 45) / 10
    value = TermValues(Table(pd.DataFrame({"震度": intensities}), "t"), "震度", "auto", Log())
    assert value.reporting_threshold(intensities / 2, 2.5, True) == pytest.approx(2.45 / 2)
