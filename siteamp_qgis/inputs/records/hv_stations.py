"""The H/V curve of each station in a folder, computed or read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.records.folder import RecordingFolder
from siteamp_qgis.science.motion.hv_curve import LEAST_FREQUENCIES, CurveFile, HvCurve
from siteamp_qgis.science.motion.hv_processing import (
    HvProcessing,
    Processed,
    hv_of_recording,
    pooled,
)
from siteamp_qgis.science.motion.recording import BOREHOLE, LonLat, Recording, hypocentral_km

# Headers' positions change with the datum and with new surveys by less than this.
_MOVED_KM = 0.5


@dataclass(frozen=True)
class HvStation:
    name: str
    station: str
    source: str
    lonlat: LonLat | None
    kind: str
    """"microtremor", "earthquake", or "curve" for a finished one."""
    processed: Processed
    records: int = 1


def hv_stations(folder: RecordingFolder, processing: HvProcessing, log: Log) -> Iterator[HvStation]:
    """One for each microtremor and finished curve, and one for all of a station's earthquakes."""
    earthquakes: dict[str, list[list[HvStation]]] = {}
    exported, boreholes, names = [], [], set()
    for item in folder.items():
        if isinstance(item, Recording) and item.sensor == BOREHOLE:
            boreholes.append(item.name)
            continue
        with folder.skipping(item.source):
            station = _station(item, processing, log)
            if station.kind == "earthquake":
                _file_by_place(station, earthquakes.setdefault(station.station, []))
            elif isinstance(item, CurveFile) and item.is_ours:
                exported.append(station)
            else:
                names.add(station.name)
                yield station
    for records in (group for groups in earthquakes.values() for group in groups):
        first = records[0]
        with folder.skipping(first.source):
            curve = pooled([record.processed for record in records])
            names.add(first.station)
            yield replace(first, name=first.station, processed=curve, records=len(records))
    yield from (station for station in exported if station.name not in names)
    copies = [station.source for station in exported if station.name in names]
    folder.release(copies)
    log.tally(tr("Curves left out as SiteAmp's own exports of these recordings"), copies, False)
    log.tally(tr("Borehole records left out, as they do not show the ground above"), boreholes)


def _station(item: Recording | CurveFile, processing: HvProcessing, log: Log) -> HvStation:
    if isinstance(item, CurveFile):
        kind, processed = "curve", Processed(_in_band(item.curve, processing))
    else:
        kind = "earthquake" if processing.is_earthquake(item) else "microtremor"
        processed = hv_of_recording(item, processing, log)
    return HvStation(item.name, item.station, item.source, item.lonlat, kind, processed)


def _in_band(curve: HvCurve, processing: HvProcessing) -> HvCurve:
    frequencies_hz = curve.frequencies_hz
    is_inside = (frequencies_hz >= processing.f_min_hz) & (frequencies_hz <= processing.f_max_hz)
    if is_inside.sum() < LEAST_FREQUENCIES:
        raise SiteAmpError(
            tr(
                "Its curve, of {low:g} to {high:g} Hz, lies outside the band. Widen the band.",
                low=frequencies_hz[0],
                high=frequencies_hz[-1],
            )
        )
    return curve.part(np.flatnonzero(is_inside))


def _file_by_place(record: HvStation, groups: list[list[HvStation]]) -> None:
    """A station that has moved keeps its code, but not its ground."""
    for group in groups:
        here, there = record.lonlat, group[0].lonlat
        if hypocentral_km(here, there) < _MOVED_KM if here and there else here == there:
            group.append(record)
            return
    groups.append([record])
