"""What holds of every public function and class."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest
import rasterio
from matplotlib.figure import Figure
from synthetic import ORIGIN, write_raster

import siteamp_qgis as siteamp
from siteamp_qgis.outputs.reports.fonts import font_family

PUBLIC = {name: getattr(siteamp, name) for name in siteamp.__all__ if name != "SiteAmpError"}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]


def test_dir_lists_the_functions():
    assert set(FUNCTIONS) <= set(dir(siteamp))


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_gives_every_parameter_and_the_result(name):
    thing = PUBLIC[name]
    text = inspect.getdoc(thing)
    section = text.partition("Parameters\n----------\n")[2].partition("\n---")[0]
    headings = re.findall(r"(?m)^(\S.*)\n    \S", section)
    described = [word for heading in headings for word in re.findall(r"\w+", heading)]
    assert sorted(described) == sorted(inspect.signature(thing).parameters)
    if name in FUNCTIONS and thing.__annotations__["return"] != "None":
        assert re.search(r"Returns\n-------\n\S", text)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_wrong_type_is_named(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    required = {key: "none.csv" for key, each in parameters.items() if each.default is each.empty}
    for key, each in parameters.items():
        if "Any" not in each.annotation:
            with pytest.raises(siteamp.SiteAmpError, match=f"'{key}' must be|must be one of"):
                PUBLIC[name](**{**required, key: object()})


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_text_in_place_of_a_number_is_refused_by_every_class(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    required = {"Relation": {"c1": 0.5}, "ObservedFactor": {"field": "a"}}.get(name, {})
    for key, each in parameters.items():
        if name != "FaultTrace" and str(each.annotation).startswith("float"):
            with pytest.raises(siteamp.SiteAmpError):
                PUBLIC[name](**{**required, key: "x"})


def test_stations_may_be_imported_from_a_frame(tmp_path):
    table = pd.DataFrame({"地点": ["A", "B"], "緯度": [353000, 353036], "経度": [1393000, 1393000]})
    table["卓越周期"] = [0.5, "なし"]
    found = siteamp.import_stations(table.set_axis([7, 3]))
    assert found.geometry.y.tolist() == pytest.approx([35.5, 35.51])
    assert (found["f0"][0], found["has_peak"].tolist()) == (2, [1, 0])
    again = siteamp.import_stations(found.to_crs(6677))
    assert again.crs.to_epsg() == 6677 and again["has_peak"].tolist() == [1, 0]
    with pytest.raises(siteamp.SiteAmpError, match="no header row with position columns"):
        siteamp.import_stations(table.drop(columns="緯度"))
    with pytest.raises(siteamp.SiteAmpError, match="is not a CRS"):
        siteamp.import_stations(table, crs=[6677])


@pytest.fixture
def avs30(tmp_path):
    """Fujimoto and Midorikawa's factor is (600 / AVS30)^0.852."""
    return write_raster(tmp_path / "avs30.tif", np.array([[200.0, 300], [600, np.nan]]), 100)


def test_a_raster_may_be_a_path_an_open_dataset_or_in_memory(avs30):
    expected = np.array([[3**0.852, 2**0.852], [1, np.nan]])
    with rasterio.open(avs30) as on_disk, rasterio.MemoryFile() as memory:
        with memory.open(**on_disk.profile) as new:
            new.write(on_disk.read())
        for given in (avs30, on_disk, memory.open(), siteamp.Raster(avs30)):
            result = siteamp.avs30_amplification(given, relation="fujimoto_2006")
            assert result["factor"] == pytest.approx(expected, rel=2e-3, nan_ok=True)


def test_a_result_has_named_bands_and_is_drawn_where_it_lies(avs30):
    result = siteamp.avs30_amplification(avs30)
    assert list(result) == ["factor", "factor_sigma_log10", "site_class", "flag"]
    with pytest.raises(siteamp.SiteAmpError, match=r"no band 'fv'\. It has 'factor'"):
        result["fv"]
    axes = result.plot("site_class", ax=Figure().add_subplot())
    assert axes.get_xlim() == (ORIGIN[0], ORIGIN[0] + 200)
    assert axes.images[0].get_array().tolist()[1][1] is None


@pytest.mark.filterwarnings("error:Glyph")
def test_a_japanese_band_name_is_drawn_with_its_letters(tmp_path):
    raster = siteamp.import_mesh(pd.DataFrame({"mesh": [53393599, 53393598], "人口": [10, 20]}))
    figure = raster.plot(ax=Figure().add_subplot()).figure
    figure.savefig(tmp_path / "plot.png")
    assert figure.axes[1].get_ylabel() == ("" if font_family() == "DejaVu Sans" else "人口")


def test_a_temporary_result_lasts_as_long_as_its_raster(avs30):
    result = siteamp.avs30_amplification(avs30)
    path = result.path
    assert path.exists()
    del result
    assert not path.exists()
