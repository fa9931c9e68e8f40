"""Values in some cells of a large longitude-latitude lattice, and their raster."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import MESH_CRS, TILE_CELLS, Bounds, Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.spatial.mask import Mask
from siteamp_qgis.science.spatial.mask_cells import shore_of

_TOKYO_CRS = "EPSG:4301"
# To JGD2000, for which PROJ has the published shift. JGD2011 is within a few metres of it.
_SHIFTED_CRS = "EPSG:4612"
_LEAST_SHIFT_DEG = 5e-4
# More than the shift from the Tokyo datum anywhere.
_CLIP_MARGIN_DEG = 0.02
_TRANSFORMED_AT_ONCE = 200_000


@dataclass(frozen=True)
class ScatteredCells:
    """`lattice` is south-up, and `values` is (cells, bands). A cell may be given more than once."""

    lattice: Grid
    rows: Integers
    columns: Integers
    values: Floats

    def __len__(self) -> int:
        return len(self.rows)

    @staticmethod
    def joined(parts: Sequence[ScatteredCells]) -> ScatteredCells:
        arrays = zip(*((part.rows, part.columns, part.values) for part in parts))
        return ScatteredCells(parts[0].lattice, *map(np.concatenate, arrays))

    def __getitem__(self, cells: Booleans | Integers) -> ScatteredCells:
        return ScatteredCells(
            self.lattice, self.rows[cells], self.columns[cells], self.values[cells]
        )

    def centres(self) -> Floats:
        return self.lattice.to_xy(self.columns + 0.5, self.rows + 0.5)

    def from_tokyo_datum(self, gis: Gis, log: Log) -> ScatteredCells:
        """The same lattice on JGD, each cell taking the old one that holds its centre."""
        width = self.lattice.width + 2
        columns, rows = self.lattice.to_cells(_shift(self.centres(), _TOKYO_CRS, gis, log))
        corner = np.floor(rows - 0.5).astype(np.int64) * width + np.floor(columns - 0.5).astype(int)
        reached = pd.unique(corner)
        rows, columns = np.divmod(
            pd.unique(np.concatenate([reached + step for step in (0, 1, width, width + 1)])), width
        )
        centres = _shift(self.lattice.to_xy(columns + 0.5, rows + 0.5), _SHIFTED_CRS, gis, log)
        old_columns, old_rows = np.floor(self.lattice.to_cells(centres)).astype(np.int64)
        pairs = pd.merge(
            pd.DataFrame({"key": old_rows * width + old_columns, "new": np.arange(len(rows))}),
            pd.DataFrame({"key": self.rows.astype(np.int64) * width + self.columns}).reset_index(),
        )
        new = pairs["new"].to_numpy()
        return replace(
            self, rows=rows[new], columns=columns[new], values=self.values[pairs["index"]]
        )

    def summed_from_tokyo_datum(self, gis: Gis, log: Log) -> ScatteredCells:
        """For counts: each goes whole to the JGD cell that holds its centre, so none is lost."""
        centres = _shift(self.centres(), _TOKYO_CRS, gis, log)
        columns, rows = np.floor(self.lattice.to_cells(centres)).astype(np.int64)
        sums = pd.DataFrame(self.values).groupby([rows, columns]).sum(min_count=1)
        rows, columns = np.array(sums.index.tolist()).T
        return replace(self, rows=rows, columns=columns, values=sums.to_numpy())


class Clip:
    """What to keep: the cells that touch the box and the polygons, where those are given."""

    def __init__(self, bounds: Bounds | None, mask: Mask | None, gis: Gis) -> None:
        self.mask, self._gis = mask, gis
        self.bounds = mask.bounds(gis, MESH_CRS, within=bounds) if mask else bounds
        if mask and not self.bounds:
            raise SiteAmpError(tr("The mask lies outside the extent. Check them and their CRSs."))

    def is_near(self, lonlat: Floats, cell_deg: float) -> Booleans:
        """A quick test while reading, which keeps a margin."""
        if self.bounds is None:
            return np.ones(len(lonlat), dtype=bool)
        margin = cell_deg + _CLIP_MARGIN_DEG
        low, high = np.subtract(self.bounds[:2], margin), np.add(self.bounds[2:], margin)
        return ((lonlat >= low) & (lonlat <= high)).all(axis=1)

    def applied(self, cells: ScatteredCells, log: Log) -> ScatteredCells:
        if self.bounds is None:
            return cells
        half = np.array(cells.lattice.geotransform)[[1, 5]] / 2
        centres, reach = cells.centres(), half * (1 - 1e-4)
        is_kept = ((centres + reach > self.bounds[:2]) & (centres - reach < self.bounds[2:])).all(1)
        if self.mask:
            log.checkpoint()
            shore, width = shore_of(self.mask, cells.lattice, self._gis), cells.lattice.width
            near = cells.rows[is_kept].astype(np.int64) * width + cells.columns[is_kept]
            is_crossed = np.isin(near, shore.rows * width + shore.columns)
            is_inside = self.mask.contains(self._gis, centres[is_kept], MESH_CRS)
            is_kept[is_kept] = is_crossed | is_inside
        return cells[is_kept]


class Mosaic:
    """The north-up raster around scattered cells. Of a cell's values, the first is taken."""

    def __init__(self, cells: ScatteredCells) -> None:
        self._cells = cells
        west, step_x, _, south, _, step_y = cells.lattice.geotransform
        self._left, self._top = int(cells.columns.min()), int(cells.rows.max())
        corner = west + self._left * step_x, south + (self._top + 1) * step_y
        self.grid = Grid(
            MESH_CRS,
            (corner[0], step_x, 0.0, corner[1], 0.0, -step_y),
            int(cells.columns.max()) - self._left + 1,
            self._top - int(cells.rows.min()) + 1,
        )
        self.repeated = 0
        """How many rows repeat a cell, so far."""
        self.conflicts: list[Floats] = []
        """The centres of the cells that are given different values, so far."""

    def tiles(self, log: Log) -> Iterator[tuple[Window, Floats]]:
        """Each tile that has a cell, with its (cells, bands)."""
        rows, columns = self._top - self._cells.rows, self._cells.columns - self._left
        across = -(-self.grid.width // TILE_CELLS)
        tile = rows // TILE_CELLS * across + columns // TILE_CELLS
        order = np.argsort(tile.astype(np.min_scalar_type(tile.max())), kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(tile))[:-1])
        for window, members in log.steps(p for p in zip(self.grid.tiles(), groups) if len(p[1])):
            places = (rows[members] - window.row) * window.width + columns[members] - window.column
            given = self._cells.values[members]
            values = np.full((window.height * window.width, given.shape[1]), np.nan)
            values[places] = given
            if np.bincount(places).max() > 1:
                firsts = pd.DataFrame(given).groupby(places).first()
                values[firsts.index] = firsts.to_numpy()
                self.repeated += len(places) - len(firsts)
                differs = (np.abs(values[places] - given) > 0).any(axis=1)
                self.conflicts += list(self._cells[members[differs]].centres())
            yield window, values


def _shift(lonlat: Floats, source_crs: str, gis: Gis, log: Log) -> Floats:
    target_crs, shifted = _SHIFTED_CRS if source_crs == _TOKYO_CRS else _TOKYO_CRS, lonlat.copy()
    for start in range(0, len(lonlat), _TRANSFORMED_AT_ONCE):
        log.checkpoint()
        part = slice(start, start + _TRANSFORMED_AT_ONCE)
        shifted[part] = gis.transform(lonlat[part], source_crs, target_crs)
    if not (np.abs(shifted - lonlat).max(axis=1) > _LEAST_SHIFT_DEG).all():
        raise SiteAmpError(
            tr(
                "No shift from the Tokyo datum is known for some of these cells. Clip them to the "
                "main islands, or choose a transformation from EPSG:4301 to EPSG:4612 in the "
                "project's properties."
            )
        )
    return shifted
