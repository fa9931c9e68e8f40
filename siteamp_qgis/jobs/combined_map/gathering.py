"""The user's points and grids, brought to one CRS and one reference bedrock."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import AVS30
from siteamp_qgis.base.reference import REFERENCES, SEISMIC_BEDROCK, UNKNOWN
from siteamp_qgis.base.table import Points
from siteamp_qgis.formats.raster_tags import Caveats
from siteamp_qgis.inputs.caveats.reading import passed_on
from siteamp_qgis.inputs.caveats.wording import RELATIONS, SENTENCES
from siteamp_qgis.inputs.coverage import main_land_of
from siteamp_qgis.inputs.evidence import points as point_inputs
from siteamp_qgis.inputs.evidence.grids import GivenGrid, open_grids
from siteamp_qgis.inputs.evidence.points import PointFactors, places_of
from siteamp_qgis.inputs.map_grid import MapGrid, outside_crs
from siteamp_qgis.inputs.positions import located
from siteamp_qgis.inputs.stations.survey import LEAST_STATIONS
from siteamp_qgis.science.site.evidence import Evidence, FactorGrid, Measured
from siteamp_qgis.science.site.reference_conversion import (
    ENGINEERING_BEDROCK,
    PGV_OVER_VS600,
    level_between,
)
from siteamp_qgis.science.spatial.crs import metric_crs, scale_error, to_lonlat
from siteamp_qgis.science.spatial.main_land import main_land
from siteamp_qgis.science.spatial.mask import Mask
from siteamp_qgis.science.spatial.trend import Level

TITLES = {
    "stations": translatable("Observed factors"),
    "hv": translatable("H/V peaks"),
    "boreholes": translatable("Boreholes"),
}
_MOST_SCALE_ERROR = 0.5


@dataclass(frozen=True)
class CombinedOptions:
    stations: Points | None
    hv: Points | None
    boreholes: Points | None
    grids: Sequence[str]
    factor_field: str | None
    reference: str
    grid_reference: str
    on_bedrock: bool
    keep_far_off: bool
    grid: MapGrid
    mask: Mask | None

    def __post_init__(self) -> None:
        for each in (self.reference, self.grid_reference):
            require_choice(tr("The reference bedrock"), each, REFERENCES)
        if self.stations is self.hv is self.boreholes is None and not self.grids:
            raise SiteAmpError(
                tr("Give at least one of observed factors, H/V peaks, boreholes and grids.")
            )


class AllEvidence:
    """`reference` is the bedrock to which everything with a published relation is brought."""

    def __init__(self, options: CombinedOptions, stack: ExitStack, gis: Gis, log: Log) -> None:
        self.gis, self.log = gis, log
        self.tables = _read_points(options, gis, log)
        lonlat = point_inputs.screen_positions([*self.tables.values()], options.keep_far_off, gis)
        for table in self.tables.values():
            table.require_some()
            _report_flags(table, log)
        self.grids = open_grids(
            options.grids, options.grid_reference, bool(self.tables), stack, gis, log
        )
        self.lonlat = lonlat if self.tables else self._centre_of_grids(options.mask)
        """Of the points, or with none, of the middle of the map."""
        self.layer_crs, self.crs = self._choose_crs(self.lonlat, options.grid.crs)
        self.conversions: list[str] = []
        self.reference = self._choose_reference()
        self.evidence = self._evidence()

    def caveats(self) -> Caveats:
        """The grids' own, but for those that the points make untrue."""
        lasting = [*RELATIONS, "extrapolated", "ground_out_of_range"] if self.tables else SENTENCES
        found = passed_on(*(each.band for each in self.grids if each.reference), only=lasting)
        if any(each.band.holds == AVS30 for each in self.grids):
            found["avs30_jshis"] = {}
        return found

    def measured(self, kind: str, table: PointFactors) -> Measured | None:
        """None if its reference cannot be converted."""
        level = (
            Level(0, 0) if kind == "stations" else level_between(table.reference, self.reference)
        )
        places, rows = places_of(table.points, self.crs, self.gis), table.is_used
        rows &= ~np.isnan(places.xy[:, 0])
        if level is None or not rows.any():
            return None
        return Measured(
            tr(TITLES[kind]),
            places.of(rows),
            table.log10[rows] + level.mean,
            table.error_sd[rows],
            table.scatter,
            level.sigma,
            {name: values[rows] for name, values in table.others.items()},
            places.xy[table.is_silent & ~np.isnan(places.xy[:, 0])],
        )

    def _centre_of_grids(self, mask: Mask | None) -> np.ndarray:
        gis, band = self.gis, self.grids[0].band
        grid = band.raster.grid
        if mask:
            land = main_land(mask.parts(gis, grid.bounds, grid.crs), mask.crs, gis)
        else:
            land = main_land_of([band])
        middle = np.reshape(grid.bounds, (2, 2)).mean(axis=0)[None]
        lonlat = land.centre_lonlat[None] if land else to_lonlat(gis, middle, grid.crs)
        if np.isnan(lonlat).any():
            raise outside_crs(grid.crs, gis)
        return lonlat

    def _choose_crs(self, lonlat: np.ndarray, wanted: str | None) -> tuple[str, str]:
        """The first input's, and the one in which distances are measured."""
        gis = self.gis
        first = next(iter(self.tables.values()), None)
        own = first.points.crs if first else self.grids[0].band.raster.grid.crs
        wanted = wanted and gis.crs_info(wanted).crs
        is_true_to_scale = wanted and metric_crs(gis, wanted, lonlat) == wanted
        crs = (is_true_to_scale and wanted) or metric_crs(gis, own, lonlat)
        if scale_error(gis, crs, lonlat) > _MOST_SCALE_ERROR:
            raise SiteAmpError(
                tr(
                    "{source} is spread too widely over the Earth for one map. Check the "
                    "positions and the CRS, or map one region at a time.",
                    source=", ".join(each.points.source for each in self.tables.values()),
                )
            )
        self.log.info(tr("Distances are measured in {crs}.", crs=gis.crs_info(crs)))
        return own, crs

    def _choose_reference(self) -> str:
        stated = [each.reference for kind, each in self.tables.items() if kind != "stations"]
        stated += [each.reference for each in self.grids if each.reference]
        if not stated or {*stated} & {*PGV_OVER_VS600}:
            return ENGINEERING_BEDROCK
        return SEISMIC_BEDROCK if SEISMIC_BEDROCK in stated else stated[0]

    def _evidence(self) -> Evidence:
        points = {kind: self.measured(kind, table) for kind, table in self.tables.items()}
        if "hv" in points:
            self.note_conversion(tr(TITLES["hv"]), self.tables["hv"].reference)
        factors: list[FactorGrid] = []
        patterns = []
        for grid in self.grids:
            level = level_between(grid.reference or UNKNOWN, self.reference)
            if not level and not factors and grid.reference == self.reference:
                level = Level(0.0, 0.0)
            if level:
                factors.append(grid.as_factors(level, self.crs))
                self.note_conversion(grid.name, grid.reference or UNKNOWN)
            else:
                patterns.append(grid.as_pattern(self.crs))
                self._comment_on_pattern(grid)
        evidence = Evidence(
            points.get("stations"), points.get("hv"), points.get("boreholes"), factors, patterns
        )
        self._require_enough(evidence)
        return evidence

    def note_conversion(self, name: str, own: str) -> None:
        level = level_between(own, self.reference)
        if not level or own == self.reference:
            return
        words = {"own": tr(REFERENCES[own]), "reference": tr(REFERENCES[self.reference])}
        note = tr(
            "{name}: factors over {own} are multiplied by {ratio:.3g}, to be over {reference}.",
            name=name,
            ratio=10**level.mean,
            **words,
        )
        if level.sigma:
            note += " " + tr("That ratio is not a published one; sigma allows for it.")
        if note not in self.conversions:
            (self.log.warn if level.sigma else self.log.info)(note)
            self.conversions.append(note)

    def _comment_on_pattern(self, grid: GivenGrid) -> None:
        if not self.tables:
            self.log.warn(
                tr("{name} is not used: without points, nothing shows its effect.", name=grid.name)
            )
        elif grid.reference:
            self.log.warn(
                tr(
                    "{name} is over no known bedrock, so it counts only as far as the points "
                    "follow it. Choose the grids' reference bedrock to use its factors as "
                    "they are.",
                    name=grid.name,
                )
            )

    def _require_enough(self, evidence: Evidence) -> None:
        if not evidence.points and not evidence.factor_grids:
            raise SiteAmpError(
                tr(
                    "No published relation gives a factor from {files}. Add observed factors, H/V "
                    "peaks, boreholes, or a grid named avs30 or arv.",
                    files=", ".join(grid.name for grid in self.grids),
                )
            )
        stations = evidence.stations
        if stations and not evidence.has_relation and len(stations.values) < LEAST_STATIONS:
            raise SiteAmpError(
                tr(
                    "{source}: {count:,} of {total:,} stations have a factor, and {least} are "
                    "needed.",
                    source=self.tables["stations"].points.source,
                    count=len(stations.values),
                    total=len(self.tables["stations"].points),
                    least=LEAST_STATIONS,
                )
            )
        xy = np.concatenate([np.empty((0, 2)), *(each.places.xy for each in evidence.points)])
        for grid in self.grids if len(xy) else ():
            if np.isnan(grid.band.at(xy, self.crs)).all():
                raise SiteAmpError(
                    tr(
                        "{file} has no value at any of the points. Check that it covers them, and "
                        "its CRS.",
                        file=grid.name,
                    )
                )


def _read_points(options: CombinedOptions, gis: Gis, log: Log) -> dict[str, PointFactors]:
    tables = {}
    for kind in TITLES:
        points = getattr(options, kind)
        if points is None:
            continue
        points.require_rows()
        points = located(points, gis, log)
        if kind == "stations":
            chosen = options.factor_field, options.reference
            tables[kind] = point_inputs.read_observed(points, *chosen, gis, log)
        elif kind == "hv":
            tables[kind] = point_inputs.read_hv(points, gis, log)
        else:
            tables[kind] = point_inputs.read_avs30(points, log)
    return tables


def _report_flags(table: PointFactors, log: Log) -> None:
    """With the table's name, as there are several."""
    table.flags.report(quiet := log.quiet())
    for warning in quiet.warnings:
        log.warn(f"{table.points.source}: {warning}")
