"""A raster as a notebook wants it: named arrays, and a picture."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.grid import TILE_CELLS, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.formats.raster_tags import read_codes, read_quantity
from siteamp_qgis.inputs.coverage import main_land_of
from siteamp_qgis.library.arguments import FilePath, checked
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.reports.fonts import draw_legibly, drawable, font_family

__all__ = ["Raster"]
_MOST_CELLS_ACROSS = 2000


class NoSuchBand(SiteAmpError, KeyError):
    __str__ = SiteAmpError.__str__


class Raster(Mapping[str, Floats]):
    """A raster file whose bands are arrays by name: `raster["factor"]`, with NaN for nodata.

    `list(raster)` gives the names. A band is read when it is asked for. Every function takes a
    Raster where it takes a raster's path.

    Parameters
    ----------
    path
        The file, such as the GeoTIFF that `amplification_map` wrote.

    Attributes
    ----------
    path
        The file.
    crs
        An authority code such as "EPSG:6673", or else WKT.
    bounds
        West, south, east and north, in that CRS.
    """

    @checked
    def __init__(self, path: FilePath) -> None:
        self.path = Path(path).absolute()
        with RasterioGis().open_raster(os.fspath(path)) as raster:
            self._grid, self._numbers = raster.grid, dict[str, int]()
            for number in range(1, raster.band_count + 1):
                name = raster.description(number)
                self._numbers[name if name and name not in self else f"band_{number}"] = number
        self.crs, self.bounds = self._grid.crs, self._grid.bounds

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        size = f"{self._grid.width} x {self._grid.height}"
        return f"<Raster {self.path.name}, {size}: {', '.join(self)}>"

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __contains__(self, name: object) -> bool:
        return name in self._numbers

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Raster) and self.path == other.path

    def __getitem__(self, name: str) -> Floats:
        return self._read(name, self._grid.window)

    @checked
    def plot(self, band: str | None = None, ax: Any = None, **style: Any) -> Any:
        """Draw a band as a map, with a colour bar. Far islands are left out.

        Parameters
        ----------
        band
            Its name; the first by default.
        ax
            The matplotlib Axes to draw on; a new figure's by default.
        **style
            Passed to matplotlib's `imshow`, such as `cmap`, `vmin` and `vmax`.

        Returns
        -------
        The Axes, in the raster's CRS.
        """
        from matplotlib import pyplot, transforms

        name, gis = band or next(iter(self)), RasterioGis()
        with gis.open_raster(str(self.path)) as raster:
            quantity = read_quantity(raster, self._number(name))
            codes = {} if name == "flag" else read_codes(raster, self._number(name))
            land = main_land_of([RasterBand(raster, self._number(name), gis, Log())])
        main = land.bounds(gis, self.crs) if land else None
        window = (main and self._grid.window_touching(main)) or self._grid.window
        grid = self._grid.cropped(window)
        if codes:
            colours = pyplot.get_cmap("turbo", max(codes) - min(codes) + 1)
            style = {"cmap": colours, "vmin": min(codes) - 0.5, "vmax": max(codes) + 0.5, **style}
        stride = math.ceil(max(grid.width, grid.height) / _MOST_CELLS_ACROSS)
        ax = ax or pyplot.subplots(layout="constrained")[1]
        x0, a, b, y0, c, d = grid.geotransform
        image = ax.imshow(
            self._read(name, window)[::stride, ::stride],
            extent=(0, grid.width, grid.height, 0),
            transform=transforms.Affine2D.from_values(a, c, b, d, x0, y0) + ax.transData,
            **{"interpolation": "nearest", **style},
        )
        west, south, east, north = grid.bounds
        is_degrees = self.crs and gis.crs_info(self.crs).is_geographic
        aspect = 1 / np.cos(np.radians(north + south) / 2) if is_degrees else 1
        ax.set(xlim=(west, east), ylim=(south, north), aspect=aspect)
        ax.ticklabel_format(style="plain", useOffset=False)
        ax.locator_params(nbins=5)
        bar = ax.figure.colorbar(image, ax=ax)

        def label(_: Any) -> None:
            title = drawable(quantity.title if quantity else name, drawable(name, ""))
            bar.set_label(title, family=font_family())
            if codes:
                bar.set_ticks(list(codes), labels=[tr(text) for text in codes.values()])

        draw_legibly(bar.ax, label, Log())
        return ax

    def _read(self, name: str, window: Window) -> Floats:
        """Tile by tile, so that the only large array is the result."""
        number, cells = self._number(name), np.empty((window.height, window.width))
        with RasterioGis().open_raster(str(self.path)) as raster:
            for tile in window.tiles(4 * TILE_CELLS):
                cells[tile.slices_in(window)] = raster.read(number, tile)
        return cells

    def _number(self, name: str) -> int:
        if name not in self:
            raise NoSuchBand(
                tr(
                    "{file} has no band '{name}'. It has {bands}.",
                    file=self.path.name,
                    name=name,
                    bands=quoted(self),
                )
            )
        return self._numbers[name]
