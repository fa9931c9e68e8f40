"""Sequences whose features are made a block at a time, as they are asked for.

A million QgsFeatures take a gigabyte, and seconds to make or free, in which Cancel goes unheard.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Callable

from qgis.core import QgsFeature, QgsFields, QgsGeometry

BLOCK_ROWS = 2000
Cells = Callable[[slice], list[list[Any]]]
Geometries = Callable[[slice], Iterable[QgsGeometry]]


class MadeFeatures(Sequence[QgsFeature]):
    def __init__(self, count: int, fields: QgsFields, cells: Cells, geometries: Geometries) -> None:
        self._count, self._fields, self._cells, self._geometries = count, fields, cells, geometries

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, slice):
            return list(self._make(rows))
        row = range(self._count)[rows]
        return next(self._make(slice(row, row + 1)))

    def __iter__(self) -> Iterator[QgsFeature]:
        for start in range(0, self._count, BLOCK_ROWS):
            yield from self._make(slice(start, start + BLOCK_ROWS))

    def _make(self, rows: slice) -> Iterator[QgsFeature]:
        for cells, geometry in zip(self._cells(rows), self._geometries(rows)):
            feature = QgsFeature(self._fields)
            feature.setAttributes(cells)
            feature.setGeometry(geometry)
            yield feature


class StoredFeatures(MadeFeatures):
    """Kept as plain values: the cells row after row, and each geometry's WKB."""

    def __init__(self, fields: QgsFields, cells: list[Any], wkbs: list[bytes]) -> None:
        width, self.wkbs = len(fields), wkbs
        super().__init__(
            len(wkbs),
            fields,
            lambda rows: [cells[n * width : (n + 1) * width] for n in range(len(wkbs))[rows]],
            lambda rows: map(geometry_of, wkbs[rows]),
        )

    def extended(self, fields: QgsFields, added: Cells) -> MadeFeatures:
        def cells(rows: slice) -> list[list[Any]]:
            return [own + more for own, more in zip(self._cells(rows), added(rows))]

        return MadeFeatures(self._count, fields, cells, self._geometries)


def geometry_of(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    if wkb:
        geometry.fromWkb(wkb)
    return geometry
