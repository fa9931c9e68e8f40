"""The parameters that the two damage algorithms share."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

from .. import adapter
from ..adapter import compat
from ..adapter.form import Form

if TYPE_CHECKING:
    from siteamp_qgis.base.table import Columns, Shapes
    from siteamp_qgis.inputs.damage.places import BuildingRows, Geography

    from ..adapter.features import Features, SourceRows


def declare_table_file(form: Form) -> None:
    form.file(
        "FILE",
        "Or a table file (CSV, xlsx)",
        optional=True,
        tip="In any encoding, with or without a title above the header.",
    )


def declare_areas(form: Form) -> None:
    form.source("AREAS", "Districts", compat.POLYGON_SOURCE, optional=True)
    form.field("JOIN_FIELD", "Field of the district's code or name, or of the mesh code")
    form.field(
        "AREA_FIELDS", "Districts' code or name, widest unit first", multiple=True, of="AREAS"
    )


def declare_spread(form: Form) -> None:
    form.raster(
        "DENSITY",
        "Density of buildings or people",
        optional=True,
        tip="Says where in a district its buildings are. Without it they are spread evenly.",
    )
    form.band("DENSITY_BAND", "Band of the density", of="DENSITY")
    form.number("CELL_SIZE", "Side of the squares, where there are no districts (m)")


def read_geography(inputs: adapter.Inputs, log: Log) -> Geography:
    from siteamp_qgis.inputs.damage.places import Geography

    areas = inputs.optional_rows("AREAS")
    if areas is None:
        inputs.unused(["AREA_FIELDS"], tr("as there are no districts"))
    return Geography(
        areas=areas.shapes(log) if areas else None,
        join_field=inputs.field("JOIN_FIELD"),
        area_fields=inputs.fields("AREA_FIELDS"),
        density=inputs.optional_raster("DENSITY"),
        density_band=inputs.band("DENSITY_BAND"),
        cell_size_m=inputs.optional_number("CELL_SIZE") or None,
    )


def read_buildings(inputs: adapter.Inputs, log: Log) -> BuildingRows:
    from siteamp_qgis.inputs.damage.places import BuildingRows
    from siteamp_qgis.inputs.tables import read_any_table

    path, named = inputs.file("FILE"), [inputs.field("JOIN_FIELD"), *inputs.fields("COUNT_FIELDS")]
    inputs.refuse_both("INPUT", "FILE")
    if not path and not inputs.is_set("INPUT"):
        labels = {"first": inputs.label("INPUT"), "second": inputs.label("FILE")}
        raise SiteAmpError(tr("Give either {first} or {second}.", **labels))
    if path:
        return BuildingRows.of(read_any_table(Path(path), inputs.gis, log, named))
    return building_rows(inputs.rows, log)


def building_rows(rows: SourceRows, log: Log) -> BuildingRows:
    from qgis.core import QgsWkbTypes

    from siteamp_qgis.inputs.damage.places import BuildingRows

    found, kind = BuildingRows.of(rows.points), rows.original.geometry_type
    if kind == compat.NO_GEOMETRY:
        return found
    if QgsWkbTypes.geometryType(kind) != compat.POINT_GEOMETRY:
        found.outlines = lambda: rows.shapes(log).geometries
    return replace(found, xy=rows.centres(log))


def row_features(
    inputs: adapter.Inputs,
    given: BuildingRows,
    rows: BuildingRows | Shapes,
    columns: Columns,
    log: Log,
) -> Features:
    """The input's rows with the columns added, on their own geometry or the one found for them."""
    from siteamp_qgis.base.table import Shapes, kept_names

    from ..adapter.features import point_features, shape_features

    if rows is given and inputs.is_set("INPUT"):
        return inputs.rows.with_columns(columns, log)
    frame = rows.frame.rename(columns=kept_names(rows.fields, [*columns, "fid"], log))
    frame = frame.assign(**columns)
    if isinstance(rows, Shapes):
        return shape_features(frame, rows.geometries, compat.MULTI_POLYGON, rows.crs)
    return point_features(replace(rows, frame=frame))
