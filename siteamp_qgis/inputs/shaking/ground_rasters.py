"""The rasters of the ground and of bedrock motion that one run keeps open."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import FACTOR, FACTORS, Definition, Quantity
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.formats.raster_band import Constant, GridInput, RasterBand, open_band
from siteamp_qgis.formats.raster_tags import read_conversion, read_quantity, read_settings
from siteamp_qgis.inputs.caveats.reading import warn_of_caveats
from siteamp_qgis.inputs.rasters import RasterOrNumber, open_raster, open_raster_or_number
from siteamp_qgis.inputs.references import settled_reference
from siteamp_qgis.science.site.avs30 import AVS30_RELATIONS

_AT_SURFACE = {"site_effects": "included"}
"""Among a raster's settings: its bands that name no bedrock are shaking at the surface."""


class GroundInputs(ExitStack):
    def __init__(self, gis: Gis, log: Log) -> None:
        super().__init__()
        self.gis, self.log = gis, log

    def open(self, source: RasterOrNumber, wanted: Definition) -> GridInput:
        return self.enter_context(open_raster_or_number(source, [wanted], self.gis, self.log))

    def factors(self, path: str) -> tuple[RasterBand, GridInput]:
        """PGV amplification, and the sigma of its log10."""
        if converted := self._converted_to_pgv(path):
            return converted
        band = self.enter_context(open_raster(path, [FACTOR], self.gis, self.log))
        if sigma := log10_sigma_of(band):
            return band, sigma
        # J-SHIS's ARV is made from AVS30, and is no surer than that.
        if band.raster.description(band.band).lower() == "arv":
            return band, Constant(band.name, AVS30_RELATIONS["jshis"].sigma_log10 or 0.0)
        self.log.warn(
            tr("{file} has no sigma of log10, so sigma lacks the factors' error.", file=band.name)
        )
        return band, Constant(band.name, 0.0)

    def bedrock(self, source: RasterOrNumber, wanted: Definition) -> GridInput:
        """Of a map of both the surface and the bedrock, the bedrock's band."""
        if not isinstance(source, (str, os.PathLike)):
            return self.open(source, wanted)
        with open_band(self.gis, os.fspath(source), 1) as raster:
            numbers = {raster.description(n).lower(): n for n in range(1, raster.band_count + 1)}
        number = numbers.get(f"bedrock_{wanted.name}")
        band = self.enter_context(open_raster(source, [wanted], self.gis, self.log, number))
        is_of_the_surface = _AT_SURFACE.items() <= read_settings(band.raster).items()
        if is_of_the_surface and band.quantity and band.quantity.reference == UNKNOWN:
            raise SiteAmpError(
                tr(
                    "{file} is shaking at the surface, so amplifying it would count the site "
                    "effects twice. Give the motion on bedrock.",
                    file=band.name,
                )
            )
        warn_of_caveats(band, but=["bedrock_only"])
        return band

    def _converted_to_pgv(self, path: str) -> tuple[RasterBand, GridInput] | None:
        """A combined map of relative or intensity factors says how it stands to PGV."""
        with open_band(self.gis, path, 1) as raster:
            conversion, own = read_conversion(raster), read_quantity(raster, 1)
        if not (conversion and own and own.name in FACTORS):
            return None
        band = self.enter_context(open_raster(path, [FACTORS[own.name]], self.gis, self.log, 1))
        reference, ratio, exponent, level_sigma = conversion
        self.log.warn(
            tr(
                "{file} holds {title}. Its factors F are taken as {ratio:.3g} × F^{exponent:.3g} "
                "in PGV over {reference}, as the file states.",
                file=band.name,
                title=own.title,
                ratio=ratio,
                exponent=exponent,
                reference=tr(REFERENCES[reference]),
            )
        )
        sigma = (log10_sigma_of(band) or Constant(band.name, 0.0)).converted(
            lambda cells: np.hypot(exponent * cells, level_sigma)
        )
        band = band.converted(lambda cells: ratio * cells**exponent)
        return replace(band, restated=Quantity(FACTOR.name, own.unit, True, reference)), sigma


def tagged_reference(given: GridInput | None) -> str:
    return given.quantity.reference if isinstance(given, RasterBand) and given.quantity else UNKNOWN


def reference_of(given: GridInput, chosen: str) -> str:
    return settled_reference(given.name, tagged_reference(given), chosen, is_required=True)


def log10_sigma_of(given: GridInput) -> RasterBand | None:
    is_log10 = isinstance(given, RasterBand) and given.quantity and given.quantity.is_log10
    return given.sigma if isinstance(given, RasterBand) and is_log10 else None


def source_behind(motion: GridInput) -> dict[str, Any]:
    """For the settings of a map that is made from another's bedrock motion."""
    source = read_settings(motion.raster).get("source") if isinstance(motion, RasterBand) else None
    return {"source": source} if source else {}


def as_metadata(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Of a map of the surface. Rasters go by their names, and numbers as they are."""
    names = {key: each.name for key, each in settings.items() if isinstance(each, RasterBand)}
    numbers = {key: each.value for key, each in settings.items() if isinstance(each, Constant)}
    return {**_AT_SURFACE, **settings, **names, **numbers}
