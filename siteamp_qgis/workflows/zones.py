"""A raster's classes as polygons that cover it with no gaps or overlaps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage
from shapely.geometry import MultiPolygon

from siteamp_qgis.arrays import Floats, Integers
from siteamp_qgis.errors import SiteAmpError, require_between, require_choice
from siteamp_qgis.formats.raster_tags import (
    JMA_INTENSITY,
    PGV_AMPLIFICATION,
    QUANTITY_TITLES,
    Quantity,
    read_quantity,
    sigma_band_of,
)
from siteamp_qgis.gis import Gis, RasterReader
from siteamp_qgis.language import tr
from siteamp_qgis.log import Log
from siteamp_qgis.shaking import intensity as jma
from siteamp_qgis.shaking.measures import INTENSITY
from siteamp_qgis.spatial import classes as classing
from siteamp_qgis.spatial.crs import cell_areas_m2
from siteamp_qgis.spatial.grid import Window
from siteamp_qgis.spatial.mask import valid_polygons
from siteamp_qgis.spatial.sampling import open_band, refuse_nodata_codes
from siteamp_qgis.workflows.map_area import MAX_CELLS

CLASSIFICATIONS = ("round", "quantile", "breaks", "intensity", "jma")
MAX_ZONES = 200_000
_CELLS_TO_SET_BREAKS_BY = 4_000_000


@dataclass(frozen=True)
class ZoneOptions:
    classification: str = "round"
    class_count: int = 5
    breaks: Sequence[float] = ()
    intensity_step: float = 0.2
    min_area_m2: float = 0.0
    band: int = 1
    sigma_band: int | None = None
    sigma_is_log10: bool = True

    def __post_init__(self) -> None:
        require_choice(tr("The classification"), self.classification, CLASSIFICATIONS)
        require_between(tr("The number of classes"), self.class_count, 2, 30)
        require_between(tr("The intensity step"), self.intensity_step, 0.01, 2)
        require_between(tr("The minimum area"), self.min_area_m2, 0)
        if self.classification == "breaks" and not len(self.breaks):
            raise SiteAmpError(tr("Give the class breaks, such as 1.5, 2, 3."))
        if not np.isfinite(self.breaks).all() or (np.diff(self.breaks) <= 0).any():
            raise SiteAmpError(
                tr("The class breaks must be numbers in rising order, each given once.")
            )
        if len(self.breaks) and self.classification not in ("round", "breaks"):
            raise SiteAmpError(
                tr(
                    "Breaks are given, but the classification is '{classification}'.",
                    classification=self.classification,
                )
            )


@dataclass(frozen=True)
class Zones:
    frame: pd.DataFrame
    geometries: list[MultiPolygon]
    crs: str
    title: str
    """What is classed, with its unit, for the legend."""
    class_labels: list[str]
    class_colours: Sequence[str] = ()
    """Empty unless the classes have colours of their own."""


def make_zones(path: str, options: ZoneOptions, gis: Gis, log: Log) -> Zones:
    with open_band(gis, path, options.band) as raster:
        name, grid = raster.name, raster.grid
        if grid.cell_count > MAX_CELLS:
            raise SiteAmpError(
                tr(
                    "{name} has over {max_cells:,} cells. Clip or resample it first.",
                    name=name,
                    max_cells=MAX_CELLS,
                )
            )
        options = _with_jma_classes(raster, options, log)
        quantity, sigma_band = _meaning(raster, options, log)
        with log.stage(0, 0.15):
            limits = breaks = _breaks(_sampled_values(raster, options.band, log), options, log)
        by_increment = options.classification == "intensity"
        labels = (classing.increment_labels if by_increment else classing.class_labels)(breaks)
        by_jma = options.classification == "jma"
        if by_jma:
            labels = [tr(each.label) for each in jma.CLASSES]
        if by_jma or (quantity.name == JMA_INTENSITY and len(options.breaks)):
            breaks = jma.least_unrounded(limits)
        log.info(tr("Classes: {labels}.", labels="; ".join(labels)))

        classes = np.zeros((grid.height, grid.width), dtype=np.uint8)
        for window in grid.tiles():
            log.checkpoint()
            classes[window.slices] = classing.classify(raster.read(options.band, window), breaks)
        classes = _without_small_zones(classes, options.min_area_m2, raster, gis, log)
        zone_numbers, zone_classes = _numbered_zones(classes, name, log)
        with log.stage(0.4, 0.7):
            bands = (options.band, sigma_band)
            frame = _statistics(
                raster, bands, quantity, zone_numbers, zone_classes, breaks, gis, log
            )

    parts: list[list[Any]] = [[] for _ in zone_classes]
    for number, polygon in gis.polygonize(zone_numbers, grid):
        log.checkpoint()
        parts[number - 1] += valid_polygons(polygon)
    edges = np.concatenate([[np.nan], limits, [np.nan]])
    is_small = frame["area_m2"].to_numpy() < options.min_area_m2 * (1 - 1e-3)
    if is_small.any():
        log.warn(
            tr(
                "Zones below the minimum area that had no larger neighbour to join, and are "
                "flagged: {count:,}.",
                count=int(is_small.sum()),
            )
        )
    described = pd.DataFrame(
        {
            "zone": np.arange(1, len(zone_classes) + 1),
            "class": zone_classes,
            "label": [labels[number - 1] for number in zone_classes],
            "lower": edges[zone_classes - 1],
            "upper": edges[zone_classes],
        }
    )
    frame = described.join(frame).assign(zone_flag=np.where(is_small, "small", "ok"))
    if by_jma:
        frame["jma_class"] = [jma.CLASSES[number - 1].code for number in zone_classes]
    log.info(
        tr(
            "Zones: {count:,}, which cover {area:,.2f} km².",
            count=len(frame),
            area=frame["area_m2"].sum() / 1e6,
        )
    )
    chance = np.average(frame["p_correct"], weights=frame["area_m2"])
    if chance < 0.5 and not by_jma:
        log.warn(
            tr(
                "The classes are narrow for the raster's sigma: a place is in its mapped class "
                "with a probability of {chance:.0%} on average. Fewer, wider classes would be "
                "more certain.",
                chance=chance,
            )
        )
    colours = [each.colour for each in jma.CLASSES] if by_jma else []
    return Zones(frame, [MultiPolygon(p) for p in parts], grid.crs, quantity.title, labels, colours)


def _with_jma_classes(raster: RasterReader, options: ZoneOptions, log: Log) -> ZoneOptions:
    """Intensity gets JMA's classes, unless quantiles or breaks are asked for."""
    ours = read_quantity(raster, options.band)
    if ours and ours.name == JMA_INTENSITY:
        if options.classification in ("round", "intensity") and not len(options.breaks):
            log.info(
                tr(
                    "{file} holds intensity, so it gets JMA's classes. The number of classes and "
                    "the step are not used.",
                    file=raster.name,
                )
            )
            return replace(options, classification="jma")
    elif options.classification == "jma" and ours and (ours.unit or ours.name in QUANTITY_TITLES):
        raise SiteAmpError(
            tr(
                "JMA's classes need intensity, but {file} holds {found}. Choose other classes.",
                file=raster.name,
                found=ours.title,
            )
        )
    # A sigma of intensity is never of its logarithm.
    return replace(options, sigma_is_log10=False) if options.classification == "jma" else options


def _meaning(raster: RasterReader, options: ZoneOptions, log: Log) -> tuple[Quantity, int | None]:
    name, ours = raster.name, read_quantity(raster, options.band)
    sigma_band = options.sigma_band or (sigma_band_of(raster, options.band) if ours else None)
    if sigma_band is None:
        log.warn(
            tr(
                "No sigma band of {name} is known, so the zones' probability is left empty.",
                name=name,
            )
        )
    elif sigma_band == options.band or not 1 <= sigma_band <= raster.band_count:
        raise SiteAmpError(
            tr(
                "Band {sigma_band} of {name} cannot be the sigma of band {band}.",
                sigma_band=sigma_band,
                name=name,
                band=options.band,
            )
        )
    if options.classification == "intensity" and not (ours and ours.name == PGV_AMPLIFICATION):
        if ours and (ours.unit in ("Hz", "s") or ours.name.endswith("_amplification")):
            raise SiteAmpError(
                tr(
                    "Intensity increments need PGV amplification; {name} holds {title}.",
                    name=name,
                    title=ours.title,
                )
            )
        log.warn(
            tr(
                "{name} is taken to hold PGV amplification, which intensity increments need.",
                name=name,
            )
        )
    if ours and ours.is_log10 and not options.sigma_is_log10:
        log.warn(
            tr("{name} states that its sigma is of log10, so that setting is not used.", name=name)
        )
    is_log10 = sigma_band is not None and options.sigma_is_log10
    return ours or Quantity(Path(name).stem, "", is_log10), sigma_band


def _sampled_values(raster: RasterReader, band: int, log: Log) -> Floats:
    """Every cell of an ordinary raster; of a huge one, an even share and the extremes."""
    stride = math.ceil(raster.grid.cell_count / _CELLS_TO_SET_BREAKS_BY)
    samples, extremes = [], []
    for window in log.steps(raster.grid.tiles()):
        cells = raster.read(band, window)
        cells = cells[~np.isnan(cells)]
        if len(cells):
            samples.append(cells[::stride].copy())
            extremes += [cells.min(), cells.max()]
    if not samples:
        raise SiteAmpError(tr("Band {band} of {file} has no data.", band=band, file=raster.name))
    values = np.concatenate(samples + [np.array([min(extremes), max(extremes)])] * (stride > 1))
    refuse_nodata_codes(values, raster.name)
    return values


def _breaks(values: Floats, options: ZoneOptions, log: Log) -> Floats:
    if len(options.breaks):
        breaks = np.array(options.breaks, dtype=float)
        if len(set(classing.classify(np.array([values.min(), values.max()]), breaks))) == 1:
            log.warn(
                tr(
                    "No break lies among the values, {min:.4g} to {max:.4g}.",
                    min=values.min(),
                    max=values.max(),
                )
            )
    elif options.classification == "intensity":
        if values.min() <= 0:
            raise SiteAmpError(
                tr("Intensity increments need factors above 0. Check the raster's nodata.")
            )
        breaks = classing.increment_breaks(values, options.intensity_step)
    elif options.classification == "jma":
        if np.isnan(INTENSITY.only_possible(values)).any():
            raise SiteAmpError(
                tr(
                    "Values of {low:.4g} to {high:.4g} are not JMA intensity. Check the raster and "
                    "its nodata.",
                    low=values.min(),
                    high=values.max(),
                )
            )
        breaks = jma.rounded_intensity(jma.CLASS_BREAKS)
    elif options.classification == "quantile":
        breaks = classing.quantile_breaks(values, options.class_count)
    else:
        breaks = classing.round_breaks(values, options.class_count)
    if len(breaks) >= classing.MAX_CLASSES:
        raise SiteAmpError(
            tr(
                "That makes over {MAX_CLASSES} classes. Use wider ones.",
                MAX_CLASSES=classing.MAX_CLASSES,
            )
        )
    return breaks


def _without_small_zones(
    classes: Integers, min_area_m2: float, raster: RasterReader, gis: Gis, log: Log
) -> Integers:
    grid = raster.grid
    smallest_m2 = cell_areas_m2(gis, grid, Window(0, 0, 1, 1))[0, 0]
    smallest_m2 = min(
        smallest_m2, cell_areas_m2(gis, grid, Window(grid.height - 1, grid.width - 1, 1, 1))[0, 0]
    )
    if not smallest_m2 > 0:
        raise SiteAmpError(
            tr("The raster does not lie on the Earth in its CRS. Assign the right CRS.")
        )
    min_cells = min(math.ceil(min_area_m2 / smallest_m2 * (1 - 1e-3)), grid.cell_count)
    if min_cells <= 1:
        if min_area_m2:
            log.warn(
                tr(
                    "The minimum area changes nothing: one cell has {smallest_m2:,.0f} m².",
                    smallest_m2=smallest_m2,
                )
            )
        return classes
    # A zone with only small neighbours is passed over until they have grown.
    previous, sieved = classes, gis.sieve(classes, min_cells)
    while not np.array_equal(previous, sieved):
        log.checkpoint()
        previous, sieved = sieved, gis.sieve(sieved, min_cells)
    lowered, raised = int((sieved < classes).sum()), int((sieved > classes).sum())
    log.info(
        tr(
            "Merging small zones moved {lowered:,} cells to a lower class and {raised:,} to a "
            "higher.",
            lowered=lowered,
            raised=raised,
        )
    )
    return sieved


def _numbered_zones(classes: Integers, name: str, log: Log) -> tuple[Integers, Integers]:
    """Each cell's zone, counted from 1, and each zone's class."""
    numbers, patches = (np.zeros(classes.shape, dtype=np.int32) for _ in range(2))
    zone_classes: list[int] = []
    for class_number in range(1, int(classes.max()) + 1):
        log.checkpoint()
        is_of_class = classes == class_number
        count = log.waiting_for(partial(ndimage.label, is_of_class, output=patches))
        np.add(patches, len(zone_classes), out=numbers, where=is_of_class)
        zone_classes += [class_number] * count
    if len(zone_classes) > MAX_ZONES:
        raise SiteAmpError(
            tr(
                "{name} breaks into {count:,} zones; the limit is {max_zones:,}. Give a larger "
                "minimum area, or fewer classes.",
                name=name,
                count=len(zone_classes),
                max_zones=MAX_ZONES,
            )
        )
    return numbers, np.array(zone_classes)


def _statistics(
    raster: RasterReader,
    bands: tuple[int, int | None],
    quantity: Quantity,
    zone_numbers: Integers,
    zone_classes: Integers,
    breaks: Floats,
    gis: Gis,
    log: Log,
) -> pd.DataFrame:
    """Each zone's area, and the means over it of the value and of the chance of its class."""
    value_band, sigma_band = bands
    sums = np.zeros((3, len(zone_classes)))
    for window in log.steps(raster.grid.tiles()):
        has_data = zone_numbers[window.slices] > 0
        if not has_data.any():
            continue
        zones = zone_numbers[window.slices][has_data] - 1
        values = raster.read(value_band, window)[has_data]
        sigma = raster.read(sigma_band, window)[has_data] if sigma_band else values * np.nan
        if (sigma < 0).any() or (quantity.is_log10 and (values <= 0).any()):
            raise SiteAmpError(
                tr(
                    "A sigma is negative, or a value has no logarithm. Check the sigma band, and "
                    "whether it is of log10."
                )
            )
        chance = classing.class_probability(
            values, sigma, zone_classes[zones], breaks, quantity.is_log10
        )
        areas_m2 = cell_areas_m2(gis, raster.grid, window)[has_data]
        for total, each in zip(
            sums, (1, np.log10(values) if quantity.is_log10 else values, chance)
        ):
            total += np.bincount(zones, areas_m2 * each, minlength=len(zone_classes))
    mean = sums[1] / sums[0]
    return pd.DataFrame(
        {
            "mean": 10**mean if quantity.is_log10 else mean,
            "area_m2": sums[0],
            "p_correct": sums[2] / sums[0],
        }
    )
