"""A calibrated relation as JSON."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path

from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.json_text import parse_json
from siteamp_qgis.formats.text import read_text
from siteamp_qgis.formats.versions import require_version
from siteamp_qgis.science.site.relations import Relation

FORMAT = "siteamp-relation"
FORMAT_VERSION = 1
_TEXT_KEYS = ("name", "reference")
_REQUIRED_KEYS = ("c1", "c2", "c3", "c4", "d", "e", "reference", "f_min_hz", "f_max_hz")


def write_relation(path: Path, relation: Relation, fit: dict[str, float]) -> None:
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "relation": dataclasses.asdict(relation),
        "fit": fit,
    }
    path.write_text(json.dumps(document, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def read_relation(path: Path) -> Relation:
    text, _ = read_text(path)
    try:
        document = parse_json(text)
    except json.JSONDecodeError as error:
        raise SiteAmpError(
            tr(
                "{file} is not a relation file: line {line} is not JSON ({cause}). Choose the "
                "file that 'Calibrate a relation' wrote.",
                file=path.name,
                line=error.lineno,
                cause=error.msg,
            )
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise SiteAmpError(
            tr(
                "{file} is not a relation file. Choose one that 'Calibrate a relation' wrote.",
                file=path.name,
            )
        )
    require_version(path.name, document.get("format_version"), FORMAT_VERSION)
    values = document.get("relation")
    values = values if isinstance(values, dict) else {}
    known = [field.name for field in dataclasses.fields(Relation)]
    missing = [key for key in _REQUIRED_KEYS if key not in values]
    if missing:
        raise SiteAmpError(
            tr("{file}: the relation lacks {missing}.", file=path.name, missing=quoted(missing))
        )
    for key, value in values.items():
        if key not in known:
            raise SiteAmpError(
                tr(
                    "{file}: '{key}' is not one of {known}.",
                    file=path.name,
                    key=key,
                    known=quoted(known),
                )
            )
        is_valid = type(value) in ((str,) if key in _TEXT_KEYS else (int, float))
        if not is_valid and (key, value) != ("sigma_log10", None):
            if key in _TEXT_KEYS:
                raise SiteAmpError(
                    tr(
                        "{file}: '{key}' must be text, not {value!r}.",
                        file=path.name,
                        key=key,
                        value=value,
                    )
                )
            raise SiteAmpError(
                tr(
                    "{file}: '{key}' must be a number, not {value!r}.",
                    file=path.name,
                    key=key,
                    value=value,
                )
            )
    try:
        return Relation(**values)
    except SiteAmpError as error:
        raise SiteAmpError(f"{path.name}: {error}") from error
