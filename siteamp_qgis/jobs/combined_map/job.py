"""Observed factors, H/V peaks, boreholes and grids to one raster of amplification."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import INTENSITY_AMPLIFICATION
from siteamp_qgis.base.table import Columns, Points
from siteamp_qgis.formats.raster_tags import Caveats, conversion_settings
from siteamp_qgis.formats.station_trace import tag_stations
from siteamp_qgis.jobs.combined_map.area import CombinedArea
from siteamp_qgis.jobs.combined_map.gathering import TITLES, AllEvidence, CombinedOptions
from siteamp_qgis.jobs.combined_map.scale import MapScale
from siteamp_qgis.jobs.combined_map.sites import added_to, estimate_at_sites, own_values
from siteamp_qgis.outputs.band_writer import Band, create_bands, spread_over
from siteamp_qgis.outputs.reports.combined import CombinedReport
from siteamp_qgis.outputs.reports.previews import Previews, preview_legends
from siteamp_qgis.science.site.combination import Combination, Layers, Slope
from siteamp_qgis.science.site.contributions import Contributions, contributions
from siteamp_qgis.science.site.evidence import Evidence, Locations
from siteamp_qgis.science.site.evidence_layers import PointLayer
from siteamp_qgis.science.spatial.crs import to_lonlat
from siteamp_qgis.science.spatial.gridder import Estimate

METHOD = translatable("Combined evidence")
_OUTLIER_SIGMAS = 3.0
_SHARE_TO_BE_USEFUL = 0.97


def combined_map(
    options: CombinedOptions,
    sites: Points | None,
    output: Path,
    report: Path | None,
    gis: Gis,
    log: Log,
) -> Columns:
    """Gives the sites' new columns."""
    with ExitStack() as stack:
        gathered = AllEvidence(options, stack, gis, log)
        if stations := gathered.tables.get("stations"):
            own = own_values(gathered, stations.points, [*gathered.tables])
            gathered.evidence = added_to(gathered.evidence, own, gathered)
        area, scale, layers = CombinedArea(gathered, options), MapScale(gathered), Layers(log)

        def combine(evidence: Evidence) -> Combination:
            return Combination(evidence, scale.per_log10_pgv, scale.expected_level, layers, log)

        def predict(evidence: Evidence, places: Locations) -> Estimate:
            fitted = combination if evidence == combination.evidence else combine(evidence)
            return scale.as_written(fitted.predict(places))

        log.progress(0.05)
        combination = combine(gathered.evidence)
        scale.settle(combination, options.on_bedrock, log)
        with log.stage(0.3, 0.5):
            checks = _checked(combination, combine if report else None, scale, area, log)
        caveats = gathered.caveats()
        if combination.surface and checks and _is_no_better(checks[0]):
            caveats["no_pattern"] = {}
        with log.stage(0.5, 0.9):
            previews = _write(output, combination, scale, area, gathered, caveats)
        columns = {} if sites is None else estimate_at_sites(sites, gathered, area, predict)
        if stations and checks:
            singly, rows = checks[0].held_out, np.flatnonzero(stations.is_used)[checks[0].is_scored]
            log.tally(
                tr(
                    "Stations over 3 sigma from the rest of the evidence, around which the map may "
                    "be wrong"
                ),
                map(stations.points.row_label, rows[np.abs(singly.z_scores) > _OUTLIER_SIGMAS]),
            )
    if report:
        _report(gathered, area, scale, combination, checks, previews, output).write(report, log)
    return columns


def _write(
    path: Path,
    combination: Combination,
    scale: MapScale,
    area: CombinedArea,
    gathered: AllEvidence,
    caveats: Caveats,
) -> Previews:
    grid, log = area.map.grid, gathered.log
    bands = [Band("factor", scale.quantity, has_sigma=True, fit=_fit(combination))]
    settings = {
        "evidence": {kind: int(each.is_used.sum()) for kind, each in gathered.tables.items()},
        "grids": [each.band.name for each in gathered.grids],
        "cell_size_m": area.map.cell_m,
        "level_from_relations": scale.is_level_from_relations,
        **conversion_settings(scale.to_pgv),
    }
    previews, off_grids, other_ground = Previews(grid, gathered.gis, area.map.main_window), 0, 0
    with create_bands(path, grid, bands, METHOD, settings, gathered.gis) as writer:
        writer.caveats = caveats
        for window, is_mapped, xy in area.map.cells(area.point_xy, area.is_on_the_grids):
            is_off = ~area.is_on_the_grids(xy, gathered.crs)
            is_other = area.is_on_other_ground(xy, combination.evidence) & ~is_off
            off_grids, other_ground = off_grids + is_off.sum(), other_ground + is_other.sum()
            is_mapped[is_mapped] = is_kept = ~is_off & ~is_other
            mean = sigma = np.empty(0)
            if is_kept.any():
                mean, sigma = scale.as_written(combination.predict(Locations(xy[is_kept])))
            cells = spread_over(is_mapped, {"factor": 10**mean, "factor_sigma": sigma})
            writer.write(window, cells)
            previews.add(window, cells)
        if stations := combination.evidence.stations:
            tag_stations(writer.raster, to_lonlat(gathered.gis, stations.places.xy, gathered.crs))
    if not writer.filled_cells:
        raise SiteAmpError(
            tr(
                "No cell inside the mask and extent lies on the grids and near the points. Check "
                "them and their CRS, or use smaller cells."
            )
        )
    area.map.report_left_out(path)
    if gathered.grids:
        writer.report_coverage(writer.filled_cells + int(off_grids), log)
    log.count(tr("Cells left empty among H/V points with no peak in range"), int(other_ground))
    return previews


def _checked(
    combination: Combination,
    combine: Callable[[Evidence], Combination] | None,
    scale: MapScale,
    area: CombinedArea,
    log: Log,
) -> list[Contributions]:
    convert = partial(scale.as_written, with_level=False)
    checks = contributions(combination, combine, convert, log, area.scored_stations())
    for layer in combination.related:
        if isinstance(layer, PointLayer) and layer.is_assumed:
            log.warn(
                tr(
                    "{kind}: the points do not show how far a value holds, so a range of "
                    "{range_m:,.0f} m is assumed.",
                    kind=layer.name,
                    range_m=layer.range_m,
                )
            )
    for check in checks if combination.surface else ():
        held_out = check.held_out
        log.info(
            tr(
                "'{name}', {method}: leave-one-out RMSE {mapped_rmse:.3g} (the mean alone gives "
                "{of_mean:.3g}); {coverage:.0%} of stations are in their 90% interval.",
                name=check.name,
                method=tr(METHOD),
                mapped_rmse=held_out.mapped_rmse,
                of_mean=check.mean_only,
                coverage=held_out.coverage(0.9),
            )
        )
        if _is_no_better(check):
            log.warn(
                tr(
                    "The map of '{name}' predicts left-out stations hardly better than their "
                    "mean. Do not rely on its pattern.",
                    name=check.name,
                )
            )
    return checks


def _is_no_better(check: Contributions) -> bool:
    return bool(check.held_out.mapped_rmse > _SHARE_TO_BE_USEFUL * check.mean_only)


def _report(
    gathered: AllEvidence,
    area: CombinedArea,
    scale: MapScale,
    combination: Combination,
    checks: list[Contributions],
    previews: Previews,
    raster: Path,
) -> CombinedReport:
    facts = [(tr("Factor"), scale.description)]
    facts += [(tr("Reference"), note) for note in gathered.conversions]
    facts += [(tr("Raster"), each.name) for each in gathered.grids]
    facts.append((tr("Grid"), area.map.description))
    by = scale.written_per_fitted
    return CombinedReport(
        facts,
        {tr(TITLES[kind]): each for kind, each in gathered.tables.items()},
        gathered.tables.get("stations"),
        previews,
        preview_legends(raster, 1, gathered.gis, gathered.log),
        checks,
        [Slope(name, *(by * each for each in numbers)) for name, *numbers in combination.slopes],
        scale.quantity.name == INTENSITY_AMPLIFICATION,
    )


def _fit(combination: Combination) -> dict[str, Any]:
    stations = combination.evidence.stations
    count = len(stations.values) if stations else 0
    return {"method": METHOD, "stations": count, "range_m": combination.range_m}
