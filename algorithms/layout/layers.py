"""The layers that a sheet's maps draw. Each map item says which area is its own in a variable."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsRectangle,
    QgsRuleBasedRenderer,
    QgsVectorLayer,
)

from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.inputs.areas.choosing import Area, map_labels
from siteamp_qgis.jobs.microzonation_map.job import Sheet
from siteamp_qgis.jobs.microzonation_map.marks import Marks
from siteamp_qgis.jobs.microzonation_map.pages import OVERVIEW, reach_of
from siteamp_qgis.outputs.sheets.class_cover import Piece
from siteamp_qgis.outputs.sheets.legend import Legend

from .damage_symbols import damage_symbols, drawn_numbers
from .symbols import Names, Symbols, keep_names_off
from .text import in_columns, literal

AREA_VARIABLE, WIDE_VARIABLE = "siteamp_area", "siteamp_wide"
SEA = "#e3f0f8"
_NEIGHBOUR, _SURROUNDINGS, _WORLD = -2, -3, -4
_OWN = f'("area" >= 0 AND @{AREA_VARIABLE} IN ({OVERVIEW}, "area"))'
# In the map canvas there is no such variable, and every mapped area is drawn.
_OWN = f'coalesce({_OWN}, "area" >= 0)'
_LAND, _LINE, _BOREHOLE = "#e4e4e4", "#3c3c3c", "#35506b"
# The class of an area with under this share of the mapped land, whose name is set smaller.
_SMALL, _SMALL_SHARE = 1, 0.008
# More would drive the names to the edges of their areas.
_MOST_MARKS_TO_AVOID = 300
# Land further from a map than this cannot be drawn in its CRS.
_FARTHEST_DEG = 35
_LONGEST_EDGE_DEG = 0.1
# The world map of QGIS is too coarse for larger scales.
_LEAST_COAST_SCALE = 750_000
_MOST_LOCATOR_PIECES = 2000

Row = tuple[int, int, str, QgsGeometry]
"""The fields area, class and name, and the geometry."""
Rule = tuple[str, str, Any]
"""A label, a filter and a symbol."""


class SheetLayers:
    """`zoom` scales lines, marks and names. `scale` is about that of the first page."""

    def __init__(
        self, sheet: Sheet, zoom: float, scale: float, project: Any, has_base_map: bool
    ) -> None:
        gis = sheet.gis
        self._sheet, self._symbols, self._project = sheet, Symbols(zoom), project
        self.own: list[QgsVectorLayer] = []
        """Those made here, from the bottom up."""
        statistics = sheet.statistics
        own = statistics.areas if sheet.has_boundaries else ()
        small_km2 = _SMALL_SHARE * sum(area.area_km2 for area in own)
        self._areas: list[Row] = [
            (index, _SMALL * (area.area_km2 < small_km2), label, _geometry(area.shape))
            for index, (area, label) in enumerate(zip(own, map_labels(own)))
        ] + [(_NEIGHBOUR, 0, area.name, _geometry(area.shape)) for area in sheet.neighbours]

        self.locator = self._locator(gis)
        self.sigma = sheet.sigma and self._classes(*sheet.sigma)
        self.outside = self._outside()
        recorded = sheet.stations.numbers.tolist() if sheet.stations else []
        self.classes = self._classes(statistics.legend, statistics.pieces, set(recorded) - {0})
        self.thin_lines = self._lines(tr("Boundaries in insets"), 0.08, 0.12)
        self.boundaries = self._lines(tr("Boundaries"), 0.2, 0.4)
        is_bare = not (sheet.has_boundaries or has_base_map)
        self.coast = self._coast(gis) if is_bare and scale >= _LEAST_COAST_SCALE else None
        self.names = self._names([*own, *sheet.neighbours])
        self.boreholes = sheet.boreholes and self._boreholes(sheet.boreholes)
        self.stations = sheet.stations and self._stations(sheet.stations)
        self.damage_rows = 0
        """How many of its symbols the legend lists."""
        self.damage = sheet.damage and self._damage(sheet.damage, scale)
        self.source = sheet.source and self._source(sheet.source)

    def of_map(self, is_inset: bool = False) -> list[Any]:
        """From the top down."""
        lines = [self.thin_lines] if is_inset else [self.names, self.boundaries]
        marks = self.source, self.stations, self.damage, self.boreholes
        return list(filter(None, [*marks, *lines, self.coast, self.classes, self.outside]))

    def of_uncertainty(self) -> list[Any]:
        return [layer for layer in (self.thin_lines, self.sigma) if layer]

    def _layer(self, name: str, kind: str, rows: Iterable[Row], rules: Sequence[Rule]) -> Any:
        fields = "field=area:integer&field=class:integer&field=name:string(0)"
        layer = QgsVectorLayer(f"{kind}?crs=EPSG:4326&{fields}&index=yes", name, "memory")
        features = []
        for *attributes, geometry in rows:
            features.append(QgsFeature(layer.fields()))
            features[-1].setAttributes(attributes)
            features[-1].setGeometry(_within_180(geometry))
        if not features:
            return None
        layer.dataProvider().addFeatures(features)
        root = QgsRuleBasedRenderer.Rule(None)
        for label, expression, symbol in rules:
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, expression, literal(label)))
        layer.setRenderer(QgsRuleBasedRenderer(root))
        self.own.append(self._project.addMapLayer(layer))
        return layer

    def _classes(self, legend: Legend, pieces: Sequence[Piece], more: Collection[int] = ()) -> Any:
        """`more` are classes that the legend needs though no piece has them."""
        found = {*more, *(piece.number for piece in pieces)}
        # A hairline of the same colour hides the seams that PDF viewers leave between pieces.
        symbols = {
            n: self._symbols.fill(legend.colours[n - 1], legend.colours[n - 1], 0.09)
            for n in range(max(found), min(found - {0}, default=1) - 1, -1)
        }
        labels = in_columns([(legend.label(n), legend.meaning(n)) for n in symbols])
        if 0 in found:
            symbols[0] = self._symbols.hatched()
        rules = [
            (label, f'"class" = {n} AND {_OWN}', symbol)
            for label, (n, symbol) in zip([*labels, legend.label(0)], symbols.items())
        ]
        rows = ((p.area, p.number, legend.label(p.number), _piece_geometry(p)) for p in pieces)
        return self._layer(legend.title, "MultiPolygon", rows, rules)

    def _outside(self) -> Any:
        rows = [(_SURROUNDINGS, 0, "", _geometry(land)) for land in self._sheet.surroundings]
        symbol = self._symbols.fill(_LAND, "#b4b4b4", 0.12)
        name = tr("Outside the mapped area")
        return self._layer(
            name, "MultiPolygon", rows + self._areas, [(name, f"NOT {_OWN}", symbol)]
        )

    def _lines(self, name: str, inner_mm: float, outer_mm: float) -> Any:
        """A page of one area gives it the heavier line."""
        symbol = self._symbols.fill(None, _LINE, inner_mm)
        rules = [(tr("Boundary"), _OWN, symbol)]
        rules.append(("", f'"area" = @{AREA_VARIABLE}', self._symbols.fill(None, _LINE, outer_mm)))
        return self._layer(name, "MultiPolygon", self._areas, rules)

    def _coast(self, gis: Gis) -> Any:
        """With no boundaries, nothing else tells the reader where a place is."""
        reach = QgsRectangle(*reach_of(self._sheet.pages[0].view, gis))
        land = [_geometry(each) for each in self._sheet.surroundings] or _world_land(reach)
        name, symbol = tr("Coastline"), self._symbols.coastline()
        rows = [(_WORLD, 0, "", each) for each in land]
        return self._layer(name, "MultiPolygon", rows, [(name, "", symbol)])

    def _names(self, areas: Sequence[Area]) -> Any:
        """Each on its area's largest land, never on an islet. An area that has a page to itself
        is named in the heading, where it hides nothing."""
        rows = [
            (index, size, name, _geometry(area.main_land))
            for (index, size, name, _), area in zip(self._areas, areas)
            if area.polygons
        ]
        unseen = [("", "", self._symbols.fill(None, _LINE, 0))]
        layer = self._layer(tr("Names of the areas"), "MultiPolygon", rows, unseen)
        if layer is None:
            return None
        count = len(self._sheet.statistics.areas)
        points = 7.5 if count <= 25 else 6
        is_alone = f'"area" = @{AREA_VARIABLE}' if count > 1 else '"area" = 0'
        is_among_others = f"{_OWN} AND NOT coalesce({is_alone}, false)"
        kinds = [
            Names(f'{is_among_others} AND "class" = 0', points),
            Names(f'{is_among_others} AND "class" = {_SMALL}', 0.8 * points),
            Names(f"NOT {_OWN}", 6.5, is_faint=True),
        ]
        self._symbols.name_features(layer, kinds)
        return layer

    def _stations(self, marks: Marks) -> Any:
        size_mm, marker = 1.8 if len(marks.areas) <= 150 else 1.3, self._symbols.marker
        if not marks.numbers.any():
            symbol = marker(size_mm, "#222222", "#ffffff", "equilateral_triangle")
            return self._marks(marks, [(marks.labels[0], _OWN, symbol)])
        colours = self._sheet.statistics.legend.colours
        # Damage is drawn in circles.
        shape, size_mm = (
            ("equilateral_triangle", 1.6 * size_mm) if self._sheet.damage else ("circle", size_mm)
        )
        ringed = self._symbols.ringed
        # The first rule is for the legend, which shows no other.
        rules = [
            (marks.labels[n], f'"class" = {n} AND {_OWN}', ringed(size_mm, colour, shape))
            for n, colour in enumerate(["#ffffff", *colours])
        ]
        return self._marks(marks, rules)

    def _boreholes(self, marks: Marks) -> Any:
        """Specks on the overview, where thousands would hide the classes."""
        marker, is_crowded = self._symbols.marker, len(marks.areas) > _MOST_MARKS_TO_AVOID
        is_alone = f'"area" = @{AREA_VARIABLE}' if is_crowded else _OWN
        rules = [
            (marks.labels[0], is_alone, marker(0.45, _BOREHOLE, _BOREHOLE, line_mm=0.01)),
            ("", _OWN, marker(0.2, _BOREHOLE, _BOREHOLE, line_mm=0.01)),
        ]
        return self._marks(marks, rules)

    def _source(self, shape: Any) -> Any:
        kind, name = "MultiLineString", tr("Fault plane, seen from above")
        symbol = self._symbols.dashed()
        if shape.geom_type == "Point":
            kind, name = "MultiPoint", tr("Epicentre")
            symbol = self._symbols.marker(3.8, "#ffffff", "#111111", "star", 0.25)
        layer = self._layer(name, kind, [(0, 0, "", _geometry(shape))], [(name, "", symbol)])
        keep_names_off(layer, "")
        return layer

    def _damage(self, marks: Marks, scale: float) -> Any:
        symbols = damage_symbols(marks, scale, self._symbols)
        self.damage_rows = sum(bool(label) for label, *_ in symbols)
        rules = [(label, f'"class" = {n} AND {_OWN}', symbol) for label, n, symbol in symbols]
        return self._marks(marks, rules)

    def _marks(self, marks: Marks, rules: Sequence[Rule]) -> Any:
        """The highest classes are drawn last, on top."""
        points = zip(marks.areas.tolist(), drawn_numbers(marks).tolist(), marks.lonlat.tolist())
        rows = (
            (
                area,
                number,
                marks.labels[max(number, -1 - number)],
                QgsGeometry.fromPointXY(QgsPointXY(*lonlat)),
            )
            for area, number, lonlat in points
        )
        layer = self._layer(marks.title, "Point", rows, rules)
        _draw_in_order(layer, '"class"')
        if len(marks.areas) <= _MOST_MARKS_TO_AVOID:
            keep_names_off(layer, _OWN)
        return layer

    def _locator(self, gis: Gis) -> Any:
        sheet, overview = self._sheet, self._sheet.pages[0]
        rows = list(self._areas)
        if not sheet.has_boundaries:
            pieces = sorted((p for p in overview.pieces if p.number), key=lambda p: -p.km2)
            mapped = [_geometry(piece.polygon) for piece in pieces[:_MOST_LOCATOR_PIECES]]
            rows = [(0, 0, "", QgsGeometry.collectGeometry(mapped))]
        if overview.locator_is_wide:
            reach = QgsRectangle(*reach_of(overview.locator, gis))
            centre = rows[0][-1].boundingBox().center()
            near = QgsRectangle(centre, centre).buffered(_FARTHEST_DEG)
            around = [_geometry(land) for land in sheet.surroundings] or _world_land(
                reach.intersect(near)
            )
            if not around and len(sheet.pages) == 1:
                return None
            rows = [(_WORLD, 0, "", land) for land in around] + rows
        for *_, geometry in rows:
            geometry.convertToMultiType()
        others = f'NOT {_OWN} AND if(@{WIDE_VARIABLE} = 0, "area" != {_WORLD}, "area" = {_WORLD})'
        rules = [
            (tr("Outside the mapped area"), others, self._symbols.fill(_LAND, "#a0a0a0", 0.08)),
            (tr("Mapped area"), _OWN, self._symbols.fill("#c8102e", "#c8102e", 0.3)),
        ]
        layer = self._layer(tr("Location"), "MultiPolygon", rows, rules)
        _draw_in_order(layer, _OWN)
        return layer


def _draw_in_order(layer: Any, expression: str) -> None:
    layer.renderer().setOrderBy(QgsFeatureRequest().addOrderBy(expression).orderBy())
    layer.renderer().setOrderByEnabled(True)


def _geometry(shape: Any) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(shape.wkb)
    geometry.convertToMultiType()
    return geometry


def _within_180(geometry: QgsGeometry) -> QgsGeometry:
    """QGIS does not look for features that lie wholly beyond."""
    box, moved = geometry.boundingBox(), QgsGeometry(geometry)
    if turns := (box.xMinimum() >= 180) - (box.xMaximum() <= -180):
        moved.translate(-360 * turns, 0)
    return moved


def _piece_geometry(piece: Piece) -> QgsGeometry:
    """The long edges of empty ground must bend with the parallels, or gaps would open."""
    geometry = _geometry(piece.polygon)
    return geometry if piece.number else geometry.densifyByDistance(_LONGEST_EDGE_DEG)


def _world_land(reach: QgsRectangle) -> list[QgsGeometry]:
    """From the map that comes with QGIS. Borders are dissolved, as some are disputed."""
    path = Path(QgsApplication.pkgDataPath()) / "resources" / "data" / "world_map.gpkg"
    if not path.exists():
        return []
    countries = QgsVectorLayer(f"{path}|layername=countries", "", "ogr")
    parts = [f.geometry().clipped(reach).buffer(0, 1) for f in countries.getFeatures(reach)]
    land = QgsGeometry.unaryUnion(parts)
    land.convertToMultiType()
    return [] if land.isEmpty() else [land]
