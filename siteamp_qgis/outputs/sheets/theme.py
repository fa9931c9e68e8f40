"""What a printed map shows: its theme, and the classes and colours of its legend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, require_between, require_choice
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import JMA_INTENSITY, QUANTITY_TITLES, RATIO, Quantity
from siteamp_qgis.base.reference import REFERENCES, UNKNOWN
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.science.shaking import intensity
from siteamp_qgis.science.site import classes as classing

THEMES = ("auto", "amplification", "period", "intensity")
MAX_CLASSES = 12
# ColorBrewer's YlOrRd, YlGnBu and Purples, whose order survives colour blindness and photocopying.
_WARM = ("#ffffb2", "#fed976", "#feb24c", "#fd8d3c", "#f03b20", "#bd0026")
_COOL = ("#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2c7fb8", "#253494")
_PURPLES = ("#dadaeb", "#9e9ac8", "#54278f")
_FIELD_TITLES = {
    "f0": translatable("Peak frequency f0"),
    "a0": translatable("H/V peak amplitude A0"),
}
# The name and unit of what another program's raster is taken to hold.
_THEME_QUANTITIES = {
    "amplification": (translatable("Amplification factor"), RATIO),
    "period": (translatable("Predominant period"), "s"),
    "intensity": (JMA_INTENSITY, ""),
}
_INTENSITY_RANGE = (-6.0, 8.0)


@dataclass(frozen=True)
class ClassOptions:
    theme: str = "auto"
    breaks: Sequence[float] = ()
    class_count: int = 6
    band: int | None = None
    unit: str = ""
    reference: str = UNKNOWN

    def __post_init__(self) -> None:
        require_choice(tr("The theme"), self.theme, THEMES)
        require_choice(tr("The reference bedrock"), self.reference, REFERENCES)
        require_between(tr("The number of classes"), self.class_count, 2, MAX_CLASSES)
        is_rising = np.isfinite(self.breaks).all() and (np.diff(self.breaks) > 0).all()
        if not is_rising or len(self.breaks) >= MAX_CLASSES:
            raise SiteAmpError(
                tr("Give at most {most} class breaks, in rising order.", most=MAX_CLASSES - 1)
            )


@dataclass(frozen=True)
class Legend:
    """Class n, counted from 1, has the label and colour at n - 1. Class 0 is no data."""

    title: str
    labels: Sequence[str]
    colours: Sequence[str]
    breaks: Floats

    def label(self, number: int) -> str:
        return self.labels[number - 1] if number else tr("No data")


@dataclass(frozen=True)
class Theme:
    """`kind` is one of THEMES, where "auto" stands for any other quantity."""

    kind: str
    quantity: Quantity
    is_inverted: bool = False
    """Whether the raster holds frequencies, which are shown as periods."""

    @property
    def title(self) -> str:
        """With the unit and the reference bedrock."""
        quantity = self.quantity
        if quantity.name in _FIELD_TITLES:
            quantity = replace(quantity, name=tr(_FIELD_TITLES[quantity.name]))
        if self.kind == "amplification" and quantity.reference == UNKNOWN:
            name = replace(quantity, unit="").title
            return tr("{name} (reference bedrock not stated)", name=name)
        return quantity.title

    def shown(self, cells: Floats) -> Floats:
        return 1 / np.where(cells > 0, cells, np.nan) if self.is_inverted else cells

    def classes(self, cells: Floats, legend: Legend) -> Integers:
        return classing.classify(self.shown(cells), legend.breaks)


def theme_of(band: RasterBand, options: ClassOptions, log: Log) -> Theme:
    tags = band.raster.tags(band.band)
    if tags.get("ROLE") == "sigma" or "CODES" in tags:
        raise SiteAmpError(
            tr(
                "Band {band} of {file} holds uncertainty or codes. Choose a band of values.",
                band=band.band,
                file=band.name,
            )
        )
    name = band.raster.description(band.band) or Path(band.name).stem
    quantity = _with_stated(band.quantity or Quantity(name, "", False), options, band.name)
    own = _own_kind(quantity)
    if band.quantity is None and options.theme == own and own in _THEME_QUANTITIES:
        quantity = replace(quantity, name=tr(_THEME_QUANTITIES[own][0]))
    if options.theme in ("auto", own):
        return Theme(own, quantity)
    if options.theme == "period" and quantity.unit == "Hz":
        return Theme("period", Quantity(tr("Predominant period"), "s", quantity.is_log10), True)
    is_known = band.quantity is not None and quantity.name in QUANTITY_TITLES
    is_log_intensity = options.theme == "intensity" and quantity.is_log10
    if own != "auto" or is_known or quantity.unit or is_log_intensity:
        raise SiteAmpError(
            tr(
                "{file} holds {found}, which does not suit that theme. Leave the theme automatic. "
                "Intensity must be interpolated without log10.",
                file=band.name,
                found=quantity.title,
            )
        )
    name, unit = _THEME_QUANTITIES[options.theme]
    theme = Theme(options.theme, replace(quantity, name=tr(name), unit=unit))
    log.info(tr("{file} is taken to hold {what}.", file=band.name, what=theme.title))
    return theme


def legend_of(theme: Theme, cells: Floats, options: ClassOptions, log: Log) -> Legend:
    """`cells` is a sample of the raster in the mapped area."""
    values = theme.shown(cells)
    values = values[~np.isnan(values)]
    low, high = _INTENSITY_RANGE if theme.kind == "intensity" else (0, np.inf)
    if theme.kind != "auto" and not (len(values) and low <= values.min() <= values.max() <= high):
        raise SiteAmpError(
            tr(
                "Values of {low:.4g} to {high:.4g} cannot be {what}. Check the theme, the band "
                "and the raster's nodata value.",
                low=cells.min(),
                high=cells.max(),
                what=theme.title,
            )
        )
    if theme.kind == "amplification" and theme.quantity.reference == UNKNOWN:
        log.warn(
            tr("The reference bedrock is not known. Give it, so that the legend can state it.")
        )
    if theme.kind == "intensity" and not len(options.breaks):
        labels = [tr("Intensity {name}", name=tr(each.label)) for each in intensity.CLASSES]
        colours = [each.colour for each in intensity.CLASSES]
        return Legend(theme.title, labels, colours, intensity.CLASS_BREAKS)
    breaks = np.array(options.breaks, dtype=float)
    if not len(breaks):
        is_skewed = theme.quantity.is_log10 or theme.kind != "auto"
        rounded = classing.round_log_breaks if is_skewed else classing.round_breaks
        breaks = rounded(values, options.class_count)
    labels = _labels(breaks, values)
    return Legend(theme.title, labels, colours_for(theme, len(labels)), breaks)


def sigma_legend(theme: Theme, sigmas: Floats) -> Legend:
    if theme.quantity.is_log10:
        title = tr("Uncertainty (standard deviation of log10)")
    elif theme.quantity.unit in ("", RATIO):
        title = tr("Uncertainty (standard deviation)")
    else:
        title = tr("Uncertainty (standard deviation, {unit})", unit=theme.quantity.unit)
    breaks = classing.round_breaks(sigmas, 4)
    return Legend(title, _labels(breaks, sigmas), _spread(_PURPLES, len(breaks) + 1), breaks)


def colours_for(theme: Theme, count: int) -> list[str]:
    return _spread(_COOL if theme.quantity.unit in ("s", "Hz", "m") else _WARM, count)


def _labels(breaks: Floats, values: Floats) -> list[str]:
    return classing.worded_labels(breaks) if len(breaks) else [f"{np.median(values):.3g}"]


def _own_kind(quantity: Quantity) -> str:
    if quantity.name == JMA_INTENSITY:
        return "intensity"
    if quantity.unit == "s":
        return "period"
    has_reference = quantity.unit in ("", RATIO) and quantity.reference != UNKNOWN
    return "amplification" if has_reference or quantity.name.endswith("_amplification") else "auto"


def _with_stated(quantity: Quantity, options: ClassOptions, file: str) -> Quantity:
    """The user may supply what the raster does not say, but not contradict it."""
    units = {quantity.unit, options.unit} - {""}
    references = {quantity.reference, options.reference} - {UNKNOWN}
    if len(units) > 1 or len(references) > 1:
        raise SiteAmpError(
            tr(
                "{file} holds {found}, not the unit or reference bedrock given. Leave them unset.",
                file=file,
                found=quantity.title,
            )
        )
    return replace(
        quantity, unit=min(units, default=""), reference=min(references, default=UNKNOWN)
    )


def _spread(ramp: Sequence[str], count: int) -> list[str]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    places = np.linspace(0, len(ramp) - 1, count) if count > 1 else [(len(ramp) - 1) / 2]
    mixed = np.array([np.interp(places, range(len(ramp)), channel) for channel in channels])
    return [f"#{bytes(colour).hex()}" for colour in mixed.T.round().astype(int).tolist()]
