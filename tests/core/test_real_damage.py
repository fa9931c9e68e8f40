"""The damage overlay on real surveys and boundaries."""

import geopandas
import numpy as np
import pandas as pd
import rasterio
from damage_validation import gap_from_statsmodels, laquila
from synthetic import write_raster

import siteamp_qgis


def over_hyogo(path):
    cells = rasterio.Affine(0.05, 0, 134, 0, -0.05, 36)
    return write_raster(path, np.full((40, 40), 6.0), crs="EPSG:4326", transform=cells)


def test_laquila_goes_from_stations_to_curves(data, tmp_path):
    buildings, classes = laquila(data, tmp_path)
    assert sum(classes["*"]["buildings"]) == 56_410
    for height in ("L", "MH"):
        # Poor masonry, better masonry, reinforced concrete.
        medians = [classes[f"{kind}-{height}"]["median"] for kind in ("A", "B", "C1")]
        assert (np.diff(medians, axis=0) > 0).all()
    assert (
        gap_from_statsmodels(buildings[buildings.BuildingClass == "B-MH"], classes["B-MH"]) < 1e-3
    )
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == 3


def test_municipalities_are_joined_however_they_are_written(data, tmp_path):
    areas = geopandas.read_file(data / "boundaries" / "hyogo.json")
    raster = over_hyogo(tmp_path / "jma.tif")
    for keys in (["灘区", "神戸市東灘区", "兵庫県芦屋市"], ["28102", "281018", "28206"]):
        counts = pd.DataFrame({"市区町村": keys, "無被害": 90, "全壊": 10})
        result = siteamp_qgis.damage_overlay(counts, raster, measures="jma", areas=areas)
        wanted = areas.dissolve("N03_007").geometry[["28102", "28101", "28206"]]
        assert result.survey.geom_equals(wanted.reset_index(drop=True)).all()


def test_kobes_wards_are_joined_and_its_groups_of_wards_listed(data, tmp_path, log):
    areas = geopandas.read_file(data / "boundaries" / "hyogo.json")
    areas["english"] = areas.N03_007.map({"28203": "Akashi City", "28206": "Ashiya City"})
    path = data / "damage" / "kobe_by_ward.csv"
    result = siteamp_qgis.damage_overlay(
        path,
        over_hyogo(tmp_path / "jma.tif"),
        measures="jma",
        areas=areas,
        join_field="NAME_2",
        grades="SAFE, DAMAGED, FATAL",
    )
    table = pd.read_csv(path).dropna(subset=["SAFE", "DAMAGED", "FATAL"])
    sums = table.groupby("NAME_2")[["SAFE", "DAMAGED", "FATAL"]].sum()
    found = result.areas.set_index("name")[["n_g0", "n_g1", "n_g2"]]
    assert (found.to_numpy() == sums.loc[found.index].to_numpy()).all()
    assert len(found) == 2
    assert "'Nishinomiya City, Ashiya City' (8)" in log.text
