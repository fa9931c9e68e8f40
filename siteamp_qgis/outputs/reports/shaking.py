"""The report of a map of observed shaking: what was fitted, and how far to trust it."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.gis import WGS84, Gis, RasterReader
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.shaking.sources import describe_source
from siteamp_qgis.jobs.observed_shaking.model import ObservedModel
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.maps import preview
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.shaking.conditioning import ConditionedShaking
from siteamp_qgis.science.shaking.intensity import CLASSES, class_index
from siteamp_qgis.science.spatial import titles
from siteamp_qgis.science.spatial.validation import empirical_variogram, validate

_WORST_STATIONS = 10


def write_shaking_report(
    path: Path,
    raster_path: Path,
    model: ObservedModel,
    mapped: ConditionedShaking,
    grid_description: str,
    gis: Gis,
    log: Log,
) -> None:
    points, is_used, ground = model.survey.points, model.selection.is_used, model.ground
    page = Report(tr("Observed shaking: {table}", table=points.source), log)
    counts = {"used": int(is_used.sum()), "left": int((~is_used).sum())}
    factors = [name for name in (ground.raster and ground.raster.name, ground.field) if name]
    page.table(
        [],
        [
            (tr("Measure"), model.measure.quantity().title),
            (tr("Stations"), tr("{used:,} used, {left:,} left out", **counts)),
            (tr("Source"), describe_source(model.source) if model.source else tr("None")),
            (tr("Amplification"), ", ".join(factors) or tr("None")),
            (tr("Method of the map"), mapped.title),
            (tr("Grid"), grid_description),
        ],
    )
    page.warnings()
    page.heading(tr("Map"))
    with gis.open_raster(str(raster_path)) as raster:
        page.figure(
            partial(_draw_maps, raster, model, gis, log),
            tr("The map and its sigma, north up. Dots: stations. Rings: outliers. Green: source."),
            4.4,
        )
    _fit(page, model)
    _validation(page, model, log)
    _worst_stations(page, model)
    page.heading(tr("Stations left out"))
    page.flagged_rows(points, [model.flags, model.survey.flags], np.flatnonzero(~is_used).tolist())
    page.save(path)


def _draw_maps(raster: RasterReader, model: ObservedModel, gis: Gis, log: Log, figure: Any) -> None:
    from matplotlib.colors import ListedColormap, LogNorm
    from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

    grid, measure = raster.grid, model.measure
    corners = grid.to_xy(np.array([0, grid.width]), np.array([0, grid.height]))
    stretch = math.cos(math.radians(corners[0, 1])) if gis.crs_info(grid.crs).is_geographic else 1
    left, right = figure.subplots(1, 2)
    cells, title = preview(raster, 1, log), measure.quantity().title
    if measure.is_intensity:
        cells = np.where(np.isnan(cells), np.nan, class_index(cells))
    plots.raster_map(left, cells, corners, 1 / stretch, "YlOrRd", title)
    image = left.images[0]
    if measure.is_intensity:
        image.set(cmap=ListedColormap([c.colour for c in CLASSES]), clim=(-0.5, len(CLASSES) - 0.5))
        image.colorbar.set_ticks(range(len(CLASSES)), labels=[tr(each.label) for each in CLASSES])
    elif np.nanmax(cells) > 10 * np.nanmin(cells):
        image.set_norm(LogNorm(np.nanmin(cells), np.nanmax(cells)))
        image.colorbar.set_ticks(LogLocator(subs=(1, 2, 5)))
        image.colorbar.ax.yaxis.set(
            major_formatter=StrMethodFormatter("{x:g}"), minor_locator=NullLocator()
        )
    label = tr("Sigma") if measure.is_intensity else tr("Sigma of log10")
    plots.raster_map(right, preview(raster, 2, log), corners, 1 / stretch, "Purples", label)

    xy = gis.transform(model.survey.xy, model.survey.crs, grid.crs)
    outliers = xy[model.flags.any_of(["outlier", "outlier_dropped"])]
    for axes in (left, right):
        axes.scatter(*xy[model.selection.is_used].T, s=3, c="black", linewidths=0)
        axes.scatter(*outliers.T, s=45, facecolors="none", edgecolors="black")
        if model.source:
            outline = gis.transform(model.source.outline_lonlat, WGS84, grid.crs)
            if model.source.is_point:
                axes.plot(*outline.T, "*", c="#009e73", ms=12, mec="white")
            else:
                for plane in outline.reshape(-1, 4, 2):
                    axes.fill(*plane.T, fill=False, ec="#009e73", lw=1.5)


def _fit(page: Report, model: ObservedModel) -> None:
    surface = model.best
    page.heading(tr("Trend and covariance"))
    if surface.trend.terms:
        page.paragraph(
            tr(
                "A slope is fitted only where the stations can fix it better than it is known "
                "already. Otherwise it is the published one."
            )
        )
        page.table(
            [tr("Term"), tr("Published slope"), tr("Slope used"), tr("Fitted")],
            [
                (
                    tr(term.title),
                    term.slope,
                    slope,
                    tr("Yes") if i in surface.corrected else tr("No"),
                )
                for i, (term, slope) in enumerate(zip(surface.trend.terms, surface.slopes.tolist()))
            ],
        )
    page.table([], [(tr("Covariance of the remainder"), surface.kriged.covariance)])

    def draw(figure: Any) -> None:
        panels = figure.subplots(1, 1 + bool(model.source), squeeze=False)[0]
        plots.variogram(panels[-1], surface.kriged.covariance, empirical_variogram(surface.kriged))
        if model.source:
            _draw_trend(panels[0], model)

    page.figure(draw, tr("Any site factors are taken off to the stations' mean ground."), 3.6)


def _draw_trend(axes: Any, model: ObservedModel) -> None:
    surface, measure = model.best, model.measure
    sample = surface.sample
    distances_km = np.maximum(model.distances_km(sample.xy), 0.1)
    is_site = np.array([term.name == "site" for term in surface.trend.terms])
    centred = sample.covariates - sample.covariates.mean(axis=0)
    values = sample.values - centred[:, is_site] @ surface.slopes[is_site]
    axes.scatter(distances_km, measure.unscaled(values), s=10, c=plots.BLUE, alpha=0.6, lw=0)
    order = np.argsort(distances_km)
    for slopes, colour, line, label in (
        (surface.slopes, plots.VERMILION, "-", tr("Trend used")),
        (surface.trend.slopes, plots.GREY, "--", tr("Published shape")),
    ):
        trend = values.mean() + centred[order][:, ~is_site] @ slopes[~is_site]
        axes.plot(distances_km[order], measure.unscaled(trend), line, c=colour, label=label)
    plots.plain_log_axis(axes, "x", distances_km[order][[0, -1]])
    if not measure.is_intensity:
        plots.plain_log_axis(axes, "y", 10 ** np.array([values.min(), values.max()]))
    axes.set(xlabel=tr("Distance to the source (km)"), ylabel=measure.quantity().title)
    axes.legend(loc="lower left")


def _validation(page: Report, model: ObservedModel, log: Log) -> None:
    rivals = [model.without_factors] if model.ground.factor_of else []
    validation = validate(model.best, rivals, log)
    singly, by_block = validation.leave_one_out, validation.by_block
    page.heading(tr("Validation"))
    if math.isnan(singly.mapped_rmse):
        page.paragraph(tr("There are too few stations to validate the map."))
        return
    page.paragraph(
        tr(
            "Each station is predicted without its own record, then without its whole {side:,.1f} "
            "km square, as if that part of the network had failed. The covariance is not refitted. "
            "Errors are in intensity, or in log10 of any other measure.",
            side=validation.block_side_m / 1000,
        )
    )
    ways = [tr("One station left out"), tr("A square left out")]
    page.table(
        [tr("RMSE"), *ways],
        [(titles.shown(title), rmse, by_block.rmse[title]) for title, rmse in singly.rmse.items()],
    )
    shares = [f"{each.coverage(0.9):.0%}" for each in (singly, by_block)]
    page.table(["", *ways], [(tr("Stations inside their 90% interval"), *shares)])

    def draw(figure: Any) -> None:
        scatter, intervals = figure.subplots(1, 2)
        plots.coverage(intervals, dict(zip(ways, (singly.z_scores, by_block.z_scores))))
        is_log10 = not model.measure.is_intensity
        plots.predicted_against_observed(scatter, singly.observed, singly.estimate.mean, is_log10)

    page.figure(draw, tr("Left: one station left out. Right: below the line, sigma is too small."))


def _worst_stations(page: Report, model: ObservedModel) -> None:
    z_scores, predicted = model.held_out_z(), model.measure.unscaled(model.held_out().mean)
    count = max(_WORST_STATIONS, int(model.flags.any_of(["outlier"]).sum()))
    worst = [row for row in np.argsort(-np.abs(z_scores))[:count] if not np.isnan(z_scores[row])]
    page.heading(tr("Stations that fit worst"))
    page.paragraph(
        tr(
            "These are still in the map. Beyond 3 sigma, check the instrument, its footing and its "
            "position; the shaking there may also be real."
        )
    )
    label = model.survey.points.row_label
    page.table(
        [tr("Station"), tr("Recorded"), tr("Predicted by the others"), tr("Difference (sigmas)")],
        [(label(r), model.observed[r], predicted[r], f"{z_scores[r]:+.1f}") for r in worst],
    )
