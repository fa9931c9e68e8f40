"""What the report of a map of observed shaking adds to that of any map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Grid
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.maps import MappedBand, MapReport
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.science.shaking.conditioning import ConditionedShaking
from siteamp_qgis.science.shaking.measures import Measure
from siteamp_qgis.science.shaking.source import Source


@dataclass(frozen=True)
class ShakingReport(MapReport):
    measure: Measure
    surface: ConditionedShaking
    remarks: Sequence[str]
    """On what the validation does and does not show."""
    source: Source | None
    distances_km: Floats
    """From the source to each station of `surface`."""
    is_outlier: Booleans
    """By row of `points`."""
    ADVICE = translatable(
        "These are still in the map. Beyond 3 sigma, check the instrument, its footing and its "
        "position; the shaking there may also be real."
    )
    CAPTION = translatable(
        "The map and its sigma, north up. Dots: stations used. Crosses: left out. Rings: outliers. "
        "Green: source."
    )

    def _annotate_maps(self, grid: Grid, gis: Gis, figure: Any) -> None:
        figure.axes[0].images[0].colorbar.set_label(self.measure.title)
        outliers = gis.transform(self.points.xy[self.is_outlier], self.points.crs, grid.crs)
        for axes in figure.axes[:2]:
            axes.scatter(*outliers.T, s=45, facecolors="none", edgecolors="black")
            if self.source:
                outline = gis.transform(self.source.outline_lonlat, WGS84, grid.crs)
                if self.source.is_point:
                    axes.plot(*outline.T, "*", c="#009e73", ms=12, mec="white")
                else:
                    for plane in outline.reshape(-1, 4, 2):
                        axes.fill(*plane.T, fill=False, ec="#009e73", lw=1.5)

    def _describe_fit(self, page: Report, band: MappedBand) -> None:
        surface = self.surface
        page.heading(tr("Trend and covariance"), 3)
        if surface.trend.terms:
            page.paragraph(
                tr(
                    "A slope is fitted only where the stations can fix it better than it is known "
                    "already. Otherwise it is the published one."
                )
            )
            rows = [
                (
                    tr(term.title),
                    term.slope,
                    slope,
                    tr("Yes") if surface.is_fitted(i) else tr("No"),
                )
                for i, (term, slope) in enumerate(zip(surface.trend.terms, surface.slopes.tolist()))
            ]
            page.table([tr("Term"), tr("Published slope"), tr("Slope used"), tr("Fitted")], rows)
        page.table([], [(tr("Covariance of the remainder"), surface.kriged.covariance)])

        # Classes and cut lists do not show the scatter that the covariance describes.
        has_variogram = bool(surface.readings.is_measured.all()) and not surface.readings.is_cut

        def draw(figure: Any) -> None:
            panels = figure.subplots(1, has_variogram + bool(self.source), squeeze=False)[0]
            if has_variogram:
                plots.variogram(panels[-1], *band.variograms[0][1:])
            if self.source:
                self._draw_trend(panels[0])

        if has_variogram or self.source:
            caption = tr("Any site factors are taken off to the stations' mean ground.")
            page.figure(draw, caption, 3.6)
        for remark in self.remarks:
            page.paragraph(remark)

    def _draw_trend(self, axes: Any) -> None:
        surface, measure = self.surface, self.measure
        sample = surface.sample
        distances_km = np.maximum(self.distances_km, 0.1)
        is_site = np.array([term.name == "site" for term in surface.trend.terms])
        centred = sample.covariates - sample.covariates.mean(axis=0)
        values = sample.values - centred[:, is_site] @ surface.slopes[is_site]
        axes.scatter(distances_km, measure.unscaled(values), s=10, c=plots.BLUE, alpha=0.6, lw=0)
        order = np.argsort(distances_km)
        for slopes, colour, line, label in (
            (surface.slopes, plots.VERMILION, "-", tr("Trend used")),
            (surface.trend.slopes, plots.GREY, "--", tr("Published shape")),
        ):
            trend = surface.level + centred[order][:, ~is_site] @ slopes[~is_site]
            axes.plot(distances_km[order], measure.unscaled(trend), line, c=colour, label=label)
        plots.plain_log_axis(axes, "x", distances_km[order][[0, -1]])
        if not measure.is_intensity:
            plots.plain_log_axis(axes, "y", 10 ** np.array([values.min(), values.max()]))
        axes.set(xlabel=tr("Distance to the source (km)"), ylabel=measure.title)
        axes.legend(loc="lower left")
