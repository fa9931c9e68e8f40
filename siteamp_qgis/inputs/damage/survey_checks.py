"""What a user must be told about a survey before trusting its ratios and curves."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.inputs.damage.grades import Scale, rank_of
from siteamp_qgis.inputs.damage.places import BuildingPlaces
from siteamp_qgis.inputs.damage.shaking_rasters import ShakingBand
from siteamp_qgis.inputs.damage.survey_counts import DamageCounts
from siteamp_qgis.science.damage.blocks import Blocks, effective_count
from siteamp_qgis.science.damage.fragility import middle_rank

_SUSPICIOUSLY_FEW_UNDAMAGED = 0.1
_FEW_BLOCKS = 10
# Adds 12% to a spread of 0.4. An intensity changes about as much as the log of an amplitude.
_UNEVEN = 0.2


def lists_the_undamaged(survey: DamageCounts, log: Log) -> bool:
    totals = survey.counts.sum(axis=0)
    if not survey.has_totals and not totals[0]:
        log.warn(
            tr(
                "The survey lists damaged buildings only, so it gives no ratios and no curves. "
                "Complete it with a total field, the areas' totals, or a layer of all buildings."
            )
        )
        return False
    if totals[0] >= _SUSPICIOUSLY_FEW_UNDAMAGED * totals.sum():
        return True
    if survey.has_totals:
        message = tr(
            "The totals leave only {share:.1%} of the buildings undamaged, so they may be sums of "
            "the damaged. Ratios and curves need totals of all buildings.",
            share=totals[0] / totals.sum(),
        )
    else:
        message = tr(
            "Only {share:.1%} of the buildings are undamaged. If the survey covers only those "
            "that were reported, its ratios and curves are too high: give building totals.",
            share=totals[0] / totals.sum(),
        )
    log.warn(message)
    return bool(totals[0])


def map_rank(grades: Scale, wanted: str | None) -> int:
    rank = rank_of(wanted, grades) if wanted else middle_rank(grades)
    if rank < 1:
        raise SiteAmpError(
            tr(
                "The grade to map must be one of {grades}, not '{wanted}'.",
                grades=quoted(grade.title for grade in grades[1:]),
                wanted=wanted,
            )
        )
    return rank


def account_for(
    listed: DamageCounts, whole: DamageCounts, used: float, log: Log
) -> dict[str, float]:
    """Numbers of buildings, by what became of them."""
    if not used:
        raise SiteAmpError(
            tr("No building has a grade, a position and shaking. The warnings above say why.")
        )
    graded, total, ungraded = listed.counts.sum(), whole.counts.sum(), listed.ungraded.sum()
    unplaced = max(total - used, 0)
    log.info(
        tr(
            "Buildings used: {used:,.0f}. Left out: {ungraded:,.0f} with no known grade, and "
            "{unplaced:,.0f} with no position or no shaking.",
            used=used,
            ungraded=ungraded,
            unplaced=unplaced,
        )
    )
    return {
        tr("Buildings in the survey"): graded + ungraded,
        tr("Left out, with no known grade"): ungraded,
        **({tr("Net change from the building totals"): total - graded} if total != graded else {}),
        tr("Left out, with no position or no shaking"): unplaced,
        tr("Used"): used,
    }


def describe_blocks(blocks: Blocks, buildings: Floats, log: Log) -> None:
    worth = effective_count(np.bincount(blocks.index, buildings))
    log.info(
        tr(
            "Intervals rest on {count:,} blocks of {side:,.0f} m, worth {worth:.0f} equal ones.",
            count=blocks.count,
            side=blocks.side_m,
            worth=worth,
        )
    )
    if worth < _FEW_BLOCKS:
        log.warn(
            tr(
                "The survey is worth only {worth:.1f} independent blocks of ground. Intervals are "
                "rough, and under 3 there are none.",
                worth=worth,
            )
        )


def warn_of_uneven_shaking(samples: Floats, places: BuildingPlaces, shaking: ShakingBand) -> None:
    if not places.outlines:
        return
    uneven = places.mean(samples**2) - places.mean(samples) ** 2 > _UNEVEN**2
    if uneven.any():
        shaking.band.log.warn(
            tr(
                "Areas within which {measure} varies much: {count:,} of {total:,}. Each is given "
                "its mean, which flattens the curves, and shifts them unless a density raster "
                "says where the buildings are.",
                measure=shaking.measure.title,
                count=uneven.sum(),
                total=len(places),
            )
        )
