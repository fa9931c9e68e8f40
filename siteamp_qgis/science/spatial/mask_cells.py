"""The cells of a grid that a mask touches, however little."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import TILE_CELLS, Grid, Window
from siteamp_qgis.science.spatial.layout import members_of
from siteamp_qgis.science.spatial.mask import Mask
from siteamp_qgis.science.spatial.polygons import rings_of, transformed

# An outline that runs along a cell's edge does not touch the cell beyond it.
_ON_THE_EDGE_CELLS = 1e-4


class Shore(NamedTuple):
    """Points on a mask's outline, at least one in every cell that the outline crosses."""

    rows: Integers
    columns: Integers
    xy: Floats


class MaskCells:
    """Windows are those of `grid.tiles()`. A tile that no outline crosses is settled at once."""

    def __init__(self, mask: Mask, grid: Grid, gis: Gis) -> None:
        self._mask, self._grid, self._gis = mask, grid, gis
        places, windows = _outline(mask, grid, gis), list(grid.tiles())
        across, down = (places // TILE_CELLS).astype(int).T
        by_tile = members_of(down * -(-grid.width // TILE_CELLS) + across)
        self._crossed = {w: places[each] for w, each in zip(windows, by_tile) if len(each)}
        rows, columns = np.array(windows)[:, :2].T
        is_inside = mask.contains(gis, grid.to_xy(columns + 0.5, rows + 0.5), grid.crs)
        self.tiles = [w for w, inside in zip(windows, is_inside) if inside or w in self._crossed]
        """Those that the mask touches."""
        self._packed: dict[Window, np.ndarray] = {}

    def on(self, window: Window) -> Booleans:
        """Of one of `tiles`, flat."""
        count = window.height * window.width
        if window not in self._crossed:
            return np.ones(count, dtype=bool)
        if window not in self._packed:
            is_touched = self._mask.contains(self._gis, self._grid.centres(window), self._grid.crs)
            is_touched[self.shore(window)[0]] = True
            self._packed[window] = np.packbits(is_touched)
        return np.unpackbits(self._packed[window], count=count) > 0

    def shore(self, window: Window) -> tuple[Integers, Floats]:
        """The outline's points in a tile: their cells as flat indices, and their positions."""
        rows, columns, xy = _off_edges(self._crossed.get(window, np.empty((0, 2))), self._grid)
        return (rows - window.row) * window.width + columns - window.column, xy


def shore_of(mask: Mask, grid: Grid, gis: Gis) -> Shore:
    return _off_edges(_outline(mask, grid, gis), grid)


def _off_edges(places: Floats, grid: Grid) -> Shore:
    columns, rows = places[(abs(places % 1 - 0.5) < 0.5 - _ON_THE_EDGE_CELLS).all(axis=1)].T
    return Shore(rows.astype(np.int64), columns.astype(np.int64), grid.to_xy(columns, rows))


def _outline(mask: Mask, grid: Grid, gis: Gis) -> Floats:
    """Points along it on the grid, as fractional (column, row)."""
    around = grid.cropped(Window(-2, -2, grid.height + 4, grid.width + 4))
    polygons = transformed(mask.parts(gis, around.bounds, grid.crs), mask.crs, grid.crs, gis)
    rings = [np.column_stack(grid.to_cells(ring)) for each in polygons for ring in rings_of(each)]
    starts, ends = (
        np.vstack([np.empty((0, 2)), *(ring[part] for ring in rings)])
        for part in (slice(-1), slice(1, None))
    )
    size = np.array([grid.width, grid.height])
    places = _between_grid_lines(starts, ends, size)
    return places[((places > 0) & (places < size)).all(axis=1)]


def _between_grid_lines(starts: Floats, ends: Floats, size: Integers) -> Floats:
    """The middle of each piece into which the grid's lines cut these segments, in cells."""
    every = np.arange(len(starts))
    segments, shares = [every, every], [np.zeros(len(starts)), np.ones(len(starts))]
    for start, end, last_line in zip(starts.T, ends.T, size):
        first = np.maximum(np.floor(np.minimum(start, end)) + 1, 0)
        last = np.minimum(np.ceil(np.maximum(start, end)) - 1, last_line)
        counts = np.maximum(last - first + 1, 0).astype(int)
        cut = np.repeat(every, counts)
        lines = first[cut] + np.arange(len(cut)) - (np.cumsum(counts) - counts)[cut]
        segments.append(cut)
        shares.append((lines - start[cut]) / (end - start)[cut])
    segment, share = np.concatenate(segments), np.concatenate(shares)
    order = np.lexsort((share, segment))
    segment, share = segment[order], share[order]
    is_piece = segment[1:] == segment[:-1]
    middle, segment = ((share[1:] + share[:-1]) / 2)[is_piece], segment[1:][is_piece]
    return starts[segment] + middle[:, None] * (ends - starts)[segment]
