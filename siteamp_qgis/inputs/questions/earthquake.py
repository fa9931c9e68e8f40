"""Questions about an earthquake's shaking and its damage survey."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import ExitStack, suppress

import numpy as np

from siteamp_qgis.base import quantities
from siteamp_qgis.base.errors import OpenChoice, SiteAmpError
from siteamp_qgis.base.grid import bounds_of
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.table import Flags, Points
from siteamp_qgis.base.units import units_like
from siteamp_qgis.inputs.columns import header_unit, labels, recognise
from siteamp_qgis.inputs.coordinates import CoordinateFields
from siteamp_qgis.inputs.damage.grades import typed_list
from siteamp_qgis.inputs.damage.shaking_rasters import open_shaking
from siteamp_qgis.inputs.damage.survey_counts import SURVEY_FLAGS, GradeFields, read_counts
from siteamp_qgis.inputs.jma.files import JmaFiles
from siteamp_qgis.inputs.positions import located
from siteamp_qgis.inputs.questions.ground import (
    chosen_layer,
    is_raster,
    is_vector,
    numeric_fields,
    placed_rows,
)
from siteamp_qgis.inputs.questions.interview import Interview, Question, column_choices
from siteamp_qgis.inputs.shaking import shakemap_stations
from siteamp_qgis.inputs.shaking.ground_rasters import GroundInputs
from siteamp_qgis.inputs.shaking.recorded_values import named_measures
from siteamp_qgis.inputs.shaking.station_ground import open_factors
from siteamp_qgis.inputs.table_files import is_spreadsheet, open_table_file, typed_table
from siteamp_qgis.inputs.tables import any_header, read_any_table
from siteamp_qgis.science.spatial import mesh
from siteamp_qgis.science.spatial.crs import to_lonlat
from siteamp_qgis.science.spatial.layout import far_off

_RASTER_MEASURES = {
    "jma": (quantities.INTENSITY, ""),
    "pgv cm/s": (quantities.PGV, " (cm/s)"),
    "pga gal": (quantities.PGA, " (gal)"),
    "pga g": (quantities.PGA, " (g)"),
    "si cm/s": (quantities.SI, " (cm/s)"),
    "mmi": (quantities.MMI, ""),
}


def ask_about_shaking(interview: Interview, units: Mapping[str, str]) -> None:
    """Its kind is "raster", "telegram", or records as a "table" or as "points" ready for use.

    `units` are those on offer, with their labels.
    """
    found = interview.found
    if is_raster(found.path, interview.gis):
        found.kind = "raster"
        _ask_about_raster(interview)
        return
    files = JmaFiles(interview.log)
    if not is_vector(found.path):
        files.read(found.path)
    if files.telegrams or files.bulletins:
        found.kind = "telegram"
        files.look_beside(found.path)
        if not (files.dated or files.listed):
            text = tr("A telegram has no positions. Where is the list of stations?")
            interview.ask(Question("stations", text, "file"))
    else:
        table = placed_rows(interview)
        found.kind = "table" if found.questions or is_spreadsheet(found.path) else "points"
        _ask_about_records(table, units, interview)


def ask_about_amplification(interview: Interview) -> None:
    """Its kind is "avs30" or "factors"."""
    found = interview.found
    if not is_raster(found.path, interview.gis):
        raise SiteAmpError(
            tr(
                "{file} is no raster. A mesh table becomes one with 'Import mesh table'.",
                file=found.path.name,
            )
        )
    with GroundInputs(interview.gis, interview.log) as inputs:
        holds = open_factors(str(found.path), inputs).holds
    found.kind = "avs30" if holds == quantities.AVS30 else "factors"


def ask_about_damage(interview: Interview) -> None:
    """Its kind is how the rows are placed: "shapes", "coordinates", "mesh" or "districts"."""
    found = interview.found
    if is_spreadsheet(found.path):
        table = interview.settle(lambda settled: _damage_table(interview, settled))
    else:
        table = _vector_rows(interview)
    if found.kind:
        _note_bounds(table, interview)
    elif CoordinateFields().are_in(table.fields):
        found.kind = "coordinates"
        try:
            table = located(table, interview.gis, interview.log)
        except SiteAmpError:
            table = placed_rows(interview)
        _note_bounds(table, interview)
    else:
        _ask_about_join(table, interview)
    _ask_about_grades(table, interview)


def _ask_about_raster(interview: Interview) -> None:
    """Unless it is SiteAmp's, whatever its name suggests."""
    is_stated, path = False, str(interview.found.path)
    with suppress(OpenChoice), ExitStack() as stack:
        [shaking, *_] = open_shaking([path], [], stack, interview.gis, interview.log)
        is_stated = shaking.band.quantity is not None
    if not is_stated:
        choices = {key: each.shown + unit for key, (each, unit) in _RASTER_MEASURES.items()}
        interview.ask(Question("measures", tr("What does the raster hold?"), choices=choices))


def _ask_about_records(table: Points, units: Mapping[str, str], interview: Interview) -> None:
    settled = interview.found.settled
    named = [
        name
        for name in table.fields
        if named_measures(name) and not shakemap_stations.holds_mercalli(table, name)
    ]
    if len(named) == 1:
        field = settled["value_field"] = named[0]
    else:
        choices = column_choices(table, named or numeric_fields(table) or table.fields)
        question = Question("value_field", tr("Which column is to be mapped?"), choices=choices)
        field = interview.require(question, recognise(quantities.INTENSITY, named).chosen)
    measures = named_measures(field)
    if len(measures) != 1:
        by_name = {each.name: each for each in quantities.SHAKING}
        text = tr("What does '{field}' hold?", field=field)
        choices = {name: each.shown for name, each in by_name.items()}
        measures = [by_name[interview.require(Question("measure", text, choices=choices))]]
    [measure] = measures
    settled["measure"] = measure.name
    is_stated = header_unit(field, measure) or shakemap_stations.unit_of(table, field)
    if measure.unit and not is_stated:
        choices = {unit: text for unit, text in units.items() if unit in units_like(measure.unit)}
        text = tr("In what unit is '{field}'?", field=field)
        interview.ask(Question("unit", text, choices=choices))
    if not recognise(quantities.EVENT_LONGITUDE, table.fields).chosen:
        text = tr("ShakeMap rupture file, if there is one")
        interview.ask(Question("rupture", text, "file", is_required=False))


def _damage_table(interview: Interview, settled: Mapping[str, str]) -> Points:
    path, gis, log = interview.found.path, interview.gis, interview.log
    if "layer" not in settled:
        return read_any_table(path, gis, log)
    sheet = open_table_file(path, any_header(), settled["layer"], None, gis, log)
    return sheet if isinstance(sheet, Points) else typed_table(sheet, path.name, (), log)


def _vector_rows(interview: Interview) -> Points:
    found = interview.found
    table = interview.gis.read_vector(found.path, chosen_layer(interview), None)
    table.crs = found.settled.get("crs") or table.crs
    if table.crs:
        found.kind = "shapes"
    elif not np.isnan(table.xy).all():
        found.kind = "coordinates"
        return placed_rows(interview)
    return table


def _note_bounds(table: Points, interview: Interview) -> None:
    xy = table.xy[table.xy.any(axis=1)]
    lonlat = to_lonlat(interview.gis, xy, table.crs)
    lonlat = lonlat[~np.isnan(lonlat[:, 0])]
    if len(lonlat):
        interview.found.bounds = bounds_of(lonlat[~far_off(lonlat)])


def _ask_about_join(table: Points, interview: Interview) -> None:
    found = interview.found
    field = recognise(quantities.MESH_CODE, table.fields).chosen
    if field:
        found.kind = "mesh"
        codes = [int(each) for each in labels(table, field) if each.isdecimal() and len(each) < 12]
        corners = mesh.decode(np.array(codes, dtype=np.int64)).corners().reshape(-1, 2)
        corners = corners[~np.isnan(corners[:, 0])]
        found.bounds = bounds_of(corners) if len(corners) else None
        return
    found.kind = "districts"
    if not recognise(quantities.AREA, table.fields).chosen:
        text = tr("The rows have no coordinates. Which column names their districts?")
        interview.ask(Question("join_field", text, choices=column_choices(table, table.fields)))


def _ask_about_grades(table: Points, interview: Interview) -> None:
    wanted = {
        "grade_field": (quantities.GRADE, tr("Which column is the damage grade?")),
        "class_field": (quantities.BUILDING_CLASS, tr("Which column is the building class?")),
    }
    for option, (definition, text) in wanted.items():
        match = recognise(definition, table.fields)
        if match.candidates and not match.chosen:
            choices = column_choices(table, match.candidates)
            interview.require(Question(option, text, choices=choices))

    def read(settled: Mapping[str, str]) -> None:
        grades = typed_list(settled.get("grades", ""))
        grade_field, class_field = settled.get("grade_field"), settled.get("class_field")
        fields = GradeFields(grade_field, (), class_field, grades, None, False)
        read_counts(table, fields, False, Flags(table, SURVEY_FLAGS), interview.log)

    interview.settle(read)
