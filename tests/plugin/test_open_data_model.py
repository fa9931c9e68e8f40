"""The model from bulletins and boreholes to an atlas, on a synthetic prefecture."""

import shutil

import geopandas
import numpy as np
import pytest
import rasterio
from damage_cases import districts
from pdf_checks import read_pdf
from sample_jobs import AVS30, JOBS
from shapely.geometry import Polygon
from synthetic import read_raster
from synthetic_prefecture import BOREHOLE_COUNT, INTENSITY_PER_KM_EAST, STATION_COUNT

NAME = "open_data_to_atlas"
CREDITS = "Synthetic logs of an imaginary prefecture, by way of an imaginary open data portal"
# Midorikawa et al. (1999).
INTENSITY_PER_LOG10_PGV = 1.72


def test_bulletins_and_boreholes_give_an_atlas_and_a_report(run, sample_inputs, tmp_path):
    run(NAME, **JOBS[NAME].parameters(sample_inputs, tmp_path), CREDITS=CREDITS)
    assert len(geopandas.read_file(tmp_path / "terms.gpkg")) == STATION_COUNT
    factor, sigma = read_raster(tmp_path / "out.tif")[:2]
    west, east = np.nanmean(np.log10(factor[:, [1, -2]]), axis=0)
    km = 0.5 * (factor.shape[1] - 3)
    assert east - west == pytest.approx(
        INTENSITY_PER_KM_EAST * km / INTENSITY_PER_LOG10_PGV, rel=0.25
    )
    assert np.nanmin(sigma) > 0
    pages = read_pdf(tmp_path / "atlas.pdf")
    assert pages.pop().has("Index")
    assert len(pages) == 1 + 4
    for page in pages:
        for text in (
            "× Vs 400 m/s bedrock",
            f"observed amplification at {STATION_COUNT} stations",
            f"AVS30 at {BOREHOLE_COUNT} boreholes",
            "rests on published relations",
            "Uncertainty",
            "Borehole",
            CREDITS,
            "(JMA)",
        ):
            assert page.has(text), text
        assert not page.overlaps() + page.in_margin()
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "Leave-one-out RMSE" in report
    assert "Without: Boreholes" in report


def test_without_boundaries_the_boreholes_choose_the_stations(run, sample_inputs, tmp_path):
    parameters = JOBS[NAME].parameters(sample_inputs, tmp_path)
    del parameters["BOUNDARIES"]
    run(NAME, **parameters)
    assert len(geopandas.read_file(tmp_path / "terms.gpkg")) == STATION_COUNT
    [page] = read_pdf(tmp_path / "atlas.pdf")
    assert page.has(f"AVS30 at {BOREHOLE_COUNT} boreholes")


def test_a_grid_a_folder_of_logs_a_twisted_boundary_and_japanese(run, sample_inputs, tmp_path):
    (tmp_path / "logs").mkdir()
    shutil.copy(sample_inputs / "logs.csv", tmp_path / "logs")
    parameters = JOBS[NAME].parameters(sample_inputs, tmp_path)
    del parameters["BOREHOLES"], parameters["CELL_SIZE"]
    towns, parameters["BOUNDARIES"] = districts(2), str(tmp_path / "towns.gpkg")
    corners = np.array(towns.geometry[3].exterior.coords)
    towns.loc[3, "geometry"] = Polygon(corners[[0, 2, 1, 3]])
    towns.to_file(parameters["BOUNDARIES"])
    others = {"BOREHOLE_FOLDER": str(tmp_path / "logs"), "GRIDS": [str(sample_inputs / AVS30)]}
    run(NAME, **parameters, **others, LANGUAGE=2, AREA="本町1丁目")
    with rasterio.open(tmp_path / "out.tif") as raster:
        assert raster.res == (250, 250)
    [page] = read_pdf(tmp_path / "atlas.pdf")
    for text in ("揺れやすさマップ", f"ボーリング{BOREHOLE_COUNT}本", "avs30.tif", "気象庁"):
        assert page.has(text), text
