"""What other programs give for the real recordings, and checks that need no other program."""

from __future__ import annotations

import re
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import siteamp_qgis
from siteamp_qgis.demo.recordings import microtremor, write_saf
from siteamp_qgis.science.site.relations import Relation

PYSHINDO = {
    "ISKH012401011610": (6.249, 94.641, 90.761, 1006.68),
    "AICH040010061330": (2.304, 1.424, 1.047, 5.66),
    "AOM0051801241951": (3.111, 2.014, 1.913, 35.80),
    "AOM0170806140843": (2.957, 2.348, 2.250, 21.94),
    "NGNH311106302345": (-0.847, 0.012, 0.015, 0.85),
}
"""Intensity and SI (NS, EW) by pyshindo 0.3.2, and the vector PGA, at the surface."""
GEOPSY_PEAKS = {
    "UT.STN11.A2_C50.miniseed": (0.708, 4.337),
    "UT.STN11.A2_C150.miniseed": (0.728, 4.417),
}
"""f0 and A0 in the headers of the .hv files that are published with the recordings."""
_NIED_FILE = re.compile(r"(\w+)\.(NS|EW|UD)([12]?)")


def header_peak_misfits_gal(measures: pd.DataFrame, folder: Path) -> list[float]:
    """Each NIED component's PGA against its header, which is read without SiteAmp's readers."""
    records = measures.set_index(["name", "sensor"])
    misfits = []
    for name, content in _files(folder):
        parts, stated = _NIED_FILE.fullmatch(name), re.search(rb"Max. Acc. \(gal\) +(\S+)", content)
        if parts and stated:
            record = records.loc[parts[1], "borehole" if parts[3] == "1" else "surface"]
            misfits.append(abs(record[f"pga_{parts[2].lower()}"] - float(stated[1])))
    return misfits


def simulated_errors(f0_hz: float, count: int) -> dict[str, tuple[float, float]]:
    """The stated and the true standard error, over repeats of a 10-minute synthetic microtremor."""
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            write_saf(Path(folder, f"{seed}.saf"), microtremor(f0_hz, 5, seed))
        points = siteamp_qgis.hvsr(folder)
    logs = {name: np.log10(points[name]) for name in ("f0", "a0")}
    logs["fv"] = Relation.published(23).log10_fv(points["f0"], points["a0"])
    return {
        name: (float(np.sqrt((points[f"{name}_error"] ** 2).mean())), float(np.std(values, ddof=1)))
        for name, values in logs.items()
    }


def _files(folder: Path) -> Iterator[tuple[str, bytes]]:
    for path in filter(Path.is_file, folder.rglob("*")):
        if path.name.endswith(".tar.gz"):
            with tarfile.open(path) as archive:
                for entry in archive:
                    stream = archive.extractfile(entry)
                    yield Path(entry.name).name, stream.read() if stream else b""
        else:
            yield path.name, path.read_bytes()
