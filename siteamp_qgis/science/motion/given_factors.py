"""Which of a network's fitted terms are sound enough to give, and why the others are not."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.base.table import Flags, Table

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


class FittedTerms(NamedTuple):
    """By station, and by frequency if there are several."""

    log10: Floats
    error: Floats
    records: Integers
    is_reference: Booleans


class GivenFactors:
    """`log10` and `error` are (stations, frequencies), NaN where none is given."""

    def __init__(
        self, stations: Table, fitted: FittedTerms, least_records: int, reference: str
    ) -> None:
        """`stations` has `name` and `has_records`. An unknown reference is the network's mean."""
        terms, errors, counts, is_reference = (e.reshape(len(stations), -1) for e in fitted)
        is_reference = is_reference & (reference != UNKNOWN)
        is_connected, has_records = ~np.isnan(terms), stations.frame["has_records"].to_numpy()
        has_enough = is_connected & ((counts >= least_records) | is_reference)
        is_given = has_enough & ~(errors > MOST_ERROR_LOG10)
        any_connected, any_enough, any_given = np.any([is_connected, has_enough, is_given], axis=2)
        self.source, self.stations, self._reference = stations.source, stations.names, reference
        self.records = counts.max(axis=1)
        self.log10, self.error = np.where(is_given, [terms, errors], np.nan)
        self.reference_column = [reference if given else None for given in any_given]
        self.references = np.array(self.stations)[is_reference.any(axis=1)].tolist()
        self.ref_from = listed(self.references) or "network mean"
        self.flags = flags = Flags(stations, STATION_FLAGS)
        flags.add("no_records", ~has_records)
        flags.add("not_connected", has_records & ~any_connected)
        flags.add("too_few_records", any_connected & ~any_enough)
        flags.add("too_uncertain", any_enough & ~any_given)
        flags.add("few_records", any_given & (self.records < FEW_RECORDS))
        flags.add("gaps", any_given & ~is_given[:, is_connected.any(axis=0)].all(axis=1))
        # One station alone is only the reference.
        if any_given.sum() < 2:
            causes = [f"{tr(STATION_FLAGS[code])} ({r.sum()})." for code, r in flags.rows.items()]
            raise SiteAmpError(
                tr(
                    "{table} gives no factors. {causes} Add earthquakes that several stations "
                    "recorded, from different directions, or lower the least number of records.",
                    table=self.source,
                    causes=" ".join(causes),
                )
            )

    def described_reference(self) -> str:
        if not self.references:
            return tr("The geometric mean of the network, which is not a bedrock")
        bedrock = tr(REFERENCES[self._reference])
        return tr("{reference}, through {stations}", reference=bedrock, stations=self.ref_from)
