"""Synthetic municipalities of the synthetic coastal plain. Their names and codes are made up."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry import Polygon, box

from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.demo.coastal_plain import CRS, ORIGIN_M, SIZE_KM, coast_km

_PREFECTURE = "架空県"
# No real prefecture has the number 99.
_TOWNS = (
    ("99201", "架空港市", "Port City"),
    ("99301", "架空浜町", "Dune Town"),
    ("99302", "架空谷町", "Valley Town"),
    ("99303", "架空東村", "East Village"),
    ("99304", "架空西村", "West Village"),
)


def write_towns(folder: Path, gis: Gis) -> dict[str, Path]:
    """Write five towns that cover the plain, and an island around them.

    The towns have the fields of N03, and English names in `name_en`.
    """
    folder.mkdir(parents=True, exist_ok=True)
    east_km, turn = np.linspace(-140, 160, 3001), np.linspace(0, 2 * np.pi, 360, endpoint=False)
    radius_km = 70 + 9 * np.sin(3 * turn) + 5 * np.sin(7 * turn + 1) + 2 * np.sin(17 * turn)
    outline = Polygon(zip(8 + 1.6 * radius_km * np.cos(turn), radius_km * np.sin(turn) - 45))
    island = outline & Polygon([(160, -140), (-140, -140), *zip(east_km, coast_km(east_km))])
    land = island.intersection(box(0, 0, *SIZE_KM))

    along = np.linspace(-1, 17, 181)
    wave = 0.35 * np.sin(1.3 * along) + 0.12 * np.sin(4.1 * along + 1)
    north = Polygon([(17, 20), (-1, 20), *zip(along, 5.2 + wave)])
    west = Polygon([(-5, 17), (-5, -1), *zip(3.9 + 0.3 * along + wave, along)])
    east = Polygon([(25, 17), (25, -1), *zip(10.2 + 0.2 * along - wave, along)])
    inland = land.difference(north)
    shapes = (
        land.intersection(north).difference(west),
        land.intersection(north).intersection(west),
        inland.difference(west).difference(east),
        inland.intersection(east),
        inland.intersection(west),
    )
    towns = [
        ({"N03_001": _PREFECTURE, "N03_004": name, "N03_007": code, "name_en": english}, shape)
        for (code, name, english), shape in zip(_TOWNS, shapes)
    ]
    surroundings = [({"name": "Synthetic island"}, island)]
    return {
        "towns": _write(folder / "synthetic_towns.geojson", towns, gis),
        "surroundings": _write(folder / "synthetic_surroundings.geojson", surroundings, gis),
    }


def _write(path: Path, rows: Sequence[tuple[dict[str, str], Any]], gis: Gis) -> Path:
    features = []
    for properties, polygon_km in rows:
        ring = gis.transform(ORIGIN_M + 1000 * np.array(polygon_km.exterior.coords), CRS, WGS84)
        geometry = {"type": "Polygon", "coordinates": [ring.round(7).tolist()]}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection, ensure_ascii=False), encoding="utf-8")
    return path
