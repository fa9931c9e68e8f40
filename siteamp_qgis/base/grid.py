"""Raster geometry, and tiles that keep memory bounded."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from siteamp_qgis.base.arrays import Floats

TILE_CELLS = 256
Bounds = tuple[float, float, float, float]
"""West, south, east, north."""

# JIS X 0410 cells to a degree of (longitude, latitude), by nominal size in metres.
MESH_CELLS_PER_DEGREE = {1000: (80, 120), 500: (160, 240), 250: (320, 480), 125: (640, 960)}
MESH_CRS = "EPSG:6668"


class Window(NamedTuple):
    row: int
    column: int
    height: int
    width: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.height), slice(self.column, self.column + self.width)

    def slices_in(self, outer: Window) -> tuple[slice, slice]:
        return self._replace(row=self.row - outer.row, column=self.column - outer.column).slices

    def tiles(self, size: int) -> Iterator[Window]:
        bottom, right = self.row + self.height, self.column + self.width
        for row in range(self.row, bottom, size):
            for column in range(self.column, right, size):
                yield Window(row, column, min(size, bottom - row), min(size, right - column))


@dataclass(frozen=True)
class Grid:
    """`geotransform` is GDAL's, so a foreign raster may be rotated or south-up."""

    crs: str
    geotransform: tuple[float, ...]
    width: int
    height: int

    @staticmethod
    def covering(bounds: Bounds, step_x: float, step_y: float, crs: str) -> Grid:
        """Cell edges fall on multiples of the step, so that maps of one cell size line up."""
        slack = 1e-6
        west, east = math.floor(bounds[0] / step_x + slack), math.ceil(bounds[2] / step_x - slack)
        south, north = math.floor(bounds[1] / step_y + slack), math.ceil(bounds[3] / step_y - slack)
        geotransform = (west * step_x, step_x, 0.0, north * step_y, 0.0, -step_y)
        return Grid(crs, geotransform, max(east - west, 1), max(north - south, 1))

    @staticmethod
    def of_one_cell(bounds: Bounds, crs: str) -> Grid:
        west, south, east, north = bounds
        return Grid(crs, (west, east - west, 0, north, 0, south - north), 1, 1)

    @property
    def cell_count(self) -> int:
        return self.width * self.height

    @property
    def window(self) -> Window:
        return Window(0, 0, self.height, self.width)

    @property
    def bounds(self) -> Bounds:
        columns, rows = np.array([0, 1, 0, 1]) * self.width, np.array([0, 0, 1, 1]) * self.height
        return bounds_of(self.to_xy(columns, rows))

    def cropped(self, window: Window) -> Grid:
        [[x0, y0]] = self.to_xy(np.array([window.column]), np.array([window.row])).tolist()
        _, a, b, _, c, d = self.geotransform
        return Grid(self.crs, (x0, a, b, y0, c, d), window.width, window.height)

    def subdivided(self, parts: int) -> Grid:
        x0, a, b, y0, c, d = self.geotransform
        geotransform = (x0, a / parts, b / parts, y0, c / parts, d / parts)
        return Grid(self.crs, geotransform, self.width * parts, self.height * parts)

    def window_inside(self, bounds: Bounds) -> Window | None:
        """The cells whose centres lie in a box; None if there are none."""
        return self._window_of(bounds, 0.5 + 1e-6)

    def window_touching(self, bounds: Bounds) -> Window | None:
        """The cells of which some part lies in a box; None if there are none."""
        return self._window_of(bounds, 1 - 1e-6)

    def _window_of(self, bounds: Bounds, share: float) -> Window | None:
        """`share` is how much of a cell's side may lie outside the box."""
        west, south, east, north = bounds
        columns, rows = self.to_cells(
            np.array([[west, south], [west, north], [east, south], [east, north]])
        )
        top, left = (max(math.ceil(each.min() - share), 0) for each in (rows, columns))
        bottom = min(math.floor(rows.max() + share), self.height)
        right = min(math.floor(columns.max() + share), self.width)
        is_empty = bottom <= top or right <= left
        return None if is_empty else Window(top, left, bottom - top, right - left)

    def matching_window(self, other: Grid, window: Window) -> Window | None:
        """This grid's window of the very same cells, if it has them all."""
        across, down = np.array([0, window.width, 0]), np.array([0, 0, window.height])
        columns, rows = self.to_cells(other.to_xy(window.column + across, window.row + down))
        left, top = round(columns[0]), round(rows[0])
        is_same = self.crs == other.crs and np.allclose(
            [columns - across - left, rows - down - top], 0, atol=1e-4
        )
        fits = 0 <= left <= self.width - window.width and 0 <= top <= self.height - window.height
        return Window(top, left, window.height, window.width) if is_same and fits else None

    def tiles(self, size: int = TILE_CELLS) -> Iterator[Window]:
        return self.window.tiles(size)

    def to_xy(self, columns: Floats, rows: Floats) -> Floats:
        """Positions of fractional cell indices; (0, 0) is the first cell's outer corner."""
        x0, x_by_column, x_by_row, y0, y_by_column, y_by_row = self.geotransform
        x = x0 + x_by_column * columns + x_by_row * rows
        return np.column_stack([x, y0 + y_by_column * columns + y_by_row * rows])

    def to_cells(self, xy: Floats) -> tuple[Floats, Floats]:
        """Fractional (columns, rows) of positions."""
        x0, a, b, y0, c, d = self.geotransform
        x, y, determinant = xy[:, 0] - x0, xy[:, 1] - y0, a * d - b * c
        return (d * x - b * y) / determinant, (a * y - c * x) / determinant

    def centres(self, window: Window) -> Floats:
        rows, columns = np.mgrid[window.slices]
        return self.to_xy(columns.ravel() + 0.5, rows.ravel() + 0.5)


def bounds_of(xy: Floats, margin: float = 0.0) -> Bounds:
    (west, south), (east, north) = np.nanmin(xy, axis=0) - margin, np.nanmax(xy, axis=0) + margin
    return float(west), float(south), float(east), float(north)


def diagonal(xy: Floats) -> float:
    return float(np.hypot(*np.ptp(xy, axis=0)))


def round_step(least: float) -> float:
    """The smallest of 1, 2, 2.5, 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(m * power for m in (1, 2, 2.5, 5, 10) if m * power >= least * (1 - 1e-9))
