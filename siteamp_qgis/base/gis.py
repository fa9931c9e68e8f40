"""All that the core asks of a GIS. PyQGIS with GDAL provides it, and so does rasterio.

A CRS is a string: an authority code such as "EPSG:6673" where there is one, else WKT.
Coordinates are always (east, north).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.grid import TILE_CELLS, Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.table import Points

WGS84 = "EPSG:4326"
NODATA = -3.4028234663852886e38
GEOTIFF_OPTIONS = {
    "TILED": "YES",
    "BLOCKXSIZE": str(TILE_CELLS),
    "BLOCKYSIZE": str(TILE_CELLS),
    "COMPRESS": "DEFLATE",
    "PREDICTOR": "3",
    "ZLEVEL": "1",
    # Most of the box around Japan is sea.
    "SPARSE_OK": "TRUE",
    "INTERLEAVE": "BAND",
    "BIGTIFF": "IF_SAFER",
}


@dataclass(frozen=True)
class CrsInfo:
    crs: str
    name: str
    is_geographic: bool

    def __str__(self) -> str:
        return f"{self.crs} ({self.name})" if len(self.crs) < 30 else self.name


class RasterReader(Protocol):
    """Bands count from 1. The grid's CRS is empty if the file has none."""

    name: str
    grid: Grid
    band_count: int

    def tags(self, band: int = 0) -> dict[str, str]:
        """A band's metadata; band 0 is the whole file."""

    def description(self, band: int) -> str: ...

    def unit(self, band: int) -> str:
        """As the file states it, else empty."""

    def read(self, band: int, window: Window) -> Floats:
        """Values with scale and offset applied, and NaN for nodata."""


class RasterWriter(Protocol):
    def set_tags(self, tags: Mapping[str, str], band: int = 0) -> None: ...

    def describe(self, band: int, description: str) -> None: ...

    def write(self, band: int, window: Window, values: Floats) -> None:
        """NaN becomes nodata."""


class Gis(Protocol):
    def crs_info(self, crs: str) -> CrsInfo: ...

    def wkt(self, crs: str) -> str:
        """WKT2"""

    def transform(self, xy: Floats, source_crs: str, target_crs: str) -> Floats:
        """Transform an (n, 2) array. Points that cannot be transformed become NaN."""

    def open_raster(self, path: str) -> AbstractContextManager[RasterReader]: ...

    def create_raster(
        self, path: Path, grid: Grid, band_count: int
    ) -> AbstractContextManager[RasterWriter]:
        """A float32 GeoTIFF with GEOTIFF_OPTIONS and NODATA."""

    def sieve(self, classes: Integers, min_cells: int) -> Integers:
        """Merge smaller 4-connected patches of a uint8 array into neighbours. 0 is nodata."""

    def polygonize(self, labels: Integers, grid: Grid) -> Sequence[tuple[int, Any]]:
        """(label, shapely polygon) for each 4-connected patch of an int32 array, but 0."""

    def vector_layers(self, path: Path) -> list[str]: ...

    def read_vector(self, path: Path, layer: str, encoding: str | None) -> Points:
        """A layer's rows. A row whose geometry is not one point has NaN coordinates."""


def unreadable_raster(path: str, cause: str) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "Cannot read {file} as a raster ({cause}). Check that it is a whole raster file.",
            file=path,
            cause=cause.strip(),
        )
    )


def unknown_crs(crs: object) -> SiteAmpError:
    return SiteAmpError(tr("'{crs}' is not a CRS. Give a code such as EPSG:6677.", crs=crs))


def stored_cells(values: Floats) -> Floats:
    return np.where(np.isnan(values), NODATA, values).astype(np.float32)
