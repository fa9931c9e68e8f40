"""A station table's other columns that say what its f0 and A0 say, such as the period."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from siteamp_qgis.base import quantities
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.numbers import parse_number
from siteamp_qgis.base.table import Table
from siteamp_qgis.inputs.columns import recognise

# SiteAmp's own choices. A column that no name gives away needs this many values to agree exactly.
_LEAST_VALUES = 3
_LEAST_SHARE, _TOLERANCE = 0.9, 0.01


def peak_copies(table: Table, but: Container[str]) -> dict[str, str]:
    """Each such field with what it holds: "f0", "t0" or "a0". An import keeps its sources so."""
    f0_hz = _positive(table, "f0")
    held = {quantities.F0: f0_hz, quantities.T0: 1 / f0_hz}
    held |= {quantities.A0: _positive(table, "a0")} if table.has("a0") else {}
    # With no field a0, this is the one that a map would read.
    height = None if table.has("a0") else recognise(quantities.A0, table.fields).chosen
    copies = {height: "a0"} if height and height not in but else {}
    for field in [each for each in table.fields if each not in but]:
        values = _positive(table, field)
        for quantity, expected in held.items():
            has_both = ~np.isnan(values + expected)
            is_named = bool(recognise(quantity, [field]).candidates)
            if has_both.any() and _agree(values[has_both], expected[has_both], is_named):
                copies[field] = quantity.name
                break
    return copies


def _agree(values: Floats, expected: Floats, is_named: bool) -> bool:
    if not is_named:
        return len(np.unique(values)) >= _LEAST_VALUES and np.allclose(values, expected, 1e-6, 0)
    rounding = np.select(
        [values == values.round(digits) for digits in (1, 2, 3)], [0.05, 0.005, 0.0005]
    )
    is_near = np.abs(values - expected) <= rounding + _TOLERANCE * expected
    return bool(is_near.mean() >= _LEAST_SHARE)


def _positive(table: Table, field: str) -> Floats:
    # No number is this long, and a curve's text is slow to tidy.
    values = np.array([parse_number(cell[:40]) for cell in table.texts(field)])
    return np.where(values > 0, values, np.nan)
