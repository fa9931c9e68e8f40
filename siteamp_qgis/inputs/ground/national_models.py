"""The files of the J-SHIS deep structure or of JIVSM, as cells of layer tops."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, listed
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import MESH_CRS, Grid
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats import jivsm, number_blocks
from siteamp_qgis.formats.spreadsheet import header_cells
from siteamp_qgis.formats.text_stream import TextStream
from siteamp_qgis.inputs.ground.grids import refuse_elevations
from siteamp_qgis.inputs.ground.layer_table import model_layers
from siteamp_qgis.inputs.ground.mesh_files import each_text, mixed_sizes, nothing_inside, read_cells
from siteamp_qgis.inputs.ground.mesh_table import MeshTable, code_columns, open_mesh_table
from siteamp_qgis.science.ground.layered_model import Layer, LayeredModel
from siteamp_qgis.science.ground.materials import JIVSM_LAYERS, JSHIS_V4_LAYERS, QP_OVER_QS
from siteamp_qgis.science.spatial.mesh import lattice_size_m, mesh_grid
from siteamp_qgis.science.spatial.scattered import Clip, ScatteredCells

_INTERFACE = re.compile(r"([DE])(\d{1,2})", re.IGNORECASE)
_OFF_LATTICE_STEPS = 0.1
_HIGH_GROUND_M = 100


@dataclass
class _Found:
    """What the files hold. J-SHIS cells are kept by kind: "D" for depths, "E" for elevations."""

    datum: str
    clip: Clip
    gis: Gis
    log: Log
    jshis: dict[str, list[ScatteredCells | None]] = field(default_factory=dict)
    interfaces: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    jivsm: list[Floats] = field(default_factory=list)
    properties: Table | None = None


def read_national_model(
    paths: Sequence[Path], properties: Table | None, datum: str, clip: Clip, gis: Gis, log: Log
) -> tuple[LayeredModel, ScatteredCells]:
    """The cells hold the ground's elevation, then each later layer's depth below it."""
    found = _Found(datum, clip, gis, log)
    for stream, is_packed in each_text(paths, lambda row: bool(code_columns(row, None)), gis, log):
        if _take(stream, found):
            continue
        if not is_packed:
            raise _not_a_model(stream.name)
        log.info(tr("{file} is no part of a model, and is passed over.", file=stream.name))
    if bool(found.jshis) == bool(found.jivsm):
        if not found.jshis:
            raise _not_a_model(listed(path.name for path in paths))
        raise SiteAmpError(tr("Both J-SHIS and JIVSM files are given. Import one model at a time."))
    if found.jshis:
        return _jshis(found, found.properties if properties is None else properties)
    layers = [
        Layer(str(number), vp, vs, density, round(QP_OVER_QS * qs), qs)
        for number, (vp, vs, density, qs) in enumerate(JIVSM_LAYERS.tolist(), 1)
    ]
    layers = layers if properties is None else model_layers(properties, len(layers), log)
    cells = _on_a_lattice(np.vstack(found.jivsm), log)
    cells.values[:, 1:] = cells.values[:, :1] - cells.values[:, 1:]
    if datum == "tokyo":
        cells = cells.from_tokyo_datum(gis, log)
    else:
        log.info(tr("JIVSM's positions are taken to be on JGD (the world datum)."))
    return LayeredModel(layers, has_elevation=True), cells


def _take(stream: TextStream, found: _Found) -> bool:
    """Whether the text is a part of a model."""
    for index, line in enumerate(stream.head):
        if re.match(r"(?i)[#\s\"]*STN\b.*SVS", line):
            found.properties = _property_table(stream, index)
            return True
    layout = jivsm.find_rows(stream)
    if layout:
        for rows in jivsm.read_rows(stream, *layout, found.log):
            is_kept = found.clip.is_near(rows[:, :2], 0.02) & ~np.isnan(rows[:, :2].sum(1))
            found.jivsm.append(rows[is_kept])
        return True
    table = open_mesh_table(stream, None)
    matches = [m for name in (table.headers if table else ()) if (m := _INTERFACE.fullmatch(name))]
    if not table or len(matches) < 2:
        return False
    matches.sort(key=lambda match: int(match[2]))
    interfaces = [int(match[2]) for match in matches]
    in_order = list(range(min(interfaces[0], 1), interfaces[-1] + 1))
    if interfaces != in_order or (found.interfaces or interfaces) != interfaces:
        raise SiteAmpError(
            tr(
                "{file} lacks some layers' columns, or has other layers than the files before it. "
                "Import whole files of one version.",
                file=stream.name,
            )
        )
    found.interfaces = interfaces
    found.names.append(stream.name)
    is_elevation = matches[0][1].upper() == "E" or "LYRE" in stream.name.upper()
    cells = _read_tops(table, [match[0] for match in matches], is_elevation, found)
    found.jshis.setdefault("E" if is_elevation else "D", []).append(cells)
    return True


def _read_tops(
    table: MeshTable, interfaces: list[str], is_elevation: bool, found: _Found
) -> ScatteredCells | None:
    name, log = table.stream.name, found.log
    surface = [header for header in table.headers if header.upper() == "S0"]
    if is_elevation and not surface and not interfaces[0].endswith("0"):
        raise SiteAmpError(tr("{file} has no column S0 for the ground's elevation.", file=name))
    columns = (surface or interfaces[:1]) + interfaces
    cells = read_cells(table, columns, found.datum, found.clip, found.gis, log)
    if cells is None:
        return None
    ground, tops = cells.values[:, :1], cells.values[:, 1:]
    if is_elevation:
        np.subtract(ground, tops, out=tops)
    elif not surface:
        ground[:] = 0
    elif not _are_from_sea_level(ground[:, 0], tops[:, 0]):
        ground[:] = 0
        log.warn(
            tr(
                "{file}: S0 does not lie on top of the layers, so their depths are taken as from "
                "the ground.",
                file=name,
            )
        )
    else:
        tops -= ground
        np.subtract(0, ground, out=ground)
    deepest_m = tops[:, -1][~np.isnan(tops[:, -1])]
    if len(deepest_m) and not is_elevation:
        refuse_elevations(deepest_m, name)
    return cells


def _are_from_sea_level(ground_m: Floats, first_m: Floats) -> bool:
    """If so, no boundary is above the ground, and on high ground some are above sea level."""
    is_high = ground_m < -_HIGH_GROUND_M
    is_topless = is_high.any() and not (first_m[is_high] < 0).any()
    return not is_topless and bool((first_m < ground_m - 1).mean() <= 0.01)


def _jshis(found: _Found, properties: Table | None) -> tuple[LayeredModel, ScatteredCells]:
    kind, log = "E" if "E" in found.jshis else "D", found.log
    if len(found.jshis) > 1:
        log.info(tr("Both depths and elevations are given. The elevations are used."))
    parts = [part for part in found.jshis[kind] if part is not None]
    if not parts:
        raise nothing_inside()
    sizes_m = {lattice_size_m(part.lattice) for part in parts}
    if len(sizes_m) > 1:
        raise mixed_sizes(listed(found.names), sizes_m)
    cells = parts[0] if len(parts) == 1 else ScatteredCells.joined(parts)
    last = found.interfaces[-1]
    if properties is None:
        is_older = any(re.match(r"(?i)D-V[12]-", name) for name in found.names)
        if is_older or last + 1 != len(JSHIS_V4_LAYERS):
            raise SiteAmpError(
                tr("The layers' properties are needed. Add the model's PYS file to the files.")
            )
        log.warn(tr("No PYS file is given, so the layers' properties are those of J-SHIS V4."))
        properties = Table(pd.DataFrame(JSHIS_V4_LAYERS, columns=["vp", "vs", "density"]), "J-SHIS")
    if len(properties) == last:
        # The last layer's base is given, with nothing beneath it.
        cells, last = replace(cells, values=cells.values[:, :-1]), last - 1
    layers = model_layers(properties, last + 1, log)
    if found.interfaces[0] == 0:
        layers.insert(0, replace(layers[0], name="0"))
        log.info(tr("J-SHIS gives its top layer 0 no properties, so it takes those of layer 1."))
    has_elevation = kind == "E" or bool((cells.values[:, 0] > 0).any())
    return LayeredModel(layers, has_elevation), cells


def _property_table(stream: TextStream, header_index: int) -> Table:
    header, *lines = stream.head[header_index:]
    delimiter = next(each for each in number_blocks.DELIMITERS if each in header.lstrip("# "))
    names = header_cells(number_blocks.split_line(header.lstrip("# "), delimiter))
    rows = (number_blocks.split_line(line, delimiter) for line in lines if line[:1] != "#")
    return Table(pd.DataFrame([dict(zip(names, row)) for row in rows if any(row)]), stream.name)


def _on_a_lattice(rows: Floats, log: Log) -> ScatteredCells:
    if not len(rows):
        raise nothing_inside()
    lonlat, values = rows[:, :2], rows[:, 2:].astype(np.float32)
    starts, steps = lonlat.min(axis=0), np.array([_step(axis) for axis in lonlat.T])
    indices = (lonlat - starts) / steps
    if np.abs(indices - indices.round()).max() < _OFF_LATTICE_STEPS:
        # With room to the west and south for a shift of datum.
        columns, lines = indices.round().astype(np.int32).T + 100
        west, south = starts - 100.5 * steps
        geotransform = (west, steps[0], 0.0, south, 0.0, steps[1])
        lattice = Grid(MESH_CRS, geotransform, int(columns.max()) + 100, int(lines.max()) + 100)
        return ScatteredCells(lattice, lines, columns, values)
    log.warn(tr("The points are not evenly spaced, so each 1 km mesh cell takes the nearest."))
    lattice = mesh_grid(1000, MESH_CRS)
    held = np.unique(np.floor(lattice.to_cells(lonlat)).astype(np.int32), axis=1)
    around = [held + np.array([[i], [j]]) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    columns, lines = np.unique(np.hstack(around), axis=1)
    tree = cKDTree(np.column_stack(lattice.to_cells(lonlat)))
    distances, nearest = tree.query(np.column_stack([columns, lines]) + 0.5)
    return ScatteredCells(lattice, lines, columns, values[nearest])[distances < 1]


def _step(degrees: Floats) -> float:
    """Counted along the axis, since rounding in the file blurs any one gap."""
    distinct = np.unique(degrees)
    gaps = np.diff(distinct)
    gaps = gaps[gaps > 2e-4]
    if not len(gaps):
        return 0.01
    usual = gaps[gaps < 1.5 * gaps.min()].mean()
    return float(np.ptp(distinct) / np.round(gaps / usual).sum())


def _not_a_model(name: str) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "{file} holds neither the J-SHIS deep structure (a mesh code, then D0, D1 and so on) "
            "nor JIVSM (25 numbers a line). For another model, give depth rasters and a table of "
            "the layers.",
            file=name,
        )
    )
