"""A synthetic prefecture of two rectangular towns, on a raster of four stripes."""

import geopandas
import numpy as np
from shapely.geometry import box
from synthetic import ORIGIN, PLANE, write_raster

BREAKS = [1.5, 2.5, 3.5]


def rectangle(west_km, south_km, east_km, north_km):
    return box(*np.tile(ORIGIN, 2) + 1000 * np.array([west_km, south_km, east_km, north_km]))


def stripes(path, values=(1, 2, 3, 4)):
    """4 km by 2 km in cells of 100 m, each value over 1 km from west to east."""
    return write_raster(path, np.tile(np.repeat(np.float32(values), 10), (20, 1)), cell=100)


def towns(names=("西町", "東市")):
    """Their border, at 1.25 km, runs through the middle of a column of cells."""
    return geopandas.GeoDataFrame(
        {"N03_001": "架空県", "N03_004": list(names), "N03_007": ["09998", "09999"]},
        geometry=[rectangle(0, 0, 1.25, 2), rectangle(1.25, 0, 4, 2)],
        crs=PLANE,
    )
