"""ShakeMap's grid.xml: a table of nodes, with its columns named in tags."""

from __future__ import annotations

import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.numbers import parse_number, plausible
from siteamp_qgis.base.pandas_numbers import read_csv
from siteamp_qgis.formats.text import read_text

_TAG = re.compile(r"<(?:\w+:)?(grid_specification|grid_field)\b([^>]*)>")
_ATTRIBUTE = re.compile(r"""\b(\w+)\s*=\s*["']([^"']*)["']""")
_DATA_START = re.compile(r"<(?:\w+:)?grid_data\s*>")


@dataclass
class ShakeMapField:
    """A RasterReader of one band. A cell is centred on each node."""

    name: str
    grid: Grid
    cells: Floats
    units: str
    band_count: int = 1

    def tags(self, band: int = 0) -> dict[str, str]:
        return {}

    def description(self, band: int) -> str:
        return ""

    def unit(self, band: int) -> str:
        return self.units

    def read(self, band: int, window: Window) -> Floats:
        return self.cells[window.slices].copy()


def read_shakemap_grid(path: Path) -> dict[str, ShakeMapField]:
    """PGV, and SVEL if the file has it: the Vs30 that ShakeMap assumed."""
    try:
        head, body = _DATA_START.split(read_text(path)[0])
        tags = [(kind, dict(_ATTRIBUTE.findall(text))) for kind, text in _TAG.findall(head)]
        [layout] = [each for kind, each in tags if kind == "grid_specification"]
        fields = {each["name"].upper(): each for kind, each in tags if kind == "grid_field"}
        rows = read_csv(io.StringIO(body[: body.index("<")]), sep=r"\s+", header=None)
        table = plausible(rows.to_numpy(dtype=float))
        columns = {name: table[:, int(field["index"]) - 1] for name, field in fields.items()}
        grid, cells = _placed(columns["LON"], columns["LAT"], layout)
    except SiteAmpError:
        raise
    except (ValueError, LookupError, OverflowError) as error:
        raise SiteAmpError(
            tr(
                "{file} is not a ShakeMap grid.xml, or is damaged or cut short. Download it again, "
                "and unpack it if it is zipped.",
                file=path.name,
            )
        ) from error
    if "PGV" not in fields:
        raise SiteAmpError(
            tr(
                "{file} has no field PGV in cm/s; it has {fields}. Choose the event's grid.xml.",
                file=path.name,
                fields=quoted(fields),
            )
        )
    order, shape = np.argsort(cells), (grid.height, grid.width)
    return {
        name: ShakeMapField(
            path.name, grid, column[order].reshape(shape), fields[name].get("units", "")
        )
        for name, column in columns.items()
        if name in ("PGV", "SVEL")
    }


def _placed(longitudes: Floats, latitudes: Floats, layout: dict[str, str]) -> tuple[Grid, Floats]:
    """The grid, and each row's cell. The stated spacings are rounded, so they are not used."""
    west, east, south, north = (
        parse_number(layout[key]) for key in ("lon_min", "lon_max", "lat_min", "lat_max")
    )
    width, height = int(layout["nlon"]), int(layout["nlat"])
    span = (east - west) % 360
    if min(width, height) < 2 or len(longitudes) != width * height or not (span and south < north):
        raise ValueError
    step_x, step_y = span / (width - 1), (north - south) / (height - 1)
    columns = np.floor((longitudes - west + step_x / 2) % 360 / step_x)
    cells = np.round((north - latitudes) / step_y) * width + columns
    if not np.array_equal(np.sort(cells), np.arange(len(cells))):
        raise ValueError
    geotransform = (west - step_x / 2, step_x, 0.0, north + step_y / 2, 0.0, -step_y)
    return Grid(WGS84, geotransform, width, height), cells
