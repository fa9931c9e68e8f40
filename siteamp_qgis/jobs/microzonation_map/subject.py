"""What a sheet is about, and the frame that shows it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import box

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.formats.raster_tags import read_settings
from siteamp_qgis.inputs.alignment import describe_extent
from siteamp_qgis.inputs.areas.choosing import Area, areas_meeting
from siteamp_qgis.inputs.areas.themes import Theme
from siteamp_qgis.inputs.caveats.from_flags import is_shaking
from siteamp_qgis.inputs.coverage import main_land_of
from siteamp_qgis.inputs.positions import require_crs
from siteamp_qgis.outputs.sheets.class_cover import lonlat_bounds
from siteamp_qgis.science.spatial.crs import cell_size_m, transform_bounds
from siteamp_qgis.science.spatial.framing import View, core_bounds, outline_of, span_km, view_of
from siteamp_qgis.science.spatial.islands import land_of_main_frame
from siteamp_qgis.science.spatial.mask import valid_polygons
from siteamp_qgis.science.spatial.polygons import box_around, boxes_of

# A subject gets a frame of its own if it spans under this share of what would be shown.
_SURVEY_SHARE, _SPECK_SHARE = 0.6, 1 / 3
_LEAST_CELLS_ACROSS, _LEAST_STATIONS, _WIDEST_KM = 4, 3, 5000
# Records reach much further than the shaking that matters. JMA maps intensity 4 and over.
_NATIONWIDE_KM, _INTENSITY_4 = 500, 3.5


@dataclass(frozen=True)
class Cut:
    """The chosen areas, cut by a frame."""

    view: View
    met: Sequence[Area]
    """Those that reach into the frame, whole."""
    inside: Sequence[Area]
    """Their parts in the frame, in the same order."""
    outside: Sequence[Area]


def extent_view(bounds: Bounds, crs: str | None, areas: Sequence[Area], band: RasterBand) -> View:
    """An extent with no CRS is in the raster's."""
    grid, gis = band.raster.grid, band.gis
    crs = crs or grid.crs
    has_area = bounds[0] < bounds[2] and bounds[1] < bounds[3]
    lonlat = transform_bounds(gis, bounds, crs, WGS84) if has_area else None
    shared = lonlat and box(*lonlat).intersection(box(*lonlat_bounds(grid, gis)))
    if not lonlat or not shared or max(-lonlat[1], lonlat[3]) > 90:
        raise SiteAmpError(
            tr(
                "The extent of the map covers no part of {file} ({extent}). Check its numbers and "
                "its CRS.",
                file=band.name,
                extent=describe_extent(grid, gis),
            )
        )
    if span_km(lonlat) > _WIDEST_KM:
        raise SiteAmpError(
            tr(
                "The extent of the map is over {most:,} km across, which no sheet shows true to "
                "scale. Choose a smaller one.",
                most=_WIDEST_KM,
            )
        )
    view = _view_around(lonlat, areas, band)
    return View(view.crs, transform_bounds(gis, bounds, crs, view.crs) or view.bounds, True)


def subject_view(
    band: RasterBand,
    theme: Theme,
    areas: Sequence[Area] | None,
    damage: Shapes | None,
    zones: Shapes | None,
    stations: Shapes | None,
) -> View | None:
    """Around the first of these that would be lost on a sheet of all the areas, or of the whole
    raster if there are no boundaries. None if there is no such thing."""
    raster = lonlat_bounds(band.raster.grid, band.gis)
    whole = raster
    subjects = [(_bounds_of(each, band), _SURVEY_SHARE) for each in (damage, zones)]
    if areas is None:
        if stations is not None and len(stations) >= _LEAST_STATIONS:
            subjects.append((_bounds_of(stations, band), _SPECK_SHARE))
        subjects.append(_strong_part(band, theme, whole))
    elif near := areas_meeting(areas, raster):
        land = [polygon for area in near for polygon in area.polygons]
        whole = box_around(boxes_of(land_of_main_frame(land)))
        # Zones follow the data, so municipalities that they fill well are shown whole.
        subjects[1:] = [(subjects[1][0], _SPECK_SHARE), (raster, _SPECK_SHARE)]
        if len({area.prefecture for area in near}) > 1:
            subjects.insert(2, _strong_part(band, theme, whole))
    for bounds, share in subjects:
        is_on_map = bounds and box(*raster).intersects(box(*bounds).buffer(1e-6))
        if bounds and is_on_map and span_km(bounds) < share * span_km(whole):
            least_m = _LEAST_CELLS_ACROSS * cell_size_m(band.gis, band.raster.grid)
            view = _view_around(bounds, areas or (), band).padded(least_m)
            if areas is None or _meets(view, areas, band):
                return view
    return None


def cut_by(view: View, areas: Sequence[Area], band: RasterBand) -> Cut:
    frame = outline_of(view, band.gis)
    near = areas_meeting(areas, frame.bounds)
    met, inside, outside = [], [], [area for area in areas if area not in near]
    for area in near:
        band.log.checkpoint()
        within = [q for p in area.polygons for q in valid_polygons(p.intersection(frame))]
        beyond = [q for p in area.polygons for q in valid_polygons(p.difference(frame))]
        if within:
            met.append(area)
            inside.append(replace(area, rows=within, crs=WGS84) if beyond else area)
        if beyond:
            outside.append(replace(area, rows=beyond, crs=WGS84) if within else area)
    if not inside:
        raise SiteAmpError(tr("The extent of the map covers none of the chosen areas."))
    return Cut(view, met, inside, outside)


def _strong_part(band: RasterBand, theme: Theme, whole: Bounds) -> tuple[Bounds | None, float]:
    """Of a nationwide map from records, with the share of `whole` under which it is framed."""
    if not (is_shaking(band) and "stations" in read_settings(band.raster)):
        return None, 0
    land = main_land_of([band])
    main = (land and land.bounds(band.gis, WGS84)) or lonlat_bounds(band.raster.grid, band.gis)
    main_km = min(span_km(main), span_km(whole))
    if main_km <= _NATIONWIDE_KM:
        return None, 0
    return _strongly_shaken(band, theme), _SURVEY_SHARE * main_km / span_km(whole)


def _strongly_shaken(band: RasterBand, theme: Theme) -> Bounds | None:
    """Around the ground with a tenth of the strongest motion, and any of intensity 4 or more."""
    grid, peak = band.raster.grid, band.sample(with_extremes=True).max()
    least = min(peak - 2, _INTENSITY_4) if theme.kind == "intensity" else peak / 10
    cells = []
    for tile in grid.tiles():
        band.log.checkpoint()
        rows, columns = np.nonzero(band.on(grid, tile) >= least)
        cells.append(grid.to_xy(tile.column + columns + 0.5, tile.row + rows + 0.5))
    xy = np.vstack(cells)
    if not len(xy):
        return None
    return transform_bounds(band.gis, core_bounds(np.hstack([xy, xy])), grid.crs, WGS84)


def _meets(view: View, areas: Sequence[Area], band: RasterBand) -> bool:
    frame = outline_of(view, band.gis)
    return any(frame.intersects(p) for a in areas_meeting(areas, frame.bounds) for p in a.polygons)


def _view_around(lonlat: Bounds, areas: Sequence[Area], band: RasterBand) -> View:
    prefectures = {area.prefecture for area in areas_meeting(areas, lonlat)}
    prefecture = prefectures.pop() if len(prefectures) == 1 else ""
    corners: Floats = np.add(lonlat, (0, 0, 1e-6, 1e-6))
    return view_of([box(*corners)], prefecture, band.raster.grid.crs, band.gis)


def _bounds_of(layer: Shapes | None, band: RasterBand) -> Bounds | None:
    """In longitude and latitude, less any few features that lie far from the rest."""
    shapes = [] if layer is None else [shape for shape in layer.geometries if shape]
    if layer is None or not shapes:
        return None
    require_crs(layer)
    return transform_bounds(band.gis, core_bounds(boxes_of(shapes)), layer.crs, WGS84)
