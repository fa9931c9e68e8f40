"""The steps that every interpolated map shares: fit, validate, and write a pair of bands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Callable, Union

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.quantities import Quantity
from siteamp_qgis.base.table import Columns, Flags
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.formats.raster_tags import Caveats, caveat_tags
from siteamp_qgis.formats.station_trace import tag_stations
from siteamp_qgis.inputs.map_area import MapArea
from siteamp_qgis.inputs.map_grid import MapGrid
from siteamp_qgis.inputs.stations.survey import COINCIDENT_M, Selection, Survey
from siteamp_qgis.outputs import map_comments
from siteamp_qgis.outputs.band_writer import Band, BandWriter, create_bands, spread_over
from siteamp_qgis.outputs.bounded_fit import krige_with_bounds
from siteamp_qgis.outputs.reports.maps import MappedBand, MapReport
from siteamp_qgis.outputs.reports.previews import Previews
from siteamp_qgis.science.spatial.crs import to_lonlat
from siteamp_qgis.science.spatial.deterministic import (
    MAX_STATIONS,
    InverseDistance,
    InverseDistanceSurface,
    MinimumCurvature,
    SplineSurface,
)
from siteamp_qgis.science.spatial.gridder import Estimate, Surface
from siteamp_qgis.science.spatial.kriging import MOST_STATIONS_AT_ONCE, KrigedSurface
from siteamp_qgis.science.spatial.kriging_fit import Kriging, fit_kriging
from siteamp_qgis.science.spatial.layout import among_others
from siteamp_qgis.science.spatial.mask import Mask
from siteamp_qgis.science.spatial.validation import empirical_variogram, validate

Method = Union[Kriging, MinimumCurvature, InverseDistance]
_LARGEST_FLOAT32 = 3e38


@dataclass(frozen=True)
class MapOptions:
    method: Method = field(default_factory=Kriging)
    grid: MapGrid = field(default_factory=MapGrid)
    mask: Mask | None = None
    keep_far_off: bool = False
    cover: Sequence[RasterBand] = ()
    """Rasters to map however far they are from the stations, unless a distance is given."""
    fill_no_factor: bool = False

    @property
    def kriging(self) -> Kriging:
        """The kriging that makes the map, or that gives another method its sigma."""
        return self.method if isinstance(self.method, Kriging) else Kriging()


@dataclass(frozen=True)
class FittedBand:
    """`kriged` are the surfaces whose covariances stand behind `surface`."""

    selection: Selection
    surface: Surface
    kriged: Sequence[KrigedSurface]
    rivals: Sequence[Surface]
    warnings: Sequence[str]
    """Of the fit; shown only if this is the fit that gets mapped."""
    is_blank: Callable[[Floats], Booleans] | None = None
    """Picks places to leave as nodata."""


class Mapper:
    """The area is laid out around the stations at which `layout_values` is not NaN."""

    def __init__(
        self,
        survey: Survey,
        name: str,
        layout_values: Floats,
        options: MapOptions,
        report: Path | None,
    ) -> None:
        self.survey, self._options, self._report = survey, options, report
        self._bands: list[MappedBand] = []
        self.caveats = Caveats()
        """Of all the bands."""
        gis, log = self._gis, self._log = survey.gis, survey.log
        xy = survey.select(name, layout_values, COINCIDENT_M).sample.xy
        if len(xy) > MAX_STATIONS and not isinstance(options.method, Kriging):
            raise SiteAmpError(
                tr(
                    "{source} has {count:,} stations; minimum curvature and inverse distance take "
                    "up to {limit:,}. Use kriging, or map one region at a time.",
                    source=survey.points.source,
                    count=len(xy),
                    limit=MAX_STATIONS,
                )
            )
        self.area = MapArea(
            options.grid,
            options.mask,
            xy,
            gis,
            log,
            metric_crs=survey.crs,
            layer_crs=survey.points.crs,
            cover=options.cover,
        )
        if not (options.grid.cell_size_m or options.grid.mesh_m):
            map_comments.comment_on_cell_size(self.area, xy, log)

    def fit(
        self,
        name: str,
        row_values: Floats,
        is_other: Booleans | None,
        is_bound: Booleans | None = None,
    ) -> FittedBand:
        """`is_other` are the rows on ground that has no value, such as rock with no peak."""
        method, log = self._options.method, self._log.quiet()
        # An exact spline through stations closer than the grid resolves would swing wildly.
        radius_m = self.area.cell_m / 2 if isinstance(method, MinimumCurvature) else 0
        selection = self.survey.select(name, row_values, max(radius_m, COINCIDENT_M))
        kriging = self._options.kriging
        if is_bound is not None and (is_bound & selection.is_used).any():
            is_exact = not isinstance(method, Kriging)
            kriged = krige_with_bounds(kriging, selection, row_values, is_bound, is_exact, log)
            selection = replace(selection, sample=kriged.sample)
        else:
            kriged = fit_kriging(kriging, selection.sample, log)
        surface: Surface = kriged
        rivals = []
        if isinstance(method, MinimumCurvature):
            surface, rivals = SplineSurface(method, kriged, self.area.cell_m, log), [kriged]
        elif isinstance(method, InverseDistance):
            surface, rivals = InverseDistanceSurface(method, kriged, log), [kriged]
        elif method.covariates and self._report:
            bare = replace(selection.sample, covariates=np.empty((len(selection.sample), 0)))
            rivals.append(fit_kriging(replace(method, covariates=()), bare, log.quiet()))
        is_blank = None if is_other is None else self._blank_ground(selection, is_other)
        return FittedBand(selection, surface, [kriged], rivals, log.warnings, is_blank)

    def write(
        self,
        path: Path,
        quantities: Mapping[str, Quantity],
        fit: Callable[[str], FittedBand],
        extra_sigma: float = 0.0,
        **settings: Any,
    ) -> None:
        """A value band and a sigma band for each name. One fit at a time is in memory."""
        bands = [Band(name, quantity, has_sigma=True) for name, quantity in quantities.items()]
        settings.update(self._settings())
        with create_bands(path, self.area.grid, bands, "", settings, self._gis) as writer:
            writer.caveats = self.caveats
            for index, band in enumerate(bands):
                with self._log.stage(index / len(bands), (index + 1) / len(bands)):
                    self._bands.append(self._write(writer, band, fit(band.label), extra_sigma))
            writer.method = self._bands[0].method
            used_xy = self.survey.xy[self._is_used()]
            tag_stations(writer.raster, to_lonlat(self._gis, used_xy, self.survey.crs))
        self.area.report_left_out(path)

    def write_report(
        self, title: str, facts: Mapping[str, str], raster: Path, *flags: Flags
    ) -> None:
        """If one is wanted. `flags` are those of the steps before the interpolation."""
        if self._report:
            rows = [*facts.items(), (tr("Grid"), self.area.description)]
            survey = self.survey
            report = MapReport(title, rows, survey.points, [*flags, survey.flags], self._bands)
            shown = self.area.grid.cropped(self.area.main_window)
            report.write(self._report, raster, shown, self._gis, self._log)

    def _blank_ground(
        self, selection: Selection, is_other: Booleans
    ) -> Callable[[Floats], Booleans] | None:
        """Rock or a deep basin must not be painted over from the soil around it."""
        survey, fill, log = self.survey, self._options.fill_no_factor, self._log
        is_other = is_other & survey.is_placed
        if is_other.sum() < 3:
            if fill:
                log.info(tr("No ground is left empty for want of a factor, so none is filled in."))
            return None
        is_blank = partial(among_others, selection.sample.xy, survey.xy[is_other])
        is_clustered = np.zeros(len(is_other), dtype=bool)
        is_clustered[is_other] = is_blank(survey.xy[is_other])
        left_empty = tr(
            "Where the three nearest stations have no peak in range, the map is left empty."
        )
        if is_clustered.any():
            filled = tr("The map there is filled in from other ground, and may be far off.")
            rows = survey.points.describe_rows(is_clustered)
            clusters = tr("Clusters of stations have no factor ({rows}).", rows=rows)
            log.warn(" ".join([clusters, filled if fill else left_empty]))
        elif not fill:
            log.info(left_empty)
        return None if fill else is_blank

    def _write(
        self, writer: BandWriter, band: Band, fitted: FittedBand, extra_sigma: float
    ) -> MappedBand:
        surface, quantity, number = fitted.surface, band.quantity, 2 * len(self._bands) + 1
        for kriged in fitted.kriged:
            words = {"name": kriged.sample.name, "covariance": kriged.covariance}
            self._log.info(tr("Covariance of '{name}': {covariance}.", **words))
        if fitted.kriged[0].is_local:
            self._log.info(
                tr(
                    "With over {limit:,} stations, kriging works in overlapping patches. It is "
                    "close to exact kriging, not equal to it.",
                    limit=MOST_STATIONS_AT_ONCE,
                )
            )
        for warning in fitted.warnings:
            self._log.warn(warning)
        validation = validate(surface, fitted.rivals, self._log, with_blocks=bool(self._report))
        caveats = map_comments.comment_on_validation(surface, validation, self._log)
        band.tags.update(caveat_tags(caveats) if caveats else {})
        map_comments.comment_on_blend(surface, validation, self._log)
        map_comments.comment_on_outliers(self.survey, fitted.selection, validation)
        wanted = mapped = held = negative = 0
        previews = Previews(self.area.grid, self._gis, self.area.main_window)
        has_inputs = (
            self._has_inputs if self._options.cover or self._options.kriging.covariates else None
        )
        for window, is_wanted, xy in self.area.cells(surface.sample.xy, has_inputs):
            covariates = self.survey.covariates_at(xy)
            value, sigma = _to_band_values(surface.predict(xy, covariates, self._log), quantity)
            mapped += int((~np.isnan(value)).sum())
            if fitted.is_blank:
                blank = fitted.is_blank(xy)
                value[blank] = sigma[blank] = np.nan
            cells = spread_over(is_wanted, {"value": value, "sigma": np.hypot(sigma, extra_sigma)})
            writer.write_from(number, window, list(cells.values()))
            if self._report:
                previews.add(window, cells)
            wanted += len(xy)
            negative += int((value < 0).sum())
            held += int(fitted.kriged[0].drift.is_held(covariates).sum())
        map_comments.check_cells(self.area, surface.sample.name, wanted, mapped, held, self._log)
        if negative and surface.sample.values.min() >= 0:
            self._log.warn(
                tr(
                    "'{name}' is negative at no station, but the map overshoots below 0. "
                    "Interpolating its log10 avoids that. Cells: {count:,}.",
                    name=surface.sample.name,
                    count=negative,
                )
            )
        band.fit.update(method=surface.title, stations=len(surface.sample), **surface.settings())
        return MappedBand(
            name=surface.sample.name,
            quantity=quantity,
            method=surface.title,
            members=fitted.selection.members,
            validation=validation,
            previews=[cells.astype(np.float32) for cells in previews.bands.values()],
            variograms=[
                (k.sample.name, k.covariance, empirical_variogram(k))
                for k in fitted.kriged
                if self._report
            ],
        )

    def station_columns(self) -> Columns:
        """What became of each row. The validation is that of the first band."""
        first = self._bands[0]
        held_out = first.validation.leave_one_out
        return {
            "used": self._is_used().astype(int),
            "map_flag": self.survey.flags.column(),
            "loo_value": first.by_row(_to_band_values(held_out.estimate, first.quantity).mean),
            "loo_z": first.by_row(held_out.z_scores),
        }

    def _has_inputs(self, xy: Floats, crs: str) -> Booleans:
        covariates = self.survey.covariates_at(self._gis.transform(xy, crs, self.survey.crs))
        trends = [band.at(xy, crs) for band in self._options.cover]
        return ~np.isnan(np.column_stack([covariates, *trends])).any(axis=1)

    def _is_used(self) -> Booleans:
        return np.any([band.members >= 0 for band in self._bands], axis=0)

    def _settings(self) -> dict[str, Any]:
        """For the raster's metadata. Files are named without their folders."""
        method = asdict(self._options.method)
        for entry, covariate in zip(method.get("covariates", ()), self._options.kriging.covariates):
            entry["path"] = covariate.name
        area = self.area
        reach_m = area.reach_m if np.isfinite(area.reach_m) else None
        return {"interpolation": method, "cell_size_m": area.cell_m, "max_distance_m": reach_m}


def _to_band_values(estimate: Estimate, quantity: Quantity) -> Estimate:
    value = 10 ** np.minimum(estimate.mean, 39) if quantity.is_log10 else estimate.mean
    is_storable = np.abs(value) < _LARGEST_FLOAT32
    return Estimate(
        np.where(is_storable, value, np.nan), np.where(is_storable, estimate.sigma, np.nan)
    )
