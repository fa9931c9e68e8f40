"""Opening a user's raster: which band is meant, its unit, and which cells can be values."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Union

import numpy as np

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError, listed, require_between
from siteamp_qgis.base.gis import Gis, RasterReader
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import NO_DATA_CODES, is_no_data_code
from siteamp_qgis.base.quantities import QUANTITY_TITLES, Definition
from siteamp_qgis.base.units import UNITS, convert
from siteamp_qgis.formats.raster_band import Constant, GridInput, RasterBand, open_band
from siteamp_qgis.formats.raster_tags import read_quantity
from siteamp_qgis.inputs.columns import (
    header_unit,
    warn_of_another_unit,
    with_logarithm,
    wrong_unit,
)
from siteamp_qgis.inputs.curve_fields import field_frequency_hz

RasterOrNumber = Union[str, "os.PathLike[str]", float]
_ABSURD = 1e30
# Interpolated, any of these could pass for a map of another.
_SURVEY_FIELDS = ("f0", "a0", "fv", "kg", "delta_i")
_TOLD_BY_NAME = (
    *(*quantities.MAPPED, quantities.F0, quantities.INCREMENT),
    *(quantities.POPULATION, quantities.SECRECY),
)


@contextmanager
def open_raster(
    path: str | os.PathLike[str],
    wanted: Sequence[Definition],
    gis: Gis,
    log: Log,
    band: int | None = None,
    is_classes: bool = False,
) -> Iterator[RasterBand]:
    """The band that holds one of `wanted`, the earlier first, screened. Any will do for none."""
    with open_unscreened(path, wanted, gis, log, band) as found:
        yield screened(replace(found, is_classes=is_classes), found.holds)


@contextmanager
def open_raster_or_number(
    source: RasterOrNumber | None, wanted: Sequence[Definition], gis: Gis, log: Log, what: str = ""
) -> Iterator[GridInput]:
    """`what` names a number in messages, if the quantity's title will not do."""
    what = what or wanted[0].shown
    if isinstance(source, (str, os.PathLike)):
        with open_raster(source, wanted, gis, log) as band:
            yield band
    elif isinstance(source, Real) and math.isfinite(source):
        require_between(what, float(source), *wanted[0].limits)
        yield Constant(what, float(source))
    else:
        raise SiteAmpError(tr("{what} must be a raster or a number.", what=what))


@contextmanager
def open_unscreened(
    path: str | os.PathLike[str],
    wanted: Sequence[Definition],
    gis: Gis,
    log: Log,
    band: int | None = None,
) -> Iterator[RasterBand]:
    """For a caller that must look at the band to know what to pass to `screened`."""
    with open_band(gis, os.fspath(path), 1 if band is None else band) as raster:
        numbers = range(1, raster.band_count + 1) if band is None else [band]
        named = ((n, each) for each in wanted for n in numbers if _is_named(raster, n, each))
        number, holds = next(named, (band or 1, None))
        is_guess = bool(wanted) and not holds and band is None
        if is_guess:
            number = next((n for n in numbers if _mentions(raster, n, wanted)), 1)
            refuse_another_quantity(raster, number, wanted[0], log)
        if len(numbers) > 1 and not (holds and read_quantity(raster, number)):
            tell = log.warn if is_guess else log.info
            tell(tr("Band {band} of {file} is used.", band=number, file=raster.name))
        yield RasterBand(raster, number, gis, log, holds=holds or next(iter(wanted), None))


def screened(band: RasterBand, holds: Definition | None, assumed: str = "") -> RasterBand:
    """In the quantity's own unit, with nodata for every cell that cannot be a value.

    `assumed` is the unit of a band that states none, if not the quantity's own.
    """
    unit = _stated_unit(band, holds, assumed) if holds else ""
    codes, extremes = _undeclared_codes(band)

    def in_our_unit(cells: Floats) -> Floats:
        cells = np.where(_is_code(cells, codes), np.nan, cells) if codes else cells
        return convert(cells, unit, holds.unit) if holds else cells

    band = replace(band.converted(in_our_unit), holds=holds)
    is_clean = holds and len(extremes) and not holds.is_impossible(in_our_unit(extremes)).any()
    if not holds or is_clean or not _has_impossible(band, holds):
        return band
    unblended = replace(band, is_classes=True)
    return replace(band.converted(holds.only_possible), with_impossible=unblended)


def unit_text(band: RasterBand) -> str:
    """As the file states it, wherever it does."""
    tags = {key.lower(): value for key, value in band.raster.tags(band.band).items()}
    return band.raster.unit(band.band) or tags.get("unit") or tags.get("units") or ""


def _is_named(raster: RasterReader, band: int, wanted: Definition) -> bool:
    own = read_quantity(raster, band)
    labels = [raster.description(band), *([own.name] if own else [])]
    is_ours = own is not None and (own.name in QUANTITY_TITLES or "_amplification" in own.name)
    is_another = is_ours and labels[1] != wanted.name
    is_sigma = raster.tags(band).get("ROLE") == "sigma"
    is_named = any(headers.find(wanted, [label]).chosen for label in labels)
    return not is_another and not is_sigma and (is_named or wanted.name in labels)


def _mentions(raster: RasterReader, band: int, wanted: Sequence[Definition]) -> bool:
    """Another program's band, with a name of the quantity among other words: "Vs30 mean"."""
    label = raster.description(band)
    if read_quantity(raster, band) or _names_another(label):
        return False
    loosely = (replace(each, loose="|".join(each.names)) for each in wanted)
    return any(headers.find(each, [label]).candidates for each in loosely)


def _names_another(label: str) -> bool:
    is_sigma = headers.find(quantities.SIGMA, [label]).candidates
    return bool(is_sigma) or any(headers.find(each, [label]).is_plain for each in _TOLD_BY_NAME)


def refuse_another_quantity(raster: RasterReader, band: int, wanted: Definition, log: Log) -> None:
    """For a band that nobody has chosen, and that is not named as `wanted`."""
    own, label = read_quantity(raster, band), raster.description(band)
    name = own.name.lower() if own else ""
    is_spectral = name.startswith("gs_") or field_frequency_hz(name)
    is_ours = name in QUANTITY_TITLES or name in _SURVEY_FIELDS or is_spectral
    if not (is_ours or _names_another(label)):
        return
    message = tr(
        "{file} holds {found}, where {wanted} is needed. Check which raster goes where.",
        file=raster.name,
        found=own.title if own else f"'{label}'",
        wanted=wanted.shown,
    )
    # Another program's lone band may have kept the name of what it was computed from.
    if is_ours or raster.band_count > 1:
        raise SiteAmpError(message)
    log.warn(message)


def _stated_unit(band: RasterBand, holds: Definition, assumed: str) -> str:
    text, label = unit_text(band), band.raster.description(band.band)
    unit = headers.stated_unit(text, holds.unit)
    # GDAL gives a band the metres of a vertical CRS, whatever it holds.
    others = [each for each in UNITS if UNITS[each].dimension != "length"]
    has_fixed_unit = holds.unit or holds == quantities.INTENSITY
    if has_fixed_unit and not unit and any(headers.stated_unit(text, each) for each in others):
        raise wrong_unit(band.name, text, holds)
    if has_fixed_unit and (unknown := headers.unknown_unit(f"({text}) {label}", holds.unit)):
        raise wrong_unit(band.name, unknown, holds)
    unit = unit or header_unit(label, holds) or assumed
    if not unit:
        # "depth_1_km" may as well be its cell size, so a file's name is no ground for converting.
        unit, hinted = holds.unit, header_unit(band.name.rpartition(".")[0], holds)
        warn_of_another_unit(band.name, hinted, unit, band.log)
    if holds.unit:
        unit = with_logarithm(unit, f"{label} {text}".strip(), holds, band.name)
    if unit != holds.unit:
        band.log.info(tr("{file} is in {unit}, and is converted.", file=band.name, unit=unit))
    return unit


def _is_code(cells: Floats, codes: Sequence[float] | Floats) -> Booleans:
    return np.isin(cells, codes) | (np.abs(cells) > _ABSURD)


def _undeclared_codes(band: RasterBand) -> tuple[list[float], Floats]:
    """The usual codes for no data that stand far from all else, and the extremes of the rest."""
    found: set[float] = set()
    extremes: list[float] = []
    for cells in band.filled_tiles():
        if np.abs(cells).max(initial=0) >= np.abs(NO_DATA_CODES).min():
            is_code = _is_code(cells, NO_DATA_CODES)
            found.update(np.unique(cells[is_code])[: len(NO_DATA_CODES)].tolist())
            cells = cells[~is_code]
        extremes += [cells.min(), cells.max()] if len(cells) else []
    values = np.array([*extremes, *sorted(found)])
    is_code = is_no_data_code(values) | (np.abs(values) > _ABSURD)
    codes = values[is_code].tolist()
    if codes:
        band.log.warn(
            tr(
                "{file} has cells of {codes}, a usual code for no data. They are taken as nodata.",
                file=band.name,
                codes=listed((f"{code:g}" for code in codes), 3),
            )
        )
    return codes, values[~is_code]


def _has_impossible(band: RasterBand, holds: Definition) -> bool:
    """Refuses a band in which they are the rule."""
    filled = impossible = sea = 0
    for cells in band.filled_tiles():
        odd = cells[holds.is_impossible(cells)]
        filled, impossible = filled + len(cells), impossible + len(odd)
        # The usual ways to mark the sea say nothing against the unit.
        sea += int(np.isin(odd, (0, -99, -999, -9999)).sum())
    if not filled:
        raise SiteAmpError(tr("Band {band} of {file} has no data.", band=band.band, file=band.name))
    low, high = holds.limits
    values = {"file": band.name, "what": holds.shown, "low": low, "high": high}
    if impossible - sea >= filled - impossible:
        raise SiteAmpError(
            tr(
                "{file} does not hold {what}: most of its cells are not between {low:g} and "
                "{high:g}. Check the raster and its unit.",
                **values,
            )
            + (f" {tr(holds.advice)}" if holds.advice else "")
        )
    if impossible:
        band.log.warn(
            tr(
                "Cells of {file} taken as nodata for not being between {low:g} and {high:g}: "
                "{count:,}.",
                count=impossible,
                **values,
            )
        )
    return bool(impossible)
