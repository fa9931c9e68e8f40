"""Writing a raster of named bands, tile by tile."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis, RasterWriter
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import Quantity
from siteamp_qgis.formats.raster_tags import (
    Caveats,
    caveat_tags,
    tag_band,
    tag_band_pair,
    tag_codes,
    tag_file,
    tag_sigma,
)

_SPARSE_SHARE = 0.05


@dataclass(frozen=True)
class Band:
    """With `has_sigma` the next band is its sigma, whose cells go by the key "<label>_sigma"."""

    label: str
    quantity: Quantity
    has_sigma: bool = False
    codes: dict[int, str] = field(default_factory=dict)
    fit: dict[str, Any] = field(default_factory=dict)
    """How it was interpolated, as that stands when the raster is closed."""
    tags: dict[str, str] = field(default_factory=dict)
    sigma_of: str = ""
    """The label of an earlier band, if this last one is its sigma."""


class CellFlags:
    """A band of sums of 1, 2, 4 and so on, one for each meaning. Only ever append meanings."""

    def __init__(self, meanings: Mapping[str, str]) -> None:
        self.meanings = meanings
        self.bits = {code: 1 << position for position, code in enumerate(meanings)}
        self.counts = dict.fromkeys(meanings, 0)

    @property
    def band(self) -> Band:
        codes = {bit: code for code, bit in self.bits.items()}
        return Band("flag", Quantity("flag", "", False), codes=codes)

    def cells(self, has_data: Booleans, selected: Mapping[str, Booleans]) -> Floats:
        """One tile of the band. What it flags is counted."""
        total = np.where(has_data, 0.0, np.nan)
        for code, cells in selected.items():
            self.counts[code] += int((cells & has_data).sum())
            total += self.bits[code] * cells
        return total

    def report(self, log: Log) -> None:
        for code, count in self.counts.items():
            if count:
                log.warn(
                    tr(
                        "{meaning} [flag {bit}, {code}]. Cells: {count:,}.",
                        meaning=tr(self.meanings[code]),
                        bit=self.bits[code],
                        code=code,
                        count=count,
                    )
                )


class _Statistics:
    """GDAL estimates a band's from a few tiles, which are all empty if the map has far islands."""

    def __init__(self) -> None:
        self.count, self._sums, self._least, self._most = 0, np.zeros(2), np.inf, -np.inf

    def add(self, cells: Floats) -> None:
        if len(values := cells[np.isfinite(cells)]):
            self.count += len(values)
            self._sums += values.sum(), values @ values
            self._least, self._most = min(self._least, values.min()), max(self._most, values.max())

    def tags(self) -> dict[str, str]:
        mean, square = self._sums / self.count
        least, most = np.float32(self._least), np.float32(self._most)
        found = {"MINIMUM": least, "MAXIMUM": most, "MEAN": mean}
        found["STDDEV"] = max(square - mean**2, 0) ** 0.5
        return {f"STATISTICS_{name}": repr(float(value)) for name, value in found.items()}


class BandWriter:
    def __init__(self, raster: RasterWriter, keys: Sequence[str], method: str) -> None:
        self.raster, self._keys, self.method = raster, keys, method
        self.filled_cells = 0
        """How many cells of the first band have a value."""
        self.statistics = [_Statistics() for _ in keys]
        self.caveats = Caveats()
        """Of all the bands, beyond what the method and the settings tell."""

    def write(self, window: Window, cells: Mapping[str, Floats]) -> None:
        """Every band's cells by its label, flat or as (rows, columns)."""
        self.write_from(1, window, [cells[key] for key in self._keys])
        self.filled_cells += int((~np.isnan(cells[self._keys[0]])).sum())

    def write_from(self, first: int, window: Window, cells: Sequence[Floats]) -> None:
        """Some bands only, for a raster that is filled a few bands at a time."""
        for number, each in enumerate(cells, first):
            self.statistics[number - 1].add(each)
            self.raster.write(number, window, each.reshape(window.height, window.width))

    def report_coverage(self, wanted: int, log: Log) -> None:
        if not self.filled_cells:
            raise SiteAmpError(
                tr(
                    "No cell has a value in every input. Check that the rasters, and any mask or "
                    "extent, cover the same ground."
                )
            )
        log.info(
            tr(
                "Cells with a value: {filled:,}. Left as nodata because an input has none: "
                "{empty:,}.",
                filled=self.filled_cells,
                empty=wanted - self.filled_cells,
            )
        )


@contextmanager
def create_bands(
    path: Path, grid: Grid, bands: Sequence[Band], method: str, settings: dict[str, Any], gis: Gis
) -> Iterator[BandWriter]:
    """`method` and `settings` are stored in English, as they stand when the block ends."""
    keys = [band.label + end for band in bands for end in ("", "_sigma")[: 1 + band.has_sigma]]
    with gis.create_raster(path, grid, len(keys)) as raster:
        writer, number = BandWriter(raster, keys, method), 1
        yield writer
        tag_file(raster, bands[0].quantity, writer.method, settings)
        raster.set_tags(caveat_tags(writer.caveats))
        for band in bands:
            if band.has_sigma:
                tag_band_pair(raster, number, band.label, band.quantity, band.fit)
            elif band.sigma_of:
                tag_sigma(raster, number, band.sigma_of, band.quantity)
            else:
                tag_band(raster, number, band.label, band.quantity)
            if band.tags:
                raster.set_tags(band.tags, number)
            if band.codes:
                tag_codes(raster, number, band.codes)
            number += 1 + band.has_sigma
        for number, statistics in enumerate(writer.statistics, 1):
            if 0 < statistics.count < _SPARSE_SHARE * grid.cell_count:
                raster.set_tags(statistics.tags(), number)


def spread_over(selected: Booleans, values: Mapping[str, Floats]) -> dict[str, Floats]:
    """Values of the selected cells as values of all the cells, NaN in the others."""
    cells = {name: np.full(selected.shape, np.nan) for name in values}
    for name, each in values.items():
        cells[name][selected] = each
    return cells
