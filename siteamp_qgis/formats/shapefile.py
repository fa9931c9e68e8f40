"""The encoding of a shapefile that does not declare one."""

from __future__ import annotations

from pathlib import Path

from siteamp_qgis.formats.text import Encoding, detect_encoding, read_bytes

_SAMPLE_BYTES = 2_000_000
_FIELD_DESCRIPTOR_BYTES = 32
_FIELD_NAME_BYTES = 11


def undeclared_encoding(path: Path) -> Encoding | None:
    """None for another format, or when a .cpg file settles the matter."""
    if path.suffix.lower() not in (".shp", ".dbf"):
        return None
    parts = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}
    if ".cpg" in parts or ".dbf" not in parts:
        return None
    data = read_bytes(parts[".dbf"], _SAMPLE_BYTES)
    header_bytes = int.from_bytes(data[8:10], "little")
    starts = range(_FIELD_DESCRIPTOR_BYTES, header_bytes - 1, _FIELD_DESCRIPTOR_BYTES)
    names = [data[start : start + _FIELD_NAME_BYTES] for start in starts]
    return detect_encoding(b" ".join([*names, data[header_bytes:]]).replace(b"\x00", b" "))
