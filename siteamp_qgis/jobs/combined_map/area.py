"""Where a combined map has values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.grid import diagonal
from siteamp_qgis.inputs.map_area import MapArea
from siteamp_qgis.jobs.combined_map.gathering import AllEvidence, CombinedOptions
from siteamp_qgis.science.site.evidence import Evidence
from siteamp_qgis.science.spatial.layout import among_others, default_reach_m

_LEAST_REACH_M = 1000.0
# Our own: with fewer, a score is too uncertain to stand in for that of all the stations.
_LEAST_STATIONS_TO_SCORE = 20


class CombinedArea:
    """Grids of factors are mapped whole. Without any, the map ends some way from the points."""

    def __init__(self, gathered: AllEvidence, options: CombinedOptions) -> None:
        self._gathered, evidence, where = gathered, gathered.evidence, options.grid
        self._mask = options.mask
        names = [each.name for each in evidence.factor_grids]
        self._covering = [each for each in gathered.grids if each.name in names]
        cover = [each.band for each in self._covering]
        if evidence.points:
            self.point_xy = np.concatenate([each.places.xy for each in evidence.points])
        else:
            self.point_xy = gathered.gis.transform(gathered.lonlat, WGS84, gathered.crs)
            where = replace(where, max_distance_m=None)
        if not (cover or where.max_distance_m):
            kinds = [each.places.xy for each in evidence.points]
            # The densest kind decides, but sparse stations keep some ground around them.
            reaches_m = [default_reach_m(xy) for xy in kinds if diagonal(xy) > 10]
            reaches_m = [min(reaches_m), max(reaches_m) / 3] if reaches_m else []
            where = replace(where, max_distance_m=max([_LEAST_REACH_M, *reaches_m]))
        self.map = MapArea(
            where,
            options.mask,
            self.point_xy,
            gathered.gis,
            gathered.log,
            metric_crs=gathered.crs,
            layer_crs=gathered.layer_crs,
            cover=cover,
        )

    def scored_stations(self) -> Booleans | None:
        """Those inside the mask, which the map is to be judged by. None stands for all."""
        gathered, stations = self._gathered, self._gathered.evidence.stations
        if not (self._mask and stations):
            return None
        is_inside = self._mask.contains(gathered.gis, stations.places.xy, gathered.crs)
        return is_inside if is_inside.sum() >= _LEAST_STATIONS_TO_SCORE else None

    def is_on_the_grids(self, xy: Floats, crs: str) -> Booleans:
        """Where some grid has a value. Grids of factors decide, if there are any."""
        grids = self._covering or self._gathered.grids
        lacking = [np.isnan(each.band.at(xy, crs)) for each in grids]
        return ~np.all(lacking, axis=0) if grids else np.ones(len(xy), dtype=bool)

    def is_on_other_ground(self, xy: Floats, evidence: Evidence) -> Booleans:
        """Among H/V points with no peak in range, and with nothing else nearer to go by."""
        if not evidence.hv or evidence.factor_grids:
            return np.zeros(len(xy), dtype=bool)
        others = [each for each in evidence.points if each is not evidence.hv]
        is_other = among_others(evidence.hv.places.xy, evidence.hv.silent_xy, xy)
        for each in others:
            is_other &= cKDTree(each.places.xy).query(xy)[0] > self.map.reach_m
        return is_other
