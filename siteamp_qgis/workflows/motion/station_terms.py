"""Each station's amplification, from one number for each record."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.arrays import Floats
from siteamp_qgis.errors import (
    SiteAmpError,
    listed,
    require_between,
    require_choice,
    require_positive,
)
from siteamp_qgis.formats import headers
from siteamp_qgis.formats.raster_tags import JMA_INTENSITY
from siteamp_qgis.gis import Gis
from siteamp_qgis.language import tr
from siteamp_qgis.log import Log
from siteamp_qgis.motion.separation import Network, Separation, separate
from siteamp_qgis.reports.terms_report import write_terms_report
from siteamp_qgis.site.reference import REFERENCES, UNKNOWN
from siteamp_qgis.table import Points, Table
from siteamp_qgis.workflows.motion import site_network as shared
from siteamp_qgis.workflows.motion.record_columns import (
    read_records,
    require_fields,
    with_distances,
)
from siteamp_qgis.workflows.motion.record_flags import without_flagged
from siteamp_qgis.workflows.motion.station_fields import (
    name_field,
    station_fields,
    with_fields,
    with_positions,
)

VALUE_KINDS = ("auto", "amplitude", "intensity")
# I = 2 log10 a + 0.94, so half an intensity is the logarithm of an amplitude.
_INTENSITY_PER_LOG10 = 2.0
_INTENSITY_NAME = re.compile(
    r"(jma|instrumental)*(seismic)?intensity(jma)?|ijma|jmai|shindo|(計測)?震度"
)
_INTENSITY_RANGE = (-6.0, 8.0)
_LEAST_REPORTED_INTENSITY, _INTENSITY_STEP = 0.5, 0.1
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
    is_intensity = _is_intensity(table.field(options.value_field), options.value_kind, log)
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
    threshold = _threshold(records["value"].dropna().to_numpy(), options, is_intensity, log)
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
        **({"delta_i": _INTENSITY_PER_LOG10 * term} if is_intensity else {}),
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


def _is_intensity(field: str, kind: str, log: Log) -> bool:
    is_named_so = bool(_INTENSITY_NAME.fullmatch("".join(headers.words(field))))
    if kind == "intensity" or (kind == "auto" and is_named_so):
        log.info(
            tr(
                "'{field}' is taken as JMA intensity. A factor of 10 is 2 units of intensity.",
                field=field,
            )
        )
        return True
    (log.warn if is_named_so else log.info)(
        tr("'{field}' is taken as an amplitude, such as PGV or PGA, not as intensity.", field=field)
    )
    return False


def _with_values(
    records: pd.DataFrame, table: Table, options: TermOptions, is_intensity: bool, log: Log
) -> pd.DataFrame:
    """One row for each earthquake and station, with `value` and `known` as log10."""
    values = table.numbers(options.value_field, log)
    low, high = _INTENSITY_RANGE if is_intensity else (0, math.inf)
    is_valid = (values > low) & (values < high)
    if (
        ~is_valid & ~np.isnan(values) & (values != 0)
    ).sum() > is_valid.sum() / 4 or not is_valid.any():
        raise SiteAmpError(
            tr(
                "{table}: many values of '{field}' are missing or impossible. Give amplitudes "
                "above 0, not their logarithms; or instrumental intensity, and say that it is.",
                table=table.source,
                field=options.value_field,
            )
        )
    tenths = values[is_valid] / _INTENSITY_STEP
    is_like_intensity = tenths.max() <= 75 and np.allclose(tenths, tenths.round(), 0, 1e-3)
    if options.value_kind == "auto" and is_like_intensity and not is_intensity:
        log.warn(
            tr(
                "The values of '{field}' look like intensities. If they are, say so, or the "
                "factors are wrong.",
                field=options.value_field,
            )
        )
    if not is_valid.all():
        log.warn(
            tr(
                "Left out, as the value is missing or impossible: {rows}.",
                rows=table.describe_rows(~is_valid),
            )
        )
    records["value"] = _as_log10(np.where(is_valid, values, np.nan), is_intensity)
    known = table.numbers(options.reference_field, log) if options.reference_field else np.nan
    records["known"] = np.log10(np.where(np.greater(known, 0), known, np.nan))
    records = records[shared.named_records(records, table.source, log)]
    without_flagged(records, ("clipped", "spike", "weak_component"), True, table.source, log)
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


def _as_log10(values: Floats, is_intensity: bool) -> Floats:
    return values / _INTENSITY_PER_LOG10 if is_intensity else np.log10(values)


def _threshold(values: Floats, options: TermOptions, is_intensity: bool, log: Log) -> float | None:
    """The log10 value below which the table has no rows, if it has one."""
    if not len(values):
        return None
    least, intensities = options.threshold, values * _INTENSITY_PER_LOG10
    if least is None:
        if not (is_intensity and 0 <= intensities.min() - _LEAST_REPORTED_INTENSITY < 0.01):
            log.info(tr("No reporting threshold is given or found, so none is corrected for."))
            return None
        least = _LEAST_REPORTED_INTENSITY
    if not options.correct_threshold:
        return None
    if not is_intensity:
        require_positive(tr("The reporting threshold"), least)
    if not values.min() >= _as_log10(np.array(least), is_intensity) - 1e-6:
        raise SiteAmpError(
            tr(
                "Some values are below the reporting threshold, {value:g}. Lower it, or filter "
                "those rows out.",
                value=least,
            )
        )
    log.info(
        tr(
            "The table is taken to hold only values of {value:g} or more. The fit allows for the "
            "weaker records that are missing.",
            value=least,
        )
    )
    steps = intensities / _INTENSITY_STEP
    if is_intensity and np.allclose(steps, np.round(steps), rtol=0, atol=1e-3):
        # Each value stands for a whole step, so the cut lies half a step below the lowest.
        least = (math.ceil(least / _INTENSITY_STEP - 1e-3) - 0.5) * _INTENSITY_STEP
    return float(_as_log10(np.array(least), is_intensity))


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
