"""The symbols of the damage: the worse, the larger and the darker."""

from __future__ import annotations

from typing import Any

import numpy as np

from siteamp_qgis.base.language import tr
from siteamp_qgis.jobs.microzonation_map.marks import Marks
from siteamp_qgis.science.damage.ratios import FEW_BUILDINGS

from .symbols import Symbols

# ColorBrewer's Blues, and then almost black: no shaking is drawn in these but intensity 2 and 3.
_LIGHT_TO_DARK = np.array([(222, 235, 247), (107, 174, 214), (8, 81, 156), (0, 10, 40)])
_LEAST_MM, _MOST_MM, _FADED_OPACITY = 1.3, 5.0, 0.35


def drawn_numbers(marks: Marks) -> Any:
    """A faded point of class n has the number -1 - n, and so is drawn under the others."""
    numbers = marks.numbers.astype(int)
    return numbers if marks.is_faint is None else np.where(marks.is_faint, -1 - numbers, numbers)


def damage_symbols(marks: Marks, scale: float, symbols: Symbols) -> list[tuple[str, int, Any]]:
    """Labels, numbers and symbols. Those with a label come first, and are the legend's."""
    top, lowest = int(marks.numbers.max()), int(marks.numbers.min())
    spacing_mm = 1000 * marks.spacing_m / scale / symbols.zoom
    largest_mm = min(max(0.92 * spacing_mm, _LEAST_MM), _MOST_MM)

    def symbol(number: int, opacity: float = 1) -> Any:
        share = (number - 1) / max(len(marks.labels) - 2, 1) if len(marks.labels) > 2 else 0.7
        stops = np.linspace(0, 1, len(_LIGHT_TO_DARK))
        fill = ",".join(f"{np.interp(share, stops, each):.0f}" for each in _LIGHT_TO_DARK.T)
        size_mm = largest_mm * (0.45 + 0.55 * share if number else 0.3)
        line = "#ffffff" if share > 0.5 else "#222222"
        marker = symbols.marker(
            size_mm, fill if number else "#ffffff", line, line_mm=0.035 * largest_mm
        )
        marker.setOpacity(opacity)
        return marker

    found = [(marks.labels[n], n, symbol(n)) for n in range(top, lowest - 1, -1)]
    if marks.is_faint is not None and marks.is_faint.any():
        label = tr("Faded: under {count} buildings", count=FEW_BUILDINGS)
        found += [
            (label * (n == top), -1 - n, symbol(n, _FADED_OPACITY))
            for n in range(top, lowest - 1, -1)
        ]
    return found
