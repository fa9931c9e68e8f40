"""The report of a combined map: what went in, what each kind added, and how far to trust it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.evidence.points import PointFactors
from siteamp_qgis.outputs.reports import plots
from siteamp_qgis.outputs.reports.previews import Previews, show_classes
from siteamp_qgis.outputs.reports.report import Report
from siteamp_qgis.outputs.sheets.legend import Legend
from siteamp_qgis.science.site.combination import Slope
from siteamp_qgis.science.site.contributions import Contributions

_WORST_STATIONS = 10


@dataclass(frozen=True)
class CombinedReport:
    facts: Sequence[tuple[str, str]]
    tables: dict[str, PointFactors]
    """By the title of their kind."""
    stations: PointFactors | None
    previews: Previews
    legends: Sequence[Legend]
    checks: Sequence[Contributions]
    slopes: Sequence[Slope]
    is_of_intensity: bool

    def write(self, path: Path, log: Log) -> None:
        page = Report(tr("Combined map"), log)
        page.table([], self.facts)
        page.warnings()
        page.figure(self._draw_maps, tr("The map and its sigma."), 4.4)
        if self.tables:
            page.heading(tr("Points"))
            rows = [
                (title, each.points.source, each.is_used.sum(), (~each.is_used).sum())
                for title, each in self.tables.items()
            ]
            page.table([tr("Evidence"), tr("Layer"), tr("Used"), tr("Left out")], rows)
        page.heading(tr("What each kind of evidence added"))
        if not self.stations:
            page.paragraph(
                tr(
                    "No observed factors are given, so the published relations stand, and nothing "
                    "here checks the map against earthquakes."
                )
            )
        elif not self.checks:
            page.paragraph(tr("There are too few stations to validate the map."))
        for check in self.checks:
            self._contributions(page, check)
        if self.stations and self.checks:
            self._validation(page, self.checks[0], self.stations)
        self._slopes(page)
        for title, each in self.tables.items():
            if not each.is_used.all():
                page.heading(f"{tr('Left out')}: {title}")
                page.flagged_rows(each.points, [each.flags], np.flatnonzero(~each.is_used).tolist())
        page.save(path)

    def _draw_maps(self, figure: Any) -> None:
        labels, bands = (tr("Amplification"), tr("Sigma of log10")), self.previews.bands.values()
        for axes, cells, legend, label in zip(figure.subplots(1, 2), bands, self.legends, labels):
            show_classes(self.previews.draw(axes, cells), cells, legend, label)

    def _contributions(self, page: Report, check: Contributions) -> None:
        if self.stations:
            how = tr(
                "Each station is predicted without its own site, at its own position and with the "
                "other evidence there. Slopes are fitted again each time; the covariance is not, "
                "nor are the stations' terms. Without the observed factors, the published "
                "relations stand, brought to the stations' mean. Errors are in log10."
            )
        else:
            how = tr(
                "{kind}: the factor that the relation gives at each point is predicted from the "
                "other sites of this kind and the grids. Errors are in log10, and lack the "
                "relation's own scatter.",
                kind=check.name,
            )
        page.paragraph(how)
        if not check.is_scored.all():
            page.paragraph(
                tr(
                    "The scores are of the {count:,} stations inside the mask. The other "
                    "{others:,} only help to make the map.",
                    count=int(check.is_scored.sum()),
                    others=int((~check.is_scored).sum()),
                )
            )
        whole = check.held_out.mapped_rmse
        rows = [
            (tr("All the evidence (this map)") if self.stations else check.name, whole, math.nan)
        ]
        rows += [
            (tr("Without: {kind}", kind=name), rmse, rmse - whole)
            for name, rmse in check.without.items()
        ]
        rows.append((tr("The mean alone"), check.mean_only, check.mean_only - whole))
        headers = [tr("Evidence"), tr("Leave-one-out RMSE"), tr("Increase")]
        page.table(
            headers + [tr("RMSE in intensity")] * self.is_of_intensity,
            [
                (name, f"{rmse:.3f}", "" if math.isnan(more) else f"{more:+.3f}")
                + (f"{2 * rmse:.3f}",) * self.is_of_intensity
                for name, rmse, more in rows
            ],
        )
        if any(round(rmse - whole, 3) < 0 for rmse in check.without.values()):
            page.paragraph(
                tr(
                    "A negative increase means that the left-out points are predicted better "
                    "without that kind: it is not shown to help between them."
                )
            )

    def _validation(self, page: Report, check: Contributions, stations: PointFactors) -> None:
        singly = check.held_out
        page.heading(tr("Validation"))
        shares = [
            (tr("{share:.0%} interval", share=share), f"{singly.coverage(share):.0%}")
            for share in (0.5, 0.68, 0.9, 0.95)
        ]
        page.table([tr("Interval coverage"), tr("Leave-one-out")], shares)
        page.paragraph(tr("The intervals include each station's own error."))

        def draw(figure: Any) -> None:
            left, right = figure.subplots(1, 2)
            plots.predicted_against_observed(left, singly.observed, singly.estimate.mean, True)
            plots.coverage(right, {tr("Leave-one-out"): singly.z_scores})

        page.figure(
            draw, tr("Left: leave-one-out predictions. Right: below the line, sigma is too small.")
        )
        page.heading(tr("Stations that fit worst"), 3)
        page.paragraph(
            tr(
                "These differ most from what the rest of the evidence predicts, and are still in "
                "the map. Beyond 3 sigmas, check the station's position and the ground under it."
            )
        )
        rows, z_scores = np.flatnonzero(stations.is_used)[check.is_scored], singly.z_scores
        page.table(
            [tr("Station"), tr("Value"), tr("Predicted by the others"), tr("Difference (sigmas)")],
            [
                (
                    stations.points.row_label(rows[at]),
                    10 ** singly.observed[at],
                    10 ** singly.estimate.mean[at],
                    f"{z_scores[at]:+.1f}",
                )
                for at in np.argsort(-np.abs(z_scores), kind="stable")[:_WORST_STATIONS]
            ],
        )

    def _slopes(self, page: Report) -> None:
        if not self.slopes:
            return
        page.heading(tr("Weights and slopes"))
        page.paragraph(
            tr(
                "How log10 of the map's factor follows log10 of what each kind gives, on average "
                "at the stations. For a grid with no relation, it is the change for one standard "
                "deviation of the grid."
            )
        )
        page.table(
            [tr("Evidence"), tr("Before the observations"), tr("Learned"), tr("Standard error")],
            [(name, *(f"{each:.2f}" for each in numbers)) for name, *numbers in self.slopes],
        )
