"""The public functions that take earthquake records to site factors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple, Union

import pandas as pd

from siteamp_qgis.language import tr
from siteamp_qgis.library.frames import FilePath, files_among, points_to_frame
from siteamp_qgis.library.rasterio_gis import RasterioGis, points_from_frame
from siteamp_qgis.log import Log
from siteamp_qgis.motion.inversion import PathModel
from siteamp_qgis.motion.source_spectrum import SourceMedium
from siteamp_qgis.site.reference import UNKNOWN
from siteamp_qgis.staging import staged_files
from siteamp_qgis.table import Points
from siteamp_qgis.workflows.motion import spectral_inversion as inversion_job
from siteamp_qgis.workflows.motion import station_terms as terms_job
from siteamp_qgis.workflows.motion.site_network import station_list

__all__ = ["spectral_inversion", "station_terms"]

TableOrFile = Union[pd.DataFrame, FilePath]


class InversionResult(NamedTuple):
    stations: pd.DataFrame
    events: pd.DataFrame
    path: pd.DataFrame
    q0: float | None
    """None, like the exponent, if Q was given or is not resolved."""
    q_exponent: float | None


def spectral_inversion(
    spectra: TableOrFile,
    *,
    reference_stations: str | Sequence[object] | None = None,
    reference: str = UNKNOWN,
    reference_curve: TableOrFile | None = None,
    stations: pd.DataFrame | None = None,
    min_snr: float = 3.0,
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
    )
    with staged_files(files_among(spectra, reference_curve)) as files:
        result = inversion_job.spectral_inversion(
            _table_or_path(spectra, tr("The table of spectra")),
            _positions(stations),
            None
            if reference_curve is None
            else _table_or_path(reference_curve, tr("The reference curve")),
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


def _positions(stations: pd.DataFrame | None) -> Points | None:
    return None if stations is None else points_from_frame(stations, tr("The station table"))


def _frame(points: Points) -> pd.DataFrame:
    return points_to_frame(points) if points.crs else points.frame
