"""Tables keyed by JIS mesh code, as J-SHIS and e-Stat publish them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import parse_column
from siteamp_qgis.base.quantities import MESH_CODE
from siteamp_qgis.base.text import matching, tidy
from siteamp_qgis.formats import number_blocks
from siteamp_qgis.formats.spreadsheet import HEADER_SEARCH_ROWS, MOST_COLUMNS, header_cells
from siteamp_qgis.formats.text_stream import TextStream
from siteamp_qgis.inputs.counts import is_count
from siteamp_qgis.science.spatial.mesh import MeshCells, decode

_CODE = re.compile(r"(\d{4,11})(?:\.0*)?(N?)", re.ASCII | re.IGNORECASE)
# In a table of mesh cells, a bare "code" can only be theirs.
_CODE_HEADER = replace(MESH_CODE, names=(*MESH_CODE.names, "code|コード"))
_ROWS_TO_JUDGE_BY = 200


@dataclass(frozen=True)
class MeshTable:
    stream: TextStream
    delimiter: str
    headers: list[str]
    code_column: int
    first_row: int
    """How many lines come before the data."""
    titles: dict[str, str]
    """What a second header row calls the columns."""

    @property
    def preamble(self) -> str:
        return "\n".join(self.stream.head[: self.first_row])

    def numeric_fields(self) -> list[str]:
        """All but the code and the columns that begin with text."""
        rows = _sample(self.stream.head[self.first_row :], self.delimiter)
        fields = []
        for index, header in enumerate(self.headers):
            cells = [row[index].replace(",", ".") for row in rows if index < len(row)]
            values, unreadable = parse_column(cells)
            if index != self.code_column and unreadable.sum() <= (~np.isnan(values)).sum():
                fields.append(header)
        return fields

    def rows(
        self, fields: Sequence[str], log: Log
    ) -> Iterator[tuple[MeshCells, Booleans, Floats, Integers]]:
        """In blocks: the cells, whether each code ends in N, the values and the lines."""
        wanted = [self.headers.index(field) for field in fields]
        columns = sorted({self.code_column, *wanted})
        for frame in number_blocks.frames(
            self.stream, self.first_row, self.delimiter, len(self.headers), columns
        ):
            codes, has_n = _codes(frame[self.code_column])
            values = np.empty((len(frame), len(fields)), dtype=np.float32)
            for position, (field, index) in enumerate(zip(fields, wanted)):
                # In a count, "1,234" can only be thousands.
                mark = "." if is_count(self.titles.get(field) or field) else ""
                values[:, position] = number_blocks.numbers(
                    frame[index], field, self.stream.name, log, mark
                )
            yield decode(codes), has_n, values, frame.index.to_numpy()


def code_columns(cells: Sequence[str], code_field: str | None) -> list[int]:
    """Those whose headers say that they hold mesh codes."""
    if code_field:
        return [cells.index(name) for name in matching(code_field, cells)]
    return [i for i, name in enumerate(cells) if headers.find(_CODE_HEADER, [name]).chosen]


def open_mesh_table(stream: TextStream, code_field: str | None) -> MeshTable | None:
    """None for a text that has neither a header for mesh codes nor a column of them."""
    lines = stream.head[:HEADER_SEARCH_ROWS]
    found = [(d, *h) for d in number_blocks.DELIMITERS if (h := _find_header(lines, d, code_field))]
    # A list of codes inside a cell, as of e-Stat's merged cells, can pass for a first row.
    found.sort(key=lambda f: (f[0] == " ", -2 if code_columns(f[2], code_field) else f[1]))
    for delimiter, index, names in found:
        named, first_row = code_columns(names, code_field), index + 1
        # e-Stat describes its columns in a second header row, which has no code.
        below = number_blocks.split_line("".join(lines[first_row : first_row + 1]), delimiter)
        has_titles = bool(named) and not re.search(r"\d", "".join(below[named[0] : named[0] + 1]))
        titles = dict(zip(names, header_cells(below))) if has_titles else {}
        first_row += has_titles
        rows = _sample(stream.head[first_row:], delimiter)
        if named and not rows:
            raise SiteAmpError(tr("{file} has a header but no rows below it.", file=stream.name))
        columns = ([row[i] for row in rows if i < len(row)] for i in range(len(names)))
        digits = [*map(_usual_digits, columns)]
        candidates = [i for i in named or range(len(names)) if digits[i] >= (4 if named else 6)]
        # Of several levels of the mesh, the finest is meant.
        are_levels = named and len({digits[i] for i in candidates}) == len(candidates) > 0
        if len(candidates) == 1 or are_levels:
            code_column = max(candidates, key=digits.__getitem__)
            return MeshTable(stream, delimiter, names, code_column, first_row, titles)
        if candidates:
            raise SiteAmpError(
                tr(
                    "{file}: the mesh codes could be in {fields}. Name their column.",
                    file=stream.name,
                    fields=quoted(names[i] for i in candidates),
                )
            )
        if named and delimiter != " ":
            raise SiteAmpError(
                tr(
                    "{file}: '{field}' holds no JIS mesh codes; it begins with '{example}'. If "
                    "Excel has rounded them, format the column as text and save it again.",
                    file=stream.name,
                    field=names[named[0]],
                    example="".join(rows[0][named[0] : named[0] + 1]),
                )
            )
    return None


def _find_header(
    lines: Sequence[str], delimiter: str, code_field: str | None
) -> tuple[int, list[str]] | None:
    """The last row above the data that names a code column, else the row just above the data."""
    named: tuple[int, list[str]] | None = None
    above = named
    for index, line in enumerate(lines):
        is_comment = line.lstrip().startswith("#")
        cells = number_blocks.split_line(line.lstrip("# \ufeff"), delimiter)
        if not 2 <= sum(bool(cell.strip()) for cell in cells) <= MOST_COLUMNS:
            continue
        names = header_cells(cells)
        if code_columns(names, code_field):
            named = index, names
        elif not is_comment and any(_usual_digits([cell]) >= (4 if named else 6) for cell in cells):
            if not (named and len(named[1]) >= len(cells) - 1):
                is_above = above is not None and len(above[1]) == len(cells)
                named = (
                    None if code_field else above if is_above else (index - 1, [""] * len(cells))
                )
            break
        else:
            above = index, names
    if named is None:
        return None
    index, names = named
    while not names[-1] and any(names):
        names.pop()
    return index, [
        name if name and names.count(name) == 1 else f"{name or 'field'}_{number}"
        for number, name in enumerate(names, 1)
    ]


def _sample(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    rows = (number_blocks.split_line(line, delimiter) for line in lines[:_ROWS_TO_JUDGE_BY])
    return [row for row in rows if any(row) and not row[0].startswith("#")]


def _usual_digits(cells: Sequence[str]) -> int:
    """The length of the codes, if at least half the cells hold valid ones; else 0."""
    codes = [found[1] for cell in cells if (found := _CODE.fullmatch(tidy(cell)))]
    sizes_m = decode(np.array(codes, dtype=np.int64)).size_m
    valid = [code for code, size_m in zip(codes, sizes_m) if size_m]
    return len(valid[0]) if valid and 2 * len(valid) >= len(cells) else 0


def _codes(column: pd.Series) -> tuple[Integers, Booleans]:
    """0 where a cell holds no code."""
    if pd.api.types.is_signed_integer_dtype(column):
        return column.to_numpy(np.int64), np.zeros(len(column), dtype=bool)
    if pd.api.types.is_numeric_dtype(column):
        values = np.nan_to_num(column.to_numpy(dtype=float), posinf=0, neginf=0)
        is_code = (values % 1 == 0) & (np.abs(values) < 1e12)
        return np.where(is_code, values, 0).astype(np.int64), np.zeros(len(values), dtype=bool)
    found = [_CODE.fullmatch(text) or _CODE.fullmatch(tidy(text)) for text in map(str, column)]
    codes = np.array([int(each[1]) if each else 0 for each in found], dtype=np.int64)
    return codes, np.array([bool(each and each[2]) for each in found], dtype=bool)
