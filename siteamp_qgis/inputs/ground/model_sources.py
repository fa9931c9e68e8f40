"""A national model's files, or rasters of tops with a table of layers, read tile by tile."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import MESH_CRS, Grid, Window
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import ELEVATION, TOP
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats.raster_band import RasterBand, open_band
from siteamp_qgis.inputs.alignment import overlap, shared_grid
from siteamp_qgis.inputs.ground.grids import refuse_elevations
from siteamp_qgis.inputs.ground.layer_table import model_layers
from siteamp_qgis.inputs.ground.mesh_files import DATUMS, nothing_inside
from siteamp_qgis.inputs.ground.national_models import read_national_model
from siteamp_qgis.inputs.rasters import open_raster, screened
from siteamp_qgis.science.ground.layered_model import LayeredModel
from siteamp_qgis.science.spatial.mask_cells import MaskCells
from siteamp_qgis.science.spatial.scattered import Clip, Mosaic

Tiles = Iterator[tuple[Window, Floats]]
"""For each window, (cells, layers): the ground's elevation, then each later layer's depth."""

# A top may be an elevation, and one that crosses the ground is lowered to it rather than lost.
_ANY_TOP = replace(TOP, limits=(-TOP.limits[1], TOP.limits[1]), advice="")


@dataclass(frozen=True)
class ModelSources:
    """Either `files`, or `tops` with `properties`."""

    files: Sequence[Path]
    tops: Sequence[str]
    properties: Table | None
    tops_are_elevations: bool
    ground: str | None
    datum: str
    clip: Clip

    def __post_init__(self) -> None:
        require_choice(tr("The datum"), self.datum, DATUMS)
        if bool(self.files) == bool(self.tops):
            raise SiteAmpError(
                tr("Give either the files of J-SHIS or JIVSM, or rasters of the layers' tops.")
            )


def open_sources(
    sources: ModelSources, stack: ExitStack, gis: Gis, log: Log
) -> tuple[LayeredModel, Grid, Tiles]:
    """The tiles can be read until the stack closes."""
    path = sources.ground
    ground = stack.enter_context(open_raster(path, [ELEVATION], gis, log)) if path else None
    if sources.tops:
        model, grid, tiles = _from_rasters(sources, ground, stack, gis, log)
    else:
        model, grid, tiles = _from_files(sources, gis, log)

    def on(ground: RasterBand) -> Tiles:
        for window, values in tiles:
            elevation_m = _elevations_m(ground, grid, window).ravel()
            # An elevation model of the land has nodata or 0 at sea.
            is_sea = (values[:, 0] < 0) & (np.nan_to_num(elevation_m) == 0)
            values[:, 0] = np.where(is_sea, values[:, 0], elevation_m)
            yield window, values

    return (
        (replace(model, has_elevation=True), grid, on(ground)) if ground else (model, grid, tiles)
    )


def _from_files(sources: ModelSources, gis: Gis, log: Log) -> tuple[LayeredModel, Grid, Tiles]:
    files, clip = sources.files, sources.clip
    model, cells = read_national_model(files, sources.properties, sources.datum, clip, gis, log)
    cells = clip.applied(cells, log)
    if not len(cells):
        raise nothing_inside()
    mosaic = Mosaic(cells)

    def tiles() -> Tiles:
        yield from mosaic.tiles(log)
        what = tr("Cells given twice with different values, of which the first is kept")
        log.count(what, len(mosaic.conflicts))

    return model, mosaic.grid, tiles()


def _from_rasters(
    sources: ModelSources, ground: RasterBand | None, stack: ExitStack, gis: Gis, log: Log
) -> tuple[LayeredModel, Grid, Tiles]:
    if sources.properties is None:
        raise SiteAmpError(
            tr("Give a table of the layers' properties: a row for each, with its Vs.")
        )
    layers, clip = model_layers(sources.properties, None, log), sources.clip
    tops = [
        screened(RasterBand(raster, number, gis, log), _ANY_TOP)
        for raster in (stack.enter_context(open_band(gis, path, 1)) for path in sources.tops)
        for number in range(1, raster.band_count + 1)
        if raster.tags(number).get("ROLE") != "sigma"
    ]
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
    is_elevation = sources.tops_are_elevations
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
        window = overlap(grid, Grid.of_one_cell(clip.bounds, MESH_CRS), gis, bool(clip.mask))
        if window is None:
            raise nothing_inside()
        grid = grid.cropped(window)

    masked = MaskCells(clip.mask, grid, gis) if clip.mask else None

    def tiles() -> Tiles:
        for window in log.steps(masked.tiles if masked else grid.tiles()):
            top_m = np.column_stack([top.on(grid, window).ravel() for top in tops])
            ground_m = np.zeros((len(top_m), 1))
            if is_elevation and surface:
                read = _elevations_m if surface is ground else RasterBand.on
                ground_m = read(surface, grid, window).reshape(-1, 1)
                top_m = ground_m - top_m
            values = np.hstack([ground_m, top_m])
            if masked:
                values[~masked.on(window)] = np.nan
            yield window, values

    return LayeredModel(layers, has_elevation=is_elevation), grid, tiles()


def _elevations_m(ground: RasterBand, grid: Grid, window: Window) -> Floats:
    """The land is never blended with the sea, which is often marked with 0."""
    nearest = replace(ground, is_classes=True).on(grid, window)
    land = ground.converted(lambda cells: np.where(cells > 0, cells, np.nan))
    return np.where(nearest > 0, land.on(grid, window), nearest)
