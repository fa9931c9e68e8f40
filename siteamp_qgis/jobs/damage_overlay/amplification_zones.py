"""The amplification zone of each row, from a raster or from polygons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import AMPLIFICATION_TITLES
from siteamp_qgis.base.table import Columns, Shapes
from siteamp_qgis.inputs.areas.districts import name_fields, read_areas
from siteamp_qgis.inputs.damage.locate import Located
from siteamp_qgis.inputs.damage.places import Sampling, of_rows
from siteamp_qgis.inputs.damage.shaking_rasters import cell_values
from siteamp_qgis.inputs.old_rasters import open_raster_band
from siteamp_qgis.science.damage.findings import Classing, classing_for

_MOST_ZONES = 100


@dataclass(frozen=True)
class ZoneOptions:
    raster: str | None = None
    breaks: Sequence[float] = ()
    polygons: Shapes | None = None
    field: str | None = None


@dataclass(frozen=True)
class Zoning:
    field: str
    title: str
    classing: Classing
    row_group: Integers
    """Of the rows as listed; -1 outside the zones."""
    group: Integers
    """Of the rows once they are completed."""
    values: Columns


def amplification_zones(
    options: ZoneOptions, listed: Located, whole: Located, sampling: Sampling
) -> Iterator[Zoning]:
    def for_both(compute: Callable[[Located], Floats]) -> tuple[Floats, Floats]:
        first = compute(listed)
        return first, first if whole is listed else compute(whole)

    gis, log = sampling.gis, sampling.log
    if options.raster:
        with open_raster_band(options.raster, [*AMPLIFICATION_TITLES], gis, log) as band:
            of_listed, of_whole = for_both(
                lambda rows: of_rows(rows.places.mean(cell_values(band, rows.places)), rows.place)
            )
            name = band.quantity.title if band.quantity else tr("Amplification")
        classing = classing_for(of_whole, options.breaks, None)
        groups = classing.of(of_listed), classing.of(of_whole)
        _count_outside(groups[0], listed, band.name, log)
        title = f"{name}, {band.name}"
        yield Zoning("amplification", title, classing, *groups, {"amplification": of_listed})
    if options.polygons is not None:
        layer = options.polygons
        default = ["label"] if layer.has("label") else name_fields(layer)
        zones = read_areas(layer, [options.field] if options.field else default, log)
        if len(zones.outlines) > _MOST_ZONES:
            raise SiteAmpError(
                tr(
                    "{file} has over {most} different zones. Choose the field of their class.",
                    file=layer.source,
                    most=_MOST_ZONES,
                )
            )
        groups = for_both(
            lambda rows: np.append(
                zones.containing(rows.places.centres, rows.places.crs, gis, log), -1
            )[rows.place]
        )
        _count_outside(groups[0], listed, layer.source, log)
        title = tr("Zones of {file}", file=layer.source)
        yield Zoning("zone", title, Classing(zones.names, np.zeros(0)), *groups, {})


def _count_outside(group: Integers, located: Located, source: str, log: Log) -> None:
    outside = (group < 0) & (located.place >= 0)
    if outside.any():
        log.warn(
            tr(
                "Rows outside {file}, and so in none of its zones: {count:,}.",
                file=source,
                count=outside.sum(),
            )
        )
