"""A synthetic country of Japan's size and outline: islands, clustered stations, a known truth."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats

PLANE = "EPSG:6675"
# Longitude and latitude of each island's two ends, and its half width in degrees.
_ISLANDS = (
    (140.9, 42.9, 145.0, 43.9, 1.2),
    (140.9, 41.3, 140.1, 36.9, 0.95),
    (140.6, 36.2, 135.3, 35.0, 1.15),
    (135.6, 35.1, 131.0, 34.5, 0.55),
    (132.5, 33.3, 134.6, 33.9, 0.45),
    (130.7, 33.8, 130.9, 31.1, 0.82),
    (127.7, 26.1, 128.3, 26.8, 0.12),
    (123.7, 24.3, 124.3, 24.4, 0.1),
)
_WAVES = 1500


def land() -> Any:
    """A GeoDataFrame of islands with ragged coasts of 64,000 vertices."""
    import geopandas
    from shapely.geometry import Polygon
    from shapely.ops import unary_union

    generator, islands = np.random.default_rng(0), []
    turn = np.exp(2j * np.pi * np.arange(8000) / 8000)
    for west, south, east, north, width in _ISLANDS:
        start, end = complex(west, south), complex(east, north)
        phases = np.exp(2j * np.pi * generator.random(4001))
        ragged = np.fft.irfft(phases * np.maximum(np.arange(4001), 12) ** -1.3)
        oval = (end - start) / 2 * (1.1 * turn.real + 2.23j * width / abs(end - start) * turn.imag)
        coast = (start + end) / 2 + oval * (1 + 0.08 * ragged / ragged.std())
        islands.append(Polygon(np.column_stack([coast.real, coast.imag])))
    return geopandas.GeoDataFrame(geometry=list(unary_union(islands).geoms), crs="EPSG:6668")


def field(xy: Floats, range_m: float, seed: int) -> Floats:
    """Of unit variance and, by its spectrum, exponential covariance."""
    generator = np.random.default_rng(seed)
    waves = generator.normal(size=(2, _WAVES)) / np.abs(generator.normal(size=_WAVES)) * 3 / range_m
    phases = generator.uniform(0, 2 * np.pi, _WAVES)
    parts = np.array_split(xy, len(xy) // 1000 + 1)
    return (
        np.concatenate([np.cos(p @ waves + phases).sum(axis=1) for p in parts])
        * (2 / _WAVES) ** 0.5
    )


def peaks(xy: Floats, seed: int) -> tuple[Floats, Floats]:
    """f0 and A0 as they would be measured at these places."""
    noise = np.random.default_rng(seed).normal(size=(2, len(xy)))
    f0_hz = 10 ** (0.45 + 0.2 * field(xy, 40_000, 1) + 0.04 * noise[0])
    return f0_hz, 10 ** (0.65 + 0.1 * field(xy, 15_000, 2) + 0.06 * noise[1])


def station_positions(islands: Any, count: int) -> Floats:
    """Two thirds are in 60 towns of very different sizes."""
    from siteamp_qgis.library.rasterio_gis import RasterioGis
    from siteamp_qgis.science.spatial.mask import Mask

    generator, mask = np.random.default_rng(1), Mask(islands.geometry, "EPSG:6668")

    def on_land(xy: Floats) -> Floats:
        return xy[mask.contains(RasterioGis(), xy, PLANE)]

    bounds = islands.to_crs(PLANE).total_bounds
    rural = on_land(generator.uniform(bounds[:2], bounds[2:], (8 * count, 2)))[: count // 3]
    shares = 1 / np.arange(1, 61)
    town = generator.choice(60, 2 * count, p=shares / shares.sum())
    urban = rural[town] + generator.normal(size=(len(town), 2)) * 15_000 * shares[town, None] ** 0.5
    return np.vstack([rural, on_land(urban)])[:count]


def write_nation(folder: Path, count: int) -> None:
    """land.gpkg, and stations.gpkg in degrees with `f0` and `a0`."""
    import geopandas

    islands = land()
    islands.to_file(folder / "land.gpkg")
    xy = station_positions(islands, count)
    f0_hz, a0 = peaks(xy, 3)
    columns = {"name": [f"S{number}" for number in range(count)], "f0": f0_hz, "a0": a0}
    stations = geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(*xy.T), crs=PLANE)
    stations.to_crs("EPSG:6668").to_file(folder / "stations.gpkg")
