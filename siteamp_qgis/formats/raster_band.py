"""One band of a raster, or a number in its place, read at any points or on any grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Callable, Union

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis, RasterReader
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import Definition, Quantity
from siteamp_qgis.formats.raster_tags import read_quantity, sigma_band_of
from siteamp_qgis.science.spatial.sampling import values_at

_CELLS_TO_JUDGE_BY, _THINNEST = 250_000, 50


@dataclass(frozen=True)
class Constant:
    """A number that stands for a raster."""

    name: str
    value: float
    with_impossible = None

    def at(self, xy: Floats, crs: str) -> Floats:
        return np.full(len(xy), self.value)

    def on(self, grid: Grid, window: Window) -> Floats:
        return np.full((window.height, window.width), self.value)

    def sample(self) -> Floats:
        return np.array([self.value])

    def converted(self, convert: Callable[[Floats], Floats]) -> Constant:
        return replace(self, value=float(convert(self.sample())[0]))


@dataclass(frozen=True)
class RasterBand:
    """Values are NaN off the raster and on nodata, and bilinear unless they are classes."""

    raster: RasterReader
    band: int
    gis: Gis
    log: Log
    is_classes: bool = False
    holds: Definition | None = None
    """What it was screened as."""
    with_impossible: RasterBand | None = None
    """The same band before its impossible cells became nodata, unblended; None if it had none."""
    restated: Quantity | None = None
    """What its cells have been converted to, if that is not what the file holds."""

    @property
    def name(self) -> str:
        return self.raster.name

    @property
    def quantity(self) -> Quantity | None:
        """None for another program's raster."""
        return self.restated or read_quantity(self.raster, self.band)

    @property
    def sigma(self) -> RasterBand | None:
        band = sigma_band_of(self.raster, self.band) if self.quantity else None
        return None if band is None else replace(self, band=band)

    def converted(self, convert: Callable[[Floats], Floats]) -> RasterBand:
        """Cell by cell, before any interpolation, so that a 0 for the sea cannot lower a shore."""
        raster: Any = _Converted(self.raster, self.band, convert)
        return replace(self, raster=raster)

    def at(self, xy: Floats, crs: str) -> Floats:
        on_raster = self.gis.transform(xy, crs, self.raster.grid.crs)
        return values_at(self.raster, self.band, on_raster, not self.is_classes, self.log)

    def on(self, grid: Grid, window: Window) -> Floats:
        """At the centres of a window's cells, as (rows, columns)."""
        own = self.raster.grid.matching_window(grid, window)
        if own is None:
            return self.at(grid.centres(window), grid.crs).reshape(window.height, window.width)
        return self.raster.read(self.band, own)

    def sample(self, most: int = _CELLS_TO_JUDGE_BY, with_extremes: bool = False) -> Floats:
        """An even share of the cells that have data, to judge units and signs or set classes by."""
        stride = math.ceil(self.raster.grid.cell_count / most)
        values, extremes, filled = self._thinned(stride)
        if len(values) < min(filled, most / _THINNEST):
            # A raster with far islands is nearly all empty.
            stride = math.ceil(filled / most)
            values = self._thinned(stride)[0]
        if not len(values):
            raise SiteAmpError(
                tr("Band {band} of {file} has no data.", band=self.band, file=self.name)
            )
        is_thinned = with_extremes and stride > 1
        return np.append(values, [min(extremes), max(extremes)]) if is_thinned else values

    def filled_tiles(self) -> Iterator[Floats]:
        """Each tile's cells that have data, flat."""
        for window in self.raster.grid.tiles():
            self.log.checkpoint()
            cells = self.raster.read(self.band, window)
            yield cells[~np.isnan(cells)]

    def _thinned(self, stride: int) -> tuple[Floats, list[float], int]:
        """With each tile's extremes, and the number of cells that have data."""
        parts, extremes, filled = [], [], 0
        for cells in self.filled_tiles():
            parts.append(cells[::stride].copy())
            extremes += [cells.min(), cells.max()] if len(cells) else []
            filled += len(cells)
        return np.concatenate(parts), extremes, filled


class _Converted:
    """A RasterReader that differs from another in the cells of one band."""

    def __init__(
        self, raster: RasterReader, band: int, convert: Callable[[Floats], Floats]
    ) -> None:
        self._raster, self._band, self._convert = raster, band, convert

    def __getattr__(self, name: str) -> Any:
        return getattr(self._raster, name)

    def read(self, band: int, window: Window) -> Floats:
        cells = self._raster.read(band, window)
        return self._convert(cells) if band == self._band else cells


GridInput = Union[Constant, RasterBand]


def usual_value(given: GridInput) -> float:
    """The median, without the zeros that often mark the sea."""
    sample = given.sample()
    return float(np.median(sample[sample != 0])) if sample.any() else 0.0


@contextmanager
def open_band(gis: Gis, path: str, band: int) -> Iterator[RasterReader]:
    """Open a raster that has a CRS and that band."""
    with gis.open_raster(path) as raster:
        name = raster.name
        if not raster.grid.crs:
            raise SiteAmpError(
                tr("{name} has no CRS. Assign one (Raster > Projections in QGIS).", name=name)
            )
        if not isinstance(band, Integral) or not 1 <= band <= raster.band_count:
            raise SiteAmpError(
                tr(
                    "{file} has no band {band}. Bands in it: {count}.",
                    file=name,
                    band=band,
                    count=raster.band_count,
                )
            )
        yield raster
