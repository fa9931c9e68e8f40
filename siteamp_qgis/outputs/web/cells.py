"""A raster's own cells, in blocks that a page can load as scripts, even from a disk."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.grid import Grid, Window

BLOCK_CELLS = 128
_MOST_PATCHES_IN_A_BLOCK = 8


class CellBlock(NamedTuple):
    """Class 0 is a cell that is not mapped."""

    window: Window
    classes: Integers
    values: Floats
    sigmas: Floats | None

    @property
    def name(self) -> str:
        return f"{self.window.row // BLOCK_CELLS}_{self.window.column // BLOCK_CELLS}"

    def packed(self) -> str:
        """Every cell's class; then the value and the sigma of those that have a class."""
        parts = [_whole(self.classes).tobytes()]
        for cells in [self.values] if self.sigmas is None else [self.values, self.sigmas]:
            numbers = cells[self.classes > 0].astype("<f4")
            # All the first bytes, then all the second and so on, which compresses far better.
            parts.append(numbers.view(np.uint8).reshape(-1, 4).T.tobytes())
        return base64.b64encode(zlib.compress(b"".join(parts), 3)).decode("ascii")


class ClassedCells:
    """The classes of the blocks that have any, kept compressed so that a nation's fit in memory."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.names: list[str] = []
        self.counts = np.zeros(256, dtype=np.int64)
        """Of the cells in each class."""
        self.edge_count = 0
        """Of the sides of cells at which the class changes."""
        self.polygon_count = 0
        """Of the connected pieces of one class in one block."""
        self.patches: list[Window] = []
        """Boxes that together hold every cell with a class."""
        self._across = -(-grid.width // BLOCK_CELLS)
        self._packed: dict[int, bytes] = {}

    def add(self, block: CellBlock) -> None:
        top, left = block.window[:2]
        classes = _whole(block.classes)
        key = top // BLOCK_CELLS * self._across + left // BLOCK_CELLS
        self._packed[key] = zlib.compress(classes.tobytes(), 1)
        self.names.append(block.name)
        self.counts += np.bincount(classes.ravel(), minlength=256)
        self.edge_count += sum(np.count_nonzero(np.diff(classes, axis=axis)) for axis in (0, 1))
        found = np.unique(classes[classes > 0])
        self.polygon_count += sum(ndimage.label(classes == number)[1] for number in found)
        labels, count = ndimage.label(classes > 0)
        labels = labels if count <= _MOST_PATCHES_IN_A_BLOCK else np.minimum(labels, 1)
        self.patches += [
            Window(top + down.start, left + across.start, *labels[down, across].shape)
            for down, across in ndimage.find_objects(labels)
        ]

    def at(self, cells: Floats) -> Integers:
        """The classes at fractional (columns, rows), in their shape. 0 for NaN."""
        columns, rows = np.floor(np.nan_to_num(cells, nan=-1)).astype(np.int64).reshape(2, -1)
        inside = np.flatnonzero(
            (columns >= 0) & (columns < self.grid.width) & (rows >= 0) & (rows < self.grid.height)
        )
        keys = rows[inside] // BLOCK_CELLS * self._across + columns[inside] // BLOCK_CELLS
        order = np.argsort(keys, kind="stable")
        found, starts = np.unique(keys[order], return_index=True)
        classes = np.zeros(len(rows), dtype=np.uint8)
        for key, places in zip(found.tolist(), np.split(inside[order], starts[1:])):
            if key in self._packed:
                block = self._unpacked(key)
                classes[places] = block[rows[places] % BLOCK_CELLS, columns[places] % BLOCK_CELLS]
        return classes.reshape(cells.shape[1:])

    def blocks(self) -> Iterator[tuple[Grid, Integers]]:
        for key in self._packed:
            top, left = (BLOCK_CELLS * each for each in divmod(key, self._across))
            window = Window(top, left, BLOCK_CELLS, BLOCK_CELLS)
            yield self.grid.cropped(window), self._unpacked(key)

    def _unpacked(self, key: int) -> Integers:
        return np.frombuffer(zlib.decompress(self._packed[key]), np.uint8).reshape(BLOCK_CELLS, -1)


def _whole(classes: Integers) -> Integers:
    """A block at the raster's edge is filled out with class 0."""
    return np.pad(classes, [(0, BLOCK_CELLS - side) for side in classes.shape]).astype(np.uint8)
