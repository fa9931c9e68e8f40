"""An earthquake's stations, screened and fitted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.quantities import JMA_INTENSITY
from siteamp_qgis.base.table import Columns, Flags, Points
from siteamp_qgis.inputs.map_area import MapGrid
from siteamp_qgis.inputs.shaking import recorded_values as records
from siteamp_qgis.inputs.shaking.ground_rasters import GroundInputs
from siteamp_qgis.inputs.shaking.sources import SourceOptions, read_source, refuse_distant_source
from siteamp_qgis.inputs.shaking.station_ground import StationGround, are_rounded
from siteamp_qgis.inputs.stations.survey import COINCIDENT_M, open_survey
from siteamp_qgis.science.shaking.conditioning import ConditionedShaking
from siteamp_qgis.science.shaking.ground_motion import SI_MIDORIKAWA
from siteamp_qgis.science.shaking.intensity import CLASSES, class_index
from siteamp_qgis.science.shaking.measures import MEASURES
from siteamp_qgis.science.shaking.trend import Trend
from siteamp_qgis.science.spatial.gridder import Estimate
from siteamp_qgis.science.spatial.kriging_fit import Kriging
from siteamp_qgis.science.spatial.layout import group_sites
from siteamp_qgis.science.spatial.mask import Mask

OUTLIER_SIGMAS = 3.0
FLAGS = {
    **records.FLAGS,
    "no_factor": translatable("Has no usable site factor, and is taken to be on typical ground"),
    "outlier": translatable("Over 3 sigma from what the other stations predict, and still used"),
    "outlier_dropped": translatable("Left out for lying over 3 sigma from the others' prediction"),
}
_STATIONS_TO_JUDGE_BY = 15
_UNIT_SLIP_LOG10 = 1.3
_MOST_DROPPED_SHARE = 0.05


@dataclass(frozen=True)
class ObservedOptions:
    """`threshold` is in the measure's own unit, and replaces `reach_class`."""

    value_field: str
    measure: str
    unit: str
    amplification: str | None
    amplification_field: str | None
    source: SourceOptions
    reach_class: str
    threshold: float | None
    drop_outliers: bool
    grid: MapGrid
    mask: Mask | None
    keep_far_off: bool

    def __post_init__(self) -> None:
        require_choice(tr("The measure"), self.measure, MEASURES)
        require_choice(tr("The class"), self.reach_class, [each.code for each in CLASSES[1:]])
        measure = MEASURES[self.measure]
        if self.threshold is not None and np.isnan(measure.only_possible(np.array(self.threshold))):
            raise SiteAmpError(
                tr(
                    "The threshold {value:g} is not a possible {measure}.",
                    value=self.threshold,
                    measure=measure.title,
                )
            )

    @property
    def level_to_reach(self) -> float | None:
        if self.threshold is not None or self.measure != JMA_INTENSITY:
            return self.threshold
        return next(each.lowest for each in CLASSES if each.code == self.reach_class)


class ObservedModel:
    """Positions are in the survey's CRS, and values on the measure's scale."""

    def __init__(self, points: Points, options: ObservedOptions, inputs: GroundInputs) -> None:
        gis, log = self._gis, self._log = inputs.gis, inputs.log
        self.options, self.source = options, read_source(options.source, gis, log)
        survey = self.survey = inputs.enter_context(
            open_survey(points, Kriging(), options.grid.crs, options.keep_far_off, gis, log)
        )
        points, self.measure = survey.points, MEASURES[options.measure]
        self.flags = Flags(points, FLAGS)
        self.observed = records.read_at_surface(
            points, options.value_field, self.measure.definition, self.flags, log, options.unit
        )
        self._select(self.observed)
        records.refuse_several_earthquakes(points, self.selection.members)
        lonlat = gis.transform(survey.xy, survey.crs, WGS84)
        self._has_exact_positions = not are_rounded(lonlat)
        if not self._has_exact_positions:
            log.info(
                tr("The stations' positions are rounded to 0.01 degree, which is allowed for.")
            )
        factors = options.amplification, options.amplification_field
        self.ground = StationGround(points, lonlat, *factors, inputs)
        if self.ground.factor_of:
            self.flags.add("no_factor", self.selection.is_used & np.isnan(self.ground.at_stations))
        self._check_source()
        self.best = self._fit(self.ground.factor_of)
        if options.drop_outliers:
            self._drop_outliers()
            if not self.flags.any_of(["outlier_dropped"]).any():
                self._log.info(tr("No station is dropped as an outlier."))
        self.flags.add("outlier", np.abs(self.held_out_z()) > OUTLIER_SIGMAS)
        self.mapped = self.best if self.ground.raster else self.without_factors
        if self.mapped is not self.best:
            log.warn(
                tr(
                    "There is no amplification raster, so the map shows the surface records "
                    "interpolated as they are, without the ground between stations. '{field}' is "
                    "used for the sites and the outliers.",
                    field=self.ground.field,
                )
            )

    @cached_property
    def without_factors(self) -> ConditionedShaking:
        """Of the records as they are, for places that have no site factor."""
        return self._fit(None) if self.ground.factor_of else self.best

    def distances_km(self, xy: Floats) -> Floats:
        if not self.source or not len(xy):
            return np.full(len(xy), np.nan)
        return self.source.distances_km(self._gis.transform(xy, self.survey.crs, WGS84), self._log)

    def estimate(self, xy: Floats, log10_factors: Floats) -> Estimate:
        mean, sigma = np.full((2, len(xy)), np.nan)
        has_factor = ~np.isnan(log10_factors)
        for chosen, is_best in ((has_factor, True), (~has_factor, False)):
            if chosen.any():
                surface = self.best if is_best else self.without_factors
                columns = surface.trend.columns(
                    self.distances_km(xy[chosen]), log10_factors[chosen]
                )
                mean[chosen], sigma[chosen] = surface.predict(xy[chosen], columns, self._log)
        return Estimate(mean, sigma)

    def nearest_station(self, xy: Floats) -> tuple[Floats, Floats]:
        """Its distance in metres, and its record."""
        distances_m, stations = cKDTree(self.selection.sample.xy).query(xy)
        return distances_m, self.selection.sample.values[stations]

    def by_row(self, station_values: Floats) -> Floats:
        return np.where(self.selection.is_used, station_values[self.selection.members], np.nan)

    def held_out(self) -> Estimate:
        """Each row as the other sites predict it."""
        mean, sigma = self.best.hold_out(group_sites(self.selection.sample.xy))
        return Estimate(self.by_row(mean), self.by_row(sigma))

    def held_out_z(self) -> Floats:
        mean, sigma = self.held_out()
        return (self.measure.scaled(self.observed) - mean) / np.maximum(sigma, 1e-6)

    def result_columns(self, estimate: Estimate) -> Columns:
        """What is said of any place that has an estimate."""
        columns: Columns = {
            "estimate": self.measure.unscaled(estimate.mean),
            "sigma": estimate.sigma,
        }
        if self.measure.is_intensity:
            codes = np.array([*(each.code for each in CLASSES), None], dtype=object)
            columns["jma_class"] = codes[class_index(estimate.mean)]
        level = self.options.level_to_reach
        if level is not None:
            columns["p_reach"] = self.measure.chance_of_reaching(level, *estimate)
        return columns

    def _select(self, row_values: Floats) -> None:
        flags = self.survey.flags
        name = self.survey.points.field(self.options.value_field)
        self.selection = self.survey.select(name, self.measure.scaled(row_values), COINCIDENT_M)
        # A row that is left out for a reason of its own does not lack a value as well.
        lacking = flags.rows.pop("no_value", np.zeros(len(row_values), dtype=bool))
        flags.add("no_value", lacking & ~self.flags.any_of(set(FLAGS) - {"class_only"}))

    def _fit(self, factor_of: str | None) -> ConditionedShaking:
        magnitude = self.source.magnitude if self.source else None
        trend = Trend.published(self.measure, bool(self.source), magnitude, factor_of)
        # A class is anywhere in its width: a half where its middle is no whole number.
        widths = self.flags.any_of(["class_only"]) * np.where(self.observed % 1, 0.5, 1)
        class_sd = self.selection.with_values("", widths / np.sqrt(12)).values
        sample = replace(self.selection.sample, error_sd=class_sd)
        factors = self.selection.with_values("", self.ground.at_stations).values
        if factor_of:
            typical, spread = self.ground.typical()
            ground_sd = np.isnan(factors) * spread * trend.slopes[0]
            sample = replace(sample, error_sd=np.hypot(class_sd, ground_sd))
            factors = np.nan_to_num(factors, nan=typical)
        sample = replace(sample, covariates=trend.columns(self.distances_km(sample.xy), factors))
        title = tr("Kriging with site factors") if factor_of else tr("Kriging without site factors")
        is_exact = (class_sd == 0) & self._has_exact_positions
        return ConditionedShaking(title, sample, trend, is_exact, self._log)

    def _drop_outliers(self) -> None:
        """One at a time, since a wild value makes its sound neighbours look wrong too."""
        for _ in range(max(round(_MOST_DROPPED_SHARE * len(self.selection.sample)), 1)):
            sizes = np.nan_to_num(np.abs(self.held_out_z()))
            if sizes.max() <= OUTLIER_SIGMAS or len(self.selection.sample) < 5:
                return
            self.flags.add("outlier_dropped", sizes == sizes.max())
            self._select(np.where(self.flags.any_of(["outlier_dropped"]), np.nan, self.observed))
            self.best = self._fit(self.ground.factor_of)

    def _check_source(self) -> None:
        sample, source, name = self.selection.sample, self.source, self.measure.name
        if not source:
            self._log.info(tr("No source is given, so no fall with distance is fitted."))
            if self.measure.unit == "gal" and sample.values.max() < np.log10(3):
                self._log.warn(tr("No station has over 3 gal. Check that the unit is not g."))
            return
        distances_km = self.distances_km(sample.xy)
        refuse_distant_source(distances_km)
        is_telling = len(sample) >= _STATIONS_TO_JUDGE_BY and np.ptp(distances_km) > 50
        if is_telling and np.cov(distances_km, sample.values)[0, 1] > 0:
            self._log.warn(
                tr("The shaking grows with distance from the source. Check the source's position.")
            )
        if name in SI_MIDORIKAWA and source.magnitude is not None:
            expected = SI_MIDORIKAWA[name].log10(
                source.magnitude, source.depth_km, distances_km, "crustal"
            )
            excess = float(np.median(sample.values - expected))
            if abs(excess) > _UNIT_SLIP_LOG10:
                self._log.warn(
                    tr(
                        "The records are {ratio:.2g} times what such an earthquake usually gives. "
                        "Check their unit.",
                        ratio=10**excess,
                    )
                )
