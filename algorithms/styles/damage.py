"""How damage looks when it loads.

Shaking is drawn in warm colours, so grades over it run from white through blue to black.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFillSymbol, QgsMarkerSymbol, QgsRuleBasedRenderer

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.science.damage.fragility import Grade
from siteamp_qgis.science.damage.ratios import percent_breaks
from siteamp_qgis.science.site.classes import class_labels

from ..adapter import compat
from .maps import spread_colours

_LARGE_EXCESS = 0.1
_OUTLINE = {"outline_color": "#555555", "outline_width": "0.1"}
_NO_VALUE = {"color": "#999999", "style": "b_diagonal"}
_NO_GRADE = {"name": "cross2", "outline_color": "#009e73", "outline_width": "0.3", "size": "1.4"}
# ColorBrewer's GnBu, and then almost black.
_LIGHT_TO_DARK = np.array(
    [(255, 255, 255), (168, 221, 181), (43, 140, 190), (8, 48, 107), (0, 0, 0)]
)

Rule = tuple[str, str, dict[str, str]]
"""A label, an expression and a look."""


def style_grades(grades: Sequence[Grade], layer: Any, _project: Any) -> None:
    """The worse the grade, the darker and larger."""
    rules, stops = [], np.linspace(0, 1, len(_LIGHT_TO_DARK))
    for rank, grade in enumerate(grades):
        share = rank / (len(grades) - 1)
        colour = ",".join(f"{np.interp(share, stops, channel):.0f}" for channel in _LIGHT_TO_DARK.T)
        look = {"color": colour, "outline_color": "#ffffff" if share > 0.4 else "#555555"}
        look.update(outline_width="0.08", size=f"{0.7 + 1.0 * share:.2f}")
        rules.append((grade.title, f"{_field(layer, 'damage_rank')} = {rank}", look))
    _apply(layer, rules[::-1], tr("Grade not known"))


def style_ratios(field: str, grade: Grade, ratios: Floats, layer: Any, _project: Any) -> None:
    """The share of buildings with a grade or worse, in classes that suit its range."""
    breaks, name = percent_breaks(ratios), _field(layer, field)
    limits, labels = [-1, *(breaks / 100).tolist(), 2], class_labels(breaks)
    rules = [
        (f"{label} %", f"{name} >= {low} AND {name} < {high}", {"color": colour})
        for label, low, high, colour in zip(labels, limits, limits[1:], spread_colours(len(labels)))
    ]
    _apply(layer, rules[::-1], tr("No value"), grade)


def style_excess(grade: Grade, layer: Any, _project: Any) -> None:
    above, below = "\"verdict\" = 'above' AND", "\"verdict\" = 'below' AND"
    looks = [
        (tr("Above, by 10 points or more"), f'{above} "excess" >= {_LARGE_EXCESS}', "#762a83"),
        (tr("Above"), f'{above} "excess" < {_LARGE_EXCESS}', "#c2a5cf"),
        (tr("As the shaking explains"), "\"verdict\" = 'as_expected'", "255,255,255,0"),
        (tr("Below"), f'{below} "excess" > -{_LARGE_EXCESS}', "#a6dba0"),
        (tr("Below, by 10 points or more"), f'{below} "excess" <= -{_LARGE_EXCESS}', "#1b7837"),
    ]
    rules = [(label, rule, {"color": colour}) for label, rule, colour in looks]
    _apply(layer, rules, tr("No curves"), grade)


def _field(layer: Any, name: str) -> str:
    """A shapefile cuts names short."""
    return f'"{name if name in layer.fields().names() else name[:10]}"'


def _apply(layer: Any, rules: Sequence[Rule], otherwise: str, grade: Grade | None = None) -> None:
    """Earlier rules are drawn over later ones. The layer is named after `grade`."""
    if grade:
        layer.setName(tr("{layer}: {grade} or worse", layer=layer.name(), grade=grade.title))
    if not layer.isSpatial():
        return
    is_points = layer.geometryType() == compat.POINT_GEOMETRY
    root, rest = QgsRuleBasedRenderer.Rule(None), _NO_GRADE if is_points else _NO_VALUE
    for number, (label, expression, look) in enumerate([*rules, (otherwise, "ELSE", rest)]):
        symbol = (QgsMarkerSymbol if is_points else QgsFillSymbol).createSimple(_OUTLINE | look)
        symbol.symbolLayer(0).setRenderingPass(len(rules) - number)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=expression, label=label))
    layer.setRenderer(QgsRuleBasedRenderer(root))
