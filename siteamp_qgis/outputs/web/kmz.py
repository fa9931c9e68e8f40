"""A web map's classes, legend and notes for Google Earth and other KML viewers."""

from __future__ import annotations

import io
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.kml import KmlClass, KmlDocument, write_kmz
from siteamp_qgis.outputs.reports import fonts
from siteamp_qgis.outputs.web.content import WebContent
from siteamp_qgis.outputs.web.pictures import degree_tiles
from siteamp_qgis.outputs.web.placing import PlacedCells
from siteamp_qgis.science.spatial.polygons import transformed

_MOST_POLYGONS, _MOST_EDGES = 20_000, 300_000
_LINE_IN, _LETTERS_IN_A_LINE, _WIDE_LETTERS_IN_A_LINE = 0.24, 44, 22


def write_class_kmz(
    path: Path, content: WebContent, placed: PlacedCells, gis: Gis, log: Log
) -> None:
    legend, shapes, overlays = content.legend, {}, []
    if placed.cells.polygon_count <= _MOST_POLYGONS and placed.cells.edge_count <= _MOST_EDGES:
        shapes = _class_shapes(placed, gis, log)
    else:
        log.info(tr("The map has too much detail for polygons, so the KMZ holds it as pictures."))
        overlays = list(degree_tiles(placed, legend.colours, log))
    classes = [
        KmlClass(
            name,
            legend.colours[number - 1],
            [legend.title, name, legend.note, *content.warnings],
            shapes.get(number, []),
        )
        for number in content.numbers
        for name in [content.class_name(number)]
    ]
    notes = [content.subtitle, *content.warnings, *content.notes, content.byline]
    key = _legend_picture(content, log)
    write_kmz(path, KmlDocument(content.title, notes, classes, overlays, legend.title, key), log)


def _class_shapes(placed: PlacedCells, gis: Gis, log: Log) -> dict[int, list[list[Any]]]:
    """For each class, its polygons in each block."""
    shapes = defaultdict(list)
    for done, (grid, classes) in enumerate(placed.cells.blocks()):
        log.progress(done / len(placed.cells.names))
        numbers, polygons = zip(*gis.polygonize(classes.astype(np.int32), grid))
        moved = transformed(polygons, grid.crs, WGS84, gis)
        for number in set(numbers):
            shapes[number].append([each for own, each in zip(numbers, moved) if own == number])
    return shapes


def _legend_picture(content: WebContent, log: Log) -> bytes | None:
    """None if it cannot be drawn. The document's own balloon has the legend too."""
    try:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    except ImportError:
        return None
    rows = [(line, "") for line in _wrapped(content.legend.title)]
    rows += [(content.class_name(n), content.legend.colours[n - 1]) for n in content.numbers]
    rows += [(line, "") for warning in content.warnings for line in _wrapped(warning)]
    if not all(fonts.drawable(text, "") for text, _ in rows):
        log.warn(tr("No Japanese font is found. Install one, such as Noto Sans CJK JP."))
        return None
    figure, image = Figure(figsize=(1, _LINE_IN * len(rows)), dpi=100), io.BytesIO()
    FigureCanvasAgg(figure)
    _draw_rows(rows, figure)
    figure.savefig(image, format="png", bbox_inches="tight")
    return image.getvalue()


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _LETTERS_IN_A_LINE if text.isascii() else _WIDE_LETTERS_IN_A_LINE)


def _draw_rows(rows: list[tuple[str, str]], figure: Any) -> None:
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    axes.set_axis_off()
    # A user's names may be in Japanese whatever the language.
    font = {"family": [fonts.font_family(), "sans-serif"], "size": 10}
    for line, (text, colour) in enumerate(rows):
        if colour:
            axes.barh(line, 0.3, 0.75, 0.01, color=colour, edgecolor="#666666", linewidth=0.5)
        axes.text(0.4 if colour else 0, line, fonts.drawable(text, ""), va="center", **font)
