"""The transfer of motion between pairs of K-NET stations in Aomori, against a plain copy.

The stations have no microtremors, so H/V comes from the coda, and the S wave is scored.
"""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

import siteamp_qgis
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.defaults import LOW_CUT_HZ
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.records.folder import RecordingFolder
from siteamp_qgis.science.motion.earthquake_parts import part_of
from siteamp_qgis.science.motion.measures import measures
from siteamp_qgis.science.motion.recording import Recording, hypocentral_km
from siteamp_qgis.science.motion.smoothing import PARZEN, Smoothing
from siteamp_qgis.science.motion.spectra import cosine_taper

METHODS = {"edge": "Transfer", "one": "Transfer, ratio 1 outside the band"}
CODA_WINDOW_S, S_WAVE_S = 10, 20
_BAND_HZ = np.geomspace(1, 5, 50)


def score_pairs(knet_folder: Path) -> pd.DataFrame:
    """Errors for each ordered pair and method: in intensity, and in log10 of the others."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "records")
        folder.mkdir()
        for path in knet_folder.glob("AOM00*"):
            (folder / path.name).write_bytes(path.read_bytes())
        sites = siteamp_qgis.hvsr(folder, preset="inada", signal="coda", window_s=CODA_WINDOW_S)
        records = {each.station: each for each in RecordingFolder(folder, Log()).recordings()}
        observed = {name: _s_wave(record, record) for name, record in records.items()}
        rows = []
        for reference, record in records.items():
            estimates = {"Copy": dict.fromkeys(set(records) - {reference}, observed[reference])}
            for outside, method in METHODS.items():
                waveforms = Path(scratch, reference + outside)
                siteamp_qgis.transfer_motion(
                    folder,
                    sites,
                    reference_station=reference,
                    outside=outside,
                    waveform_folder=waveforms,
                )
                estimates[method] = {
                    each.name.partition("_")[0]: _s_wave(each, record)
                    for each in RecordingFolder(waveforms, Log()).recordings()
                }
            rows += [
                {
                    "target": target,
                    "method": method,
                    "km": hypocentral_km(record.lonlat or (0, 0), records[target].lonlat or (0, 0)),
                    **_errors(by_target[target], observed[target]),
                }
                for method, by_target in estimates.items()
                for target in sorted(by_target)
            ]
    scores = pd.DataFrame(rows)
    return scores.assign(is_nearest=scores["km"] == scores.groupby("target")["km"].transform("min"))


def _s_wave(recording: Recording, timed_by: Recording) -> dict[str, Floats]:
    rate_hz = timed_by.rate_hz
    span = part_of(timed_by, "s_wave", round(S_WAVE_S * rate_hz)).span
    samples = recording.acceleration_gal()[:, span]
    values = measures(samples * cosine_taper(samples.shape[1]), rate_hz, LOW_CUT_HZ, Log()).values
    count = fft.next_fast_len(samples.shape[1], real=True)
    amplitudes = np.abs(fft.rfft(samples[:2] * cosine_taper(samples.shape[1]) / rate_hz, count))
    frequencies_hz = fft.rfftfreq(count, 1 / rate_hz)
    spectrum = Smoothing(PARZEN, 0.4).apply(frequencies_hz, np.hypot(*amplitudes), _BAND_HZ)
    logs: dict[str, Any] = {"fourier": spectrum, "pga": values["pga_h"], "pgv": values["pgv_h"]}
    return {"intensity": np.array(values["intensity"]), **{k: np.log10(v) for k, v in logs.items()}}


def _errors(estimate: dict[str, Floats], truth: dict[str, Floats]) -> dict[str, float]:
    return {name: float(np.sqrt(np.mean((estimate[name] - truth[name]) ** 2))) for name in truth}
