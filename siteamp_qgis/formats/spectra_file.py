"""SiteAmp's table of Fourier spectra, long or wide, and its CSV file."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.motion.record_spectra import RecordSpectra, frequency_labels
from siteamp_qgis.science.motion.smoothing import USUAL_BANDWIDTHS, Smoothing

VERSION = 1
LAYOUTS = ("long", "wide")
_BLOCK_VALUES = 20_000


def spectra_frame(spectra: RecordSpectra, layout: str) -> pd.DataFrame:
    records, (count, width) = spectra.records, spectra.amplitude.shape
    if layout == "long":
        records = records.iloc[np.repeat(np.arange(count), width)].reset_index(drop=True)
        values = {
            "frequency_hz": np.tile(spectra.frequency_hz, count),
            "amplitude": spectra.amplitude.ravel(),
            "snr": spectra.snr.ravel(),
        }
    else:
        values = {
            f"{prefix}_{label}": column
            for prefix, matrix in (("fas", spectra.amplitude), ("snr", spectra.snr))
            for label, column in zip(frequency_labels(spectra.frequency_hz), matrix.T)
        }
    smoothing = spectra.smoothing and f"{spectra.smoothing.window} {spectra.smoothing.bandwidth:g}"
    added = pd.DataFrame(
        {**values, "unit": spectra.unit, "smoothing": smoothing, "spectra_version": VERSION}
    )
    return pd.concat([records, added], axis=1)


def stated_smoothing(text: str) -> Smoothing | None:
    found = re.fullmatch(rf"({'|'.join(USUAL_BANDWIDTHS)}) (\d+(\.\d+)?)", text)
    return Smoothing(found[1], float(found[2])) if found else None


def require_csv(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise SiteAmpError(tr("Spectra are written as CSV: name {file} with .csv.", file=path.name))


def write_spectra(path: Path, spectra: RecordSpectra, layout: str, log: Log) -> None:
    rows, size = np.arange(len(spectra)), max(_BLOCK_VALUES // len(spectra.frequency_hz), 1)
    # Without the byte-order mark, Japanese Excel reads UTF-8 as CP932.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        for start in log.steps(range(0, len(rows), size)):
            frame = spectra_frame(spectra[rows[start : start + size]], layout)
            for name in ("event", "station"):
                # The apostrophe keeps Excel from running a name as a formula.
                frame[name] = frame[name].str.replace(r"^(?=[=@+-])", "'", regex=True)
            frame.to_csv(file, header=not start, index=False, float_format="%.7g")
