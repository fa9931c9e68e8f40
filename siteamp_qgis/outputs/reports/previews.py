"""Small copies of a raster's bands, gathered tile by tile to be drawn in a report."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.outputs.sheets.legend import Legend, default_legends
from siteamp_qgis.science.site.classes import classify
from siteamp_qgis.science.spatial.crs import cell_sides_m

_CELLS_ACROSS = 500


class Previews:
    """Drawn in kilometres from the first cell's corner, with the first row on top."""

    def __init__(self, grid: Grid, gis: Gis, shown: Window | None = None) -> None:
        self._shown = shown or grid.window
        grid = self.grid = grid.cropped(self._shown)
        self.stride = math.ceil(max(grid.width, grid.height) / _CELLS_ACROSS)
        self._shape = math.ceil(grid.height / self.stride), math.ceil(grid.width / self.stride)
        self._size_km = cell_sides_m(gis, grid) * (grid.width, grid.height) / 1000
        self._is_south_up = grid.geotransform[5] > 0
        self.bands: dict[str, Floats] = {}

    def add(self, window: Window, cells: Mapping[str, Floats]) -> None:
        top, left = window.row - self._shown.row, window.column - self._shown.column
        row, column = (max(-(-first // self.stride), 0) for first in (top, left))
        rows = slice(row * self.stride - top, max(self.grid.height - top, 0), self.stride)
        columns = slice(column * self.stride - left, max(self.grid.width - left, 0), self.stride)
        for label, values in cells.items():
            part = values.reshape(window.height, -1)[rows, columns]
            band = self.bands.setdefault(label, np.full(self._shape, np.nan))
            band[row : row + part.shape[0], column : column + part.shape[1]] = part

    @property
    def height_over_width(self) -> float:
        return float(self._size_km[1] / self._size_km[0])

    def north_km(self, row: int) -> float:
        """Of a preview's row."""
        share = (row + 0.5) / self._shape[0]
        return float(self._size_km[1] * (share if self._is_south_up else 1 - share))

    def draw(self, axes: Any, cells: Floats, **colours: Any) -> Any:
        axes.set(facecolor="#d9d9d9", xlabel="km")
        return axes.imshow(
            cells,
            extent=(0, self._size_km[0], 0, self._size_km[1]),
            origin="lower" if self._is_south_up else "upper",
            interpolation="nearest",
            **colours,
        )


def preview_legends(path: Path, band: int, gis: Gis, log: Log) -> list[Legend]:
    """Of a written band and of its sigma, as the canvas shows them."""
    with gis.open_raster(str(path)) as raster:
        return [each for each in default_legends(RasterBand(raster, band, gis, log)) if each]


def show_classes(image: Any, cells: Floats, legend: Legend, label: str) -> None:
    """Colour a drawn preview by class, and give it a bar of the classes."""
    from matplotlib.colors import ListedColormap

    count = len(legend.labels)
    image.set_data(np.where(np.isnan(cells), np.nan, classify(cells, legend.breaks)))
    image.set(cmap=ListedColormap(list(legend.colours)), clim=(0.5, count + 0.5))
    bar = image.axes.figure.colorbar(image, ax=image.axes, label=label, shrink=0.85)
    bar.set_ticks(range(1, count + 1), labels=legend.labels)
