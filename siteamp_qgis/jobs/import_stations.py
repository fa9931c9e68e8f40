"""A survey file, as saved, to station points."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import is_missing
from siteamp_qgis.base.table import Columns, Flags, Points, Table, kept_names
from siteamp_qgis.inputs import positions
from siteamp_qgis.inputs.stations import peaks
from siteamp_qgis.inputs.stations.station_table import ImportOptions, read_stations, source_fields

FLAGS = {
    **positions.FLAGS,
    "unreadable": translatable("The peak is not a number, and is left empty"),
    "no_peak": translatable("The peak is missing, or not above 0, and is left empty"),
    **{code: peaks.FLAGS[code] for code in ("a0_too_high", "a0_unusual")},
}
# GeoPackages and GeoDataFrames keep these names for themselves.
_RESERVED_NAMES = ("fid", "geom", "geometry")


def import_stations(source: Path | Points, options: ImportOptions, gis: Gis, log: Log) -> Points:
    table, crs = read_stations(source, options, gis, log)
    flags = Flags(table, FLAGS)
    xy = positions.checked_positions(table, table.xy, crs, flags, gis)
    if np.isnan(xy).all():
        raise SiteAmpError(
            tr(
                "{file}: no row has a position that can be read in {crs}. Check the coordinate "
                "columns and the CRS.",
                file=table.source,
                crs=crs,
            )
        )
    log.progress(0.9)

    sources = source_fields(table, options, log)
    found = peaks.peaks_in(table, sources.get("f0"), sources.get("a0"), log, options.peak_unit)
    added: Columns = {}
    if "name" in sources:
        added["name"] = [name or None for name in table.texts(sources["name"])]
    for name, values in (("f0", found.f0_hz), ("a0", found.a0)):
        if name in sources:
            added[name] = _peak_column(table, sources[name], values, flags)
    flags.add("a0_too_high", found.is_too_high)
    flags.add("a0_unusual", found.is_unusual)
    added["read_flag"] = flags.column()
    if "f0" in sources:
        has_peak = np.select([found.is_no_peak, found.f0_hz > 0], [0, 1], np.nan)
        added["has_peak"] = pd.array(has_peak, dtype="Int64")
    flags.report(log)
    count = int((~np.isnan(xy[:, 0])).sum())
    log.info(tr("Stations placed: {count:,} of {total:,}.", count=count, total=len(table)))
    return Points(_joined(table, added, sources, log), table.source, xy, crs.crs)


def _peak_column(table: Table, field: str, values: Floats, flags: Flags) -> Floats:
    is_unreadable = np.isnan(values) & ~np.array([is_missing(c) for c in table.texts(field)])
    flags.add("unreadable", is_unreadable)
    flags.add("no_peak", ~(values > 0) & ~is_unreadable)
    return np.where(values > 0, values, np.nan)


def _joined(table: Table, added: Columns, sources: dict[str, str], log: Log) -> pd.DataFrame:
    """Source columns, then the added ones. "A0" becomes "a0" where nothing is lost by that."""
    frame = table.frame.reset_index(drop=True)
    for name, field in sources.items():
        if field.lower() == name and (name == "name" or _same_numbers(frame[field], added[name])):
            frame = frame.drop(columns=field)
    frame = frame.rename(columns=kept_names(frame.columns, [*added, *_RESERVED_NAMES], log))
    return frame.assign(**added)


def _same_numbers(column: pd.Series, values: Floats) -> bool:
    if not pd.api.types.is_numeric_dtype(column):
        return False
    return np.array_equal(column.to_numpy(dtype=float, na_value=np.nan), values, equal_nan=True)
