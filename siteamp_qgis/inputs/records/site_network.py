"""What the spectral inversion and the station terms share: records in, station points out."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, listed, quoted
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.base.table import Columns, Flags, Points, Table
from siteamp_qgis.base.text import matching, tidy
from siteamp_qgis.inputs.records.record_columns import is_misplaced, labels
from siteamp_qgis.inputs.row_states import is_borehole
from siteamp_qgis.science.motion.separation import Network

MOST_ERROR_LOG10 = 0.5
"""A factor known no better than to three times is not given. SiteAmp's own limit."""
FEW_RECORDS = 5
STATION_FLAGS = {
    "no_records": translatable("Every record of the station was left out"),
    "not_connected": translatable(
        "No chain of shared earthquakes links the station to the reference"
    ),
    "too_few_records": translatable("The station has too few records to be given a factor"),
    "too_uncertain": translatable(
        "The standard error is above a factor of 3, so no factor is given"
    ),
    "few_records": translatable("The factor rests on fewer than five records"),
    "gaps": translatable("The station has no factor at some of the frequencies"),
    "shallow_removed": translatable(
        "The shallow layers were removed from the records, so the factor ends at their base"
    ),
    "no_position": translatable("The station has no position"),
    "moved": translatable(
        "The station's rows give it different positions, and the commonest is used"
    ),
}
NETWORK_MEAN = "network mean"


@dataclass(frozen=True)
class SiteNetwork:
    network: Network
    events: list[str]
    stations: list[str]

    @staticmethod
    def of(records: pd.DataFrame) -> SiteNetwork:
        """In the order in which they first appear."""
        (event, events), (station, stations) = (
            pd.factorize(records[c]) for c in ("event", "station")
        )
        return SiteNetwork(
            Network(event, station, len(events), len(stations)), list(events), list(stations)
        )

    def find_stations(self, names: Sequence[str], source: str) -> Integers:
        found = []
        for name in labels(pd.Series(names, dtype=object)):
            matches = matching(name, self.stations)
            if len(matches) != 1:
                raise SiteAmpError(
                    tr(
                        "{table} has no station '{name}' to be the reference. It has {stations}.",
                        table=source,
                        name=name,
                        stations=quoted(self.stations, 20),
                    )
                )
            found.append(self.stations.index(matches[0]))
        return np.array(found, dtype=int)


def station_list(names: str | Sequence[object] | None) -> list[str]:
    """From a list, or from names typed with commas or semicolons between them."""
    parts = re.split("[,;、]", tidy(names)) if isinstance(names, str) else names or ()
    return [str(part).strip() for part in parts if str(part).strip()]


def named_records(records: pd.DataFrame, source: str, log: Log) -> Booleans:
    """Those at the surface that name their earthquake and station."""
    is_nameless = ((records["event"] == "") | (records["station"] == "")).to_numpy()
    is_below = is_borehole(records["sensor"])
    if is_nameless.any():
        log.warn(
            tr(
                "Records left out, as they name no earthquake or no station: {count:,}.",
                count=int(is_nameless.sum()),
            )
        )
    if is_below.any():
        log.info(
            tr(
                "Records left out, as they are from borehole sensors: {count:,}.",
                count=int(is_below.sum()),
            )
        )
    if (is_nameless | is_below).all():
        raise SiteAmpError(
            tr(
                "{table} has no surface record that names both its earthquake and its station. "
                "Check those two fields.",
                table=source,
            )
        )
    kept = records[~is_nameless & ~is_below]
    is_shared = kept.groupby(["event", "station"])["sensor"].transform("nunique") > 1
    if is_shared.any():
        log.warn(
            tr(
                "The sensors {sensors} are all taken to be at the surface. If one is in a "
                "borehole, name it 'borehole'.",
                sensors=quoted(kept["sensor"][is_shared].unique(), 6),
            )
        )
    return ~is_nameless & ~is_below


def within_reach(records: pd.DataFrame, most_km: Floats | float, source: str, log: Log) -> Booleans:
    distance_km = records["distance_km"].to_numpy(dtype=float)
    has_distance, is_far = distance_km > 0, distance_km > most_km
    if not has_distance.any():
        raise SiteAmpError(
            tr(
                "{table} gives no distances. Choose the field of hypocentral distance in km, or "
                "add the fields event_lon, event_lat and depth_km, and the stations' lon and lat.",
                table=source,
            )
        )
    if not has_distance.all():
        missing = records[~has_distance]
        log.warn(
            tr(
                "Records left out, as they have no distance above 0: {count:,} ({records}).",
                count=len(missing),
                records=listed(missing["event"] + "/" + missing["station"], 5),
            )
        )
    if is_far.any():
        log.info(
            tr(
                "Records left out, as they are beyond the greatest distance: {count:,}.",
                count=int(is_far.sum()),
            )
        )
    return has_distance & ~is_far


def checked_reference(reference: str, has_stations: bool, log: Log) -> str:
    """The key to store. A network mean is no bedrock, and named stations are at least local."""
    if has_stations:
        return "local" if reference == UNKNOWN else reference
    if reference != UNKNOWN:
        raise SiteAmpError(
            tr(
                "Factors can refer to {reference} only through stations whose factor is known. "
                "Name a reference station, or leave the reference unstated.",
                reference=tr(REFERENCES[reference]),
            )
        )
    log.warn(
        tr(
            "No reference station is named, so the factors are relative to the network's mean. "
            "That is no bedrock: they show which stations shake more, but must not be put into a "
            "published relation or applied to bedrock motion."
        )
    )
    return UNKNOWN


def describe_reference(names: Sequence[str], reference: str) -> str:
    if not names:
        return tr("The geometric mean of the network, which is no bedrock")
    return tr(
        "{reference}, through {stations}",
        reference=tr(REFERENCES[reference]),
        stations=listed(names),
    )


def screen_stations(
    names: Sequence[str],
    terms: Floats,
    errors: Floats,
    counts: Integers,
    has_records: Booleans,
    is_reference: Booleans,
    least_records: int,
) -> tuple[Booleans, Flags]:
    """Which of the (stations, frequencies) terms are given, and why the others are not."""
    flags = Flags(Table(pd.DataFrame({"name": names}), ""), STATION_FLAGS)
    is_connected = ~np.isnan(terms)
    has_enough = is_connected & ((counts >= least_records) | is_reference)
    is_given = has_enough & ~(errors > MOST_ERROR_LOG10)
    any_connected, any_enough, any_given = (
        m.any(axis=1) for m in (is_connected, has_enough, is_given)
    )
    flags.add("no_records", ~has_records)
    flags.add("not_connected", has_records & ~any_connected)
    flags.add("too_few_records", any_connected & ~any_enough)
    flags.add("too_uncertain", any_enough & ~any_given)
    flags.add("few_records", any_given & (counts.max(axis=1) < FEW_RECORDS))
    flags.add("gaps", any_given & ~is_given.all(axis=1))
    return is_given, flags


def require_factors(is_given: Booleans, flags: Flags, source: str) -> None:
    """One station alone is only the reference."""
    if is_given.any(axis=1).sum() < 2:
        causes = [
            f"{tr(flags.meanings[code])} ({rows.sum()})." for code, rows in flags.rows.items()
        ]
        raise SiteAmpError(
            tr(
                "{table} gives no factors. {causes} Add earthquakes that several stations "
                "recorded, from different directions, or lower the least number of records.",
                table=source,
                causes=" ".join(causes),
            )
        )


def station_points(
    records: pd.DataFrame,
    names: Sequence[str],
    columns: Columns,
    flags: Flags,
    flag_field: str,
    log: Log,
) -> Points:
    """The CRS is empty if no station has a position."""
    placed = records[["station", "lon", "lat"]].dropna()
    commonest = placed.value_counts().index.to_frame(index=False).drop_duplicates("station")
    lonlat = commonest.set_index("station").reindex(names).to_numpy(dtype=float)
    if len(placed):
        moved = is_misplaced(placed["station"], placed[["lon", "lat"]].to_numpy(dtype=float))
        flags.add("no_position", np.isnan(lonlat[:, 0]))
        flags.add("moved", moved.reindex(names, fill_value=False).to_numpy(dtype=bool))
    else:
        log.info(
            tr(
                "No station has a position, so the result is a table. A layer of stations would "
                "place them."
            )
        )
    flags.report(log)
    frame = pd.DataFrame({"station": names, flag_field: flags.column(), **columns})
    return Points(frame, tr("Stations"), lonlat, WGS84 if len(placed) else "")


def event_points(
    records: pd.DataFrame, site: SiteNetwork, is_used: Booleans, columns: Mapping[str, object]
) -> Points:
    stated = records.groupby("event")[["event_lon", "event_lat", "depth_km", "magnitude"]].first()
    stated = stated.reindex(site.events)
    frame = pd.DataFrame(
        {
            "event": site.events,
            "depth_km": stated["depth_km"].to_numpy(),
            "magnitude": stated["magnitude"].to_numpy(),
            "records": np.bincount(site.network.event[is_used], minlength=len(site.events)),
            **columns,
        }
    )
    lonlat = stated[["event_lon", "event_lat"]].to_numpy(dtype=float)
    return Points(frame, tr("Earthquakes"), lonlat, "" if np.isnan(lonlat).all() else WGS84)


def warn_of_unlinked_events(site: SiteNetwork, is_unlinked: Booleans, log: Log) -> None:
    if is_unlinked.any():
        log.warn(
            tr(
                "Earthquakes with no usable record that is linked to the reference: {count:,} "
                "({events}).",
                count=int(is_unlinked.sum()),
                events=listed(np.array(site.events)[is_unlinked], 5),
            )
        )


def warn_of_outliers(records: pd.DataFrame, in_sigmas: Floats, log: Log) -> None:
    """A wrong unit or gain shows as one record far from the fit."""
    rows = np.flatnonzero(np.abs(in_sigmas) > 5)
    if len(rows):
        worst = records.iloc[rows[np.argsort(-np.abs(in_sigmas[rows]))]]
        log.warn(
            tr(
                "Records more than five sigma from the fit: {count:,} ({records}). They were "
                "used; check their units and names.",
                count=len(rows),
                records=listed(worst["event"] + "/" + worst["station"], 5),
            )
        )
