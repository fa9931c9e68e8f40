"""A way round a fault of QGIS 3.22's cache of CRSs.

A cached CRS belongs to the thread that first made it. If another thread has used it by the time
that one ends, it stays in the cache, valid but with no definition, and rasters lose their CRS.
"""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform
from qgis.PyQt.QtCore import QCoreApplication, QThread


def clear_crs_cache() -> None:
    QgsCoordinateTransform.invalidateCache()
    QgsCoordinateReferenceSystem.invalidateCache()


def leave_worker_thread() -> None:
    """Call this when a run ends, so that the layers it has made get CRSs of their own."""
    if QThread.currentThread() != QCoreApplication.instance().thread():
        clear_crs_cache()
