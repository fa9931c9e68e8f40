"""A synthetic building survey after the synthetic earthquake, drawn from known curves.

Nothing here was surveyed, and the curves are made up.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.demo.coastal_plain import CRS, ORIGIN_M, SEED, SIZE_KM, CoastalPlain
from siteamp_qgis.demo.earthquake import SyntheticEarthquake

BUILDING_COUNT = 12_000
GRADES = ("無被害", "一部損壊", "半壊", "大規模半壊", "全壊")
TRUE_CURVES = {
    "木造(旧耐震)": ((35.0, 65.0, 85.0, 100.0), 0.50),
    "木造(新耐震)": ((55.0, 110.0, 140.0, 165.0), 0.55),
    "非木造": ((80.0, 160.0, 200.0, 240.0), 0.60),
}
"""The median PGV in cm/s of each grade or worse, and beta."""
_CLASS_SHARES = (0.4, 0.4, 0.2)
_YEARS = ((1945, 1981), (1982, 2015), (1965, 2015))
UNKNOWN_GRADE, _UNKNOWN_SHARE = "調査不能", 0.003


def draw_survey(
    gis: Gis, seed: int = SEED, count: int = BUILDING_COUNT
) -> tuple[Floats, pd.DataFrame]:
    """Positions in the plain's CRS; and each building's `structure`, `year` and `damage`."""
    plain, generator = CoastalPlain(seed), np.random.default_rng([seed, 4])
    xy = ORIGIN_M + 1000 * SIZE_KM * generator.random((10 * count, 2))
    density = (plain.population(xy) + 0.6) * plain.is_land(xy)
    xy = xy[generator.choice(len(xy), count, replace=False, p=density / density.sum())]
    kind = generator.choice(len(TRUE_CURVES), count, p=_CLASS_SHARES)
    medians, betas = (np.array(each)[kind] for each in zip(*TRUE_CURVES.values()))
    felt = SyntheticEarthquake(gis, seed).pgv_cm_s(xy) * np.exp(
        betas * generator.normal(size=count)
    )
    grades = np.array(GRADES)[(felt[:, None] >= medians).sum(axis=1)]
    first_year, last_year = np.array(_YEARS)[kind].T
    columns = {
        "structure": np.array(list(TRUE_CURVES))[kind],
        "year": generator.integers(first_year, last_year + 1),
        "damage": np.where(generator.random(count) < _UNKNOWN_SHARE, UNKNOWN_GRADE, grades),
    }
    return xy, pd.DataFrame(columns)


def write_damage_survey(folder: Path, gis: Gis, seed: int = SEED) -> dict[str, Path]:
    """Write "damage_survey" as Japanese Excel would save it. It serves as an inventory too."""
    folder.mkdir(parents=True, exist_ok=True)
    xy, buildings = draw_survey(gis, seed)
    rows = zip(gis.transform(xy, CRS, WGS84), buildings.itertuples(index=False))
    lines = [
        "合成データ SYNTHETIC DATA: 架空の地震の建物被害調査",
        "緯度,経度,構造,建築年,被害区分",
    ]
    lines += [f"{lat:.6f},{lon:.6f},{','.join(map(str, row))}" for (lon, lat), row in rows]
    path = folder / "synthetic_damage_survey.csv"
    path.write_bytes("\r\n".join([*lines, ""]).encode("cp932"))
    return {"damage_survey": path}
