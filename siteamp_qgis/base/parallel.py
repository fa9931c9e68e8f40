"""Work on several cores, for numpy and pandas calls that release the GIL."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Callable, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# Beyond this the threads wait for the GIL, and only memory grows.
_MOST_THREADS = 4


def in_threads(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """The results in order. Only a few items are taken ahead, so memory stays bounded.

    `items` is read in the calling thread. `work` must not touch a raster or the GIS.
    """
    count = min(os.cpu_count() or 1, _MOST_THREADS)
    waiting: deque[Future[_Result]] = deque()
    pool = ThreadPoolExecutor(count)
    try:
        for item in items:
            waiting.append(pool.submit(copy_context().run, work, item))
            if len(waiting) > count:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
