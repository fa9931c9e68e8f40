"""Delimited text of millions of rows, read in blocks by pandas."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import decimal_marks
from siteamp_qgis.base.pandas_numbers import read_csv
from siteamp_qgis.formats.number_blocks import DELIMITERS, split_line
from siteamp_qgis.formats.spreadsheet import (
    HEADER_SEARCH_ROWS,
    HeaderTest,
    choose_header,
    header_cells,
    is_plain_body,
)
from siteamp_qgis.formats.text import Encoding, encoding_of_start, read_bytes

_START_BYTES = 1_000_000
_BLOCK_CELLS = 1_000_000
_MISSING = ["", "NA", "N/A", "NaN", "nan", "NULL", "null", "-", "#N/A"]


@dataclass(frozen=True)
class LargeCsv:
    path: Path
    headers: list[str]
    encoding: Encoding
    delimiter: str
    decimal_mark: str
    header_line: int
    preamble: str

    def blocks(
        self, text_fields: Collection[str], log: Log, cells: int = _BLOCK_CELLS
    ) -> Iterator[pd.DataFrame]:
        """Text fields are categorical. Another that is not all numbers in a block stays text."""
        size = self.path.stat().st_size
        try:
            with (
                self.path.open("rb") as file,
                read_csv(
                    file,
                    is_exact=True,
                    sep=r"\s+" if self.delimiter == " " else self.delimiter,
                    decimal=self.decimal_mark,
                    encoding=self.encoding.codec,
                    skiprows=self.header_line,
                    header=None,
                    names=self.headers,
                    dtype=dict.fromkeys(text_fields, object),
                    keep_default_na=False,
                    na_values={h: [""] if h in text_fields else _MISSING for h in self.headers},
                    skipinitialspace=True,
                    low_memory=False,
                    chunksize=max(cells // len(self.headers), 1),
                ) as reader,
            ):
                for block in reader:
                    log.progress(min(file.tell() / size, 1.0))
                    if not pd.api.types.is_integer_dtype(block.index):
                        raise pd.errors.ParserError(tr("a row has more values than the header"))
                    # Asked for categories itself, pandas 3 would read the code 001 as 1.
                    yield block.dropna(how="all").astype(dict.fromkeys(text_fields, "category"))
        except (UnicodeError, pd.errors.ParserError) as error:
            raise SiteAmpError(
                tr(
                    "{file} cannot be read as a table in {encoding} ({cause}). Save it again as "
                    "UTF-8 CSV, with as many values in each row as in the header.",
                    file=self.path.name,
                    encoding=self.encoding,
                    cause=str(error).strip(),
                )
            ) from error


def open_large_csv(path: Path, is_header: HeaderTest) -> LargeCsv | None:
    """None unless a row near the top is a plain header."""
    start = read_bytes(path, _START_BYTES)
    encoding = encoding_of_start(start, len(start) < _START_BYTES)
    lines = re.split(r"\r\n|\n|\r", start.decode(encoding.codec, "replace"))[:HEADER_SEARCH_ROWS]
    for delimiter in DELIMITERS:
        rows = [split_line(line, delimiter) for line in lines]
        index = choose_header(rows, is_header)
        if index is None:
            continue
        headers = [name or f"field_{i + 1}" for i, name in enumerate(header_cells(rows[index]))]
        # pandas would take the first row's extra values as an index, and shift every column.
        first_row = next(filter(None, rows[index + 1 :]), [])
        if len(set(headers)) < len(headers) or len(first_row) > len(headers):
            return None
        if not is_plain_body(rows[index + 1 :]):
            return None
        marks = decimal_marks(cell for row in rows[index + 1 : index + 30] for cell in row)
        mark = "," if marks == {","} and delimiter != "," else "."
        header_line, preamble = index + 1, "\n".join(lines[:index])
        return LargeCsv(path, headers, encoding, delimiter, mark, header_line, preamble)
    return None
