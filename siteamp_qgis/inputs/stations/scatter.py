"""Which scatter a station's factor is given, and how that is told to the reader."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.inputs.positions import located
from siteamp_qgis.science.site.relations import Relation, is_calibrated, measured_sigma_log10
from siteamp_qgis.science.spatial.crs import to_lonlat
from siteamp_qgis.science.spatial.japan import is_in_chugoku_or_hyogo

# The keys are stored in rasters.
SOURCES = {
    "paper": translatable(
        "The factors' own scatter, {sigma:.3g} in log10, is the published one for Chugoku and "
        "Hyogo."
    ),
    "measured": translatable(
        "The factors' own scatter, {sigma:.3g} in log10, was measured against earthquakes in New "
        "Zealand and the Balkans, as the published one holds only in Chugoku and Hyogo."
    ),
    "calibrated": translatable(
        "The factors' own scatter, {sigma:.3g} in log10, is that of the relation's calibration."
    ),
    "given": translatable("The factors' own scatter, {sigma:.3g} in log10, was given by the user."),
    "field": translatable("The factors' own scatter, {sigma:.3g} in log10, is from 'fv_sigma'."),
    "none": translatable("The factors' own scatter is not included in the uncertainty."),
}


@dataclass(frozen=True)
class Scatter:
    source: str
    sigma_log10: float | None = None

    def __str__(self) -> str:
        return tr(SOURCES[self.source], sigma=self.sigma_log10)


@dataclass(frozen=True)
class StationScatter:
    sources: np.ndarray
    sigma_log10: Floats
    """NaN where it is unknown."""

    def widest(self, rows: Booleans) -> Scatter:
        """A map has one figure, which must hold for every station in it."""
        sigma = np.where(rows, self.sigma_log10, np.nan)
        if np.isnan(sigma).all():
            return Scatter("none")
        row = np.nanargmax(sigma)
        return Scatter(str(self.sources[row]), float(sigma[row]))

    def report(self, rows: Booleans, log: Log) -> None:
        for source in np.unique(self.sources[rows & ~np.isnan(self.sigma_log10)]):
            own = rows & (self.sources == source)
            log.info(f"{self.widest(own)} {tr('Stations: {count:,}.', count=own.sum())}")


def stated_scatter(source: str, sigma_log10: Floats | float | None, count: int) -> StationScatter:
    sigma = math.nan if sigma_log10 is None else sigma_log10
    return StationScatter(np.full(count, source), np.full(count, sigma))


def relation_scatter(relation: Relation, points: Points, gis: Gis, log: Log) -> StationScatter:
    """A paper's fit to its own stations understates the error anywhere else."""
    measured = measured_sigma_log10(relation)
    if measured is None:
        source = "calibrated" if is_calibrated(relation) else "given"
        return stated_scatter(source, relation.sigma_log10, len(points))
    is_home = is_in_chugoku_or_hyogo(_lonlat(points, gis, log))
    sigma = np.where(is_home, float(relation.sigma_log10 or 0), measured)
    return StationScatter(np.where(is_home, "paper", "measured"), sigma)


def _lonlat(points: Points, gis: Gis, log: Log) -> Floats:
    """NaN where it is unknown: a factor needs no position, so an unreadable one is no error."""
    unknown = np.full((len(points), 2), np.nan)
    try:
        points = located(points, gis, log.quiet(), optional=True)
        return to_lonlat(gis, points.xy, points.crs) if points.crs else unknown
    except SiteAmpError:
        return unknown
