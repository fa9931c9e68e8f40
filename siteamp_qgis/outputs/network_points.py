"""The stations and the earthquakes of a fit to many records, as points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.base.table import Columns, Flags, Points
from siteamp_qgis.inputs.records.record_columns import (
    EPICENTRE,
    STATION,
    is_misplaced,
    record_names,
)
from siteamp_qgis.inputs.records.site_network import SiteNetwork
from siteamp_qgis.outputs.station_rows import named_flags, placed_if_known
from siteamp_qgis.science.ground.transfer import GS_FREQUENCIES_HZ
from siteamp_qgis.science.motion.record_spectra import frequency_labels, resampled
from siteamp_qgis.science.site.curves import first_peak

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
    """The (stations, frequencies) terms that are sound enough to give, and why others are not."""

    def __init__(
        self, site: SiteNetwork, fitted: FittedTerms, is_used: Booleans, reference: str
    ) -> None:
        """`is_used` is by record. An unknown `reference` is the network's mean."""
        terms, errors, counts, is_reference = (e.reshape(len(site.stations), -1) for e in fitted)
        is_reference = is_reference & (reference != UNKNOWN)
        is_connected, has_records = ~np.isnan(terms), site.stations_with(is_used)
        has_enough = is_connected & ((counts >= site.options.min_records) | is_reference)
        is_given = has_enough & ~(errors > MOST_ERROR_LOG10)
        any_connected, any_enough, any_given = np.any([is_connected, has_enough, is_given], axis=2)
        self.source, self.stations, self._reference = site.source, site.stations, reference
        self.records = counts.max(axis=1)
        self.log10, self.error = np.where(is_given, [terms, errors], np.nan)
        self.reference_column = [reference if given else None for given in any_given]
        self.references = np.array(site.stations)[is_reference.any(axis=1)].tolist()
        self.ref_from = listed(self.references) or "network mean"
        self.flags = flags = named_flags(site.stations, STATION_FLAGS)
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
                    table=site.source,
                    causes=" ".join(causes),
                )
            )

    def described_reference(self) -> str:
        if not self.references:
            return tr("The geometric mean of the network, which is no bedrock")
        bedrock = tr(REFERENCES[self._reference])
        return tr("{reference}, through {stations}", reference=bedrock, stations=self.ref_from)


def station_points(
    records: pd.DataFrame, columns: Columns, flags: Flags, flag_field: str, log: Log
) -> Points:
    """In the order in which the records first name them."""
    names, placed = records["station"].unique(), records[["station", *STATION]].dropna()
    commonest = placed.value_counts().index.to_frame(index=False).drop_duplicates("station")
    lonlat = commonest.set_index("station").reindex(names).to_numpy(dtype=float)
    if len(placed):
        moved = is_misplaced(placed["station"], placed[STATION].to_numpy(dtype=float))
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
    return placed_if_known(frame, tr("Stations"), lonlat)


def event_points(site: SiteNetwork, in_sigmas: Floats, columns: Columns, log: Log) -> Points:
    """`in_sigmas` is each record's residual, NaN if it was not used."""
    counts = np.bincount(site.network.event[~np.isnan(in_sigmas)], minlength=len(site.events))
    unlinked = np.array(site.events)[counts == 0]
    log.tally(tr("Earthquakes with no usable record that is linked to the reference"), unlinked)
    # A wrong unit or gain shows as one record far from the fit.
    worst = np.argsort(-np.abs(in_sigmas))[: (np.abs(in_sigmas) > 5).sum()]
    what = tr("Check the units and names of these records, used though five sigma from the fit")
    log.tally(what, record_names(site.records.iloc[worst]))
    stated = site.records.groupby("event", sort=False, as_index=False).first()
    frame = pd.DataFrame(
        {**stated[["event", "depth_km", "magnitude"]], "records": counts, **columns}
    )
    return placed_if_known(frame, tr("Earthquakes"), stated[EPICENTRE].to_numpy(dtype=float))


def curve_columns(frequency_hz: Floats, factors: Floats, errors_log10: Floats) -> Columns:
    """From (stations, frequencies). The suffix keeps an error from being read as a factor."""
    peak_hz, peak = first_peaks(frequency_hz, factors)
    in_band = [resampled(frequency_hz, row, GS_FREQUENCIES_HZ) for row in factors]
    return {
        "gs": np.exp(np.log(in_band).mean(axis=1)),
        "peak_hz": peak_hz,
        "peak_sf": peak,
        **named_columns("sf_{}", frequency_hz, factors),
        **named_columns("sf_{}_err", frequency_hz, errors_log10),
    }


def first_peaks(frequency_hz: Floats, curves: Floats) -> Floats:
    """Their frequencies and their heights."""
    return np.array([first_peak(frequency_hz[row > 0], row[row > 0]) for row in curves]).T


def named_columns(pattern: str, frequency_hz: Floats, matrix: Floats) -> Columns:
    return dict(zip(map(pattern.format, frequency_labels(frequency_hz)), matrix.T))
