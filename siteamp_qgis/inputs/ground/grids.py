"""Grids of depth, velocity and site factor, checked for the wrong unit or sign as they open."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_between
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.reference import REFERENCES, SEISMIC_BEDROCK, UNKNOWN
from siteamp_qgis.formats.raster_band import ABOVE_ZERO, GridInput, RasterBand, usual_value
from siteamp_qgis.inputs.curve_fields import field_frequency_hz
from siteamp_qgis.inputs.ground.layer_table import stated_unit_m
from siteamp_qgis.inputs.old_rasters import RasterOrNumber, open_grid_input, open_raster_band

_DEEPEST_M = 100_000
AVS30_LIMITS_M_S = (30.0, 4000.0)
"""No ground is outside these, so a cell that is holds a fault or a code for no data."""
MEAN_FACTOR_BANDS = ("gs", "gs_2-5s")
# Interpolation can take a depth a little below 0 where a layer pinches out.
_NEGATIVE_SHARE, _NEGATIVE_DEPTH_M = 0.02, -1.0
_LARGEST_USUAL_GS = 30


def in_metres(band: RasterBand, log: Log) -> RasterBand:
    """Converted, if the file states another unit of length."""
    tags = {key.lower(): value for key, value in band.raster.tags(band.band).items()}
    unit = band.raster.unit(band.band) or tags.get("unit") or tags.get("units") or ""
    unit_m = stated_unit_m(unit) or 1
    if unit_m != 1:
        log.info(tr("{file} is in {unit}, and is converted.", file=band.name, unit=unit))
    return replace(band, scale=unit_m)


def refuse_elevations(depths_m: Floats, name: str) -> None:
    if (depths_m < _NEGATIVE_DEPTH_M).mean() > _NEGATIVE_SHARE or depths_m.max() < 0:
        raise SiteAmpError(
            tr(
                "{file} has negative values, down to {value:g}, so it seems to hold elevations. "
                "Give depths below the ground, positive down: subtract it from the ground's "
                "elevation. If they mean no data, set the raster's nodata value.",
                file=name,
                value=depths_m.min(),
            )
        )


def refuse_kilometres(depths_m: Floats, name: str, least_deepest_m: float) -> None:
    if 0 < depths_m.max() < least_deepest_m:
        raise SiteAmpError(
            tr(
                "{file} is nowhere deeper than {value:.3g}, so it seems to be in kilometres. Give "
                "depths in metres.",
                file=name,
                value=depths_m.max(),
            )
        )


@contextmanager
def open_depths(
    source: RasterOrNumber | None, what: str, holding: Sequence[str], gis: Gis, log: Log
) -> Iterator[GridInput]:
    with open_grid_input(source, what, holding, gis, log) as depths:
        if isinstance(depths, RasterBand):
            depths = replace(in_metres(depths, log), possible=(_NEGATIVE_DEPTH_M, np.inf))
        elif isinstance(source, (int, float)):
            require_between(what, max(source, 0), 0, _DEEPEST_M)
        sample = depths.sample()
        refuse_elevations(sample, depths.name)
        refuse_kilometres(sample, depths.name, 1)
        yield depths


@contextmanager
def open_avs30(source: RasterOrNumber | None, gis: Gis, log: Log) -> Iterator[GridInput]:
    with open_grid_input(source, "AVS30", ["avs30", "avs", "vs30"], gis, log) as avs30:
        if isinstance(avs30, RasterBand):
            avs30 = replace(in_metres(avs30, log), possible=AVS30_LIMITS_M_S)
        sample = avs30.sample()
        middle = float(np.median(sample[sample > 0] if (sample > 0).any() else sample))
        if not AVS30_LIMITS_M_S[0] <= middle <= AVS30_LIMITS_M_S[1]:
            raise SiteAmpError(
                tr(
                    "{file} has values around {value:.3g}, which is no AVS30 in m/s. Check that it "
                    "is not in km/s or ft/s, and not a depth or an amplification factor.",
                    file=avs30.name,
                    value=middle,
                )
            )
        yield avs30


def valid_avs30(avs30_m_s: Floats) -> Floats:
    low, high = AVS30_LIMITS_M_S
    return np.where((avs30_m_s >= low) & (avs30_m_s <= high), avs30_m_s, np.nan)


@contextmanager
def open_observed_gs(path: str, band: int | None, gis: Gis, log: Log) -> Iterator[RasterBand]:
    """The observed factor's mean over 2 to 5 s, relative to seismic bedrock."""
    with open_raster_band(path, MEAN_FACTOR_BANDS, gis, log, band) as observed:
        name, description = observed.name, observed.raster.description(observed.band)
        if band is None and field_frequency_hz(description):
            raise SiteAmpError(
                tr(
                    "{file} has factors at single frequencies, but no band of their mean over 2 to "
                    "5 s. Interpolate the field 'gs', or all the fields from 0.2 to 0.5 Hz.",
                    file=name,
                )
            )
        reference = observed.quantity.reference if observed.quantity else UNKNOWN
        if reference.startswith("vs"):
            raise SiteAmpError(
                tr(
                    "{file} is relative to {reference}, but a model's Gs is relative to seismic "
                    "bedrock. Give observed site factors on that reference.",
                    file=name,
                    reference=tr(REFERENCES.get(reference, reference)),
                )
            )
        if reference != SEISMIC_BEDROCK:
            log.warn(
                tr(
                    "{file} is relative to {reference}, and is taken as relative to seismic "
                    "bedrock. Any amplification of that reference biases the comparison.",
                    file=name,
                    reference=tr(REFERENCES.get(reference, reference)),
                )
            )
        middle = usual_value(observed)
        if not 0.75 < middle < _LARGEST_USUAL_GS:
            raise SiteAmpError(
                tr(
                    "{file} has values around {value:.3g}, which are no site factors of a basin. "
                    "Give the factors themselves rather than their logarithms, and check the band.",
                    file=name,
                    value=middle,
                )
            )
        yield replace(observed, possible=ABOVE_ZERO)
