"""JSON that may have been damaged or edited by hand."""

from __future__ import annotations

import json
import math
from typing import Any

_MOST_DIGITS = 15


def parse_json(text: str) -> Any:
    """Raises only json.JSONDecodeError. Every number fits a float, and every text UTF-8."""
    try:
        document = json.loads(text, parse_int=_integer)
        json.dumps(document, ensure_ascii=False).encode("utf-8")
    except (RecursionError, UnicodeError) as error:
        raise json.JSONDecodeError(type(error).__name__, text, 0) from error
    return document


def is_number(value: object) -> bool:
    """A finite one, and not `true` or `false`."""
    return isinstance(value, (int, float)) and not isinstance(value, bool) and math.isfinite(value)


def _integer(digits: str) -> float:
    return int(digits) if len(digits) <= _MOST_DIGITS else float(digits)
