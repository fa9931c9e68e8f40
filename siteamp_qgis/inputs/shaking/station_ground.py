"""The site factors of an observed earthquake: from a raster, a field, or both."""

from __future__ import annotations

import itertools

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import AMPLIFICATION_TITLES
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.shaking.ground_rasters import (
    AVS30_LIMITS_M_S,
    FACTOR_LIMITS,
    converted,
    refuse_survey_quantity,
    within,
)
from siteamp_qgis.science.site.avs30 import AVS30_RELATIONS, RANGE_M_S

FACTOR_BANDS = (*AMPLIFICATION_TITLES, "avs30", "fv", "arv")
ROUNDING_DEG = 0.01
_STATIONS_TO_BE_TYPICAL = 10


def are_rounded(lonlat: Floats) -> bool:
    """JMA lists its stations to 0.01 degree."""
    steps = lonlat[~np.isnan(lonlat[:, 0])] / ROUNDING_DEG
    return bool((np.abs(steps - steps.round()) < 2e-3).all(axis=1).mean() > 0.9)


class StationGround:
    """Factors are log10, and NaN where there is none.

    They are taken off and put back, so their reference cancels, provided that it is one and the
    same. A field is therefore scaled to agree with the raster on average.
    """

    def __init__(
        self,
        stations: Table,
        lonlat: Floats,
        raster: RasterBand | None,
        field: str | None,
        log: Log,
    ) -> None:
        self.raster, self._log = raster, log
        self.field = stations.field(field) if field else None
        self._field_shift, self._field_is_avs30, self._raster_is_avs30 = 0.0, False, False
        self.at_stations = np.full(len(stations), np.nan)
        self._pool = np.empty(0)
        if raster:
            refuse_survey_quantity(raster, tr("PGV amplification"), FACTOR_BANDS)
            cells = converted(raster, lambda own: within(own, (0, AVS30_LIMITS_M_S[1]))).sample()
            self._raster_is_avs30 = self._is_avs30(cells, raster.name)
            self._pool = _log10_factors(cells, self._raster_is_avs30)
            self._log10_raster = converted(
                raster, lambda own: _log10_factors(own, self._raster_is_avs30)
            )
            self.at_stations = self._around(lonlat)
        if self.field:
            values = stations.numbers(self.field, log)
            self._field_is_avs30 = self._is_avs30(values, self.field)
            own = _log10_factors(values, self._field_is_avs30)
            if raster:
                self._field_shift = self._shift_to_raster(own, raster.name)
            self.at_stations = np.where(np.isnan(own), self.at_stations, own + self._field_shift)
        if self.factor_of and np.isnan(self.at_stations).all():
            raise SiteAmpError(
                tr(
                    "No station of {table} has a site factor. Check that the amplification raster "
                    "covers some of them, its CRS, and the amplification field.",
                    table=stations.source,
                )
            )

    @property
    def factor_of(self) -> str | None:
        """The measure that the factors amplify; None if there are no factors."""
        if not (self.raster or self.field):
            return None
        quantity = self.raster and self.raster.quantity
        name = quantity.name if quantity else ""
        return name.removesuffix("_amplification") if name in AMPLIFICATION_TITLES else "pgv"

    @property
    def reference(self) -> str:
        if self._raster_is_avs30:
            return AVS30_RELATIONS["jshis"].reference
        quantity = self.raster and self.raster.quantity
        return quantity.reference if quantity else UNKNOWN

    def typical(self) -> tuple[float, float]:
        """The median and the spread, which stand in at a station that has no factor."""
        known = self.at_stations[~np.isnan(self.at_stations)]
        if len(known) < _STATIONS_TO_BE_TYPICAL:
            known = np.concatenate([known, self._pool])
        return float(np.nanmedian(known)), float(np.nanstd(known))

    def on_raster(self, xy: Floats, crs: str) -> Floats:
        if not self.raster or not len(xy):
            return np.full(len(xy), np.nan)
        return self._log10_raster.at(xy, crs)

    def in_field(self, sites: Table) -> Floats:
        """From the sites' own field of the same name as the stations'."""
        if not self.field or not any(f.lower() == self.field.lower() for f in sites.fields):
            return np.full(len(sites), np.nan)
        values = sites.numbers(self.field, self._log)
        return _log10_factors(values, self._field_is_avs30) + self._field_shift

    def _around(self, lonlat: Floats) -> Floats:
        """A rounded position may be anywhere in its square, so the square is averaged."""
        if not are_rounded(lonlat):
            return self.on_raster(lonlat, WGS84)
        offsets = np.array(list(itertools.product(np.linspace(-0.4, 0.4, 5), repeat=2)))
        places = (lonlat[:, None] + ROUNDING_DEG * offsets).reshape(-1, 2)
        factors = self.on_raster(places, WGS84).reshape(len(lonlat), -1)
        counts = (~np.isnan(factors)).sum(axis=1)
        return np.where(counts, np.nansum(factors, axis=1) / np.maximum(counts, 1), np.nan)

    def _is_avs30(self, values: Floats, name: str) -> bool:
        if not (values > 0).any():
            raise SiteAmpError(
                tr("{name} has no site factor above 0. Choose another, or none.", name=name)
            )
        # No ground amplifies so much, and none is so slow.
        is_avs30 = bool(np.median(values[values > 0]) > FACTOR_LIMITS[1])
        if is_avs30:
            self._log.info(
                tr("{name} is read as AVS30 in m/s, and turned into J-SHIS factors.", name=name)
            )
        return is_avs30

    def _shift_to_raster(self, own: Floats, raster_name: str) -> float:
        differences = self.at_stations - own
        if np.isnan(differences).all():
            raise SiteAmpError(
                tr(
                    "No station has both a value of '{field}' and one of {file}, so nothing shows "
                    "that they share a reference bedrock. Check the raster's extent and CRS.",
                    field=self.field,
                    file=raster_name,
                )
            )
        shift = float(np.nanmean(differences))
        self._log.info(
            tr(
                "'{field}' is multiplied by {ratio:.3g}, to agree on average with {file}.",
                field=self.field,
                ratio=10**shift,
                file=raster_name,
            )
        )
        return shift


def _log10_factors(values: Floats, is_avs30: bool) -> Floats:
    if is_avs30:
        values = AVS30_RELATIONS["jshis"].factor(
            np.clip(within(values, AVS30_LIMITS_M_S), *RANGE_M_S)
        )
    return np.log10(within(values, FACTOR_LIMITS))
