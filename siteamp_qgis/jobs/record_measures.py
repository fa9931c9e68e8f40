"""A folder of earthquake records to points with their peaks, intensity and response."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import require_between
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.inputs.records.folder import RecordingFolder
from siteamp_qgis.outputs.station_rows import StationRows
from siteamp_qgis.science.motion.measures import LOW_CUT_HZ, measures
from siteamp_qgis.science.motion.recording import BOREHOLE, Recording
from siteamp_qgis.science.motion.response import response_spectra
from siteamp_qgis.science.motion.windows import clipped_samples, has_spike, has_weak_component
from siteamp_qgis.science.shaking.intensity import CLASSES, class_index

MEASURE_FLAGS = {
    "clipped": translatable("The record is clipped, so its measures are too low"),
    "spike": translatable("A peak is one lone sample, so it is probably a fault of the logger"),
    "cut_off": translatable(
        "The record starts or ends in strong shaking, so it may lack the strongest part"
    ),
    "noisy_pgv": translatable(
        "The velocity before the shaking is over half of the PGV, so PGV and Tb may be noise; a "
        "higher low cut may help"
    ),
}
_FLAGS = {
    **MEASURE_FLAGS,
    "azimuth": translatable("The horizontals are not known to point north and east"),
}
SPECTRUM_PERIODS_S = np.geomspace(0.05, 10, 93)
_PERIOD_RANGE_S = (0.02, 20.0)


@dataclass(frozen=True)
class MeasureOptions:
    periods_s: Sequence[float] = (0.2, 0.5, 1.0, 2.0, 5.0)
    damping: float = 0.05
    low_cut_hz: float = LOW_CUT_HZ

    def __post_init__(self) -> None:
        for period_s in self.periods_s:
            require_between(tr("A period in seconds"), period_s, *_PERIOD_RANGE_S)
        require_between(tr("The damping (0.05 for 5%)"), self.damping, 0, 0.99)
        require_between(tr("The low cut in Hz"), self.low_cut_hz, 0.005, 5)


def record_measures(
    folder: RecordingFolder, options: MeasureOptions, with_spectra: bool, log: Log
) -> tuple[Points, pd.DataFrame | None]:
    """A point for each record, and if asked a row for each record and period."""
    rows, spectra = StationRows(_FLAGS), []
    for recording in folder.recordings():
        with folder.skipping(recording.source):
            acceleration = recording.acceleration_gal()
            values, flags = measured(acceleration, recording.rate_hz, options, log)
            flags += flags_of_record(recording) + ([] if recording.is_oriented else ["azimuth"])
            identity = _identity(recording)
            row = {**identity, **values, **_earthquake(recording), "file": recording.source}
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


def measured(
    acceleration_gal: Floats, rate_hz: float, options: MeasureOptions, log: Log
) -> tuple[dict[str, Any], list[str]]:
    """Fields, and keys of MEASURE_FLAGS."""
    found = measures(acceleration_gal, rate_hz, options.low_cut_hz, log)
    intensity = found.values["intensity"]
    values = {"intensity": intensity, "jma_class": CLASSES[int(class_index(intensity))].code}
    values.update(found.values)
    periods_s = np.unique(options.periods_s)
    response = response_spectra(acceleration_gal[:2], rate_hz, periods_s, options.damping, log)
    for prefix, peaks in zip(("sa", "sv"), response):
        values.update({f"{prefix}_{t:g}s": peak for t, peak in zip(periods_s, peaks[-1])})
    flags = {"cut_off": found.is_cut_off, "noisy_pgv": found.has_noisy_velocity}
    return values, [code for code, applies in flags.items() if applies]


def flags_of_record(recording: Recording) -> list[str]:
    applies = {
        "clipped": clipped_samples(recording.samples, recording.full_scale).any(),
        "spike": has_spike(recording.samples - recording.samples.mean(axis=1, keepdims=True)),
        "weak_component": has_weak_component(recording.samples),
    }
    return [*recording.notes, *(code for code in applies if applies[code])]


def _identity(recording: Recording) -> dict[str, Any]:
    return {
        "name": recording.name,
        "station": recording.station,
        "sensor": recording.sensor,
        "event": recording.earthquake.name if recording.earthquake else None,
    }


def _earthquake(recording: Recording) -> dict[str, float]:
    earthquake = recording.earthquake
    return {
        "magnitude": earthquake.magnitude if earthquake else math.nan,
        "distance_km": recording.hypocentral_km,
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
