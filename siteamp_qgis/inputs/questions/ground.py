"""Questions about what a map of the ground is made from: surveys, logs, grids and boundaries."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from siteamp_qgis.base import quantities
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.table import Points, Shapes, Table
from siteamp_qgis.inputs.areas.choosing import naming_fields
from siteamp_qgis.inputs.areas.reading import N03_NAMES, written_names
from siteamp_qgis.inputs.columns import peak_unit, recognise
from siteamp_qgis.inputs.evidence.points import has_avs30
from siteamp_qgis.inputs.positions import require_crs
from siteamp_qgis.inputs.questions.interview import NO_COLUMN, Interview, Question, column_choices
from siteamp_qgis.inputs.stations.peaks import PeakFields, find_peak_fields
from siteamp_qgis.inputs.stations.station_table import ImportOptions, read_stations
from siteamp_qgis.inputs.table_files import is_spreadsheet, vector_layer

_VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".fgb", ".sqlite")


def placed_rows(interview: Interview) -> Points:
    """As Import stations will read them."""

    def read(settled: Mapping[str, str]) -> Points:
        options = ImportOptions(
            crs=settled.get("crs"),
            east_field=settled.get("east_field"),
            north_field=settled.get("north_field"),
            layer=settled.get("layer"),
        )
        table, crs = read_stations(interview.found.path, options, interview.gis, interview.log)
        table.crs = crs.crs
        return table

    return interview.settle(read)


def ask_about_survey(interview: Interview) -> None:
    """An H/V survey. Its kind is "frequencies" if it has no amplitudes, else "peaks"."""
    table, found = placed_rows(interview), interview.found
    frequency, height = find_peak_fields(table, PeakFields())
    numbers = numeric_fields(table)
    f0_field = frequency.chosen
    if not f0_field:
        text = tr("Which column is the peak frequency or period?")
        choices = column_choices(table, [*frequency.candidates, *numbers] or table.fields)
        f0_field = interview.ask(Question("f0_field", text, choices=choices))
    if f0_field and not peak_unit(f0_field):
        text = tr("What does '{field}' hold?", field=f0_field)
        choices = {"Hz": tr("Frequency (Hz)"), "s": tr("Period (s)")}
        interview.ask(Question("peak_unit", text, choices=choices))
    found.kind = "peaks"
    if not height.chosen:
        choices = column_choices(
            table, (f for f in (*height.candidates, *numbers) if f != f0_field)
        )
        choices[NO_COLUMN] = tr("None: use the frequency alone")
        question = Question("a0_field", tr("Which column is the peak amplitude?"), choices=choices)
        if interview.ask(question) == NO_COLUMN:
            found.kind = "frequencies"


def ask_about_boreholes(interview: Interview) -> None:
    """Its kind is "points" if they have their AVS30 already, else "logs"."""
    found, path = interview.found, interview.found.path
    found.kind = "logs"
    if is_vector(path) or _is_table(path):
        try:
            table = placed_rows(interview)
        except SiteAmpError:
            # Import boreholes reads more kinds of table, and says best what is wrong.
            return
        found.kind = "points" if has_avs30(table) else "logs"


def ask_about_bulletins(interview: Interview) -> None:
    """Its kind is "bulletins", or for a layer that was made of them, "records" or "terms"."""
    found, path = interview.found, interview.found.path
    if is_vector(path) or (_is_table(path) and path.suffix.lower() in (".csv", ".xlsx")):
        table = placed_rows(interview)
        has_events = bool(recognise(quantities.EVENT, table.fields).chosen)
        found.kind = "records" if has_events and table.has("intensity") else "terms"
        return
    found.kind = "bulletins"
    inside = path.rglob("code_p.*") if path.is_dir() else ()
    if not (any(inside) or any(path.parent.glob("code_p.*"))):
        text = tr("Where is JMA's list of stations, code_p.dat?")
        # An archive may hold it.
        interview.ask(Question("stations", text, "file", is_required=path.is_dir()))


def ask_about_grid(interview: Interview) -> None:
    """Its kind is "raster" or "mesh"."""
    interview.found.kind = "raster" if is_raster(interview.found.path, interview.gis) else "mesh"


def ask_about_boundaries(interview: Interview) -> None:
    _ask_about_names(_areas(interview), interview)


def _ask_about_names(layer: Shapes, interview: Interview) -> None:
    if interview.answers.get("name_field") in layer.fields:
        choices = column_choices(layer, layer.fields)
        interview.ask(Question("name_field", tr("Which column names the areas?"), choices=choices))
    interview.settle(lambda settled: naming_fields(layer, settled.get("name_field")))


def ask_about_prefecture(interview: Interview) -> None:
    """Boundaries, of which one prefecture is chosen if they have several."""
    layer = _areas(interview)
    _ask_about_names(layer, interview)
    if layer.has(N03_NAMES[0]):
        field = layer.field(N03_NAMES[0])
        names = dict(zip(layer.texts(field), written_names(layer, field)))
        names.pop("", None)
        if len(names) > 1:
            interview.found.settled["prefecture_field"] = field
            interview.ask(Question("prefecture", tr("Which prefecture?"), choices=names))


def chosen_layer(interview: Interview) -> str:
    """Of a vector file."""
    path, gis, log = interview.found.path, interview.gis, interview.log
    return interview.settle(lambda settled: settled.get("layer") or vector_layer(path, gis, log)[0])


def numeric_fields(table: Table) -> list[str]:
    return [name for name in table.fields if table.frame[name].dtype.kind in "iuf"]


def is_vector(path: Path) -> bool:
    return path.suffix.lower() in _VECTOR_SUFFIXES


def is_raster(path: Path, gis: Gis) -> bool:
    """GDAL would take a table of three columns for one."""
    if not (path.is_dir() or is_spreadsheet(path)):
        with suppress(SiteAmpError), gis.open_raster(str(path)):
            return True
    return False


def _is_table(path: Path) -> bool:
    return path.is_file() and is_spreadsheet(path)


def _areas(interview: Interview) -> Shapes:
    """Their attributes as QGIS reads them, with no geometry."""
    path, gis = interview.found.path, interview.gis
    rows = None if is_spreadsheet(path) else gis.read_vector(path, chosen_layer(interview), None)
    if rows is None or not np.isnan(rows.xy).all():
        raise SiteAmpError(
            tr(
                "{file} is no layer of boundaries. Give a shapefile, GeoJSON or GeoPackage.",
                file=path.name,
            )
        )
    rows.require_rows()
    layer = Shapes(rows.frame, rows.source, [], interview.found.settled.get("crs") or rows.crs)
    require_crs(layer)
    return layer
