"""The centres of a map's cells in metres, against projecting each one with pyproj."""

import numpy as np
import pytest
from pyproj import Transformer

from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.map_area import MapArea
from siteamp_qgis.inputs.map_grid import MapGrid
from siteamp_qgis.library.rasterio_gis import RasterioGis

PLANE = "EPSG:6677"


@pytest.mark.parametrize(
    "options",
    [
        MapGrid(mesh_m=250, max_distance_m=40_000),
        MapGrid(cell_size_m=300, crs="EPSG:3857", max_distance_m=40_000),
        # Tiles so wide that splines are not exact.
        MapGrid(cell_size_m=20_000, crs="EPSG:4326", max_distance_m=2_000_000),
    ],
)
def test_centres_are_right_to_a_millimetre(options):
    stations = np.array([[0.0, 0.0], [20_000.0, 30_000.0]])
    area = MapArea(options, None, stations, RasterioGis(), Log(), metric_crs=PLANE, layer_crs=PLANE)
    to_plane, count = Transformer.from_crs(area.grid.crs, PLANE, always_xy=True), 0
    for window, is_mapped, xy in area.cells(stations):
        exact = to_plane.transform(*area.grid.centres(window)[is_mapped].T)
        np.testing.assert_allclose(xy, np.column_stack(exact), rtol=0, atol=0.001)
        count += len(xy)
    assert count > 20_000
