"""Inputs that differ in CRS, cell size and extent, read on one grid."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from typing import Union

import numpy as np

from siteamp_qgis.arrays import Floats
from siteamp_qgis.errors import SiteAmpError, listed
from siteamp_qgis.formats.raster_tags import Quantity, find_band, read_quantity, sigma_band_of
from siteamp_qgis.gis import WGS84, Gis, RasterReader
from siteamp_qgis.language import tr
from siteamp_qgis.log import Log
from siteamp_qgis.spatial.crs import cell_size_m, transform_bounds
from siteamp_qgis.spatial.grid import Grid, Window
from siteamp_qgis.spatial.sampling import open_band, refuse_nodata_codes, values_at

RasterOrNumber = Union[str, "os.PathLike[str]", float]
ABOVE_ZERO = (1e-9, math.inf)
_CELLS_TO_JUDGE_BY = 250_000


@dataclass(frozen=True)
class Constant:
    """A number that stands for a raster."""

    name: str
    value: float

    def at(self, xy: Floats, crs: str) -> Floats:
        return np.full(len(xy), self.value)

    def on(self, grid: Grid, window: Window) -> Floats:
        return np.full((window.height, window.width), self.value)

    def sample(self) -> Floats:
        return np.array([self.value])


@dataclass(frozen=True)
class RasterBand:
    """Values are NaN off the raster and on nodata, and bilinear unless they are classes.

    Cells outside `possible`, once scaled, are not blended with their neighbours.
    """

    raster: RasterReader
    band: int
    gis: Gis
    log: Log
    is_classes: bool = False
    scale: float = 1.0
    possible: tuple[float, float] = (-math.inf, math.inf)

    @property
    def name(self) -> str:
        return self.raster.name

    @property
    def quantity(self) -> Quantity | None:
        """None for another program's raster."""
        return read_quantity(self.raster, self.band)

    @property
    def sigma(self) -> RasterBand | None:
        band = sigma_band_of(self.raster, self.band) if self.quantity else None
        return None if band is None else replace(self, band=band)

    def at(self, xy: Floats, crs: str) -> Floats:
        on_raster = self.gis.transform(xy, crs, self.raster.grid.crs)
        possible = self.possible[0] / self.scale, self.possible[1] / self.scale
        return self.scale * values_at(
            self.raster, self.band, on_raster, not self.is_classes, self.log, possible
        )

    def on(self, grid: Grid, window: Window) -> Floats:
        """At the centres of a window's cells, as (rows, columns)."""
        own = self.raster.grid.matching_window(grid, window)
        if own is None:
            return self.at(grid.centres(window), grid.crs).reshape(window.height, window.width)
        cells = self.raster.read(self.band, own)
        refuse_nodata_codes(cells, self.name)
        return self.scale * cells

    def sample(self) -> Floats:
        """An even share of the cells that have data, to judge units and signs by."""
        stride, parts = math.ceil(self.raster.grid.cell_count / _CELLS_TO_JUDGE_BY), []
        for window in self.raster.grid.tiles():
            self.log.checkpoint()
            cells = self.raster.read(self.band, window)
            parts.append(cells[~np.isnan(cells)][::stride].copy())
        values = np.concatenate(parts)
        if not len(values):
            raise SiteAmpError(
                tr("Band {band} of {file} has no data.", band=self.band, file=self.name)
            )
        refuse_nodata_codes(values, self.name)
        return self.scale * values


GridInput = Union[Constant, RasterBand]


def usual_value(given: GridInput) -> float:
    """The median, without the zeros that often mark the sea."""
    sample = given.sample()
    return float(np.median(sample[sample != 0])) if sample.any() else 0.0


@contextmanager
def open_raster_band(
    path: str | os.PathLike[str],
    holding: Sequence[str],
    gis: Gis,
    log: Log,
    band: int | None = None,
    is_classes: bool = False,
) -> Iterator[RasterBand]:
    """Without `band`, the first whose quantity or description is one of `holding`, else band 1."""
    with open_band(gis, os.fspath(path), band or 1) as raster:
        yield RasterBand(raster, band or find_band(raster, holding, log), gis, log, is_classes)


@contextmanager
def open_grid_input(
    source: RasterOrNumber | None, what: str, holding: Sequence[str], gis: Gis, log: Log
) -> Iterator[GridInput]:
    """`what` names a number in messages."""
    if isinstance(source, (str, os.PathLike)):
        with open_raster_band(source, holding, gis, log) as band:
            yield band
    elif isinstance(source, Real) and math.isfinite(source):
        yield Constant(what, float(source))
    else:
        raise SiteAmpError(tr("{what} must be a raster or a number.", what=what))


def shared_grid(inputs: Sequence[GridInput], gis: Gis, log: Log) -> Grid:
    """The finest raster's own cells, where all the rasters overlap."""
    rasters = [each.raster for each in inputs if isinstance(each, RasterBand)]
    if not rasters:
        raise SiteAmpError(tr("At least one input must be a raster, to give the map its cells."))
    finest = min(rasters, key=lambda raster: round(cell_size_m(gis, raster.grid), 1))
    grid = finest.grid
    for raster in rasters:
        window = overlap(grid, raster.grid, gis)
        if window is None:
            raise no_overlap(rasters, gis)
        grid = grid.cropped(window)
    if any(raster.grid != grid for raster in rasters):
        log.info(
            tr(
                "The inputs are aligned on the cells of {file}, where they overlap.",
                file=finest.name,
            )
        )
    return grid


def overlap(grid: Grid, other: Grid, gis: Gis) -> Window | None:
    """The cells of `grid` whose centres lie in the box around `other`."""
    if other.matching_window(grid, grid.window):
        return grid.window
    # Through the smaller box, as a nation's extent may not fit a plane zone.
    own_box = transform_bounds(gis, grid.bounds, grid.crs, other.crs)
    if own_box is None:
        return None
    low, high = np.maximum(own_box[:2], other.bounds[:2]), np.minimum(own_box[2:], other.bounds[2:])
    if (low >= high).any():
        return None
    shared = transform_bounds(gis, (low[0], low[1], high[0], high[1]), other.crs, grid.crs)
    return grid.window_inside(shared) if shared else None


def no_overlap(rasters: Sequence[RasterReader], gis: Gis) -> SiteAmpError:
    places = listed(f"{raster.name}: {describe_extent(raster.grid, gis)}" for raster in rasters)
    return SiteAmpError(
        tr(
            "The rasters do not overlap ({places}). Check that they are of one area, and their "
            "CRSs.",
            places=places,
        )
    )


def describe_extent(grid: Grid, gis: Gis) -> str:
    box = transform_bounds(gis, grid.bounds, grid.crs, WGS84)
    if box is None:
        return tr("not on the Earth in its CRS")
    return f"{box[0]:.3f}–{box[2]:.3f}°E {box[1]:.3f}–{box[3]:.3f}°N"
