"""Layered profiles from users' tables and KiK-net soil files."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats.soil_file import read_soil_file
from siteamp_qgis.formats.text import read_text
from siteamp_qgis.inputs.ground.layer_table import LayerTable, has_velocities, no_vs
from siteamp_qgis.inputs.table_files import typed_table
from siteamp_qgis.inputs.tables import read_table
from siteamp_qgis.science.ground.column import Column

_LEAST_DEPTH_TO_BEDROCK_M, _BEDROCK_VS_M_S = 10, 2500


def read_profile(path: Path, gis: Gis, log: Log) -> Column:
    return profile_from_table(read_layer_file(path, gis, log), log)


def read_layer_file(path: Path, gis: Gis, log: Log) -> Table:
    if path.suffix.lower() in (".txt", ".dat", ""):
        sheet = read_soil_file(read_text(path)[0], path.name)
        if sheet:
            return typed_table(sheet, path.name, (), log)
    return read_table(path, has_velocities, tr("a column named Vs"), gis, log)


def profile_from_table(table: Table, log: Log) -> Column:
    """One row a layer from the top. The last row is the half-space."""
    layers = LayerTable(table, log)
    vs_m_s = layers.velocities_m_s("vs")
    if np.isnan(vs_m_s[0]) and len(table) > 1 and not np.isnan(vs_m_s[1]):
        vs_m_s[0] = vs_m_s[1]
        log.warn(
            tr(
                "{file}: the top layer has no Vs, and takes that of the next. It is probably "
                "slower, so short periods may be amplified more than is shown.",
                file=table.source,
            )
        )
    if np.isnan(vs_m_s).any():
        raise no_vs(table, vs_m_s)
    return Column.of(layer_tops_m(layers, vs_m_s, log), *layers.properties(vs_m_s))


def layer_tops_m(layers: LayerTable, vs_m_s: Floats, log: Log) -> Floats:
    source = layers.table.source
    thickness_m, top_m, bottom_m, depth_m = (
        layers.lengths_m(meaning) for meaning in ("thickness", "top", "bottom", "depth")
    )
    # Japanese logs write depths as GL-10 m.
    top_m, bottom_m, depth_m = (
        -each if not (each > 0).any() else each for each in (top_m, bottom_m, depth_m)
    )
    if layers.field("depth") and not (layers.field("top") or layers.field("bottom")):
        top_m, bottom_m = (depth_m, bottom_m) if depth_m[0] == 0 else (top_m, depth_m)
    readings = [np.cumsum([0, *thickness_m[:-1]]), top_m - top_m[0], np.append(0, bottom_m[:-1])]
    complete = [each for each in readings if not np.isnan(each).any()]
    partial = [each for each in readings if not np.isnan(each[1:]).all()]
    if partial and not complete:
        raise SiteAmpError(
            tr(
                "{file} has no thickness or depth at or just above {row}. Give every layer one.",
                file=source,
                row=layers.table.row_label(int(np.argmax(np.isnan(partial[0])))),
            )
        )
    if len(vs_m_s) < 2 or not complete:
        raise SiteAmpError(
            tr(
                "{file} needs a row for each layer and a last one for the half-space, and for "
                "each layer a value in a column named thickness, top or bottom.",
                file=source,
            )
        )
    tops_m = complete[0]
    is_wrong = np.append(np.diff(tops_m) < 0, False)
    for other_m in complete[1:]:
        is_wrong |= ~np.isclose(other_m, tops_m, rtol=0.01, atol=0.1)
    if is_wrong.any() or not tops_m[-1]:
        raise SiteAmpError(
            tr(
                "{file}: the depths do not increase, or disagree with the thicknesses, from "
                "{row}. List one profile from the top down, with depths rather than elevations.",
                file=source,
                row=layers.table.row_label(int(np.argmax(is_wrong))),
            )
        )
    if tops_m[-1] < _LEAST_DEPTH_TO_BEDROCK_M and vs_m_s[-1] >= _BEDROCK_VS_M_S and len(tops_m) > 3:
        raise SiteAmpError(
            tr(
                "{file} reaches Vs {vs:g} m/s at {depth:g} m, so its depths seem to be in "
                "kilometres. Add (km) to their header.",
                file=source,
                vs=vs_m_s[-1],
                depth=tops_m[-1],
            )
        )
    if thickness_m[-1] > 0 or bottom_m[-1] > tops_m[-1]:
        log.info(tr("The last layer of {file} is taken as the half-space.", file=source))
    return tops_m
