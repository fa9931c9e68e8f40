"""JIVSM: rows of longitude, latitude and the elevations of 23 layers' tops, with no header."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from siteamp_qgis.arrays import Floats
from siteamp_qgis.formats import number_blocks
from siteamp_qgis.formats.numbers import parse_number
from siteamp_qgis.formats.text_stream import TextStream
from siteamp_qgis.log import Log

WIDTH = 25


def find_rows(stream: TextStream) -> tuple[int, str] | None:
    """How many lines come before the data, and its delimiter; None for any other text."""
    for index, line in enumerate(stream.head[:20]):
        for delimiter in (" ", ",", ";"):
            row = [parse_number(cell) for cell in number_blocks.split_line(line, delimiter)]
            if len(row) == WIDTH and 120 < row[0] < 156 and 18 < row[1] < 50:
                return index, delimiter
    return None


def read_rows(stream: TextStream, skipped: int, delimiter: str, log: Log) -> Iterator[Floats]:
    for frame in number_blocks.frames(stream, skipped, delimiter, WIDTH, range(WIDTH)):
        columns = (number_blocks.numbers(frame[i], str(i + 1), stream.name, log) for i in frame)
        yield np.column_stack(list(columns))
