"""Which scatter a factor is given, and that every output says which."""

import json
from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import relation_measures
from scipy.stats import linregress
from synthetic import hv_survey, read_raster

import siteamp_qgis as siteamp
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.rasters import open_raster
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.sheets.origin import origin_of
from siteamp_qgis.science.spatial.japan import is_in_chugoku_or_hyogo

COARSE = siteamp.MapGrid(250)
PAPER = siteamp.Relation.published(23)
HOME = {"Tottori": (134.24, 35.5), "Shimonoseki": (130.94, 33.96), "Kobe": (135.19, 34.69)}
AWAY = {"Osaka": (135.5, 34.69), "Takamatsu": (134.05, 34.34), "Kokura": (130.88, 33.88)}
AWAY |= {"Busan": (129.04, 35.1), "Wellington": (174.8, -41.3), "Nowhere": (np.nan, np.nan)}


def survey_in(zone):
    """Synthetic. Zone V's origin is in the sea off Tottori, and zone IX's near Tokyo."""
    survey = hv_survey().set_crs(6668 + zone, allow_override=True)
    return survey.set_geometry(survey.translate(0, -50_000))


def sheet_text(path):
    with open_raster(path, (), RasterioGis(), Log()) as band:
        return " ".join(origin_of(band).sentences)


@pytest.mark.parametrize(
    ("relation", "paper", "measured"), [(23, 0.115, 0.2), (24, 0.157, 0.2), (22, 0.095, 0.19)]
)
def test_the_papers_sigma_holds_only_in_its_region(relation, paper, measured, log):
    table = pd.DataFrame([*HOME.values(), *AWAY.values()], columns=["lon", "lat"])
    found = siteamp.station_amplification(table.assign(f0=2.0, a0=4.0), relation=relation)
    assert found.fv_sigma.tolist() == [paper] * len(HOME) + [measured] * len(AWAY)
    assert "is the published one for Chugoku and Hyogo. Stations: 3." in log.text
    assert "only in Chugoku and Hyogo. Stations: 6." in log.text


@pytest.mark.parametrize("columns", [{}, {"x": -20_000.0, "y": 1234.0}])
def test_an_unknown_position_takes_the_measured_sigma(columns):
    table = pd.DataFrame({"f0": [2.0], "a0": [4.0], **columns})
    assert siteamp.station_amplification(table).fv_sigma.tolist() == [0.2]


@pytest.mark.parametrize(
    ("zone", "relation", "source", "sigma", "words"),
    [
        (5, 23, "paper", 0.115, "is the published one"),
        (9, 23, "measured", 0.2, "New Zealand"),
        (9, replace(PAPER, f_min_hz=0.3), "measured", 0.2, "New Zealand"),
        (9, replace(PAPER, sigma_log10=0.115), "given", 0.115, "given by the user"),
    ],
)
def test_every_output_says_which_sigma(tmp_path, log, zone, relation, source, sigma, words):
    out, report, survey = tmp_path / "fv.tif", tmp_path / "r.html", survey_in(zone)
    options = {"relation": relation, "route": "factor", "grid": COARSE, "report": report}
    stations = siteamp.amplification_map(survey, out, **options)
    with rasterio.open(out) as raster:
        settings = json.loads(raster.tags()["PARAMETERS"])
    assert settings["factor_scatter"] == {"source": source, "sigma_log10": sigma}
    assert {settings["factor"]["sigma_log10"], *stations.fv_sigma} == {sigma}
    assert all(words in text for text in (log.text, report.read_text("utf-8"), sheet_text(out)))
    siteamp.interpolate(stations, "fv", tmp_path / "plain.tif", grid=COARSE)
    plain = read_raster(tmp_path / "plain.tif")[1]
    np.testing.assert_allclose(read_raster(out)[1], np.hypot(plain, sigma), rtol=1e-5)
    assert "own scatter is not included" in sheet_text(tmp_path / "plain.tif")


def test_a_map_across_the_regions_border_takes_the_wider_sigma(tmp_path, log):
    places = geopandas.points_from_xy(np.linspace(135.1, 135.6, 12), 34.72 + np.arange(12) % 3 / 50)
    survey = geopandas.GeoDataFrame(
        {"f0": np.linspace(1, 3, 12), "a0": 4.0}, geometry=places, crs=4326
    )
    stations = siteamp.amplification_map(survey, tmp_path / "fv.tif", grid=siteamp.MapGrid(1000))
    assert set(stations.fv_sigma) == {0.115, 0.2}
    assert np.nanmin(read_raster(tmp_path / "fv.tif")[1]) >= 0.2
    assert "The whole map takes the widest, 0.2." in log.text


def test_a_calibrated_sigma_holds_anywhere(log):
    survey = siteamp.station_amplification(survey_in(9))
    survey["seen"] = survey.fv * 10 ** np.random.default_rng(0).normal(0, 0.05, len(survey))
    relation = siteamp.calibrate_relation(survey, "seen", form="23")
    found = siteamp.station_amplification(survey_in(9), relation=relation)
    assert found.fv_sigma.tolist() == pytest.approx([0.05] * 60, rel=0.2)
    assert "that of the relation's calibration" in log.text


def test_factors_mapped_in_a_second_step_keep_their_scatter(tmp_path):
    stations = siteamp.station_amplification(survey_in(9))
    for name, relation in (("one", 23), ("two", siteamp.ObservedFactor("fv"))):
        options = {"relation": relation, "route": "factor", "grid": COARSE}
        siteamp.amplification_map(stations, tmp_path / f"{name}.tif", **options)
    np.testing.assert_allclose(*(read_raster(tmp_path / f"{n}.tif") for n in ("one", "two")))


def test_the_region_is_the_six_prefectures(data):
    prefectures = geopandas.read_file(data / "boundaries" / "prefectures.json")
    centres = np.array([shape.representative_point().coords[0] for shape in prefectures.geometry])
    names = set(prefectures.N03_001[is_in_chugoku_or_hyogo(centres)])
    assert names == {"鳥取県", "島根県", "岡山県", "広島県", "山口県", "兵庫県"}


@pytest.mark.parametrize("relation", [22, 23, 24])
def test_the_stated_interval_holds_nine_in_ten_earthquake_terms(data, relation):
    networks = [relation_measures.network(data, name) for name in relation_measures.NETWORKS]
    errors, sigma = np.hstack([relation_measures.residuals(each, relation) for each in networks])
    assert len(errors) == 296
    assert errors.std() == pytest.approx(sigma[0], abs=0.0055)
    assert 0.87 < relation_measures.coverage_90(errors, sigma) < 0.93


def test_logarithms_are_not_taken_for_factors():
    survey = survey_in(9).assign(term=np.random.default_rng(0).normal(0.1, 0.2, 60))
    with pytest.raises(siteamp.SiteAmpError, match=r"'term' is negative in .* logarithms"):
        siteamp.calibrate_relation(survey, "term")
    with pytest.raises(siteamp.SiteAmpError, match="logarithms"):
        siteamp.station_amplification(survey, relation=siteamp.ObservedFactor("term"))


@pytest.mark.parametrize("slope", [0, 0.1, 0.2, 0.6])
def test_a_calibration_no_better_than_chance_is_told(log, slope):
    survey = survey_in(9)
    logs = slope * np.log10(survey.f0) + np.random.default_rng(0).normal(0, 0.1, 60)
    siteamp.calibrate_relation(survey.assign(seen=10**logs), "seen", form="24")
    is_chance = linregress(np.log10(survey.f0), logs).pvalue > 0.05
    assert ("no better than chance" in log.text) == is_chance
