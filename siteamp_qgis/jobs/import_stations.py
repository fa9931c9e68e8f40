"""A survey file, as saved, to station points."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base import quantities
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted, require_choice
from siteamp_qgis.base.gis import CrsInfo, Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import is_missing
from siteamp_qgis.base.table import Columns, Flags, Points, Table, kept_names
from siteamp_qgis.base.text import matching
from siteamp_qgis.formats.spreadsheet import NoHeader
from siteamp_qgis.inputs import positions
from siteamp_qgis.inputs.columns import recognise
from siteamp_qgis.inputs.coordinates import CoordinateFields, CoordinateReader
from siteamp_qgis.inputs.stations import peaks
from siteamp_qgis.inputs.table_files import open_table_file, typed_table

FLAGS = {
    **positions.FLAGS,
    "unreadable": translatable("The peak is not a number, and is left empty"),
    "no_peak": translatable("The peak is missing, or not above 0, and is left empty"),
    **{code: peaks.FLAGS[code] for code in ("a0_too_high", "a0_unusual")},
}
# GeoPackages and GeoDataFrames keep these names for themselves.
_RESERVED_NAMES = ("fid", "geom", "geometry")


@dataclass(frozen=True)
class ImportOptions:
    crs: str | None = None
    f0_field: str | None = None
    a0_field: str | None = None
    name_field: str | None = None
    east_field: str | None = None
    north_field: str | None = None
    peak_unit: str = "auto"
    layer: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        require_choice(tr("The peak's unit"), self.peak_unit, peaks.PEAK_UNITS)


def import_stations(path: Path, options: ImportOptions, gis: Gis, log: Log) -> Points:
    table, xy, crs = _read(path, options, gis, log)
    flags = Flags(table, FLAGS)
    xy = positions.checked_positions(table, xy, crs, flags, gis)
    if np.isnan(xy).all():
        raise SiteAmpError(
            tr(
                "{file}: no row has a position that can be read in {crs}. Check the coordinate "
                "columns and the CRS.",
                file=path.name,
                crs=crs,
            )
        )
    log.progress(0.9)

    sources = _sources(table, options, log)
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
    return Points(_joined(table, added, sources, log), path.name, xy, crs.crs)


def _sources(table: Table, options: ImportOptions, log: Log) -> dict[str, str]:
    """The column that each of name, f0 and a0 comes from, if any."""
    sources = {}
    if name_field := _name_field(table.fields, options.name_field):
        sources["name"] = table.field(name_field)
        log.info(tr("Station names are in '{name}'.", name=sources["name"]))
    named = [name and table.field(name) for name in (options.f0_field, options.a0_field)]
    titles = {"f0": tr("peak frequency"), "a0": tr("peak amplitude")}
    for name, match in zip(
        titles, peaks.find_peak_fields(table, peaks.PeakFields(named[0], named[1]))
    ):
        words = {"what": titles[name], "name": name, "candidates": quoted(match.candidates)}
        if match.chosen:
            sources[name] = match.chosen
        elif match.candidates:
            log.warn(
                tr(
                    "The {what} could be in {candidates}, so no '{name}' field is made. Name its "
                    "column here, or choose it in the next step.",
                    **words,
                )
            )
        else:
            log.info(
                tr("No column is recognised as the {what}, so no '{name}' field is made.", **words)
            )
    return sources


def _read(path: Path, options: ImportOptions, gis: Gis, log: Log) -> tuple[Table, Floats, CrsInfo]:
    given = gis.crs_info(options.crs) if options.crs else None
    fields = CoordinateFields(options.east_field, options.north_field)
    try:
        opened = open_table_file(path, fields.are_in, options.layer, options.encoding, gis, log)
    except NoHeader as error:
        usual = tr("lat and lon, 緯度 and 経度, or X and Y")
        raise SiteAmpError(
            tr(
                "{file} has no points, and no header row with position columns ({wanted}). Its "
                "columns seem to be {names}. Name the east and the north column, or add a header "
                "row.",
                file=path.name,
                wanted=quoted([fields.east, fields.north]) if fields.east else usual,
                names=quoted(name[:40] for name in error.columns),
            )
        ) from error

    if not isinstance(opened, Points):
        name_field = _name_field(opened.headers, options.name_field)
        as_text = matching(name_field, opened.headers) if name_field else []
        table = typed_table(opened, path.name, as_text, log)
        return table, *CoordinateReader(table, opened.preamble, gis, log).read(fields, given)
    if fields.east:
        return opened, *CoordinateReader(opened, "", gis, log).read(fields, given)
    own = gis.crs_info(opened.crs) if opened.crs else None
    crs = given or own
    if crs is None:
        raise SiteAmpError(
            tr(
                "{file} has no CRS. Choose it; candidates are longitude and latitude (EPSG:4326) "
                "for degrees, or a plane zone (EPSG:6669 to 6687) or UTM zone for metres.",
                file=path.name,
            )
        )
    if own and own.crs != crs.crs:
        log.warn(
            tr(
                "{file} says it is in {own}. It is taken to be in {crs}, as chosen.",
                file=path.name,
                own=own,
                crs=crs,
            )
        )
    log.info(tr("Positions are the layer's own points, in {crs}.", crs=crs))
    return opened, opened.xy, crs


def _name_field(fields: list[str], requested: str | None) -> str | None:
    name, code = (recognise(each, fields) for each in (quantities.NAME, quantities.IDENTIFIER))
    return requested or name.chosen or code.chosen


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
