"""What one step has said of a row, read by every later step."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Booleans
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import tidy
from siteamp_qgis.inputs.columns import categories

_STEPS = "read|hv|fv|rec|record|sf|amp|deep|depth|est|sv|site|compare|damage"
_NO_PEAK = re.compile(
    r"(no|without|unclear)(t?(clear|distinct|hv|hvsr))*peaks?(found|detected)?|peakless|"
    r"flat(curve|hv|hvsr)?|np|フラット|平坦|.{0,6}(ピーク|卓越).{0,4}(なし|ない|無し?|不明瞭|られず)"
)
_NONE_OF_IT = re.compile(r"none|nil|unclear|(bed|hard)?rock|(該当)?(なし|無し?)|不明瞭|岩盤|露岩")


def says_no_peak(cell: str, is_of_peaks: bool) -> bool:
    """A result, unlike "not measured". A bare "none" says so only in a column of peaks."""
    text = re.sub(r"[\W_]", "", tidy(cell).lower())
    return bool(_NO_PEAK.fullmatch(text) or (is_of_peaks and _NONE_OF_IT.fullmatch(text)))


def flagged(table: Table, *codes: str, by: str = _STEPS) -> Booleans:
    """Rows with one of these codes in the flags of an earlier step, or of the step `by`."""
    found = np.zeros(len(table), dtype=bool)
    for field in table.fields:
        # A shapefile cuts "record_flag" short.
        if re.fullmatch(f"({by})_fla?g?", field.strip().lower()):
            index, texts = categories(table, field)
            stated = [{*re.findall(r"\w+", text.lower())} for text in texts]
            found |= np.array([bool(each & {*codes}) for each in stated], bool)[index]
    return found


def is_borehole(sensors: pd.Series) -> Booleans:
    return sensors.str.contains(
        "(?i)bore|down|bottom|underground|^[bd]h$|地中|地下|孔底|孔内"
    ).to_numpy(dtype=bool)
