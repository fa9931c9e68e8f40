"""A synthetic deep basin: its true structure, a coarse model of it, and site factors.

Nothing here was measured, and it has nothing to do with the real ground at its coordinates. The
true sediments stiffen as a power of depth and hold a slow lens, so they are of neither
correction's form.
"""

from __future__ import annotations

from pathlib import Path
from typing import Callable

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import MESH_CRS, Grid
from siteamp_qgis.base.reference import SEISMIC_BEDROCK
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.ground.materials import usual_density_t_m3, usual_vp_m_s
from siteamp_qgis.science.ground.shallow import ShallowLayers
from siteamp_qgis.science.ground.transfer import GS_FREQUENCIES_HZ, mean_factor, transfer_function
from siteamp_qgis.science.spatial.crs import transform_bounds
from siteamp_qgis.science.spatial.mesh import encode

SEED = 20110311
CRS = "EPSG:6677"
BOUNDS = (-30_000.0, -20_000.0, 30_000.0, 20_000.0)
STATION_COUNT = 160
NOISE_LOG10 = 0.02
# Vp and Vs in m/s, density in t/m3, Qp and Qs: the layers of the national model in Kanto.
LAYERS = pd.DataFrame(
    [
        (1800, 500, 1.95, 170, 100),
        (2300, 900, 2.10, 306, 180),
        (3000, 1500, 2.25, 510, 300),
        (5500, 3200, 2.65, 680, 400),
    ],
    columns=["vp", "vs", "density", "qp", "qs"],
)
_SEDIMENT_STEPS = 40

Field = Callable[[Floats], Floats]


def layer_tops_m(xy: Floats) -> Floats:
    """(places, 3): the tops of all but the first of LAYERS, which the coarse model has right."""
    east_km, north_km = xy.T / 1000
    bowl = 1 - ((east_km - 3) / 31) ** 2 - ((north_km + 0.12 * east_km) / 20) ** 2
    return np.clip(1.15 * bowl, 0, 1)[:, None] * np.array([450, 1300, 3000])


def true_basin(xy: Floats) -> Column:
    """From engineering bedrock down."""
    east_km, north_km = xy.T[:, :, None] / 1000
    tops_m = layer_tops_m(xy)
    edges_m = tops_m[:, :1] * np.linspace(0, 1, _SEDIMENT_STEPS + 1)
    depth_m = (edges_m[:, 1:] + edges_m[:, :-1]) / 2
    softness = 0.5 + 0.5 * np.sin(east_km / 9 + 0.4) * np.cos(north_km / 11 - 0.3)
    vs_m_s = (560 - 210 * softness) * (1 + depth_m / 60) ** (0.1 + 0.2 * softness)
    lens = np.exp(-(((east_km + 8) / 9) ** 2) - (north_km / 7) ** 2 - ((depth_m - 150) / 50) ** 2)
    vs_m_s *= 1 - 0.15 * lens
    sediments = Column.of(
        edges_m[:, :-1], usual_vp_m_s(vs_m_s), vs_m_s, usual_density_t_m3(vs_m_s), 170, 100
    )
    return sediments.on_top_of(Column.of(tops_m, *LAYERS.to_numpy()[1:].T))


def true_shallow(xy: Floats) -> ShallowLayers:
    east_km, north_km = xy.T / 1000
    lowland = np.exp(-(((east_km - 8 - 6 * np.sin(north_km / 7)) / 9) ** 2))
    lowland *= layer_tops_m(xy)[:, 0] / 450
    depth_m = 3 + 52 * lowland
    return ShallowLayers(220 - 90 * lowland, depth_m, 1.4 * depth_m + 5)


def site_factors(seed: int = SEED) -> tuple[Floats, Floats]:
    """Positions, and the whole column's response at the frequencies of Gs, with noise."""
    generator = np.random.default_rng(seed)
    xy = generator.uniform(BOUNDS[:2], BOUNDS[2:], (STATION_COUNT, 2))
    soil, basin = true_shallow(xy), true_basin(xy)
    buried = Column(basin.top_m + soil.depth_vs400_m[:, None], *list(vars(basin).values())[1:])
    factors = np.abs(transfer_function(soil.over(400).on_top_of(buried), GS_FREQUENCIES_HZ))
    return xy, factors * 10 ** generator.normal(0, NOISE_LOG10, factors.shape)


def write_basin_data(folder: Path, gis: Gis) -> dict[str, Path]:
    """The inputs come on three different grids, as users' do."""
    folder.mkdir(parents=True, exist_ok=True)
    box = transform_bounds(gis, BOUNDS, CRS, MESH_CRS) or BOUNDS
    plane, degrees = Grid.covering(BOUNDS, 1000, 1000, CRS), Grid.covering(box, 0.006, 0.005, WGS84)
    rasters: dict[str, tuple[Grid, Field]] = {
        "tops": (plane, layer_tops_m),
        "true_gs": (plane, lambda xy: mean_factor(true_basin(xy))),
        "vs400": (degrees, lambda xy: true_shallow(xy).depth_vs400_m),
        "vs500": (degrees, lambda xy: true_shallow(xy).depth_vs500_m),
    }
    paths = {name: folder / f"synthetic_{name}.tif" for name in rasters}
    for name, (grid, field) in rasters.items():
        values = field(gis.transform(grid.centres(grid.window), grid.crs, CRS))
        bands = values.reshape(grid.height, grid.width, -1).transpose(2, 0, 1)
        with gis.create_raster(paths[name], grid, len(bands)) as raster:
            for number, cells in enumerate(bands, 1):
                raster.write(number, grid.window, cells)
            raster.set_tags({"SYNTHETIC": "Made up from formulas; not a measurement"})

    mesh = Grid.covering(box, 1 / 160, 1 / 240, MESH_CRS)
    lonlat = mesh.centres(mesh.window)
    avs30_m_s = true_shallow(gis.transform(lonlat, MESH_CRS, CRS)).over(500).avs30_m_s()
    xy, factors = site_factors()
    stations = pd.DataFrame(gis.transform(xy, CRS, WGS84), columns=["lon", "lat"]).round(6)
    stations.insert(0, "name", [f"SYN{number:03}" for number in range(1, len(xy) + 1)])
    stations[[f"sf_{hz:g}" for hz in GS_FREQUENCIES_HZ.round(2)]] = factors.round(3)
    tables = {
        "avs30": pd.DataFrame({"CODE": encode(lonlat, 500), "AVS": avs30_m_s.round(1)}),
        "layers": LAYERS,
        "site_factors": stations.assign(sf_ref=SEISMIC_BEDROCK),
    }
    for name, table in tables.items():
        paths[name] = folder / f"synthetic_{name}.csv"
        table.to_csv(paths[name], index=False)
    return paths
