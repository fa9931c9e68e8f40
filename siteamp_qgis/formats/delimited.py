"""CSV, TSV and their relatives."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.spreadsheet import (
    HEADER_SEARCH_ROWS,
    HeaderTest,
    NoHeader,
    NumberedRow,
    Spreadsheet,
    build_sheet,
    choose_header,
    likely_header,
)
from siteamp_qgis.formats.text import read_text

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".prn", ".xyz", "")
_DELIMITERS = {
    "\t": translatable("tabs"),
    ";": translatable("semicolons"),
    ",": translatable("commas"),
    "|": translatable("bars"),
    "，": translatable("full-width commas"),
    "、": translatable("Japanese commas"),
    " ": translatable("spaces"),
}
_LINES_IN_A_HEADER = 60


def read_delimited(path: Path, is_header: HeaderTest, codec: str | None, log: Log) -> Spreadsheet:
    text, encoding = read_text(path, codec)
    if not text.strip():
        raise SiteAmpError(tr("{file} is empty.", file=path.name))
    if encoding.is_guess:
        log.warn(encoding.doubt(path.name))
    lines = re.split(r"\r*\n|\r", text)
    starts = {}
    for delimiter in _DELIMITERS:
        rows = starts[delimiter] = _row_starting_at_each_line(lines, delimiter)
        start = choose_header(rows, is_header)
        if start is None or (delimiter == " " and _has_other_delimiter(lines[start:])):
            continue
        log.info(
            tr(
                "{file} is {encoding} text, separated by {delimiter}.",
                file=path.name,
                encoding=encoding,
                delimiter=tr(_DELIMITERS[delimiter]),
            )
        )
        numbered = list(_rows(lines, start, delimiter, path.name))
        sheet = build_sheet(rows[:start], numbered, path.name, log)
        _check_widths(sheet, numbered, delimiter, path.name, log)
        return sheet
    delimited = [row for delimiter, rows in starts.items() if delimiter != " " for row in rows]
    columns = likely_header(delimited)
    raise NoHeader(columns if len(columns) > 1 else likely_header(starts[" "]))


def _reader(lines: Sequence[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = [re.sub(r"^#\s+(?=\D)", "#", " ".join(line.split())) for line in lines]
    return csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _row_starting_at_each_line(lines: list[str], delimiter: str) -> list[list[str]]:
    """Parsed afresh from each line, so that a stray quote in a title cannot hide the header."""
    rows: list[list[str]] = []
    while len(rows) < min(len(lines), HEADER_SEARCH_ROWS):
        try:
            row = next(_reader(lines[len(rows) : len(rows) + _LINES_IN_A_HEADER], delimiter), [])
        except csv.Error:
            row = []
        if _swallows_rows(row, delimiter, 3):
            row = []
        rows.append(row)
        rows += [[] for _ in range(sum(cell.count("\n") for cell in row))]
    return rows


def _rows(lines: list[str], start: int, delimiter: str, source: str) -> Iterator[NumberedRow]:
    line, width = start + 1, 0
    try:
        for cells in _reader(lines[start:], delimiter):
            width = width or len(cells)
            last_line = line + sum(cell.count("\n") for cell in cells)
            if last_line > len(lines) or _swallows_rows(cells, delimiter, width):
                raise csv.Error
            yield line, cells
            line = last_line + 1
    except csv.Error as error:
        raise SiteAmpError(
            tr(
                "{source}, line {line}: a quotation mark opens and is not closed. Remove or close "
                "it.",
                source=source,
                line=line,
            )
        ) from error


def _swallows_rows(cells: list[str], delimiter: str, width: int) -> bool:
    return any("\n" in cell and cell.count(delimiter) >= max(width - 1, 1) for cell in cells)


def _has_other_delimiter(lines: list[str]) -> bool:
    """A comment that mentions the columns must not pass as a header separated by spaces."""
    sample = [line for line in lines[1:HEADER_SEARCH_ROWS] if line.strip()]
    return sum(len(line.split()) > 1 for line in sample) <= len(sample) / 2


def _check_widths(
    sheet: Spreadsheet, numbered: list[NumberedRow], delimiter: str, source: str, log: Log
) -> None:
    """A row with more or fewer cells than the header may have its values in the wrong columns."""
    width, data_lines = len(numbered[0][1]), set(sheet.lines)
    short = []
    for line, cells in numbered:
        if line not in data_lines:
            continue
        too_many = any(cell.strip() for cell in cells[width:])
        if too_many or (delimiter == " " and len(cells) < width):
            raise SiteAmpError(
                tr(
                    "{source}, line {line}, has {count} values but the header has {width}. Quote "
                    "values that contain {delimiter}, and give every column a header and every "
                    "gap a mark such as '-'.",
                    source=source,
                    line=line,
                    count=len(cells),
                    width=width,
                    delimiter=tr(_DELIMITERS[delimiter]),
                )
            )
        if any(name.strip() for name in numbered[0][1][len(cells) :]):
            short.append(line)
    if short:
        log.warn(
            tr(
                "{source}, lines {short}: fewer values than the header has. The last columns are "
                "left empty; check that the file is not cut short.",
                source=source,
                short=listed(short),
            )
        )
