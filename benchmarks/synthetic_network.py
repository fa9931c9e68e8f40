"""Synthetic earthquakes at a synthetic network, with the true answer."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

Q0, Q_EXPONENT = 110.0, 0.7
REFERENCE = "S0000"
_KM_PER_DEGREE = np.array([91.3, 110.9])


@dataclass(frozen=True)
class Truth:
    records: pd.DataFrame
    frequency_hz: np.ndarray
    amplitude: np.ndarray
    site: np.ndarray
    mw: np.ndarray
    corner_hz: np.ndarray

    def wide(self) -> pd.DataFrame:
        spectra = pd.DataFrame(self.amplitude, columns=[f"fas_{hz:g}" for hz in self.frequency_hz])
        return pd.concat([self.records, spectra], axis=1).assign(unit="cm/s")


def layout(stations: int, events: int, records: int, random: np.random.Generator) -> pd.DataFrame:
    """In a square of 150 km. The first station records every earthquake."""
    others = random.choice(np.arange(events, stations * events), records - events, replace=False)
    station, event = np.divmod(np.sort(np.append(np.arange(events), others)), events)
    station_km, event_km = (
        random.uniform(0, 150, (stations, 2)),
        random.uniform(0, 150, (events, 2)),
    )
    depth_km = random.uniform(5, 40, events)[event]
    lonlat = [134, 35] + station_km[station] / _KM_PER_DEGREE
    return pd.DataFrame(
        {
            "event": [f"E{number:03}" for number in event],
            "station": [f"S{number:04}" for number in station],
            "distance_km": np.hypot(np.hypot(*(station_km[station] - event_km[event]).T), depth_km),
            "lon": lonlat[:, 0],
            "lat": lonlat[:, 1],
        }
    )


def numbers(names: pd.Series) -> np.ndarray:
    return names.str[1:].astype(int).to_numpy()


def synthetic_spectra(
    stations: int = 40,
    events: int = 30,
    records: int = 600,
    frequencies: int = 20,
    sigma: float = 0.2,
    seed: int = 0,
) -> Truth:
    """Half of the noise's variance is common to all of a record's frequencies."""
    random = np.random.default_rng(seed)
    table = layout(stations, events, records, random)
    hz = np.geomspace(0.2, 20, frequencies).round(3)
    peak_hz, height = random.uniform(0.8, 8, (stations, 1)), random.uniform(3, 9, (stations, 1))
    site = 1 + (height - 1) * np.exp(-(np.log(hz / peak_hz) ** 2) / 0.4)
    site[0] = 1
    mw = random.uniform(4, 5.5, events)
    corner_hz = 10 ** (2.6 - 0.5 * mw + random.normal(0, 0.1, events))
    # Equation 2-2 in cgs units, at 1 km.
    moment = 10 ** (1.5 * mw[:, None] + 16.1)
    constant = 0.63 * 2 / (4 * np.pi * 2.7 * 3.6e5**3 * 1e5) * np.sqrt(2.7 * 3.6 / (2.5 * 2.5))
    source = constant * (2 * np.pi * hz) ** 2 * moment / (1 + (hz / corner_hz[:, None]) ** 2)
    x = table[["distance_km"]].to_numpy()
    path = np.exp(-np.pi * hz * x / (Q0 * hz**Q_EXPONENT * 3.6)) / x
    noise = random.normal(size=(records, frequencies)) + random.normal(size=(records, 1))
    clean = source[numbers(table["event"])] * path * site[numbers(table["station"])]
    return Truth(table, hz, clean * 10 ** (noise * sigma / np.sqrt(2)), site, mw, corner_hz)


def synthetic_intensities(seed: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
    """Cut to one decimal, and only 0.5 and above: about half. With the true log10 factors."""
    random = np.random.default_rng(seed)
    table = layout(80, 60, 4800, random)
    site, event = random.normal(0, 0.2, 80), random.normal(2.6, 0.35, 60)
    x = table["distance_km"]
    level = event[numbers(table["event"])] + site[numbers(table["station"])]
    level = level - 1.2 * np.log10(x) - 0.001 * x + random.normal(0, 0.18, len(table))
    table["intensity"] = np.floor(20 * level) / 10
    return table[table["intensity"] >= 0.5], site


RATE_HZ = 100.0


def write_recording(path: Path, gal: np.ndarray) -> None:
    """North, east and up, as column CSV."""
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = np.column_stack([np.arange(gal.shape[1]) / RATE_HZ, gal.T])
    np.savetxt(path, columns, "%.7g", ",", header="time,NS,EW,UD", comments="")


def burst(
    random: np.random.Generator, onset_s: float, decay_s: float, length_s: float
) -> np.ndarray:
    """Three components of white noise that starts at once and dies away."""
    after_s = np.arange(round(length_s * RATE_HZ)) / RATE_HZ - onset_s
    return (
        random.normal(size=(3, len(after_s))) * np.exp(-np.abs(after_s) / decay_s) * (after_s >= 0)
    )


def earthquake_gal(
    random: np.random.Generator, p_s: float, s_s: float, length_s: float = 40
) -> np.ndarray:
    """P mostly on the vertical and S mostly on the horizontals, over steady noise."""
    p = burst(random, p_s, 3, length_s) * [[0.3], [0.3], [1]]
    s = burst(random, s_s, 2, length_s) * [[4], [4], [1]]
    return p + s + random.normal(0, 0.003, p.shape)


@dataclass(frozen=True)
class OneLayer:
    """Soil on rock, with the closed form of its response. The sensor is on top of the rock."""

    thickness_m: float = 40.0
    vs_m_s: float = 200.0
    q: float = 20.0
    rock_vs_m_s: float = 2200.0

    def table(self) -> pd.DataFrame:
        vs = [self.vs_m_s, self.rock_vs_m_s]
        return pd.DataFrame(
            {"thickness": [self.thickness_m, None], "Vs": vs, "density": [1.8, 2.4], "Q": self.q}
        )

    def response(self, hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The surface and the sensor, over the rock's outcrop."""
        angle = 2 * np.pi * hz * self.thickness_m / (self.vs_m_s * np.sqrt(1 + 1j / self.q))
        contrast = 1.8 * self.vs_m_s / (2.4 * self.rock_vs_m_s)
        surface = 1 / (np.cos(angle) + 1j * contrast * np.sin(angle))
        return surface, surface * np.cos(angle)

    def motions(self, outcrop_gal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At the surface and at the sensor. The vertical passes unchanged."""
        count = outcrop_gal.shape[1]
        spectra = np.fft.rfft(outcrop_gal[:2], 4 * count)
        surface, sensor = (
            np.vstack([np.fft.irfft(spectra * each)[:, :count], outcrop_gal[2]])
            for each in self.response(np.fft.rfftfreq(4 * count, 1 / RATE_HZ))
        )
        return surface, sensor


def write_borehole_records(
    folder: Path, ground: OneLayer, events: int, seed: int = 0
) -> pd.DataFrame:
    """The station B1. The result is the table that describes the files."""
    random, rows = np.random.default_rng(seed), []
    for event in range(events):
        motions = ground.motions(earthquake_gal(random, 14, 18))
        for sensor, gal, height_m in zip(
            ("surface", "borehole"), motions, (0, -ground.thickness_m)
        ):
            write_recording(folder / f"E{event}" / f"{sensor}.csv", gal)
            rows.append((f"E{event}/{sensor}.csv", f"E{event}", "B1", sensor, height_m))
    return pd.DataFrame(rows, columns=["file", "event", "station", "sensor", "height_m"])
