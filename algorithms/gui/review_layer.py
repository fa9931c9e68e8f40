"""A layer of stations as the review reads and writes it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsField,
    QgsPointXY,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.review_fields import A0_AUTO, AUTO_FIELD, F0_AUTO, REVIEW_FIELDS
from siteamp_qgis.inspector.review import LayerRow, can_review

from ..adapter import compat
from ..adapter.features import is_null

# GDAL edits the others by writing the whole file anew, which can lose its encoding and its notes.
_EDITED_IN_PLACE = ("GPKG", "ESRI Shapefile", "SQLite")
_SHAPEFILE_TEXT_BYTES = 254
# How far a field of few decimals may round a number.
_MOST_ROUNDING = 0.01


class Unwritable(SiteAmpError):
    """A copy in a GeoPackage could be written."""


def is_reviewable(layer: Any) -> bool:
    return (
        isinstance(layer, QgsVectorLayer)
        and layer.isValid()
        and (layer.geometryType() == compat.POINT_GEOMETRY or not layer.isSpatial())
        and can_review(_stored_fields(layer))
    )


class ReviewLayer(QObject):
    changed = pyqtSignal()
    """By anything but `write`."""

    def __init__(self, layer: Any) -> None:
        super().__init__()
        self.layer, self._is_writing = layer, False
        self._signals = [
            getattr(layer, name)
            for name in (
                *("layerModified", "afterCommitChanges", "afterRollBack", "editingStarted"),
                *("editingStopped", "dataChanged", "subsetStringChanged", "updatedFields"),
                *("crsChanged", "readOnlyChanged"),
            )
        ]
        for signal in self._signals:
            signal.connect(self._on_change)

    def release(self) -> None:
        for signal in self._signals:
            signal.disconnect(self._on_change)

    def rows(self) -> dict[int, LayerRow]:
        indices, wgs84 = _stored_fields(self.layer), QgsCoordinateReferenceSystem(WGS84)
        to_lonlat = QgsCoordinateTransform(self.layer.crs(), wgs84, QgsProject.instance())
        rows = {}
        for feature in self.layer.getFeatures():
            cells = feature.attributes()
            row = {name: None if is_null(cells[at]) else cells[at] for name, at in indices.items()}
            rows[feature.id()] = LayerRow(row, _lonlat(feature.geometry(), to_lonlat))
        return rows

    @property
    def obstacle(self) -> str:
        """Why nothing can be saved in the layer; empty if it can."""
        layer, provider = self.layer, self.layer.dataProvider()
        is_rewritten = provider.name() == "ogr" and provider.storageType() not in _EDITED_IN_PLACE
        if is_rewritten or not (layer.isEditable() or layer.supportsEditing()):
            return tr("This layer cannot be edited. Save a copy to review it.")
        return ""

    @property
    def is_temporary(self) -> bool:
        folder = Path(QgsProcessingUtils.tempFolder())
        return self.layer.providerType() == "memory" or folder in Path(self.layer.source()).parents

    @property
    def saving(self) -> str:
        """What becomes of a change, in words."""
        if self.layer.isEditable():
            return tr("You are editing this layer, so changes are saved with your other edits.")
        if self.is_temporary:
            return tr("This layer is temporary. Save a copy to keep the review.")
        if self.layer.subsetString():
            return tr("Each change is saved at once. The layer's filter may hide some stations.")
        return tr("Each change is saved at once.")

    def write(self, key: int, cells: Mapping[str, Any]) -> None:
        """Saved at once, unless the user is editing the layer: then it is one of their edits."""
        if self.obstacle:
            raise Unwritable(self.obstacle)
        self._refuse_users_fields()
        with self._editing():
            for name in [each for each in cells if each not in _stored_fields(self.layer)]:
                self._require(self.layer.addAttribute(self._new_field(name)))
            indices, fields = _stored_fields(self.layer), self.layer.fields()
            for name, value in cells.items():
                fitted = _fitted(value, fields.at(indices[name]))
                self._require(self.layer.changeAttributeValue(key, indices[name], fitted))
        self.layer.triggerRepaint()

    @contextmanager
    def _editing(self) -> Iterator[None]:
        layer, is_users = self.layer, self.layer.isEditable()
        self._is_writing = True
        try:
            self._require(is_users or layer.startEditing())
            layer.beginEditCommand(tr("Review H/V peaks"))
            try:
                yield
            except BaseException:
                layer.destroyEditCommand()
                raise
            layer.endEditCommand()
            self._require(is_users or layer.commitChanges())
        finally:
            if not is_users and layer.isEditable():
                layer.rollBack()
            self._is_writing = False

    def _require(self, is_done: bool) -> None:
        if not is_done:
            causes = self.layer.commitErrors()[-1:]
            message = tr(
                "The change could not be saved. Close any other program that has the file open, "
                "or save a copy."
            )
            raise Unwritable(" ".join([message, *(cause.strip() for cause in causes)]))

    def _refuse_users_fields(self) -> None:
        stored = _stored_fields(self.layer)
        taken = [name for name in REVIEW_FIELDS if name in stored and AUTO_FIELD not in stored]
        if taken:
            raise SiteAmpError(
                tr(
                    "The review needs the field name '{field}', which the layer uses for something "
                    "else. Rename that field.",
                    field=taken[0],
                )
            )

    def _new_field(self, name: str) -> QgsField:
        if name in (F0_AUTO, A0_AUTO):
            return QgsField(name, compat.DOUBLE_FIELD)
        field = QgsField(name, compat.TEXT_FIELD)
        if self.layer.dataProvider().storageType() == "ESRI Shapefile":
            field.setLength(_SHAPEFILE_TEXT_BYTES)
        return field

    def _on_change(self, *_: Any) -> None:
        if not self._is_writing:
            self.changed.emit()


def _stored_fields(layer: Any) -> dict[str, int]:
    """By lower-case name. Joined and virtual fields look after themselves."""
    added = layer.editBuffer().addedAttributes() if layer.editBuffer() else []
    stored = {*layer.dataProvider().fields().names(), *(field.name() for field in added)}
    indices: dict[str, int] = {}
    for index, name in enumerate(layer.fields().names()):
        if name in stored and (name == name.lower() or name.lower() not in indices):
            indices[name.lower()] = index
    return indices


def _fitted(value: Any, field: QgsField) -> Any:
    """A file would cut or round it without a word."""
    if value is None:
        return None
    if not field.isNumeric():
        value = f"{value:.6g}" if isinstance(value, float) else value
        fits = not 0 < field.length() < len(str(value).encode())
    elif isinstance(value, float):
        decimals = field.precision() if field.length() > 0 else 15
        stored = round(value, decimals) if field.type() == compat.DOUBLE_FIELD else round(value)
        fits, value = math.isclose(stored, value, rel_tol=_MOST_ROUNDING), stored
    else:
        fits = True
    if not fits:
        raise Unwritable(
            tr(
                "The field '{field}' is too narrow for the new value. Save a copy, which has no "
                "such limit.",
                field=field.name(),
            )
        )
    return value


def _lonlat(geometry: Any, to_lonlat: Any) -> tuple[float, float]:
    if geometry.isEmpty() or not to_lonlat.sourceCrs().isValid():
        return math.nan, math.nan
    try:
        point = to_lonlat.transform(QgsPointXY(geometry.vertexAt(0)))
    except QgsCsException:
        return math.nan, math.nan
    return point.x(), point.y()
