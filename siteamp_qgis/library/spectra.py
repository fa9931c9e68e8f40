"""The public functions that take earthquake records to site factors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from siteamp_qgis.base import defaults
from siteamp_qgis.base.errors import require_choice
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.base.table import Points
from siteamp_qgis.jobs import borehole_ratio as borehole_job
from siteamp_qgis.jobs import station_terms as terms_job
from siteamp_qgis.jobs.spectral_inversion import job as inversion_job
from siteamp_qgis.library.arguments import FilePath, TableSource, checked, options_from
from siteamp_qgis.library.frames import as_frame
from siteamp_qgis.library.run import running
from siteamp_qgis.science.motion.source_spectrum import SourceMedium

__all__ = ["borehole_ratio", "spectral_inversion", "station_terms"]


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


@checked
def borehole_ratio(
    spectra: TableSource,
    *,
    profiles: TableSource | None = None,
    site_factors: TableSource | None = None,
    sensor_depth_m: float | None = None,
    min_snr: float = defaults.MIN_SNR,
    keep_flagged: bool = False,
    report: FilePath | None = None,
) -> BoreholeResult:
    """Average each station's surface over borehole spectrum, and convert it to an outcrop factor.

    Parameters
    ----------
    spectra
        The table or the file from `fourier_spectra`, or a long or wide table like it.
    profiles
        A file of layers, a folder of them named after their stations, or a DataFrame of layers
        with a `station` column if there are several stations. The conversion needs it.
    site_factors
        Factors to compare with, such as the `stations` of `spectral_inversion`.
    sensor_depth_m
        For one station; the difference between its two sensors' heights by default.
    min_snr
        Values with a lower signal-to-noise ratio are left out.
    keep_flagged
        Also use records with an unclear arrival, a fault, or PGA above 200 gal.
    report
        An HTML report to write.

    Returns
    -------
    A named tuple of `stations`, with the outcrop factors in fields such as `sf_0.25`, and
    `curves`, a row for each station and frequency.
    """
    options = options_from(borehole_job.BoreholeOptions, locals())
    with running() as run:
        stations, curves = borehole_job.borehole_ratio(
            run.table_or_path(spectra, tr("The table of spectra")),
            options,
            profiles=run.profiles(profiles),
            site_factors=run.table_or_path(site_factors, tr("The table of site factors")),
            report=run.files.stage_if(report),
            gis=run.gis,
            log=run.log,
        )
    return BoreholeResult(placed_or_plain(stations), curves.frame)


@checked
def spectral_inversion(
    spectra: TableSource,
    *,
    reference_stations: str | Sequence[object] | None = None,
    reference: str = UNKNOWN,
    reference_curve: TableSource | None = None,
    stations: TableSource | None = None,
    min_snr: float = defaults.MIN_SNR,
    keep_flagged: bool = False,
    min_records: int = defaults.MIN_RECORDS,
    max_distance_km: float | None = None,
    small_magnitude: float | None = None,
    path_vs_km_s: float = defaults.PATH_VS_KM_S,
    spreading: float = defaults.SPREADING,
    q0: float | None = None,
    q_exponent: float = defaults.Q_EXPONENT,
    unit: str = "auto",
    source_vs_km_s: float = defaults.SOURCE_VS_KM_S,
    source_density_t_m3: float = defaults.SOURCE_DENSITY_T_M3,
    reference_vs_km_s: float = defaults.REFERENCE_VS_KM_S,
    reference_density_t_m3: float = defaults.REFERENCE_DENSITY_T_M3,
    event_field: str | None = None,
    station_field: str | None = None,
    distance_field: str | None = None,
    frequency_field: str | None = None,
    amplitude_field: str | None = None,
    report: FilePath | None = None,
) -> InversionResult:
    """Separate the Fourier spectra of many records into source, path and site.

    Parameters
    ----------
    spectra
        The table or the file from `fourier_spectra`, or a long or wide table like it.
    reference_stations
        A list of names, or names with commas between them. With none, the factors are relative to
        the network's mean, which is no bedrock.
    reference
        The bedrock that the reference stands for: "unknown", "local", "vs400", "vs500", "vs600" or
        "seismic_bedrock".
    reference_curve
        The reference's known factors, which are otherwise 1: a table of frequency and
        amplification, or stations with fields such as `sf_0.25`.
    stations
        The stations' points, or a table of their latitudes and longitudes, joined by name.
    min_records
        The least number of records for which a station is given a factor.
    max_distance_km
        Records from a greater hypocentral distance are left out.
    min_snr
        Values with a lower signal-to-noise ratio are left out.
    keep_flagged
        Also use records with an unclear arrival, a fault, or PGA above 200 gal.
    small_magnitude
        Earthquakes below this magnitude are used only within 90 km.
    path_vs_km_s
        The S-wave velocity along the path.
    spreading
        The exponent n of the spreading 1/X^n.
    q0, q_exponent
        Q is held at q0 f^q_exponent. Without `q0` it is found at each frequency.
    unit
        Of the amplitudes, for the moments: "cm/s", "m/s", or "auto" for what the table states.
    source_vs_km_s, source_density_t_m3
        The rock at the source, for the moments.
    reference_vs_km_s, reference_density_t_m3
        The reference bedrock, for the moments.
    event_field, station_field, distance_field, frequency_field, amplitude_field
        The columns of `spectra`; recognised from their headers by default.
    report
        An HTML report to write.

    Returns
    -------
    A named tuple of `stations`, with factors in fields such as `sf_0.25`; `events`, with their
    moments and corners; `path`, with Q by frequency; and the fitted `q0` and `q_exponent`, which
    are Processing's `fitted_q0` and `fitted_q_exponent`. The first two are GeoDataFrames where
    positions are known. `path.attrs` holds the power law's standard errors and band.
    """
    medium = options_from(SourceMedium, locals())
    options = options_from(inversion_job.InversionOptions, locals())
    with running() as run:
        result = inversion_job.spectral_inversion(
            run.table_or_path(spectra, tr("The table of spectra")),
            options,
            positions=run.table(stations, tr("The station table")),
            reference_curve=run.table_or_path(reference_curve, tr("The reference curve")),
            report=run.files.stage_if(report),
            gis=run.gis,
            log=run.log,
        )
    result.path.frame.attrs.update(asdict(result.law) if result.law else {})
    law = (float(result.law.q0), float(result.law.exponent)) if result.law else (None, None)
    stations, events = map(placed_or_plain, (result.stations, result.events))
    return InversionResult(stations, events, result.path.frame, *law)


@checked
def station_terms(
    records: TableSource,
    value_field: str,
    *,
    event_field: str | None = None,
    station_field: str | None = None,
    distance_field: str | None = None,
    value_kind: str = "auto",
    reference_stations: str | Sequence[object] | None = None,
    reference_field: str | None = None,
    reference: str = UNKNOWN,
    stations: TableSource | None = None,
    threshold: float | None = None,
    correct_threshold: bool = True,
    spreading: float | None = None,
    decay_per_km: float | None = None,
    max_distance_km: float | None = None,
    min_records: int = defaults.MIN_RECORDS,
    report: FilePath | None = None,
    events: FilePath | None = None,
    max_depth_km: float | None = None,
    magnitude: float | None = None,
) -> pd.DataFrame:
    """Find each station's amplification from PGV, PGA or intensity in many earthquakes.

    Parameters
    ----------
    records
        A row for each record, with its earthquake, its station, and its distance or hypocentre.
    value_field
        The field of the recorded values.
    event_field, station_field, distance_field
        The other columns of `records`; recognised from their headers by default.
    value_kind
        "amplitude", "intensity", or "auto" to go by the field's name.
    reference_stations
        A list of names, or names with commas between them. With none, the factors are relative to
        the network's mean, which is no bedrock.
    reference
        The bedrock that the reference stands for: "unknown", "local", "vs400", "vs500", "vs600" or
        "seismic_bedrock".
    reference_field
        A field of factors that are already known, whose geometric mean the result keeps.
    stations
        The stations' points, or a table of their latitudes and longitudes, joined by name.
    min_records
        The least number of records for which a station is given a factor.
    max_distance_km
        Records from a greater hypocentral distance are left out.
    max_depth_km
        Deeper earthquakes are left out. By default it is 100 for the result of
        `import_intensities`, and other tables have no limit.
    magnitude
        The terms may change with magnitude, and are given for this one. By default it is 6 for the
        result of `import_intensities`. With 0, as for other tables, all earthquakes share a term.
    threshold
        The lowest value that is reported, in the field's own unit; found for intensities.
    correct_threshold
        Allow for the weaker records that were not reported.
    spreading, decay_per_km
        The exponent n of 1/X^n, and the decay of log10 amplitude; fitted by default.
    report
        An HTML report to write.
    events
        A .csv or .gpkg file to write each earthquake's `term` and `term_err` to.

    Returns
    -------
    A row for each station, with `amplification`, `amp_err` and `amp_flag`; a GeoDataFrame where
    positions are known. Its `attrs` hold `spreading`, `decay_per_km` and `sigma`.
    """
    options = options_from(terms_job.TermOptions, locals())
    suffix = Path(events or "-.csv").suffix.lower()
    require_choice("'events'", suffix, (".csv", ".gpkg"))
    with running() as run:
        path = run.files.stage_if(events)
        terms = terms_job.station_terms(
            run.table(records, tr("The table of records"), value_field, *options.named.values()),
            options,
            positions=run.table(stations, tr("The station table")),
            report=run.files.stage_if(report),
            gis=run.gis,
            log=run.log,
        )
        if path and suffix == ".gpkg":
            as_frame(terms.events).to_file(path, driver="GPKG")
        elif path:
            lon, lat = terms.events.xy.T
            write_csv(path, terms.events.frame.assign(event_lon=lon, event_lat=lat))
    frame = placed_or_plain(terms.stations)
    frame.attrs.update(terms.path, sigma=terms.sigma_log10)
    return frame


def placed_or_plain(points: Points) -> pd.DataFrame:
    return as_frame(points) if points.crs else points.frame


def write_csv(path: Path, table: pd.DataFrame) -> None:
    # The apostrophe keeps Excel from running a name as a formula.
    table = table.replace(r"^(?=[=@+-])", "'", regex=True)
    table.to_csv(path, index=False, encoding="utf-8-sig", float_format="%.6g")
