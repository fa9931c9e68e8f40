"""Text as people type it, in any width, case and padding."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_EXCEL_TEXT = re.compile(r"""^(?:'(.*)|="(.*)")$""")


def tidy(cell: str) -> str:
    """Half-width characters, with no padding and no spreadsheet marks for text."""
    text = unicodedata.normalize("NFKC", cell).translate(_INVISIBLE).strip()
    return _EXCEL_TEXT.sub(r"\1\2", text)


def matching(name: str, headers: Sequence[str]) -> list[str]:
    """The headers that a typed name stands for."""
    if name in headers:
        return [name]
    return [header for header in headers if _loosely(header) == _loosely(name)]


def joined(sentences: Iterable[str]) -> str:
    """Those that are not empty. Japanese has no space after a full stop."""
    return " ".join(filter(None, sentences)).replace("。 ", "。")


def _loosely(header: str) -> str:
    return "".join(tidy(header).lower().split())
