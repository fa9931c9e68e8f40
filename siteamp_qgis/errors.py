"""Errors that users are meant to read, and helpers for wording them."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterable


class SiteAmpError(ValueError):
    """A problem with the input. The message names the cause and the cure."""


class Cancelled(Exception):
    """The user stopped the run."""


def listed(items: Iterable[object], limit: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


def quoted(names: Iterable[object], limit: int = 40) -> str:
    return listed((f"'{name}'" for name in names), limit)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def require_choice(what: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise SiteAmpError(f"{what} must be one of {quoted(choices)}, not '{value}'.")


def require_positive(what: str, value: float | None) -> None:
    """Accept None, for an option that is not set."""
    if value is not None and not (math.isfinite(value) and value > 0):
        raise SiteAmpError(f"{what} must be greater than 0, not {value:g}.")


def require_between(what: str, value: float | None, low: float, high: float = math.inf) -> None:
    """Accept None, for an option that is not set."""
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        span = f"{low:g} or more" if math.isinf(high) else f"between {low:g} and {high:g}"
        raise SiteAmpError(f"{what} must be {span}, not {value:g}.")


def how_to_install(package: str) -> str:
    if sys.platform == "win32":
        return f"Open the OSGeo4W Shell, run 'python -m pip install {package}', and restart QGIS."
    if sys.platform == "darwin":
        return (
            f"Install it with the pip inside QGIS.app ('pip3 install {package}'), and restart QGIS."
        )
    return f"Install python3-{package} with the system's package manager, and restart QGIS."
