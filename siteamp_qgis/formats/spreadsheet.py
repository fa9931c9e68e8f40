"""The table inside rows of cells, among titles, units, comments and blank rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Callable

from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.text import tidy
from siteamp_qgis.formats.archive import naming

HEADER_SEARCH_ROWS = 300
MOST_COLUMNS = 16384
"""As in Excel."""
_MOST_UNDERSCORES = 8
_FREE_CELLS, _MOST_CELLS_PER_VALUE = 2_000_000, 30
HeaderTest = Callable[[list[str]], bool]
NumberedRow = tuple[int, list[str]]

# A failed formula, such as #N/A or #DIV/0!, starts a row of data.
COMMENT_HASH = r"#(?!N/A|NAME\?|[A-Z/0]{3,6}!)"
_COMMENT_MARK = re.compile(rf"({COMMENT_HASH}|//|※|%|!)+")
_UNIT = re.compile(
    r"[(\[]?(hz|s|sec|秒|度|分|deg|degrees?|°[ne]?|[\'′\"]+|(gl-?)?(k?m|ft)(/s|/sec)?|"
    r"(t|k?g)/c?m3|%|倍|-)[)\]]?|\(.*\)",
    re.I,
)


class NoHeader(Exception):
    """No row passes as the header. `columns` is the likeliest row, for the message."""

    def __init__(self, columns: list[str]) -> None:
        super().__init__(columns)
        self.columns = columns


@dataclass(frozen=True)
class Spreadsheet:
    headers: list[str]
    rows: list[list[str]]
    lines: list[int]
    """Each row's line, or row number in a spreadsheet."""
    preamble: str
    """The titles and comments above the header."""

    def column(self, header: str) -> list[str]:
        index = self.headers.index(header)
        return [row[index] for row in self.rows]


def header_cells(cells: Sequence[str]) -> list[str]:
    """Cells as they would stand as headers: one line each, without a leading comment mark."""
    headers = [" ".join(cell.replace("\ufeff", "").split()) for cell in cells]
    mark = _COMMENT_MARK.match(headers[0]) if headers else None
    if mark and mark.end() < len(headers[0]):
        headers[0] = headers[0][mark.end() :].strip()
    return headers


def choose_header(starts: Sequence[list[str]], is_header: HeaderTest) -> int | None:
    """The index of the header: the last row that passes the test before any data."""
    found = None
    for index, cells in enumerate(starts):
        if len(cells) <= MOST_COLUMNS and is_header(header_cells(cells)):
            found = index
        elif found is not None and _looks_like_data(cells) and not _is_comment(cells):
            break
    return found


def likely_header(rows: Iterable[list[str]]) -> list[str]:
    """The fullest row, to show users when no row passes as the header."""
    return max(([cell for cell in header_cells(row) if cell] for row in rows), key=len, default=[])


def build_sheet(
    above: Sequence[list[str]], numbered: Sequence[NumberedRow], source: str, log: Log
) -> Spreadsheet:
    """`numbered` starts at the header; `above` is everything before it."""
    (header_line, raw_header), *body = numbered
    body = [(line, cells) for line, cells in body if any(cell.strip() for cell in cells)]
    headers = header_cells(raw_header)
    repeats = [line for line, cells in body if header_cells(cells) == headers]
    headers = _with_upper_row(headers, above[-1] if above else [])
    if body and _is_unit_row(body[0][1]):
        units = [cell.strip(" ()[]-（）") for cell in body.pop(0)[1]] + [""] * len(headers)
        headers = [
            f"{name} ({unit})".strip() if unit else name for name, unit in zip(headers, units)
        ]

    skipped = {*repeats, *(line for line, cells in body if _is_comment(cells))}
    body = [(line, cells) for line, cells in body if line not in skipped]
    if not body:
        raise SiteAmpError(
            tr(
                "{source} has a header at line {header_line} but no rows below it.",
                source=source,
                header_line=header_line,
            )
        )
    log.info(
        tr(
            "The header is at line {header_line}, and rows below it: {count:,}.",
            header_line=header_line,
            count=len(body),
        )
    )
    if skipped:
        log.info(
            tr(
                "Comments and repeated headers were skipped at lines {skipped}.",
                skipped=listed(sorted(skipped)),
            )
        )
    marked = [line for line, cells in body if _COMMENT_MARK.match(tidy(cells[0]))]
    if 0 < len(marked) < len(body):
        log.warn(
            tr(
                "Lines {marked} start with a comment mark but hold data, and were read. Delete "
                "them if they are not wanted.",
                marked=listed(marked),
            )
        )

    filled = Counter(i for _, cells in body for i, cell in enumerate(cells) if cell.strip())
    used = sorted({*filled, *(i for i, name in enumerate(headers) if name)})
    with naming(source):
        require_table_shape(len(used) * len(body), sum(filled.values()))
    names = [(i < len(headers) and headers[i]) or f"field_{i + 1}" for i in used]
    return Spreadsheet(
        headers=_distinct(names),
        rows=[[cells[i].strip() if i < len(cells) else "" for i in used] for _, cells in body],
        lines=[line for line, _ in body],
        preamble="\n".join(" ".join(cells) for cells in above),
    )


def is_plain_body(rows: Sequence[list[str]]) -> bool:
    """Whether the rows below a header are all data, with no units or comments among them."""
    filled = [cells for cells in rows if any(cell.strip() for cell in cells)]
    return not (any(map(_is_unit_row, filled[:1])) or any(map(_is_comment, filled)))


def require_table_shape(cell_count: int, filled_count: int) -> None:
    """A few stray cells far to the right would make a small file a huge table."""
    if cell_count > _FREE_CELLS + _MOST_CELLS_PER_VALUE * filled_count:
        raise SiteAmpError(
            tr("Nearly all its cells are empty. Delete the columns to the right of the table.")
        )


def _with_upper_row(headers: list[str], upper: list[str]) -> list[str]:
    """Cells merged over two header rows keep their text in the upper one."""
    upper = header_cells(upper) + [""] * len(headers)
    if sum(map(bool, upper)) < 2:
        return headers
    return [name or above for name, above in zip(headers, upper)]


def _distinct(headers: list[str]) -> list[str]:
    """Add underscores to repeated headers, so that each is still recognised as what it is."""
    distinct: dict[str, None] = {}
    for number, header in enumerate(headers, 1):
        names = (header + "_" * count for count in range(_MOST_UNDERSCORES))
        name = next((each for each in names if each not in distinct), f"{header}_{number}")
        while name in distinct:
            name += "_"
        distinct[name] = None
    return list(distinct)


def _looks_like_data(cells: Sequence[str]) -> bool:
    return sum(bool(re.match(r"\D{0,3}\d", tidy(cell))) for cell in cells[:200]) >= 2


def _is_comment(cells: Sequence[str]) -> bool:
    """A station may well be named "#12", so a mark alone does not make a comment."""
    first = tidy(cells[0]) if cells else ""
    mark = _COMMENT_MARK.match(first)
    if not mark:
        return False
    return first[mark.end() : mark.end() + 1] == " " or not _looks_like_data(cells[1:])


def _is_unit_row(cells: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(tidy(cell)) for cell in cells if cell.strip())
