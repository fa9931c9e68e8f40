"""Tables that Japanese Excel opens correctly, and in which text stays text."""

from __future__ import annotations

import csv
import re
import unicodedata
import zipfile
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr

FORMULA = re.compile(r"\s*([=@]|[+-](?![\d.]*$))")
"""Matches text that a spreadsheet would run if it came from a CSV file."""
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
# Positions in cellXfs below.
_HEADER, _TEXT, _DECIMAL, _WHOLE = 1, 2, 3, 4
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="2"><font><sz val="11"/></font>'
    '<font><b/><sz val="11"/></font></fonts><fills count="2">'
    '<fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
    '<cellXfs count="5"><xf/><xf numFmtId="49" fontId="1" applyFont="1" applyAlignment="1">'
    '<alignment vertical="top" wrapText="1"/></xf>'
    + "".join(f'<xf numFmtId="{number}" applyNumberFormat="1"/>' for number in (49, 4, 3))
    + "</cellXfs></styleSheet>"
)


def write_table(path: Path, columns: Mapping[str, Sequence[Any]], sheet_name: str) -> None:
    """Cells are strings, ints or finite floats. The path's suffix chooses the format."""
    if path.suffix.lower() not in (".xlsx", ".csv"):
        raise SiteAmpError(tr("Name the table {file} with .xlsx or .csv.", file=path.name))
    rows = [list(columns), *zip(*columns.values())]
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, rows, sheet_name)
        return
    # Without the byte-order mark, Japanese Excel reads UTF-8 as CP932.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell for cell in row]
            for row in rows
        )


def _write_workbook(path: Path, rows: Sequence[Sequence[Any]], sheet_name: str) -> None:
    widths = "".join(
        f'<col min="{n}" max="{n}" width="{max(14, 2 + max(map(_width, cells[1:])))}" '
        'customWidth="1"/>'
        for n, cells in enumerate(zip(*rows), 1)
    )
    data = "".join(
        f'<row r="{r}">{"".join(_cell(cell, r, c) for c, cell in enumerate(row))}</row>'
        for r, row in enumerate(rows, 1)
    )
    kinds = {"workbook": "sheet.main", "worksheets/sheet1": "worksheet", "styles": "styles"}
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        + "".join(
            f'<Override PartName="/xl/{name}.xml" '
            f'ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
            for name, kind in kinds.items()
        )
        + "</Types>",
        "_rels/.rels": _relationships(officeDocument="xl/workbook.xml"),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">'
        "<bookViews><workbookView/></bookViews><sheets>"
        f'<sheet name="{escape(sheet_name)}" sheetId="1" r:id="worksheet"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": _relationships(
            worksheet="worksheets/sheet1.xml", styles="styles.xml"
        ),
        "xl/styles.xml": _STYLES,
        "xl/worksheets/sheet1.xml": f'<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView>'
        f"</sheetViews><cols>{widths}</cols><sheetData>{data}</sheetData></worksheet>",
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, xml in parts.items():
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8"?>\n{xml}')


def _relationships(**targets: str) -> str:
    entries = "".join(
        f'<Relationship Id="{kind}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{entries}</Relationships>'


def _cell(value: Any, row: int, column: int) -> str:
    place = f"{_letters(column)}{row}"
    if not isinstance(value, str):
        style = _WHOLE if isinstance(value, int) else _DECIMAL
        return f'<c r="{place}" s="{style}"><v>{value}</v></c>'
    style = _HEADER if row == 1 else _TEXT
    return f'<c r="{place}" s="{style}" t="inlineStr"><is><t>{xml_text(value)}</t></is></c>'


def xml_text(text: str) -> str:
    """Escaped, and without the characters that XML cannot hold."""
    return escape(_NOT_IN_XML.sub("", text))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _width(value: Any) -> int:
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in str(value))
