"""A band's classes and colours, the same in the canvas, the zones, the sheet and the web map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.quantities import RATIO
from siteamp_qgis.formats.raster_band import RasterBand
from siteamp_qgis.inputs.areas.themes import ClassOptions, Theme
from siteamp_qgis.outputs.sheets import plain_words
from siteamp_qgis.science.shaking import intensity
from siteamp_qgis.science.site import classes as classing

# ColorBrewer's YlOrRd, YlGnBu and Purples, whose order survives colour blindness and photocopying.
_WARM = ("#ffffb2", "#fed976", "#feb24c", "#fd8d3c", "#f03b20", "#bd0026")
_COOL = ("#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2c7fb8", "#253494")
_PURPLES = ("#dadaeb", "#9e9ac8", "#54278f")
Sampler = Callable[[RasterBand], Floats]
"""Gives an even share of a band's cells in the mapped area."""


@dataclass(frozen=True)
class Legend:
    """Class n, counted from 1, has the label and colour at n - 1. Class 0 is no data."""

    title: str
    labels: Sequence[str]
    colours: Sequence[str]
    breaks: Floats
    meanings: Sequence[str] = ()
    """Plain words for each class, if the theme has any."""
    note: str = ""
    """What the classes and their words can be trusted for. Show it wherever they are shown."""

    def label(self, number: int) -> str:
        return self.labels[number - 1] if number else tr("No data")

    def meaning(self, number: int) -> str:
        return self.meanings[number - 1] if number and self.meanings else ""


def band_legend(
    band: RasterBand,
    theme: Theme,
    options: ClassOptions | None = None,
    sample: Sampler = RasterBand.sample,
) -> Legend:
    """Of what `open_themed` gives. By default, the default classes of the whole raster."""
    return legend_of(theme, theme.shown(sample(band)), options or ClassOptions())


def legend_of(theme: Theme, values: Floats, options: ClassOptions) -> Legend:
    """`values` is a sample of what is shown in the mapped area."""
    if theme.kind == "intensity" and not len(options.breaks):
        labels = [tr("Intensity {name}", name=tr(each.label)) for each in intensity.CLASSES]
        colours = [each.colour for each in intensity.CLASSES]
        meanings = plain_words.of_intensity()
        return Legend(theme.title, labels, colours, intensity.CLASS_BREAKS, meanings)
    breaks = np.array(options.breaks, dtype=float)
    if not len(breaks):
        is_skewed = theme.quantity.is_log10 or theme.kind != "auto"
        rounded = classing.round_log_breaks if is_skewed else classing.round_breaks
        breaks = rounded(values, options.class_count)
    return legend_with(theme, breaks, values)


def legend_with(theme: Theme, breaks: Floats, values: Floats) -> Legend:
    ramp = _COOL if theme.quantity.unit in ("s", "Hz", "m") else _WARM
    legend = Legend(theme.title, _labels(breaks, values), _spread(ramp, len(breaks) + 1), breaks)
    if theme.kind == "amplification" and (words := plain_words.of_factors(breaks, values)):
        note = tr("The legend's words compare places on this map only.")
        return replace(legend, meanings=words, note=note)
    return legend


def sigma_legend(theme: Theme, sigmas: Floats) -> Legend:
    if theme.quantity.is_log10:
        title = tr("Uncertainty (standard deviation of log10)")
    elif theme.quantity.unit in ("", RATIO):
        title = tr("Uncertainty (standard deviation)")
    else:
        title = tr("Uncertainty (standard deviation, {unit})", unit=theme.quantity.unit)
    breaks = classing.round_breaks(sigmas, 4)
    return Legend(title, _labels(breaks, sigmas), _spread(_PURPLES, len(breaks) + 1), breaks)


def _labels(breaks: Floats, values: Floats) -> list[str]:
    return classing.worded_labels(breaks) if len(breaks) else [f"{np.median(values):.3g}"]


def _spread(ramp: Sequence[str], count: int) -> list[str]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    places = np.linspace(0, len(ramp) - 1, count) if count > 1 else [(len(ramp) - 1) / 2]
    mixed = np.array([np.interp(places, range(len(ramp)), channel) for channel in channels])
    return [f"#{bytes(colour).hex()}" for colour in mixed.T.round().astype(int).tolist()]
