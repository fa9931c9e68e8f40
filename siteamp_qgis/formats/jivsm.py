"""JIVSM: rows of longitude, latitude and the elevations of 23 layers' tops, with no header."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import parse_number
from siteamp_qgis.formats import number_blocks
from siteamp_qgis.formats.text_stream import TextStream

WIDTH = 25
_SOUTH_WEST, _NORTH_EAST = (120, 18), (156, 50)


def find_rows(stream: TextStream) -> tuple[int, str] | None:
    """How many lines come before the data, and its delimiter; None for any other text."""
    for index, line in enumerate(stream.head[:20]):
        for delimiter in (" ", ",", ";"):
            row = [parse_number(cell) for cell in number_blocks.split_line(line, delimiter)]
            if (
                len(row) == WIDTH
                and _SOUTH_WEST[0] < row[0] < _NORTH_EAST[0]
                and _SOUTH_WEST[1] < row[1] < _NORTH_EAST[1]
            ):
                return index, delimiter
    return None


def read_rows(stream: TextStream, skipped: int, delimiter: str, log: Log) -> Iterator[Floats]:
    for frame in number_blocks.frames(stream, skipped, delimiter, WIDTH, range(WIDTH)):
        columns = (number_blocks.numbers(frame[i], str(i + 1), stream.name, log) for i in frame)
        rows = np.column_stack(list(columns))
        is_outside = ((rows[:, :2] < _SOUTH_WEST) | (rows[:, :2] > _NORTH_EAST)).any(axis=1)
        if is_outside.any():
            raise SiteAmpError(
                tr(
                    "{file}, line {line}: the position is not in or near Japan. Mend or delete it.",
                    file=stream.name,
                    line=frame.index[np.argmax(is_outside)],
                )
            )
        yield rows
