"""The map of where damage is above or below what the shaking explains."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.inputs.damage.locate import Gathered
from siteamp_qgis.inputs.damage.survey_counts import DamageCounts
from siteamp_qgis.science.damage.ratios import beyond_chance, sums_by


def excess_map(
    gathered: Gathered, survey: DamageCounts, rank: int, expected_share: Floats, is_whole: bool
) -> Shapes:
    """`expected_share` is by row. Areas with no buildings are left off."""
    counts, codes = survey.counts, [grade.code for grade in survey.grades]
    buildings, reached = counts.sum(axis=1), counts[:, rank:].sum(axis=1)
    has_curves = ~np.isnan(expected_share)
    parts = [buildings, reached, buildings * np.nan_to_num(expected_share)] * has_curves
    sums = sums_by(gathered.of_row, np.column_stack([counts, *parts]), len(gathered.names))
    kept = np.flatnonzero(sums[:, :-3].any(axis=1))
    by_grade, (compared, observed, expected) = sums[kept, :-3], sums[kept, -3:].T

    is_compared = compared > 0
    verdict = np.where(is_compared, "as_expected", "no_curves").astype(object)
    tested = np.flatnonzero(is_compared)
    differs = tested[beyond_chance(observed[tested], expected[tested], compared[tested])]
    verdict[differs] = np.where(observed[differs] > expected[differs], "above", "below")
    unless_uncompared = np.where(is_compared, 1.0, np.nan)
    totals = by_grade.sum(axis=1)
    columns = {
        "buildings": totals,
        **{f"n_{code}": column for code, column in zip(codes, by_grade.T)},
        "ratio": by_grade[:, rank:].sum(axis=1) / (totals if is_whole else np.nan),
        "compared": compared,
        "observed": observed * unless_uncompared,
        "expected": expected * unless_uncompared,
        "excess": (observed - expected) / (compared * unless_uncompared),
        "verdict": verdict,
        "ratio_of": np.full(len(kept), survey.grades[rank].label, dtype=object),
    }
    if not is_whole:
        columns[f"n_{codes[0]}"] = np.full(len(kept), np.nan)
    return gathered.shapes(kept, columns)
