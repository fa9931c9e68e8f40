"""Numbers as people type them: full-width digits, decimal commas, marks for "no value"."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.text import tidy

# Beyond these lie only faults and codes for no data, such as -3.4e38, on which sums overflow.
_SMALLEST, _LARGEST = 1e-100, 1e35
_CODES = np.array([999, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999])
NO_DATA_CODES = np.concatenate([-_CODES, _CODES])
_MISSING = re.compile(
    r"[-*?./×]*|#?n[./]?[ad]\.?|nan|null|none|nil|no(data|peak)|missing|flat|unknown|"
    r"欠測|欠損|不明瞭?|未測定|未計測|(該当|ピ-ク)?(なし|無し?)"
)
_DASHES = dict.fromkeys(map(ord, "−‐‑‒–—―ー▲△"), "-")
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?", re.ASCII),
}


class AmbiguousNumber(ValueError):
    def __init__(self, row: int, cell: str) -> None:
        super().__init__(
            tr(
                "in '{cell}' the separator could mark decimals or thousands. Save the numbers "
                "with a decimal point and no thousands separators.",
                cell=cell,
            )
        )
        self.row = row


def is_missing(cell: str) -> bool:
    text = tidy(cell).translate(_DASHES).lower().replace(" ", "")
    return bool(_MISSING.fullmatch(text))


def parse_number(cell: str, decimal_mark: str = ".") -> float:
    """NaN unless the whole cell is one finite number written with that decimal mark."""
    text = tidy(cell).translate(_DASHES)
    if _GROUPED[decimal_mark].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal_mark}]", "", text)
    if decimal_mark == ",":
        if "." in text:
            return math.nan
        text = text.replace(",", ".")
    value = float(text) if _PLAIN.fullmatch(text) else math.nan
    return 0.0 if abs(value) < _SMALLEST else value if abs(value) < _LARGEST else math.nan


def plausible(values: Floats) -> Floats:
    """Numbers that were not text, under the same limits as `parse_number`."""
    sizes = np.abs(values)
    return np.where(sizes < _SMALLEST, 0.0, np.where(sizes < _LARGEST, values, np.nan))


def is_no_data_code(values: Floats) -> Booleans:
    """A usual code, such as -9999, that lies over twice as far out as every other value."""
    is_usual = np.isin(values, NO_DATA_CODES)
    others = values[~is_usual & (np.abs(values) < 1e30)]
    least, most = others.min(initial=0), others.max(initial=0)
    return is_usual & ((values < 2 * least) | (values > 2 * most))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    return {marks[0] for marks in map(possible_marks, cells) if len(marks) == 1}


def possible_marks(cell: str) -> list[str]:
    """The decimal marks with which the cell is a number; none if it is no number."""
    return [mark for mark in ".," if not math.isnan(parse_number(cell, mark))]


def parse_column(cells: Sequence[str], file_marks: Iterable[str] = ()) -> tuple[Floats, Booleans]:
    """The values, and which cells hold something that is neither a number nor "no value".

    A cell such as "1,234" is settled by the rest of its column, then by `file_marks`.
    """
    marks = decimal_marks(cells) or set(file_marks)
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
        if math.isnan(with_comma) or with_point == with_comma:
            values[row] = with_point
        elif math.isnan(with_point) or marks == {","}:
            values[row] = with_comma
        elif marks == {"."} or "," not in tidy(cell):
            values[row] = with_point
        else:
            raise AmbiguousNumber(row, cell)
    unreadable = [math.isnan(v) and not is_missing(cell) for v, cell in zip(values, cells)]
    return values, np.array(unreadable, dtype=bool)


def parse_list(text: str) -> list[float]:
    """Numbers typed into one box, such as "1.5, 2, 3". Raises ValueError naming a bad item."""
    text = tidy(text).replace("、", ",").strip("[]()")
    has_semicolons = ";" in text
    values = []
    for item in filter(None, re.split(r"[;\s]+" if has_semicolons else r"[,\s]+", text)):
        value = parse_number(item.replace(",", "."))
        if math.isnan(value):
            raise ValueError(tr("'{item}' is not a number", item=item))
        values.append(value)
    if not has_semicolons and re.search(r"\d,\d", text) and re.search(r"\d,? +[-\d]", text):
        raise ValueError(tr("commas seem to mark decimals; separate the numbers with semicolons"))
    return values
