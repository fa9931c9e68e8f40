"""Default classes suit the raster's sigma, and say what they can be trusted for."""

import geopandas
import numpy as np
import pytest
from scipy.stats import norm
from shapely.geometry import box
from synthetic import ORIGIN, PLANE

import siteamp_qgis as siteamp
from siteamp_qgis.base.grid import Grid
from siteamp_qgis.base.language import in_language
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import JMA_INTENSITY, Quantity
from siteamp_qgis.inputs.areas.themes import ClassOptions, Theme
from siteamp_qgis.jobs.microzonation_map.job import SheetOptions, plan_sheet
from siteamp_qgis.jobs.zones.classes import ZoneOptions
from siteamp_qgis.jobs.zones.job import make_zones
from siteamp_qgis.library.frames import shapes_from_frame
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.band_writer import Band, create_bands
from siteamp_qgis.outputs.sheets.legend import legend_of
from siteamp_qgis.outputs.sheets.statistics import StatisticsOptions

GIS = RasterioGis()
FACTOR = Quantity("pgv_amplification", "ratio", True, "vs400")
EASE = Theme("amplification", FACTOR)


def legend(values, sigma, theme=EASE, **options):
    return legend_of(theme, values, ClassOptions(**options), np.full(len(values), sigma))


def ramp(path, low, high, sigma, quantity=FACTOR):
    """10 km by 200 m, rising to the east in even ratios."""
    grid = Grid.covering((*ORIGIN, *(ORIGIN + np.array([10_000, 200]))), 100, 100, PLANE)
    values = np.tile(np.geomspace(low, high, grid.width), grid.height)
    with create_bands(path, grid, [Band("v", quantity, True)], "Kriging", {}, GIS) as writer:
        writer.write(grid.window, {"v": values, "v_sigma": np.resize(sigma, len(values))})
    return str(path)


def strip(west_km, east_km):
    corners = ORIGIN + np.array([[1000 * west_km, 0], [1000 * east_km, 200]])
    return geopandas.GeoDataFrame({"name": ["A"]}, geometry=[box(*corners.ravel())], crs=PLANE)


def sheet(raster, boundaries=None, zones=None):
    layers = [
        None if each is None else shapes_from_frame(each, "x") for each in (boundaries, zones)
    ]
    return plan_sheet(
        raster, layers[0], SheetOptions(StatisticsOptions(zones=layers[1])), GIS, Log()
    )


@pytest.mark.parametrize("seed", range(40))
def test_default_classes_are_wide_round_and_more_often_right_than_wrong(seed):
    random = np.random.default_rng(seed)
    spread, sigma = 10 ** random.uniform(-1.3, -0.4), random.uniform(0.03, 0.3)
    values = 10 ** random.normal(random.uniform(-0.2, 0.7), spread, 20_000)
    found = legend(values, sigma)
    classes = np.digitize(values, found.breaks)
    truths = values * 10 ** random.normal(0, sigma, len(values))
    right = np.mean(np.digitize(truths, found.breaks) == classes)
    assert found.probability == pytest.approx(right, abs=0.015)
    assert found.probability >= 0.5
    assert len(found.breaks) >= 1
    assert (np.diff(np.log10(found.breaks)) >= sigma).all()
    assert found.breaks.tolist() == [float(f"{limit:.3g}") for limit in found.breaks]
    assert np.bincount(classes)[0] >= 0.01 * len(values)


def test_a_sure_map_keeps_its_classes_and_a_vague_one_has_two_or_one():
    values = np.linspace(1.2, 3.7, 500)
    assert legend(values, 0.01).breaks.tolist() == [1.5, 2, 2.5, 3, 3.5]
    assert "tendency" not in legend(values, 0.01).note
    assert len(legend(values, 0.5).labels) == 2
    assert "tendency" in legend(values, 0.5).note
    flat = legend(np.linspace(2, 2.1, 500), 0.2)
    assert (flat.labels, flat.meanings) == (["2 to 2.1"], ())
    assert "one class" in flat.note


def test_a_linear_sigma_sets_a_linear_width():
    depth = Theme("auto", Quantity("depth", "m", False))
    found = legend(np.linspace(-20, 100, 500), 30, depth)
    assert len(found.breaks) >= 2
    assert np.diff(found.breaks).min() >= 30


def test_the_top_class_reaches_strong_shaking_that_covers_little_ground():
    km = np.hypot(*np.mgrid[-300:300:2, -300:300:2]).ravel()
    found = legend(700 / (1 + km / 8) ** 2, 0.25, Theme("auto", Quantity("pga", "gal", True)))
    assert found.breaks[-1] >= 200


@pytest.mark.parametrize("asked", [{"keep_class_count": True}, {"class_count": 7}])
def test_a_number_that_is_asked_for_is_honoured_with_a_warning(tmp_path, caplog, asked):
    raster = ramp(tmp_path / "r.tif", 2.6, 4.9, 0.2)
    assert len(siteamp.zones(raster)) == len(siteamp.area_statistics(raster, strip(0, 10))) == 2
    assert "narrow" not in caplog.text
    assert len(siteamp.zones(raster, **asked)) >= 5
    assert len(siteamp.area_statistics(raster, strip(0, 10), **asked)) >= 5
    assert caplog.text.count("The classes are narrow") == 2


def test_zones_and_the_sheet_share_their_classes_and_colours(tmp_path):
    raster = ramp(tmp_path / "r.tif", 0.8, 4, np.linspace(0.1, 0.14, 100))
    planned = sheet(raster)
    for band, shown in ((1, planned.statistics.legend), (2, planned.sigma[0])):
        zones = make_zones(raster, ZoneOptions(band=band), GIS, Log())
        assert zones.frame["upper"].dropna().tolist() == shown.breaks.tolist()
        assert (zones.title, zones.class_colours) == (shown.title, shown.colours)
    assert planned.statistics.legend.note in planned.pages[0].notes


def test_a_sheet_of_zones_has_their_colours_though_some_classes_are_empty(tmp_path):
    raster, breaks = ramp(tmp_path / "r.tif", 0.8, 4, 0.1), [0.1, 0.2, 0.5, 2, 9, 10]
    zones = make_zones(raster, ZoneOptions(breaks=breaks), GIS, Log())
    statistics = sheet(raster, zones=siteamp.zones(raster, breaks=breaks)).statistics
    printed = [statistics.legend.colours[n - 1] for n in statistics.numbers[::-1] if n]
    assert printed == [zones.class_colours[n - 1] for n in zones.frame["class"]]


def test_a_sheet_of_intensity_zones_has_jmas_colours_and_words(tmp_path):
    raster = ramp(tmp_path / "r.tif", 4.6, 5.4, 0.3, Quantity(JMA_INTENSITY, "", False))
    statistics = sheet(raster, zones=siteamp.zones(raster)).statistics
    top, shown = statistics.numbers[0], statistics.legend
    found = shown.label(top), shown.colours[top - 1], shown.meaning(top)
    assert found == ("Intensity 5 upper", "#ff9900", "Hard to walk")


def test_a_part_keeps_the_rasters_classes_only_if_it_has_them_all(tmp_path):
    raster = ramp(tmp_path / "r.tif", 1, 700, 0.05, Quantity("pga", "gal", True))
    whole = sheet(raster).statistics.legend.breaks.tolist()
    assert sheet(raster, strip(1.2, 9.1)).statistics.legend.breaks.tolist() == whole
    part = sheet(raster, strip(6, 10)).statistics.legend.breaks
    assert len(part) >= 4
    assert part[0] > 50


def test_zones_of_shaking_that_spans_decades_rise_in_ratios_for_any_number(tmp_path):
    raster = ramp(tmp_path / "r.tif", 1.1, 700, 0.05, Quantity("pga", "gal", True))
    assert siteamp.zones(raster, class_count=6)["upper"][:-1].tolist() == [3, 10, 30, 100, 300]


def test_the_probability_of_two_classes():
    found = legend(np.array([1.0, 4.0]), np.log10(2), breaks=[2])
    assert found.probability == pytest.approx(norm.cdf(1))


def test_the_words_span_the_classes_that_occur_and_do_not_call_soft_ground_firm():
    with in_language("ja"):
        firm = legend(np.linspace(0.6, 2.9, 99), 0.01, breaks=[1, 1.4, 2, 2.5]).meanings
        soft = legend(np.linspace(3, 5, 99), 0.01, breaks=[1, 4, 9])
    assert firm == ["揺れにくい", "やや揺れにくい", "中程度", "やや揺れやすい", "揺れやすい"]
    assert [soft.meaning(2), soft.meaning(3)] == ["この図では揺れにくい", "揺れやすい"]
    assert "この図の中での比較" in soft.note


@pytest.mark.parametrize(
    ("name", "unit", "darkest"), [("avs30", "m/s", 0), ("f0", "Hz", 0), ("pga", "gal", -1)]
)
def test_dark_is_soft_ground_or_strong_shaking(name, unit, darkest):
    theme = Theme("auto", Quantity(name, unit, True))
    colours = legend(np.geomspace(100, 900, 99), 0.01, theme).colours
    assert min(colours, key=lambda colour: sum(bytes.fromhex(colour[1:]))) == colours[darkest]
