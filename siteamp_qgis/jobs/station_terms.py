"""Each station's amplification, from one number for each record."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import (
    SiteAmpError,
    listed,
    require_between,
    require_choice,
    require_positive,
)
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import JMA_INTENSITY
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.inputs.records import site_network as shared
from siteamp_qgis.inputs.records.record_columns import read_records, require_fields, with_distances
from siteamp_qgis.inputs.records.record_flags import FAULTY, has_flag, without_flagged
from siteamp_qgis.inputs.records.station_fields import (
    name_field,
    station_fields,
    with_fields,
    with_positions,
)
from siteamp_qgis.inputs.records.term_values import (
    INTENSITY_PER_LOG10,
    VALUE_KINDS,
    holds_intensity,
    read_log10,
    reporting_threshold,
)
from siteamp_qgis.outputs.reports.terms import write_terms_report
from siteamp_qgis.science.motion.separation import Network, Separation, separate

# With larger errors a path term is held, as it would make the stations' terms worse.
_MOST_SPREADING_ERROR, _MOST_DECAY_ERROR_LOG10 = 0.5, 0.5


@dataclass(frozen=True)
class TermOptions:
    value_field: str
    event_field: str | None = None
    station_field: str | None = None
    distance_field: str | None = None
    value_kind: str = "auto"
    reference_stations: Sequence[str] = ()
    reference_field: str | None = None
    reference: str = UNKNOWN
    threshold: float | None = None
    correct_threshold: bool = True
    spreading: float | None = None
    decay_per_km: float | None = None
    max_distance_km: float | None = None
    min_records: int = 2

    def __post_init__(self) -> None:
        require_choice(tr("The kind of value"), self.value_kind, VALUE_KINDS)
        require_choice(tr("The reference"), self.reference, REFERENCES)
        require_between(tr("The spreading exponent"), self.spreading, 0, 4)
        require_between(tr("The decay per km"), self.decay_per_km, 0, 0.1)
        require_positive(tr("The greatest distance"), self.max_distance_km)
        require_between(tr("The least number of records"), self.min_records, 1)


@dataclass(frozen=True)
class StationTerms:
    stations: Points
    events: Points
    spreading: float
    decay_per_km: float
    sigma_log10: float


def station_terms(
    table: Table,
    positions: Points | None,
    options: TermOptions,
    report: Path | None,
    gis: Gis,
    log: Log,
) -> StationTerms:
    table.require_rows()
    is_intensity = holds_intensity(table.field(options.value_field), options.value_kind, log)
    named = {
        "event": options.event_field,
        "station": options.station_field,
        "distance_km": options.distance_field,
    }
    fields = require_fields(table, named, ["event", "station"])
    records = with_distances(
        with_positions(read_records(table, fields, gis, log), positions, gis, log)
    )
    records = _with_values(records, table, options, is_intensity, log)
    site = shared.SiteNetwork.of(records)
    threshold = reporting_threshold(
        records["value"].dropna().to_numpy(),
        options.threshold,
        options.correct_threshold,
        is_intensity,
        log,
    )
    is_near = shared.within_reach(records, options.max_distance_km or math.inf, table.source, log)
    values = np.where(is_near, records["value"], np.nan)
    distance_km = np.where(is_near, records["distance_km"], 1.0)
    known = _known_terms(records, site, options, table.source)
    reference = shared.checked_reference(options.reference, known is not None, log)
    found, (spreading, decay) = _fit(
        site.network, values, distance_km, known, threshold, options, table.source, log
    )

    has_records = np.bincount(site.network.station, ~np.isnan(values)) > 0
    is_reference = found.is_reference & (known is not None)
    is_given, flags = shared.screen_stations(
        site.stations,
        found.station[:, None],
        found.station_error[:, None],
        found.station_records[:, None],
        has_records,
        is_reference[:, None],
        options.min_records,
    )
    shared.require_factors(is_given, flags, table.source)
    term, error = np.where(is_given[:, 0], [found.station, found.station_error], np.nan)
    references = np.array(site.stations)[is_reference].tolist()
    lost = [
        name
        for name in options.reference_stations
        if not is_reference[site.find_stations([name], table.source)[0]]
    ]
    if lost:
        log.warn(
            tr(
                "The reference stations {stations} have no usable record linked to the others, "
                "and play no part.",
                stations=listed(lost),
            )
        )
    shared.warn_of_unlinked_events(site, np.isnan(found.event), log)
    shared.warn_of_outliers(records, found.residual / (found.sigma + 1e-6), log)
    columns = {
        "amplification": 10**term,
        "amp_err": error,
        "amp_ref": [reference if given else None for given in is_given[:, 0]],
        "amp_of": JMA_INTENSITY if is_intensity else table.field(options.value_field),
        "ref_from": listed(references) or shared.NETWORK_MEAN,
        **({"delta_i": INTENSITY_PER_LOG10 * term} if is_intensity else {}),
        "records": found.station_records,
    }
    stations = shared.station_points(records, site.stations, columns, flags, "amp_flag", log)
    sources = [(table, fields["station"], [*fields.values(), table.field(options.value_field)])]
    if positions is not None:
        field = name_field(positions, set(site.stations))
        sources.append((positions, field, [field]))
    for source, field, used in sources:
        stations = with_fields(stations, station_fields(source, field, used, site.stations), log)
    events = shared.event_points(
        records,
        site,
        ~np.isnan(found.residual),
        {"term": found.event, "term_err": found.event_error},
    )
    path = tr(
        "log10 amplitude = earthquake + station - {n:.3g} log10 X {b:+.3g} X, with X in km",
        n=spreading,
        b=-decay + 0.0,
    )
    log.info(tr("{model}. Sigma is {sigma:.3g}.", model=path, sigma=found.sigma))
    if report:
        facts = [
            (tr("Value"), table.field(options.value_field)),
            (tr("Reference"), shared.describe_reference(references, reference)),
            (tr("Model"), path),
            (tr("Sigma of log10"), found.sigma),
        ]
        corrected = values - found.event[site.network.event] - found.station[site.network.station]
        write_terms_report(
            report,
            table.source,
            facts,
            stations.frame,
            (distance_km, corrected, found.residual),
            (spreading, decay),
            flags,
            log,
        )
    return StationTerms(stations, events, spreading, decay, found.sigma)


def _with_values(
    records: pd.DataFrame, table: Table, options: TermOptions, is_intensity: bool, log: Log
) -> pd.DataFrame:
    """One row for each earthquake and station, with `value` and `known` as log10."""
    records["value"] = read_log10(table, options.value_field, options.value_kind, is_intensity, log)
    known = table.numbers(options.reference_field, log) if options.reference_field else np.nan
    records["known"] = np.log10(np.where(np.greater(known, 0), known, np.nan))
    records = records[shared.named_records(records, table.source, log)]
    if any(has_flag(records, code).any() for code in FAULTY):
        without_flagged(records, FAULTY, True, table.source, log)
    is_repeat = records.duplicated(["event", "station"])
    if is_repeat.any():
        log.warn(
            tr(
                "Rows that repeat an earthquake and station, and are averaged: {count:,} "
                "({records}).",
                count=int(is_repeat.sum()),
                records=listed((records["event"] + "/" + records["station"])[is_repeat], 5),
            )
        )
        means = records.groupby(["event", "station"])[["value", "distance_km"]].transform("mean")
        records = records.assign(**means)
    return records[~is_repeat].reset_index(drop=True)


def _known_terms(
    records: pd.DataFrame, site: shared.SiteNetwork, options: TermOptions, source: str
) -> Floats | None:
    if not (options.reference_stations or options.reference_field):
        return None
    known = np.zeros(len(site.stations))
    if options.reference_field:
        known = records.groupby(site.network.station)["known"].median().to_numpy()
    if options.reference_stations:
        chosen = site.find_stations(options.reference_stations, source)
        known = np.where(np.isin(np.arange(len(known)), chosen), known, np.nan)
    if np.isnan(known).all():
        raise SiteAmpError(
            tr(
                "{table}: '{field}' gives no reference station a factor above 0. Choose another "
                "field.",
                table=source,
                field=options.reference_field,
            )
        )
    return known


def _fit(
    network: Network,
    values: Floats,
    distance_km: Floats,
    known: Floats | None,
    threshold: float | None,
    options: TermOptions,
    source: str,
    log: Log,
) -> tuple[Separation, Floats]:
    """With the spreading and decay. Those that the records do not resolve are held."""
    path = -np.column_stack([np.log10(distance_km), distance_km])
    given = np.array([options.spreading, options.decay_per_km], dtype=float)
    coefficients, is_free = np.where(np.isnan(given), [1.0, 0.0], given), np.isnan(given)
    most_errors = np.array(
        [_MOST_SPREADING_ERROR, _MOST_DECAY_ERROR_LOG10 / (np.ptp(distance_km) + 1)]
    )

    def attempt(cut: float | None) -> Separation | None:
        held = path[:, ~is_free] @ coefficients[~is_free]
        cuts = None if cut is None else cut - held
        return separate(
            network, values - held, path[:, is_free], known, options.min_records, log, cuts
        )

    found = attempt(None)
    while is_free.any() and not (found and (found.path_error < most_errors[is_free]).all()):
        is_free[np.argmax(is_free)] = False
        found = attempt(None)
    if found and threshold is not None:
        found = attempt(threshold)
    if found is None:
        raise SiteAmpError(
            tr(
                "{table}: no station shares {count} earthquakes with others, or the reference "
                "shares none. Check the earthquake and station fields, the reference, and the "
                "least number of records.",
                table=source,
                count=options.min_records,
            )
        )
    if not found.has_converged:
        raise SiteAmpError(
            tr(
                "{table}: too many values lie near the reporting threshold to allow for it. Give "
                "a greatest distance, or turn that correction off.",
                table=source,
            )
        )
    coefficients[is_free] = found.path
    if (np.isnan(given) & ~is_free).any():
        log.warn(
            tr(
                "The records do not resolve the whole path, so part of it is assumed: spreading "
                "is {n:.3g} and decay {b:.3g} per km. An error in these goes into the factors, and "
                "is not in their standard errors.",
                n=coefficients[0],
                b=coefficients[1],
            )
        )
    return found, coefficients
