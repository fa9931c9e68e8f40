"""A synthetic earthquake under the synthetic coastal plain, with its true shaking.

Nothing here was measured, and no such fault is known.
"""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.demo.coastal_plain import (
    CRS,
    ORIGIN_M,
    SEED,
    SIZE_KM,
    CoastalPlain,
    _random_field,
)
from siteamp_qgis.science.shaking.ground_motion import SI_MIDORIKAWA
from siteamp_qgis.science.shaking.intensity import rounded_intensity
from siteamp_qgis.science.shaking.pgv_intensity import fujimoto_midorikawa_2005
from siteamp_qgis.science.shaking.source import Source, planes_under_trace

MAGNITUDE = 6.8
TRACE_KM = np.array([[19.0, -9.0], [15.0, 13.0]])
"""East and north of the plain's corner. The fault dips east, away from the plain."""
DIP_DEG, TOP_KM, BOTTOM_KM = 70.0, 3.0, 16.0
VS600_OVER_SEISMIC_BEDROCK = 1.5
"""Made up, as the rest is: the PGV factor of ground of Vs 600 m/s on the plain's own scale."""
SEISMOMETER_COUNT = 45
PATCHINESS_LOG10, STATION_NOISE_LOG10 = 0.08, 0.04


class SyntheticEarthquake:
    """Each method takes (n, 2) positions in the plain's CRS."""

    def __init__(self, gis: Gis, seed: int = SEED) -> None:
        self._gis, self._seed, self._plain = gis, seed, CoastalPlain(seed)
        self._patches = _random_field(np.random.default_rng([seed, 2]), 3.0)
        trace = gis.transform(ORIGIN_M + 1000 * TRACE_KM, CRS, WGS84)
        planes = planes_under_trace(trace, DIP_DEG, TOP_KM, BOTTOM_KM, None)
        longitude, latitude, depth_km = planes[0].mean(axis=0).tolist()
        self.source = Source((longitude, latitude), depth_km, MAGNITUDE, planes)

    def pgv_cm_s(self, xy: Floats) -> Floats:
        """The true PGV at the surface."""
        x_km = self.source.distances_km(self._gis.transform(xy, CRS, WGS84))
        on_vs600 = SI_MIDORIKAWA["pgv"].log10(MAGNITUDE, self.source.depth_km, x_km, "crustal")
        on_vs600 += PATCHINESS_LOG10 * self._patches(xy)
        return 10**on_vs600 * self._plain.fv(xy) / VS600_OVER_SEISMIC_BEDROCK

    def intensity(self, xy: Floats) -> Floats:
        """The true JMA intensity, unrounded."""
        return fujimoto_midorikawa_2005(np.log10(self.pgv_cm_s(xy))).intensity

    def stations(self) -> tuple[Floats, Floats, Floats]:
        """Positions, and the PGV and intensity reported there, with noise."""
        generator = np.random.default_rng([self._seed, 3])
        xy = ORIGIN_M + 1000 * SIZE_KM * generator.random((5 * SEISMOMETER_COUNT, 2))
        xy = xy[self._plain.is_land(xy)][:SEISMOMETER_COUNT]
        pgv = self.pgv_cm_s(xy) * 10 ** generator.normal(0, STATION_NOISE_LOG10, len(xy))
        return xy, pgv, rounded_intensity(fujimoto_midorikawa_2005(np.log10(pgv)).intensity)


def write_earthquake(folder: Path, gis: Gis, seed: int = SEED) -> dict[str, Path]:
    """Write "seismometers", a CSV with `intensity` and `pgv`, and "rupture", as ShakeMap's."""
    folder.mkdir(parents=True, exist_ok=True)
    earthquake = SyntheticEarthquake(gis, seed)
    paths = {
        "seismometers": folder / "synthetic_seismometers.csv",
        "rupture": folder / "synthetic_rupture.json",
    }
    xy, pgv_cm_s, intensity = earthquake.stations()
    rows = zip(gis.transform(xy, CRS, WGS84), intensity, pgv_cm_s)
    lines = ["name,lat,lon,intensity,pgv"] + [
        f"synthetic{number:02},{lonlat[1]:.5f},{lonlat[0]:.5f},{reported:.1f},{pgv:.1f}"
        for number, (lonlat, reported, pgv) in enumerate(rows, 1)
    ]
    paths["seismometers"].write_text("\n".join([*lines, ""]), encoding="utf-8")
    paths["rupture"].write_text(json.dumps(_rupture(earthquake.source)), encoding="utf-8")
    return paths


def _rupture(source: Source) -> dict[str, object]:
    ring = source.planes[0][[0, 1, 2, 3, 0]].round(5).tolist()
    geometry = {"type": "MultiPolygon", "coordinates": [[ring]]}
    return {
        "type": "FeatureCollection",
        "metadata": {
            "reference": "SYNTHETIC: made up, not a real fault",
            "lon": round(source.epicentre[0], 5),
            "lat": round(source.epicentre[1], 5),
            "depth": source.depth_km,
            "mag": source.magnitude,
        },
        "features": [{"type": "Feature", "properties": {}, "geometry": geometry}],
    }
