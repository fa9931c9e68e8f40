"""An earthquake that has not happened, to PGV and intensity on bedrock and at the surface."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.grid import Grid, Window
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.base.table import Columns
from siteamp_qgis.inputs.caveats.from_settings import WORKED_BACK_TAGS
from siteamp_qgis.inputs.map_cells import report_left_out
from siteamp_qgis.inputs.shaking import caveats, soft_ground
from siteamp_qgis.inputs.shaking.bedrock_motion import ModelledMotion
from siteamp_qgis.inputs.shaking.ground_rasters import GroundInputs, as_metadata
from siteamp_qgis.jobs.scenario_shaking.area import scenario_area
from siteamp_qgis.jobs.scenario_shaking.model import ScenarioModel, ScenarioOptions
from siteamp_qgis.jobs.scenario_shaking.site_models import NonlinearGround, Shaking, Tile
from siteamp_qgis.outputs.band_writer import Band, CellFlags, create_bands
from siteamp_qgis.science.shaking.measures import INTENSITY, PGV

FLAGS = {
    **soft_ground.FLAGS,
    "avs30_held": translatable("AVS30 lies outside 100 to 1500 m/s, and is held at the edge"),
    "far": translatable("Over 200 km from the source, where the model is less sure"),
    "intensity_range": translatable("Outside the intensities of 4 to 7 that the relation is for"),
    **soft_ground.LATER_FLAGS,
    **caveats.SOURCE_FLAGS,
    "beyond_records": translatable(
        "The intensity is over 7.0, beyond the records that the relations rest on. Soil would "
        "yield, so the PGV is likely too high"
    ),
}
_FAR_KM, _STRONGEST_INTENSITY = 200, 7.0


def scenario_shaking(options: ScenarioOptions, output: Path, gis: Gis, log: Log) -> None:
    flags, wanted_cells, strongest, mask = CellFlags(FLAGS), 0, -math.inf, options.mask
    with GroundInputs(gis, log) as inputs:
        model = ScenarioModel(options, inputs)
        area = scenario_area(options.grid, mask, model.rasters, model.source, gis, log)
        bands = _bands(model, flags)
        settings = {**as_metadata(model.settings()), "cell_size_m": area.cell_m}
        with create_bands(output, area.grid, bands, model.motion.title, settings, gis) as writer:
            writer.caveats = model.caveats()
            for window in log.steps(area.cells.tiles):
                is_wanted = area.cells.on(window)
                wanted_cells += int(is_wanted.sum())
                cells = _tile(model, area.read_at(window, model.rasters), window, is_wanted, flags)
                strongest = np.fmax.reduce(cells[INTENSITY.name], initial=strongest)
                writer.write(window, cells)
    writer.report_coverage(wanted_cells if mask else area.grid.cell_count, log)
    report_left_out(mask, output, gis, log)
    flags.report(log)
    log.info(tr("The highest intensity on the map is {intensity:.2f}.", intensity=strongest))


def _bands(model: ScenarioModel, flags: CellFlags) -> list[Band]:
    """Without a site model the first bands are of bedrock, and are tagged so."""
    levels = {"": UNKNOWN if model.site else model.reference, "bedrock_": model.reference}
    marks = {PGV.name: WORKED_BACK_TAGS} if isinstance(model.site, NonlinearGround) else {}
    return [
        Band(label, measure.quantity(reference), has_sigma=True, tags=marks.get(label, {}))
        for prefix, reference in levels.items()
        for measure in (INTENSITY, PGV)
        for label in [prefix + measure.name]
    ] + [flags.band]


def _tile(
    model: ScenarioModel, grid: Grid, window: Window, is_wanted: Booleans, flags: CellFlags
) -> Columns:
    distance_km = np.full(len(is_wanted), np.nan)
    if model.source and is_wanted.any():
        lonlat = model.gis.transform(grid.centres(window)[is_wanted], grid.crs, WGS84)
        distance_km[is_wanted] = model.source.distances_km(lonlat, model.log)
    motion, relation = model.motion.on(grid, window, distance_km), model.options.intensity_relation
    tile = Tile(grid, window, motion, math.log10(model.to_site), relation)
    bedrock = tile.amplified(0.0)
    surface, flagged = model.site.surface(tile) if model.site else (bedrock, {})
    flagged["far"] = distance_km > _FAR_KM
    flagged["beyond_records"] = surface.intensity > _STRONGEST_INTENSITY
    if isinstance(model.motion, ModelledMotion):
        flagged.update(model.motion.flagged(distance_km))
    if motion.intensity is None and relation == "midorikawa_1999":
        flagged["intensity_range"] = (surface.intensity < 4) | (surface.intensity > 7)
    return {
        **_cells("", surface, is_wanted),
        **_cells("bedrock_", bedrock, is_wanted),
        "flag": flags.cells(is_wanted & ~np.isnan(surface.intensity), flagged),
    }


def _cells(prefix: str, shaking: Shaking, is_wanted: Booleans) -> dict[str, Floats]:
    has_value = is_wanted & ~np.isnan(shaking.intensity)
    values = {
        # Any lower, as on a far island, would be read back as no data.
        INTENSITY.name: np.maximum(shaking.intensity, INTENSITY.definition.limits[0]),
        f"{INTENSITY.name}_sigma": shaking.intensity_sigma,
        PGV.name: 10**shaking.log10_pgv,
        f"{PGV.name}_sigma": shaking.sigma_log10,
    }
    return {prefix + key: np.where(has_value, cells, np.nan) for key, cells in values.items()}
