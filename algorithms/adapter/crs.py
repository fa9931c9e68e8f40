"""The core's CRS strings and coordinate arrays, through PyQGIS."""

from __future__ import annotations

import struct

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
)

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import unknown_crs

from . import compat
from .crs_cache import clear_crs_cache

_WKB_LINE_HEADER = struct.Struct("<BII")


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    if not crs.isValid():
        return ""
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(compat.PREFERRED_WKT)


def qgis_crs(text: str) -> QgsCoordinateReferenceSystem:
    parse = QgsCoordinateReferenceSystem.fromWkt if "[" in text else QgsCoordinateReferenceSystem
    crs = parse(text)
    if crs.isValid() and not crs.toWkt():
        clear_crs_cache()
        crs = parse(text)
    if not crs.isValid():
        raise unknown_crs(text)
    return crs


def transform_array(xy: Floats, transform: QgsCoordinateTransform) -> Floats:
    moved = np.full(xy.shape, np.nan)
    is_sound = np.isfinite(xy).all(axis=1)
    if transform.sourceCrs().isGeographic():
        is_sound &= (np.abs(xy[:, 1]) <= 90) & (np.abs(xy[:, 0]) <= 360)
    if is_sound.any() and transform.isValid():
        moved[is_sound] = _as_one_line(xy[is_sound], transform)
    return np.where(np.isfinite(moved).all(axis=1, keepdims=True), moved, np.nan)


def _as_one_line(xy: Floats, transform: QgsCoordinateTransform) -> Floats:
    """PyQGIS has no call for arrays, but transforms a line's vertices in one."""
    line = QgsGeometry()
    line.fromWkb(_WKB_LINE_HEADER.pack(1, 2, len(xy)) + xy.astype("<f8").tobytes())
    try:
        line.transform(transform)
    except QgsCsException:
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([_as_one_line(half, transform) for half in np.array_split(xy, 2)])
    return np.frombuffer(bytes(line.asWkb()), "=f8", offset=_WKB_LINE_HEADER.size).reshape(-1, 2)
