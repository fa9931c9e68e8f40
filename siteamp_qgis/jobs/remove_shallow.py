"""Site factors, at points or as rasters, divided by the response of the shallow layers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted, require_choice
from siteamp_qgis.base.gis import Gis, RasterReader
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import RATIO, Quantity
from siteamp_qgis.base.table import Columns, Flags, Points
from siteamp_qgis.formats.raster_band import RasterBand, open_band
from siteamp_qgis.inputs.alignment import describe_extent, no_overlap, overlap
from siteamp_qgis.inputs.curve_fields import curve_frequencies, field_frequency_hz
from siteamp_qgis.inputs.ground.grids import MEAN_FACTOR_BANDS
from siteamp_qgis.inputs.ground.shallow_raster import open_shallow
from siteamp_qgis.inputs.old_rasters import find_band
from siteamp_qgis.inputs.stations.stated_factors import lacks_shallow_layers
from siteamp_qgis.outputs.band_writer import Band, create_bands
from siteamp_qgis.science.ground.shallow import BEDROCK_VS_M_S, ShallowLayers
from siteamp_qgis.science.ground.transfer import GS_FREQUENCIES_HZ, amplification, geometric_mean
from siteamp_qgis.science.site.curves import band_mean

FLAGS = {
    "no_shallow": translatable("The shallow model has no value there"),
    "no_value": translatable("The site factor does not cover 2 to 5 s, so there is no Gs"),
}
_METHOD = translatable("Site factors with the shallow layers removed")


def remove_at_points(
    points: Points,
    fields: Sequence[str],
    shallow_path: str,
    bedrock_vs_m_s: int,
    gis: Gis,
    log: Log,
) -> Columns:
    require_choice(tr("The bedrock's Vs"), bedrock_vs_m_s, BEDROCK_VS_M_S)
    points.require_rows()
    if not points.crs:
        raise SiteAmpError(tr("{file} has no CRS. Assign one to the layer.", file=points.source))
    fields = [points.field(name) for name in fields] or _site_factor_fields(points)
    are_results = points.has("shallow_gs") and re.match("gs$|deep_", fields[0])
    if are_results or lacks_shallow_layers(points):
        raise SiteAmpError(
            tr("The shallow layers have already been removed from {file}.", file=points.source)
        )
    is_mean = len(fields) == 1 and not field_frequency_hz(fields[0])
    by_field = {} if is_mean else curve_frequencies(fields)
    factors = np.column_stack([points.numbers(field, log) for field in by_field or fields])
    if (factors < 0).sum() > (factors > 0).sum() / 20:
        raise SiteAmpError(
            tr(
                "{file}: many site factors are negative. Give factors rather than their "
                "logarithms, and leave missing values empty.",
                file=points.source,
            )
        )
    factors = np.where(factors > 0, factors, np.nan)
    with open_shallow(shallow_path, gis, log) as shallow:
        layers = shallow.at(points.xy, points.crs)
        if not layers.is_known.any():
            raise SiteAmpError(
                tr(
                    "No station lies on the shallow model {file} ({extent}). Check that they are "
                    "of one area, and their CRSs.",
                    file=shallow.name,
                    extent=describe_extent(shallow.grid, gis),
                )
            )
    shallow_gs = geometric_mean(_response(layers, bedrock_vs_m_s, GS_FREQUENCIES_HZ))
    if is_mean:
        log.warn(tr("'{field}' is taken as a site factor's mean over 2 to 5 s.", field=fields[0]))
        columns = {"gs": factors[:, 0] / shallow_gs}
    else:
        log.info(tr("The site factors are {fields}.", fields=quoted(by_field, 8)))
        hz = np.array(list(by_field.values()))
        deep = factors / _response(layers, bedrock_vs_m_s, hz)
        columns = {f"deep_{f:g}Hz": values for f, values in zip(hz, deep.T)}
        columns["gs"] = band_mean(hz, deep, GS_FREQUENCIES_HZ)
    flags = Flags(points, FLAGS)
    flags.add("no_shallow", ~layers.is_known)
    flags.add("no_value", np.isnan(columns["gs"]) & layers.is_known)
    flags.report(log)
    return {**columns, "shallow_gs": shallow_gs, "deep_flag": flags.column()}


def remove_from_raster(
    path: str, shallow_path: str, bedrock_vs_m_s: int, output: Path, gis: Gis, log: Log
) -> None:
    """Every band of a frequency or of the 2 to 5 s mean. Sigmas pass through."""
    require_choice(tr("The bedrock's Vs"), bedrock_vs_m_s, BEDROCK_VS_M_S)
    with open_band(gis, path, 1) as raster, open_shallow(shallow_path, gis, log) as shallow:
        if raster.tags().get("METHOD") == _METHOD:
            raise SiteAmpError(
                tr("The shallow layers have already been removed from {file}.", file=raster.name)
            )
        inside = overlap(raster.grid, shallow.grid, gis)
        if inside is None:
            raise no_overlap([raster, shallow.raster], gis)
        grid, sources = raster.grid.cropped(inside), _factor_bands(raster, gis, log)
        bands = [
            Band(label, _renamed(source.quantity, label), has_sigma=source.sigma is not None)
            for label, (source, _) in sources.items()
        ]
        settings = {"shallow_model": shallow.name, "bedrock_vs_m_s": bedrock_vs_m_s}
        lost = 0
        with create_bands(output, grid, bands, _METHOD, settings, gis) as writer:
            for window in log.steps(grid.tiles()):
                layers, cells = shallow.at(grid.centres(window), grid.crs), {}
                for label, (source, hz) in sources.items():
                    log.checkpoint()
                    factors = source.on(grid, window).ravel()
                    response = geometric_mean(_response(layers, bedrock_vs_m_s, hz))
                    cells[label] = np.where(factors > 0, factors, np.nan) / response
                    if source.sigma:
                        sigma = source.sigma.on(grid, window).ravel()
                        is_log10 = source.quantity and source.quantity.is_log10
                        sigma = sigma if is_log10 else sigma / response
                        cells[f"{label}_sigma"] = np.where(np.isnan(cells[label]), np.nan, sigma)
                lost += int((~np.isnan(factors) & ~layers.is_known).sum())
                writer.write(window, cells)
            if not writer.filled_cells:
                raise no_overlap([raster, shallow.raster], gis)
    if lost or grid != raster.grid:
        log.warn(tr("Cells that the shallow model does not cover are left without a value."))


def _response(layers: ShallowLayers, bedrock_vs_m_s: int, hz: Floats) -> Floats:
    response = np.full((len(layers.is_known), len(hz)), np.nan)
    response[layers.is_known] = amplification(layers[layers.is_known].over(bedrock_vs_m_s), hz)
    return response


def _site_factor_fields(points: Points) -> list[str]:
    """The fields of the one curve in the table, or those named sf_."""
    curves: dict[str, list[str]] = {}
    for field in filter(field_frequency_hz, points.fields):
        curves.setdefault(re.split(r"\d", field)[0].lower(), []).append(field)
    found = [fields for prefix, fields in curves.items() if len(fields) > 1 and prefix != "hv_"]
    if "sf_" in curves or len(found) == 1:
        return curves.get("sf_") or found[0]
    raise SiteAmpError(
        tr(
            "{file} has no one set of site factors named like 'sf_0.25' or '0.25Hz'. Choose them "
            "among {fields}.",
            file=points.source,
            fields=quoted(points.fields),
        )
    )


def _factor_bands(raster: RasterReader, gis: Gis, log: Log) -> dict[str, tuple[RasterBand, Floats]]:
    """By the label that each will have: the band, and the frequencies that it is the mean of."""
    found: dict[str, tuple[RasterBand, Floats]] = {}
    for number in range(1, raster.band_count + 1):
        description, band = raster.description(number), RasterBand(raster, number, gis, log)
        hz = field_frequency_hz(description)
        if description.startswith("deep_"):
            raise SiteAmpError(
                tr("The shallow layers have already been removed from {file}.", file=raster.name)
            )
        if description in MEAN_FACTOR_BANDS:
            found = {"gs": (band, GS_FREQUENCIES_HZ), **found}
        elif hz:
            found[f"deep_{hz:g}Hz"] = band, np.array([hz])
    if not found:
        band = RasterBand(raster, find_band(raster, MEAN_FACTOR_BANDS, log), gis, log)
        log.warn(tr("{file} is taken as a site factor's mean over 2 to 5 s.", file=raster.name))
        found["gs"] = band, GS_FREQUENCIES_HZ
    return found


def _renamed(quantity: Quantity | None, name: str) -> Quantity:
    return replace(quantity or Quantity(name, RATIO, True), name=name, unit=RATIO)
