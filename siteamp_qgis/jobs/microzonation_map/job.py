"""Everything on a printed map and its atlas, worked out before QGIS draws it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from shapely.geometry import MultiPolygon, box

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.areas.choosing import Area, areas_meeting, map_areas, name_of
from siteamp_qgis.inputs.areas.themes import open_themed
from siteamp_qgis.inputs.positions import require_crs
from siteamp_qgis.jobs.microzonation_map.marks import (
    Marks,
    borehole_marks,
    damage_marks,
    station_marks,
)
from siteamp_qgis.outputs.sheets import class_cover
from siteamp_qgis.outputs.sheets import texts as sheet_texts
from siteamp_qgis.outputs.sheets.class_cover import Piece
from siteamp_qgis.outputs.sheets.legend import Legend, band_sigma_legend
from siteamp_qgis.outputs.sheets.origin import origin_of
from siteamp_qgis.outputs.sheets.statistics import AREA, Statistics, StatisticsOptions, measure
from siteamp_qgis.outputs.sheets.texts import Wording
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.framing import View, island_groups, view_of
from siteamp_qgis.science.spatial.mask import valid_polygons
from siteamp_qgis.science.spatial.polygons import box_around, boxes_of, meeting, transformed

OVERVIEW = -1
"""Stands for all the mapped areas, where a page's area is expected."""
MAX_INSETS = 10
_LEAST_LOCATOR_M = 250_000


@dataclass(frozen=True)
class SheetOptions:
    statistics: StatisticsOptions = field(default_factory=StatisticsOptions)
    wording: Wording = field(default_factory=Wording)
    atlas: bool = False
    stations: Shapes | None = None
    damage: Shapes | None = None
    damage_field: str | None = None
    damage_title: str = ""
    surroundings: Shapes | None = None
    boreholes: Shapes | None = None


@dataclass(frozen=True)
class Page:
    area: int
    place: str
    view: View
    insets: Sequence[tuple[str, View]]
    """Far islands, by name."""
    locator: View
    locator_is_wide: bool
    """Whether the locator reaches beyond the boundary layer, and so needs a world map."""
    pieces: Sequence[Piece]
    table: Sequence[tuple[int | None, Sequence[str]]]
    """Rows of cells, each with its class."""
    notes: str


@dataclass(frozen=True)
class Sheet:
    """Geometries are in longitude and latitude. With no boundaries, the one area is a wide box."""

    title: str
    wording: Wording
    statistics: Statistics
    has_boundaries: bool
    pages: Sequence[Page]
    neighbours: Sequence[Area]
    surroundings: Sequence[Any]
    sigma: tuple[Legend, Sequence[Piece]] | None
    stations: Marks | None
    boreholes: Marks | None
    damage: Marks | None
    source: Any
    """The earthquake's epicentre or fault planes, if the raster has them."""


def plan_sheet(
    raster: str, boundaries: Shapes | None, options: SheetOptions, gis: Gis, log: Log
) -> Sheet:
    wanted = options.statistics
    with open_themed(raster, wanted.classes, gis, log) as (band, theme):
        if boundaries is None:
            areas = [_whole_raster(band, options)]
        else:
            areas = map_areas(boundaries, wanted.name_field, gis, log)
        with log.stage(0, 0.6):
            statistics = measure(band, theme, areas, wanted)
        if boundaries is not None:
            statistics = statistics if wanted.area else _surveyed_part(statistics, log)
            statistics.report_gaps(log)
        with log.stage(0.6, 0.9):
            sigma, typical_sigma = _uncertainty(band, statistics, log)
        chosen = list(statistics.areas)
        stations = None
        if options.stations is not None:
            stations = station_marks(options.stations, statistics, band)
        origin, has_damage = origin_of(band), options.damage is not None
        notes = sheet_texts.general_notes(origin, statistics, typical_sigma, options.wording)
        title = options.wording.title or sheet_texts.title_of(origin, statistics.theme, has_damage)
        planner = _Planner(statistics, areas, boundaries is not None, band, notes, options.wording)
    pages = [planner.page(OVERVIEW)]
    if options.atlas and len(chosen) == 1:
        log.warn(tr("Only one area is mapped, so the atlas has one page."))
    elif options.atlas:
        pages += [planner.page(n) for n, area in enumerate(chosen) if not area.is_unassigned]
    damage = boreholes = None
    if options.boreholes is not None:
        boreholes = borehole_marks(options.boreholes, chosen, gis, log)
    if options.damage is not None:
        named = options.damage_field, options.damage_title
        damage = damage_marks(options.damage, *named, chosen, gis, log)
    others = [area for area in areas if area not in chosen]
    return Sheet(
        title=title,
        wording=options.wording,
        statistics=statistics,
        has_boundaries=boundaries is not None,
        pages=pages,
        neighbours=areas_meeting(others, _in_sight(pages, False, gis)),
        surroundings=_surroundings(options.surroundings, pages, gis),
        sigma=sigma,
        stations=stations,
        boreholes=boreholes,
        damage=damage,
        source=origin.source_shape,
    )


@dataclass(frozen=True)
class _Planner:
    statistics: Statistics
    all_areas: Sequence[Area]
    has_boundaries: bool
    band: RasterBand
    notes: Sequence[str]
    wording: Wording

    def page(self, index: int) -> Page:
        self.band.log.checkpoint()
        statistics, gis = self.statistics, self.band.gis
        areas = statistics.areas if index == OVERVIEW else [statistics.areas[index]]
        pieces = [piece for piece in statistics.pieces if index in (OVERVIEW, piece.area)]
        mapped = [piece.polygon for piece in pieces if piece.number]
        if self.has_boundaries:
            main, insets, left_out = self._islands(areas, mapped)
        else:
            main, insets, left_out = mapped, [], []
        view = self._view(main)
        region = name_of(statistics.areas, self.all_areas)
        if index != OVERVIEW:
            region = areas[0].prefecture or region
        place = region if index == OVERVIEW else f"{region} {areas[0].name}".strip()
        if index == OVERVIEW and len(areas) < len(self._prefecture()):
            prefecture = areas[0].prefecture
            place = place if prefecture in place else f"{prefecture} {place}"
        rows = slice(None) if index == OVERVIEW else slice(index, index + 1)
        locator, locator_is_wide = self._locator(main, view, len(areas))
        return Page(
            area=index,
            place=place,
            view=view,
            insets=insets,
            locator=locator,
            locator_is_wide=locator_is_wide,
            pieces=pieces,
            table=sheet_texts.table_rows(statistics, rows, self.has_boundaries),
            notes=sheet_texts.page_notes(
                self.notes, left_out, areas, gis.crs_info(view.crs), self.wording
            ),
        )

    def _view(self, polygons: Sequence[Any]) -> View:
        prefectures = {area.prefecture for area in self.statistics.areas}
        prefecture = prefectures.pop() if len(prefectures) == 1 else ""
        return view_of(polygons, prefecture, self.band.raster.grid.crs, self.band.gis)

    def _islands(
        self, areas: Sequence[Area], mapped: Sequence[Any]
    ) -> tuple[list[Any], list[tuple[str, View]], list[str]]:
        """The main frame's land, the insets, and the names of the islands that get neither."""
        names = [area.label for area in areas for _ in area.polygons]
        land = [polygon for area in areas for polygon in area.polygons]
        boxes, groups = boxes_of(mapped), island_groups(land)
        with_data = [g for g in groups if len(meeting(boxes, box_around(boxes_of(_at(land, g)))))]
        main, *others = (with_data or groups[:1])[: 1 + MAX_INSETS]
        others.sort(key=lambda group: -land[group[0]].bounds[3])
        insets = []
        for group in others:
            name = names[max(group, key=lambda i: land[i].area)]
            if len({names[i] for i in group}) > 1:
                name = tr("{name} and others", name=name)
            insets.append((name, self._view(_at(land, group))))
        left_out = [names[i] for group in groups if group not in (main, *others) for i in group]
        return _at(land, main), insets, list(dict.fromkeys(left_out))

    def _prefecture(self) -> list[Area]:
        prefectures = {area.prefecture for area in self.statistics.areas}
        return [area for area in self.all_areas if area.prefecture in prefectures]

    def _locator(self, main: Sequence[Any], view: View, area_count: int) -> tuple[View, bool]:
        around = self._prefecture()
        if area_count < len(around):
            land = [polygon for area in around for polygon in area.polygons]
            return self._view([*_at(land, island_groups(land)[0]), *main]), False
        side_m = max(3 * max(view.size_m), _LEAST_LOCATOR_M)
        return View(view.crs, view.extent(1, 1, 1000 * side_m)), True


def reach_of(view: View, gis: Gis) -> Bounds:
    """A box in longitude and latitude that holds the view in a frame of any usual shape."""
    wide = view.extent(1, 1, 4000 * max(view.size_m))
    return transform_bounds(gis, wide, view.crs, WGS84) or (-180, -90, 180, 90)


def _at(polygons: Sequence[Any], positions: Sequence[int]) -> list[Any]:
    return [polygons[position] for position in positions]


def _whole_raster(band: RasterBand, options: SheetOptions) -> Area:
    if options.statistics.area:
        raise SiteAmpError(tr("An area is chosen by name, so give the boundaries that have it."))
    west, south, east, north = class_cover.lonlat_bounds(band.raster.grid, band.gis)
    margin = 2 * max(east - west, north - south)
    wide = box(west - margin, max(south - margin, -85), east + margin, min(north + margin, 85))
    return Area(label="", county="", prefecture="", code="", rows=[wide], crs=WGS84, gis=band.gis)


def _surveyed_part(statistics: Statistics, log: Log) -> Statistics:
    """A town's survey is not shown as a speck in the boundary layer of its prefecture."""
    km2 = statistics.totals[AREA]
    has_data = km2[:, 1:].any(axis=1)
    if km2[has_data].sum() > 0.5 * km2.sum():
        return statistics
    log.info(tr("Most areas have no data, so only those that have some are mapped."))
    return statistics.of_areas(np.flatnonzero(has_data).tolist())


def _uncertainty(
    band: RasterBand, statistics: Statistics, log: Log
) -> tuple[tuple[Legend, Sequence[Piece]] | None, float | None]:
    """The sigma's legend and pieces, and its median."""
    theme = statistics.theme
    sigma = band.sigma if theme.quantity.is_log10 or not theme.is_inverted else None
    sigmas = class_cover.sample_inside(sigma, statistics.areas) if sigma else np.array([])
    if sigma is None or not len(sigmas):
        log.warn(tr("{file} has no usable sigma band, so no uncertainty is shown.", file=band.name))
        return None, None
    legend = band_sigma_legend(sigma, theme, sigmas)
    pieces = class_cover.raster_pieces(sigma, legend.breaks, statistics.areas)
    return (legend, pieces), float(np.median(sigmas))


def _in_sight(pages: Sequence[Page], is_wide: bool, gis: Gis) -> Bounds:
    """The box of all the views, with the locators of that kind."""
    views = [page.view for page in pages] + [view for page in pages for _, view in page.insets]
    views += [page.locator for page in pages if page.locator_is_wide == is_wide]
    return box_around(np.array([reach_of(view, gis) for view in views]))


def _surroundings(layer: Shapes | None, pages: Sequence[Page], gis: Gis) -> list[Any]:
    if layer is None:
        return []
    require_crs(layer)
    shapes = [shape for shape in layer.geometries if shape]
    bounds = transform_bounds(gis, _in_sight(pages, True, gis), WGS84, layer.crs)
    seen = _at(shapes, meeting(boxes_of(shapes), bounds).tolist() if bounds else [])
    land = [MultiPolygon(transformed(valid_polygons(s), layer.crs, WGS84, gis)) for s in seen]
    if not land:
        raise SiteAmpError(
            tr("{source} has no land near the map. Check its CRS.", source=layer.source)
        )
    return land
