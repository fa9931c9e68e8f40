"""The algorithms of estimated shaking, through Processing."""

import geopandas
import numpy as np
import pytest
from qgis.core import QgsProject
from shapely.geometry import LineString
from synthetic import ORIGIN, PLANE, gaussian_field, positions, read_raster, stations


def test_observed_shaking_gives_a_map_sites_along_a_line_and_a_report(run, feedback, tmp_path):
    xy = positions(40, 20_000)
    intensity = 5 + gaussian_field(xy, 0.1, 20_000, 0.01)
    stations(xy, intensity=intensity).to_file(tmp_path / "stations.gpkg")
    line = LineString([xy[0], xy[0] + [0, 1100]])
    geopandas.GeoDataFrame({"line": ["A"]}, geometry=[line], crs=PLANE).to_file(tmp_path / "l.gpkg")
    run(
        "observed_shaking",
        load=True,
        INPUT=tmp_path / "stations.gpkg",
        VALUE_FIELD="intensity",
        EPICENTRE=f"{ORIGIN[0]},{ORIGIN[1]} [{PLANE}]",
        DEPTH=10,
        MAGNITUDE=6.5,
        SITES=tmp_path / "l.gpkg",
        CELL_SIZE=500,
        OUTPUT=tmp_path / "map.tif",
        SITES_OUTPUT=tmp_path / "sites.gpkg",
        STATIONS=tmp_path / "used.gpkg",
        REPORT=tmp_path / "report.html",
    )
    sites = geopandas.read_file(tmp_path / "sites.gpkg")
    assert sites["chainage_m"].tolist() == pytest.approx([0, 250, 500, 750, 1000, 1100], abs=0.5)
    assert sites["estimate"][0] == pytest.approx(intensity[0])
    assert set(sites["line"]) == {"A"}
    assert np.nanmax(read_raster(tmp_path / "map.tif")[0]) == pytest.approx(
        intensity.max(), abs=0.1
    )
    assert "Validation" in (tmp_path / "report.html").read_text("utf-8")
    [layer] = [e for e in QgsProject.instance().mapLayers().values() if "JMA" in e.name()]
    assert ("5 upper", "#ff9900") in [
        (t, c.name()) for t, c in layer.renderer().legendSymbologyItems()
    ]
    assert "Error" not in feedback.text
