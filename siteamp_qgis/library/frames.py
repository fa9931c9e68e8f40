"""GeoDataFrames to the core's tables, and back."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
from shapely.geometry import Point

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Points, Shapes, kept_names
from siteamp_qgis.library.arguments import FilePath
from siteamp_qgis.library.rasterio_gis import crs_text, points_from_frame
from siteamp_qgis.science.spatial.mask import Mask


def shapes_from_frame(frame: pd.DataFrame, source: str) -> Shapes:
    points = points_from_frame(frame, source)
    has_geometry = isinstance(frame, geopandas.GeoDataFrame)
    geometries = [g or None for g in frame.geometry] if has_geometry else [None] * len(frame)
    return Shapes(points.frame, source, geometries, points.crs)


def mask_from_frame(polygons: Any) -> Mask | None:
    if polygons is None:
        return None
    if not isinstance(polygons, (geopandas.GeoDataFrame, geopandas.GeoSeries)):
        raise SiteAmpError(
            tr("The mask must be a GeoDataFrame or GeoSeries, so that it has a CRS.")
        )
    return Mask(polygons.geometry, crs_text(polygons.crs))


def with_columns(frame: pd.DataFrame, columns: Columns, log: Log) -> pd.DataFrame:
    names = kept_names(map(str, frame.columns), columns, log)
    return frame.rename(columns=names).assign(**columns)


def points_to_frame(points: Points) -> geopandas.GeoDataFrame:
    geometries = [None if np.isnan(xy).any() else Point(xy) for xy in points.xy]
    return geopandas.GeoDataFrame(points.frame, geometry=geometries, crs=points.crs)


def as_frame(rows: Points | Shapes) -> geopandas.GeoDataFrame:
    if isinstance(rows, Shapes):
        geometries = rows.geometries
    else:
        geometries = geopandas.points_from_xy(*rows.xy.T)
        geometries[np.isnan(rows.xy[:, 0])] = None
    # A table's own column of that name, such as one of WKT, would be lost.
    frame = rows.frame.rename(columns={"geometry": "geometry_1"})
    return geopandas.GeoDataFrame(frame, geometry=geometries, crs=rows.crs or None)


def files_among(*inputs: object) -> list[str]:
    """The paths among a function's arguments, so that no output may replace them."""
    return [os.fspath(each) for each in inputs if isinstance(each, (str, os.PathLike))]


def path_list(paths: FilePath | Sequence[FilePath]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, (str, os.PathLike)) else list(map(Path, paths))


def name_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]
