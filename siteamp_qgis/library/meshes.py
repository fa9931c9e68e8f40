"""The public function on tables keyed by mesh code."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.inputs.ground.mesh_bands import MeshSources
from siteamp_qgis.inputs.ground.mesh_files import as_text, clip_to
from siteamp_qgis.jobs import import_mesh as job
from siteamp_qgis.library.arguments import FilePath, ShapesSource, TableSource, as_list, checked
from siteamp_qgis.library.raster import Raster
from siteamp_qgis.library.rasterio_gis import crs_text
from siteamp_qgis.library.run import running

__all__ = ["import_mesh"]


@checked
def import_mesh(
    paths: TableSource | Sequence[TableSource],
    output: FilePath | None = None,
    *,
    fields: str | Sequence[str] = (),
    code_field: str | None = None,
    datum: str = "auto",
    bounds: Bounds | None = None,
    bounds_crs: Any = None,
    mask: ShapesSource | None = None,
) -> Raster:
    """Turn tables keyed by JIS mesh code into one raster exactly on that mesh.

    Parameters
    ----------
    paths
        One or more tables: CSV, text or xlsx files, ZIP or tar.gz archives of them, or DataFrames.
    output
        The GeoTIFF to write; a temporary one by default.
    fields
        The columns to import, by header or by a census table's Japanese name. By default they are
        J-SHIS's AVS30, ARV and landform, or else all numbers but a census's secrecy codes.
    code_field
        The column of the mesh codes, if it is not recognised.
    datum
        "jgd", "tokyo", or "auto" for what the file indicates.
    bounds
        Keep only the cells that touch this west, south, east and north.
    bounds_crs
        The CRS of `bounds`; degrees by default.
    mask
        Keep only the cells that touch these polygons.

    Returns
    -------
    A Raster with a band for each column, in JGD2011 degrees.
    """
    with running() as run, tempfile.TemporaryDirectory() as folder:
        tables = [paths] if isinstance(paths, pd.DataFrame) else as_list(paths)
        for number, table in enumerate(tables):
            if isinstance(table, pd.DataFrame):
                tables[number] = Path(folder, f"table_{number + 1}.csv")
                tables[number].write_bytes(as_text(run.table(table, "table")).encode())
        clip = clip_to(bounds, crs_text(bounds_crs), run.mask(mask), run.gis)
        sources = MeshSources([*map(run.path, tables)], as_list(fields), code_field, datum, clip)
        job.import_mesh(sources, run.raster_output(output), run.gis, run.log)
    return run.written_raster()
