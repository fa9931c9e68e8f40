"""Fitting land into a map frame: far islands, round scales, the scale bar and the graticule."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Bounds, bounds_of
from siteamp_qgis.science.spatial.crs import metric_crs
from siteamp_qgis.science.spatial.japan import JGD2011_ZONE_ZERO, plane_zone_at
from siteamp_qgis.science.spatial.polygons import box_around, boxes_of

_SCALES = (1, 1.25, 1.5, 1.75, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 7.5, 8, 9, 10)
_MARGIN = 1.04
_GRATICULE_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 18000)
# Land joins a frame if the frame's diagonal grows by no more than this share, plus a share in
# proportion to the land that is gained.
_FREE_GROWTH, _GROWTH_BY_AREA, _NEAR = 0.25, 2.0, 0.03
_KM_PER_DEGREE = 111.2
_LEAST_DIAGONAL_KM = 10.0
# Hokkaido, Tokyo, Kagoshima and Okinawa span several plane zones, and go by position.
_PREFECTURES_BY_ZONE = {
    1: "長崎県",
    2: "福岡県 佐賀県 熊本県 大分県 宮崎県",
    3: "山口県 島根県 広島県",
    4: "香川県 愛媛県 徳島県 高知県",
    5: "兵庫県 鳥取県 岡山県",
    6: "京都府 大阪府 福井県 滋賀県 三重県 奈良県 和歌山県",
    7: "石川県 富山県 岐阜県 愛知県",
    8: "新潟県 長野県 山梨県 静岡県",
    9: "福島県 栃木県 茨城県 埼玉県 千葉県 群馬県 神奈川県",
    10: "青森県 秋田県 山形県 岩手県 宮城県",
}
_ZONES = {name: zone for zone, names in _PREFECTURES_BY_ZONE.items() for name in names.split()}


@dataclass(frozen=True)
class View:
    """The box that a map must show, in a CRS that is true to scale there."""

    crs: str
    bounds: Bounds

    @property
    def size_m(self) -> tuple[float, float]:
        west, south, east, north = self.bounds
        return max(east - west, 1.0), max(north - south, 1.0)

    def least_scale(self, width_mm: float, height_mm: float) -> float:
        return 1000 * _MARGIN * max(self.size_m[0] / width_mm, self.size_m[1] / height_mm)

    def round_scale(self, width_mm: float, height_mm: float) -> int:
        """The denominator of the largest round scale at which the box fits."""
        least = max(self.least_scale(width_mm, height_mm), 100)
        power = 10 ** math.floor(math.log10(least))
        return next(round(step * power) for step in _SCALES if step * power >= least)

    def extent(self, width_mm: float, height_mm: float, scale: float) -> Bounds:
        west, south, east, north = self.bounds
        x, y = (west + east) / 2, (south + north) / 2
        half_x, half_y = width_mm * scale / 2000, height_mm * scale / 2000
        return x - half_x, y - half_y, x + half_x, y + half_y


def view_of(polygons: Sequence[Any], prefecture: str, preferred_crs: str, gis: Gis) -> View:
    """In Japan the JGD2011 plane zone; elsewhere `preferred_crs` if true to scale, else UTM."""
    lonlat = np.vstack([np.asarray(polygon.exterior.coords)[:, :2] for polygon in polygons])
    centre = np.array(max(polygons, key=lambda polygon: polygon.area).centroid.coords)[:, :2]
    zone = _ZONES.get(prefecture) or plane_zone_at(*centre[0])
    crs = metric_crs(gis, f"EPSG:{JGD2011_ZONE_ZERO + zone}" if zone else preferred_crs, centre)
    return View(crs, bounds_of(gis.transform(lonlat, WGS84, crs)))


def island_groups(polygons: Sequence[Any]) -> list[list[int]]:
    """Positions of the polygons that share a frame. The first group holds the largest."""
    boxes = boxes_of(polygons)
    shrink = math.cos(math.radians(float(np.median(boxes[:, 1]))))
    boxes_km = boxes * _KM_PER_DEGREE * np.array([shrink, 1, shrink, 1])
    sizes = np.array([polygon.area for polygon in polygons])
    left, groups = np.arange(len(polygons)), []
    while len(left):
        is_member = _around_largest(boxes_km[left], sizes[left])
        groups.append(left[is_member].tolist())
        left = left[~is_member]
    return groups


def scale_bar_steps(scale: float, width_mm: float) -> tuple[float, int]:
    """The length in metres and the number of the segments of the longest round bar that fits."""
    room_m = scale * width_mm / 1000
    power = 10.0 ** math.floor(math.log10(room_m))
    options = ((2, 4), (2, 3), (1, 5), (1, 4), (1, 3), (0.5, 4), (0.5, 3), (0.5, 2))
    return next((step * power, n) for step, n in options if step * n * power <= room_m * 1.000001)


def graticule_seconds(longer_side_m: float, most_lines: float) -> int:
    span_seconds = longer_side_m / (1000 * _KM_PER_DEGREE) * 3600
    return next((step for step in _GRATICULE_SECONDS if span_seconds / step <= most_lines), 36000)


def _around_largest(boxes_km: Floats, sizes: Floats) -> Booleans:
    is_member = np.arange(len(sizes)) == sizes.argmax()
    # The body of land, which islets must not stretch step by step.
    while True:
        frame = np.array(box_around(boxes_km[is_member]))
        diagonal = max(float(np.hypot(*(frame[2:] - frame[:2]))), _LEAST_DIAGONAL_KM)
        spans = np.maximum(boxes_km[:, 2:], frame[2:]) - np.minimum(boxes_km[:, :2], frame[:2])
        growth = np.hypot(*spans.T) / diagonal - 1
        gaps = np.maximum(np.maximum(boxes_km[:, :2] - frame[2:], frame[:2] - boxes_km[:, 2:]), 0)
        gain = sizes / sizes[is_member].sum()
        joins = (np.hypot(*gaps.T) <= _NEAR * diagonal) | (growth <= _GROWTH_BY_AREA * gain)
        if not (joins & ~is_member).any():
            return is_member | (growth <= _FREE_GROWTH + _GROWTH_BY_AREA * gain)
        is_member |= joins
