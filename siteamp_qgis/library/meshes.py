"""The public function on tables keyed by mesh code."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import geopandas

from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.inputs.ground.mesh_files import clip_to
from siteamp_qgis.jobs import import_mesh as mesh_job
from siteamp_qgis.library.frames import (
    FilePath,
    mask_from_frame,
    name_list,
    path_list,
)
from siteamp_qgis.library.rasterio_gis import RasterioGis, crs_text

__all__ = ["import_mesh"]


def import_mesh(
    paths: FilePath | Sequence[FilePath],
    output: FilePath,
    *,
    fields: str | Sequence[str] = (),
    code_field: str | None = None,
    datum: str = "auto",
    bounds: Bounds | None = None,
    bounds_crs: Any = None,
    mask: geopandas.GeoDataFrame | geopandas.GeoSeries | None = None,
) -> None:
    """Write tables keyed by JIS mesh code, or archives of them, as a GeoTIFF on that mesh.

    `datum` is "jgd", "tokyo" or "auto". `bounds` are west, south, east and north, in degrees unless
    `bounds_crs` is given.
    """
    gis, sources = RasterioGis(), path_list(paths)
    clip = clip_to(bounds, crs_text(bounds_crs), mask_from_frame(mask), gis)
    with staged_files(sources) as files:
        staged = files.stage_raster(output)
        mesh_job.import_mesh(
            sources, name_list(fields), code_field, datum, clip, staged, gis, Log()
        )
