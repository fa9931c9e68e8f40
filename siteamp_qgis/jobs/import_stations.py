"""A survey file, as saved, to station points."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base import headers, quantities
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
from siteamp_qgis.inputs.coordinates import CoordinateFields, CoordinateReader
from siteamp_qgis.inputs.stations.peaks import PEAK_UNITS, find_frequency, frequencies_hz
from siteamp_qgis.inputs.table_files import open_table_file, typed_table

FLAGS = {
    **positions.FLAGS,
    "unreadable": translatable("The peak is not a number, and is left empty"),
    "no_peak": translatable("The peak is missing, or not above 0, and is left empty"),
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
        require_choice(tr("The peak's unit"), self.peak_unit, PEAK_UNITS)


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

    recognised: Columns = {}
    sources: dict[str, str] = {}
    name_field = _name_field(table.fields, options.name_field)
    if name_field:
        sources["name"] = table.field(name_field)
        recognised["name"] = [name or None for name in table.texts(sources["name"])]
        log.info(tr("Station names are in '{name}'.", name=sources["name"]))
    for name, what, requested, match in (
        ("f0", tr("peak frequency"), options.f0_field, find_frequency(table)),
        (
            "a0",
            tr("peak amplitude"),
            options.a0_field,
            headers.find(quantities.A0, table.fields),
        ),
    ):
        field = table.field(requested) if requested else match.chosen
        if field:
            sources[name] = field
            recognised[name] = _peak_values(table, field, name, options.peak_unit, flags, log)
        elif match.candidates:
            log.warn(
                tr(
                    "The {what} could be in {candidates}, so no '{name}' field is made. Name its "
                    "column here, or choose it in the next step.",
                    what=what,
                    candidates=quoted(match.candidates),
                    name=name,
                )
            )
        else:
            log.info(
                tr(
                    "No column is recognised as the {what}, so no '{name}' field is made.",
                    what=what,
                    name=name,
                )
            )
    if "f0" in sources and sources["f0"] == sources.get("a0"):
        raise SiteAmpError(
            tr("'{f0}' is chosen as both the frequency and the amplitude.", f0=sources["f0"])
        )

    flags.report(log)
    log.info(
        tr(
            "Stations placed: {count:,} of {total:,}.",
            count=int((~np.isnan(xy[:, 0])).sum()),
            total=len(table),
        )
    )
    frame = _joined(table, {**recognised, "read_flag": flags.column()}, sources, log)
    return Points(frame, path.name, xy, crs.crs)


def _read(path: Path, options: ImportOptions, gis: Gis, log: Log) -> tuple[Table, Floats, CrsInfo]:
    given = gis.crs_info(options.crs) if options.crs else None
    fields = CoordinateFields(options.east_field, options.north_field)
    try:
        opened = open_table_file(path, fields.are_in, options.layer, options.encoding, gis, log)
    except NoHeader as error:
        wanted = (
            quoted([fields.east, fields.north])
            if fields.east
            else tr("lat and lon, 緯度 and 経度, or X and Y")
        )
        raise SiteAmpError(
            tr(
                "{file} has no points, and no header row with position columns ({wanted}). Its "
                "columns seem to be {names}. Name the east and the north column, or add a header "
                "row.",
                file=path.name,
                wanted=wanted,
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
    name = headers.find(quantities.NAME, fields)
    return requested or name.chosen or headers.find(quantities.IDENTIFIER, fields).chosen


def _peak_values(table: Table, field: str, name: str, unit: str, flags: Flags, log: Log) -> Floats:
    if name == "f0":
        values = frequencies_hz(table, field, unit, log)
    else:
        log.info(tr("The peak amplitude is '{field}'.", field=field))
        values = table.numbers(field, log)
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
