"""What the user asks of a map of observed shaking."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.quantities import JMA_INTENSITY
from siteamp_qgis.inputs.map_grid import MapGrid
from siteamp_qgis.inputs.shaking.sources import SourceOptions
from siteamp_qgis.science.shaking.intensity import CLASSES
from siteamp_qgis.science.shaking.measures import MEASURES
from siteamp_qgis.science.spatial.mask import Mask


@dataclass(frozen=True)
class ObservedOptions:
    """Both thresholds are in the measure's own unit. `threshold` replaces `reach_class`."""

    value_field: str
    measure: str
    unit: str
    amplification: str | None
    amplification_field: str | None
    source: SourceOptions
    reach_class: str
    threshold: float | None
    drop_outliers: bool
    grid: MapGrid
    mask: Mask | None
    keep_far_off: bool
    correct_threshold: bool
    reporting_threshold: float | None

    def __post_init__(self) -> None:
        require_choice(tr("The measure"), self.measure, MEASURES)
        require_choice(tr("The class"), self.reach_class, [each.code for each in CLASSES[1:]])
        measure = MEASURES[self.measure]
        for value in (self.threshold, self.reporting_threshold):
            if value is not None and np.isnan(measure.only_possible(np.array(value))):
                raise SiteAmpError(
                    tr(
                        "The threshold {value:g} is not a possible {measure}.",
                        value=value,
                        measure=measure.title,
                    )
                )

    @property
    def level_to_reach(self) -> float | None:
        if self.threshold is not None or self.measure != JMA_INTENSITY:
            return self.threshold
        return next(each.lowest for each in CLASSES if each.code == self.reach_class)
