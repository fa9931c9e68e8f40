"""The public functions that take earthquake records to site factors."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple, Union

import pandas as pd

from siteamp_qgis.base.errors import require_choice
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.base.table import Points
from siteamp_qgis.formats.spectra_file import LAYOUTS, require_csv, spectra_frame, write_spectra
from siteamp_qgis.inputs.records.folder import ReadOptions
from siteamp_qgis.inputs.records.site_network import station_list
from siteamp_qgis.inputs.records.station_profiles import profile_files
from siteamp_qgis.jobs import borehole_ratio as borehole_job
from siteamp_qgis.jobs import station_terms as terms_job
from siteamp_qgis.jobs.fourier_spectra import job as spectra_job
from siteamp_qgis.jobs.fourier_spectra.record_spectrum import (
    SpectrumOptions,
    frequencies,
    smoothing_of,
)
from siteamp_qgis.jobs.spectral_inversion import job as inversion_job
from siteamp_qgis.library.frames import FilePath, files_among, points_to_frame
from siteamp_qgis.library.rasterio_gis import RasterioGis, points_from_frame
from siteamp_qgis.library.recording_folder import recording_folder
from siteamp_qgis.science.motion.inversion import PathModel
from siteamp_qgis.science.motion.source_spectrum import SourceMedium

__all__ = ["borehole_ratio", "fourier_spectra", "spectral_inversion", "station_terms"]

TableOrFile = Union[pd.DataFrame, FilePath]


class SpectraResult(NamedTuple):
    spectra: pd.DataFrame
    records: pd.DataFrame


class BoreholeResult(NamedTuple):
    stations: pd.DataFrame
    curves: pd.DataFrame


class InversionResult(NamedTuple):
    stations: pd.DataFrame
    events: pd.DataFrame
    path: pd.DataFrame
    q0: float | None
    """None, like the exponent, if Q was given or is not resolved."""
    q_exponent: float | None


def fourier_spectra(
    folder: FilePath,
    output: FilePath | None = None,
    *,
    arrivals: TableOrFile | None = None,
    window_s: float = 10.0,
    lead_s: float = 0.5,
    whole_record: bool = False,
    f_min_hz: float = 0.2,
    f_max_hz: float = 20.0,
    frequency_count: int = 61,
    frequencies_hz: Sequence[float] = (),
    smoothing: str = "konno_ohmachi",
    bandwidth: float | None = None,
    shallow: FilePath | None = None,
    profiles: FilePath | None = None,
    bedrock_vs_m_s: int = 400,
    layout: str = "long",
    positions: TableOrFile | None = None,
    name_field: str | None = None,
    component_order: str | None = None,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    report: FilePath | None = None,
) -> SpectraResult:
    """The S-wave `spectra` of a folder of recordings, and its `records` with their arrivals.

    `spectra` is the table that `output`, a CSV file, gets. `records` may be edited and given as
    `arrivals`. `smoothing` is "konno_ohmachi" or "parzen", and `layout` is "long" or "wide".
    With `shallow`, a shallow model, or `profiles`, a file or folder, those layers are removed.
    """
    require_choice(tr("The layout"), layout, LAYOUTS)
    options = SpectrumOptions(
        frequencies(frequencies_hz, f_min_hz, f_max_hz, frequency_count),
        smoothing_of(smoothing, bandwidth),
        window_s,
        lead_s,
        whole_record,
    )
    removal = spectra_job.Removal(
        os.fspath(shallow) if shallow else None,
        Path(profiles) if profiles else None,
        bedrock_vs_m_s,
    )
    log, reading = Log(), ReadOptions(component_order, sampling_rate_hz, unit)
    with staged_files(files_among(folder, arrivals, shallow, profiles, positions)) as files:
        staged = files.stage_if(output)
        if staged:
            require_csv(staged)
        recordings = recording_folder(folder, positions, name_field, reading, log)
        spectra, records = spectra_job.fourier_spectra(
            recordings,
            _optional(arrivals, tr("The table of arrivals")),
            removal,
            options,
            files.stage_if(report),
            RasterioGis(),
            log,
        )
        files.protect([*recordings.files_read, *profile_files(removal.profiles)])
        if staged:
            write_spectra(staged, spectra, layout, log)
    return SpectraResult(spectra_frame(spectra, layout), _frame(records))


def borehole_ratio(
    spectra: TableOrFile,
    *,
    profiles: FilePath | None = None,
    site_factors: TableOrFile | None = None,
    sensor_depth_m: float | None = None,
    min_snr: float = 3.0,
    keep_flagged: bool = False,
    report: FilePath | None = None,
) -> BoreholeResult:
    """Surface over borehole spectra: `stations`, and `curves` by station and frequency.

    `profiles` is a file, or a folder of files named after their stations. With it the ratios are
    converted to outcrop factors, which are compared with `site_factors` if those are given.
    """
    with staged_files(files_among(spectra, profiles, site_factors)) as files:
        files.protect(profile_files(Path(profiles) if profiles else None))
        stations, curves = borehole_job.borehole_ratio(
            _table_or_path(spectra, tr("The table of spectra")),
            Path(profiles) if profiles else None,
            _optional(site_factors, tr("The table of site factors")),
            borehole_job.BoreholeOptions(sensor_depth_m, min_snr, keep_flagged),
            files.stage_if(report),
            RasterioGis(),
            Log(),
        )
    return BoreholeResult(_frame(stations), curves)


def spectral_inversion(
    spectra: TableOrFile,
    *,
    reference_stations: str | Sequence[object] | None = None,
    reference: str = UNKNOWN,
    reference_curve: TableOrFile | None = None,
    stations: pd.DataFrame | None = None,
    min_snr: float = 3.0,
    keep_flagged: bool = False,
    min_records: int = 2,
    max_distance_km: float | None = None,
    small_magnitude: float | None = None,
    path_vs_km_s: float = 3.6,
    spreading: float = 1.0,
    q0: float | None = None,
    q_exponent: float = 0.0,
    unit: str = "auto",
    source_vs_km_s: float = 3.6,
    source_density_t_m3: float = 2.7,
    reference_vs_km_s: float = 2.5,
    reference_density_t_m3: float = 2.5,
    event_field: str | None = None,
    station_field: str | None = None,
    distance_field: str | None = None,
    frequency_field: str | None = None,
    amplitude_field: str | None = None,
    report: FilePath | None = None,
) -> InversionResult:
    """Site factors, sources and Q from a long or wide table of Fourier spectra.

    The result has `stations`, `events`, `path`, `q0` and `q_exponent`. The first two are
    GeoDataFrames where positions are known; `stations` may give the stations' positions.
    `path.attrs` holds the power law's standard errors and band.
    """
    options = inversion_job.InversionOptions(
        fields={
            "event": event_field,
            "station": station_field,
            "distance_km": distance_field,
            "frequency": frequency_field,
            "amplitude": amplitude_field,
        },
        reference_stations=station_list(reference_stations),
        reference=reference,
        path=PathModel(path_vs_km_s, spreading, q0, q_exponent),
        medium=SourceMedium(
            source_vs_km_s, source_density_t_m3, reference_vs_km_s, reference_density_t_m3
        ),
        unit=unit,
        min_snr=min_snr,
        min_records=min_records,
        max_distance_km=max_distance_km,
        small_magnitude=small_magnitude,
        keep_flagged=keep_flagged,
    )
    with staged_files(files_among(spectra, reference_curve)) as files:
        result = inversion_job.spectral_inversion(
            _table_or_path(spectra, tr("The table of spectra")),
            _positions(stations),
            _optional(reference_curve, tr("The reference curve")),
            options,
            files.stage_if(report),
            RasterioGis(),
            Log(),
        )
    result.path.attrs.update(asdict(result.law) if result.law else {})
    law = (float(result.law.q0), float(result.law.exponent)) if result.law else (None, None)
    return InversionResult(_frame(result.stations), _frame(result.events), result.path, *law)


def station_terms(
    records: pd.DataFrame,
    value_field: str,
    *,
    event_field: str | None = None,
    station_field: str | None = None,
    distance_field: str | None = None,
    value_kind: str = "auto",
    reference_stations: str | Sequence[object] | None = None,
    reference_field: str | None = None,
    reference: str = UNKNOWN,
    stations: pd.DataFrame | None = None,
    threshold: float | None = None,
    correct_threshold: bool = True,
    spreading: float | None = None,
    decay_per_km: float | None = None,
    max_distance_km: float | None = None,
    min_records: int = 2,
    report: FilePath | None = None,
) -> pd.DataFrame:
    """Each station's `amplification`, from a row for each record of PGV, PGA or intensity.

    `value_kind` is "amplitude", "intensity", or "auto" to go by the field's name. The result is a
    GeoDataFrame where positions are known. `attrs` holds `spreading`, `decay_per_km` and `sigma`.
    """
    options = terms_job.TermOptions(
        value_field,
        event_field,
        station_field,
        distance_field,
        value_kind,
        station_list(reference_stations),
        reference_field,
        reference,
        threshold,
        correct_threshold,
        spreading,
        decay_per_km,
        max_distance_km,
        min_records,
    )
    table = points_from_frame(records, tr("The table of records"))
    with staged_files([]) as files:
        terms = terms_job.station_terms(
            table, _positions(stations), options, files.stage_if(report), RasterioGis(), Log()
        )
    frame = _frame(terms.stations)
    frame.attrs.update(
        spreading=float(terms.spreading),
        decay_per_km=float(terms.decay_per_km),
        sigma=terms.sigma_log10,
    )
    return frame


def _table_or_path(given: TableOrFile, source: str) -> Points | Path:
    return points_from_frame(given, source) if isinstance(given, pd.DataFrame) else Path(given)


def _optional(given: TableOrFile | None, source: str) -> Points | Path | None:
    return None if given is None else _table_or_path(given, source)


def _positions(stations: pd.DataFrame | None) -> Points | None:
    return None if stations is None else points_from_frame(stations, tr("The station table"))


def _frame(points: Points) -> pd.DataFrame:
    return points_to_frame(points) if points.crs else points.frame
