"""A survey as it was saved: its positions, and the columns of its names and peaks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from siteamp_qgis.base import quantities
from siteamp_qgis.base.errors import OpenChoice, SiteAmpError, quoted, require_choice
from siteamp_qgis.base.gis import CrsInfo, Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.base.text import matching
from siteamp_qgis.formats.spreadsheet import NoHeader
from siteamp_qgis.inputs.columns import recognise
from siteamp_qgis.inputs.coordinates import CoordinateFields, CoordinateReader
from siteamp_qgis.inputs.stations import peaks
from siteamp_qgis.inputs.table_files import open_table_file, typed_table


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


def read_stations(
    source: Path | Points, options: ImportOptions, gis: Gis, log: Log
) -> tuple[Points, CrsInfo]:
    """The rows, with their positions as they are written."""
    given = gis.crs_info(options.crs) if options.crs else None
    fields = CoordinateFields(options.east_field, options.north_field)
    table = source if isinstance(source, Points) else _opened(source, fields, options, gis, log)
    table.require_rows()
    if fields.east or np.isnan(table.xy).all():
        if not fields.east and not fields.are_in(table.fields):
            raise _no_positions(table.source, fields, table.fields)
        xy, crs = CoordinateReader(table, table.preamble, gis, log).read(fields, given)
        return replace(table, xy=xy), crs
    own = gis.crs_info(table.crs) if table.crs else None
    if not (chosen := given or own):
        raise OpenChoice(
            tr(
                "{file} has no CRS. Choose it; candidates are longitude and latitude (EPSG:4326) "
                "for degrees, or a plane zone (EPSG:6669 to 6687) or UTM zone for metres.",
                file=table.source,
            ),
            crs=(),
        )
    if own and own.crs != chosen.crs:
        log.warn(
            tr(
                "{file} says it is in {own}. It is taken to be in {crs}, as chosen.",
                file=table.source,
                own=own,
                crs=chosen,
            )
        )
    log.info(tr("Positions are the layer's own points, in {crs}.", crs=chosen))
    return table, chosen


def source_fields(table: Table, options: ImportOptions, log: Log) -> dict[str, str]:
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


def _opened(
    path: Path, fields: CoordinateFields, options: ImportOptions, gis: Gis, log: Log
) -> Points:
    try:
        opened = open_table_file(path, fields.are_in, options.layer, options.encoding, gis, log)
    except NoHeader as error:
        raise _no_positions(path.name, fields, error.columns) from error
    if isinstance(opened, Points):
        return opened
    name_field = _name_field(opened.headers, options.name_field)
    as_text = matching(name_field, opened.headers) if name_field else []
    return typed_table(opened, path.name, as_text, log)


def _no_positions(source: str, fields: CoordinateFields, names: list[str]) -> SiteAmpError:
    usual = tr("lat and lon, 緯度 and 経度, or X and Y")
    return OpenChoice(
        tr(
            "{file} has no points, and no header row with position columns ({wanted}). Its columns "
            "seem to be {names}. Name the east and the north column, or add a header row.",
            file=source,
            wanted=quoted([fields.east, fields.north]) if fields.east else usual,
            names=quoted(name[:40] for name in names),
        ),
        east_field=names,
        north_field=names,
    )


def _name_field(fields: list[str], requested: str | None) -> str | None:
    name, code = (recognise(each, fields) for each in (quantities.NAME, quantities.IDENTIFIER))
    return requested or name.chosen or code.chosen
