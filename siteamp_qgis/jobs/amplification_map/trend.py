"""An amplification grid as the trend of a map from stations."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.quantities import PGV_AMPLIFICATION, Quantity
from siteamp_qgis.base.reference import LOCAL, REFERENCES, SEISMIC_BEDROCK, UNKNOWN
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.formats.raster_tags import Caveats
from siteamp_qgis.inputs.alignment import describe_extent
from siteamp_qgis.inputs.caveats.reading import passed_on
from siteamp_qgis.inputs.caveats.wording import RELATIONS
from siteamp_qgis.inputs.stations.factors import FactorModel
from siteamp_qgis.inputs.stations.survey import LEAST_STATIONS, Survey
from siteamp_qgis.outputs.interpolated_map import FittedBand, MapOptions
from siteamp_qgis.science.site.avs30 import ARV_SIGMA_LOG10
from siteamp_qgis.science.site.reference_conversion import (
    ENGINEERING_BEDROCK,
    FV_OVER_ARV,
    FV_OVER_ARV_SIGMA_LOG10,
    PGV_OVER_VS600,
    pgv_ratio,
)
from siteamp_qgis.science.site.relations import Relation, is_published
from siteamp_qgis.science.spatial.kriging_fit import Kriging, fit_kriging
from siteamp_qgis.science.spatial.trend import GriddedTrend, Level, TrendedSurface

_RATIO_TO_MENTION = 1.25


class AmplificationTrend:
    """`model`, `quantity` and `sigma_log10` are those of the stations' factors."""

    def __init__(
        self,
        grid: RasterBand,
        survey: Survey,
        model: FactorModel,
        quantity: Quantity,
        sigma_log10: float,
    ) -> None:
        self._grid, self._survey, self._log = grid, survey, survey.log
        self._reference, self._station_sigma = quantity.reference, sigma_log10
        own = grid.quantity.reference if grid.quantity else UNKNOWN
        self._expected = _expected_level(own, quantity, model)
        is_log10 = grid.quantity and grid.quantity.is_log10
        self._sigma = grid.sigma if is_log10 else None

    def covering(self, options: MapOptions) -> MapOptions:
        """The options, with the map reaching as far as the trend does."""
        if not isinstance(options.method, Kriging):
            raise SiteAmpError(
                tr("A trend needs kriging: the other methods do not return to it between stations.")
            )
        return replace(options, cover=[self._grid])

    def where_known(self, log10_fv: Floats) -> Floats:
        """The factors, without those of stations that are off the trend."""
        is_off = np.isnan(self._log10_at(self._survey.xy)) & ~np.isnan(log10_fv)
        if (~is_off & ~np.isnan(log10_fv)).sum() < LEAST_STATIONS:
            raise SiteAmpError(
                tr(
                    "The trend {file} ({extent}) has a value at fewer than {count} stations. Check "
                    "that it covers them, and its CRS.",
                    file=self._grid.name,
                    extent=describe_extent(self._grid.raster.grid, self._grid.gis),
                    count=LEAST_STATIONS,
                )
            )
        self._survey.flags.add("no_trend", is_off & self._survey.is_placed)
        return np.where(is_off, np.nan, log10_fv)

    def fit(self, direct: FittedBand, log10_fv: Floats, kriging: Kriging) -> FittedBand:
        survey, selection, fit_log = self._survey, direct.selection, self._log.quiet()
        if self._sigma is None:
            self._log.warn(
                tr(
                    "{file} has no sigma of log10, so it is given that of J-SHIS ARV, {sigma}.",
                    file=self._grid.name,
                    sigma=ARV_SIGMA_LOG10,
                )
            )
        departures = selection.with_values("fv", log10_fv - self._log10_at(survey.xy))
        # No ground shakes less than the seismic bedrock under it.
        least = 0.0 if self._reference == SEISMIC_BEDROCK else -math.inf
        trend = GriddedTrend(self._log10_at, self._sigma_at, self._expected, least)
        self._surface = surface = TrendedSurface(
            selection.sample,
            departures,
            trend,
            self._station_sigma,
            lambda sample, has_mean: fit_kriging(kriging, sample, fit_log, has_mean),
        )
        self._log.info(self.description)
        if self._expected is None:
            self._log.warn(
                tr(
                    "No ratio is known between the trend's reference and the stations', so the "
                    "whole map takes its level from the surveyed ground. A survey of other ground "
                    "could give another level; sigma allows for that."
                )
            )
        elif abs(surface.surveyed_level - self._expected.mean) > math.log10(_RATIO_TO_MENTION):
            self._log.warn(
                tr(
                    "The stations are {surveyed:.3g} times the trend, where {expected:.3g} is "
                    "expected. The map follows them only nearby, on ground like theirs. Stations "
                    "on other ground would show whether the difference holds there.",
                    surveyed=10**surface.surveyed_level,
                    expected=10**self._expected.mean,
                )
            )
        return FittedBand(selection, surface, [surface.kriged], [direct.surface], fit_log.warnings)

    @property
    def description(self) -> str:
        level = self._surface.level
        return tr(
            "Far from the stations, and on ground unlike theirs, the map is the trend times "
            "{factor:.3g} (sigma {sigma:.2g} in log10), which refers it to {reference}.",
            factor=10**level.mean,
            sigma=level.sigma,
            reference=tr(REFERENCES[self._reference]),
        )

    def caveats(self) -> Caveats:
        return passed_on(self._grid, only=RELATIONS) or {"unstated_ground": {}}

    def comment_on_cells(self) -> None:
        """Once the map is written."""
        self._log.count(
            tr("Cells that the trend would put below seismic bedrock, and that are raised"),
            self._surface.raised_count,
        )

    def _log10_at(self, xy: Floats) -> Floats:
        return np.log10(self._grid.at(xy, self._survey.crs))

    def _sigma_at(self, xy: Floats) -> Floats:
        if self._sigma is None:
            return np.full(len(xy), ARV_SIGMA_LOG10)
        return np.nan_to_num(self._sigma.at(xy, self._survey.crs), nan=ARV_SIGMA_LOG10)


def _expected_level(own: str, quantity: Quantity, model: FactorModel) -> Level | None:
    """The stations' factors over those of a trend on `own`, as known before any survey."""
    if own == quantity.reference and own not in (UNKNOWN, LOCAL):
        return Level(0.0, 0.0)
    if quantity.name != PGV_AMPLIFICATION or own not in PGV_OVER_VS600:
        return None
    if quantity.reference in PGV_OVER_VS600:
        return Level(math.log10(pgv_ratio(quantity.reference, own)), 0.0)
    is_papers = isinstance(model, Relation) and is_published(model)
    if is_papers and quantity.reference == SEISMIC_BEDROCK:
        ratio = FV_OVER_ARV * pgv_ratio(ENGINEERING_BEDROCK, own)
        return Level(math.log10(ratio), FV_OVER_ARV_SIGMA_LOG10)
    return None
