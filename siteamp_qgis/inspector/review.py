"""A person's walk through the H/V peaks of one layer: the order, the changes, and their undoing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, Callable, NamedTuple

import numpy as np
import pandas as pd

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.numbers import parse_number
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats.review_fields import (
    A0_AUTO,
    ACCEPTED,
    F0_AUTO,
    NO_PEAK,
    REPICKED,
    REVIEW_FIELD,
    REVIEW_STATES,
)
from siteamp_qgis.inputs.stations.peak_copies import peak_copies
from siteamp_qgis.inspector import repick
from siteamp_qgis.inspector.doubts import doubts_about, sesame_faults, unlike_neighbours_hz
from siteamp_qgis.inspector.repick import Row, peak_of
from siteamp_qgis.science.motion.hv_curve import HvCurve
from siteamp_qgis.science.motion.hv_peaks import Peak, is_same_pick, local_peaks

_STATE_TITLES = {
    ACCEPTED: translatable("accepted"),
    REPICKED: translatable("re-picked"),
    NO_PEAK: translatable("marked as having no peak"),
}


class LayerRow(NamedTuple):
    row: Row
    lonlat: tuple[float, float] = (math.nan, math.nan)


class _Edit(NamedTuple):
    key: int
    before: Row
    after: Row


def can_review(fields: Iterable[str]) -> bool:
    """The f0 of a site factor is no H/V peak."""
    names = {field.lower() for field in fields}
    return "f0" in names and "sf_ref" not in names


def typed_number(text: str) -> float:
    """Also in full-width digits, or with a decimal comma."""
    for mark in ".,":
        if (value := parse_number(text.replace(",", mark), mark)) > 0:
            return value
    raise SiteAmpError(tr("'{text}' is not a number above 0.", text=text))


class Review:
    """`write` saves some cells of the row with that key, or raises and saves none of them."""

    def __init__(self, stations: Mapping[int, LayerRow], write: Callable[[int, Row], None]) -> None:
        self._write = write
        self._stations: dict[int, LayerRow] = {}
        self._undone: list[_Edit] = []
        self._done: list[_Edit] = []
        self.order: list[int] = []
        """The keys. It stays as it is while stations are reviewed, so that Previous goes back."""
        self.position = 0
        self.reload(stations)

    def reload(self, stations: Mapping[int, LayerRow]) -> None:
        """Undo never overwrites a row that has since been changed in another way."""
        old, shown = self._stations, self.order[self.position : self.position + 1]
        self._stations = dict(stations)
        same = {key for key in old.keys() & stations if _same(old[key].row, stations[key].row)}
        self._done = [edit for edit in self._done if edit.key in same]
        self._undone = [edit for edit in self._undone if edit.key in same]
        table = Table(pd.DataFrame([each.row for each in stations.values()], dtype=object), "")
        self._names = dict(zip(stations, table.names))
        self.copies = peak_copies(table, repick.NEVER_COPIES) if stations else {}
        self._find_doubts()
        added = [key for key in stations if key not in old]
        added.sort(key=lambda key: (bool(self.state(key)), -len(self._doubts[key])))
        self.order = [key for key in self.order if key in stations] + added
        self.step(0)
        if shown and shown[0] in stations:
            self.go_to(shown[0])

    @property
    def key(self) -> int:
        return self.order[self.position]

    @property
    def station(self) -> LayerRow:
        return self._stations[self.key]

    @property
    def peak(self) -> Peak:
        return peak_of(self.station.row)

    @property
    def has_height(self) -> bool:
        """Whether the layer has a field for A0."""
        return "a0" in self.station.row or "a0" in self.copies.values()

    @property
    def is_changed(self) -> bool:
        return self.state(self.key) in (REPICKED, NO_PEAK)

    @property
    def automatic(self) -> Peak:
        row = self.station.row
        if not self.is_changed:
            return self.peak
        return peak_of({"f0": row.get(F0_AUTO), "a0": row.get(A0_AUTO)})

    @property
    def curve(self) -> HvCurve | None:
        """A curve that cannot be read is named in `notes`."""
        try:
            return repick.hv_curve_of(self.station.row)
        except SiteAmpError:
            return None

    def state(self, key: int) -> str:
        """Empty if the station has not been looked at."""
        state = self._stations[key].row.get(REVIEW_FIELD)
        return str(state) if state in REVIEW_STATES else ""

    def name(self, key: int) -> str:
        return self._names[key] or tr("Feature {id}", id=key)

    def title(self, key: int) -> str:
        if self.state(key):
            return f"{self.name(key)}: {tr(_STATE_TITLES[self.state(key)])}"
        return f"{self.name(key)}: {tr('doubtful')}" if self._doubts[key] else self.name(key)

    def counts(self) -> tuple[int, int]:
        """Of the stations that are reviewed, and of the doubtful ones that are not."""
        waiting = [key for key in self.order if not self.state(key)]
        return len(self.order) - len(waiting), sum(bool(self._doubts[key]) for key in waiting)

    def notes(self) -> list[str]:
        """Why this station is doubtful, and what else a reviewer should know of it."""
        row, (was_hz, was_a0) = self.station.row, self.automatic
        is_flat = self.state(self.key) == NO_PEAK
        notes = (
            [tr("You have marked it as having no peak")] if is_flat else [*self._doubts[self.key]]
        )
        if self.is_changed and was_hz > 0:
            height = f", A0 {was_a0:.3g}" if was_a0 > 0 else ""
            peak = f"{was_hz:.3g} Hz ({1 / was_hz:.3g} s){height}"
            notes.append(tr("Before the review: {peak}", peak=peak))
        if faults := sesame_faults(row):
            notes.append(tr("SESAME's criteria not met: {faults}", faults="; ".join(faults)))
        later = [field for field in repick.later_fields(row) if row[field] is None]
        if later and self.is_changed:
            fields = ", ".join(later)
            notes.append(tr("Emptied, as they came from the old peak: {fields}", fields=fields))
        try:
            repick.hv_curve_of(row)
        except SiteAmpError as error:
            notes.append(str(error))
        return notes

    def step(self, count: int) -> None:
        self.position = max(min(self.position + count, len(self.order) - 1), 0)

    def go_to(self, key: int) -> None:
        self.position = self.order.index(key)

    def accept(self) -> None:
        self._change(repick.accepted(self.station.row))
        self.step(1)

    def pick_nearest(self, frequency_hz: float) -> None:
        """The nearest local peak on a logarithmic axis, if the curve has any."""
        curve = self.curve
        found_hz = [peak.frequency_hz for peak in local_peaks(curve)] if curve else []
        nearest_hz = min(found_hz or [frequency_hz], key=lambda hz: abs(np.log(hz / frequency_hz)))
        if is_same_pick(nearest_hz, self.automatic.frequency_hz):
            self.restore()
        else:
            self.pick(nearest_hz)

    def pick(self, frequency_hz: float, a0: float = math.nan) -> None:
        """`a0` is for a station with no curve."""
        curve = self.curve
        peak = repick.checked_peak(frequency_hz, a0, curve)
        self._change(repick.repicked(self.station.row, peak, curve, self.copies))

    def mark_no_peak(self) -> None:
        self._change(repick.repicked(self.station.row, Peak(), self.curve, self.copies))

    def restore(self) -> None:
        self._change(repick.restored(self.station.row))

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def undo(self) -> None:
        if self._done:
            self._save(self._done[-1].key, self._done[-1].before)
            self._undone.append(self._done.pop())

    def redo(self) -> None:
        if self._undone:
            self._save(self._undone[-1].key, self._undone[-1].after)
            self._done.append(self._undone.pop())

    def _change(self, cells: Row) -> None:
        before = {name: self.station.row.get(name) for name in cells}
        if not _same(before, cells):
            self._save(self.key, cells)
            self._done.append(_Edit(self.key, before, cells))
            self._undone.clear()

    def _save(self, key: int, cells: Row) -> None:
        self._write(key, cells)
        station = self._stations[key]
        self._stations[key] = station._replace(row={**station.row, **cells})
        self.go_to(key)
        self._find_doubts()

    def _find_doubts(self) -> None:
        stations = self._stations.values()
        around_hz = unlike_neighbours_hz(
            [peak_of(each.row).frequency_hz for each in stations],
            np.reshape([each.lonlat for each in stations], (-1, 2)),
        )
        self._doubts = {
            key: doubts_about(station.row, hz)
            for (key, station), hz in zip(self._stations.items(), around_hz)
        }


def _same(one: Row, other: Row) -> bool:
    return all(_same_cell(one.get(name), other.get(name)) for name in {*one, *other})


def _same_cell(one: Any, other: Any) -> bool:
    """A file may round a number, or hold it as text."""
    if one == other or (one != one and other != other):
        return True
    return math.isclose(parse_number(str(one)), parse_number(str(other)), rel_tol=1e-5)
