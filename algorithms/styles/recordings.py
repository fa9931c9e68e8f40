"""How the points that are made from recordings look when they load."""

from __future__ import annotations

from typing import Any

from siteamp_qgis.base.language import tr
from siteamp_qgis.science.shaking.intensity import CLASSES

from .maps import CROSS, marker_rules, spread_colours

_F0_BREAKS_HZ = (0.5, 1, 2, 5, 10)


def style_hv_points(layer: Any, _project: Any) -> None:
    """Low frequencies, which mean deep soft ground, are dark."""
    limits = [0, *_F0_BREAKS_HZ, 1e99]
    labels = [
        f"f0 < {limits[1]} Hz",
        *(f"f0 {low}–{high} Hz" for low, high in zip(_F0_BREAKS_HZ, _F0_BREAKS_HZ[1:])),
        f"f0 ≥ {limits[-2]} Hz",
    ]
    colours = spread_colours(len(labels))[::-1]
    rules = [
        (label, f'"f0" >= {low} AND "f0" < {high}', _dot(colour))
        for label, low, high, colour in zip(labels, limits, limits[1:], colours)
    ]
    marker_rules(layer, [*rules, (tr("No peak: see hv_flag"), '"f0" IS NULL', CROSS)])


def style_intensities(layer: Any, _project: Any) -> None:
    """In JMA's colours. A borehole sensor would hide the one above it, and is not drawn."""
    on_top = " AND \"sensor\" = 'surface'" if "sensor" in layer.fields().names() else ""
    rules = [
        (
            tr("Intensity {label}", label=tr(each.label)),
            f"to_string(\"jma_class\") = '{each.code}'{on_top}",
            _dot(each.colour),
        )
        for each in CLASSES
    ]
    marker_rules(layer, rules)


def _dot(colour: str) -> dict[str, str]:
    return {"color": colour, "outline_color": "#333333", "size": "2.8"}
