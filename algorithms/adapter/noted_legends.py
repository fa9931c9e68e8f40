"""A note of the legend that a layer began with, to tell whether the user has restyled it."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsRasterLayer

_LEGEND = "siteamp/recipe_legend"


def is_raster(layer: Any) -> bool:
    return isinstance(layer, QgsRasterLayer)


def note_legend(layer: Any) -> None:
    layer.setCustomProperty(_LEGEND, _legend(layer))


def is_restyled(layer: Any) -> bool:
    """By the user, since `note_legend`."""
    return bool(layer.customProperty(_LEGEND) != _legend(layer))


def began_alike(layer: Any, other: Any) -> bool:
    """Whether `note_legend` found the same classes in both."""
    return bool(layer.customProperty(_LEGEND) == other.customProperty(_LEGEND))


def _legend(layer: Any) -> str:
    renderer = layer.renderer()
    if renderer is None:
        return ""
    if is_raster(layer):
        items = [(label, colour.name()) for label, colour in renderer.legendSymbologyItems()]
    else:
        symbols = [each for each in renderer.legendSymbolItems() if each.symbol()]
        items = [(each.label(), each.symbol().color().name()) for each in symbols]
    return json.dumps(items)
