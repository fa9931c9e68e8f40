"""How far ratios of computed to observed values are from 1."""

from __future__ import annotations

import math

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.language import tr


class Misfit:
    """Gathers ratios a part at a time. NaN is no ratio; with none, every figure is NaN."""

    def __init__(self, ratios: Floats | None = None) -> None:
        self.count, self._sum, self._squares = 0, 0.0, 0.0
        if ratios is not None:
            self.add(ratios)

    def add(self, ratios: Floats) -> None:
        logs = np.log10(ratios[ratios > 0])
        self.count += len(logs)
        self._sum += float(logs.sum())
        self._squares += float((logs**2).sum())

    @property
    def geometric_mean(self) -> float:
        return 10 ** (self._sum / self.count) if self.count else math.nan

    @property
    def geometric_deviation(self) -> float:
        if self.count < 2:
            return math.nan
        return 10 ** math.sqrt(max(self._squares - self._sum**2 / self.count, 0) / (self.count - 1))

    @property
    def rms_log10(self) -> float:
        return math.sqrt(self._squares / self.count) if self.count else math.nan

    def figures(self) -> list[str]:
        """The geometric mean and deviation, and the RMS, for a table."""
        figures = (self.geometric_mean, self.geometric_deviation, self.rms_log10)
        return ["–" if math.isnan(each) else f"{each:.3f}" for each in figures]

    def __str__(self) -> str:
        return tr(
            "geometric mean {mean:.3f}, geometric deviation {deviation:.3f}, RMS of log10 "
            "{rms:.4f}",
            mean=self.geometric_mean,
            deviation=self.geometric_deviation,
            rms=self.rms_log10,
        )
