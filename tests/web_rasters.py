"""Synthetic rasters for web maps, and their cells as rasterio and pyproj read them."""

import json
import re

import geopandas
import numpy as np
import pyproj
import rasterio
from shapely.geometry import box
from synthetic import ORIGIN, PLANE, read_raster, write_raster

BREAKS = [1.5, 2.0, 2.5, 3.0]
MARKUP = "</script><img src=x onerror='window.ran=1'>&amp; $title $[name] {value} ]]> \"東\""


def noisy_factors(path, crs=PLANE, transform=None, shape=(150, 300), cell=50.0):
    """Every cell has its own value and sigma, and one in ten has no data."""
    random = np.random.default_rng(0)
    values, sigmas = random.uniform(1, 3.5, shape), random.uniform(0.05, 0.2, shape)
    values[random.random(shape) < 0.1] = np.nan
    return factors(path, values, sigmas, crs=crs, transform=transform, cell=cell)


def factors(path, values, sigmas=0.1, **placing):
    """Tagged as docs/formats.md describes."""
    write_raster(path, np.float32([values, 0 * values + sigmas]), nodata=np.nan, **placing)
    tags = {"QUANTITY": "pgv_amplification", "SCALE": "log10", "REFERENCE_BEDROCK": "vs400"}
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(SITEAMP_FORMAT_VERSION="1")
        raster.update_tags(1, ROLE="value", UNIT="ratio", **tags)
        raster.update_tags(2, ROLE="sigma", UNIT="log10", **tags)
    return path


def towns(west="西町", east="東町", side_m=1000):
    """Two squares side by side, from ORIGIN."""
    x, y = ORIGIN
    squares = [box(x + n * side_m, y, x + (n + 1) * side_m, y + side_m) for n in (0, 1)]
    return geopandas.GeoDataFrame({"name": [west, east]}, geometry=squares, crs=PLANE)


def lonlat_of(path, columns, rows):
    with rasterio.open(path) as raster:
        x, y = raster.transform * (np.asarray(columns, float), np.asarray(rows, float))
        return pyproj.Transformer.from_crs(raster.crs, 4326, always_xy=True).transform(x, y)


def cells_under(path, longitudes, latitudes):
    """(bands, points), with NaN off the raster."""
    with rasterio.open(path) as raster:
        moved = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True)
        columns, rows = np.floor(~raster.transform * moved.transform(longitudes, latitudes))
    cells = np.pad(read_raster(path), [(0, 0), (1, 1), (1, 1)], constant_values=np.nan)
    rows, columns = (
        (rows + 1).clip(0, cells.shape[1] - 1),
        (columns + 1).clip(0, cells.shape[2] - 1),
    )
    return cells[:, rows.astype(int), columns.astype(int)]


def classes_of(values, breaks=BREAKS):
    return np.where(np.isnan(values), 0, 1 + np.digitize(values, breaks))


def settings_of(page):
    return json.loads(
        re.search('type="application/json">(.*)</script>', page.read_text("utf-8"))[1]
    )
