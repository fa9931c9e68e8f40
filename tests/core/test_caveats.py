"""What changes how a map is read reaches the sheet, through every chain of steps."""

import json
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
from shaking_inputs import CENTRE_LONLAT, factor_raster
from synthetic import ORIGIN, PLANE, hv_survey, positions, stations, write_raster

import siteamp_qgis as siteamp
from siteamp_qgis import MapGrid, Relation, SiteAmpError
from siteamp_qgis.base.language import in_language
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.rasters import open_raster
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.sheets.origin import origin_of

COARSE = MapGrid(500)
SOURCE = {"epicentre": CENTRE_LONLAT, "depth_km": 12, "magnitude": 6.0}
HV = "microtremor H/V peaks and a relation fitted in Chugoku and Hyogo. This area is outside"


def origin(path, band=1):
    with open_raster(path, (), RasterioGis(), Log(), band) as opened:
        return origin_of(opened)


def notes(path, band=1):
    return " ".join(origin(path, band).sentences)


def scenario(folder, **options):
    grid = None if options.keys() & {"amplification", "avs30", "bedrock"} else MapGrid(10_000)
    given = {"grid": grid, **({} if "bedrock" in options else SOURCE), **options}
    return siteamp.scenario_shaking(folder / "scenario.tif", **given).path


def records(count=30):
    xy = positions(count)
    return stations(xy, intensity=(4 + (xy[:, 0] - ORIGIN[0]) / 5000).round(1), arv=1.5)


def retagged(path, **tags):
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(**tags)
    return path


@pytest.fixture(scope="module")
def fv(tmp_path_factory):
    path = tmp_path_factory.mktemp("fv") / "fv.tif"
    siteamp.amplification_map(hv_survey(), path, grid=COARSE)
    return path


@pytest.fixture
def avs30(tmp_path):
    cells = np.full((10, 10), 300.0)
    cells[:2] = 90
    return write_raster(tmp_path / "avs30.tif", cells, cell=500)


def test_a_scenario_states_its_type_magnitude_depth_and_model(tmp_path, avs30):
    path = scenario(tmp_path, avs30=avs30, event_type="intraslab", depth_km=60)
    assert not origin(path).warnings
    assert notes(path).startswith(
        "Scenario: an intraslab earthquake of Mw 6.0, 60 km deep. The source is taken as a point. "
        "Shaking is by Si & Midorikawa (1999), fitted in Japan."
    )
    for words in ("Pacific side", "J-SHIS's relation", "outside its range on 20% of the map"):
        assert words in notes(path)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, ["This is shaking on bedrock"]),
        ({"avs30": 300, "grid": MapGrid(10_000)}, ["AVS30 is taken as 300 m/s everywhere"]),
        ({"site_model": "sugiura_1", "tg": 0.4}, ["period is taken as 0.4 s everywhere"]),
        ({"magnitude": 7.5}, ["on bedrock", "great earthquake is taken as a point"]),
        ({"magnitude": 9, "depth_km": 150}, ["on bedrock", "great earthquake"]),
    ],
)
def test_the_two_gravest_caveats_are_set_apart_and_none_is_lost(tmp_path, options, words):
    found = origin(scenario(tmp_path, **options))
    assert len(found.warnings) == len(words)
    assert all(each in warning for each, warning in zip(words, found.warnings))
    assert not {*found.warnings} & {*found.sentences}
    is_deep = "depth_km" in options
    assert ("too deep" in found.sentences[0]) == is_deep
    assert ("treats it as Mw 8.3" in " ".join(found.sentences)) == is_deep


def test_the_relation_follows_its_factors_into_scenarios_and_observed_maps(tmp_path, fv):
    made = scenario(tmp_path, amplification=fv, bedrock_ratio=1.5)
    observed = tmp_path / "observed.tif"
    siteamp.observed_shaking(records(), "intensity", observed, amplification=fv, grid=COARSE)
    for path in (fv, made, observed):
        assert HV in notes(path)
        assert "weak shaking" in notes(path)
        assert not origin(path).warnings
    assert "ratio of bedrocks" in notes(made)
    assert "H/V" not in notes(made, 5)
    assert "on bedrock" in origin(made, 5).warnings[0]


def test_it_follows_them_into_a_combined_map_and_through_a_trend(tmp_path, fv, avs30):
    arv = siteamp.avs30_amplification(avs30, tmp_path / "arv.tif", relation="fujimoto_2006")
    siteamp.combined_map(tmp_path / "both.tif", grids=[fv, arv], grid=COARSE)
    siteamp.amplification_map(hv_survey(), tmp_path / "trend.tif", trend=arv, grid=COARSE)
    for name in ("both.tif", "trend.tif"):
        assert HV in notes(tmp_path / name)
        assert "Fujimoto & Midorikawa (2006)" in notes(tmp_path / name)
    assert "In places the ground is outside" in notes(tmp_path / "both.tif")
    assert "In places the ground is outside" in notes(scenario(tmp_path, amplification=arv))


@pytest.mark.parametrize("number", [23, 24, 22])
def test_a_relation_is_recognised_in_factors_from_an_earlier_step(tmp_path, number):
    points = siteamp.station_amplification(hv_survey(), relation=Relation.published(number))
    siteamp.interpolate(points, ["fv"], tmp_path / "fv.tif", log10=True, grid=COARSE)
    assert (HV if number > 22 else "site-factor peaks") in notes(tmp_path / "fv.tif")
    points["fv"] *= 1.1
    siteamp.interpolate(points, ["fv"], tmp_path / "fv.tif", log10=True, grid=COARSE)
    assert "a relation that is not recorded" in notes(tmp_path / "fv.tif")


def test_a_calibrated_relation_and_the_stations_that_it_left_out(tmp_path):
    name = "(23), H/V peak, calibrated on 41 stations"
    relation, survey = Relation(0.3, c3=-0.2, reference="vs400", name=name), hv_survey(16)
    survey.loc[:3, "f0"] = 25
    path = tmp_path / "fv.tif"
    siteamp.amplification_map(survey, path, relation=relation, grid=COARSE, fill_no_factor=True)
    for words in ("fitted to 41 stations", "25% of the surveyed", "only 12 stations", "filled in"):
        assert words in notes(path)
    assert "The ground is mapped from only 12" in notes(scenario(tmp_path, amplification=path))
    for lowest_hz, is_stretched in ((25, True), (5, False)):
        survey.loc[:3, "f0"] = lowest_hz
        siteamp.amplification_map(survey, path, relation=relation, grid=COARSE, extrapolate=True)
        assert ("Some peaks are outside" in notes(path)) == is_stretched


def test_a_map_that_predicts_nothing_warns_of_it(tmp_path):
    noise = stations(
        positions(80), z=np.random.default_rng(1).normal(size=80), x=positions(80)[:, 0]
    )
    siteamp.interpolate(noise, ["z", "x"], tmp_path / "a.tif", log10=False, grid=COARSE)
    assert "Do not rely on its pattern" in origin(tmp_path / "a.tif").warnings[0]
    assert not origin(tmp_path / "a.tif", 3).warnings


@pytest.mark.parametrize("field", [None, "arv"])
def test_an_observed_map_without_a_raster_of_the_ground(tmp_path, field):
    path = tmp_path / "observed.tif"
    siteamp.observed_shaking(records(), "intensity", path, amplification_field=field, grid=COARSE)
    assert "ground between stations is not considered" in origin(path).warnings[0]
    assert not origin(path).is_scenario


def test_an_observed_map_whose_ground_covers_half_of_the_stations(tmp_path):
    half = write_raster(tmp_path / "half.tif", np.linspace(1, 2, 50).reshape(10, 5), cell=500)
    points, path = records(), tmp_path / "observed.tif"
    siteamp.observed_shaking(points, "intensity", path, amplification=half, grid=COARSE)
    share = (points.geometry.x > ORIGIN[0] + 2500).mean()
    assert f"The ground is unknown at {share:.0%} of the stations." in notes(path)
    assert "of unrecorded method" in notes(path)


def test_a_scenarios_bedrock_takes_its_source_along_but_not_its_lack_of_ground(tmp_path, log):
    tg = write_raster(tmp_path / "tg.tif", np.full((10, 10), 0.3), cell=500)
    first = scenario(tmp_path, magnitude=8, grid=MapGrid(5000)).rename(tmp_path / "first.tif")
    log.clear()
    soil = siteamp.nonlinear_amplification(first, tmp_path / "soil.tif", tg=tg)
    again = scenario(tmp_path, bedrock=first, amplification=factor_raster(tmp_path, 2, "vs400"))
    assert "Local ground is not" not in log.text
    for found in map(origin, (soil, again)):
        assert [each[:18] for each in found.warnings] == ["A great earthquake"]
        assert found.is_scenario
        assert found.source_shape.coords[0] == pytest.approx(CENTRE_LONLAT)
        assert "Scenario: a crustal earthquake of Mw 8.0, 12 km deep." in found.sentences
    assert "method 1 of Sugiura" in notes(soil)
    assert "leaves out that of the ground's factors" in notes(again)


def test_expected_damage_flags_shaking_that_ignores_the_ground(tmp_path, avs30, log):
    xy = geopandas.points_from_xy([ORIGIN[0] + 1000], [ORIGIN[1] + 1000])
    houses = geopandas.GeoDataFrame({"year": [1970]}, geometry=xy, crs=PLANE)
    for options in ({"avs30": avs30}, {"avs30": 300, "grid": MapGrid(10_000)}):
        path = scenario(tmp_path, magnitude=7, **options)
        log.clear()
        [flag] = siteamp.expected_damage(houses, path).inventory["damage_flag"]
        assert ("ground_ignored" in flag) == ("everywhere" in log.text) == ("grid" in options)


def test_only_codes_and_numbers_are_stored_so_the_sheets_language_decides(tmp_path, fv):
    with in_language("ja"):
        path = scenario(tmp_path, amplification=fv, bedrock_ratio=1.5)
        assert "中国地方・兵庫県" in notes(path)
        assert "想定地震：内陸地殻内地震、Mw 6.0、深さ 12 km。" in notes(path)
    with rasterio.open(path) as raster:
        assert json.loads(raster.tags()["CAVEATS"]) == {"hv_relation": {}, "relation_elsewhere": {}}
    assert notes(path).isascii()


def test_the_first_releases_rasters_say_what_their_settings_tell(tmp_path):
    factor = {"c1": 0.496, "name": "(23), H/V peak", "sigma_log10": 0.115}
    path = tmp_path / "old.tif"
    write_raster(path, np.ones((2, 2), dtype=np.float32))
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(1, ROLE="value", QUANTITY="pgv_amplification")
    settings = json.dumps({"factor": factor, "extrapolate": True})
    retagged(path, SITEAMP_FORMAT_VERSION="1", PARAMETERS=settings)
    assert HV in notes(path)
    assert "Some peaks are outside" in notes(path)


def test_an_unknown_caveat_is_not_passed_over_and_a_damaged_one_is_refused(tmp_path):
    path = factor_raster(tmp_path, 2, "vs400")
    assert "A newer version" in notes(retagged(path, CAVEATS='{"later": {"x": 1}}'))
    for damaged in ('{"left_out": {}}', '{"left_out": {"share": "[% 1 %]"}}', '{"theory": 7}'):
        with pytest.raises(SiteAmpError, match="CAVEATS"):
            origin(retagged(path, CAVEATS=damaged))


@pytest.mark.parametrize(("bedrock", "is_below"), [(6.0, True), (3.0, False)])
def test_a_band_of_factors_far_below_one_is_not_passed_off_as_safe(tmp_path, bedrock, is_below):
    tg = write_raster(tmp_path / "tg.tif", np.full((10, 10), 1.0), cell=500)
    soil = siteamp.nonlinear_amplification(bedrock, tmp_path / "soil.tif", tg=tg, tb=0.2)
    assert (soil["factor"].max() < 0.75) == is_below
    for band in (1, 2):
        assert ("must not be read as safe" in notes(soil, band)) == is_below


def test_a_grid_of_recorded_factors_is_not_said_to_lack_records(tmp_path, avs30):
    points = stations(positions(30), amplification=np.linspace(1, 3, 30))
    recorded, both = tmp_path / "recorded.tif", tmp_path / "both.tif"
    relation = siteamp.ObservedFactor("amplification", reference="vs400")
    siteamp.amplification_map(points, recorded, relation=relation, grid=COARSE)
    for grid, lacks_records in ((recorded, False), (avs30, True)):
        siteamp.combined_map(both, grids=[grid], grid=COARSE)
        assert ("No earthquake record" in notes(both)) == lacks_records


def test_a_survey_across_the_regions_border_is_said_to_be_partly_outside(tmp_path):
    # From Tottori and Hyogo to Maizuru, which is in Kyoto.
    lonlat = np.column_stack([[*np.linspace(134.1, 134.7, 11), 135.39], [35.45, 35.5] * 6])
    survey = stations(lonlat, "EPSG:4326", f0=np.linspace(1, 4, 12), a0=3.0)
    where = {"grid": MapGrid(5000), "keep_far_off": True}
    siteamp.amplification_map(survey, tmp_path / "a.tif", **where)
    siteamp.interpolate(siteamp.station_amplification(survey), ["fv"], tmp_path / "b.tif", **where)
    for name in ("a.tif", "b.tif"):
        assert "Hyogo. Part of this area is outside" in notes(tmp_path / name)


def test_the_stored_caveats_are_still_printed():
    found = origin(Path(__file__).parents[1] / "stored" / "caveats_v1.tif")
    assert "Do not rely on its pattern" in found.warnings[0]
    for words in (HV, "25% of the surveyed points gave no factor"):
        assert words in " ".join(found.sentences)
