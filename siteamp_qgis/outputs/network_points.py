"""The stations and the earthquakes of a fit to many records, as points."""

from __future__ import annotations

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Flags, Points
from siteamp_qgis.inputs.records.record_columns import (
    EPICENTRE,
    STATION,
    is_misplaced,
    record_names,
)
from siteamp_qgis.inputs.records.site_network import SiteNetwork
from siteamp_qgis.outputs.station_rows import placed_if_known
from siteamp_qgis.science.ground.transfer import GS_FREQUENCIES_HZ
from siteamp_qgis.science.motion.record_spectra import frequency_labels, resampled
from siteamp_qgis.science.site.curves import first_peak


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
