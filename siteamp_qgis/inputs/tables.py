"""Any table file as rows of typed columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import parse_number
from siteamp_qgis.base.pandas_numbers import plain_numbers
from siteamp_qgis.base.quantities import DEFINITIONS
from siteamp_qgis.base.table import Points
from siteamp_qgis.base.text import matching
from siteamp_qgis.formats import delimited
from siteamp_qgis.formats.large_csv import LargeCsv, open_large_csv
from siteamp_qgis.formats.spreadsheet import HeaderTest, NoHeader
from siteamp_qgis.inputs.columns import recognise
from siteamp_qgis.inputs.table_files import open_table_file, typed_table

_LARGE_BYTES, _BLOCK_CELLS = 500_000, 100_000
_CELLS_TO_JUDGE_BY = 60
# A leading zero makes a code, which a number would spoil. Sought in cells joined by lines.
_CODE = re.compile(r"\n0\d")
_SWAPPED_MARKS = str.maketrans(",.", ".,")


def read_table(path: Path, is_header: HeaderTest, wanted: str, gis: Gis, log: Log) -> Points:
    """CSV, xlsx or a vector file. `wanted` tells users which columns the header must have."""
    try:
        return _read(path, is_header, gis, log)
    except NoHeader as error:
        raise SiteAmpError(
            tr(
                "{file} has no header row with {wanted}. Its columns seem to be {columns}.",
                file=path.name,
                wanted=wanted,
                columns=quoted(name[:40] for name in error.columns),
            )
        ) from error


def read_any_table(path: Path, gis: Gis, log: Log, named: Sequence[str | None] = ()) -> Points:
    """A table of any columns. `named` are those that the user has chosen, which mark its header."""
    try:
        return _read(path, any_header(named), gis, log)
    except NoHeader as error:
        fullest = error.columns
    return read_table(path, lambda cells: [*filter(None, cells)] == fullest, "-", gis, log)


def any_header(named: Sequence[str | None] = ()) -> HeaderTest:
    """A row of known names, with more of them than any row before it, or that same row again."""
    best: tuple[int, list[str]] = 0, []

    def is_header(cells: list[str]) -> bool:
        nonlocal best
        filled = [cell for cell in cells if cell][:_CELLS_TO_JUDGE_BY]
        # Split by the wrong delimiter, every line is one cell, and names are slow to look up.
        if len(filled) < 2:
            return False
        words = [cell for cell in filled if np.isnan(parse_number(cell))]
        count = 2 * sum(bool(name and matching(name, words)) for name in named)
        count += sum(map(_is_known_name, words))
        # A station may be called "T1", and a curve's fields may be bare frequencies.
        if count > max(best[0], len(words) < len(filled)):
            best = count, cells
        return bool(best[0]) and cells == best[1]

    return is_header


def _read(path: Path, is_header: HeaderTest, gis: Gis, log: Log) -> Points:
    is_text = path.suffix.lower() in delimited.SUFFIXES and path.is_file()
    if (
        is_text
        and path.stat().st_size > _LARGE_BYTES
        and (large := open_large_csv(path, is_header))
    ):
        return _read_large(large, log)
    opened = open_table_file(path, is_header, None, None, gis, log)
    return opened if isinstance(opened, Points) else typed_table(opened, path.name, (), log)


@lru_cache(maxsize=4096)
def _is_known_name(cell: str) -> bool:
    return any(recognise(each, [cell]).chosen for each in DEFINITIONS)


def _read_large(file: LargeCsv, log: Log) -> Points:
    if file.encoding.is_guess:
        log.warn(file.encoding.doubt(file.path.name))
    parts: dict[str, list[pd.Series]] = {header: [] for header in file.headers}
    is_number = dict.fromkeys(file.headers, True)
    mark = file.decimal_mark
    for block in file.blocks(file.headers, log, _BLOCK_CELLS):
        for header, column in block.items():
            is_number[header] = is_number[header] and _are_numbers(column.cat.categories, mark)
            parts[header].append(column.astype(object))
    columns = {}
    for header, pieces in parts.items():
        if is_number[header]:
            pieces = [_with_points(piece, mark).astype(float) for piece in log.steps(pieces)]
        column = pd.concat(pieces or [pd.Series(dtype=float)], ignore_index=True)
        is_whole = is_number[header] and not (column.dropna() % 1).any()
        columns[header] = column.astype("Int64") if is_whole else column
    return Points.unplaced(pd.DataFrame(columns), file.path.name, file.preamble)


def _are_numbers(distinct: pd.Index, mark: str) -> bool:
    texts = pd.Series(distinct, dtype=object)
    values = plain_numbers(_with_points(texts, mark))
    return bool((np.abs(values) < 1e15).all() and not _CODE.search("\n".join(["", *texts])))


def _with_points(texts: pd.Series, decimal_mark: str) -> pd.Series:
    if decimal_mark == ".":
        return texts
    return texts.map(lambda text: text.translate(_SWAPPED_MARKS), na_action="ignore")
