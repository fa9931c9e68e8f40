"""What one step has said of a row, read by every later step."""

from __future__ import annotations

import pandas as pd

from siteamp_qgis.base.arrays import Booleans


def is_borehole(sensors: pd.Series) -> Booleans:
    return sensors.str.contains(
        "(?i)bore|down|bottom|underground|^[bd]h$|地中|地下|孔底|孔内"
    ).to_numpy(dtype=bool)
