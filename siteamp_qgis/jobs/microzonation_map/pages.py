"""The pages of a sheet or an atlas: what each frames, counts and says."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.areas.choosing import Area, name_of
from siteamp_qgis.jobs.microzonation_map.marks import Marks
from siteamp_qgis.jobs.microzonation_map.subject import Cut
from siteamp_qgis.outputs.sheets import texts as sheet_texts
from siteamp_qgis.outputs.sheets.class_cover import Piece
from siteamp_qgis.outputs.sheets.origin import share_notes
from siteamp_qgis.outputs.sheets.statistics import Statistics
from siteamp_qgis.outputs.sheets.texts import Wording
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.framing import View, view_of
from siteamp_qgis.science.spatial.islands import (
    SMALL_ISLAND,
    USUAL_MOST_INSETS,
    island_groups,
    land_of_main_frame,
)
from siteamp_qgis.science.spatial.polygons import area_km2, box_around, boxes_of, meeting

OVERVIEW = -1
"""Stands for all the mapped areas, where a page's area is expected."""
MAX_INSETS = 10
# The locator is this many times as wide as the map, but a plane cannot show a hemisphere.
_LOCATOR_WIDTHS, _LEAST_LOCATOR_M, _WIDE_LOCATOR_M = 3, 250_000, 1_800_000
_LEAST_REGION_M = 50_000
# Smaller land is a rock, which gets no inset.
_LEAST_INSET_KM2 = 0.02
_NAMES_ON_AN_INDEX_PAGE = 120


@dataclass(frozen=True)
class Page:
    area: int
    place: str
    view: View
    land: Sequence[Any]
    """What the main frame must show, and nothing may cover."""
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
class Planner:
    statistics: Statistics
    all_areas: Sequence[Area]
    has_boundaries: bool
    cut: Cut | None
    band: RasterBand
    notes: Sequence[str]
    wording: Wording
    stations: Marks | None
    boreholes: Marks | None
    damage: Marks | None

    def page(self, index: int) -> Page:
        self.band.log.checkpoint()
        statistics, gis = self.statistics, self.band.gis
        rows = slice(None) if index == OVERVIEW else slice(index, index + 1)
        areas, whole = statistics.areas[rows], self._whole_areas[rows]
        pieces = [piece for piece in statistics.pieces if index in (OVERVIEW, piece.area)]
        if self.cut and index == OVERVIEW:
            main = [polygon for area in areas for polygon in area.polygons]
            view, insets, facts = self.cut.view, list[tuple[str, View]](), list[str]()
        else:
            main, insets, facts = self._islands(areas, [p.polygon for p in pieces if p.number])
            view = self._view(main)
        is_cut = list(areas) != list(whole)
        if is_cut and self.has_boundaries:
            facts.append(tr("The table counts only the part that is mapped."))
        locator, locator_is_wide = self._locator(main, view, len(areas))
        has_edge = self.has_boundaries or self.cut is not None
        facts = [*share_notes(self.band, areas), *facts, *self._counts(index)]
        if not self.has_boundaries and max(view.size_m) > _LEAST_REGION_M:
            facts.append(tr("The table counts every cell with data, on land or at sea."))
        return Page(
            area=index,
            place=self._place(index, is_cut),
            view=view,
            land=main,
            insets=insets,
            locator=locator,
            locator_is_wide=locator_is_wide,
            pieces=pieces,
            table=sheet_texts.table_rows(statistics, rows, has_edge),
            notes=sheet_texts.page_notes(
                self.notes, facts, areas, gis.crs_info(view.crs), self.wording
            ),
        )

    @property
    def _whole_areas(self) -> Sequence[Area]:
        return self.cut.met if self.cut else self.statistics.areas

    def _place(self, index: int, is_cut: bool) -> str:
        areas = self._whole_areas
        place, prefecture = name_of(areas, self.all_areas), areas[max(index, 0)].prefecture
        if index != OVERVIEW:
            place = f"{prefecture or place} {areas[index].name}".strip()
        elif len(areas) < len(self._prefecture()) and prefecture not in place:
            place = f"{prefecture} {place}"
        if is_cut and place not in ("", tr("Part of {prefecture}", prefecture=prefecture)):
            return tr("Part of {prefecture}", prefecture=place)
        return place

    def _counts(self, index: int) -> list[str]:
        """A report counts all that was used, of which a page may show a part."""

        def is_on_page(marks: Marks) -> Any:
            return (marks.areas == index) | (index == OVERVIEW)

        sentences = []
        if self.stations and is_on_page(self.stations).sum() < self.stations.total:
            sentences.append(tr("Stations outside the mapped area are not drawn."))
        if self.boreholes and is_on_page(self.boreholes).sum() < self.boreholes.total:
            sentences.append(tr("Boreholes outside the mapped area are not drawn."))
        if self.damage and self.damage.buildings is not None:
            total, count = self.damage.total, self.damage.buildings[is_on_page(self.damage)].sum()
            surveyed = tr("Buildings in the damage survey: {count:,.0f}.", count=total)
            sentences += self.damage.estimate_notes or [surveyed]
            if round(count) < round(total):
                sentences.append(tr("This page shows {count:,.0f} of them.", count=count))
        return sentences

    def _view(self, polygons: Sequence[Any]) -> View:
        prefectures = {area.prefecture for area in self.statistics.areas}
        prefecture = prefectures.pop() if len(prefectures) == 1 else ""
        return view_of(polygons, prefecture, self.band.raster.grid.crs, self.band.gis)

    def _islands(
        self, areas: Sequence[Area], mapped: Sequence[Any]
    ) -> tuple[list[Any], list[tuple[str, View]], list[str]]:
        """The main frame's land, the insets, and a sentence on any land that gets neither."""
        names, land = [""] * len(mapped), mapped
        if self.has_boundaries:
            names = [area.label for area in areas for _ in area.polygons]
            land = [polygon for area in areas for polygon in area.polygons]
        boxes, groups = boxes_of(mapped), island_groups(land)
        with_data = [g for g in groups if len(meeting(boxes, box_around(boxes_of(_at(land, g)))))]
        main, *others = with_data or groups[:1]
        others = _worth_insets(others, land, areas if self.has_boundaries else ())
        insets = []
        for group in others:
            largest = max(group, key=lambda i: land[i].area)
            name = names[largest]
            if len(areas) == 1:
                name = sheet_texts.position_text(*land[largest].centroid.coords[0][:2])
            if len({names[i] for i in group}) > 1:
                name = tr("{name} and others", name=name)
            insets.append((name, self._view(_at(land, group))))
        left_out = [names[i] for group in groups if group not in (main, *others) for i in group]
        return _at(land, main), insets, sheet_texts.not_drawn(list(dict.fromkeys(left_out)))

    def _prefecture(self) -> list[Area]:
        prefectures = {area.prefecture for area in self.statistics.areas}
        return [area for area in self.all_areas if area.prefecture in prefectures]

    def _locator(self, main: Sequence[Any], view: View, area_count: int) -> tuple[View, bool]:
        around = self._prefecture()
        if area_count < len(around):
            land = [polygon for area in around for polygon in area.polygons]
            return self._view([*land_of_main_frame(land), *main]), False
        size_m = max(view.size_m)
        side_m = max(min(_LOCATOR_WIDTHS * size_m, _WIDE_LOCATOR_M), size_m, _LEAST_LOCATOR_M)
        return View(view.crs, view.extent(1, 1, 1000 * side_m)), True


def index_pages(pages: Sequence[Page], areas: Sequence[Area]) -> list[list[tuple[str, int]]]:
    """Each area's name and page. Kanji cannot be sorted by sound, so they keep the pages' order."""
    is_wide = len({area.prefecture for area in areas}) > 1
    entries = [
        (page.place if is_wide else areas[page.area].name, number)
        for number, page in enumerate(pages, 1)
        if page.area != OVERVIEW
    ]
    if all(name[:1].isascii() for name, _ in entries):
        entries.sort(key=lambda entry: entry[0].casefold())
    starts = np.arange(0, len(entries), _NAMES_ON_AN_INDEX_PAGE)
    return [entries[start : start + _NAMES_ON_AN_INDEX_PAGE] for start in starts]


def reach_of(view: View, gis: Gis) -> Bounds:
    """A box in longitude and latitude that holds the view in a frame of any usual shape."""
    wide = view.extent(1, 1, 4000 * max(view.size_m))
    return transform_bounds(gis, wide, view.crs, WGS84) or (-180, -90, 180, 90)


def _worth_insets(
    groups: Sequence[list[int]], land: Sequence[Any], areas: Sequence[Area]
) -> list[list[int]]:
    """From north to south. Of the groups, which are in order of size, those with the main land of
    a municipality go first, and those that are not small."""
    homes = {id(area.main_land) for area in areas if area.polygons and not area.is_unassigned}
    small = SMALL_ISLAND * sum(polygon.area for polygon in land)
    needed = [group for group in groups if any(id(land[i]) in homes for i in group)]
    needed += [g for g in groups if g not in needed and sum(land[i].area for i in g) >= small]
    more = [
        group
        for group in groups
        if group not in needed and sum(map(area_km2, _at(land, group))) >= _LEAST_INSET_KM2
    ]
    kept = [*needed, *more][: min(max(len(needed), USUAL_MOST_INSETS), MAX_INSETS)]
    return sorted(kept, key=lambda group: -land[group[0]].bounds[3])


def _at(polygons: Sequence[Any], positions: Sequence[int]) -> list[Any]:
    return [polygons[position] for position in positions]
