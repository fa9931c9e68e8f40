"""Declaring an algorithm's parameters, one line each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from . import compat

Choices = Mapping[Any, str]
"""The core's value and its label. Saved models store the position, so only ever append."""


class Form:
    def __init__(self, algorithm: Any) -> None:
        self._algorithm = algorithm
        self._is_advanced = False

    @contextmanager
    def advanced(self) -> Iterator[None]:
        self._is_advanced = True
        yield
        self._is_advanced = False

    def add(self, parameter: Any, tip: str = "") -> None:
        if self._is_advanced:
            parameter.setFlags(parameter.flags() | compat.ADVANCED)
        parameter.setHelp(tip)
        self._algorithm.addParameter(parameter)

    def source(self, name: str, label: str, kind: Any, optional: bool = False) -> None:
        self.add(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional))

    def field(
        self,
        name: str,
        label: str,
        default: str | None = None,
        optional: bool = True,
        multiple: bool = False,
        tip: str = "",
    ) -> None:
        """A field of INPUT, of any type, since numbers are often stored as text.

        One with a default must be optional, or QGIS 3.22 refuses a run that leaves it out.
        """
        self.add(
            QgsProcessingParameterField(
                name, label, default, "INPUT", allowMultiple=multiple, optional=optional
            ),
            tip,
        )

    def number(self, name: str, label: str, default: float | None = None, tip: str = "") -> None:
        """Not negative, and optional unless it has a default."""
        kind = compat.DOUBLE_PARAMETER
        self.add(
            QgsProcessingParameterNumber(name, label, kind, default, default is None, 0.0), tip
        )

    def count(self, name: str, label: str, default: int, least: int, most: int) -> None:
        kind = compat.INTEGER_PARAMETER
        self.add(QgsProcessingParameterNumber(name, label, kind, default, False, least, most))

    def text(self, name: str, label: str, tip: str = "") -> None:
        self.add(QgsProcessingParameterString(name, label, optional=True), tip)

    def flag(self, name: str, label: str, default: bool = False, tip: str = "") -> None:
        self.add(QgsProcessingParameterBoolean(name, label, default), tip)

    def choice(self, name: str, label: str, choices: Choices, tip: str = "") -> None:
        """The first choice is the default."""
        self.add(
            QgsProcessingParameterEnum(name, label, list(choices.values()), defaultValue=0), tip
        )

    def sink(
        self, name: str, label: str, kind: Any, optional: bool = False, by_default: bool = True
    ) -> None:
        self.add(QgsProcessingParameterFeatureSink(name, label, kind, None, optional, by_default))

    def report(self, by_default: bool = True) -> None:
        self.add(
            QgsProcessingParameterFileDestination(
                "REPORT", "Report", "HTML files (*.html)", None, True, by_default
            )
        )
