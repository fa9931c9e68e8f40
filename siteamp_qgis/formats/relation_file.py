"""A calibrated relation as JSON."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

from siteamp_qgis.base.errors import SiteAmpError, quoted, require_choice
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.versions import read_document, write_document
from siteamp_qgis.science.site.relations import Relation

FORMAT = "siteamp-relation"
FORMAT_VERSION = 1
_TEXT_KEYS = ("name", "reference")
_REQUIRED_KEYS = ("c1", "c2", "c3", "c4", "d", "e", "reference", "f_min_hz", "f_max_hz")


def write_relation(path: Path, relation: Relation, fit: dict[str, float]) -> None:
    content = {"relation": dataclasses.asdict(relation), "fit": fit}
    write_document(path, FORMAT, FORMAT_VERSION, content)


def read_relation(path: Path) -> Relation:
    if_another = tr(
        "{file} is not a relation file. Choose one that 'Calibrate a relation' wrote.",
        file=path.name,
    )
    values = read_document(path, FORMAT, FORMAT_VERSION, if_another).get("relation")
    try:
        return _relation(values if isinstance(values, dict) else {})
    except SiteAmpError as error:
        raise SiteAmpError(f"{path.name}: {error}") from error


def _relation(values: dict[str, Any]) -> Relation:
    if missing := [key for key in _REQUIRED_KEYS if key not in values]:
        raise SiteAmpError(tr("the relation lacks {missing}.", missing=quoted(missing)))
    for key, value in values.items():
        require_choice(tr("A key"), key, [field.name for field in dataclasses.fields(Relation)])
        if key in _TEXT_KEYS and not isinstance(value, str):
            raise SiteAmpError(tr("'{key}' must be text, not {value!r}.", key=key, value=value))
        is_number = type(value) in (int, float) or (key, value) == ("sigma_log10", None)
        if key not in _TEXT_KEYS and not is_number:
            raise SiteAmpError(tr("'{key}' must be a number, not {value!r}.", key=key, value=value))
    return Relation(**values)
