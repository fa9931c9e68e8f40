"""Blocks of delimited text as columns of numbers."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import AmbiguousNumber, parse_column, plausible
from siteamp_qgis.base.pandas_numbers import read_csv
from siteamp_qgis.base.parallel import in_threads
from siteamp_qgis.formats.spreadsheet import COMMENT_HASH
from siteamp_qgis.formats.text_stream import TextStream

DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENT_OR_EMPTY_ROW = re.compile(rf"^({COMMENT_HASH}.*|[,;| \t\"]+)$", re.MULTILINE)


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def frames(
    stream: TextStream, skipped_lines: int, delimiter: str, width: int, wanted: Sequence[int]
) -> Iterator[pd.DataFrame]:
    """Rows are labelled by line and columns by position. Every row must have `width` values."""

    def parse(block: tuple[int, str]) -> pd.DataFrame:
        line, text = block
        if delimiter == " ":
            is_even = len(text.split()) == width * len(text.splitlines())
        else:
            codes = np.frombuffer(text.encode("utf-8"), np.uint8)
            rows = np.count_nonzero(codes == ord("\n")) + (not text.endswith("\n"))
            is_even = np.count_nonzero(codes == ord(delimiter)) == rows * (width - 1)
        if "#" in text or '"' in text or not is_even:
            text = _COMMENT_OR_EMPTY_ROW.sub("", text)
            _check_widths(text, line, delimiter, width, stream.name)
        try:
            frame = read_csv(
                # A first row of the full width, so that blank or longer ones cannot change it.
                io.BytesIO((delimiter.join("0" * width) + "\n" + text).encode("utf-8")),
                sep=r"\s+" if delimiter == " " else delimiter,
                header=None,
                usecols=list(wanted),
                na_values=["-", "*"],
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            raise SiteAmpError(
                tr(
                    "{file} cannot be read as a table after line {line} ({cause}).",
                    file=stream.name,
                    line=line,
                    cause=str(error).strip(),
                )
            ) from error
        frame.index += line - 1
        frame = frame.iloc[1:]
        return frame.dropna(how="all") if frame.iloc[:, 0].isna().any() else frame

    return filter(len, in_threads(parse, stream.blocks(skipped_lines)))


def numbers(column: pd.Series, header: str, source: str, log: Log, mark: str = "") -> Floats:
    """NaN where a cell has none. `mark` is the decimal mark, for cells that do not show theirs."""
    if pd.api.types.is_numeric_dtype(column):
        return plausible(column.to_numpy(dtype=float))
    codes, cells = pd.factorize(column)
    try:
        values, unreadable = parse_column([str(cell) for cell in cells], mark)
    except AmbiguousNumber as error:
        line = column.index[np.argmax(codes == error.row)]
        raise SiteAmpError(
            tr("{file}, line {line}: {cause}", file=source, line=line, cause=error)
        ) from error
    if unreadable.any():
        first = int(np.argmax(unreadable))
        log.warn(
            tr(
                "{file}: '{field}' has text that is not a number, such as '{example}' at line "
                "{line}. It is taken as no value.",
                file=source,
                field=header,
                example=cells[first],
                line=column.index[np.argmax(codes == first)],
            )
        )
    return np.append(values, np.nan)[codes]


def _check_widths(text: str, first_line: int, delimiter: str, width: int, source: str) -> None:
    for line, row in enumerate(text.split("\n"), first_line):
        cells = split_line(row, delimiter)
        if cells and (len(cells) < width or any(cell.strip() for cell in cells[width:])):
            raise SiteAmpError(
                tr(
                    "{file}, line {line}, has {count} values where {width} are expected. Check "
                    "that the file is whole, and give every gap a mark such as '-'.",
                    file=source,
                    line=line,
                    count=len(cells),
                    width=width,
                )
            )
