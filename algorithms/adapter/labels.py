"""Naming a parameter in a message as its dialog does."""

from __future__ import annotations

import re
from typing import Any

from siteamp_qgis.base.language import tr


def label_of(algorithm: Any, name: str) -> str:
    return tr("'{label}'", label=algorithm.parameterDefinition(name).description())


def with_label(algorithm: Any, message: str) -> str:
    """One of QGIS's own messages, which name a parameter by its id before they quote its value."""
    ids = "|".join(re.escape(each.name()) for each in algorithm.parameterDefinitions())
    found = re.search(rf"(?<![\w./\\])({ids})(?![\w/\\]|\.\w)", message, re.ASCII)
    if found is None:
        return message
    return message[: found.start()] + label_of(algorithm, found[0]) + message[found.end() :]
