"""Writing a KMZ: a KML 2.2 document with its pictures. Every text that is given stays text."""

from __future__ import annotations

import zipfile
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from shapely.geometry.polygon import orient

from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.table_writer import xml_text

_OPACITY = "bf"
# Without it, a viewer makes a balloon of the name too, and may take that for HTML.
_BALLOON = "<BalloonStyle><text>$[description]</text></BalloonStyle>"


class KmlClass(NamedTuple):
    name: str
    colour: str
    """As #rrggbb."""
    paragraphs: Sequence[str]
    shapes: Sequence[Sequence[Any]]
    """The polygons of each placemark, in longitude and latitude."""


class KmlDocument(NamedTuple):
    title: str
    paragraphs: Sequence[str]
    classes: Sequence[KmlClass]
    overlays: Sequence[tuple[Bounds, bytes]]
    """PNGs that are draped on the ground."""
    legend_name: str
    legend_png: bytes | None


def write_kmz(path: Path, document: KmlDocument, log: Log) -> None:
    pictures = {f"files/map_{n}.png": png for n, (_, png) in enumerate(document.overlays)}
    features = [
        *(_folder(n, each, log) for n, each in enumerate(document.classes) if each.shapes),
        *(
            _ground_overlay(document.title, file, bounds)
            for file, (bounds, _) in zip(pictures, document.overlays)
        ),
    ]
    if document.legend_png:
        pictures["files/legend.png"] = document.legend_png
        features.append(_screen_overlay(document.legend_name, "files/legend.png"))
    key = "".join(
        f'<tr><td bgcolor="{each.colour}" width="28"></td><td>{_html(each.name)}</td></tr>'
        for each in document.classes
    )
    about = f"{_paragraphs([document.title, document.legend_name])}<table>{key}</table>"
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        f"<name>{xml_text(document.title)}</name><open>1</open>",
        _description(about + _paragraphs(document.paragraphs)),
        f'<styleUrl>#notes</styleUrl><Style id="notes">{_BALLOON}</Style>',
        *(_style(number, each.colour) for number, each in enumerate(document.classes)),
        *features,
        "</Document></kml>\n",
    ]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", "\n".join(lines).encode("utf-8", "replace"))
        for file, png in pictures.items():
            archive.writestr(file, png, zipfile.ZIP_STORED)


def _html(text: str) -> str:
    """A balloon would take $[...] for one of its own fields."""
    return escape(text).replace("$", "&#36;")


def _paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{_html(text)}</p>" for text in texts if text)


def _description(html: str) -> str:
    return f'<Snippet maxLines="0"/><description>{xml_text(html)}</description>'


def _style(number: int, colour: str) -> str:
    fill = _OPACITY + colour[5:7] + colour[3:5] + colour[1:3]
    return (
        f'<Style id="class_{number}"><PolyStyle><color>{fill}</color><outline>0</outline>'
        f"</PolyStyle>{_BALLOON}</Style>"
    )


def _folder(number: int, shown: KmlClass, log: Log) -> str:
    name = f"<name>{xml_text(shown.name)}</name>"
    start = (
        f"<Placemark>{name}{_description(_paragraphs(shown.paragraphs))}"
        f"<styleUrl>#class_{number}</styleUrl><MultiGeometry>"
    )
    marks = []
    for polygons in shown.shapes:
        log.checkpoint()
        marks.append(f"{start}{''.join(map(_polygon, polygons))}</MultiGeometry></Placemark>\n")
    return f"<Folder>{name}\n{''.join(marks)}</Folder>"


def _polygon(polygon: Any) -> str:
    polygon = orient(polygon)
    holes = (f"<innerBoundaryIs>{_ring(ring)}</innerBoundaryIs>" for ring in polygon.interiors)
    outer = f"<outerBoundaryIs>{_ring(polygon.exterior)}</outerBoundaryIs>"
    return f"<Polygon>{outer}{''.join(holes)}</Polygon>"


def _ring(ring: Any) -> str:
    points = " ".join(f"{x:.7f},{y:.7f}" for x, y in np.asarray(ring.coords)[:, :2].tolist())
    return f"<LinearRing><coordinates>{points}</coordinates></LinearRing>"


def _ground_overlay(name: str, file: str, bounds: Bounds) -> str:
    west, south, east, north = bounds
    west, east = (each - 360 * round(each / 360) for each in (west, east))
    return (
        f"<GroundOverlay><name>{xml_text(name)}</name><color>{_OPACITY}ffffff</color>"
        f"<Icon><href>{file}</href></Icon><LatLonBox><north>{north:.7f}</north>"
        f"<south>{south:.7f}</south><east>{east:.7f}</east><west>{west:.7f}</west>"
        "</LatLonBox></GroundOverlay>"
    )


def _screen_overlay(name: str, file: str) -> str:
    corner = 'x="0" y="1" xunits="fraction" yunits="fraction"'
    return (
        f"<ScreenOverlay><name>{xml_text(name)}</name><Icon><href>{file}</href></Icon>"
        f"<overlayXY {corner}/><screenXY {corner}/></ScreenOverlay>"
    )
