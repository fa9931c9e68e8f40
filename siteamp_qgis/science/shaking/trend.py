"""What published relations expect of shaking, and which parts of that stations can correct."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import translatable
from siteamp_qgis.science.shaking.ground_motion import MORIKAWA_FUJIWARA, SI_MIDORIKAWA
from siteamp_qgis.science.shaking.measures import INTENSITY, Measure
from siteamp_qgis.science.site.avs30 import AVS30_RELATIONS
from siteamp_qgis.science.site.relations import INTENSITY_PER_LOG10_PGV
from siteamp_qgis.science.spatial.covariance import Covariance

ASSUMED_MAGNITUDE = 6.0
USUAL_RANGE_M = 75_000.0
"""Three times the correlation distance of about 25 km that Wang & Takada 2005 found."""
USUAL_SIGMA_LOG10 = 0.2
_SPARE_STATIONS = 6
_STATIONS_TO_JUDGE_BY = 600


class Term(NamedTuple):
    name: str
    title: str
    slope: float
    doubt: float
    """How far an earthquake's own slope is taken to stray from the published one, as a sigma."""


@dataclass(frozen=True)
class Trend:
    """A sum of slopes times `columns`, with no constant. Its scale is the measure's."""

    terms: tuple[Term, ...]
    saturation_km: float
    per_log10: float
    """Of the measure, for each unit of log10 of amplitude."""

    @staticmethod
    def published(
        measure: Measure, has_source: bool, magnitude: float | None, factor_of: str | None
    ) -> Trend:
        """`factor_of` is what the site factors amplify, such as "pgv"; None without any."""
        mw = ASSUMED_MAGNITUDE if magnitude is None else magnitude
        if measure.is_intensity:
            scale, model = 2.0, MORIKAWA_FUJIWARA[measure.name]
            saturation_km, per_km = model.saturation_km(mw), model.b[0]
            site_slope = INTENSITY_PER_LOG10_PGV
        else:
            like = "pga" if measure.unit == "gal" else "pgv"
            scale, per_km = 1.0, -SI_MIDORIKAWA[like].per_km
            saturation_km, site_slope = SI_MIDORIKAWA[like].saturation_km(mw), 1.0
        pga_over_pgv = (
            AVS30_RELATIONS["midorikawa_1994_pga"].slope / AVS30_RELATIONS["midorikawa_1994"].slope
        )
        site_slope *= pga_over_pgv ** ((measure.unit == "gal") - (factor_of == "pga"))
        if factor_of == INTENSITY.name:
            site_slope *= 2 / INTENSITY_PER_LOG10_PGV
        site = Term("site", translatable("Site factor, as log10"), site_slope, 0.3 * scale)
        distance = (
            Term("spreading", translatable("Distance, as log10"), -scale, 0.3 * scale),
            Term("attenuation", translatable("Distance, in km"), scale * per_km, 0.002 * scale),
        )
        return Trend((site,) * bool(factor_of) + distance * has_source, saturation_km, scale)

    @property
    def slopes(self) -> Floats:
        return np.array([term.slope for term in self.terms])

    @property
    def doubts(self) -> Floats:
        return np.array([term.doubt for term in self.terms])

    def columns(self, distance_km: Floats, log10_factor: Floats) -> Floats:
        """(places, terms)"""
        values = {
            "site": log10_factor,
            "spreading": np.log10(distance_km + self.saturation_km),
            "attenuation": distance_km,
        }
        chosen = np.array([values[term.name] for term in self.terms])
        return chosen.reshape(len(self.terms), len(distance_km)).T

    def usual_covariance(self, least_variance: float = 0.0) -> Covariance:
        """Of what is left by a trend, half of it shared between neighbours."""
        half = max((USUAL_SIGMA_LOG10 * self.per_log10) ** 2, least_variance) / 2
        return Covariance("exponential", half, USUAL_RANGE_M, half)

    def correctable(self, xy: Floats, columns: Floats) -> list[int]:
        """The terms whose slope these stations would fix better than it is known already.

        It goes by where the stations are and not by what they recorded, so it cannot overfit.
        """
        stride = math.ceil(len(xy) / _STATIONS_TO_JUDGE_BY)
        xy, columns = xy[::stride], columns[::stride]
        design = np.column_stack([np.ones(len(xy)), (columns - columns.mean(axis=0)) * self.doubts])
        covariance = self.usual_covariance().among(xy, np.zeros(len(xy)))
        information = design.T @ np.linalg.solve(covariance, design)
        kept = [0]
        for term in range(1, len(information)):
            shared = information[kept, term]
            explained = shared @ np.linalg.solve(information[np.ix_(kept, kept)], shared)
            if information[term, term] - explained > 1 and len(xy) > len(kept) + _SPARE_STATIONS:
                kept.append(term)
        return [term - 1 for term in kept[1:]]
