"""What inputs/rasters.py replaces."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Real

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis, RasterReader
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import QUANTITY_TITLES, Quantity
from siteamp_qgis.formats.raster_band import Constant, GridInput, RasterBand, open_band
from siteamp_qgis.formats.raster_tags import read_quantity
from siteamp_qgis.inputs.rasters import RasterOrNumber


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


def find_band(raster: RasterReader, holding: Sequence[str], log: Log) -> int:
    """The band of one of these quantities or descriptions, the earlier first; else band 1."""
    quantities = {band: read_quantity(raster, band) for band in range(1, raster.band_count + 1)}
    for name in holding:
        for band, quantity in quantities.items():
            own = quantity.name if quantity else ""
            is_another = own in QUANTITY_TITLES and own not in holding
            if name in (own, raster.description(band).lower()) and not is_another:
                return band
    first = quantities[1]
    if holding and first and first.name in QUANTITY_TITLES:
        raise SiteAmpError(
            tr(
                "{file} holds {found}, where {wanted} is needed. Check which raster goes where.",
                file=raster.name,
                found=first.title,
                wanted=Quantity(holding[0], "", False).title,
            )
        )
    if raster.band_count > 1:
        log.info(tr("Band 1 of {file} is used.", file=raster.name))
    return 1
