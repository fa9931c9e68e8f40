"""The public function that makes one map from every kind of evidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.inputs.map_grid import MapGrid
from siteamp_qgis.jobs.combined_map import job
from siteamp_qgis.jobs.combined_map.gathering import CombinedOptions
from siteamp_qgis.library.arguments import (
    FilePath,
    RasterSource,
    ShapesSource,
    TableSource,
    as_list,
    checked,
    checked_fields,
    options_from,
)
from siteamp_qgis.library.rasterio_gis import crs_text
from siteamp_qgis.library.run import running
from siteamp_qgis.library.stations import STATION_TABLE

__all__ = ["combined_map"]


@checked
def combined_map(
    output: FilePath,
    *,
    stations: TableSource | None = None,
    hv: TableSource | None = None,
    boreholes: TableSource | None = None,
    grids: RasterSource | Sequence[RasterSource] = (),
    sites: TableSource | None = None,
    factor_field: str | None = None,
    reference: str = UNKNOWN,
    grid_reference: str = UNKNOWN,
    on_bedrock: bool = False,
    grid: MapGrid | None = None,
    mask: ShapesSource | None = None,
    keep_far_off: bool = False,
    report: FilePath | None = None,
) -> pd.DataFrame | None:
    """Write a GeoTIFF of amplification and the sigma of its log10, from any kinds of evidence.

    Parameters
    ----------
    output
        The GeoTIFF to write. `Raster(output)` reads and plots it.
    stations
        Points with an observed `amplification`, from `station_terms`, or inverted site factors.
        The map is on their scale.
    hv
        Points with an H/V peak: `f0`, and `a0` if it is known.
    boreholes
        Any points with `avs30` or Vs30, and `avs30_sigma` (of log10) if it is known.
    grids
        Rasters of AVS30, amplification, landform or elevation, known by their names.
    sites
        Points to estimate. Their own `f0`, `a0` and `avs30` are used for them.
    factor_field
        The stations' field of factors; recognised by default.
    reference
        The bedrock of the stations' factors if they do not state it, such as "vs400".
    grid_reference
        The same for grids of factors.
    on_bedrock
        Give PGV amplification over a bedrock, also when the stations' factors are relative or are
        of intensity.
    grid
        A MapGrid of the cell size, CRS and extent; chosen from the evidence by default.
    mask
        Polygons to map. Every cell that they touch is kept, and the rest are empty.
    keep_far_off
        Keep points that lie far from all the others.
    report
        An HTML report to write, with what each kind of evidence added.

    Returns
    -------
    The `sites` with the factor as `estimate`, the `sigma` of its log10 and `site_flag`; None if
    there are no sites.
    """
    where = grid or MapGrid()
    where = replace(where, crs=crs_text(where.crs), bounds_crs=crs_text(where.bounds_crs))
    checked_fields(where)
    with running() as run:
        opened = {
            "stations": run.table(stations, tr(STATION_TABLE), factor_field),
            "hv": run.table(hv, tr("The H/V table")),
            "boreholes": run.table(boreholes, tr("The borehole table")),
            "grids": [run.raster(each) for each in as_list(grids)],
        }
        options = options_from(CombinedOptions, locals(), grid=where, mask=run.mask(mask), **opened)
        places = run.table(sites, tr("The table of sites"))
        paths = run.files.stage_raster(output), run.files.stage_if(report)
        columns = job.combined_map(options, places, *paths, run.gis, run.log)
        return None if sites is None else run.rows(sites, places, columns)
