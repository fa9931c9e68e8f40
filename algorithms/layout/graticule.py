"""The lines of longitude and latitude, named in the sheet's language and not in QGIS's."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsExpression

from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.outputs.sheets.texts import angle_patterns
from siteamp_qgis.science.spatial.framing import graticule_seconds

from ..adapter.crs import crs_text
from . import enums

# On A4: the room for a name with seconds, and half of that, which must not pass a corner.
_LEAST_STEP_MM, _CORNER_MM = 30.0, 8.5
_MOST_LINES = 6


def draw_graticule(frame: Any, zoom: float, gis: Gis) -> None:
    extent, longer_mm = frame.extent(), max(frame.rect().width(), frame.rect().height())
    most_lines = min(longer_mm / zoom / _LEAST_STEP_MM, _MOST_LINES)
    seconds = graticule_seconds(max(extent.width(), extent.height()), most_lines)
    name = f"if({_near_corner(frame, zoom, gis)}, '', {_name(bool(seconds % 60))})"
    for grid in frame.grids().asList():
        if grid.crs().isGeographic():
            grid.setIntervalX(seconds / 3600)
            grid.setIntervalY(seconds / 3600)
            grid.setAnnotationFormat(enums.OWN_ANNOTATIONS)
            grid.setAnnotationExpression(name)
    frame.updateBoundingRect()


def _near_corner(frame: Any, zoom: float, gis: Gis) -> str:
    """An expression: whether a line meets the lower or the left edge close to an end."""
    extent = frame.extent()
    west, south, reach_m = extent.xMinimum(), extent.yMinimum(), _CORNER_MM * zoom
    reach_m *= extent.width() / frame.rect().width()
    tests = []
    for axis, corner in (
        (0, (west, south)),
        (0, (extent.xMaximum(), south)),
        (1, (west, south)),
        (1, (west, extent.yMaximum())),
    ):
        ends = corner + np.outer([-reach_m, reach_m], np.eye(2)[axis])
        low, high = np.nan_to_num(gis.transform(ends, crs_text(frame.crs()), WGS84)[:, axis])
        within = f"@grid_number > {low:.7f} AND @grid_number < {high:.7f}"
        tests.append(f"(@grid_axis = '{'xy'[axis]}' AND {within})")
    return " OR ".join(tests)


def _name(with_seconds: bool) -> str:
    """An expression."""
    sides = {side: QgsExpression.quotedString(text) for side, text in angle_patterns().items()}
    pattern = "if(@grid_axis = 'x', if(@turned < 0, {W}, {E}), if(@turned < 0, {S}, {N}))"
    angle = "to_int(@s // 3600) || '°' || lpad(to_int(@s % 3600 // 60), 2, '0') || '′'"
    if with_seconds:
        angle += " || lpad(to_int(@s % 60), 2, '0') || '″'"
    return (
        "with_variable('turned', if(@grid_number > 180.00001, @grid_number - 360, @grid_number), "
        "with_variable('s', round(abs(@turned) * 3600), "
        f"replace({pattern.format(**sides)}, '{{angle}}', {angle})))"
    )
