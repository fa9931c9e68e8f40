"""What a legend's classes mean, and how far they can be trusted, in plain words."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.science.site.classes import classify
from siteamp_qgis.science.site.supported_classes import UncertainCells

# For classes 0 to 7, after JMA's tables that explain the scale (震度階級関連解説表, 2009).
_INTENSITIES = (
    translatable("Not felt"),
    translatable("Felt by a few at rest"),
    translatable("Felt by most at rest"),
    translatable("Felt by most indoors"),
    translatable("Startling; lamps swing"),
    translatable("Dishes may fall"),
    translatable("Hard to walk"),
    translatable("Hard to stand"),
    translatable("Cannot stand"),
    translatable("Furniture may fly"),
)
_EASE_OF_SHAKING = (
    translatable("Shakes least"),
    translatable("Shakes less"),
    translatable("In between"),
    translatable("Shakes more"),
    translatable("Shakes most"),
)
_MIDDLE = len(_EASE_OF_SHAKING) // 2
# Ground that amplifies this much is not firm, even if it is the firmest on the map.
_SOFT_FACTOR = 1.5
_CLEAR_SPAN_SIGMAS = 2.0


def of_intensity() -> list[str]:
    return [tr(words) for words in _INTENSITIES]


def of_factors(breaks: Floats, factors: Floats) -> list[str]:
    """The words span the classes that occur. One class alone has nothing to be compared with."""
    found = classify(factors, breaks)
    lowest, highest = int(found.min()), int(found.max())
    if lowest == highest:
        return []
    meanings = []
    for number in np.arange(1, len(breaks) + 2).clip(lowest, highest):
        rank = _MIDDLE + round(2 * _MIDDLE * ((number - lowest) / (highest - lowest) - 0.5))
        words = tr(_EASE_OF_SHAKING[rank])
        least = breaks[number - 2] if number > lowest else np.median(factors[found == lowest])
        is_soft = rank < _MIDDLE and least >= _SOFT_FACTOR
        meanings.append(tr("{words} (on this map)", words=words) if is_soft else words)
    return meanings


def of_certainty(cells: UncertainCells, breaks: Floats) -> list[str]:
    """Sentences on what the classes can be trusted for."""
    if not len(breaks):
        return [tr("The map cannot tell one place from another, so it has one class.")]
    chance = tr(
        "On average, a place is truly in its mapped class with a probability of {chance:.0%}.",
        chance=cells.probability(breaks),
    )
    if cells.span >= _CLEAR_SPAN_SIGMAS * cells.sigma:
        return [chance]
    return [chance, tr("Differences are small for the uncertainty, so read them as a tendency.")]
