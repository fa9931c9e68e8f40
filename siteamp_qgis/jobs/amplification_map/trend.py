"""An amplification grid as the trend of a map from stations."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.reference import LOCAL, REFERENCES, UNKNOWN
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.alignment import describe_extent
from siteamp_qgis.inputs.stations.survey import LEAST_STATIONS, Survey
from siteamp_qgis.outputs.interpolated_map import FittedBand, MapOptions
from siteamp_qgis.science.spatial.kriging_fit import Kriging, fit_kriging
from siteamp_qgis.science.spatial.trend import TrendedSurface


class AmplificationTrend:
    """`reference` and `sigma_log10` are those of the stations' factors."""

    def __init__(
        self, grid: RasterBand, survey: Survey, reference: str, sigma_log10: float
    ) -> None:
        self._grid, self._survey, self._log = grid, survey, survey.log
        self._reference, self._station_sigma = reference, sigma_log10
        own = grid.quantity.reference if grid.quantity else UNKNOWN
        self._is_same_reference = own == reference and own not in (UNKNOWN, LOCAL)

    def covering(self, options: MapOptions) -> MapOptions:
        """The options, with the map reaching as far as the trend does."""
        if not isinstance(options.method, Kriging):
            raise SiteAmpError(
                tr("A trend needs kriging: the other methods do not return to it between stations.")
            )
        return replace(options, cover=self._grid.raster.grid)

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
        departures = selection.with_values("fv", log10_fv - self._log10_at(survey.xy))
        # On one reference the grid needs no shift, and must not get one from a biased survey.
        has_mean = not self._is_same_reference or bool(kriging.covariates)
        kriged = fit_kriging(kriging, departures, fit_log, has_mean)
        if has_mean:
            self._log.info(
                tr(
                    "The map is the trend times {factor:.3g}, fitted to bring it to the stations' "
                    "reference ({reference}), and bent to the stations near them.",
                    factor=10**kriged.mean,
                    reference=tr(REFERENCES[self._reference]),
                )
            )
        sigma = self._grid.sigma

        def sigma_at(xy: Floats) -> Floats:
            """The part of the trend's own that the stations' scatter will not add later."""
            own = sigma.at(xy, survey.crs) if sigma else np.full(len(xy), math.nan)
            return np.sqrt(np.maximum(own**2 - self._station_sigma**2, 0))

        surface = TrendedSurface(selection.sample, kriged, self._log10_at, sigma_at)
        return FittedBand(selection, surface, [kriged], [direct.surface], fit_log.warnings)

    def _log10_at(self, xy: Floats) -> Floats:
        return np.log10(self._grid.at(xy, self._survey.crs))
