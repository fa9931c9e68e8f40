"""Area, people and buildings for each class and municipality."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.areas.choosing import Area
from siteamp_qgis.inputs.positions import require_crs
from siteamp_qgis.outputs.sheets import class_cover
from siteamp_qgis.outputs.sheets import theme as map_theme
from siteamp_qgis.outputs.sheets.class_cover import Piece
from siteamp_qgis.outputs.sheets.piece_counts import Counted, count_in_pieces
from siteamp_qgis.outputs.sheets.theme import ClassOptions, Legend, Theme
from siteamp_qgis.science.site.classes import classify, worded_labels
from siteamp_qgis.science.spatial.mask import valid_polygons

AREA = "area_km2"
MEASURE_TITLES = {
    AREA: translatable("Area (km²)"),
    "population": translatable("Population"),
    "buildings": translatable("Buildings"),
}


@dataclass(frozen=True)
class StatisticsOptions:
    """The keys of `counted` are among MEASURE_TITLES."""

    name_field: str | None = None
    area: str | Sequence[str] = ""
    classes: ClassOptions = field(default_factory=ClassOptions)
    zones: Shapes | None = None
    counted: Mapping[str, Counted] = field(default_factory=dict)


@dataclass(frozen=True)
class Statistics:
    """Each of `totals` has a row for each area, and a column for no data and for each class."""

    theme: Theme
    legend: Legend
    areas: Sequence[Area]
    pieces: Sequence[Piece]
    totals: Mapping[str, Floats]

    @cached_property
    def numbers(self) -> list[int]:
        """The classes from the highest that occurs to the lowest, then 0 if any has no data."""
        km2 = self.totals[AREA].sum(axis=0)
        found = np.flatnonzero(km2[1:]) + 1
        return [*range(found[-1], found[0] - 1, -1), *([0] if km2[0] else [])]

    def of_areas(self, kept: Sequence[int]) -> Statistics:
        places = {old: new for new, old in enumerate(kept)}
        return replace(
            self,
            areas=[self.areas[index] for index in kept],
            pieces=[replace(p, area=places[p.area]) for p in self.pieces if p.area in places],
            totals={name: each[list(kept)] for name, each in self.totals.items()},
        )


def measure(
    band: RasterBand, areas: Sequence[Area], options: StatisticsOptions, gis: Gis, log: Log
) -> Statistics:
    theme = map_theme.theme_of(band, options.classes, log)
    cells = class_cover.sample_inside(band, areas)
    if not len(cells):
        raise class_cover.no_data_inside(band, areas)
    with log.stage(0.1, 0.7):
        if options.zones is None:
            legend = map_theme.legend_of(theme, cells, options.classes, log)
            pieces = class_cover.raster_pieces(band, lambda c: theme.classes(c, legend), areas)
        else:
            legend, zones = _read_zones(options.zones, band, theme, log)
            pieces = class_cover.zone_pieces(zones, options.zones.crs, areas, gis, log)
    if not any(piece.number for piece in pieces):
        raise class_cover.no_data_inside(band, areas)
    by_piece = {AREA: np.array([piece.km2 for piece in pieces])}
    for name, counted in options.counted.items():
        by_piece[name] = count_in_pieces(counted, pieces, gis, log)
    places = [piece.area for piece in pieces], [piece.number for piece in pieces]
    totals = {name: np.zeros((len(areas), len(legend.labels) + 1)) for name in by_piece}
    for name, amounts in by_piece.items():
        np.add.at(totals[name], places, amounts)
    return Statistics(theme, legend, areas, pieces, totals)


def report_gaps(statistics: Statistics, log: Log) -> None:
    km2 = statistics.totals[AREA]
    if km2[:, 0].sum() > 0.0005 * km2.sum():
        share = km2[:, 0].sum() / km2.sum()
        log.warn(
            tr(
                "{share:.1%} of the area has no data, and is in no class. If that is only a fringe "
                "along the boundary, make the raster again with an extent in place of a mask.",
                share=share,
            )
        )
    empty = [area.name for area, row in zip(statistics.areas, km2) if not row[1:].any()]
    if empty:
        log.warn(tr("These areas have no data at all: {names}.", names=listed(empty)))


def _read_zones(
    zones: Shapes, band: RasterBand, theme: Theme, log: Log
) -> tuple[Legend, list[tuple[int, Any]]]:
    """The legend takes its title from the raster, so the zones must be that raster's."""
    require_crs(zones)
    zones.require_rows()
    lower, upper = (
        zones.numbers(name, log)
        if any(zones.texts(zones.field(name)))
        else np.full(len(zones), np.nan)
        for name in ("lower", "upper")
    )
    limits = np.concatenate([lower, upper])
    breaks = np.unique(limits[~np.isnan(limits)])
    numbers = classify(np.nan_to_num(lower, nan=-1e30), breaks).tolist()
    parts = [
        (number, polygon)
        for number, shape in zip(numbers, zones.geometries)
        if shape
        for polygon in valid_polygons(shape)
    ]
    points = np.array([p.representative_point().coords[0][:2] for _, p in parts]).reshape(-1, 2)
    found = classify(replace(band, is_classes=True).at(points, zones.crs), breaks)
    agreement = [
        polygon.area * (1 if number == own else -1) for (number, polygon), own in zip(parts, found)
    ]
    if theme.is_inverted or sum(agreement) <= 0:
        raise SiteAmpError(
            tr(
                "{zones} does not match the values of {file}. Give the raster and band that the "
                "zones were made from, and leave the theme automatic.",
                zones=zones.source,
                file=band.name,
            )
        )
    labels = worded_labels(breaks)
    return Legend(theme.title, labels, map_theme.colours_for(theme, len(labels)), breaks), parts
