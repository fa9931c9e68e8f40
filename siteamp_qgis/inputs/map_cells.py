"""Which cells of a grid are computed, where on a coast they are read, and what is left out."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Callable

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Grid, Window, round_step
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.coverage import has_data_in
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.mask import Mask
from siteamp_qgis.science.spatial.mask_cells import MaskCells
from siteamp_qgis.science.spatial.polygons import area_km2, boxes_of, meeting, transformed

MAX_CELLS = 100_000_000
"""Of the tiles that are computed."""
# Empty tiles are not stored, but every reader has to step over them.
MAX_CELLS_WITH_EMPTY = 20 * MAX_CELLS
HasData = Callable[[Floats, str], Booleans]
"""Whether the inputs have a value at positions in a CRS."""


def refuse_many_cells(grid: Grid, cell_m: float, computed: int | None = None) -> None:
    """`computed` is the number of cells in the tiles that are not left empty; all by default."""
    count = grid.cell_count if computed is None else computed
    if count > MAX_CELLS:
        raise SiteAmpError(
            tr(
                "The map would have {width:,} x {height:,} cells of {cell_m:g} m; the limit is "
                "{limit:,} cells. Try a cell of {enough_m:g} m, or a smaller area. The cell size "
                "is in metres.",
                width=grid.width,
                height=grid.height,
                cell_m=float(f"{cell_m:.3g}"),
                limit=MAX_CELLS,
                enough_m=round_step(cell_m * (count / MAX_CELLS * 10) ** 0.5),
            )
        )


class MapCells:
    """The cells that a mask touches, in the tiles where one of `cover`, if given, has data."""

    def __init__(
        self, grid: Grid, cell_m: float, mask: Mask | None, cover: Sequence[RasterBand], gis: Gis
    ) -> None:
        self._grid, self._cover = grid, cover
        if grid.cell_count > MAX_CELLS_WITH_EMPTY or not (mask or cover):
            refuse_many_cells(grid, cell_m)
        self._masked = MaskCells(mask, grid, gis) if mask else None
        if grid.cell_count > MAX_CELLS:
            refuse_many_cells(grid, cell_m, sum(w.height * w.width for w in self.tiles))

    @cached_property
    def tiles(self) -> list[Window]:
        if self._masked:
            return self._masked.tiles
        grid, cover = self._grid, self._cover
        return [w for w in grid.tiles() if not cover or any(has_data_in(b, grid, w) for b in cover)]

    def on(self, window: Window) -> Booleans:
        """Of one of `tiles`, flat."""
        if self._masked:
            return self._masked.on(window)
        return np.ones(window.height * window.width, dtype=bool)

    def ashore(self, window: Window, has_data: HasData) -> tuple[Integers, Floats]:
        """Cells on the mask's outline whose centre has no data, and a place in each that has.

        A raster of the ground ends at the coast, so the centre of a coastal cell may be off it.
        """
        if not self._masked or not len((shore := self._masked.shore(window))[0]):
            return np.empty(0, dtype=int), np.empty((0, 2))
        (cells, xy), grid = shore, self._grid
        rows, columns = np.divmod(cells, window.width)
        centres = grid.to_xy(window.column + columns + 0.5, window.row + rows + 0.5)
        at_centre, at_shore = has_data(np.vstack([centres, xy]), grid.crs).reshape(2, -1)
        is_better = at_shore & ~at_centre
        cells, first = np.unique(cells[is_better], return_index=True)
        return cells, xy[is_better][first]


def report_left_out(mask: Mask | None, path: Path, gis: Gis, log: Log) -> None:
    """Names the islands of a mask that have no value in a finished map."""
    parts = mask.parts(gis) if mask else []
    if not mask or len(parts) < 2:
        return
    inner_xy = np.array([part.representative_point().coords[0][:2] for part in parts])
    with gis.open_raster(str(path)) as raster:
        band = RasterBand(raster, 1, gis, log, is_classes=True)
        reach = transform_bounds(gis, raster.grid.bounds, raster.grid.crs, mask.crs)
        near = {*meeting(boxes_of(parts), reach).tolist()} if reach else set()
        empty = []
        for index in np.flatnonzero(np.isnan(band.at(inner_xy, mask.crs))):
            box = Grid.of_one_cell(parts[index].bounds, mask.crs)
            if index not in near or not has_data_in(band, box, box.window):
                empty.append(index)
    if not empty:
        return
    km2 = [area_km2(each) for each in transformed([parts[i] for i in empty], mask.crs, WGS84, gis)]
    lonlat = gis.transform(inner_xy[empty], mask.crs, WGS84)[np.argsort(km2)[::-1]]
    log.warn(
        tr(
            "Islands of the mask that get no value, being beyond the stations, the rasters or the "
            "extent: {count:,}, with {km2:,.1f} km² ({places}).",
            count=len(empty),
            km2=sum(km2),
            places=listed((f"{lon:.2f}°E {lat:.2f}°N" for lon, lat in lonlat), 3),
        )
    )
