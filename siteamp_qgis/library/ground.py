"""The public functions on grids of the shallow ground."""

from __future__ import annotations

import os
from collections.abc import Sequence

import geopandas
import pandas as pd

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.jobs import avs30_amplification as avs30_job
from siteamp_qgis.jobs import depth_from_f0 as depth_job
from siteamp_qgis.jobs import remove_shallow as removal_job
from siteamp_qgis.jobs import shallow_model as shallow_job
from siteamp_qgis.library.arguments import RasterSource, checked
from siteamp_qgis.library.frames import (
    FilePath,
    files_among,
    name_list,
    with_columns,
)
from siteamp_qgis.library.raster import Raster
from siteamp_qgis.library.rasterio_gis import RasterioGis, points_from_frame
from siteamp_qgis.library.run import running

__all__ = ["avs30_amplification", "depth_from_f0", "remove_shallow", "shallow_model"]


@checked
def avs30_amplification(
    avs30: RasterSource,
    output: FilePath | None = None,
    *,
    relation: str = "jshis",
    site_classes: str = "nehrp",
) -> Raster:
    """Map the amplification factor and the site class from AVS30.

    Parameters
    ----------
    avs30
        A raster of AVS30, in m/s unless it states another unit.
    output
        The GeoTIFF to write; a temporary one by default.
    relation
        "jshis", "fujimoto_2006", "midorikawa_1994" or "midorikawa_1994_pga".
    site_classes
        "nehrp", "eurocode8" or "zhao_2006".

    Returns
    -------
    A Raster with the bands `factor`, `factor_sigma_log10`, `site_class` and `flag`.
    """
    with running() as run:
        source, staged = run.raster(avs30), run.raster_output(output)
        avs30_job.avs30_amplification(source, relation, site_classes, staged, run.gis, run.log)
    return run.written_raster()


def depth_from_f0(
    stations: pd.DataFrame,
    *,
    f0_field: str | None = None,
    vs_m_s: float | None = None,
    vs_field: str | None = None,
    law: tuple[float, float] | None = None,
    boreholes: pd.DataFrame | None = None,
    depth_field: str | None = None,
    max_distance_m: float = 200.0,
    bedrock_vs_m_s: float = 400.0,
    report: FilePath | None = None,
) -> pd.DataFrame:
    """The stations with their `depth` to bedrock in metres, and `avs30`.

    Give the soil's Vs, a `law` (a, b) of depth = a f0^b, or known depths to fit one to. The
    result's `attrs["law"]` is the (a, b) that was used.
    """
    log = Log()
    options = depth_job.DepthOptions(
        f0_field, vs_m_s, vs_field, law, depth_field, max_distance_m, bedrock_vs_m_s
    )
    known = None if boreholes is None else points_from_frame(boreholes, tr("The borehole table"))
    points = points_from_frame(stations, tr("The station table"))
    with staged_files() as files:
        columns, used = depth_job.depth_from_f0(
            points, known, options, files.stage_if(report), RasterioGis(), log
        )
    result = with_columns(stations, columns, log)
    result.attrs["law"] = used and (used.at_1_hz_m, used.exponent)
    return result


def shallow_model(
    vs400: FilePath | float, vs500: FilePath | float, avs30: FilePath | float, output: FilePath
) -> None:
    """Write each cell's soil column and its response, from two depths in metres and AVS30 in m/s.

    Each is a raster or a number, and at least one is a raster.
    """
    with staged_files(files_among(vs400, vs500, avs30)) as files:
        staged = files.stage_raster(output)
        shallow_job.shallow_model(vs400, vs500, avs30, staged, RasterioGis(), Log())


def remove_shallow(
    factors: geopandas.GeoDataFrame | FilePath,
    shallow: FilePath,
    output: FilePath | None = None,
    *,
    fields: str | Sequence[str] = (),
    bedrock_vs_m_s: int = 400,
) -> geopandas.GeoDataFrame | None:
    """Divide site factors by the response of the layers above Vs 400 or 500.

    Stations are returned with `gs` and a field for each frequency. A raster is written to `output`.
    """
    gis, log, layers = RasterioGis(), Log(), (os.fspath(shallow), bedrock_vs_m_s)
    if isinstance(factors, pd.DataFrame) and output is None:
        points = points_from_frame(factors, tr("The station table"))
        columns = removal_job.remove_at_points(points, name_list(fields), *layers, gis, log)
        return with_columns(factors, columns, log)
    if isinstance(factors, pd.DataFrame) or output is None:
        raise SiteAmpError(tr("Give an output for a raster, and none for stations."))
    with staged_files(files_among(factors, shallow)) as files:
        staged = files.stage_raster(output)
        removal_job.remove_from_raster(os.fspath(factors), *layers, staged, gis, log)
    return None
