"""Synthetic stations and rasters, and ways to read results without SiteAmp's own readers."""

import geopandas
import numpy as np
import rasterio
from scipy.spatial.distance import cdist

PLANE = "EPSG:6677"
ORIGIN = np.array([-20_000.0, -30_000.0])


def positions(count, side_m=5000, seed=0):
    return ORIGIN + np.random.default_rng(seed).uniform(0, side_m, (count, 2))


def gaussian_field(xy, sill, range_m, nugget=0.0, seed=0):
    """One draw with an exponential covariance of that practical range."""
    covariance = sill * np.exp(-3 * cdist(xy, xy) / range_m) + (nugget + 1e-12) * np.eye(len(xy))
    return np.linalg.cholesky(covariance) @ np.random.default_rng([seed, 9]).normal(size=len(xy))


def stations(xy, crs=PLANE, **columns):
    xy = np.asarray(xy, dtype=float)
    return geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(*xy.T), crs=crs)


def hv_survey(count=60, seed=0):
    xy = positions(count, seed=seed)
    f0 = 10 ** (0.4 + gaussian_field(xy, 0.04, 6000, 0.0005, seed))
    a0 = 10 ** (0.65 + gaussian_field(xy, 0.008, 3000, 0.001, seed + 1))
    return stations(xy, name=[f"S{number}" for number in range(count)], f0=f0, a0=a0)


def write_raster(path, bands, cell=50.0, crs=PLANE, transform=None, nodata=None):
    """By default the south-west corner is at ORIGIN."""
    bands = np.asarray(bands)
    bands = bands[None] if bands.ndim == 2 else bands
    count, height, width = bands.shape
    transform = transform or rasterio.Affine(
        cell, 0, ORIGIN[0], 0, -cell, ORIGIN[1] + height * cell
    )
    profile = {"dtype": bands.dtype, "crs": crs, "transform": transform, "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", width, height, count, **profile) as raster:
        raster.write(bands)
    return str(path)


def read_raster(path):
    with rasterio.open(path) as raster:
        return raster.read(masked=True).astype(float).filled(np.nan)


def cell_centres(path):
    """(rows, columns, 2)"""
    with rasterio.open(path) as raster:
        rows, columns = np.mgrid[: raster.height, : raster.width]
        return np.stack(raster.transform * (columns + 0.5, rows + 0.5), axis=-1)


def read_bands(path):
    """By their descriptions."""
    with rasterio.open(path) as raster:
        return dict(zip(raster.descriptions, read_raster(path)))
