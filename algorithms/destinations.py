"""Where features go, and what each kind of destination needs done to them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorFileWriter,
)

from siteamp_qgis.errors import counted, listed
from siteamp_qgis.formats.shapefile import shortened_names
from siteamp_qgis.log import Log

from .features import Features, is_null, renamed_fields

# "memory:", "ogr:dbname=..." and the like, but not "C:".
_PROVIDER_PREFIX = re.compile(r"[A-Za-z]{2,}:")
_TABLE_IN_FILE = re.compile(r"""ogr:dbname='(.*)' +table="(.*?)".*|(.*)\|layername=(.*)""")
_FORMULA = re.compile(r"[=@]|[+-](?![\d.]*$)")


@dataclass(frozen=True)
class Destination:
    """A whole file, a table in a file, or (with no path) a memory layer or database."""

    path: str = ""
    table: str = ""

    @staticmethod
    def of(value: Any, context: Any) -> Destination:
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(context.expressionContext())[0]
        text = "" if is_null(value) else str(value)
        table = _TABLE_IN_FILE.fullmatch(text)
        if table:
            return Destination(table[1] or table[3], table[2] or table[4])
        if text in ("", QgsProcessing.TEMPORARY_OUTPUT) or _PROVIDER_PREFIX.match(text):
            return Destination()
        text = re.sub(r"(?i)\.dbf$", ".shp", text)
        is_known_format = QgsVectorFileWriter.driverForExtension(Path(text).suffix or "?")
        return Destination(text if is_known_format else f"{text}.gpkg")

    @property
    def suffix(self) -> str:
        return Path(self.path).suffix.lower()

    def fitted(self, features: Features, log: Log) -> Features:
        if self.suffix == ".shp":
            return _with_short_names(features, log)
        return _without_formulas(features, log) if self.suffix == ".csv" else features


def _with_short_names(features: Features, log: Log) -> Features:
    names = features.fields.names()
    short = dict(zip(names, shortened_names(names)))
    changes = [f"'{name}' to '{short[name]}'" for name in names if short[name] != name]
    if changes:
        log.warn(f"A shapefile cuts field names, which a GeoPackage would keep: {listed(changes)}.")
    return replace(features, fields=renamed_fields(features.fields, short))


def _without_formulas(features: Features, log: Log) -> Features:
    safe, count = [], 0
    for feature in features.features:
        safe.append(QgsFeature(feature))
        for index, value in enumerate(feature.attributes()):
            if isinstance(value, str) and _FORMULA.match(value):
                safe[-1].setAttribute(index, f"'{value}")
                count += 1
    if count:
        log.info(
            f"An apostrophe keeps {counted(count, 'cell')} from running as a formula in Excel."
        )
    return replace(features, features=safe)
