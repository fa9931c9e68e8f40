"""The amplification zone of each row, from a raster or from polygons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import FACTORS, QUANTITY_TITLES
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.inputs.areas.reading import name_fields, read_areas
from siteamp_qgis.inputs.damage.places import BuildingPlaces
from siteamp_qgis.inputs.rasters import open_raster, open_unscreened
from siteamp_qgis.science.damage.findings import Classing, Grouping, classing_for

_MOST_ZONES = 100


@dataclass(frozen=True)
class AmplificationZones:
    raster: str | None
    breaks: Sequence[float]
    polygons: Shapes | None
    field: str | None


def amplification_groupings(
    given: AmplificationZones, places: Sequence[BuildingPlaces], gis: Gis, log: Log
) -> Iterator[Grouping]:
    """`places` are those of the rows as listed and then, if they differ, as completed."""
    if given.raster:
        with open_unscreened(given.raster, (), gis, log, 1) as first:
            # A map of a survey's own field, such as Kg, divides the ground as well as a factor.
            is_field = first.quantity and first.quantity.name not in QUANTITY_TITLES
        wanted = [] if is_field else list(FACTORS.values())
        with open_raster(given.raster, wanted, gis, log, is_classes=True) as band:
            values = [each.row_means(band.at(each.sample_xy, each.crs)) for each in places]
            title = f"{band.quantity.title if band.quantity else tr('Amplification')}, {band.name}"
        classing = classing_for(values[-1], given.breaks, None)
        groups = [classing.of(each) for each in values]
        _count_outside(groups[0], places[0], band.name, log)
        yield Grouping("amplification", title, classing, groups[0], groups[-1], values[0])
    if given.polygons is not None:
        layer = given.polygons
        default = ["label"] if layer.has("label") else name_fields(layer)
        zones = read_areas(layer, [given.field] if given.field else default, log)
        if len(zones.outlines) > _MOST_ZONES:
            raise SiteAmpError(
                tr(
                    "{file} has over {most} different zones. Choose the field of their class.",
                    file=layer.source,
                    most=_MOST_ZONES,
                )
            )
        groups = [each.area_of_rows(zones, gis, log) for each in places]
        _count_outside(groups[0], places[0], layer.source, log)
        title = tr("Zones of {file}", file=layer.source)
        yield Grouping("zone", title, Classing(zones.names, np.zeros(0)), groups[0], groups[-1])


def _count_outside(group: Integers, places: BuildingPlaces, source: str, log: Log) -> None:
    what = tr("Rows outside {file}, and so in none of its zones", file=source)
    log.count(what, ((group < 0) & (places.of_row >= 0)).sum())
