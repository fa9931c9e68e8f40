"""A national model's files, or depth rasters with a table of layers, to a layered-model file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_between, require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import MESH_CRS, Grid, Window
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import Quantity
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats.model_file import create_model
from siteamp_qgis.formats.raster_band import ABOVE_ZERO, RasterBand
from siteamp_qgis.inputs.alignment import overlap, shared_grid
from siteamp_qgis.inputs.ground.grids import in_metres, refuse_elevations, refuse_kilometres
from siteamp_qgis.inputs.ground.layer_table import VS_RANGE_M_S, model_layers
from siteamp_qgis.inputs.ground.mesh_files import DATUMS, nothing_inside
from siteamp_qgis.inputs.ground.national_models import read_national_model
from siteamp_qgis.inputs.old_rasters import open_raster_band
from siteamp_qgis.outputs.band_writer import Band, create_bands, spread_over
from siteamp_qgis.science.ground.layered_model import LayeredModel, ModelCells
from siteamp_qgis.science.spatial.scattered import Clip, Mosaic

USUAL_VELOCITIES_M_S = (400, 500, 1000, 1400, 2500)
Tiles = Iterator[tuple[Window, Floats]]
"""For each window, (cells, layers): the ground's elevation, then each later layer's depth."""

_CROSSING_M, _MOSTLY = 0.5, 0.5
_DEEPEST_BASIN_M, _SEDIMENT_VS_M_S = 8000, 2000


@dataclass(frozen=True)
class ModelSources:
    """Either `files`, or `rasters` with `properties`."""

    files: Sequence[Path] = ()
    rasters: Sequence[str] = ()
    properties: Table | None = None
    rasters_are_elevations: bool = False
    ground: str | None = None
    datum: str = "auto"

    def __post_init__(self) -> None:
        require_choice(tr("The datum"), self.datum, DATUMS)
        if bool(self.files) == bool(self.rasters):
            raise SiteAmpError(
                tr("Give either the files of J-SHIS or JIVSM, or rasters of the layers' tops.")
            )


def import_model(
    sources: ModelSources,
    clip: Clip,
    velocities_m_s: Sequence[float],
    output: Path,
    depths: Path | None,
    gis: Gis,
    log: Log,
) -> None:
    for vs_m_s in velocities_m_s:
        require_between(tr("A Vs to find the depth of (m/s)"), vs_m_s, *VS_RANGE_M_S)
    labels = {f"depth_vs{vs_m_s:g}": vs_m_s for vs_m_s in velocities_m_s or USUAL_VELOCITIES_M_S}
    names = [path.name for path in (*sources.files, *map(Path, sources.rasters))]
    method, settings = translatable("Imported layered model"), {"files": names}
    with ExitStack() as stack:
        ground = None
        if sources.ground:
            opening = open_raster_band(sources.ground, ["ground_elevation"], gis, log)
            ground = replace(in_metres(stack.enter_context(opening), log), possible=ABOVE_ZERO)
        with log.stage(0, 0.6):
            read = _from_rasters if sources.rasters else _from_files
            model, grid, tiles = read(sources, clip, ground, stack, gis, log)
        model = replace(model, has_elevation=model.has_elevation or ground is not None)
        writer = stack.enter_context(create_model(output, grid, model, method, settings, gis))
        bands = [Band(label, Quantity(label, "m", False)) for label in labels]
        depth_writer = depths and stack.enter_context(
            create_bands(depths, grid, bands, method, settings, gis)
        )
        checks = _Checks(model, names[0])
        stack.enter_context(log.stage(0.6, 1))
        for window, values in tiles:
            if ground:
                elevation_m = ground.on(grid, window).ravel()
                # An elevation model of the land has nodata or 0 at sea.
                is_sea = (values[:, 0] < 0) & (np.nan_to_num(elevation_m) == 0)
                values[:, 0] = np.where(is_sea, values[:, 0], elevation_m)
            cells = checks.in_order(values)
            writer.write(window, cells)
            if depth_writer:
                column = model.column(cells[cells.is_known])
                found = {label: column.depth_to_vs_m(vs_m_s) for label, vs_m_s in labels.items()}
                depth_writer.write(window, spread_over(cells.is_known, found))
        checks.report(log)
    fastest_m_s = max(layer.vs_m_s for layer in model.layers)
    if depths and fastest_m_s < max(labels.values()):
        log.warn(
            tr("No layer is faster than {vs:g} m/s, so deeper bands are empty.", vs=fastest_m_s)
        )
    if not model.has_elevation:
        log.warn(
            tr(
                "The land's elevation is not given, so it is flat at sea level in this model. To "
                "keep the topography, give a raster of the ground, or J-SHIS's LYRE file."
            )
        )


def _from_files(
    sources: ModelSources, clip: Clip, _ground: object, _stack: object, gis: Gis, log: Log
) -> tuple[LayeredModel, Grid, Tiles]:
    model, cells = read_national_model(
        sources.files, sources.properties, sources.datum, clip, gis, log
    )
    cells = clip.applied(cells, log)
    if not len(cells):
        raise nothing_inside()
    mosaic = Mosaic(cells)

    def tiles() -> Tiles:
        yield from mosaic.tiles(log)
        if mosaic.conflicts:
            log.warn(
                tr(
                    "Cells given twice with different values, of which the first is kept: "
                    "{count:,}.",
                    count=len(mosaic.conflicts),
                )
            )

    return model, mosaic.grid, tiles()


def _from_rasters(
    sources: ModelSources,
    clip: Clip,
    ground: RasterBand | None,
    stack: ExitStack,
    gis: Gis,
    log: Log,
) -> tuple[LayeredModel, Grid, Tiles]:
    if sources.properties is None:
        raise SiteAmpError(
            tr("Give a table of the layers' properties: a row for each, with its Vs.")
        )
    layers, tops = model_layers(sources.properties, None, log), []
    for path in sources.rasters:
        first = stack.enter_context(open_raster_band(path, [], gis, log, band=1))
        numbers = range(1, first.raster.band_count + 1)
        bands = (replace(first, band=number) for number in numbers)
        tops += [in_metres(b, log) for b in bands if b.raster.tags(b.band).get("ROLE") != "sigma"]
    if len(tops) not in (len(layers) - 1, len(layers)):
        raise SiteAmpError(
            tr(
                "The table has {layers} layers, so {needed} tops are needed below the ground, in "
                "order from the shallowest. The rasters have {count} bands.",
                layers=len(layers),
                needed=len(layers) - 1,
                count=len(tops),
            )
        )
    is_elevation = sources.rasters_are_elevations
    surface = tops.pop(0) if len(tops) == len(layers) else ground if is_elevation else None
    if is_elevation and surface is None:
        raise SiteAmpError(tr("With tops as elevations, give the ground's elevation too."))
    if not is_elevation:
        if surface and surface.sample().any():
            raise SiteAmpError(
                tr(
                    "There is a raster for each layer, but the first, {file}, is not 0. Add a last "
                    "row to the table for the half-space, or say that the rasters are elevations.",
                    file=surface.name,
                )
            )
        for top in tops:
            refuse_elevations(top.sample(), top.name)
    grid = shared_grid([*tops, *filter(None, [surface])], gis, log)
    if clip.bounds:
        west, south, east, north = clip.bounds
        box = Grid(MESH_CRS, (west, east - west, 0, north, 0, south - north), 1, 1)
        window = overlap(grid, box, gis)
        if window is None:
            raise nothing_inside()
        grid = grid.cropped(window)

    def tiles() -> Tiles:
        for window in log.steps(grid.tiles()):
            top_m = np.column_stack([top.on(grid, window).ravel() for top in tops])
            ground_m = np.zeros((len(top_m), 1))
            if is_elevation and surface:
                ground_m = surface.on(grid, window).reshape(-1, 1)
                top_m = ground_m - top_m
            values = np.hstack([ground_m, top_m])
            values[~clip.is_in_mask(grid.centres(window), grid.crs)] = np.nan
            yield window, values

    return LayeredModel(layers, has_elevation=is_elevation), grid, tiles()


class _Checks:
    def __init__(self, model: LayeredModel, name: str) -> None:
        self._name, self._rock = name, model.first_layer_from(_SEDIMENT_VS_M_S)
        self._known = self._partial = self._crossing = 0
        self._deepest_m = np.zeros(len(model.layers))

    def in_order(self, values: Floats) -> ModelCells:
        """A top above the one before is pushed down to it, as the simulators do."""
        given_m = np.column_stack([0 * values[:, 0], values[:, 1:]])
        cells = ModelCells.uncorrected(values[:, 0], np.maximum.accumulate(given_m, axis=1))
        known = cells.is_known
        self._known += int(known.sum())
        self._partial += int((~known & ~np.isnan(values[:, 1:]).all(axis=1)).sum())
        self._crossing += int((cells.top_m - given_m > _CROSSING_M)[known].any(axis=1).sum())
        self._deepest_m = np.vstack([self._deepest_m, cells.top_m[known]]).max(axis=0)
        return cells

    def report(self, log: Log) -> None:
        if not self._known:
            raise SiteAmpError(
                tr("No cell has the ground and every layer's top. Check that the inputs overlap.")
            )
        if self._crossing > _MOSTLY * self._known:
            raise SiteAmpError(
                tr(
                    "In most cells a layer's top is above the one before. Check that the tops are "
                    "in order from the shallowest and in one unit, and whether they are depths "
                    "(positive down) or elevations (positive up)."
                )
            )
        refuse_kilometres(
            self._deepest_m, self._name, 20 if self._rock < len(self._deepest_m) - 1 else 10
        )
        log.info(tr("Cells in the model: {count:,}.", count=self._known))
        if self._partial:
            log.warn(
                tr(
                    "Cells left empty for lack of a layer's top or the ground: {count:,}.",
                    count=self._partial,
                )
            )
        if self._crossing:
            log.warn(
                tr(
                    "Cells where a layer's top is above the one before, and is lowered to it: "
                    "{count:,}.",
                    count=self._crossing,
                )
            )
        if self._deepest_m[self._rock] > _DEEPEST_BASIN_M:
            log.warn(
                tr(
                    "The sediments reach {depth:,.0f} m, which is unusually deep. Check that the "
                    "depths are in metres rather than feet.",
                    depth=self._deepest_m[self._rock],
                )
            )
