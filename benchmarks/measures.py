"""The measurements behind docs/validation/index.md. The tests hold them to their limits.

Each goes through the public API to a GeoTIFF, and reads that back with rasterio.
"""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any, Callable, NamedTuple

import geopandas
import numpy as np
import rasterio
from pykrige import OrdinaryKriging
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from scipy.special import ndtri

import siteamp_qgis as siteamp
from siteamp_qgis.base.arrays import Floats

PLANE = "EPSG:6677"
FOLDS = 5
Predictor = Callable[[Any, Any], tuple[Floats, Floats]]
"""From the training and the left-out stations to the mean and sigma at the latter."""


class Score(NamedTuple):
    rmse: float
    coverage_90: float
    unmapped: int


class Difference(NamedTuple):
    rms: float
    largest: float


def xy_of(stations: Any) -> Floats:
    return np.column_stack([stations.geometry.x, stations.geometry.y])


def read_cells(path: Path) -> tuple[Floats, Floats]:
    """The centres of the cells that have data, and (bands, cells)."""
    with rasterio.open(path) as raster:
        bands = raster.read(masked=True)
        rows, columns = np.nonzero(~np.ma.getmaskarray(bands[0]))
        centres = np.column_stack(raster.transform * (columns + 0.5, rows + 0.5))
    return centres, bands.data[:, rows, columns].astype(float)


def read_at(path: Path, stations: Any) -> Floats:
    """(bands, stations), NaN for nodata and off the raster."""
    with rasterio.open(path) as raster:
        values = np.array(list(raster.sample(xy_of(stations.to_crs(raster.crs.to_wkt())))))
        return np.where(values == np.float32(raster.nodata), np.nan, values).astype(float).T


def interpolation_sigma(path: Path, sigma: Floats) -> Floats:
    """Without the relation's scatter, as the map states that."""
    with rasterio.open(path) as raster:
        scatter = json.loads(raster.tags()["PARAMETERS"])["factor_scatter"]["sigma_log10"]
    return np.sqrt(sigma**2 - scatter**2)


def usable_stations(path: Path, **import_options: Any) -> Any:
    """An H/V survey's stations that have a position and a factor, in a metric CRS."""
    stations = siteamp.station_amplification(siteamp.import_stations(path, **import_options))
    stations = stations[stations.fv.notna() & stations.geometry.notna()]
    return stations.to_crs(stations.estimate_utm_crs())


def score(observed: Floats, mean: Floats, sigma: Floats) -> Score:
    is_mapped = ~np.isnan(mean)
    errors, sigma = np.abs(observed - mean)[is_mapped], sigma[is_mapped]
    coverage = np.nan if np.isnan(sigma).any() else np.mean(errors <= ndtri(0.95) * sigma)
    return Score(float(np.sqrt(np.mean(errors**2))), float(coverage), int((~is_mapped).sum()))


def five_fold(stations: Any, observed: Floats, predict: Predictor) -> Score:
    """Row i is in fold i mod 5, and everything is fitted afresh in each fold."""
    mean, sigma = np.empty((2, len(stations)))
    for fold in range(FOLDS):
        is_out = np.arange(len(stations)) % FOLDS == fold
        mean[is_out], sigma[is_out] = predict(stations[~is_out], stations[is_out])
    return score(observed, mean, sigma)


def by_amplification_map(path: Path, **options: Any) -> Predictor:
    """Of log10 Fv, with the relation's scatter taken out of sigma again."""

    def predict(training: Any, left_out: Any) -> tuple[Floats, Floats]:
        siteamp.amplification_map(training, path, **options)
        median, sigma = read_at(path, left_out)
        return np.log10(median), interpolation_sigma(path, sigma)

    return predict


def by_pykrige(field: str) -> Predictor:
    def predict(training: Any, left_out: Any) -> tuple[Floats, Floats]:
        peer = OrdinaryKriging(*xy_of(training).T, training[field], "exponential")
        mean, variance = peer.execute("points", *xy_of(left_out).T)
        return mean.data, np.sqrt(np.abs(variance.data))

    return predict


def by_weights(field: str, power: float) -> Predictor:
    """Plain inverse distance, apart from SiteAmp's. A power of 0 is the mean."""

    def predict(training: Any, left_out: Any) -> tuple[Floats, Floats]:
        weights = np.maximum(cdist(xy_of(left_out), xy_of(training)), 1e-6) ** -power
        mean = weights @ training[field].to_numpy(float) / weights.sum(axis=1)
        return mean, mean * np.nan

    return predict


def synthetic_stations(count: int, side_m: float, snap_m: float = 1.0) -> Any:
    """A field `z` of unit variance, and a peak made from it, at the centres of cells."""
    random = np.random.default_rng(0)
    xy = (
        np.unique(np.floor(random.uniform(0, side_m, (count, 2)) / snap_m), axis=0) * snap_m
        + snap_m / 2
    )
    covariance = np.exp(-2 * cdist(xy, xy) / side_m) + 1e-9 * np.eye(len(xy))
    z, other = (np.linalg.cholesky(covariance) @ random.normal(size=(len(xy), 2))).T
    columns = {"z": z, "f0": 3 * 10 ** (0.15 * z), "a0": 5 * 10 ** (0.08 * other)}
    return geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(*xy.T), crs=PLANE)


def pykrige_difference(stations: Any, field: str, folder: Path) -> tuple[float, float]:
    """The largest differences in mean and variance of log10, with a fixed covariance."""
    method = siteamp.Kriging(range_m=3000, partial_sill=0.003, nugget=0.0008)
    stations = stations[(cdist(xy_of(stations), xy_of(stations)) <= 1).sum(axis=1) == 1]
    siteamp.interpolate(stations, field, folder / "k.tif", method=method, grid=siteamp.MapGrid(100))
    centres, (median, sigma) = read_cells(folder / "k.tif")
    parameters = {"psill": 0.003, "range": 3000, "nugget": 0.0008}
    peer = OrdinaryKriging(*xy_of(stations).T, np.log10(stations[field]), "exponential", parameters)
    mean, variance = peer.execute("points", *centres.T)
    return float(np.abs(np.log10(median) - mean).max()), float(np.abs(sigma**2 - variance).max())


def gmt_difference(tension: float, cell_m: int, folder: Path) -> Difference:
    """From GMT `surface` on the same nodes, among 24 stations, over the stations' deviation."""
    stations = synthetic_stations(24, 2400, snap_m=100)
    stations = stations.set_geometry(stations.translate(cell_m / 2 - 50, cell_m / 2 - 50))
    grid = siteamp.MapGrid(cell_m, bounds=(0, 0, 2400, 2400), max_distance_m=1e4)
    method = siteamp.MinimumCurvature(tension)
    siteamp.interpolate(stations, "z", folder / "s.tif", log10=False, method=method, grid=grid)
    centres, (ours, _) = read_cells(folder / "s.tif")

    # GMT's grid reaches further, so that its edge conditions do not matter, and it iterates far
    # longer than by default, to come close to convergence.
    low, high = cell_m / 2 - 1800, cell_m / 2 + 4200
    region = f"-R{low}/{high}/{low}/{high}"
    command = f"gmt surface {region} -I{cell_m} -T{tension} -C1e-9 -N15000 -Z1.9 -Gs.nc"
    table = "\n".join(f"{x} {y} {z}" for (x, y), z in zip(xy_of(stations), stations.z))
    subprocess.run(
        command.split(), input=table, text=True, cwd=folder, check=True, capture_output=True
    )
    dump = subprocess.run(["gmt", "grd2xyz", "s.nc"], cwd=folder, check=True, capture_output=True)
    nodes = {(x, y): z for x, y, z in np.array(dump.stdout.split(), dtype=float).reshape(-1, 3)}
    theirs = np.array([nodes[x, y] for x, y in centres])
    is_among = Delaunay(xy_of(stations)).find_simplex(centres) >= 0
    differences = np.abs(ours - theirs)[is_among] / stations.z.std()
    return Difference(float(np.sqrt(np.mean(differences**2))), float(differences.max()))


def crs_difference(stations: Any, plane_crs: str, folder: Path) -> float:
    """The largest relative difference between the maps from degrees and from a plane CRS."""
    bands = []
    for crs in ("EPSG:4326", plane_crs):
        siteamp.amplification_map(stations.to_crs(crs), folder / "c.tif", grid=siteamp.MapGrid(50))
        bands.append(read_cells(folder / "c.tif")[1])
    return float(np.abs(bands[0] / bands[1] - 1).max())
