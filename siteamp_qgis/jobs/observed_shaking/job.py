"""Station records of one earthquake to a map that honours them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import Window, bounds_of, round_step
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import AVS30, Quantity
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.base.table import Columns, Points
from siteamp_qgis.formats.raster_tags import Caveats
from siteamp_qgis.inputs.caveats.reading import passed_on
from siteamp_qgis.inputs.map_area import MapArea
from siteamp_qgis.inputs.map_grid import MapGrid
from siteamp_qgis.inputs.shaking.ground_rasters import GroundInputs, as_metadata
from siteamp_qgis.inputs.shaking.sources import describe_source, source_settings
from siteamp_qgis.jobs.observed_shaking.accuracy import StatedAccuracy, accuracy_of
from siteamp_qgis.jobs.observed_shaking.history import HistoryModel
from siteamp_qgis.jobs.observed_shaking.model import ObservedModel
from siteamp_qgis.jobs.observed_shaking.options import ObservedOptions
from siteamp_qgis.jobs.observed_shaking.sites import Places, estimate_at
from siteamp_qgis.outputs.band_writer import Band, create_bands
from siteamp_qgis.outputs.reports.maps import MappedBand
from siteamp_qgis.outputs.reports.previews import Previews
from siteamp_qgis.outputs.reports.shaking import ShakingReport
from siteamp_qgis.science.shaking.record_pull import LONGEST_PULL_M
from siteamp_qgis.science.spatial.crs import cell_size_m, transform_bounds
from siteamp_qgis.science.spatial.gridder import Estimate
from siteamp_qgis.science.spatial.layout import default_reach_m
from siteamp_qgis.science.spatial.validation import empirical_variogram

_METHOD = translatable("Kriging about a trend")
_MOST_CELLS_ACROSS = 1000
_LACKING_TO_MENTION = 0.1


def observed_shaking(
    points: Points,
    places: Places | None,
    past: Points | None,
    options: ObservedOptions,
    output: Path,
    report: Path | None,
    gis: Gis,
    log: Log,
) -> tuple[Columns, Columns | None]:
    """The columns of the stations, and of the places."""
    with GroundInputs(gis, log) as inputs:
        model = ObservedModel(points, options, inputs)
        survey, xy = model.survey, model.mapped.sample.xy
        survey.flags.report(log)
        model.flags.report(log)
        with log.stage(0.0, 0.2):
            history = (
                HistoryModel(model, past, places.points if places else None)
                if past is not None
                else None
            )
        accuracy = accuracy_of(model, history, bool(report), log)
        grid, layer_crs = _grid(model, gis), survey.points.crs
        area = MapArea(grid, options.mask, xy, gis, log, metric_crs=survey.crs, layer_crs=layer_crs)
        previews = Previews(area.grid, gis, area.main_window) if report else None
        with log.stage(0.2, 0.85):
            _write_map(output, model, area, previews, gis, log)
        with log.stage(0.85, 0.9):
            sites = estimate_at(places, model, history, area.reach_m, gis, log) if places else None
        if report and previews:
            _report(model, accuracy, area, previews).write(report, output, previews.grid, gis, log)
    counts = {"past_recs": history.record_counts(history.of_rows)} if history else {}
    return {**_station_columns(model), **counts}, sites


def _grid(model: ObservedModel, gis: Gis) -> MapGrid:
    """Unless told otherwise, the map keeps to the amplification raster and to its detail."""
    grid, raster, crs = model.options.grid, model.ground.raster, model.survey.crs
    if not raster or grid.bounds or model.options.mask:
        return grid
    xy, cells = model.mapped.sample.xy, raster.raster.grid
    reach = bounds_of(xy, grid.max_distance_m or default_reach_m(xy))
    around = transform_bounds(gis, reach, crs, cells.crs)
    window = cells.window_inside(around) if around else None
    covered = window and transform_bounds(gis, cells.cropped(window).bounds, cells.crs, crs)
    if not covered:
        return grid
    (west, south), (east, north) = np.maximum(reach, covered)[:2], np.minimum(reach, covered)[2:]
    grid = replace(grid, bounds=(west, south, east, north), bounds_crs=crs)
    if grid.cell_size_m or grid.mesh_m:
        return grid
    finest_m = max(east - west, north - south) / _MOST_CELLS_ACROSS
    own_m = min(0.99 * cell_size_m(gis, cells.cropped(window or cells.window)), 10 * finest_m)
    return replace(grid, cell_size_m=round_step(max(finest_m, own_m)))


def _write_map(
    path: Path, model: ObservedModel, area: MapArea, previews: Previews | None, gis: Gis, log: Log
) -> None:
    measure, ground, level = model.measure, model.ground, model.options.level_to_reach
    bands = [Band(measure.name, measure.quantity(), has_sigma=True)]
    if level is not None:
        bands.append(Band("p_reach", Quantity("probability", "", False)))
    bedrock = f"bedrock_{measure.name}"
    if ground.reference != UNKNOWN:
        bands.append(Band(bedrock, measure.quantity(ground.reference)))
    station_cells = _StationCells(model, area, gis)
    settings, wanted = as_metadata(_settings(model, area)), 0

    def has_factor(xy: Floats, crs: str) -> Booleans:
        return ~np.isnan(ground.on_raster(xy, crs))

    with create_bands(path, area.grid, bands, _METHOD, settings, gis) as writer:
        writer.caveats = _caveats(model)
        for window, is_wanted, xy in area.cells(model.mapped.sample.xy, has_factor):
            wanted += len(xy)
            mean, sigma, factors = np.full((3, len(is_wanted)), np.nan)
            factors[is_wanted] = ground.on_raster(xy, model.survey.crs)
            has_value = ~np.isnan(factors) if ground.raster else is_wanted
            mean[has_value], sigma[has_value] = model.estimate(
                xy[has_value[is_wanted]], factors[has_value], False
            )
            results = model.result_columns(Estimate(station_cells.recorded(window, mean), sigma))
            cells = {
                measure.name: results["estimate"],
                f"{measure.name}_sigma": sigma,
                "p_reach": results.get("p_reach", sigma),
            }
            if ground.raster:
                cells[bedrock] = measure.unscaled(mean - model.mapped.slopes[0] * factors)
            writer.write(window, cells)
            if previews:
                previews.add(window, {"value": results["estimate"], "sigma": sigma})
    if not writer.filled_cells:
        raise SiteAmpError(
            tr(
                "No cell gets a value. Check that the mask, the extent and the amplification "
                "raster lie within {reach:,.0f} m of a station, or use smaller cells.",
                reach=area.reach_m,
            )
        )
    area.report_left_out(path)
    if writer.filled_cells < wanted:
        log.info(
            tr(
                "Cells left as nodata because the amplification raster has no factor: {count:,}.",
                count=wanted - writer.filled_cells,
            )
        )


class _StationCells:
    """A cell that is known to hold stations shows their mean record, unless it is too large."""

    def __init__(self, model: ObservedModel, area: MapArea, gis: Gis) -> None:
        xy = gis.transform(model.mapped.sample.xy, model.survey.crs, area.grid.crs)
        self._columns, self._rows = np.floor(area.grid.to_cells(xy))
        self._records = model.mapped.records.mean
        self._is_on = ~model.stations.squares_m().any(axis=1) & (area.cell_m <= LONGEST_PULL_M)

    def recorded(self, window: Window, cells: Floats) -> Floats:
        rows, columns = self._rows - window.row, self._columns - window.column
        inside = (rows >= 0) & (rows < window.height) & (columns >= 0) & (columns < window.width)
        indices = (rows * window.width + columns)[inside & self._is_on].astype(int)
        counts = np.bincount(indices, minlength=len(cells))
        sums = np.bincount(indices, self._records[inside & self._is_on], len(cells))
        return np.where((counts > 0) & ~np.isnan(cells), sums / np.maximum(counts, 1), cells)


def _caveats(model: ObservedModel) -> Caveats:
    """The factors' error shows in the stations' scatter, and so is in sigma whatever they say."""
    ground, found = model.ground, passed_on(model.ground.raster)
    for code in ("no_factor_sigma", "sigma_too_small", "level_from_relations", "no_records"):
        found.pop(code, None)
    if ground.raster and ground.raster.holds == AVS30:
        found["avs30_jshis"] = {}
    lacking = float(np.isnan(ground.at_stations[model.stations.selection.is_used]).mean())
    if ground.raster and lacking >= _LACKING_TO_MENTION:
        found["stations_lack_ground"] = {"share": round(lacking, 3)}
    return found


def _settings(model: ObservedModel, area: MapArea) -> dict[str, Any]:
    stations = model.stations
    return {
        "source": model.source and source_settings(model.source),
        "amplification": model.ground.raster,
        "stations": len(model.mapped.sample),
        "fit": model.mapped.settings(),
        "threshold": model.options.level_to_reach,
        "reporting_threshold": None if stations.is_every_felt_record else stations.least_listed(),
        "cell_size_m": area.cell_m,
        "max_distance_m": area.reach_m,
    }


def _report(
    model: ObservedModel, accuracy: StatedAccuracy, area: MapArea, previews: Previews
) -> ShakingReport:
    ground, kriged, measure = model.ground, model.mapped.kriged, model.measure
    band = MappedBand(
        name=measure.name,
        quantity=measure.quantity(),
        method=model.mapped.title,
        members=model.stations.selection.members,
        validation=accuracy.of_map,
        previews=list(previews.bands.values()),
        variograms=[(measure.name, kriged.covariance, empirical_variogram(kriged))],
    )
    factors = ", ".join(filter(None, (ground.raster.name if ground.raster else "", ground.field)))
    if ground.field and not ground.raster:
        factors = tr("None in the map; '{field}' at the sites", field=ground.field)
    return ShakingReport(
        title=tr("Observed shaking"),
        facts=[
            (tr("Source"), describe_source(model.source) if model.source else tr("None")),
            (tr("Amplification"), factors or tr("None")),
            (tr("Grid"), area.description),
        ],
        points=model.survey.points,
        flags=[model.flags, model.survey.flags],
        bands=[band],
        measure=measure,
        surface=model.mapped,
        remarks=accuracy.remarks,
        source=model.source,
        distances_km=model.distances_km(kriged.sample.xy),
        is_outlier=model.flags.any_of(["outlier", "outlier_dropped"]),
    )


def _station_columns(model: ObservedModel) -> Columns:
    survey = model.survey
    codes = (survey.flags.codes(row) + model.flags.codes(row) for row in range(len(survey.points)))
    return {
        "observed": model.stations.observed,
        "factor": 10**model.ground.at_stations,
        "dist_km": model.distances_km(survey.xy),
        "used": model.stations.selection.is_used.astype(int),
        "loo_value": model.measure.unscaled(model.held_out().mean),
        "loo_z": model.held_out_z(),
        "outlier": model.flags.any_of(["outlier", "outlier_dropped"]).astype(int),
        "map_flag": [";".join(each) or "ok" for each in codes],
    }
