"""The parameters and outputs that the spectral inversion and the station terms share."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from siteamp_qgis.language import tr

from . import compat
from .factor_parameters import REFERENCES
from .form import Form

if TYPE_CHECKING:
    from siteamp_qgis.table import Points

    from .inputs import Inputs
    from .outputs import Outputs

_CLASSES = 6


def declare_reference(form: Form) -> None:
    form.text(
        "REFERENCE_STATIONS",
        "Reference stations",
        "Names separated by commas. With none, factors are relative to the network's mean.",
    )
    form.choice("REFERENCE", "Bedrock that the reference stands for", REFERENCES)


def declare_selection(form: Form) -> None:
    form.source(
        "STATIONS",
        "Station positions, if the table has none",
        compat.POINT_SOURCE,
        optional=True,
        tip="Joined by the field that holds the stations' names.",
    )
    form.number("MAX_DISTANCE_KM", "Greatest hypocentral distance (km)")
    form.count("MIN_RECORDS", "Least number of records at a station", 2, 1, 1000)


def read_positions(inputs: Inputs) -> Points | None:
    rows = inputs.optional_rows("STATIONS")
    return rows.points if rows else None


def write_points(outputs: Outputs, name: str, points: Points, coloured_by: str = "") -> None:
    """As a table if they have no positions."""
    from .features import point_features, table_features

    if not outputs.is_wanted(name):
        return
    if not points.crs:
        outputs.features(name, table_features(points.frame))
        return
    values = points.frame[coloured_by].dropna().to_numpy() if coloured_by else []
    styler = partial(_colour, coloured_by, values) if len(values) else None
    outputs.features(name, point_features(points), styler)


def _colour(field: str, values: Any, layer: Any, _project: Any) -> None:
    from siteamp_qgis.spatial.classes import class_labels, round_breaks

    from .styles import CROSS, marker_rules, spread_colours

    breaks = round_breaks(values, _CLASSES)
    limits, labels = [0, *breaks.tolist(), 1e99], class_labels(breaks)
    rules = [
        (
            f"{field} {label}",
            f'"{field}" >= {low} AND "{field}" < {high}',
            {"color": colour, "outline_color": "#333333", "size": "2.4"},
        )
        for label, low, high, colour in zip(labels, limits, limits[1:], spread_colours(len(labels)))
    ]
    marker_rules(layer, [*rules, (tr("No value"), "ELSE", CROSS)])
