"""JIS X 0410 mesh codes. A code does not say which datum it is on.

Everything is counted in 125 m cells from 0°N 100°E, so that all levels agree at cell edges.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.grid import MESH_CELLS_PER_DEGREE, Grid

SMALLEST_M = 125
_COLUMNS_PER_DEGREE, _ROWS_PER_DEGREE = MESH_CELLS_PER_DEGREE[SMALLEST_M]
_WEST_DEG = 100
_SIZE_M_BY_DIGITS = {4: 80_000, 6: 10_000, 7: 5000, 8: 1000, 9: 500, 10: 250, 11: 125}
# The standard's own area is 20-46°N, 122-154°E; the national models reach a little beyond it.
_FIRST_ROWS, _FIRST_COLUMNS = (27, 72), (18, 56)


class MeshCells(NamedTuple):
    """Rows count from the south, in cells of each code's own size. A size of 0 is a bad code."""

    rows: Integers
    columns: Integers
    size_m: Integers

    def corners(self) -> Floats:
        """(n, 4): west, south, east and north in degrees, NaN for a bad code."""
        steps = np.where(self.size_m > 0, self.size_m / SMALLEST_M, np.nan)
        west, east = ((self.columns + i) * steps / _COLUMNS_PER_DEGREE + _WEST_DEG for i in (0, 1))
        south, north = ((self.rows + i) * steps / _ROWS_PER_DEGREE for i in (0, 1))
        return np.column_stack([west, south, east, north])


def decode(codes: Integers) -> MeshCells:
    """Codes of any level as integers; none begins with 0."""
    codes = np.asarray(codes, dtype=np.int64)
    rows, columns, size_m = np.zeros((3, len(codes)), dtype=np.int32)
    lengths = np.searchsorted(10 ** np.arange(13, dtype=np.int64), codes, "right")
    for length in np.flatnonzero(np.bincount(lengths)):
        if length in _SIZE_M_BY_DIGITS:
            chosen = lengths == length
            rows[chosen], columns[chosen], size_m[chosen] = _decode_level(codes[chosen], length)
    return MeshCells(rows, columns, size_m)


def encode(lonlat: Floats, size_m: int) -> Integers:
    """For cells of 1000, 500, 250 or 125 m. A point on an edge belongs to the north or east."""
    rows = np.floor(lonlat[:, 1] * _ROWS_PER_DEGREE + 1e-7).astype(np.int64)
    columns = np.floor((lonlat[:, 0] - _WEST_DEG) * _COLUMNS_PER_DEGREE + 1e-7).astype(np.int64)
    codes = rows // 640 * 100 + columns // 640
    for parent, child in ((640, 80), (80, 8)):
        codes = codes * 100 + rows % parent // child * 10 + columns % parent // child
    for child in (4, 2, 1):
        if child * SMALLEST_M >= size_m:
            codes = codes * 10 + 1 + 2 * (rows // child % 2) + columns // child % 2
    return codes


def mesh_grid(size_m: int, crs: str) -> Grid:
    """All the cells of one size, south-up: a cell's row and column are those of `decode`."""
    steps = size_m // SMALLEST_M
    geotransform = (_WEST_DEG, steps / _COLUMNS_PER_DEGREE, 0, 0, 0, steps / _ROWS_PER_DEGREE)
    return Grid(crs, geotransform, 64_000 // steps, 64_000 // steps)


def lattice_size_m(grid: Grid) -> int:
    """The nominal size of a grid on the mesh."""
    return round(grid.geotransform[1] * _COLUMNS_PER_DEGREE) * SMALLEST_M


def _decode_level(codes: Integers, length: int) -> MeshCells:
    # By subtraction, since numpy's remainder is several times slower than its division.
    first = codes // 10 ** (length - 4)
    first, rest = first.astype(np.int32), (codes - first * 10 ** (length - 4)).astype(np.int32)
    leading = [rest // 10**power for power in range(length - 4, -1, -1)]
    digits = [after - 10 * before for before, after in zip(leading, leading[1:])]
    rows = first // 100
    columns = first - 100 * rows
    is_valid = (rows >= _FIRST_ROWS[0]) & (rows <= _FIRST_ROWS[1])
    is_valid &= (columns >= _FIRST_COLUMNS[0]) & (columns <= _FIRST_COLUMNS[1])
    for least_length, parts in ((6, 8), (8, 10)):
        if length >= least_length:
            row, column, *digits = digits
            is_valid &= (row < parts) & (column < parts)
            rows, columns = rows * parts + row, columns * parts + column
    parent = rows, columns, is_valid.copy()
    for quadrant in digits:
        is_valid &= (quadrant >= 1) & (quadrant <= 4)
        rows, columns = rows * 2 + ((quadrant - 1) >> 1), columns * 2 + ((quadrant - 1) & 1)
    cells = MeshCells(rows, columns, _SIZE_M_BY_DIGITS[length] * is_valid)
    if length != 9:
        return cells
    # Nine digits that end in 5 are a 2 km cell, named by its south-western 1 km cell.
    rows, columns, is_valid = parent
    is_2km = is_valid & (digits[0] == 5) & (rows % 2 == 0) & (columns % 2 == 0)
    return MeshCells(*map(np.where, [is_2km] * 3, (rows // 2, columns // 2, 2000), cells))
