"""A synthetic coastal plain with a known true amplification.

Nothing here was measured. It is placed in plane zone V only so that it has coordinates, and has
nothing to do with the real ground there. The sea is to the north; a buried valley runs under the
plain from the hills to the coast.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Callable

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Grid
from siteamp_qgis.science.site.relations import Relation

SEED = 20161021
CRS = "EPSG:6673"
ORIGIN_M = np.array([-56_000.0, -62_000.0])
SIZE_KM = np.array([16.0, 11.0])
CELL_M = 50.0
STATION_COUNT = 300
# J-SHIS landform codes.
HILL, TERRACE, BACK_MARSH, DUNE = 3, 8, 13, 17
F0_NOISE_LOG10, A0_NOISE_LOG10 = 0.02, 0.08

Field = Callable[[Floats], Floats]


class CoastalPlain:
    """Each method takes (n, 2) positions in CRS."""

    def __init__(self, seed: int = SEED) -> None:
        self._seed = seed
        generator = np.random.default_rng(seed)
        self._thickness_noise = _random_field(generator, 1.2)
        self._height_noise = _random_field(generator, 0.8)
        self._relief_noise = _random_field(generator, 0.7)

    def is_land(self, xy: Floats) -> Booleans:
        east_km, north_km = _local_km(xy)
        return north_km < coast_km(east_km)

    def sediment_thickness_m(self, xy: Floats) -> Floats:
        return (5 + 105 * _basin_share(xy)) * np.exp(0.22 * self._thickness_noise(xy))

    def sediment_vs_m_s(self, xy: Floats) -> Floats:
        by_landform = {HILL: 260, TERRACE: 250, BACK_MARSH: 200, DUNE: 235}
        return np.array([by_landform[code] for code in self.landform(xy)], dtype=float)

    def landform(self, xy: Floats) -> Floats:
        east_km, north_km = _local_km(xy)
        share = _basin_share(xy)
        conditions = [share < 0.06, share < 0.2, coast_km(east_km) - north_km < 0.7]
        return np.select(conditions, [HILL, TERRACE, DUNE], BACK_MARSH)

    def elevation_m(self, xy: Floats) -> Floats:
        return 2 + 90 * np.exp(-7 * _basin_share(xy) + 0.25 * self._relief_noise(xy))

    def avs30_m_s(self, xy: Floats) -> Floats:
        soft_m = np.minimum(self.sediment_thickness_m(xy), 30)
        return 30 / (soft_m / self.sediment_vs_m_s(xy) + (30 - soft_m) / 700)

    def population(self, xy: Floats) -> Floats:
        """People in a cell: a port town, and a village up the valley."""
        east_km, north_km = _local_km(xy)
        town = 25 * np.exp(-((east_km - 11) ** 2 + (north_km - 7.5) ** 2) / 3)
        return np.round(town + 8 * np.exp(-((east_km - 6) ** 2 + (north_km - 2.5) ** 2) / 1.2))

    def f0_hz(self, xy: Floats) -> Floats:
        return self.sediment_vs_m_s(xy) / (4 * self.sediment_thickness_m(xy))

    def a0(self, xy: Floats) -> Floats:
        contrast = 2.2 + 3.2 * np.sqrt(_basin_share(xy))
        return contrast * 220 / self.sediment_vs_m_s(xy) * np.exp(0.1 * self._height_noise(xy))

    def fv(self, xy: Floats) -> Floats:
        """The true answer: relation (23) of the true peak."""
        return 10 ** Relation.published(23).log10_fv(self.f0_hz(xy), self.a0(xy))

    def survey(self) -> tuple[Floats, Floats, Floats]:
        """Positions, and f0 and A0 with measurement noise. Stations are denser on the plain."""
        generator = np.random.default_rng([self._seed, 1])
        xy = ORIGIN_M + 1000 * SIZE_KM * generator.random((20 * STATION_COUNT, 2))
        is_visited = generator.random(len(xy)) < 0.25 + 2 * _basin_share(xy)
        xy = xy[self.is_land(xy) & is_visited][:STATION_COUNT]
        f0_hz = self.f0_hz(xy) * 10 ** generator.normal(0, F0_NOISE_LOG10, len(xy))
        return xy, f0_hz, self.a0(xy) * 10 ** generator.normal(0, A0_NOISE_LOG10, len(xy))


def write_demo_data(folder: Path, gis: Gis, seed: int = SEED) -> dict[str, Path]:
    """Write the survey, the land's outline, the covariates and the true answer."""
    folder.mkdir(parents=True, exist_ok=True)
    plain = CoastalPlain(seed)
    rasters: dict[str, Field] = {
        "avs30": plain.avs30_m_s,
        "elevation": plain.elevation_m,
        "landform": plain.landform,
        "population": plain.population,
        "true_fv": plain.fv,
    }
    paths = {name: folder / f"synthetic_{name}.tif" for name in rasters}
    for name, field in rasters.items():
        _write_raster(paths[name], name, plain, field, gis)
    paths["survey"] = _write_survey(folder / "synthetic_survey.csv", plain, gis)
    paths["land"] = _write_land(folder / "synthetic_land.geojson", gis)
    return paths


def _write_raster(path: Path, name: str, plain: CoastalPlain, field: Field, gis: Gis) -> None:
    (west, south), (east, north) = ORIGIN_M, ORIGIN_M + 1000 * SIZE_KM
    grid = Grid.covering((west, south, east, north), CELL_M, CELL_M, CRS)
    with gis.create_raster(path, grid, 1) as raster:
        for window in grid.tiles():
            xy = grid.centres(window)
            cells = np.where(plain.is_land(xy), field(xy), np.nan).reshape(
                window.height, window.width
            )
            raster.write(1, window, cells)
        raster.describe(1, f"synthetic {name}")
        raster.set_tags({"SYNTHETIC": "Made up from a seed; not a measurement"})


def _write_survey(path: Path, plain: CoastalPlain, gis: Gis) -> Path:
    """As Japanese Excel would save it: CP932, a title row, and periods."""
    xy, f0_hz, a0 = plain.survey()
    lines = [
        "合成データ SYNTHETIC DATA: 架空の海岸平野の常時微動調査",
        "地点名,緯度,経度,卓越周期(s),ピーク振幅",
    ]
    for number, (lonlat, frequency_hz, height) in enumerate(
        zip(gis.transform(xy, CRS, WGS84), f0_hz, a0), 1
    ):
        lines.append(
            f"合成{number:03},{lonlat[1]:.6f},{lonlat[0]:.6f},{1 / frequency_hz:.4f},{height:.2f}"
        )
    path.write_bytes("\r\n".join([*lines, ""]).encode("cp932"))
    return path


def _write_land(path: Path, gis: Gis) -> Path:
    east_km = np.linspace(SIZE_KM[0], 0, 161)
    outline_km: Iterable[tuple[float, float]] = [
        (0, 0),
        (SIZE_KM[0], 0),
        *zip(east_km, coast_km(east_km)),
        (0, 0),
    ]
    ring = gis.transform(ORIGIN_M + 1000 * np.array(outline_km), CRS, WGS84)
    feature = {
        "type": "Feature",
        "properties": {"name": "Synthetic coastal plain"},
        "geometry": {"type": "Polygon", "coordinates": [ring.round(7).tolist()]},
    }
    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]}), encoding="utf-8"
    )
    return path


def _local_km(xy: Floats) -> tuple[Floats, Floats]:
    east_km, north_km = ((xy - ORIGIN_M) / 1000).T
    return east_km, north_km


def coast_km(east_km: Floats) -> Floats:
    return 10.2 - 1.2 * np.sin(np.pi * east_km / 16) ** 2 + 0.25 * np.sin(1.1 * east_km)


def _basin_share(xy: Floats) -> Floats:
    """0 in the hills and 1 at the river's mouth."""
    east_km, north_km = _local_km(xy)
    axis_km = 5.5 + 0.4 * north_km + 0.7 * np.sin(0.8 * north_km)
    width_km = 1.3 + 0.36 * np.maximum(north_km, 0)
    return np.clip(0.15 + 0.095 * north_km, 0, 1) * np.exp(-(((east_km - axis_km) / width_km) ** 2))


def _random_field(generator: np.random.Generator, length_km: float) -> Field:
    """A smooth field of unit variance, as a sum of waves."""
    waves = 80
    wavenumbers = generator.normal(0, 1 / length_km, (2, waves))
    phases = generator.uniform(0, 2 * np.pi, waves)
    return lambda xy: (
        np.sqrt(2 / waves) * np.cos((xy - ORIGIN_M) / 1000 @ wavenumbers + phases).sum(axis=1)
    )
