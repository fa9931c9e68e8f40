"""A folder of earthquake records to points with their peaks, intensity and response."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.inputs.records.folder import RecordingFolder
from siteamp_qgis.outputs.station_rows import StationRows
from siteamp_qgis.science.motion.measures import MEASURE_FLAGS, MeasureOptions, with_response
from siteamp_qgis.science.motion.recording import BOREHOLE, Recording
from siteamp_qgis.science.motion.response import response_spectra
from siteamp_qgis.science.motion.windows import record_faults

_FLAGS = {
    **MEASURE_FLAGS,
    "azimuth": translatable("The horizontals are not known to point north and east"),
}
SPECTRUM_PERIODS_S = np.geomspace(0.05, 10, 93)


def record_measures(
    folder: RecordingFolder, options: MeasureOptions, with_spectra: bool, log: Log
) -> tuple[Points, pd.DataFrame | None]:
    """A point for each record, and if asked a row for each record and period."""
    rows, spectra = StationRows(_FLAGS), []
    for recording in folder.recordings():
        with folder.skipping(recording.source):
            acceleration = recording.acceleration_gal()
            found = with_response(acceleration, recording.rate_hz, options, log)
            identity, earthquake = _identity(recording), recording.earthquake
            row = {
                **identity,
                **found.values,
                "magnitude": earthquake.magnitude if earthquake else math.nan,
                "distance_km": recording.hypocentral_km,
                "file": recording.source,
            }
            flags = (
                found.flags + record_faults(recording) + ["azimuth"] * (not recording.is_oriented)
            )
            rows.add(row, recording.lonlat, flags)
            if with_spectra:
                table = _spectra(acceleration, recording.rate_hz, options, log)
                spectra.append(pd.DataFrame({**identity, **table}))
    folder.require_some(len(rows))
    points = rows.points(folder.path.name, "rec_flag", log)
    log.info(
        tr(
            "Records measured: {count:,}. Of borehole sensors: {borehole:,}. Earthquakes: "
            "{events:,}.",
            count=len(points),
            borehole=int((points.frame["sensor"] == BOREHOLE).sum()),
            events=points.frame["event"].nunique(),
        )
    )
    return points, pd.concat(spectra, ignore_index=True) if with_spectra else None


def _identity(recording: Recording) -> dict[str, Any]:
    return {
        "name": recording.name,
        "station": recording.station,
        "sensor": recording.sensor,
        "event": recording.earthquake.name if recording.earthquake else None,
    }


def _spectra(
    acceleration_gal: Floats, rate_hz: float, options: MeasureOptions, log: Log
) -> dict[str, Any]:
    response = response_spectra(
        acceleration_gal[:2], rate_hz, SPECTRUM_PERIODS_S, options.damping, log
    )
    columns = {
        f"{prefix}_{direction}": column
        for prefix, peaks in zip(("sa", "sv", "sd"), response)
        for direction, column in zip(("ns", "ew", "h"), peaks)
    }
    return {"period_s": SPECTRUM_PERIODS_S, "damping": options.damping, **columns}
