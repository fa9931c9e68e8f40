"""A way round a crash of pybind11, which parts of scipy and matplotlib are built with.

It remembers Python's state of the thread that first imports it. QGIS reuses its worker threads, but
Python frees their state after each run, so a later run on that thread would bring QGIS down.
"""

from __future__ import annotations

import ctypes
import threading
from contextlib import suppress

_this_thread = threading.local()


def keep_thread_state() -> None:
    """Call this before a run imports anything. It takes a hold that is never released."""
    if not hasattr(_this_thread, "is_kept"):
        _this_thread.is_kept = True
        with suppress(AttributeError):
            ctypes.pythonapi.PyGILState_Ensure()
