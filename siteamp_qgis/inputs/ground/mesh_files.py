"""Reading the rows of mesh tables into cells on JGD, clipped as they are read."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError, listed, require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import MESH_CRS, Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import tidy
from siteamp_qgis.formats.spreadsheet import HeaderTest
from siteamp_qgis.formats.text_stream import TextStream, text_streams
from siteamp_qgis.inputs.coordinates import TOKYO_DATUM
from siteamp_qgis.inputs.ground.mesh_table import MeshTable
from siteamp_qgis.inputs.map_grid import extent_in
from siteamp_qgis.inputs.tables import read_table
from siteamp_qgis.science.spatial.mask import Mask
from siteamp_qgis.science.spatial.mesh import mesh_grid
from siteamp_qgis.science.spatial.scattered import Clip, ScatteredCells

DATUMS = ("auto", "jgd", "tokyo")
_MOST_VALUES = 400_000_000
_TOKYO_FILE = re.compile(r"(?i)D-V[12]-STRUCT")
_OF_UNKNOWN_DATUM = re.compile(r"(?i)Z-V[123]-JAPAN")


def clip_to(bounds: Bounds | None, bounds_crs: str | None, mask: Mask | None, gis: Gis) -> Clip:
    return Clip(bounds and extent_in(MESH_CRS, bounds, bounds_crs or MESH_CRS, gis), mask, gis)


def each_text(
    paths: Sequence[Path], is_header: HeaderTest, gis: Gis, log: Log
) -> Iterator[tuple[TextStream, bool]]:
    """Every table as text, and whether it came out of an archive, where it may be a mere note."""
    if not paths:
        raise SiteAmpError(tr("Choose at least one file."))
    for number, path in enumerate(paths):
        with log.stage(number / len(paths), (number + 1) / len(paths)):
            is_empty = True
            for stream in text_streams(path, log):
                is_empty = False
                yield stream, stream.name != path.name
            if is_empty:
                table = read_table(path, is_header, tr("a column of mesh codes"), gis, log)
                yield TextStream.of(path.name, as_text(table), log), False


def as_text(table: Table) -> str:
    return str(table.frame.replace(r"\s+", " ", regex=True).to_csv(index=False))


def read_cells(
    table: MeshTable, fields: Sequence[str], datum: str, clip: Clip, gis: Gis, log: Log
) -> ScatteredCells | None:
    """On JGD. None if no cell comes near the clip."""
    cells, is_tokyo = stored_cells(table, fields, datum, clip, log) or (None, False)
    return cells.from_tokyo_datum(gis, log) if cells and is_tokyo else cells


def stored_cells(
    table: MeshTable, fields: Sequence[str], datum: str, clip: Clip, log: Log
) -> tuple[ScatteredCells, bool] | None:
    """The same on the file's own datum, and whether that is Tokyo's."""
    require_choice(tr("The datum"), datum, DATUMS)
    name, parts = table.stream.name, []
    bad_lines: list[int] = []
    sizes_m: set[int] = set()
    has_n: set[bool] = set()
    count = kept = 0
    for codes, ends_in_n, values, lines in table.rows(fields, log):
        is_valid = codes.size_m > 0
        bad_lines += lines[~is_valid].tolist()
        count += int(is_valid.sum())
        if not is_valid.any():
            continue
        sizes_m.update(int(f(codes.size_m[is_valid])) for f in (np.min, np.max))
        has_n.update(bool(f(ends_in_n[is_valid])) for f in (np.min, np.max))
        if len(sizes_m) > 1:
            raise mixed_sizes(name, sizes_m)
        lattice = mesh_grid(min(sizes_m), MESH_CRS)
        cells = ScatteredCells(lattice, codes.rows, codes.columns, values)
        if clip.bounds:
            is_valid &= clip.is_near(cells.centres(), lattice.geotransform[1])
        parts.append(cells if is_valid.all() else cells[is_valid])
        kept += len(parts[-1])
        if kept * len(fields) > _MOST_VALUES:
            raise SiteAmpError(
                tr("{file} is too large to hold. Give an extent or a mask.", file=name)
            )
    log.info(
        tr("{file} has {count:,} cells of {size} m.", file=name, count=count, size=listed(sizes_m))
    )
    log.tally(tr("Lines of {file} left out for having no valid mesh code", file=name), bad_lines)
    return (ScatteredCells.joined(parts), _is_tokyo(table, has_n, datum, log)) if kept else None


def mixed_sizes(name: str, sizes_m: set[int]) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "{file}: the mesh codes are of different sizes ({sizes} m). Import each size on its "
            "own.",
            file=name,
            sizes=listed(sorted(sizes_m)),
        )
    )


def nothing_inside() -> SiteAmpError:
    return SiteAmpError(
        tr(
            "No cell with data lies inside the extent or mask. Check that the files are of that "
            "area, and the CRS of the extent or mask."
        )
    )


def _is_tokyo(table: MeshTable, has_n: set[bool], datum: str, log: Log) -> bool:
    name = table.stream.name
    if len(has_n) > 1:
        raise SiteAmpError(
            tr(
                "{file} has codes both with and without a final N, which marks the Tokyo datum. "
                "Split it into two files.",
                file=name,
            )
        )
    stated = tidy(f"{name} {table.preamble}")
    seems_tokyo = bool(True in has_n or _TOKYO_FILE.match(name) or TOKYO_DATUM.search(stated))
    if datum == "tokyo" or (datum == "auto" and seems_tokyo):
        (log.info if datum == "tokyo" else log.warn)(
            tr(
                "{file} is taken to be on the Tokyo datum, and is shifted about 450 m to the "
                "north-west onto the JGD mesh. The datum can be chosen.",
                file=name,
            )
        )
        return True
    is_doubtful = seems_tokyo or (datum == "auto" and _OF_UNKNOWN_DATUM.match(name))
    (log.warn if is_doubtful else log.info)(
        tr(
            "{file} is taken to be on JGD (the world datum). Older files, and codes that end in N, "
            "may be on the Tokyo datum, which is 450 m off; the datum can be chosen.",
            file=name,
        )
    )
    return False
