"""The bands of shaking that damage is set against, and what each one measures."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import JMA_INTENSITY, QUANTITY_TITLES
from siteamp_qgis.base.reference import UNKNOWN
from siteamp_qgis.base.table import Flags
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.alignment import describe_extent
from siteamp_qgis.inputs.damage.measure_text import (
    AMPLITUDES,
    measure_named_in,
    parse_measure,
    plain_unit,
)
from siteamp_qgis.inputs.damage.places import Places, of_rows
from siteamp_qgis.inputs.old_rasters import open_raster_band
from siteamp_qgis.science.shaking.measures import Measure
from siteamp_qgis.science.spatial.crs import cell_size_m
from siteamp_qgis.science.spatial.sampling import refuse_nodata_codes

_HIGHEST_INTENSITY = {JMA_INTENSITY: 8.5, "mmi": 12.5, "intensity": 12.5}


@dataclass(frozen=True)
class Shaking:
    band: RasterBand
    measure: Measure

    @property
    def title(self) -> str:
        return f"{self.measure.title}, {self.band.name}"

    @property
    def cell_m(self) -> float:
        return cell_size_m(self.band.gis, self.band.raster.grid)

    def at_samples(self, places: Places) -> Floats:
        """On the measure's axis. An amplitude of 0 is taken as nodata."""
        values = cell_values(self.band, places)
        is_impossible = values > _HIGHEST_INTENSITY.get(self.measure.name, np.inf)
        is_impossible |= (values < 0) & (not self.measure.is_intensity)
        if is_impossible.any():
            raise SiteAmpError(
                tr(
                    "{file} has values such as {value:g}, so it cannot be {measure}. Check its "
                    "measure and nodata value, and that it does not hold logarithms.",
                    file=self.band.name,
                    value=values[is_impossible][0],
                    measure=self.measure.title,
                )
            )
        if np.isnan(self.measure.to_axis(values)).all():
            raise SiteAmpError(
                tr(
                    "No building lies on data of {file}, which covers {extent}. Check that they "
                    "are of one area, and their CRSs.",
                    file=self.band.name,
                    extent=describe_extent(self.band.raster.grid, self.band.gis),
                )
            )
        return self.measure.to_axis(values)

    def sigma_at_samples(self, places: Places) -> Floats | None:
        """On the measure's axis; None if the raster has none."""
        sigma, quantity = self.band.sigma, self.band.quantity
        if sigma is None or quantity is None or quantity.is_log10 == self.measure.is_intensity:
            return None
        return cell_values(sigma, places) * (np.log(10) if quantity.is_log10 else 1)


def cell_values(band: RasterBand, places: Places) -> Floats:
    """The cells' own values, so that each building agrees with the map drawn under it."""
    values = replace(band, is_classes=True).at(places.sample_xy, places.crs)
    if len(values):
        refuse_nodata_codes(values, band.name)
    return values


def flag_coverage(samples: Floats, places: Places, place: Integers, flags: Flags) -> None:
    has_value = ~np.isnan(of_rows(places.mean(samples), place))
    flags.add("off_raster", (place >= 0) & ~has_value)
    flags.add("partly_off_raster", has_value & (of_rows(places.covered(samples), place) < 0.9))


def open_shaking(
    paths: Sequence[str], stated: Sequence[str], stack: ExitStack, gis: Gis, log: Log
) -> list[Shaking]:
    """`stated` has a measure for each raster that does not say what it holds, or for all."""
    if not paths:
        raise SiteAmpError(tr("Give at least one raster of shaking."))
    firsts = [stack.enter_context(open_raster_band(path, (), gis, log, 1)) for path in paths]
    tagged = [_surface_shaking(first) for first in firsts]
    foreign = [number for number, found in enumerate(tagged) if not found]
    if len(stated) not in (0, len(foreign), len(paths)):
        raise SiteAmpError(
            tr(
                "Measures given: {given}. Rasters that need one: {needed}. Give one for each, in "
                "order.",
                given=len(stated),
                needed=len(foreign),
            )
        )
    texts = dict(zip(foreign if len(stated) == len(foreign) else range(len(paths)), stated))
    shakings: list[Shaking] = []
    for number, (first, found) in enumerate(zip(firsts, tagged)):
        if found and number in texts:
            log.warn(
                tr("The measure given for {file} is not used: it has its own.", file=first.name)
            )
        shakings += found or [_foreign_shaking(first, texts.get(number), log)]
    return shakings


def _surface_shaking(first: RasterBand) -> list[Shaking]:
    """The first band of each measure in a raster of ours."""
    found: dict[str, Shaking] = {}
    for band in (replace(first, band=n) for n in range(1, first.raster.band_count + 1)):
        quantity = band.quantity
        if (
            quantity
            and quantity.name in (JMA_INTENSITY, *AMPLITUDES)
            and quantity.reference == UNKNOWN
        ):
            is_amplitude = quantity.name in AMPLITUDES
            unit = plain_unit(quantity.unit) if is_amplitude else ""
            found.setdefault(
                quantity.name, Shaking(band, Measure(quantity.name, unit, not is_amplitude))
            )
    if not found and first.quantity and first.quantity.name in QUANTITY_TITLES:
        raise SiteAmpError(
            tr(
                "{file} holds {found}, where shaking at the surface is needed. Make that with "
                "'Observed shaking' or 'Scenario shaking'.",
                file=first.name,
                found=first.quantity.title,
            )
        )
    return list(found.values())


def _foreign_shaking(band: RasterBand, stated: str | None, log: Log) -> Shaking:
    if band.raster.band_count > 1:
        log.info(tr("Band 1 of {file} is used.", file=band.name))
    if stated:
        return Shaking(band, parse_measure(stated))
    measure = measure_named_in(band.raster.description(1)) or measure_named_in(band.name)
    if measure is None:
        raise SiteAmpError(
            tr(
                "{file} does not say what it measures. Give its measure and unit, such as "
                "'pgv cm/s', 'pga g', 'si cm/s', 'jma' or 'mmi'.",
                file=band.name,
            )
        )
    if band.quantity and not measure.is_intensity:
        measure = replace(measure, unit=plain_unit(band.quantity.unit))
    log.warn(
        tr(
            "{file} is taken to be {measure}, going by its name. Give its measure and unit to be "
            "sure, such as 'pgv cm/s' or 'jma'.",
            file=band.name,
            measure=measure.title,
        )
    )
    return Shaking(band, measure)
