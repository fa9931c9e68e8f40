"""A web map's page. All text is escaped here, and its scripts only ever show text as text."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape
from importlib import resources
from string import Template
from typing import Any

import numpy as np

from siteamp_qgis.base.language import current_language, tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import RATIO
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.inputs.areas.themes import Theme
from siteamp_qgis.outputs.web import pictures
from siteamp_qgis.outputs.web.cells import BLOCK_CELLS
from siteamp_qgis.outputs.web.content import WebContent
from siteamp_qgis.outputs.web.folder import (
    FORMAT_NAME,
    FORMAT_VERSION,
    PAGE,
    PICTURE,
    PROGRAMS,
    WebFolder,
)
from siteamp_qgis.outputs.web.placing import Outline, PlacedCells
from siteamp_qgis.science.spatial.lattice import beside

_STEPS_PER_DEGREE = 1_000_000
_OPACITY_OVER_BASE_MAP = 75


def write_page(
    folder: WebFolder,
    content: WebContent,
    placed: PlacedCells,
    outlines: Sequence[Outline],
    library: Sequence[dict[str, str]],
    log: Log,
) -> None:
    """With its programs, pictures and boundaries. The cells are already in the folder."""
    shipped, colours = resources.files("siteamp_qgis.resources") / "web", content.legend.colours
    for name in PROGRAMS:
        (folder.parts / name).write_bytes((shipped / name).read_bytes())
    tiles = []
    for name, picture in pictures.zoom_tiles(placed, colours, log):
        (folder.parts / f"tile_{name}.png").write_bytes(picture)
        tiles.append(name)
    (folder.top / PICTURE).write_bytes(pictures.overview(placed, colours, outlines))
    if outlines:
        folder.write_script("areas", [_packed(outline) for outline in outlines])
    settings = {
        "format": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "edition": folder.edition,
        "library": library,
        "tiles": tiles,
        "has_areas": bool(outlines),
        **_geometry(placed),
        **_reading(content),
        "base_map": _base_map(content),
        "source": _source(content.source_shape, placed.centre[0]),
        "words": _words(),
    }
    page = Template((shipped / PAGE).read_text("utf-8")).substitute(
        {name: escape(text) for name, text in _texts(content).items()},
        edition=folder.edition,
        opacity=_OPACITY_OVER_BASE_MAP if content.base_map else 100,
        warnings=_paragraphs(content.warnings),
        notes=_paragraphs(content.notes),
        legend="\n".join(_legend_rows(content)),
        settings=json.dumps(settings, separators=(",", ":")).replace("<", "\\u003c"),
    )
    (folder.top / PAGE).write_text(page, encoding="utf-8", errors="replace")


def _texts(content: WebContent) -> dict[str, str]:
    return {
        "language": current_language(),
        "tab": f"{content.title} {content.subtitle}".strip(),
        "title": content.title,
        "subtitle": content.subtitle,
        "byline": content.byline,
        "legend_title": content.legend.title,
        "hint": tr("Click or tap the map for the value at a place."),
        "opacity_label": tr("Opacity of the colours"),
        "go_to": tr("Go to an area"),
        "notes_title": tr("How to read this map"),
        "kmz_label": tr("Download for Google Earth (KMZ)"),
        "no_library": tr(
            "The interactive map could not be loaded, so the map is shown as a picture."
        ),
    }


def _words() -> dict[str, str]:
    """For the scripts, which fill the places in braces."""
    return {
        "no_data": tr("No data"),
        "not_safe": tr("No data does not mean safe."),
        "range": tr("90% interval"),
        "between": tr("{low} to {high}", low="{low}", high="{high}"),
        "unknown": tr("Not known"),
        "class": tr("Class"),
        "reference": tr("Reference bedrock"),
        "merged": tr("The colour is that of the surrounding zone, not of this cell's own value."),
        "no_cells": tr("Some of the map's data could not be loaded. Reload the page."),
        "no_base_map": tr("The base map could not be loaded."),
        "zoom_in": tr("Zoom in"),
        "zoom_out": tr("Zoom out"),
    }


def _paragraphs(texts: Iterable[str]) -> str:
    return "\n".join(f"<p>{escape(text)}</p>" for text in texts if text)


def _legend_rows(content: WebContent) -> Iterable[str]:
    legend = content.legend
    for number in [*content.numbers, 0]:
        fill = f'<i style="background:{legend.colours[number - 1]}"></i>' if number else ""
        yield (
            f'<tr><td><span class="swatch">{fill}</span></td>'
            f'<th scope="row">{escape(legend.label(number))}</th>'
            f"<td>{escape(legend.meaning(number))}</td></tr>"
        )
    if content.source_shape is not None:
        is_point = content.source_shape.geom_type == "Point"
        kind, name = (
            ("epicentre", tr("Epicentre"))
            if is_point
            else ("fault", tr("Fault plane, seen from above"))
        )
        yield (
            f'<tr class="live"><td><span class="{kind}"></span></td>'
            f'<th scope="row" colspan="2">{escape(name)}</th></tr>'
        )


def _geometry(placed: PlacedCells) -> dict[str, Any]:
    nodes = placed.lattice.nodes
    return {
        "view": placed.first_view,
        "zooms": pictures.zooms_of(placed)._asdict(),
        "block_cells": BLOCK_CELLS,
        "blocks": placed.cells.names,
        "lattice": {
            "bounds": placed.lattice.bounds,
            "count": nodes.shape[-1],
            "nodes": base64.b64encode(nodes.astype("<f8").tobytes()).decode("ascii"),
        },
    }


def _reading(content: WebContent) -> dict[str, Any]:
    """What a click needs to put a cell into words."""
    theme, legend, quantity = content.theme, content.legend, content.theme.quantity
    has_reference = quantity.reference != UNKNOWN or theme.kind == "amplification"
    is_factor = theme.kind == "amplification"
    plain = "{value}" + ("" if quantity.unit == RATIO else quantity.unit_suffix)
    return {
        "quantity": {
            "name": Theme("auto", replace(quantity, unit="", reference=UNKNOWN)).title,
            "pattern": tr("{value} times", value="{value}") if is_factor else plain,
            "is_log10": quantity.is_log10,
            "is_intensity": theme.kind == "intensity",
            "has_sigma": content.has_sigma,
            "reference": tr(REFERENCES.get(quantity.reference, quantity.reference)) * has_reference,
        },
        "breaks": legend.breaks.tolist(),
        "classes": [
            {"label": label, "meaning": legend.meaning(number), "colour": colour}
            for number, (label, colour) in enumerate(zip(legend.labels, legend.colours), 1)
        ],
    }


def _base_map(content: WebContent) -> dict[str, Any] | None:
    if (tiles := content.base_map) is None:
        return None
    credit = escape(tiles.credit)
    if tiles.credit_url:
        credit = f'<a href="{escape(tiles.credit_url)}" target="_blank" rel="noopener">{credit}</a>'
    zooms = {"min_zoom": tiles.min_zoom, "max_zoom": tiles.max_zoom}
    return {"url": tiles.url, **zooms, "credit_html": credit}


def _source(shape: Any, longitude: float) -> list[Any]:
    """Lines of (latitude, longitude). An epicentre is a line of one point."""
    parts = [] if shape is None else getattr(shape, "geoms", [shape])
    return [beside(np.array(part.coords), longitude)[:, ::-1].tolist() for part in parts]


def _packed(outline: Outline) -> dict[str, Any]:
    """Each vertex is the step from the one before, in millionths of a degree."""
    rings = [np.round(ring * _STEPS_PER_DEGREE).astype(np.int64) for ring in outline.rings]
    steps = [np.diff(ring, axis=0, prepend=0).ravel().tolist() for ring in rings]
    return {"name": outline.name, "view": outline.view, "rings": steps}
