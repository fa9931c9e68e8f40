"""The field that a table of stations is most likely about, to colour its points by."""

from __future__ import annotations

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.pandas_numbers import plain_numbers
from siteamp_qgis.base.quantities import Definition
from siteamp_qgis.base.table import Table

_MEASURES = (*quantities.SHAKING, quantities.FACTOR, quantities.AVS30, quantities.BEDROCK_DEPTH)
_LEAST_POSITIVE_SHARE = 0.9


def main_measure(stations: Table) -> tuple[str, Definition, Floats] | None:
    """Its name, what it holds, and its values as they are written."""
    for wanted in _MEASURES:
        if field := headers.find(wanted, stations.fields).chosen:
            cells = stations.frame[field]
            values = plain_numbers(cells)
            # Logarithms, and classes such as "5弱", would be shown as having no value.
            if (values > 0).sum() > _LEAST_POSITIVE_SHARE * cells.notna().sum():
                return field, wanted, values
    return None
