"""A synthetic town with known shaking and known fragility curves."""

import geopandas
import numpy as np
from shapely.geometry import box
from synthetic import ORIGIN, PLANE, positions, stations, write_raster

SIDE_M, CELL_M = 5000, 50.0
GRADES = np.array(["無被害", "一部損壊", "半壊", "全壊"])
CURVES = {"old": ((35.0, 60.0, 90.0), 0.5), "new": ((55.0, 95.0, 140.0), 0.6)}
"""Medians in cm/s, and beta."""


def pgv_cm_s(xy):
    """From 20 in the west to 160 in the east, even within each cell."""
    east_m = ((xy[:, 0] - ORIGIN[0]) // CELL_M + 0.5) * CELL_M
    return 20 * 8 ** (east_m / SIDE_M)


def write_pgv(path):
    x = ORIGIN[0] + np.arange(CELL_M / 2, SIDE_M, CELL_M)
    return write_raster(path, np.tile(pgv_cm_s(x[:, None]), (len(x), 1)), CELL_M)


def write_even(path, value):
    return write_raster(path, np.full((10, 10), float(value)), SIDE_M / 10)


def town(count=3000, seed=0, extra_ln=None):
    """`extra_ln` gives, from positions, shaking that the raster does not show."""
    xy, generator = positions(count, SIDE_M, seed), np.random.default_rng([seed, 1])
    kind = generator.integers(0, 2, count)
    medians, betas = (np.array(each)[kind] for each in zip(*CURVES.values()))
    scatter = betas * generator.normal(size=count) + (extra_ln(xy) if extra_ln else 0)
    rank = ((pgv_cm_s(xy) * np.exp(scatter))[:, None] >= medians).sum(axis=1)
    return stations(xy, structure=np.array(list(CURVES))[kind], damage=GRADES[rank])


def districts(across=10):
    side = SIDE_M / across
    corners = [ORIGIN + side * np.array([x, y]) for x in range(across) for y in range(across)]
    columns = {
        "code": [f"{1001 + number:05}" for number in range(len(corners))],
        "name": [f"本町{number + 1}丁目" for number in range(len(corners))],
    }
    shapes = [box(*corner, *(corner + side)) for corner in corners]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=PLANE)


def district_of(buildings, across=10):
    x, y = np.array([buildings.geometry.x, buildings.geometry.y]) - ORIGIN[:, None]
    return (x * across // SIDE_M * across + y * across // SIDE_M).astype(int)
