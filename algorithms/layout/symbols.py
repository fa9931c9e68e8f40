"""The symbols and labels of a sheet's layers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from qgis.core import (
    QgsFillSymbol,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedLabeling,
    QgsTextBufferSettings,
)
from qgis.PyQt.QtGui import QColor, QFont

from . import enums
from .text import FAMILIES, resized, text_format

_INK, _FAINT_INK, _HATCH = "#111111", "#707070", "#b0b0b0"


class Names(NamedTuple):
    """How the features that pass a filter are named. Faint names give way, and stay inside."""

    expression: str
    points: float
    is_faint: bool = False


@dataclass(frozen=True)
class Symbols:
    """Sizes are those on A4, which `zoom` multiplies."""

    zoom: float

    def fill(self, colour: str | None, line: str, width_mm: float) -> Any:
        return QgsFillSymbol.createSimple(
            {
                "color": colour or "#ffffff",
                "style": "solid" if colour else "no",
                "outline_color": line,
                "outline_style": "solid" if width_mm else "no",
                "outline_width": str(width_mm * self.zoom),
                "joinstyle": "round",
            }
        )

    def hatched(self) -> Any:
        symbol, hatch = self.fill("#ffffff", "#ffffff", 0), QgsLinePatternFillSymbolLayer()
        hatch.setLineAngle(45)
        hatch.setDistance(1.1 * self.zoom)
        hatch.setLineWidth(0.1 * self.zoom)
        hatch.setColor(QColor(_HATCH))
        symbol.appendSymbolLayer(hatch)
        return symbol

    def dashed(self) -> Any:
        """On a white line, as a fault lies in the darkest class."""
        style = {"color": _INK, "width": str(0.35 * self.zoom), "line_style": "dash"}
        symbol = QgsLineSymbol.createSimple({"color": "#ffffff", "width": str(0.55 * self.zoom)})
        dashes = QgsLineSymbol.createSimple(style)
        symbol.appendSymbolLayer(dashes.symbolLayer(0).clone())
        return symbol

    def coastline(self) -> Any:
        """On a white line, to show over dark classes too."""
        symbol = self.fill(None, "#ffffff", 0.35)
        line = self.fill(None, _INK, 0.15)
        symbol.appendSymbolLayer(line.symbolLayer(0).clone())
        return symbol

    def marker(
        self, size_mm: float, colour: str, line: str, name: str = "circle", line_mm: float = 0.15
    ) -> Any:
        return QgsMarkerSymbol.createSimple(
            {
                "name": name,
                "color": colour,
                "outline_color": line,
                "outline_width": str(line_mm * self.zoom),
                "size": str(size_mm * self.zoom),
            }
        )

    def ringed(self, size_mm: float, colour: str, name: str) -> Any:
        """A mark that shows on ground of its own colour, light or dark."""
        symbol = self.marker(
            size_mm + (0.45 if name == "circle" else 0.9), "#ffffff", "#ffffff", name
        )
        disc = self.marker(size_mm, colour, _INK, name)
        symbol.appendSymbolLayer(disc.symbolLayer(0).clone())
        return symbol

    def name_features(self, layer: Any, kinds: Iterable[Names]) -> None:
        root = QgsRuleBasedLabeling.Rule(None)
        for expression, points, is_faint in kinds:
            font = resized(QFont(FAMILIES[0], 10), points * self.zoom / 10)
            style = text_format(font, _FAINT_INK if is_faint else _INK)
            halo = QgsTextBufferSettings()
            halo.setEnabled(not is_faint)
            halo.setSize(0.065 * points * self.zoom)
            style.setBuffer(halo)
            style.setLineHeight(0.8)
            settings = QgsPalLayerSettings()
            settings.fieldName, settings.priority = "name", 2 if is_faint else 10
            settings.placement, settings.fitInPolygonOnly = enums.HORIZONTAL_LABELS, is_faint
            settings.multilineAlign = enums.CENTRED_LINES
            settings.obstacleSettings().setIsObstacle(False)
            settings.setFormat(style)
            root.appendChild(QgsRuleBasedLabeling.Rule(settings, 0, 0, expression))
        _label(layer, root)


def keep_names_off(layer: Any, expression: str) -> None:
    """Off the marks that pass the filter, where there is room."""
    settings = QgsPalLayerSettings()
    settings.drawLabels = False
    settings.obstacleSettings().setIsObstacle(True)
    root = QgsRuleBasedLabeling.Rule(None)
    root.appendChild(QgsRuleBasedLabeling.Rule(settings, 0, 0, expression))
    _label(layer, root)


def _label(layer: Any, root: Any) -> None:
    layer.setLabeling(QgsRuleBasedLabeling(root))
    layer.setLabelsEnabled(True)
