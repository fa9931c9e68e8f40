"""The language of what users read. English is the source; resources/translations has the rest."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import resources

LANGUAGES = ("en", "ja")
_default = "en"
_override: ContextVar[str | None] = ContextVar("language", default=None)


def tr(text: str, /, **values: object) -> str:
    """A whole sentence or label in the current language, with its {named} places filled."""
    translated = _catalogue(current_language()).get(text) or text
    return translated.format(**values) if values else translated


def translatable(text: str) -> str:
    """Marks a constant that is passed to `tr` when it is shown."""
    return text


def current_language() -> str:
    return _override.get() or _default


def set_default_language(locale: str) -> None:
    """Takes a locale such as "ja_JP". Any that has no translation gives English."""
    global _default
    _default = locale[:2].lower() if locale[:2].lower() in LANGUAGES else "en"


def set_language(language: str) -> None:
    """Choose the language of messages, legends and reports.

    Parameters
    ----------
    language
        "en", the default, or "ja". Field names, flag codes and tags are English in either.
    """
    from siteamp_qgis.base.errors import require_choice

    require_choice(tr("The language"), language, LANGUAGES)
    set_default_language(language)


@contextmanager
def in_language(language: str | None) -> Iterator[None]:
    """For this thread alone. None keeps the current language."""
    token = _override.set(language or _override.get())
    try:
        yield
    finally:
        _override.reset(token)


@cache
def _catalogue(language: str) -> dict[str, str]:
    folder = resources.files("siteamp_qgis.resources") / "translations" / language
    parts = sorted(folder.iterdir(), key=lambda part: part.name) if folder.is_dir() else []
    return {
        source: translated
        for part in parts
        if part.name.endswith(".json")
        for source, translated in json.loads(part.read_text("utf-8")).items()
    }
