"""A CRS that a background run was the first to make outlives that run's thread."""

import threading
import time

import pytest
from qgis.core import QgsCoordinateReferenceSystem

from siteamp_qgis.algorithms.adapter.crs import qgis_crs
from siteamp_qgis.algorithms.adapter.crs_cache import clear_crs_cache, leave_worker_thread

CODE = "EPSG:6687"


@pytest.mark.parametrize("is_our_thread", [True, False])
def test_a_crs_keeps_its_definition(qgis_app, is_our_thread):
    made, used = threading.Event(), threading.Event()

    def work():
        QgsCoordinateReferenceSystem(CODE).toWkt()
        if is_our_thread:
            leave_worker_thread()
        made.set()
        used.wait()

    clear_crs_cache()
    worker = threading.Thread(target=work)
    worker.start()
    made.wait()
    of_a_layer = QgsCoordinateReferenceSystem(CODE)
    of_a_layer.toWkt()
    used.set()
    worker.join()
    # The thread's own PROJ context is destroyed a moment after `join` returns.
    time.sleep(0.3)
    assert "CS XIX" in (of_a_layer if is_our_thread else qgis_crs(CODE)).toWkt()
