"""How the points that are made from recordings and station files look when they load."""

from __future__ import annotations

from typing import Any

import numpy as np

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.quantities import INTENSITY, Quantity
from siteamp_qgis.base.table import Table
from siteamp_qgis.inputs.areas.themes import Theme
from siteamp_qgis.inputs.stations.main_measure import main_measure
from siteamp_qgis.outputs.sheets.legend import Legend, jma_legend
from siteamp_qgis.outputs.sheets.palettes import colours_of
from siteamp_qgis.science.shaking.intensity import CLASSES
from siteamp_qgis.science.site.classes import worded_labels

from .points import CROSS, DOT, Marking, dot, marker_rules, style_classes, style_values

_F0_BREAKS_HZ = np.array([0.5, 1, 2, 5, 10])


def style_hv_points(layer: Any, _project: Any) -> None:
    style_classes(layer, _f0_legend(), Marking("f0", tr("No peak: see hv_flag"), "hv_flag"))


def style_imported(stations: Table, layer: Any, project: Any) -> None:
    """By the peak frequency, or else by the first measure that the table is known to have."""
    if stations.has("has_peak"):
        style_classes(layer, _f0_legend(), Marking("f0", tr("No value"), "read_flag"))
    elif measure := main_measure(stations):
        field, holds, values = measure
        marking = Marking(field, tr("No value"), "read_flag")
        if holds == INTENSITY:
            style_classes(layer, jma_legend(), marking)
        else:
            style_values(marking, values, layer, project)
    else:
        flagged = tr("Flagged: see {field}", field="read_flag")
        rules = [(tr("Station"), "\"read_flag\" = 'ok'", DOT), (flagged, "ELSE", CROSS)]
        marker_rules(layer, rules)


def style_intensities(layer: Any, _project: Any) -> None:
    """In JMA's colours. A borehole sensor would hide the one above it, and is not drawn."""
    on_top = " AND \"sensor\" = 'surface'" if "sensor" in layer.fields().names() else ""
    rules = [
        (
            tr("Intensity {label}", label=tr(each.label)),
            f"to_string(\"jma_class\") = '{each.code}'{on_top}",
            dot(each.colour),
        )
        for each in CLASSES
    ]
    marker_rules(layer, [*rules, (tr("No value"), f'"jma_class" IS NULL{on_top}', CROSS)])


def _f0_legend() -> Legend:
    """The same for every survey, so that two can be compared."""
    theme = Theme("auto", Quantity("f0", "Hz", True))
    labels = [f"f0 {label} Hz" for label in worded_labels(_F0_BREAKS_HZ)]
    return Legend(theme.title, labels, colours_of(theme, len(labels)), _F0_BREAKS_HZ)
