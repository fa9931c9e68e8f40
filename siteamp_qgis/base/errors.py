"""Errors that users are meant to read, and helpers for wording them."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Hashable, Iterable

from siteamp_qgis.base.language import tr


class SiteAmpError(ValueError):
    """A problem with the input. The message names the cause and the cure."""


class OpenChoice(SiteAmpError):
    """An input that only the user can settle. `options` has the candidates, if any, by option."""

    def __init__(self, message: str, **options: Collection[str]) -> None:
        super().__init__(message)
        self.options = options


class Cancelled(Exception):
    """The user stopped the run."""


def listed(items: Iterable[object], limit: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:limit])
    if len(texts) <= limit:
        return shown
    return tr("{items} and {count} more", items=shown, count=len(texts) - limit)


def quoted(names: Iterable[object], limit: int = 40) -> str:
    return listed((f"'{name}'" for name in names), limit)


def require_choice(what: str, value: object, choices: Collection[object]) -> None:
    if not isinstance(value, Hashable) or value not in choices:
        raise SiteAmpError(
            tr(
                "{what} must be one of {choices}, not '{value}'.",
                what=what,
                choices=quoted(choices),
                value=value,
            )
        )


def require_positive(what: str, value: float | None) -> None:
    """Accept None, for an option that is not set."""
    if value is not None and not (_is_finite(what, value) and value > 0):
        raise SiteAmpError(
            tr("{what} must be greater than 0, not {value:g}.", what=what, value=value)
        )


def require_between(what: str, value: float | None, low: float, high: float = math.inf) -> None:
    """Accept None, for an option that is not set."""
    if value is not None and not (_is_finite(what, value) and low <= value <= high):
        if math.isinf(high):
            raise SiteAmpError(
                tr(
                    "{what} must be {low:g} or more, not {value:g}.",
                    what=what,
                    low=low,
                    value=value,
                )
            )
        raise SiteAmpError(
            tr(
                "{what} must be between {low:g} and {high:g}, not {value:g}.",
                what=what,
                low=low,
                high=high,
                value=value,
            )
        )


def are_finite(*values: float) -> bool:
    return all(_is_finite(tr("Coefficient"), value) for value in values)


def _is_finite(what: str, value: float) -> bool:
    if not hasattr(value, "__float__") or getattr(value, "ndim", 0) > 0:
        wrong = {"name": what, "wanted": tr("a number"), "given": repr(value)[:60]}
        raise SiteAmpError(tr("'{name}' must be {wanted}, not {given}.", **wrong))
    return math.isfinite(value)


def missing_package(error: ImportError) -> str:
    """What to tell the user. Any other failure to import is a fault, and is raised again."""
    package = (error.name or "").partition(".")[0]
    package = "pillow" if package == "PIL" else package
    if package not in ("matplotlib", "numpy", "pandas", "pillow", "scipy", "shapely"):
        raise error
    return tr(
        "SiteAmp needs the Python package {package}. {cure}",
        package=package,
        cure=how_to_install(package),
    )


def how_to_install(package: str) -> str:
    if sys.platform == "win32":
        return tr(
            "Open the OSGeo4W Shell, run 'python -m pip install {package}', and restart QGIS.",
            package=package,
        )
    if sys.platform == "darwin":
        return tr(
            "Install it with the pip inside QGIS.app ('pip3 install {package}'), and restart QGIS.",
            package=package,
        )
    return tr(
        "Install python3-{package} with the system's package manager, and restart QGIS.",
        package=package,
    )
