"""Site factors, at points or as rasters, divided by the response of the shallow layers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import require_choice
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import RATIO, Quantity
from siteamp_qgis.base.table import Columns, Flags, Points
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.alignment import no_overlap, overlap
from siteamp_qgis.inputs.caveats.reading import passed_on
from siteamp_qgis.inputs.ground.grids import no_data_at
from siteamp_qgis.inputs.ground.shallow_raster import open_shallow
from siteamp_qgis.inputs.ground.site_factors import (
    REMOVAL_METHOD,
    open_site_factors,
    read_site_factors,
)
from siteamp_qgis.inputs.positions import located
from siteamp_qgis.outputs.band_writer import Band, create_bands
from siteamp_qgis.science.ground.shallow import BEDROCK_VS_M_S, REVERSAL, ShallowLayers
from siteamp_qgis.science.ground.transfer import GS_FREQUENCIES_HZ, amplification, geometric_mean
from siteamp_qgis.science.site.curves import band_mean

FLAGS = {
    "no_shallow": translatable("The shallow model has no value there"),
    "no_value": translatable("The site factor does not cover 2 to 5 s, so there is no Gs"),
    "reversal": REVERSAL,
    "damped": translatable(
        "The column more than halves some frequencies, so their deep factors rest on its assumed Q "
        "and may be far too high"
    ),
}
_LEAST_RESPONSE = 0.5


def remove_at_points(
    points: Points,
    fields: Sequence[str],
    shallow_path: str,
    bedrock_vs_m_s: int,
    gis: Gis,
    log: Log,
) -> Columns:
    require_choice(tr("The bedrock's Vs"), bedrock_vs_m_s, BEDROCK_VS_M_S)
    points = located(points, gis, log)
    hz, factors = read_site_factors(points, fields, log)
    with open_shallow(shallow_path, gis, log) as shallow:
        layers = shallow.at(points.xy, points.crs)
        if not layers.is_known.any():
            raise no_data_at(shallow.raster, tr("any station"), gis)
    shallow_gs = geometric_mean(_response(layers, bedrock_vs_m_s, GS_FREQUENCIES_HZ))
    columns = {"gs": factors[:, 0] / shallow_gs}
    flags = Flags(points, FLAGS)
    response = _response(layers, bedrock_vs_m_s, hz) if len(hz) else shallow_gs[:, None]
    if len(hz):
        deep = factors / response
        columns = {_label(each): values for each, values in zip(hz, deep.T)}
        columns["gs"] = band_mean(hz, deep, GS_FREQUENCIES_HZ)
    flags.add("no_shallow", ~layers.is_known)
    flags.add("no_value", np.isnan(columns["gs"]) & layers.is_known)
    flags.add("reversal", layers.has_reversal)
    flags.add("damped", ((response < _LEAST_RESPONSE) & (factors > 0)).any(axis=1))
    flags.report(log)
    return {**columns, "shallow_gs": shallow_gs, "deep_flag": flags.column()}


def remove_from_raster(
    path: str, shallow_path: str, bedrock_vs_m_s: int, output: Path, gis: Gis, log: Log
) -> None:
    """Every band of a frequency or of the 2 to 5 s mean. Sigmas pass through."""
    require_choice(tr("The bedrock's Vs"), bedrock_vs_m_s, BEDROCK_VS_M_S)
    with (
        open_site_factors(path, gis, log) as sources,
        open_shallow(shallow_path, gis, log) as shallow,
    ):
        raster = next(iter(sources.values())).raster
        inside = overlap(raster.grid, shallow.grid, gis)
        if inside is None:
            raise no_overlap([raster, shallow.raster], gis)
        grid, bands = raster.grid.cropped(inside), [_band(*each) for each in sources.items()]
        settings = {"shallow_model": shallow.name, "bedrock_vs_m_s": bedrock_vs_m_s}
        lost, counts = 0, Counter[str]()
        with create_bands(output, grid, bands, REMOVAL_METHOD, settings, gis) as writer:
            writer.caveats = passed_on(*sources.values())
            for window in log.steps(grid.tiles()):
                layers, cells = shallow.at(grid.centres(window), grid.crs), {}
                is_damped = np.zeros(len(layers.is_known), dtype=bool)
                for hz, source in sources.items():
                    log.checkpoint()
                    label, factors = _label(hz), source.on(grid, window).ravel()
                    band_hz = np.array([hz]) if hz else GS_FREQUENCIES_HZ
                    response = geometric_mean(_response(layers, bedrock_vs_m_s, band_hz))
                    cells[label] = np.where(factors > 0, factors, np.nan) / response
                    is_damped |= (response < _LEAST_RESPONSE) & (factors > 0)
                    if source.sigma:
                        sigma = source.sigma.on(grid, window).ravel()
                        is_log10 = source.quantity and source.quantity.is_log10
                        sigma = sigma if is_log10 else sigma / response
                        cells[f"{label}_sigma"] = np.where(np.isnan(cells[label]), np.nan, sigma)
                lost += int((~np.isnan(factors) & ~layers.is_known).sum())
                counts["reversal"] += int((~np.isnan(factors) & layers.has_reversal).sum())
                counts["damped"] += int(is_damped.sum())
                writer.write(window, cells)
            if not writer.filled_cells:
                raise no_overlap([raster, shallow.raster], gis)
    for code, count in (+counts).items():
        log.warn(tr("{meaning}. Cells: {count:,}.", meaning=tr(FLAGS[code]), count=count))
    if lost or grid != raster.grid:
        log.warn(tr("Cells that the shallow model does not cover are left without a value."))


def _response(layers: ShallowLayers, bedrock_vs_m_s: int, hz: Floats) -> Floats:
    response = np.full((len(layers.is_known), len(hz)), np.nan)
    response[layers.is_known] = amplification(layers[layers.is_known].over(bedrock_vs_m_s), hz)
    return response


def _label(hz: float | None) -> str:
    return f"deep_{hz:g}Hz" if hz else "gs"


def _band(hz: float | None, source: RasterBand) -> Band:
    quantity = replace(source.quantity or Quantity("", RATIO, True), name=_label(hz), unit=RATIO)
    return Band(quantity.name, quantity, has_sigma=source.sigma is not None)
