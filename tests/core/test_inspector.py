"""What the site inspector finds."""

from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure
from synthetic import read_bands

import siteamp_qgis as sa
from siteamp_qgis.base.language import in_language
from siteamp_qgis.base.quantities import JMA_INTENSITY, Quantity
from siteamp_qgis.inspector import figures
from siteamp_qgis.inspector.findings import RasterLayer, Station, inspect_line, inspect_place
from siteamp_qgis.inspector.readings import Reading
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.science.ground.transfer import mean_factor

CRS, PLACE, CELL = "EPSG:6677", (500.0, 500.0), (19, 30)
GIS = RasterioGis()


@pytest.fixture(scope="module")
def layers(basin, tmp_path_factory):
    folder = tmp_path_factory.mktemp("corrected")
    paths = {**basin, "new": str(folder / "new.tif"), "misfit": str(folder / "misfit.tif")}
    sa.correct_velocity_model(
        basin["model"], basin["true_gs"], paths["new"], misfit=paths["misfit"]
    )
    return lambda *names: [RasterLayer(name, paths[name]) for name in names]


def at_station(*rows):
    return inspect_place(PLACE, CRS, [], [Station("points", row) for row in rows], True, GIS)


def drawn(draw, *shown):
    figure = Figure()
    draw(*shown, figure)
    return figure.axes


def test_the_columns_are_those_that_the_correction_judged(layers, gis):
    found = inspect_place(PLACE, CRS, layers("new", "model", "shallow"), [], False, gis)
    misfit = read_bands(layers("misfit")[0].path)
    assert found.ground_layers == ["new"]
    for column, band in ((found.ground.before, "gs_before"), (found.ground.columns, "gs_after")):
        assert mean_factor(column)[0] == pytest.approx(misfit[band][CELL], rel=1e-3)
    assert set(found.ground.before.vs_m_s[0]) == {500, 900, 1500, 3200}


def test_the_plotted_response_is_that_of_profile_response(layers):
    model, shallow = given = layers("new", "shallow")
    ground = inspect_place(PLACE, CRS, given, [], True, GIS).ground
    [axes] = drawn(figures.draw_response, ground, [])
    expected = sa.profile_response(model=model.path, shallow=shallow.path, point=PLACE).transfer
    np.testing.assert_allclose(axes.lines[1].get_xydata(), expected[["frequency_hz", "amplitude"]])


@pytest.mark.parametrize("with_soil", [False, True])
def test_bare_rock_and_thin_layers_are_drawn_without_spikes(layers, with_soil):
    for place in ((-29_500, -19_500), PLACE):
        ground = inspect_place(place, CRS, layers("new", "shallow"), [], with_soil, GIS).ground
        assert (ground.columns.thickness_m > 0).all()
        assert drawn(figures.draw_profile, ground)[0].get_ylim()[1] == 0
        amplitude = drawn(figures.draw_response, ground, [])[0].lines[0].get_ydata()
        assert np.allclose(amplitude, 1) == (place != PLACE and not with_soil)


def test_only_a_comparable_factor_is_laid_over_the_response(layers):
    def overlaid(with_soil, reference):
        row = {"sf_0.2": 4, "sf_0.4": 5, "deep_0.2Hz": 2, "deep_0.4Hz": 3, "sf_ref": reference}
        stations = [Station("points", row)]
        found = inspect_place(PLACE, CRS, layers("model", "shallow"), stations, with_soil, GIS)
        [axes] = drawn(figures.draw_response, found.ground, found.curves)
        return [line.get_ydata().tolist() for line in axes.lines[1:]]

    assert overlaid(True, "seismic_bedrock") == [[4, 5]]
    assert overlaid(False, "seismic_bedrock") == [[2, 3]]
    assert overlaid(True, "local") == []


def test_a_place_is_found_from_any_crs_or_none(layers):
    lonlat = GIS.transform(np.array([PLACE]), CRS, "EPSG:4326")[0]
    tops = read_bands(layers("model")[0].path)
    for place, crs in ((PLACE, CRS), (lonlat, "EPSG:4326"), (PLACE, "")):
        found = inspect_place(place, crs, layers("model"), [], True, GIS)
        [(_, readings)] = found.readings
        assert readings[-1].texts()[:2] == (
            "Top of Vs 3,200 m/s",
            f"{tops['top_4_vs3200'][CELL]:,.0f} m",
        )
        assert found.ground.columns.top_m[0, -1] == pytest.approx(tops["top_4_vs3200"][CELL])


@pytest.mark.parametrize(("place", "crs"), [((9e5, 0), CRS), ((500, 95), "EPSG:4326")])
def test_off_the_data_there_is_nothing(layers, place, crs):
    found = inspect_place(place, crs, layers("new", "shallow", "misfit"), [], True, GIS)
    assert (found.readings, found.ground, found.problems) == ([], None, [])


def test_a_lost_file_and_a_cut_curve_are_named_and_the_rest_is_shown(layers, tmp_path):
    given = [RasterLayer("lost", str(tmp_path / "lost.tif")), *layers("shallow", "true_gs")]
    stations = [Station("shapefile", {"hv_curve": '{"version":1,"freq', "f0": 2.0})]
    found = inspect_place(PLACE, CRS, given, stations, True, GIS)
    assert [problem.split(":")[0] for problem in found.problems] == ["shapefile", "lost"]
    assert [name for name, _ in found.readings] == ["shapefile", "shallow"]
    assert found.ground.columns.vs_m_s[0, -1] == 500


def test_a_stations_values_carry_their_interval_and_reference():
    row = {"name": "A", "f0": "2.5", "a0": None, "fv": 3.0, "fv_sigma": np.log10(1.5)}
    found = at_station({**row, "fv_ref": "seismic_bedrock", "fv_flag": "ok", "hv_flag": "noisy"})
    assert found.heading.startswith("Station A, 36.00")
    assert [reading.texts() for reading in found.readings[0][1]] == [
        ("Peak frequency f0", "2.5 Hz", "", ""),
        ("PGV amplification", "3 ×", "2 – 4.5", "seismic bedrock"),
        ("Flags", "noisy", "", ""),
    ]
    assert at_station({"fv": 3.0}).readings[0][1][0].texts()[3] == "an unstated reference"


def test_intensity_is_rounded_as_jma_does():
    reading = Reading("", "", Quantity(JMA_INTENSITY, "", False), 5.48, 0.3)
    assert reading.texts()[1:3] == ("5.4 (5 upper)", "5.1 – 5.7")


def test_curves_are_in_order_with_their_gaps_and_errors():
    row = {"sf_10": 2.0, "sf_0.5": 3.0, "sf_0.5_err": 0.1, "sf_2": None, "sf_ref": "local"}
    [curve] = at_station(row, row).curves
    np.testing.assert_array_equal(curve.frequency_hz, [0.5, 2, 10])
    np.testing.assert_array_equal(curve.values, [3, np.nan, 2])
    np.testing.assert_array_equal(curve.sigma_log10, [0.1, np.nan, np.nan])
    assert curve.reference == "local"


def test_a_section_is_measured_on_the_ground_and_is_blank_off_the_model(layers):
    line = np.array([(-39_500, 500), (500, 500), (500, 10_500)])
    vertices = GIS.transform(line, CRS, "EPSG:3857")
    cut = inspect_line(vertices, "EPSG:3857", layers("model"), True, GIS).section
    assert cut.vertex_km == pytest.approx([0, 40, 50], rel=1e-3)
    vs_m_s = cut.vs_m_s(cut.ground.columns, 4000)
    assert np.isnan(vs_m_s[0]).mean() == pytest.approx(9.5 / 50, abs=0.005)
    # The bend is in the bowl's flat bottom, where the tops are at 450, 1,300 and 3,000 m.
    assert np.unique(vs_m_s[:, 320], return_counts=True)[1].tolist() == [45, 85, 170, 100]
    assert inspect_line(line + 1e6, CRS, layers("model"), True, GIS).section is None


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("地盤.PDF", b"%PDF")])
def test_a_plot_is_saved_whatever_its_title(layers, tmp_path, name, start):
    cut = inspect_line([(0, 0), (9e3, 0)], CRS, layers("new", "shallow"), True, GIS).section
    figures.save_plot(partial(figures.draw_section, cut, 200), r"合成 $\x$", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(sa.SiteAmpError, match="Name the plot"):
        figures.save_plot(print, "", tmp_path / "a.txt")


@pytest.mark.parametrize("language", ["en", "ja"])
def test_no_two_rows_or_groups_share_a_name(basin, tmp_path, language):
    lonlat = tuple(GIS.transform(np.array([PLACE]), CRS, "EPSG:4326")[0])
    paths = [tmp_path / name for name in ("a.tif", "b.tif", "again/b.tif")]
    paths[2].parent.mkdir()
    for path in paths:
        source = {"epicentre": lonlat, "depth_km": 10, "magnitude": 6.5}
        sa.scenario_shaking(path, **source, avs30=basin["mesh"], grid=sa.MapGrid(5000))
    rasters = [RasterLayer("Scenario", str(path)) for path in paths]
    rasters.append(RasterLayer("shallow", basin["shallow"]))
    with in_language(language):
        found = inspect_place(PLACE, CRS, rasters, [Station("S", {"f0": 2})] * 2, True, GIS)
    groups = [name for name, _ in found.readings]
    titles = [each.title for _, readings in found.readings for each in readings]
    assert (len({*groups}), len({*titles})) == (6, len(titles))


def test_a_row_says_whether_it_is_of_the_surface_or_bedrock_a_station_or_a_map(basin, tmp_path):
    lonlat = tuple(GIS.transform(np.array([PLACE]), CRS, "EPSG:4326")[0])
    paths = {name: str(tmp_path / f"{name}.tif") for name in ("shaking", "factor")}
    source = {"epicentre": lonlat, "depth_km": 10, "magnitude": 6.5, "grid": sa.MapGrid(5000)}
    sa.scenario_shaking(paths["shaking"], **source, avs30=basin["mesh"])
    sa.avs30_amplification(basin["mesh"], paths["factor"])
    rasters = [RasterLayer(*each) for each in paths.items()]
    found = inspect_place(PLACE, CRS, rasters, [Station("S", {"fv": 2})], True, GIS)
    titles = {each.title for _, readings in found.readings for each in readings}
    assert {"PGV amplification (station)", "PGV amplification (map)"} < titles
    assert {"JMA intensity at the surface", "JMA intensity on Vs 400 m/s bedrock"} < titles
