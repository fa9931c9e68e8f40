"""What the log says of an interpolated map's cells and of its validation."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.raster_tags import Caveats
from siteamp_qgis.inputs.caveats.from_settings import STATIONS_TO_JUDGE_BY
from siteamp_qgis.inputs.map_area import MapArea
from siteamp_qgis.inputs.stations.survey import Selection, Survey
from siteamp_qgis.science.spatial import titles
from siteamp_qgis.science.spatial.gridder import Surface
from siteamp_qgis.science.spatial.layout import site_spacing_m
from siteamp_qgis.science.spatial.validation import Validation

_OUTLIER_SIGMAS = 5


def comment_on_cell_size(area: MapArea, xy: Floats, log: Log) -> None:
    spacing_m = site_spacing_m(xy)
    if area.cell_m > 2 * spacing_m:
        log.warn(
            tr(
                "The cells are {cell_m:,.0f} m wide, but stations are typically "
                "{spacing_m:,.0f} m apart, so the raster is less accurate than its validation "
                "says. Give a smaller cell size, and the extent of one region if need be.",
                cell_m=area.cell_m,
                spacing_m=spacing_m,
            )
        )


def comment_on_blend(surface: Surface, validation: Validation, log: Log) -> None:
    rmse = validation.leave_one_out.rmse
    best = min(rmse, key=rmse.__getitem__)
    if surface.title == titles.BLEND and rmse[titles.BLEND] > 1.01 * rmse[best]:
        log.info(
            tr(
                "One method alone has a lower leave-one-out RMSE ({method}: {rmse:.3g}). The "
                "blend is kept, as that lead is within chance, or that method does not suit "
                "this map.",
                method=titles.shown(best),
                rmse=rmse[best],
            )
        )


def comment_on_outliers(survey: Survey, selection: Selection, validation: Validation) -> None:
    z_scores = validation.leave_one_out.z_scores
    is_outlier = selection.is_used & (np.abs(z_scores) > _OUTLIER_SIGMAS)[selection.members]
    if is_outlier.any():
        survey.log.warn(
            tr(
                "'{name}' is over {sigmas} sigma from what the other stations predict in "
                "{rows}. They are in the map; check them.",
                name=selection.sample.name,
                sigmas=_OUTLIER_SIGMAS,
                rows=survey.points.describe_rows(is_outlier),
            )
        )


def check_cells(area: MapArea, name: str, wanted: int, mapped: int, held: int, log: Log) -> None:
    if not wanted:
        raise SiteAmpError(
            tr(
                "No cell of the mask and extent lies within {reach_m:,.0f} m of a station. "
                "Check them and their CRS, or use smaller cells.",
                reach_m=area.reach_m,
            )
        )
    if not mapped:
        raise SiteAmpError(
            tr(
                "No cell of '{name}' gets a value: everywhere a covariate or the trend has no "
                "data, a class has no station, or the interpolated peak is outside the "
                "relation's range.",
                name=name,
            )
        )
    if mapped < wanted:
        log.warn(
            tr(
                "Some cells of '{name}' are nodata because a covariate or the trend has no "
                "data, a class has no station, or the interpolated peak is outside the "
                "relation's range. Cells: {count:,}.",
                name=name,
                count=wanted - mapped,
            )
        )
    if held:
        log.warn(
            tr(
                "In some cells of '{name}' a covariate lies well outside its range at the "
                "stations. Its effect is held at the range's edge, and sigma is widened. "
                "Cells: {count:,}.",
                name=name,
                count=held,
            )
        )


def comment_on_validation(surface: Surface, validation: Validation, log: Log) -> Caveats:
    name, held_out = surface.sample.name, validation.leave_one_out
    coverage, of_mean = held_out.coverage(0.9), held_out.rmse[titles.MEAN_ONLY]
    if np.isnan(held_out.mapped_rmse):
        log.warn(tr("There are too few stations to validate the map of '{name}'.", name=name))
        return {}
    log.info(
        tr(
            "'{name}', {method}: leave-one-out RMSE {mapped_rmse:.3g} (the mean alone gives "
            "{of_mean:.3g}); {coverage:.0%} of stations are in their 90% interval.",
            name=name,
            method=titles.shown(surface.title),
            mapped_rmse=held_out.mapped_rmse,
            of_mean=of_mean,
            coverage=coverage,
        )
    )
    if len(surface.sample) < STATIONS_TO_JUDGE_BY or of_mean < 1e-12:
        return {}
    caveats = Caveats()
    if held_out.mapped_rmse > 0.97 * of_mean:
        caveats["no_pattern"] = {}
        log.warn(
            tr(
                "The map of '{name}' predicts left-out stations hardly better than their "
                "mean. Do not rely on its pattern.",
                name=name,
            )
        )
    if coverage < 0.75:
        caveats["sigma_too_small"] = {}
        log.warn(
            tr(
                "Only {coverage:.0%} of left-out stations fall in their 90% interval, so the "
                "sigma of '{name}' is too small. Check any covariance given by hand.",
                coverage=coverage,
                name=name,
            )
        )
    return caveats
