"""Tables keyed by JIS mesh code to one raster on that mesh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from siteamp_qgis.base import headers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import PGV_AMPLIFICATION, RATIO, Quantity
from siteamp_qgis.base.text import matching
from siteamp_qgis.inputs.ground.mesh_files import each_text, mixed_sizes, nothing_inside, read_cells
from siteamp_qgis.inputs.ground.mesh_table import MeshTable, code_columns, open_mesh_table
from siteamp_qgis.outputs.band_writer import Band, create_bands
from siteamp_qgis.science.spatial.mesh import lattice_size_m
from siteamp_qgis.science.spatial.scattered import Clip, Mosaic, ScatteredCells

# Wakamatsu & Matsuoka 2020, from code 1. The English names are model-made.
LANDFORMS = (
    translatable("mountain"),
    translatable("mountain foot"),
    translatable("hill"),
    translatable("volcano"),
    translatable("volcano foot"),
    translatable("volcanic hill"),
    translatable("rock terrace"),
    translatable("gravel terrace"),
    translatable("loam terrace"),
    translatable("valley floor"),
    translatable("fan"),
    translatable("natural levee"),
    translatable("back marsh"),
    translatable("former channel or pond"),
    translatable("delta and coastal lowland"),
    translatable("bar"),
    translatable("dune"),
    translatable("lowland between dunes or bars"),
    translatable("drained land"),
    translatable("fill"),
    translatable("rocky shore"),
    translatable("dry river bed"),
    translatable("river"),
    translatable("lake"),
)
# In all of these, 0 or less is the sea or no data.
_KNOWN_BANDS = {
    "avs30": Band("avs30", Quantity("avs30", "m/s", False)),
    "arv": Band("arv", Quantity(PGV_AMPLIFICATION, RATIO, True, "vs400")),
    "landform": Band(
        "landform", Quantity("landform", "", False), codes=dict(enumerate(LANDFORMS, 1))
    ),
    "avs_eb": Band("avs_eb", Quantity("avs_eb", "m/s", False)),
}
_LABELS = {"avs": "avs30", "vs30": "avs30", "jcode": "landform"}
_MOST_BANDS = 250


def import_mesh(
    paths: Sequence[Path],
    fields: Sequence[str],
    code_field: str | None,
    datum: str,
    clip: Clip,
    output: Path,
    gis: Gis,
    log: Log,
) -> None:
    read: list[tuple[list[str], ScatteredCells | None]] = []
    with log.stage(0, 0.7):
        for stream, is_packed in each_text(
            paths, lambda row: bool(code_columns(row, code_field)), gis, log
        ):
            table = open_mesh_table(stream, code_field)
            if table:
                chosen = _chosen_fields(table, fields, log)
                read.append(
                    ([*chosen], read_cells(table, [*chosen.values()], datum, clip, gis, log))
                )
            elif is_packed:
                log.info(tr("{file} has no mesh codes, and is passed over.", file=stream.name))
            else:
                raise _no_codes(stream.name)
    if not read:
        raise _no_codes(paths[0].name)
    labels = list(dict.fromkeys(label for names, _ in read for label in names))
    missing = [name for name in fields if not matching(_label(name), labels)]
    if missing:
        raise SiteAmpError(tr("No file has the column {fields}.", fields=quoted(missing)))
    cells = clip.applied(_joined(read, labels, paths[0].name), log)
    del read
    if not len(cells) or np.isnan(cells.values).all():
        raise nothing_inside()

    mosaic = Mosaic(cells)
    bands = [_KNOWN_BANDS.get(label) or Band(label, Quantity(label, "", False)) for label in labels]
    settings = {"files": [path.name for path in paths], "datum": datum}
    method = translatable("Imported from a mesh table")
    with log.stage(0.7, 1), create_bands(output, mosaic.grid, bands, method, settings, gis) as out:
        for window, values in mosaic.tiles(log):
            out.write(window, dict(zip(labels, values.T)))
            if mosaic.conflicts:
                raise SiteAmpError(
                    tr(
                        "The cell at {lon:.4f}°E {lat:.4f}°N is given twice with different values. "
                        "Import one version of the data at a time, with one row for each cell.",
                        lon=mosaic.conflicts[0][0],
                        lat=mosaic.conflicts[0][1],
                    )
                )
    if mosaic.repeated:
        log.info(tr("Rows merged with another of the same cell: {count:,}.", count=mosaic.repeated))
    log.info(
        tr(
            "The raster has {width:,} x {height:,} cells, and the bands {bands}.",
            width=mosaic.grid.width,
            height=mosaic.grid.height,
            bands=quoted(labels),
        )
    )


def _label(field: str) -> str:
    key = "_".join(headers.words(field)).removesuffix("_m_s")
    return _LABELS.get(key, key if key in _KNOWN_BANDS else field)


def _chosen_fields(table: MeshTable, wanted: Sequence[str], log: Log) -> dict[str, str]:
    """Each band's label, and its column."""
    available = {_label(field): field for field in table.numeric_fields()}
    if wanted:
        labels = [label for name in wanted for label in matching(_label(name), [*available])]
    elif available.keys() >= {"avs30", "arv", "landform"}:
        labels = ["avs30", "arv", "landform"]
    else:
        labels = list(available)
    if not 0 < len(labels) <= _MOST_BANDS:
        raise SiteAmpError(
            tr(
                "{file}: name from 1 to {most} of its columns of numbers, which are {fields}.",
                file=table.stream.name,
                most=_MOST_BANDS,
                fields=quoted(available.values()) or "-",
            )
        )
    chosen = {label: available[label] for label in labels}
    others = [
        f
        for i, f in enumerate(table.headers)
        if i != table.code_column and f not in chosen.values()
    ]
    if others:
        log.info(tr("Columns that are not imported: {fields}.", fields=quoted(others)))
    return chosen


def _joined(
    read: Sequence[tuple[list[str], ScatteredCells | None]], labels: list[str], name: str
) -> ScatteredCells:
    """With a value or NaN for every label."""
    parts = []
    for names, cells in read:
        if cells is not None and names != labels:
            values = np.full((len(cells), len(labels)), np.nan, dtype=np.float32)
            values[:, [labels.index(each) for each in names]] = cells.values
            cells = replace(cells, values=values)
        parts += [] if cells is None else [cells]
    if not parts:
        raise nothing_inside()
    sizes_m = {lattice_size_m(part.lattice) for part in parts}
    if len(sizes_m) > 1:
        raise mixed_sizes(name, sizes_m)
    cells = parts[0] if len(parts) == 1 else ScatteredCells.joined(parts)
    for label, values in zip(labels, cells.values.T):
        if label in _KNOWN_BANDS:
            values[values <= 0] = np.nan
    return cells


def _no_codes(name: str) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "{file} has no column of JIS mesh codes beside a column of values. Check the file, or "
            "name the codes' column.",
            file=name,
        )
    )
