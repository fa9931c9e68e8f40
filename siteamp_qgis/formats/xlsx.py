"""Excel workbooks.

QGIS may lack openpyxl, and GDAL's reader appends the hidden furigana that Japanese Excel stores
to every cell (緯度 becomes 緯度イド), so the few parts of the format that matter are read here.
"""

from __future__ import annotations

import datetime
import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from siteamp_qgis.base.errors import OpenChoice, SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.text import matching
from siteamp_qgis.formats.archive import ZIP_SIGNATURE, open_zip
from siteamp_qgis.formats.spreadsheet import (
    HEADER_SEARCH_ROWS,
    MOST_COLUMNS,
    HeaderTest,
    NoHeader,
    NumberedRow,
    Spreadsheet,
    build_sheet,
    choose_header,
    likely_header,
    require_table_shape,
)
from siteamp_qgis.formats.text import read_bytes

SUFFIXES = (".xlsx", ".xlsm")
_MAX_PART_BYTES = 500_000_000
_DEEPEST_ELEMENT = 100
_BUILT_IN_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}


class _Element(NamedTuple):
    name: str
    parent: str
    attributes: dict[str, str]
    text: str


def read_xlsx(path: Path, is_header: HeaderTest, sheet_name: str | None, log: Log) -> Spreadsheet:
    if read_bytes(path, len(ZIP_SIGNATURE)) != ZIP_SIGNATURE:
        raise SiteAmpError(
            tr(
                "{file} cannot be read as an xlsx workbook: it is damaged, has a password or is "
                "in another format. Save it again as xlsx or CSV.",
                file=path.name,
            )
        )
    with open_zip(path) as archive:
        try:
            sheets = _Workbook(archive, log).sheets()
        except (expat.ExpatError, LookupError) as error:
            raise ValueError(error) from error
    if sheet_name:
        named = matching(sheet_name, list(sheets))
        if not named:
            raise SiteAmpError(
                tr(
                    "{file} has no sheet '{sheet_name}'. It has {sheets}.",
                    file=path.name,
                    sheet_name=sheet_name,
                    sheets=quoted(sheets),
                )
            )
        sheets = {named[0]: sheets[named[0]]}

    tops = {
        name: [cells for _, cells in rows[:HEADER_SEARCH_ROWS]] for name, rows in sheets.items()
    }
    found = {name: choose_header(top, is_header) for name, top in tops.items()}
    starts = {name: start for name, start in found.items() if start is not None}
    if not starts:
        raise NoHeader(likely_header(row for top in tops.values() for row in top))
    if len(starts) > 1:
        raise OpenChoice(
            tr(
                "{file}: sheets {starts} could be meant. Name the sheet.",
                file=path.name,
                starts=quoted(starts),
            ),
            layer=list(starts),
        )
    [(name, start)] = starts.items()
    log.info(tr("{file} is an Excel workbook; sheet '{name}' was read.", file=path.name, name=name))
    return build_sheet(tops[name][:start], sheets[name][start:], path.name, log)


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile, log: Log) -> None:
        self._archive = archive
        self._log = log
        self._workbook = [
            each
            for each in self._elements("xl/workbook.xml")
            if each.name in ("sheet", "workbookPr")
        ]
        self._cell_count = self._filled_count = 0
        self._strings = list(self._shared_strings())
        self._date_styles = self._styles_of_dates()
        is_1904 = any(e.attributes.get("date1904") in ("1", "true") for e in self._workbook)
        self._day_zero = datetime.datetime(*((1904, 1, 1) if is_1904 else (1899, 12, 30)))

    def sheets(self) -> dict[str, list[NumberedRow]]:
        part_by_id = {
            element.attributes["Id"]: posixpath.join("/xl", element.attributes["Target"])[1:]
            for element in self._elements("xl/_rels/workbook.xml.rels")
            if element.name == "Relationship"
        }
        # Each part is read once, however many sheets claim it.
        parts = {part: part for part in part_by_id.values()}
        return {
            element.attributes["name"]: list(
                self._rows(parts.pop(part_by_id[element.attributes["id"]]))
            )
            for element in self._workbook
            if element.name == "sheet"
        }

    def _rows(self, part: str) -> Iterator[NumberedRow]:
        cells: list[str] = []
        content, number, column = "", 0, 0
        for element in self._elements(part):
            if element.name == "v" or _is_visible_text(element):
                content += element.text
            elif element.name == "c":
                column = _column_number(element.attributes.get("r", "")) or column + 1
                if content:
                    self._cell_count += max(column - len(cells), 0)
                    self._filled_count += 1
                    require_table_shape(self._cell_count, self._filled_count)
                    cells += [""] * (column - len(cells))
                    cells[column - 1] = self._cell_text(content, element.attributes)
                content = ""
            elif element.name == "row":
                number = int(element.attributes.get("r", number + 1))
                if cells:
                    yield number, cells
                cells, column = [], 0

    def _cell_text(self, content: str, attributes: dict[str, str]) -> str:
        kind = attributes.get("t", "n")
        if kind == "s":
            return self._strings[int(content)]
        if kind == "b":
            return "TRUE" if content == "1" else "FALSE"
        if kind != "n":
            return content
        number = float(content)
        code = self._date_styles.get(int(attributes.get("s", 0)))
        if code is not None and "[h" in code and 0 <= number < 200_000:
            # Elapsed hours, which is also how Excel users enter degrees, minutes and seconds.
            minutes, seconds = divmod(round(number * 86400, 4), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:02g}"
        if code is not None and 0 <= number < 200_000:
            moment = self._day_zero + datetime.timedelta(seconds=round(number * 86400))
            return str(moment.time()) if number < 1 else str(moment).removesuffix(" 00:00:00")
        return f"{number:.15g}" if not content.isdigit() else content

    def _shared_strings(self) -> Iterator[str]:
        text = ""
        for element in self._elements("xl/sharedStrings.xml", is_optional=True):
            if _is_visible_text(element):
                text += element.text
            elif element.name == "si":
                yield text.replace("_x000D_", "")
                text = ""

    def _styles_of_dates(self) -> dict[int, str]:
        """The format code of each style that shows a date or time."""
        codes = {**dict.fromkeys(_BUILT_IN_DATE_FORMATS, ""), 46: "[h]:mm:ss"}
        style_formats = []
        for element in self._elements("xl/styles.xml", is_optional=True):
            if element.name == "numFmt" and element.parent == "numFmts":
                code = element.attributes["formatCode"].lower()
                symbols = re.sub(r'"[^"]*"|\[[^\]]*\]|\\.', "", code)
                if re.search("[ymdhs]", symbols) and not re.search("[#?]|^0", symbols):
                    codes[int(element.attributes["numFmtId"])] = code
            elif element.name == "xf" and element.parent == "cellXfs":
                style_formats.append(int(element.attributes.get("numFmtId", 0)))
        return {style: codes[each] for style, each in enumerate(style_formats) if each in codes}

    def _elements(self, part: str, is_optional: bool = False) -> Iterator[_Element]:
        """Each element as it closes, without namespace prefixes."""
        if is_optional and part not in self._archive.namelist():
            return
        if self._archive.getinfo(part).file_size > _MAX_PART_BYTES:
            raise ValueError(
                tr(
                    "{part} unpacks to over {max_part_bytes} MB",
                    part=part,
                    max_part_bytes=_MAX_PART_BYTES // 10**6,
                )
            )
        open_elements: list[tuple[str, dict[str, str], list[str]]] = [("", {}, [])]
        closed: list[_Element] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            if len(open_elements) > _DEEPEST_ELEMENT:
                raise ValueError(part)
            local = {key.rpartition(":")[2]: value for key, value in attributes.items()}
            open_elements.append((name.rpartition(":")[2], local, []))

        def end(_name: str) -> None:
            name, attributes, texts = open_elements.pop()
            closed.append(_Element(name, open_elements[-1][0], attributes, "".join(texts)))

        def refuse_doctype(*_arguments: object) -> None:
            raise ValueError(tr("{part} declares a DOCTYPE, which Excel never writes", part=part))

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = lambda text: open_elements[-1][2].append(text)
        parser.StartDoctypeDeclHandler = refuse_doctype
        with self._archive.open(part) as file:
            while True:
                self._log.checkpoint()
                chunk = file.read(1 << 18)
                parser.Parse(chunk, not chunk)
                yield from closed
                closed.clear()
                if not chunk:
                    return


def _is_visible_text(element: _Element) -> bool:
    return element.name == "t" and element.parent != "rPh"


def _column_number(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789")[:4]:
        number = number * 26 + ord(letter) - ord("A") + 1
    if not 0 <= number <= MOST_COLUMNS:
        raise ValueError(tr("there is no cell {reference}", reference=reference))
    return number
