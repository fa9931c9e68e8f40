"""The encoding of a shapefile, and the field names that it can hold."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path, PurePath

from siteamp_qgis.formats.archive import open_zip
from siteamp_qgis.formats.text import Encoding, detect_encoding, read_bytes

_SAMPLE_BYTES = 2_000_000
_FIELD_DESCRIPTOR_BYTES = 32
_FIELD_NAME_BYTES = 10
# Others, such as "ANSI 932", "OEM" and "System", mean nothing to GDAL.
_UNDERSTOOD_CPG = re.compile(
    rb"\s*(utf-?8|(cp|windows-|gb)?\d+|sjis|shift.jis|iso.*|euc.*|gbk|big5)\s*", re.I
)


def undeclared_encoding(path: Path) -> Encoding | None:
    """None for another format, or when a .cpg file settles the matter."""
    parts = _parts(path)
    if ".dbf" not in parts or _UNDERSTOOD_CPG.fullmatch(parts.get(".cpg", b"")):
        return None
    data = parts[".dbf"]
    header_bytes = int.from_bytes(data[8:10], "little")
    starts = range(_FIELD_DESCRIPTOR_BYTES, header_bytes - 1, _FIELD_DESCRIPTOR_BYTES)
    names = [data[start : start + _FIELD_NAME_BYTES] for start in starts]
    return detect_encoding(b" ".join([*names, data[header_bytes:]]).replace(b"\x00", b" "))


def shortened_names(names: Sequence[str]) -> list[str]:
    """Distinct names that fit in UTF-8. GDAL would cut them in the middle of a character."""
    taken = {name.lower() for name in names if len(name.encode()) <= _FIELD_NAME_BYTES}
    shortened = []
    for name in names:
        short, number = name, 0
        while len(short.encode()) > _FIELD_NAME_BYTES or (short != name and short.lower() in taken):
            ending = str(number or "")
            short = (
                name.encode()[: _FIELD_NAME_BYTES - len(ending)].decode(errors="ignore") + ending
            )
            number += 1
        taken.add(short.lower())
        shortened.append(short)
    return shortened


def _parts(path: Path) -> dict[str, bytes]:
    """The start of the .dbf and .cpg files, beside a shapefile or in a zipped one."""
    wanted = (".dbf", ".cpg")
    if path.suffix.lower() in (".shp", ".dbf"):
        beside = [p for p in path.parent.iterdir() if p.stem == path.stem]
        return {
            p.suffix.lower(): read_bytes(p, _SAMPLE_BYTES)
            for p in beside
            if p.suffix.lower() in wanted
        }
    if path.suffix.lower() != ".zip":
        return {}
    with open_zip(path) as archive:
        names = {PurePath(n).suffix.lower(): n for n in archive.namelist() if "__MACOSX" not in n}
        parts = {}
        for suffix in names.keys() & wanted:
            with archive.open(names[suffix]) as member:
                parts[suffix] = member.read(_SAMPLE_BYTES)
    return parts
