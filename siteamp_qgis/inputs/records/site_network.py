"""The records that the spectral inversion and the station terms are fitted to."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import (
    SiteAmpError,
    quoted,
    require_between,
    require_choice,
    require_positive,
)
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import LOCAL, REFERENCES, UNKNOWN
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import matching, tidy
from siteamp_qgis.inputs.records.record_columns import record_names
from siteamp_qgis.inputs.references import settled_reference
from siteamp_qgis.inputs.row_states import is_borehole
from siteamp_qgis.science.motion.given_factors import FittedTerms, GivenFactors
from siteamp_qgis.science.motion.separation import Network


@dataclass(frozen=True)
class NetworkOptions:
    event_field: str | None
    station_field: str | None
    distance_field: str | None
    reference_stations: str | Sequence[object] | None
    """A list, or names with commas or semicolons between them."""
    reference: str
    spreading: float | None
    max_distance_km: float | None
    min_records: int

    def __post_init__(self) -> None:
        require_choice(tr("The reference"), self.reference, REFERENCES)
        require_between(tr("The spreading exponent"), self.spreading, 0, 4)
        require_positive(tr("The greatest distance"), self.max_distance_km)
        require_between(tr("The least number of records"), self.min_records, 1)

    @property
    def named(self) -> dict[str, str | None]:
        fields = self.event_field, self.station_field, self.distance_field
        return dict(zip(("event", "station", "distance_km"), fields))

    @property
    def reference_names(self) -> list[str]:
        names = self.reference_stations
        parts = re.split("[,;、]", tidy(names)) if isinstance(names, str) else names or ()
        # A code is the same whether 12 is given as 12, 12.0 or "12".
        return [*filter(None, (re.sub(r"^(\d+)\.0+$", r"\1", tidy(str(p))) for p in parts))]


class SiteNetwork:
    """Earthquakes and stations are in the order in which the records first name them."""

    def __init__(
        self, records: pd.DataFrame, source: str, options: NetworkOptions, log: Log
    ) -> None:
        self.records, self.source, self.options, self._log = records, source, options, log
        event, events = pd.factorize(records["event"])
        station, stations = pd.factorize(records["station"])
        self.events, self.stations = list(events), list(stations)
        self.network = Network(event, station, len(events), len(stations))

    def stations_with(self, is_chosen: Booleans) -> Booleans:
        return np.bincount(self.network.station, is_chosen) > 0

    def given(self, fitted: FittedTerms, is_used: Booleans, reference: str) -> GivenFactors:
        """`is_used` is by record."""
        frame = pd.DataFrame({"name": self.stations, "has_records": self.stations_with(is_used)})
        return GivenFactors(Table(frame, self.source), fitted, self.options.min_records, reference)

    def find_stations(self, names: Sequence[str]) -> Integers:
        matches = [matching(name, self.stations) for name in names]
        for name, found in zip(names, matches):
            if len(found) != 1:
                raise SiteAmpError(
                    tr(
                        "{table} has no station '{name}' to be the reference. It has {stations}.",
                        table=self.source,
                        name=name,
                        stations=quoted(self.stations, 20),
                    )
                )
        return np.array([self.stations.index(found[0]) for found in matches], dtype=int)

    def distances_km(self, most_km: Floats | float = math.inf) -> Floats:
        """NaN for a record that has none, or is beyond `most_km` or the options' greatest."""
        distance_km = self.records["distance_km"].to_numpy(dtype=float)
        has_distance = distance_km > 0
        is_far = distance_km > np.minimum(most_km, self.options.max_distance_km or math.inf)
        if not has_distance.any():
            raise SiteAmpError(
                tr(
                    "{table} gives no distances. Choose the field of hypocentral distance in km, "
                    "or add the fields event_lon, event_lat and depth_km, and the stations' lon "
                    "and lat.",
                    table=self.source,
                )
            )
        lacking, far = (record_names(self.records[each]) for each in (~has_distance, is_far))
        self._log.tally(tr("Records left out, as they have no distance above 0"), lacking)
        self._log.tally(
            tr("Records left out, as they are beyond the greatest distance"), far, False
        )
        return np.where(has_distance & ~is_far, distance_km, np.nan)

    def reference(self, has_stations: bool) -> str:
        """The key to store. A network mean is no bedrock, and named stations are at least local."""
        chosen = self.options.reference
        if has_stations:
            return settled_reference(self.source, LOCAL, chosen)
        if chosen != UNKNOWN:
            raise SiteAmpError(
                tr(
                    "Factors can refer to {reference} only through stations whose factor is known. "
                    "Name a reference station, or leave the reference unstated.",
                    reference=tr(REFERENCES[chosen]),
                )
            )
        self._log.warn(
            tr(
                "No reference station is named, so the factors are relative to the network's mean. "
                "That is no bedrock: they show which stations shake more, but must not be put into "
                "a published relation or applied to bedrock motion."
            )
        )
        return UNKNOWN


def named_records(records: pd.DataFrame, source: str, log: Log) -> Booleans:
    """Those at the surface that name their earthquake and station."""
    is_nameless = ((records["event"] == "") | (records["station"] == "")).to_numpy()
    is_below = is_borehole(records["sensor"])
    nameless, below = (record_names(records[each]) for each in (is_nameless, is_below))
    log.tally(tr("Records left out, as they name no earthquake or no station"), nameless)
    log.tally(tr("Records left out, as they are from borehole sensors"), below, is_warning=False)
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
