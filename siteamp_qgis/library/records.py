"""The public functions that take a folder of recordings to station points.

In each, `positions` is a frame or a station file, joined by name. `component_order` (such as
"ZNE"), `sampling_rate_hz` and `unit` serve the files that do not state them.
"""

from __future__ import annotations

from collections.abc import Sequence

import geopandas
import pandas as pd

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.inputs.records.folder import ReadOptions
from siteamp_qgis.jobs import hvsr as hvsr_job
from siteamp_qgis.jobs import record_measures as measures_job
from siteamp_qgis.jobs import transfer_motion as transfer_job
from siteamp_qgis.library.frames import FilePath, files_among, points_to_frame
from siteamp_qgis.library.rasterio_gis import RasterioGis, points_from_frame
from siteamp_qgis.library.recording_folder import recording_folder
from siteamp_qgis.science.motion.hv_transfer import TransferBand

__all__ = ["hvsr", "record_measures", "transfer_motion"]


def hvsr(
    folder: FilePath,
    *,
    positions: pd.DataFrame | FilePath | None = None,
    name_field: str | None = None,
    preset: str = "standard",
    window_s: float | None = None,
    f_min_hz: float | None = None,
    f_max_hz: float | None = None,
    smoothing: str | None = None,
    bandwidth: float | None = None,
    horizontals: str | None = None,
    average: str | None = None,
    transient_ratio: float = 5.0,
    signal: str = "auto",
    peak: str = "first",
    picks: pd.DataFrame | None = None,
    pick_field: str | None = None,
    component_order: str | None = None,
    sampling_rate_hz: float | None = None,
    hv_folder: FilePath | None = None,
    report: FilePath | None = None,
) -> geopandas.GeoDataFrame:
    """Each station's `f0`, `a0`, their scatter, SESAME's criteria, and `hv_curve` as JSON.

    What is None follows `preset`: "standard", "nishikawa" or "inada". `smoothing` is
    "konno_ohmachi" or "parzen". `horizontals` is "quadratic_mean", "geometric_mean",
    "arithmetic_mean", "vector_sum" or "maximum". `average` is "ratios" or "spectra". `signal` is
    "auto", "microtremor", "s_and_coda", "s_wave" or "coda". `peak` is "first" or "highest", and
    `picks` overrides it by name.
    """
    options = hvsr_job.HvsrOptions(
        preset,
        window_s,
        f_min_hz,
        f_max_hz,
        smoothing,
        bandwidth,
        horizontals,
        average,
        transient_ratio,
        signal,
        peak,
    )
    log, reading = Log(), ReadOptions(component_order, sampling_rate_hz)
    recordings = recording_folder(folder, positions, name_field, reading, log)
    table = None if picks is None else points_from_frame(picks, tr("The table of picks"))
    with staged_files(files_among(positions)) as files:
        exports = files.stage_folder(hv_folder) if hv_folder else None
        points = hvsr_job.hvsr(
            recordings, options, table, pick_field, exports, files.stage_if(report), log
        )
        files.protect(recordings.files_read)
    return points_to_frame(points)


def record_measures(
    folder: FilePath,
    *,
    positions: pd.DataFrame | FilePath | None = None,
    name_field: str | None = None,
    periods_s: Sequence[float] = (0.2, 0.5, 1.0, 2.0, 5.0),
    damping: float = 0.05,
    low_cut_hz: float = 0.1,
    component_order: str | None = None,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    spectra: FilePath | None = None,
) -> geopandas.GeoDataFrame:
    """Each record's intensity, PGA, PGV, SI and response at `periods_s`.

    `spectra` names a CSV file for whole response spectra, with a row for each record and period.
    """
    options = measures_job.MeasureOptions(periods_s, damping, low_cut_hz)
    log, reading = Log(), ReadOptions(component_order, sampling_rate_hz, unit)
    recordings = recording_folder(folder, positions, name_field, reading, log)
    with staged_files(files_among(positions)) as files:
        path = files.stage_if(spectra)
        points, table = measures_job.record_measures(recordings, options, bool(path), log)
        files.protect(recordings.files_read)
        if path and table is not None:
            # The apostrophe keeps Excel from running a name as a formula.
            table = table.replace(r"^(?=[=@+-])", "'", regex=True)
            table.to_csv(path, index=False, encoding="utf-8-sig", float_format="%.6g")
    return points_to_frame(points)


def transfer_motion(
    folder: FilePath,
    sites: pd.DataFrame,
    *,
    reference_station: str | None = None,
    f_min_hz: float = 1.0,
    f_max_hz: float = 5.0,
    outside: str = "edge",
    warn_distance_m: float = 5000.0,
    warn_pga_gal: float = 100.0,
    warn_misfit: float = 0.2,
    same_site_m: float = 200.0,
    positions: pd.DataFrame | FilePath | None = None,
    name_field: str | None = None,
    component_order: str | None = None,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    waveform_folder: FilePath | None = None,
    report: FilePath | None = None,
) -> geopandas.GeoDataFrame:
    """The measures of each earthquake in `folder`, estimated at each of `sites`.

    `sites` comes from `hvsr`, and includes the stations that made the records. Outside the band the
    ratio stays at its "edge" values, or goes back to "one".
    """
    options = transfer_job.TransferOptions(
        TransferBand(f_min_hz, f_max_hz, outside),
        reference_station,
        warn_distance_m,
        warn_pga_gal,
        warn_misfit,
        same_site_m,
    )
    log, reading = Log(), ReadOptions(component_order, sampling_rate_hz, unit)
    recordings = recording_folder(folder, positions, name_field, reading, log)
    table = points_from_frame(sites, tr("The table of sites"))
    with staged_files(files_among(positions)) as files:
        waveforms = files.stage_folder(waveform_folder) if waveform_folder else None
        points = transfer_job.transfer_motion(
            recordings, table, options, waveforms, files.stage_if(report), RasterioGis(), log
        )
        files.protect(recordings.files_read)
    return points_to_frame(points)
