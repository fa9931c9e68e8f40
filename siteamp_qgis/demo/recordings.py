"""Synthetic microtremors and earthquake records on the synthetic coastal plain.

Nothing here was measured. Each is random noise whose horizontals pass through one resonance.
"""

from __future__ import annotations

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from scipy import fft

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.demo.coastal_plain import CRS, SEED, CoastalPlain
from siteamp_qgis.science.motion.recording import JST, UP, Earthquake, LonLat

POINT_COUNT, SEISMOMETER_COUNT = 30, 5
MICROTREMOR_RATE_HZ, MICROTREMOR_S = 50.0, 600.0
RECORD_RATE_HZ, RECORD_S = 100.0, 80.0
P_ARRIVAL_S, S_ARRIVAL_S = 15.0, 21.0
EARTHQUAKE = Earthquake(datetime(2000, 1, 1, 12, 0, tzinfo=JST), (134.2, 35.3), 12.0, 5.5)
_DAMPING = 0.15
_COUNTS_PER_GAL = 6182761 / 3920


def resonance(frequencies_hz: Floats, f0_hz: float, a0: float) -> Floats:
    """1 far from `f0_hz`, and `a0` at it."""
    ratio = frequencies_hz / f0_hz
    damped = (2 * _DAMPING * ratio) ** 2
    return np.sqrt(1 + (a0**2 - 1) * damped / ((1 - ratio**2) ** 2 + damped))


def through_ground(samples: Floats, rate_hz: float, f0_hz: float, a0: float) -> Floats:
    count = samples.shape[1]
    spectra = fft.rfft(samples)
    spectra[:UP] *= resonance(fft.rfftfreq(count, 1 / rate_hz), f0_hz, a0)
    return fft.irfft(spectra, count)


def microtremor(
    f0_hz: float,
    a0: float,
    seed: int = SEED,
    duration_s: float = MICROTREMOR_S,
    rate_hz: float = MICROTREMOR_RATE_HZ,
) -> Floats:
    """North, east and up, in counts."""
    noise = np.random.default_rng(seed).normal(0, 1000, (3, round(duration_s * rate_hz)))
    return through_ground(noise, rate_hz, f0_hz, a0)


def earthquake_gal(f0_hz: float, a0: float, seed: int = SEED) -> Floats:
    """North, east and up. Records with one seed share their motion at the bedrock."""
    times_s = np.arange(round(RECORD_S * RECORD_RATE_HZ)) / RECORD_RATE_HZ
    since_s = np.maximum(times_s - S_ARRIVAL_S, 0)
    s_wave = (1 - np.exp(-4 * since_s)) * np.exp(-since_s / 12)
    envelope = 0.001 + s_wave + 0.15 * (times_s > P_ARRIVAL_S) * np.exp(-since_s / 5)
    spectra = fft.rfft(np.random.default_rng(seed).normal(0, 25, (3, len(times_s))))
    frequencies_hz = fft.rfftfreq(len(times_s), 1 / RECORD_RATE_HZ)
    spectra *= frequencies_hz**2 / (0.5**2 + frequencies_hz**2) * np.exp(-frequencies_hz / 8)
    return through_ground(fft.irfft(spectra) * envelope, RECORD_RATE_HZ, f0_hz, a0)


def write_saf(path: Path, counts: Floats, rate_hz: float = MICROTREMOR_RATE_HZ) -> Path:
    header = [
        "SESAME ASCII data format (saf) v. 1",
        "# SYNTHETIC: made up, not a measurement",
        f"SAMP_FREQ = {rate_hz:g}",
        f"NDAT = {counts.shape[1]}",
        *("UNITS = counts", "CH0_ID = V", "CH1_ID = N", "CH2_ID = E", "####--------", ""),
    ]
    cells = np.rint(counts[[UP, 0, 1]].T).ravel().tolist()
    path.write_text("\n".join(header) + "%d %d %d\n" * counts.shape[1] % tuple(cells), "ascii")
    return path


def write_knet(
    folder: Path,
    station: str,
    lonlat: LonLat,
    acceleration_gal: Floats,
    earthquake: Earthquake = EARTHQUAKE,
) -> list[Path]:
    """A file for each component, whose first sample is 7 s before the origin."""
    origin, (longitude, latitude) = earthquake.origin_time, earthquake.lonlat or (0, 0)
    triggered, paths = f"{origin + timedelta(seconds=8):%Y/%m/%d %H:%M:%S}", []
    for direction, component in zip(("N-S", "E-W", "U-D"), acceleration_gal):
        counts = np.rint(component * _COUNTS_PER_GAL) + 5000
        header = {
            "Origin Time": f"{origin:%Y/%m/%d %H:%M:%S}",
            "Lat.": f"{latitude:.3f}",
            "Long.": f"{longitude:.3f}",
            "Depth. (km)": f"{earthquake.depth_km:g}",
            "Mag.": f"{earthquake.magnitude:.1f}",
            "Station Code": station,
            "Station Lat.": f"{lonlat[1]:.4f}",
            "Station Long.": f"{lonlat[0]:.4f}",
            "Station Height(m)": "5",
            "Record Time": triggered,
            "Sampling Freq(Hz)": f"{RECORD_RATE_HZ:g}Hz",
            "Duration Time(s)": f"{len(counts) / RECORD_RATE_HZ:g}",
            "Dir.": direction,
            "Scale Factor": "3920(gal)/6182761",
            "Max. Acc. (gal)": f"{np.abs(counts - counts.mean()).max() / _COUNTS_PER_GAL:.3f}",
            "Last Correction": triggered,
            "Memo.": "SYNTHETIC: made up, not a measurement",
        }
        cells = [f"{count:8.0f} " for count in counts.tolist()]
        lines = [f"{label:18}{value}" for label, value in header.items()]
        lines += ["".join(cells[start : start + 8]) for start in range(0, len(cells), 8)]
        paths.append(folder / f"{station}{origin:%y%m%d%H%M}.{direction.replace('-', '')}")
        paths[-1].write_text("\n".join([*lines, ""]), "ascii")
    return paths


def write_recordings(folder: Path, gis: Gis, seed: int = SEED) -> dict[str, Path]:
    """Write the folders "microtremors" and "records", and the CSV file "positions".

    The records are of one earthquake at the first few points. The file holds the true peaks.
    """
    paths = {name: folder / f"synthetic_{name}" for name in ("microtremors", "records")}
    for path in paths.values():
        path.mkdir(parents=True, exist_ok=True)
    plain, lines = CoastalPlain(seed), ["name,lat,lon,true_hz,true_height"]
    xy = plain.survey()[0][:POINT_COUNT]
    points = zip(gis.transform(xy, CRS, WGS84).tolist(), plain.f0_hz(xy), plain.a0(xy))
    for number, ((longitude, latitude), f0_hz, a0) in enumerate(points, 1):
        name = f"SYN{number:03}"
        lines.append(f"{name},{latitude:.6f},{longitude:.6f},{f0_hz:.4f},{a0:.3f}")
        write_saf(paths["microtremors"] / f"{name}.saf", microtremor(f0_hz, a0, seed + number))
        if number <= SEISMOMETER_COUNT:
            write_knet(
                paths["records"], name, (longitude, latitude), earthquake_gal(f0_hz, a0, seed)
            )
    paths["positions"] = folder / "synthetic_positions.csv"
    paths["positions"].write_text("\n".join([*lines, ""]), encoding="utf-8")
    return paths
