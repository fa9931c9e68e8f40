"""One amplification from every kind of evidence. docs/methods/combined.md has the method."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple, Union

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.log import Log
from siteamp_qgis.science.site.evidence import Evidence, Locations, Measured
from siteamp_qgis.science.site.evidence_layers import (
    PATTERN_PRIOR_SD,
    GridLayer,
    LayerValues,
    Patterns,
    PointLayer,
)
from siteamp_qgis.science.spatial.gridder import Estimate
from siteamp_qgis.science.spatial.trend import Level
from siteamp_qgis.science.spatial.uneven_kriging import (
    Departures,
    Doubts,
    UnevenSurface,
    fit_uneven,
)

# These are our own: how far a slope may be from the published one, how much the errors of two
# relations have in common, and how observed factors vary where nothing else is known.
_SLOPE_PRIOR_SD, _SHARED_ERROR, _PLAIN_SD = 0.4, 0.5, 0.2
_FREE_LEVEL = Level(0.0, 10.0)
_LEAST_SAY = 0.01
_MOST_POINTS_FOR_A_LEVEL = 20

Layer = Union[GridLayer, PointLayer]


class Slope(NamedTuple):
    """Of the observed log10 factor on what a kind of evidence says, in the mean over stations."""

    name: str
    published: float
    learned: float
    error: float


class Layers:
    """The kriged layers, which combinations of the same evidence share."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._made: dict[tuple[object, ...], PointLayer] = {}

    def of(self, evidence: Evidence) -> tuple[list[Layer], list[PointLayer]]:
        """Those with a published relation, and the others."""
        grids = GridLayer(evidence.factor_grids) if evidence.factor_grids else None
        kinds = [each for each in (evidence.boreholes, evidence.hv) if each]
        # Boreholes and grids rest on one relation, so the boreholes' layer stands for both.
        related: list[Layer] = [grids] if grids and not evidence.boreholes else []
        others = []
        for points in sorted(kinds, key=lambda each: each.level_sd):
            anchor = next(iter(related), grids) if points.level_sd else None
            key = (points, *evidence.factor_grids, *evidence.pattern_grids)
            key += (getattr(anchor, "points", None),)
            if key not in self._made:
                levelled = _levelled(points, anchor)
                self._made[key] = PointLayer(levelled, grids, evidence.pattern_grids, self._log)
            related.append(self._made[key])
            for name, values in points.others.items():
                if (points, name) not in self._made:
                    other = replace(points, name=name, values=values)
                    self._made[points, name] = PointLayer(other, None, (), self._log)
                others.append(self._made[points, name])
        return related, others


class Combination:
    """`scale` turns log10 of a PGV factor into the stations' measure.

    `level` is the stations' factor over the relations', as far as their references tell it.
    """

    def __init__(
        self, evidence: Evidence, scale: float, level: Level | None, layers: Layers, log: Log
    ) -> None:
        self.evidence, self._scale = evidence, scale
        self.related, self._others = layers.of(evidence)
        self._layers = [*self.related, *self._others]
        self.surface: UnevenSurface | None = None
        self._expected = level if level and self.related else _FREE_LEVEL
        # A grid gets a slope of its own unless it is a whole layer.
        is_layer = len(evidence.factor_grids) == 1 and not evidence.boreholes
        self._grids = [] if is_layer else [GridLayer([each]) for each in evidence.factor_grids]
        if evidence.stations:
            self._learn(evidence.stations, log)

    def predict(self, places: Locations) -> Estimate:
        readings, weights = self._read(places)
        published = self._published(readings, weights)
        if self.surface is None:
            doubt = sum((w**2 * (r.smooth + r.rough) for w, r in zip(weights, readings)), 0.0)
            return Estimate(published, np.sqrt(self._scatter(weights) + doubt))
        columns, withheld = self._columns(places, readings)
        doubts = self._doubts(places, readings, weights, withheld)
        mean, sigma = self.surface.predict(doubts, columns - self._centres)
        return Estimate(published + self._expected.mean + mean, sigma)

    def hold_out(self) -> Estimate | None:
        """Each station, predicted without its own site. Sigma includes the station's own error."""
        stations, surface = self.evidence.stations, self.surface
        if not (stations and surface):
            return None
        mean, sigma = surface.hold_out()
        return Estimate(stations.values - surface.data.values + mean, sigma)

    @property
    def level(self) -> Level:
        """The stations' log10 factor less that of the published relations, on their ground."""
        if self.surface is None:
            return Level(0.0, 0.0)
        error = math.sqrt(self.surface.slope_covariance[0, 0])
        return Level(self._expected.mean + float(self.surface.slopes[0]), error)

    @property
    def range_m(self) -> float:
        """How far what a new measurement tells would reach."""
        ranges_m = [each.range_m for each in self.related if isinstance(each, PointLayer)]
        if not ranges_m and self.surface:
            return self.surface.covariance.range_m
        return min(ranges_m or [GridLayer.range_m])

    @property
    def slopes(self) -> list[Slope]:
        """Those of classes are left out."""
        if self.surface is None:
            return []
        names = [each.name for each in (*self._layers, *self._grids)]
        names += ["" if grid.is_classes else grid.name for grid in self._patterns.owners]
        published = np.zeros(len(names))
        published[: len(self._layers)] = self._scale * self._mean_weights
        errors = np.sqrt(np.diag(self.surface.slope_covariance))[1:]
        rows = zip(names, published, published + self.surface.slopes[1:], errors)
        return [Slope(name, *map(float, numbers)) for name, *numbers in rows if name]

    def _learn(self, stations: Measured, log: Log) -> None:
        places = stations.places
        self._patterns = Patterns(self.evidence.pattern_grids, places)
        readings, weights = self._read(places)
        self._mean_weights = weights.mean(axis=1)
        columns, withheld = self._columns(places, readings)
        self._centres = np.append(0, columns[:, 1:].mean(axis=0))
        prior_sd = [self._expected.sigma, *[_SLOPE_PRIOR_SD] * len(self._layers + self._grids)]
        prior_sd += [PATTERN_PRIOR_SD] * len(self._patterns.owners)
        self._learned, self._learned_variances = np.zeros((2, len(prior_sd)))
        departures = stations.values - self._published(readings, weights) - self._expected.mean
        variance = float(np.mean(self._scatter(weights))) if self.related else _PLAIN_SD**2
        ranges_m, covariance = [layer.range_m for layer in self._layers], None
        # How much a layer's doubt matters depends on its slope, so the two are found in turn.
        for is_last in (False, True) if self._layers else (True,):
            doubts = self._doubts(places, readings, weights, withheld)
            data = Departures(
                doubts, departures, stations.error_sd, columns - self._centres, np.array(prior_sd)
            )
            covariance = fit_uneven(data, ranges_m, variance, log, covariance)
            self.surface = UnevenSurface(data, covariance, log)
            if not is_last:
                self._learned = self.surface.slopes
                self._learned_variances = np.diag(self.surface.slope_covariance)

    def _read(self, places: Locations) -> tuple[list[LayerValues], Floats]:
        """Each layer's reading, and (layers, places) its weight by the published relations."""
        readings = [layer.at(places) for layer in self._layers]
        weights = np.zeros((len(readings), len(places)))
        for index, (layer, reading) in enumerate(zip(self.related, readings)):
            say = reading.say
            if isinstance(layer, PointLayer) and self.evidence.factor_grids and not index:
                say = np.ones(len(places))
            error = layer.scatter**2 + reading.smooth + reading.rough
            weights[index] = (say + _LEAST_SAY) / error
        return readings, weights / weights.sum(axis=0) if self.related else weights

    def _published(self, readings: list[LayerValues], weights: Floats) -> Floats:
        means = np.reshape([reading.mean for reading in readings], weights.shape)
        return self._scale * (weights * means).sum(axis=0)

    def _scatter(self, weights: Floats) -> Floats:
        """The variance of the relations themselves."""
        parts = weights[: len(self.related)] * [[layer.scatter] for layer in self.related]
        alone, together = (parts**2).sum(axis=0), parts.sum(axis=0) ** 2
        return self._scale**2 * (alone + _SHARED_ERROR * (together - alone))

    def _columns(self, places: Locations, readings: list[LayerValues]) -> tuple[Floats, Floats]:
        means = [each.mean for each in (*readings, *(grid.at(places) for grid in self._grids))]
        patterns, withheld = self._patterns.at(places)
        return np.column_stack([np.ones(len(places)), *means, patterns]), withheld

    def _doubts(
        self, places: Locations, readings: list[LayerValues], weights: Floats, withheld: Floats
    ) -> Doubts:
        own = slice(1, 1 + len(readings))
        squares = (self._scale * weights + self._learned[own, None]) ** 2
        squares += self._learned_variances[own, None]
        smooth = np.reshape([each.smooth for each in readings], weights.shape)
        rough = np.reshape([each.rough for each in readings], weights.shape)
        of_patterns = withheld @ self._learned[len(self._learned) - withheld.shape[1] :] ** 2
        rough = (squares * rough).sum(axis=0) + of_patterns
        return Doubts(places.xy, places.blur_m, rough, np.sqrt(squares * smooth).T)


def _levelled(points: Measured, anchor: Layer | None) -> Measured:
    """Points from another reference, moved to agree with the anchor where both know the ground."""
    variance, shift = points.level_sd**2, 0.0
    if anchor:
        reading = anchor.at(points.places)
        if count := min(reading.say.sum(), _MOST_POINTS_FOR_A_LEVEL):
            noise = (points.scatter**2 + anchor.scatter**2) / count
            gain = variance / (variance + noise)
            shift = gain * np.average(reading.mean - points.values, weights=reading.say)
            variance *= 1 - gain
    scatter = math.sqrt(points.scatter**2 + variance)
    return replace(points, values=points.values + shift, scatter=scatter)
