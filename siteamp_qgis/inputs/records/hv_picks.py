"""The user's own picks of f0, from a table joined by name."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats.review_fields import ACCEPTED, F0_AUTO, NO_PEAK, REPICKED, REVIEW_FIELD
from siteamp_qgis.inputs.records.hv_stations import HvStation
from siteamp_qgis.inputs.records.record_columns import lacking_fields
from siteamp_qgis.inputs.records.recording_places import NameIndex
from siteamp_qgis.inputs.row_states import flagged
from siteamp_qgis.inputs.stations.peaks import PeakFields, find_peak_fields, peaks_in
from siteamp_qgis.science.motion.hv_peaks import Peak, is_same_pick

_ONLY_IN_OWN_RESULTS = "f_highest"
"""A table without this field has no automatic picks: all of its peaks are the user's."""


class Picks(NameIndex):
    """An empty cell leaves the automatic pick, unless the table says that there is no peak.

    Of a reviewed result of this job, only the rows that a person has changed are picks.
    """

    def __init__(self, table: Table, field: str | None, log: Log) -> None:
        super().__init__(table, None, log)
        field = find_peak_fields(table, PeakFields(field))[0].chosen
        if not field:
            raise lacking_fields(table, tr("name and f0, unless another field is chosen for it"))
        self._picks_hz = peaks_in(table, field, None, log).f0_hz
        self._states = table.texts(REVIEW_FIELD) if table.has(REVIEW_FIELD) else []
        self.is_reviewed = field.lower() == "f0" and table.has(F0_AUTO) and bool(self._states)
        self._files = table.texts("file") if table.has("file") else []
        if self._states and field.lower() == "f0":
            # The table may have lost the field of flags, which says so too.
            is_flat = np.isin(self._states, NO_PEAK) & np.isnan(self._picks_hz)
            self._picks_hz = np.where(is_flat, 0, self._picks_hz)
        self._reviewed_hz = self._picks_hz
        if self.is_reviewed and table.has(_ONLY_IN_OWN_RESULTS):
            is_pick = np.isin(self._states, [REPICKED, NO_PEAK]) | flagged(table, "manual", by="hv")
            is_pick |= self._typed_over(table.numbers(F0_AUTO, log.quiet()))
            self._picks_hz = np.where(is_pick, self._picks_hz, np.nan)
            log.info(
                tr(
                    "{table} has been reviewed. Picks that were changed there are kept: {count:,}. "
                    "The other stations are picked afresh.",
                    table=self.source,
                    count=int(is_pick.sum()),
                )
            )
        self._unmatched = set(np.flatnonzero(~np.isnan(self._picks_hz)).tolist())

    def rows(self, item: Any) -> list[int]:
        """Stations that share a name are told apart by their files, if the table has those."""
        rows = super().rows(item)
        return [row for row in rows if self._files and self._files[row] == item.source] or rows

    def review_state(self, station: HvStation, automatic: Peak) -> str:
        """Empty if it is not reviewed, or if the peak that was accepted is no longer the pick."""
        for row in self.rows(station):
            state, was_hz = self._states[row], float(self._reviewed_hz[row])
            if state in (REPICKED, NO_PEAK) and not math.isnan(was_hz):
                return REPICKED if was_hz else NO_PEAK
            now_hz = automatic.frequency_hz if math.isnan(self._picks_hz[row]) else was_hz
            if state == ACCEPTED and is_same_pick(was_hz, float(np.nan_to_num(now_hz))):
                return ACCEPTED
        return ""

    def find(self, station: HvStation) -> Peak | None:
        """The height is the curve's own at that frequency."""
        rows = [row for row in self.take(station) if not math.isnan(self._picks_hz[row])]
        if not rows:
            return None
        curve, pick_hz = station.processed.curve, float(self._picks_hz[rows[0]])
        height = float(curve.at(pick_hz))
        if (self._picks_hz[rows] != pick_hz).any():
            raise SiteAmpError(
                tr(
                    "{table} has several picks for {name}, in rows {rows}. Keep one.",
                    table=self.source,
                    name=station.name,
                    rows=listed(row + 1 for row in rows),
                )
            )
        if pick_hz and math.isnan(height):
            raise SiteAmpError(
                tr(
                    "{table}, row {row}: {pick:g} Hz is outside the curve of {name}, which spans "
                    "{low:.3g} to {high:.3g} Hz. Mend the pick or widen the band.",
                    table=self.source,
                    row=rows[0] + 1,
                    pick=pick_hz,
                    name=station.name,
                    low=curve.frequencies_hz[0],
                    high=curve.frequencies_hz[-1],
                )
            )
        return Peak(pick_hz, height) if pick_hz else Peak()

    def _typed_over(self, accepted_hz: Floats) -> list[bool]:
        """Which accepted peaks have since been changed in the table itself."""
        return [
            state == ACCEPTED and now_hz > 0 and not is_same_pick(now_hz, was_hz)
            for state, now_hz, was_hz in zip(self._states, self._reviewed_hz, accepted_hz)
        ]
