"""Why a station's H/V peak deserves a look."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.inputs.stations import factors, peaks
from siteamp_qgis.inspector.repick import Row, flag_codes, peak_of
from siteamp_qgis.jobs import import_stations
from siteamp_qgis.outputs import hv_rows
from siteamp_qgis.outputs.station_rows import StationRows
from siteamp_qgis.science.site.relations import Relation
from siteamp_qgis.science.spatial.crs import geocentric_m

_MEANINGS = {"hv_flag": StationRows(hv_rows.FLAGS).meanings, "read_flag": import_stations.FLAGS}
_DOUBTS = {
    *peaks.DOUBTS,
    *("no_peak", "peak_at_edge", "machine_peak", "two_peaks", "noisy", "unclear_arrival"),
    *("unreadable", "a0_too_high"),
}
# In the order of the field `sesame`, each as the way in which it fails.
_SESAME_FAULTS = (
    translatable("the windows are too short for this peak"),
    translatable("the recording has too few cycles"),
    translatable("the curve scatters widely around the peak"),
    translatable("no fall to half at lower frequencies"),
    translatable("no fall to half at higher frequencies"),
    translatable("A0 is not over 2"),
    translatable("the peak shifts within the scatter"),
    translatable("f0 varies between windows"),
    translatable("A0 varies between windows"),
)
# SiteAmp's own choices: four of the five nearest agree within 1.5 times, and it is 2 times off.
_NEIGHBOURS, _AGREEING, _ALIKE, _UNLIKE = 5, 4, 1.5, 2.0


def doubts_about(row: Row, neighbours_hz: float) -> list[str]:
    """In words. `neighbours_hz` is from `unlike_neighbours_hz`."""
    found = [
        tr(meanings[code])
        for field, meanings in _MEANINGS.items()
        for code in flag_codes(row, field)
        if code in _DOUBTS and code in meanings
    ]
    (f0_hz, a0), relation = peak_of(row), Relation.published(23)
    applies = {
        factors.FLAGS["no_value"]: (np.isnan(f0_hz) and not found)
        or (f0_hz > 0 and "a0" in row and np.isnan(a0)),
        factors.FLAGS["no_peak"]: a0 <= 1,
        factors.FLAGS["f0_below_range"]: f0_hz < relation.f_min_hz,
        factors.FLAGS["f0_above_range"]: f0_hz > relation.f_max_hz,
    }
    found += [tr(meaning) for meaning in applies if applies[meaning]]
    if neighbours_hz > 0:
        found.append(
            tr(
                "The nearest stations agree on another peak, of about {hz:.2g} Hz ({period:.2g} s)",
                hz=neighbours_hz,
                period=1 / neighbours_hz,
            )
        )
    return found


def sesame_faults(row: Row) -> list[str]:
    marks = str(row.get("sesame") or "").replace(" ", "")
    if len(marks) != len(_SESAME_FAULTS):
        return []
    return [tr(fault) for mark, fault in zip(marks, _SESAME_FAULTS) if mark == "n"]


def unlike_neighbours_hz(f0_hz: Sequence[float], lonlat: Floats) -> Floats:
    """The median f0 around each station that stands out from its neighbours, and NaN elsewhere."""
    logs, found = np.log(f0_hz), np.full(len(f0_hz), np.nan)
    known = np.flatnonzero(~np.isnan(logs + lonlat.sum(axis=1)))
    if len(known) <= _NEIGHBOURS:
        return found
    places_m = geocentric_m(lonlat[known])
    nearest = cKDTree(places_m).query(places_m, _NEIGHBOURS + 1)[1]
    # Among stations at one place, a station need not be its own nearest.
    self_last = np.argsort(nearest == np.arange(len(known))[:, None], axis=1, kind="stable")
    around = logs[known][np.take_along_axis(nearest, self_last[:, :_NEIGHBOURS], axis=1)]
    median = np.median(around, axis=1)
    do_agree = (np.abs(around - median[:, None]) < np.log(_ALIKE)).sum(axis=1) >= _AGREEING
    stands_out = do_agree & (np.abs(logs[known] - median) > np.log(_UNLIKE))
    found[known[stands_out]] = np.exp(median[stands_out])
    return found
