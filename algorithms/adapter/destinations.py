"""Where features go, and what each kind of destination needs done to them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsFeature,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorFileWriter,
)

from siteamp_qgis.base.errors import listed
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.shapefile import shortened_names
from siteamp_qgis.formats.table_writer import FORMULA

from .features import Features, is_null, renamed_fields

# "memory:", "ogr:dbname=..." and the like, but not "C:".
_PROVIDER_PREFIX = re.compile(r"[A-Za-z]{2,}:")
_TABLE_IN_FILE = re.compile(r"""ogr:dbname='(.*)' +table="(.*?)".*|(.*)\|layername=(.*)""")
_MOST_INDEXED = 60_000


@dataclass(frozen=True)
class Destination:
    """A whole file, a table in a file, or (with no path) a memory layer or database."""

    path: str = ""
    table: str = ""
    is_memory: bool = False

    @staticmethod
    def of(value: Any, context: Any) -> Destination:
        text = destination_text(value, context)
        table = _TABLE_IN_FILE.fullmatch(text)
        if table:
            path = re.sub(r"\\([\\'])", r"\1", table[1]) if table[1] else table[3]
            return Destination(path, table[2] or table[4])
        if text in ("", QgsProcessing.TEMPORARY_OUTPUT) or text.startswith("memory:"):
            return Destination(is_memory=True)
        if _PROVIDER_PREFIX.match(text):
            return Destination()
        text = re.sub(r"(?i)\.dbf$", ".shp", text)
        is_known_format = QgsVectorFileWriter.driverForExtension(Path(text).suffix or "?")
        return Destination(text if is_known_format else f"{text}.gpkg")

    @property
    def suffix(self) -> str:
        return Path(self.path).suffix.lower()

    def layer_options(self, features: Features, log: Log) -> list[str]:
        """Before 3.8, GDAL takes 20 s to index a million features, and cannot be stopped."""
        is_slow = len(features.features) > _MOST_INDEXED and int(gdal.VersionInfo()) < 3_080_000
        if self.suffix != ".gpkg" or self.table or not is_slow:
            return []
        log.info(
            tr(
                "To save time, {file} has no spatial index. 'Create spatial index' makes it draw "
                "faster when zoomed in.",
                file=Path(self.path).name,
            )
        )
        return ["SPATIAL_INDEX=NO"]

    def fitted(self, features: Features, log: Log) -> Features:
        if self.suffix == ".shp":
            return _with_short_names(features, log)
        return _without_formulas(features, log) if self.suffix == ".csv" else features


def destination_text(value: Any, context: Any) -> str:
    """Empty for an output that is skipped. The batch dialog wraps even an empty cell."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return "" if is_null(value) else str(value)


def _with_short_names(features: Features, log: Log) -> Features:
    names = features.fields.names()
    short = dict(zip(names, shortened_names(names)))
    changes = [
        tr("'{old}' to '{new}'", old=name, new=short[name]) for name in names if short[name] != name
    ]
    if changes:
        log.warn(
            tr(
                "A shapefile cuts field names, which a GeoPackage would keep: {changes}.",
                changes=listed(changes),
            )
        )
    return replace(features, fields=renamed_fields(features.fields, short))


def _without_formulas(features: Features, log: Log) -> Features:
    safe, count = [], 0
    for feature in features.features:
        log.checkpoint()
        safe.append(QgsFeature(feature))
        for index, value in enumerate(feature.attributes()):
            if isinstance(value, str) and FORMULA.match(value):
                safe[-1].setAttribute(index, f"'{value}")
                count += 1
    if count:
        log.info(
            tr(
                "Cells that an apostrophe keeps from running as formulas in Excel: {count:,}.",
                count=count,
            )
        )
    return replace(features, features=safe)
