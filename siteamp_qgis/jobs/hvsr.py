"""A folder of recordings to station points with their H/V curves and peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from siteamp_qgis.base.errors import require_choice
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.formats.file_names import FileNames
from siteamp_qgis.formats.geopsy_hv import write_geopsy_hv
from siteamp_qgis.formats.hv_field import CURVE_FIELD, curve_text
from siteamp_qgis.formats.review_fields import REVIEW_FIELDS, review_values
from siteamp_qgis.inputs.records.folder import RecordingFolder
from siteamp_qgis.inputs.records.hv_picks import Picks
from siteamp_qgis.inputs.records.hv_stations import HvStation, hv_stations
from siteamp_qgis.outputs.hv_rows import FLAGS, flag_text, pick_fields, pick_flags
from siteamp_qgis.outputs.reports.hvsr import write_hvsr_report
from siteamp_qgis.outputs.station_rows import StationRows
from siteamp_qgis.science.motion.hv_peaks import (
    CurvePeaks,
    Peak,
    find_curve_peaks,
    has_odd_level,
    window_peaks,
)
from siteamp_qgis.science.motion.hv_processing import PRESETS, HvProcessing
from siteamp_qgis.science.motion.smoothing import USUAL_BANDWIDTHS, Smoothing

PEAKS = ("first", "highest")


@dataclass(frozen=True)
class HvsrOptions:
    """Whatever is None follows the preset."""

    preset: str
    window_s: float | None
    f_min_hz: float | None
    f_max_hz: float | None
    smoothing: str | None
    bandwidth: float | None
    horizontals: str | None
    average: str | None
    transient_ratio: float | None
    signal: str | None
    peak: str
    pick_field: str | None

    def processing(self) -> HvProcessing:
        require_choice(tr("The preset"), self.preset, PRESETS)
        require_choice(tr("The peak"), self.peak, PEAKS)
        preset = PRESETS[self.preset]
        window = self.smoothing or preset.smoothing.window
        require_choice(tr("The smoothing window"), window, USUAL_BANDWIDTHS)
        usual = {**USUAL_BANDWIDTHS, preset.smoothing.window: preset.smoothing.bandwidth}[window]
        names = ("f_min_hz", "f_max_hz", "horizontals", "average", "transient_ratio", "signal")
        return replace(
            preset,
            windows_s=preset.windows_s if self.window_s is None else (self.window_s,),
            smoothing=Smoothing(window, usual if self.bandwidth is None else self.bandwidth),
            **{name: getattr(self, name) for name in names if getattr(self, name) is not None},
        )


def hvsr(
    folder: RecordingFolder,
    options: HvsrOptions,
    *,
    pick_table: Table | None,
    hv_folder: Path | None,
    report: Path | None,
    log: Log,
) -> Points:
    processing, rows = options.processing(), StationRows(FLAGS)
    picks = None if pick_table is None else Picks(pick_table, options.pick_field, log)
    exports = FileNames(hv_folder, ".hv") if hv_folder else None
    curves, spans = [], []
    with log.stage(0, 0.9 if report else 1):
        for station in hv_stations(folder, processing, log):
            log.checkpoint()
            curve = station.processed.curve
            peaks, manual = find_curve_peaks(curve), picks.find(station) if picks else None
            automatic = peaks.first if options.peak == "first" else peaks.highest
            peak = manual or automatic
            fields = pick_fields(curve, peak)
            row = _row(station, fields, peaks)
            if picks and picks.is_reviewed:
                row |= _review(station, picks.review_state(station, automatic), automatic, peaks)
            rows.add(row, station.lonlat, _flags(station, fields, peaks, manual is not None))
            curves.append(replace(curve, windows=None, machine_gain=None))
            spans.append((station.start, station.end))
            if exports:
                scatter = window_peaks(curve, peak.frequency_hz)
                write_geopsy_hv(exports.path(station.name), curve, peak, scatter, station.lonlat)
    folder.require_some(len(rows))
    points = rows.points(folder.path.name, "hv_flag", log)
    points.frame[CURVE_FIELD] = [curve_text(curve) for curve in log.quiet().steps(curves)]
    for field, times in zip(("start", "end"), zip(*spans)):
        points.frame[field] = [time and time.isoformat(" ", "seconds") for time in times]
    if picks:
        picks.report()
    _summarise(points, options, log)
    if report:
        notes = [rows.notes(row) for row in range(len(rows))]
        with log.stage(0.9, 1):
            write_hvsr_report(report, points, curves, notes, processing, folder.skipped, log)
    return points


def _row(station: HvStation, fields: dict[str, Any], peaks: CurvePeaks) -> dict[str, Any]:
    curve = station.processed.curve
    return {
        "name": station.name,
        "station": station.station,
        **{name: value for name, value in fields.items() if name != "sesame"},
        "f_highest": peaks.highest.frequency_hz,
        "a_highest": peaks.highest.height,
        "machine_hz": peaks.machine_hz,
        "sesame": fields["sesame"],
        "kind": station.kind,
        "records": station.records,
        "windows": curve.window_count,
        "rejected": station.processed.rejected,
        "window_s": curve.window_s,
        "file": station.source,
    }


def _flags(
    station: HvStation, fields: dict[str, Any], peaks: CurvePeaks, is_manual: bool
) -> list[str]:
    applies = {
        "peak_at_edge": peaks.is_highest_at_edge,
        "machine_peak": peaks.machine_hz > 0,
        "two_peaks": abs(peaks.first.frequency_hz - peaks.highest.frequency_hz) > 0,
        "low_hump": peaks.hump.frequency_hz > 0,
        "odd_level": has_odd_level(station.processed.curve, peaks),
    }
    of_curve = [code for code in applies if applies[code]]
    return [*pick_flags(fields, peaks.hump, is_manual), *of_curve, *station.processed.flags]


def _review(station: HvStation, state: str, automatic: Peak, peaks: CurvePeaks) -> dict[str, Any]:
    """As the inspector would leave the row, so that the review can go on in the new layer."""
    if not state:
        return dict(zip(REVIEW_FIELDS, (None, math.nan, math.nan, None)))
    fields = pick_fields(station.processed.curve, automatic)
    flags = _flags(station, fields, peaks, False) + ["no_position"] * (not station.lonlat)
    return review_values(state, {**fields, "hv_flag": flag_text(flags)})


def _summarise(points: Points, options: HvsrOptions, log: Log) -> None:
    frame = points.frame
    log.info(
        tr(
            "Stations: {count:,}, of which {peaks:,} have a peak. Windows used: {windows:,}; "
            "rejected: {rejected:,}.",
            count=len(frame),
            peaks=int(frame["f0"].notna().sum()),
            windows=int(frame["windows"].sum()),
            rejected=int(frame["rejected"].sum()),
        )
    )
    finished = frame["name"][frame["kind"] == "curve"]
    log.tally(
        tr("Finished curves, of whose processing only the band can be changed"), finished, False
    )
    cause = tr("Transients are kept, and relations (23) and (24) were fitted to microtremors.")
    what = f"{cause} {tr('Stations whose H/V is of earthquakes')}"
    log.tally(what, frame["name"][frame["kind"] == "earthquake"])
    if options.processing().horizontals == "vector_sum":
        log.warn(tr("The vector sum makes A0 1.41 times what the quadratic mean gives."))
    repeated = frame["name"][frame["name"].duplicated(keep=False)]
    log.tally(tr("Stations that share a name, which the field file tells apart"), repeated)
