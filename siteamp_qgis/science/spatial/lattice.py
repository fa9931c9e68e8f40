"""From longitude and latitude to a grid's cells, by a table that needs no knowledge of its CRS.

resources/web/cells.js does the same arithmetic in the browser.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Bounds, Grid
from siteamp_qgis.science.spatial.polygons import box_around

_NODE_COUNTS = (4, 8, 16, 32, 64, 128)
_TOLERANCE_CELLS = 1e-6
_TRIAL_POINTS = 5000
# A point on an edge belongs to the next cell, whichever way the arithmetic has rounded.
_EDGE_NUDGE_CELLS = 1e-7


@dataclass(frozen=True)
class Lattice:
    """Fractional cell indices at evenly spaced nodes, between which they are bicubic."""

    bounds: Bounds
    nodes: Floats
    """(2, latitudes, longitudes): the columns, then the rows. South and west come first."""

    def cells_on(self, longitudes: Floats, latitudes: Floats) -> Floats:
        """(2, latitudes, longitudes), with NaN beyond the bounds."""
        across, up = self._weights(longitudes, latitudes)
        return up @ self.nodes @ across.T

    def cells_at(self, lonlat: Floats) -> Floats:
        """(2, points)"""
        across, up = self._weights(*lonlat.T)
        return ((up @ self.nodes) * across).sum(axis=-1)

    def _weights(self, longitudes: Floats, latitudes: Floats) -> tuple[Floats, Floats]:
        west, south, east, north = self.bounds
        count = self.nodes.shape[-1]
        return (
            _cubic_weights((longitudes - west) / (east - west), count),
            _cubic_weights((latitudes - south) / (north - south), count),
        )


def fit_lattice(grid: Grid, boxes: Floats, gis: Gis) -> tuple[Lattice, float]:
    """For these boxes of longitude and latitude; with its largest error in them, in cells."""
    bounds = west, south, east, north = box_around(boxes)
    generator = np.random.default_rng(0)
    picked = boxes[generator.integers(len(boxes), size=_TRIAL_POINTS)]
    trials = generator.uniform(picked[:, :2], picked[:, 2:])
    wanted = _exact_cells(grid, trials, gis)
    for count in _NODE_COUNTS:
        places = np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count))
        nodes = _exact_cells(grid, np.reshape(places, (2, -1)).T, gis).reshape(2, count, count)
        lattice = Lattice(bounds, nodes + _EDGE_NUDGE_CELLS)
        error = float(np.abs(lattice.cells_at(trials) - wanted).max())
        if error <= _TOLERANCE_CELLS:
            break
    return lattice, error


def beside(lonlat: Floats, longitude: float | Floats) -> Floats:
    """Within half a turn of that longitude, so that the 180th meridian cuts no map in two."""
    turns = np.round((lonlat[:, 0] - longitude) / 360)
    return np.column_stack([lonlat[:, 0] - 360 * turns, lonlat[:, 1]])


def _exact_cells(grid: Grid, lonlat: Floats, gis: Gis) -> Floats:
    xy = gis.transform(lonlat, WGS84, grid.crs)
    if gis.crs_info(grid.crs).is_geographic:
        middle = (grid.bounds[0] + grid.bounds[2]) / 2
        xy = beside(xy, lonlat[:, 0] + 360 * np.round((middle - lonlat[:, 0].mean()) / 360))
    return np.array(grid.to_cells(xy))


def _cubic_weights(fractions: Floats, count: int) -> Floats:
    """A row for each place, with Lagrange's weights on the four nearest of `count` nodes."""
    places = fractions * (count - 1)
    first = np.clip(np.floor(places) - 1, 0, count - 4).astype(int)
    a, b, c, d = places - first - np.arange(4)[:, None]
    weights = np.zeros((len(places), count))
    four = [-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6]
    weights[np.arange(len(places)), first + np.arange(4)[:, None]] = four
    weights[(fractions < 0) | (fractions > 1)] = np.nan
    return weights
