"""The report of an interpolated map: how it was made and how far to trust it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import Grid
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import Quantity
from siteamp_qgis.base.table import Flags, Points
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.previews import preview_legends, show_classes
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.outputs.sheets.legend import Legend
from siteamp_qgis.science.spatial import titles
from siteamp_qgis.science.spatial.covariance import Covariance
from siteamp_qgis.science.spatial.validation import Validation

_WORST_STATIONS, _MOST_WORST_STATIONS = 10, 100
_DOTS_AREA = 3000
_MOST_BANDS_IN_FULL = 4


@dataclass(frozen=True)
class MappedBand:
    """What is kept of a band once it is written."""

    name: str
    quantity: Quantity
    method: str
    members: Integers
    """Each input row's station in the validation, or -1."""
    validation: Validation
    previews: Sequence[Floats]
    """Small copies of the value and of sigma."""
    variograms: Sequence[tuple[str, Covariance, tuple[Floats, Floats, Integers]]]

    def by_row(self, station_values: Floats) -> Floats:
        return np.where(self.members >= 0, station_values[self.members], np.nan)


@dataclass(frozen=True)
class MapReport:
    title: str
    facts: Sequence[tuple[str, str]]
    points: Points
    flags: Sequence[Flags]
    bands: Sequence[MappedBand]
    ADVICE = translatable(
        "These differ most from what the others predict, and are still in the map. Beyond "
        "3 sigma, check the pick and the position, or measure again nearby."
    )
    CAPTION = translatable(
        "The map and its sigma, north up. Dots: stations used. Crosses: left out."
    )

    def write(self, path: Path, raster_path: Path, grid: Grid, gis: Gis, log: Log) -> None:
        """`grid` is that of the previews."""
        is_used = np.any([band.members >= 0 for band in self.bands], axis=0)
        page = Report(f"{self.title}: {self.points.source}", log)
        used, left_out = is_used.sum(), (~is_used).sum()
        stations = tr("{used:,} used, {left_out:,} left out", used=used, left_out=left_out)
        # The raster, and so the printed sheet, counts the rows at one place as one station.
        places = len(set(self.bands[0].members.tolist()) - {-1})
        if places < (self.bands[0].members >= 0).sum():
            stations = tr(
                "{used:,} used, {left_out:,} left out. Those at one place count as one, which "
                "leaves {places:,}.",
                used=used,
                left_out=left_out,
                places=places,
            )
        method = titles.shown(self.bands[0].method)
        page.table([], [(tr("Stations"), stations), (tr("Method"), method), *self.facts])
        page.warnings()
        if len(self.bands) > 1:
            self._summary(page)
        shown = range(len(self.bands))
        for index in shown if len(shown) <= _MOST_BANDS_IN_FULL else (shown[0], shown[-1]):
            band = self.bands[index]
            page.heading(band.quantity.title)
            legends = preview_legends(raster_path, 2 * index + 1, gis, log)
            draw = partial(self._draw_maps, grid, band, legends, gis, log)
            page.figure(draw, tr(self.CAPTION), 4.4)
            self._describe_fit(page, band)
            _validation(page, band)
            self._worst_stations(page, band)

        page.heading(tr("Stations left out"))
        page.flagged_rows(self.points, self.flags, np.flatnonzero(~is_used).tolist())
        is_flagged = np.any([flags.any_of(flags.meanings) for flags in self.flags], axis=0)
        if remarked := np.flatnonzero(is_used & is_flagged).tolist():
            page.heading(tr("Stations used with a remark"))
            page.flagged_rows(self.points, self.flags, remarked)
        page.save(path)

    def _summary(self, page: Report) -> None:
        page.heading(tr("All bands"))
        rows = []
        for index, band in enumerate(self.bands):
            singly, covariance = band.validation.leave_one_out, band.variograms[0][1]
            scores = singly.mapped_rmse, _percent(singly.coverage(0.9))
            rows.append((2 * index + 1, band.name, len(singly.observed), covariance, *scores))
        page.table(
            [
                tr("Band"),
                tr("Field"),
                tr("Stations"),
                tr("Covariance"),
                tr("Leave-one-out RMSE"),
                tr("In 90% interval"),
            ],
            rows,
        )

    def _draw_maps(
        self,
        grid: Grid,
        band: MappedBand,
        legends: Sequence[Legend],
        gis: Gis,
        log: Log,
        figure: Any,
    ) -> None:
        corners = grid.to_xy(np.array([0, grid.width]), np.array([0, grid.height]))
        is_geographic = gis.crs_info(grid.crs).is_geographic
        aspect = 1 / math.cos(math.radians(corners[:, 1].mean())) if is_geographic else 1.0
        xy, is_used = gis.transform(self.points.xy, self.points.crs, grid.crs), band.members >= 0
        sigma_label = tr("Sigma of log10") if band.quantity.is_log10 else tr("Sigma")
        labels = "Fv" if band.name == "fv" else tr("Value"), sigma_label
        for axes, cells, legend, label in zip(
            figure.subplots(1, 2), band.previews, legends, labels
        ):
            log.checkpoint()
            show_classes(plots.raster_map(axes, cells, corners, aspect), cells, legend, label)
            # Thousands of dots must not hide the map.
            size = min(3, _DOTS_AREA / is_used.sum())
            axes.scatter(*xy[is_used].T, s=size, c="black", linewidths=0)
            axes.scatter(
                *xy[~is_used].T,
                s=max(16 * size / 3, 4),
                c=plots.BLUE,
                marker="x",
                linewidths=max(size / 3, 0.4),
            )
        self._annotate_maps(grid, gis, figure)

    def _annotate_maps(self, grid: Grid, gis: Gis, figure: Any) -> None:
        """For a report that has more to show on them."""

    def _worst_stations(self, page: Report, band: MappedBand) -> None:
        singly = band.validation.leave_one_out
        observed, predicted, z_scores = (
            band.by_row(values)
            for values in (singly.observed, singly.estimate.mean, singly.z_scores)
        )
        if band.quantity.is_log10:
            observed, predicted = 10**observed, 10**predicted
        worst = np.argsort(-np.abs(z_scores), kind="stable")
        count = np.clip((np.abs(z_scores) > 3).sum(), _WORST_STATIONS, _MOST_WORST_STATIONS)
        page.heading(tr("Stations that fit worst"), 3)
        page.paragraph(tr(self.ADVICE))
        page.table(
            [tr("Station"), tr("Value"), tr("Predicted by the others"), tr("Difference (sigmas)")],
            [
                (self.points.row_label(row), observed[row], predicted[row], f"{z_scores[row]:+.1f}")
                for row in worst[:count]
                if not np.isnan(z_scores[row])
            ],
        )

    def _describe_fit(self, page: Report, band: MappedBand) -> None:
        def draw(figure: Any) -> None:
            panels = figure.subplots(1, len(band.variograms), squeeze=False)[0]
            for axes, (name, covariance, bins) in zip(panels, band.variograms):
                plots.variogram(axes, covariance, bins)
                axes.set_title(name if len(panels) > 1 else "")

        scale = "log10 " if band.quantity.is_log10 else ""
        page.heading(tr("Variogram"), 3)
        page.table([], [(f"{scale}{name}", covariance) for name, covariance, _ in band.variograms])
        page.figure(
            draw,
            tr(
                "Larger dots stand for more pairs. The model is fitted to the stations by REML, "
                "not to these dots, and follows short distances most closely."
            ),
            3.4,
        )


def _validation(page: Report, band: MappedBand) -> None:
    singly, by_block = band.validation.leave_one_out, band.validation.by_block
    page.heading(tr("Validation"), 3)
    if by_block is None or math.isnan(singly.mapped_rmse):
        page.paragraph(tr("There are too few stations to validate the map."))
        return
    how = tr(
        "Each station is predicted without its own site (leave-one-out), then without its whole "
        "{side_m:,.0f} m square (spatial blocks), which shows the error in gaps of the survey. "
        "The covariance is not refitted.",
        side_m=band.validation.block_side_m,
    )
    if band.method == titles.BLEND:
        how += " " + tr("Nor are the blend's weights, which were chosen on these stations.")
    if band.quantity.is_log10:
        scale = tr("Errors are in log10, and are those of the interpolation alone.")
    else:
        scale = tr("Errors are in the field's unit, and are those of the interpolation alone.")
    page.paragraph(" ".join([how, scale]))
    labels = {title: titles.shown(title) for title in singly.rmse}
    labels[band.method] = tr("{method} (this map)", method=titles.shown(band.method))
    page.table(
        [tr("Method"), tr("Leave-one-out RMSE"), tr("Spatial-block RMSE")],
        [(labels[title], rmse, by_block.rmse[title]) for title, rmse in singly.rmse.items()],
    )
    ways = {tr("Leave-one-out"): singly, tr("Spatial blocks"): by_block}
    rows = [
        (tr("{share:.0%} interval", share=p), *(_percent(way.coverage(p)) for way in ways.values()))
        for p in (0.5, 0.68, 0.9, 0.95)
    ]
    page.table([tr("Interval coverage"), *ways], rows)

    def draw(figure: Any) -> None:
        (left, right), is_log10 = figure.subplots(1, 2), band.quantity.is_log10
        plots.predicted_against_observed(left, singly.observed, singly.estimate.mean, is_log10)
        plots.coverage(right, {title: way.z_scores for title, way in ways.items()})

    page.figure(
        draw, tr("Left: leave-one-out predictions. Right: below the line, sigma is too small.")
    )


def _percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{share:.0%}"
