"""The name and version that every one of SiteAmp's own formats carries."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.json_text import parse_json
from siteamp_qgis.formats.text import read_text


def write_document(path: Path, name: str, version: int, content: dict[str, Any]) -> None:
    document = {"format": name, "format_version": version, **content}
    path.write_text(json.dumps(document, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def read_document(path: Path, name: str, version: int, if_another: str) -> dict[str, Any]:
    """`if_another` is the message for a file that is not of this format."""
    try:
        document = parse_json(read_text(path)[0])
    except json.JSONDecodeError as error:
        where = tr("Line {line} is not JSON ({cause}).", line=error.lineno, cause=error.msg)
        raise SiteAmpError(f"{if_another} {where}") from error
    if not isinstance(document, dict) or document.get("format") != name:
        raise SiteAmpError(if_another)
    require_version(path.name, document.get("format_version"), version)
    return document


def require_version(file_name: str, found: object, own: int) -> None:
    if str(found) != str(own):
        raise SiteAmpError(
            tr(
                "{file} has format version {version}; this SiteAmp reads version {own}. Update "
                "SiteAmp.",
                file=file_name,
                version=found,
                own=own,
            )
        )
