"""The grid of a map from stations, and which of its cells get a value."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.spatial import cKDTree

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.grid import (
    Bounds,
    Window,
    bounds_of,
)
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.coverage import main_land_of
from siteamp_qgis.inputs.map_cells import HasData, MapCells, report_left_out
from siteamp_qgis.inputs.map_grid import MapGrid, lay_grid, map_crs, outside_crs
from siteamp_qgis.science.spatial.crs import transform_bounds, units_per_metre
from siteamp_qgis.science.spatial.japan import JGD2011_ZONE_ZERO, plane_zone_at
from siteamp_qgis.science.spatial.layout import default_reach_m
from siteamp_qgis.science.spatial.main_land import MainLand, main_land
from siteamp_qgis.science.spatial.mask import Mask

_LATTICE = 9
_LEAST_CELLS_TO_INTERPOLATE, _INTERPOLATED_WITHIN_M = 5000, 0.001


class MapArea:
    """`station_xy` is in `metric_crs`, which the grid's own CRS need not be.

    The rasters of `cover` are mapped however far they are from the stations, unless a distance is
    given.
    """

    def __init__(
        self,
        options: MapGrid,
        mask: Mask | None,
        station_xy: Floats,
        gis: Gis,
        log: Log,
        *,
        metric_crs: str,
        layer_crs: str,
        cover: Sequence[RasterBand] = (),
    ) -> None:
        self._mask, self._metric_crs, self._gis, self._log = mask, metric_crs, gis, log
        self.reach_m = options.max_distance_m or (np.inf if cover else default_reach_m(station_xy))
        self._cover = () if options.max_distance_m else cover
        crs = map_crs(options, metric_crs, gis)
        bounds = self._bounds(options, station_xy, crs, layer_crs)
        land = self._main_land(options, bounds, crs)
        units_per_m = units_per_metre(gis, np.median(station_xy, axis=0), metric_crs, crs)
        is_crs_open = not (options.mesh_m or options.crs) and crs != gis.crs_info(layer_crs).crs
        if zone := is_crs_open and land and plane_zone_at(*land.centre_lonlat):
            crs = f"EPSG:{JGD2011_ZONE_ZERO + zone}"
            bounds = self._bounds(options, station_xy, crs, layer_crs)
        self.grid, self.cell_m = lay_grid(options, bounds, crs, units_per_m, land, gis, log)
        self._cells = MapCells(self.grid, self.cell_m, mask, self._cover, gis)
        main = land.bounds(gis, crs) if land and land.has_far_parts else None
        self.main_window = (main and self.grid.window_touching(main)) or self.grid.window
        """The whole grid, or the part without far islands."""
        self.description = self._described(crs)
        log.info(tr("The map has {grid}.", grid=self.description))

    def cells(
        self, station_xy: Floats, has_data: HasData | None = None
    ) -> Iterator[tuple[Window, Booleans, Floats]]:
        """For each tile that has some: which cells are to be mapped, and their places in metres.

        A cell's place is its centre, unless that is off the coast of what `has_data` tells of.
        """
        stations = cKDTree(station_xy)
        for window in self._log.steps(self._cells.tiles):
            least_m, most_m = self._distance_limits_m(window, stations)
            if least_m > self.reach_m:
                continue
            is_mapped = self._cells.on(window)
            chosen = np.flatnonzero(is_mapped)
            xy = self._centres_m(window, chosen)
            if has_data:
                moved, places = self._cells.ashore(window, has_data)
                places_m = self._gis.transform(places, self.grid.crs, self._metric_crs)
                xy[np.searchsorted(chosen, moved)] = places_m
            is_near = ~np.isnan(xy[:, 0])
            if most_m > self.reach_m:
                distances_m = stations.query(xy[is_near], distance_upper_bound=self.reach_m)[0]
                is_near[is_near] = distances_m <= self.reach_m
            is_mapped[is_mapped] = is_near
            if is_near.any():
                yield window, is_mapped, xy[is_near]

    def report_left_out(self, path: Path) -> None:
        report_left_out(self._mask, path, self._gis, self._log)

    def _main_land(self, options: MapGrid, bounds: Bounds, crs: str) -> MainLand | None:
        if self._mask:
            return main_land(self._mask.parts(self._gis, bounds, crs), self._mask.crs, self._gis)
        return None if options.bounds else main_land_of(self._cover)

    def _centres_m(self, window: Window, cells: Integers) -> Floats:
        is_slow = len(cells) >= _LEAST_CELLS_TO_INTERPOLATE and self.grid.crs != self._metric_crs
        if is_slow and (centres := self._interpolated_centres_m(window)) is not None:
            return centres[cells]
        return self._in_metres(window, *np.divmod(cells, window.width))

    def _interpolated_centres_m(self, window: Window) -> Floats | None:
        """Splines are far faster than projecting each cell. None unless they prove exact."""
        # Every second node fits the splines, and those between check them.
        rows, columns, lattice = self._lattice(window, 2 * _LATTICE - 1)
        if min(window.height, window.width) < 2 or not np.isfinite(lattice).all():
            return None
        axes = []
        for exact in np.moveaxis(lattice, 2, 0):
            spline = RectBivariateSpline(rows[::2], columns[::2], exact[::2, ::2], kx=5, ky=5)
            if np.abs(spline(rows, columns) - exact).max() >= _INTERPOLATED_WITHIN_M:
                return None
            axes.append(spline(range(window.height), range(window.width)).ravel())
        return np.column_stack(axes)

    def _lattice(self, window: Window, count: int) -> tuple[Floats, Floats, Floats]:
        """Rows and columns from corner to corner, and (rows, columns, 2) their places in metres."""
        rows, columns = (np.linspace(0, size - 1, count) for size in (window.height, window.width))
        xy = self._in_metres(window, np.repeat(rows, count), np.tile(columns, count))
        return rows, columns, xy.reshape(count, count, 2)

    def _distance_limits_m(self, window: Window, stations: cKDTree) -> tuple[float, float]:
        """Between which every cell's distance to a station lies, from a coarse lattice."""
        lattice = self._lattice(window, _LATTICE)[2]
        if np.isnan(lattice).any():
            return 0.0, np.inf
        step_m = max(np.linalg.norm(np.diff(lattice, axis=axis), axis=2).max() for axis in (0, 1))
        distances_m = stations.query(lattice)[0]
        return distances_m.min() - step_m, distances_m.max() + step_m

    def _in_metres(self, window: Window, rows: np.ndarray, columns: np.ndarray) -> Floats:
        xy = self.grid.to_xy(window.column + columns + 0.5, window.row + rows + 0.5)
        return self._gis.transform(xy, self.grid.crs, self._metric_crs)

    def _described(self, crs: str) -> str:
        text = translatable(
            "{width:,} x {height:,} cells of {cell_m:g} m in {crs}, to {reach_m:,.0f} m from the "
            "nearest station"
        )
        if self._cover:
            text = translatable("{width:,} x {height:,} cells of {cell_m:g} m in {crs}")
        size = {"width": self.grid.width, "height": self.grid.height, "cell_m": self.cell_m}
        return tr(text, crs=self._gis.crs_info(crs), reach_m=self.reach_m, **size)

    def _bounds(self, options: MapGrid, station_xy: Floats, crs: str, layer_crs: str) -> Bounds:
        if options.bounds is not None:
            given_in = self._gis.crs_info(options.bounds_crs or layer_crs).crs
            bounds = transform_bounds(self._gis, options.bounds, given_in, crs)
        elif self._cover:
            grids = [band.raster.grid for band in self._cover]
            boxes = [transform_bounds(self._gis, each.bounds, each.crs, crs) for each in grids]
            corners = np.reshape([box for box in boxes if box], (-1, 2))
            bounds = bounds_of(corners) if len(corners) else None
        else:
            reach = bounds_of(station_xy, self.reach_m)
            bounds = transform_bounds(self._gis, reach, self._metric_crs, crs)
        if bounds is None:
            raise outside_crs(crs, self._gis)
        if self._mask and options.bounds is None:
            bounds = self._mask.bounds(self._gis, crs, within=bounds)
            if bounds is None and self._cover:
                raise SiteAmpError(tr("The mask does not overlap the trend. Check their CRSs."))
            if bounds is None:
                raise SiteAmpError(
                    tr(
                        "The mask does not come within {reach_m:,.0f} m of the stations. Check "
                        "that it is the right layer, and its CRS.",
                        reach_m=self.reach_m,
                    )
                )
        return bounds
