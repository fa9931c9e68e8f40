"""Synthetic rasters as SiteAmp's own algorithms tag them, and bands read by their names."""

import numpy as np
import rasterio
from synthetic import ORIGIN, PLANE, read_raster

from siteamp_qgis.base.grid import Grid
from siteamp_qgis.base.quantities import Quantity
from siteamp_qgis.library.rasterio_gis import RasterioGis
from siteamp_qgis.outputs.band_writer import Band, create_bands

SHAPE = (5, 5)
CENTRE = (2, 2)
CELL_M = 50.0
CENTRE_LONLAT = tuple(RasterioGis().transform(ORIGIN[None] + 2.5 * CELL_M, PLANE, "EPSG:4326")[0])


def tagged(path, name, unit, values, reference="unknown", sigma=None, cell=CELL_M):
    """On the cells of `synthetic.write_raster`. A number fills SHAPE."""
    values = np.asarray(values, dtype=float)
    values = values if values.ndim else np.full(SHAPE, values)
    height, width = values.shape
    north = ORIGIN[1] + height * cell
    grid = Grid(PLANE, (ORIGIN[0], cell, 0, north, 0, -cell), width, height)
    band = Band(name, Quantity(name, unit, unit in ("ratio", "cm/s"), reference), sigma is not None)
    with create_bands(path, grid, [band], "Synthetic", {}, RasterioGis()) as writer:
        writer.write(grid.window, {name: values, f"{name}_sigma": 0 * values + (sigma or 0)})
    return str(path)


def factor_raster(folder, value, reference, sigma=None):
    return tagged(folder / "factor.tif", "pgv_amplification", "ratio", value, reference, sigma)


def bands(path):
    with rasterio.open(path) as raster:
        return dict(zip(raster.descriptions, read_raster(path)))


def reference_of(path, label):
    with rasterio.open(path) as raster:
        return raster.tags(raster.descriptions.index(label) + 1)["REFERENCE_BEDROCK"]


GRID_XML = """<?xml version="1.0" encoding="US-ASCII" standalone="yes"?>
<shakemap_grid xmlns="urn:synthetic" event_id="synthetic">
<grid_specification lon_min="139.5" lat_min="35.6" lon_max="139.7" lat_max="35.8"
  nominal_lon_spacing="0.1" nominal_lat_spacing="0.2" nlon="3" nlat="2"/>
<grid_field index="1" name="LON" units="dd"/>
<grid_field index="2" name="LAT" units="dd"/>
<grid_field index="3" name="MMI" units="intensity"/>
<grid_field index="4" name="PGV" units="cms"/>
<grid_field index="5" name="SVEL" units="ms"/>
<grid_data>
139.5 35.8 7 36.1 200
139.6 35.8 6 20.0 400
139.7 35.8 6 20.0 400
139.5 35.6 5 10.0 400
139.6 35.6 6 20.0 400
139.7 35.6 6 20.0 400
</grid_data>
</shakemap_grid>
"""

AVS30_BANDS = [("vs30", "", 1), ("AVS30", "ft/s", 1 / 0.3048), ("Vs30 (km/s)", "", 0.001)]
"""A name, a unit, and how many of the unit make 1 m/s."""


def after_elevation(path, name, unit, cells):
    """Another program's raster, whose first band could pass for AVS30."""
    height, width = cells.shape
    transform = rasterio.Affine(CELL_M, 0, ORIGIN[0], 0, -CELL_M, ORIGIN[1] + height * CELL_M)
    with rasterio.open(path, "w", "GTiff", width, height, 2, PLANE, transform, "float64") as raster:
        raster.write(np.stack([np.full(cells.shape, 600.0), cells]))
        raster.descriptions, raster.units = ("elevation", name), ("m", unit)
    return path
