"""How stations and sites look when they load: coloured by value, with the doubtful set apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.quantities import Quantity
from siteamp_qgis.base.reference import REFERENCES
from siteamp_qgis.formats.shapefile import shortened_names
from siteamp_qgis.inputs.areas.themes import ClassOptions, Theme
from siteamp_qgis.outputs.sheets import palettes
from siteamp_qgis.outputs.sheets.legend import Legend, legend_of
from siteamp_qgis.science.site.classes import class_labels, worded_labels

from ..adapter import compat
from .maps import legends_of_file

DOT = {"name": "circle", "color": "#222222", "outline_color": "#ffffff", "size": "1.6"}
CROSS = {"name": "cross2", "outline_color": "#0072b2", "outline_width": "0.5", "size": "2.2"}
_RING = {"color": "0,0,0,0", "outline_color": "#000000", "outline_width": "0.3", "size": "4"}
_BLUE_TO_RED = ("#0571b0", "#92c5de", "#f7f7f7", "#f4a582", "#ca0020")
_RESIDUAL_BREAKS = (-0.2, -0.05, 0.05, 0.2)


@dataclass(frozen=True)
class Marking:
    """The field that colours the points, and what sets some apart."""

    field: str
    empty_label: str
    """Of the crosses."""
    flag_field: str = ""
    """A coloured point gets a ring unless this is "ok"."""
    used_field: str = ""
    """A point gets a cross unless this is 1. Without it, those with no value get one."""
    has_outliers: bool = False
    """Whether a field "outlier" is 1 for points that get a bold ring."""


def style_classes(layer: Any, legend: Legend, marking: Marking) -> None:
    if not layer.isSpatial() or layer.geometryType() != compat.POINT_GEOMETRY:
        return
    value = f"try(to_real({_column(layer, marking.field)}))"
    is_used = f"{value} IS NOT NULL"
    if marking.used_field:
        is_used = f"{_column(layer, marking.used_field)} IS 1"
    limits = [-1e99, *legend.breaks.tolist(), 1e99]
    rules = [
        (label, f"{is_used} AND {value} >= {low} AND {value} < {high}", dot(colour))
        for label, colour, low, high in zip(legend.labels, legend.colours, limits, limits[1:])
    ]
    unreadable = f"{is_used} AND {value} IS NULL"
    if marking.used_field and any(True for _ in layer.getFeatures(unreadable)):
        rules.append((tr("Used"), unreadable, DOT))
    if marking.flag_field:
        is_flagged = f"{is_used} AND {_column(layer, marking.flag_field)} <> 'ok'"
        rules.append((tr("Flagged: see {field}", field=marking.flag_field), is_flagged, _RING))
    if marking.has_outliers:
        rules.append((tr("Outlier"), '"outlier" = 1', {**_RING, "outline_width": "0.8"}))
    marker_rules(layer, [*rules, (marking.empty_label, f"NOT ({is_used})", CROSS)])


def style_as_map(raster: Path, marking: Marking, layer: Any, project: Any) -> None:
    """In the classes of the map's first band, so a point that differs from the map stands out."""
    if legends := legends_of_file(str(raster), project):
        style_classes(layer, legends[0], marking)


def map_stations(field: str, has_outliers: bool = False) -> Marking:
    return Marking(field, tr("Left out"), "map_flag", "used", has_outliers)


def style_values(
    marking: Marking, values: Floats, layer: Any, _project: Any, unit: str = ""
) -> None:
    """For a positive quantity that has no map yet. The layer's name gains the field's."""
    known = values[values > 0]
    if len(known):
        theme = Theme("auto", Quantity(marking.field, unit, True))
        style_classes(layer, legend_of(theme, known, ClassOptions()), marking)
        layer.setName(f"{layer.name()}: {theme.title}")


def style_ranges(
    layer: Any, field: str, title: str, breaks: Any, empty_label: str, colours: Sequence[str] = ()
) -> None:
    labels = [f"{title} {label}".strip() for label in class_labels(breaks)]
    colours = colours or palettes.spread(palettes.WARM, len(labels))
    style_classes(layer, Legend(title, labels, colours, breaks), Marking(field, empty_label))


def style_factors(fv: Floats, reference: str, layer: Any, _project: Any) -> None:
    """`fv` holds the factors that are not NaN."""
    if layer.isSpatial() and layer.geometryType() == compat.POINT_GEOMETRY:
        theme = Theme("amplification", Quantity("fv", "", True))
        legend = legend_of(theme, fv if len(fv) else np.ones(1), ClassOptions())
        labels = [f"Fv {label}" for label in legend.labels] if len(fv) else []
        marking = Marking("fv", tr("No factor: see fv_flag"), "fv_flag")
        style_classes(layer, replace(legend, labels=labels), marking)
        names = {"name": layer.name(), "reference": tr(REFERENCES[reference])}
        layer.setName(tr("{name} (× {reference})", **names))


def style_residuals(layer: Any, _project: Any) -> None:
    """Red where the ground amplifies more than the map says."""
    if layer.isSpatial() and layer.geometryType() == compat.POINT_GEOMETRY:
        breaks, title = np.array(_RESIDUAL_BREAKS), tr("Observed less mapped (log10)")
        legend = Legend(title, worded_labels(breaks), _BLUE_TO_RED, breaks)
        style_classes(layer, legend, Marking("residual", tr("Left out")))
        layer.setName(f"{layer.name()}: {title}")


def style_suggestions(layer: Any, _project: Any) -> None:
    star = {"name": "star", "color": "#009e73", "outline_color": "#ffffff", "size": "4.5"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(star)))
    halo, text, labels = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    text.setBuffer(halo)
    labels.fieldName, labels.dist = "rank", 1.5
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def dot(colour: str) -> dict[str, str]:
    """The outline keeps it visible on its own class of the map."""
    return {"color": colour, "outline_color": "#222222", "outline_width": "0.2", "size": "2.4"}


def marker_rules(layer: Any, rules: Sequence[tuple[str, str, dict[str, str]]]) -> None:
    """Later rules draw on top, so that a high value is not hidden."""
    root = QgsRuleBasedRenderer.Rule(None)
    for level, (label, expression, marker) in enumerate(rules):
        symbol = QgsMarkerSymbol.createSimple(marker)
        symbol.symbolLayer(0).setRenderingPass(level)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=expression, label=label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _column(layer: Any, field: str) -> str:
    """A shapefile has cut the name."""
    is_kept = layer.fields().lookupField(field) >= 0
    return str(QgsExpression.quotedColumnRef(field if is_kept else shortened_names([field])[0]))
