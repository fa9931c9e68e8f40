"""KiK-net soil profiles: two header lines, then number, thickness, depth, Vp and Vs."""

from __future__ import annotations

import re

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.spreadsheet import Spreadsheet

_HEADER = re.compile(r"No\.?\s+Thickness\s+Depth\s+Vp\s+Vs\s*$", re.IGNORECASE)
_COLUMNS = ["No", "thickness (m)", "bottom (m)", "Vp (m/s)", "Vs (m/s)"]


def read_soil_file(text: str, source: str) -> Spreadsheet | None:
    """None if the text is some other table."""
    lines = text.splitlines()
    start = next((i for i, line in enumerate(lines[:20]) if _HEADER.search(line)), None)
    if start is None or not any("," in line for line in lines[start:]):
        return None
    rows, numbers = [], []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = [cell.strip() for cell in line.split(",")]
        if not cells[0].isdigit():
            continue
        if len(cells) < len(_COLUMNS) or any(cells[len(_COLUMNS) :]):
            raise SiteAmpError(
                tr(
                    "{file}, line {line}, has {count} values where a KiK-net soil file has 5. "
                    "Check that the file is whole.",
                    file=source,
                    line=number,
                    count=len(cells),
                )
            )
        rows.append(cells[: len(_COLUMNS)])
        numbers.append(number)
    return Spreadsheet(_COLUMNS, rows, numbers, "")
