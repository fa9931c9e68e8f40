"""GDAL's exception mode belongs to the whole of QGIS, so it is left alone and both are handled."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable

from osgeo import gdal


def checked(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Call GDAL, and raise OSError if it reports a failure."""
    failures: list[str] = []

    def collect(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        result = function(*arguments, **keywords)
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
        # A traceback would otherwise keep the file open through these.
        del function, arguments
    if failures:
        raise OSError(failures[0])
    return result


@contextmanager
def quietly() -> Iterator[None]:
    """For calls into QGIS, which reports GDAL's failures itself. Other packages install handlers
    of their own for the whole program, and those may raise. Loading a raster makes QGIS ask for a
    histogram, which GDAL calls an error if the band is constant.
    """
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()


def plain_cause(error: Exception) -> str:
    """GDAL quotes whole SQL statements, with the cause at the end if at all."""
    text = str(error)
    if "sqlite3_" in text or "SQL" in text:
        return "SQLite" + "".join(re.findall(r"(?s).*\) failed(: [^()]*)", text))
    return text
