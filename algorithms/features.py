"""QGIS features to the core's tables, and back."""

from __future__ import annotations

import datetime
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely.wkb
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsPointXY,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime, QVariant

from siteamp_qgis.arrays import Floats
from siteamp_qgis.log import Log
from siteamp_qgis.table import Columns, Points, Shapes, kept_names

from . import compat
from .crs import crs_text, qgis_crs

_ROWS_BETWEEN_CHECKS = 1000
_PLAIN_TYPES = frozenset((str, int, float, bool))
_NEVER_POINTS = (
    QgsWkbTypes.geometryType(compat.MULTI_POLYGON),
    QgsWkbTypes.geometryType(compat.NO_GEOMETRY),
)
_NOWHERE = math.nan, math.nan


@dataclass(frozen=True)
class Features:
    fields: QgsFields
    geometry_type: Any
    crs: QgsCoordinateReferenceSystem
    features: Sequence[QgsFeature]


@dataclass(frozen=True)
class SourceRows:
    """A layer's features, and the same rows as the core takes them."""

    original: Features
    points: Points

    def shapes(self, log: Log) -> Shapes:
        geometries = []
        for feature in self.original.features:
            log.checkpoint()
            geometry = feature.geometry()
            if not geometry.isEmpty():
                geometry.convertToStraightSegment()
                geometry.get().dropMValue()
            is_empty = geometry.isEmpty()
            geometries.append(None if is_empty else shapely.wkb.loads(bytes(geometry.asWkb())))
        return Shapes(self.points.frame, self.points.source, geometries, self.points.crs)

    def centres(self, log: Log) -> Floats:
        """The points' positions, and the centroids of any other geometry."""
        xy = self.points.xy.copy()
        for row in np.flatnonzero(np.isnan(xy[:, 0])).tolist():
            log.checkpoint()
            xy[row] = _position(self.original.features[row].geometry().centroid())
        return xy

    def with_columns(self, columns: Columns, log: Log) -> Features:
        """The features as they were, with the core's columns added."""
        source = self.original
        # A GeoPackage takes "fid" as its key, which fails for merged layers that repeat it.
        keys = [self.points.frame[name] for name in self.points.fields if name.lower() == "fid"]
        is_key = all(
            pd.api.types.is_integer_dtype(k) and k.is_unique and k.notna().all() for k in keys
        )
        names = kept_names(source.fields.names(), [*columns, *([] if is_key else ["fid"])], log)
        fields = renamed_fields(source.fields, names)
        added = _append_fields(fields, pd.DataFrame(columns))
        rows = (feature.attributes() + row for feature, row in zip(source.features, added))
        geometries = (feature.geometry() for feature in source.features)
        return Features(
            fields, source.geometry_type, source.crs, _features(fields, rows, geometries)
        )


def renamed_fields(fields: QgsFields, names: Mapping[str, str]) -> QgsFields:
    renamed = QgsFields()
    for field in fields:
        copy = QgsField(field)
        copy.setName(names[field.name()])
        renamed.append(copy)
    return renamed


def is_null(value: Any) -> bool:
    """NULL is a QVariant on Qt 5 and None on Qt 6."""
    return value is None or (
        isinstance(value, (QVariant, QDate, QDateTime, QTime)) and value.isNull()
    )


def read_rows(source: Any, features: Iterable[QgsFeature], name: str, log: Log) -> SourceRows:
    kept: list[QgsFeature] = []
    cells: list[Any] = []
    xy: list[float] = []
    is_points = QgsWkbTypes.geometryType(source.wkbType()) not in _NEVER_POINTS
    remaining = iter(features)
    while block := list(itertools.islice(remaining, _ROWS_BETWEEN_CHECKS)):
        log.checkpoint()
        kept += block
        for feature in block:
            cells += feature.attributes()
            xy += _position(feature.geometry()) if is_points else _NOWHERE
    fields = source.fields()
    columns = {f.name(): _column(cells[n :: len(fields)], f) for n, f in enumerate(fields)}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(kept)))
    points = Points(frame, name, np.array(xy).reshape(-1, 2), crs_text(source.sourceCrs()))
    return SourceRows(Features(fields, source.wkbType(), source.sourceCrs(), kept), points)


def point_features(points: Points) -> Features:
    geometries = (
        QgsGeometry() if math.isnan(x) else QgsGeometry.fromPointXY(QgsPointXY(x, y))
        for x, y in points.xy.tolist()
    )
    return _from_frame(points.frame, geometries, compat.POINT, points.crs)


def table_features(frame: pd.DataFrame) -> Features:
    return _from_frame(frame, (QgsGeometry() for _ in frame.index), compat.NO_GEOMETRY, "")


def shape_features(frame: pd.DataFrame, shapes: Iterable[Any], kind: Any, crs: str) -> Features:
    def geometries() -> Iterator[QgsGeometry]:
        for shape in shapes:
            geometry = QgsGeometry()
            if shape is not None:
                geometry.fromWkb(shape.wkb)
            yield geometry

    return _from_frame(frame, geometries(), kind, crs)


def _from_frame(
    frame: pd.DataFrame, geometries: Iterable[QgsGeometry], kind: Any, crs: str
) -> Features:
    fields = QgsFields()
    rows = _append_fields(fields, frame)
    layer_crs = qgis_crs(crs) if crs else QgsCoordinateReferenceSystem()
    return Features(fields, kind, layer_crs, _features(fields, rows, geometries))


def _features(
    fields: QgsFields, rows: Iterable[list[Any]], geometries: Iterable[QgsGeometry]
) -> list[QgsFeature]:
    features = []
    for row, geometry in zip(rows, geometries):
        feature = QgsFeature(fields)
        feature.setAttributes(row)
        feature.setGeometry(geometry)
        features.append(feature)
    return features


def _append_fields(fields: QgsFields, frame: pd.DataFrame) -> list[list[Any]]:
    """Add a field for each column, and return the rows as QGIS takes them."""
    columns = []
    for name in frame.columns:
        column = frame[name]
        values = [None if null else v for v, null in zip(column.astype(object), column.isna())]
        kinds = {type(value) for value in values if value is not None}
        convert: Any
        if pd.api.types.is_float_dtype(column):
            field_type, convert = compat.DOUBLE_FIELD, float
        elif pd.api.types.is_integer_dtype(column):
            field_type, convert = compat.INTEGER_FIELD, int
        elif kinds == {bool}:
            field_type, convert = compat.BOOL_FIELD, bool
        elif kinds == {datetime.date}:
            field_type, convert = compat.DATE_FIELD, QDate
        elif kinds == {QDateTime}:
            field_type, convert = compat.DATETIME_FIELD, QDateTime
        else:
            field_type, convert = compat.TEXT_FIELD, str
        fields.append(QgsField(name, field_type))
        columns.append([None if value is None else convert(value) for value in values])
    return [list(row) for row in zip(*columns)]


def _column(values: list[Any], field: QgsField) -> Any:
    values = [value if type(value) in _PLAIN_TYPES else _to_python(value) for value in values]
    if not field.isNumeric():
        return pd.Series(values, dtype=object)
    is_whole = field.type() != compat.DOUBLE_FIELD
    return pd.array(values, dtype="Int64") if is_whole else np.array(values, dtype=float)


def _to_python(value: Any) -> Any:
    if is_null(value):
        return None
    if isinstance(value, QDate):
        return value.toPyDate()
    return value.toString(compat.ISO_DATE) if isinstance(value, QTime) else value


def _position(geometry: QgsGeometry) -> tuple[float, float]:
    point = geometry.constGet()
    if type(point) is QgsPoint:
        return point.x(), point.y()
    if (
        geometry.isEmpty()
        or geometry.type() != compat.POINT_GEOMETRY
        or geometry.constGet().nCoordinates() != 1
    ):
        return _NOWHERE
    point = geometry.vertexAt(0)
    return point.x(), point.y()
