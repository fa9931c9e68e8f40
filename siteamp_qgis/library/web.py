"""The public function on web maps."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from siteamp_qgis.base import defaults
from siteamp_qgis.base.errors import require_choice
from siteamp_qgis.base.language import LANGUAGES, in_language, tr
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.inputs.areas.themes import ClassOptions
from siteamp_qgis.jobs.web_map.job import WebMapOptions, write_web_map
from siteamp_qgis.library.arguments import FilePath, RasterSource, ShapesSource, checked
from siteamp_qgis.library.run import running
from siteamp_qgis.outputs.sheets.statistics import StatisticsOptions
from siteamp_qgis.outputs.sheets.texts import Wording
from siteamp_qgis.outputs.web.folder import PAGE, stage_web_folder

__all__ = ["web_map"]


@checked
def web_map(
    raster: RasterSource,
    output: FilePath,
    *,
    boundaries: ShapesSource | None = None,
    area: str | Sequence[str] = "",
    name_field: str | None = None,
    zones: ShapesSource | None = None,
    title: str = "",
    subtitle: str = "",
    publisher: str = "",
    credits: str = "",
    note: str = "",
    date: str = "",
    language: str | None = None,
    gsi_base_map: bool = True,
    tile_url: str | None = None,
    tile_credit: str | None = None,
    leaflet: FilePath | None = None,
    theme: str = "auto",
    breaks: Sequence[float] = (),
    class_count: int = defaults.SHEET_CLASS_COUNT,
    keep_class_count: bool = False,
    band: int = 1,
    unit: str = "",
    reference: str = UNKNOWN,
) -> Path:
    """Write a raster as a web page to pan, zoom and click on, and as a KMZ for Google Earth.

    Parameters
    ----------
    raster
        The map to show, such as one of amplification or intensity.
    output
        The folder to write. An earlier web map in it is replaced, and other files are kept.
    boundaries
        Polygons of the areas, such as MLIT's N03. Cells that touch none are left out.
    area
        Only these prefectures, cities or municipalities, by name or code.
    name_field
        The field that names the areas, if it is not recognised.
    zones
        The result of `zones` for this raster. Each cell takes the class of its zone.
    title
        By default the theme's.
    subtitle
        Follows the area's name. Name the earthquake here.
    publisher
        Who publishes the map.
    credits
        Whose data the map rests on.
    note
        A paragraph that comes before the standard notes.
    date
        By default today's.
    language
        "en" or "ja", for the page and the KMZ.
    gsi_base_map
        Whether a map in Japan is drawn over GSI Tiles (地理院タイル).
    tile_url
        The address of another base map, such as "https://example.org/{z}/{x}/{y}.png".
    tile_credit
        The credit that this base map requires.
    leaflet
        A folder with leaflet.js and leaflet.css, to copy into the output for a closed network.
    theme
        "amplification", "period" or "intensity" for another program's raster; else "auto".
    breaks
        The limits between classes; those of the printed map by default.
    class_count
        About how many classes to make, if there are no `breaks`.
    keep_class_count
        Make about `class_count` classes even at its default, however narrow they are.
    band
        The band of `raster`, counted from 1.
    unit
        The raster's unit, if it does not say.
    reference
        The raster's reference bedrock, such as "vs400", if it does not say.

    Returns
    -------
    The path of the page, index.html. The KMZ is map.kmz, beside it.
    """
    require_choice(tr("The language"), language or LANGUAGES[0], LANGUAGES)
    with running() as run, in_language(language):
        source, shapes = run.raster(raster), run.shapes(boundaries, tr("The boundary layer"))
        classes = ClassOptions(theme, breaks, class_count, band, unit, reference, keep_class_count)
        options = WebMapOptions(
            StatisticsOptions(name_field, area, classes, run.shapes(zones, tr("The zone layer"))),
            Wording(title, subtitle, note, credits, publisher, date),
            gsi_base_map,
            tile_url,
            tile_credit,
            run.path(leaflet),
        )
        folder = stage_web_folder(run.files, Path(output))
        write_web_map(source, shapes, options, folder, run.gis, run.log)
    return Path(output) / PAGE
