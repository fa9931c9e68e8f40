"""ShakeMap's rupture.json: GeoJSON of a point or of fault planes, with the event's metadata."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.formats.json_text import parse_json
from siteamp_qgis.formats.text import read_text
from siteamp_qgis.science.shaking.source import DEEPEST_KM, Source, planes_between


def read_rupture(path: Path) -> Source:
    text = read_text(path)[0]
    try:
        document = parse_json(text)
        geometries = [feature["geometry"] for feature in document["features"]]
        metadata = document.get("metadata") or {}
        event = {key: _number(metadata.get(key)) for key in ("lon", "lat", "depth", "mag")}
        rings = [ring for geometry in geometries for ring in _rings(geometry)]
        points = [np.array(g["coordinates"], float) for g in geometries if g["type"] == "Point"]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise _not_a_rupture(path) from error
    planes = np.concatenate([np.empty((0, 4, 3))] + [_planes(ring, path) for ring in rings])
    if rings:
        middle = [*planes[len(planes) // 2, 0, :2], planes[..., 2].mean()]
    elif len(points) == 1 and points[0].shape in ((2,), (3,)):
        middle = [*points[0], math.nan][:3]
    else:
        raise _not_a_rupture(path)
    stated = [event["lon"], event["lat"], event["depth"]]
    longitude, latitude, depth_km = np.where(np.isnan(stated), middle, stated).tolist()
    _check_places(np.vstack([planes.reshape(-1, 3), [longitude, latitude, depth_km]]), path)
    magnitude = None if math.isnan(event["mag"]) else event["mag"]
    return Source((longitude, latitude), max(depth_km, 0.0), magnitude, planes)


def _number(value: Any) -> float:
    return math.nan if value in (None, "", "null") else float(value)


def _rings(geometry: dict[str, Any]) -> Iterator[Floats]:
    """ShakeMap lists every segment as a ring of one polygon."""
    coordinates = geometry["coordinates"]
    polygons = {"MultiPolygon": coordinates, "Polygon": [coordinates], "Point": []}
    for polygon in polygons[geometry["type"]]:
        yield from (np.array(ring, dtype=float) for ring in polygon)


def _planes(ring: Floats, path: Path) -> Floats:
    """A ring runs along the top edge and back along the bottom."""
    if ring.ndim == 2 and np.array_equal(ring[0], ring[-1]):
        ring = ring[:-1]
    if ring.ndim != 2 or ring.shape[1] != 3 or len(ring) < 4 or len(ring) % 2:
        raise SiteAmpError(
            tr(
                "{file}: each fault segment needs as many corners on its bottom edge as on its "
                "top, each with longitude, latitude and depth in km. Mend it, or give a trace.",
                file=path.name,
            )
        )
    first, second = np.split(ring, 2)
    planes = planes_between(first, second[::-1])
    # Paired wrongly, a ring that starts elsewhere than at an end would make planes that twist.
    drops = planes[:, 3, 2] - planes[:, 0, 2], planes[:, 2, 2] - planes[:, 1, 2]
    if len(planes) > 1 and (drops[0] * drops[1] <= 0).any() and np.ptp(ring[:, 2]) > 0:
        raise SiteAmpError(
            tr(
                "{file}: a fault segment does not run along its top edge and then back along its "
                "bottom edge. Put its corners in that order.",
                file=path.name,
            )
        )
    return planes


def _check_places(places: Floats, path: Path) -> None:
    if not ((places >= [-360, -90, -10]) & (places <= [360, 90, DEEPEST_KM])).all():
        raise SiteAmpError(
            tr(
                "{file} has a place that is not a longitude, a latitude and a depth in km, in that "
                "order. Check its coordinates and metadata.",
                file=path.name,
            )
        )


def _not_a_rupture(path: Path) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "{file} is not a ShakeMap rupture file, or is damaged. It must be GeoJSON of fault "
            "planes or of one point, as ShakeMap's rupture.json is.",
            file=path.name,
        )
    )
