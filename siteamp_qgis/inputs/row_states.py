"""What one step has said of a row, read by every later step."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Booleans
from siteamp_qgis.base.table import Table
from siteamp_qgis.inputs.columns import categories

_STEPS = "read|hv|fv|rec|record|sf|amp|deep|depth|est|sv|site|compare|damage"


def flagged(table: Table, *codes: str, by: str = _STEPS) -> Booleans:
    """Rows with one of these codes in the flags of an earlier step, or of the step `by`."""
    found = np.zeros(len(table), dtype=bool)
    for field in table.fields:
        # A shapefile cuts "record_flag" short.
        if re.fullmatch(f"({by})_fla?g?", field.strip().lower()):
            index, texts = categories(table, field)
            found |= np.array([bool({*codes} & {*t.lower().split(";")}) for t in texts], bool)[
                index
            ]
    return found


def is_borehole(sensors: pd.Series) -> Booleans:
    return sensors.str.contains(
        "(?i)bore|down|bottom|underground|^[bd]h$|地中|地下|孔底|孔内"
    ).to_numpy(dtype=bool)
