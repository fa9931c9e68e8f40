"""Covariate rasters as the external drift of kriging."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, require_choice
from siteamp_qgis.base.language import tr

KINDS = ("numeric", "log10", "categorical")
MAX_CLASSES = 50
_RANGE_MARGIN = 0.1


@dataclass(frozen=True)
class Covariate:
    """A raster that the mapped value follows.

    Parameters
    ----------
    path
        A path or an open rasterio dataset.
    kind
        "numeric" for its values as they are, "log10", or "categorical" for class by class.
    band
        Counted from 1.
    """

    path: Any
    kind: str = "numeric"
    band: int = 1

    def __post_init__(self) -> None:
        require_choice(tr("A covariate's kind"), self.kind, KINDS)
        if not isinstance(self.path, (str, os.PathLike)) and not hasattr(self.path, "transform"):
            raise SiteAmpError(tr("A covariate must be a path or a rasterio dataset."))

    @property
    def name(self) -> str:
        return Path(getattr(self.path, "name", self.path)).name


class Drift:
    """Turns covariate values into the columns of a regression, the first being constant.

    Without `has_mean` there is no constant: the values' mean is known to be 0.
    """

    def __init__(
        self, covariates: Sequence[Covariate], at_stations: Floats, has_mean: bool = True
    ) -> None:
        self.has_mean = has_mean
        self._classes: dict[int, Floats] = {}
        self._spans: dict[int, tuple[float, float]] = {}
        for index, covariate in enumerate(covariates):
            distinct = np.unique(at_stations[:, index])
            if np.ptp(distinct) <= 1e-9 * np.abs(distinct).max():
                raise SiteAmpError(
                    tr(
                        "The covariate {file} has the same value at every station, so its effect "
                        "cannot be fitted. Leave it out.",
                        file=covariate.name,
                    )
                )
            if covariate.kind != "categorical":
                self._spans[index] = (distinct[0], distinct[-1])
            elif len(distinct) > MAX_CLASSES or (distinct % 1).any():
                raise SiteAmpError(
                    tr(
                        "The covariate {file} does not hold up to {limit} whole class codes. Give "
                        "it as a numeric covariate.",
                        file=covariate.name,
                        limit=MAX_CLASSES,
                    )
                )
            else:
                self._classes[index] = distinct
        matrix = self.matrix(at_stations)
        stations, terms = matrix.shape
        if terms > 1 and stations < terms + 3:
            raise SiteAmpError(
                tr(
                    "{stations} stations are too few for a drift of {terms} terms. Use fewer "
                    "covariates or classes.",
                    stations=stations,
                    terms=terms,
                )
            )
        if terms and np.linalg.matrix_rank(matrix, tol=1e-5) < terms:
            raise SiteAmpError(
                tr("At the stations one covariate only repeats others. Leave it out.")
            )

    def matrix(self, values: Floats, hold: bool = True) -> Floats:
        """With `hold`, numbers stop just beyond the stations' range. An unseen class gives NaN."""
        columns = [np.ones((len(values), int(self.has_mean)))]
        for index, (low, high) in self._spans.items():
            scaled, limit = (values[:, index] - low) / (high - low) - 0.5, 0.5 + _RANGE_MARGIN
            columns.append(np.clip(scaled, -limit, limit) if hold else scaled)
        for index, classes in self._classes.items():
            is_seen = np.isin(values[:, index], classes)
            columns += [np.where(is_seen, values[:, index] == code, np.nan) for code in classes[1:]]
        return np.column_stack(columns)

    def is_only_of_class(self, values: Floats, groups: Integers) -> Booleans:
        """The stations whose class is found in no other group."""
        result = np.zeros(len(groups), dtype=bool)
        for index, classes in self._classes.items():
            for code in classes:
                is_of_class = values[:, index] == code
                result |= is_of_class & (np.ptp(groups[is_of_class]) == 0)
        return result

    def is_held(self, values: Floats) -> Booleans:
        if not self._spans:
            return np.zeros(len(values), dtype=bool)
        return (np.abs(self.matrix(values, hold=False) - self.matrix(values)) > 0).any(axis=1)


def row_space(matrix: Floats) -> Floats:
    """Orthonormal columns: the combinations of drift terms that these rows can tell apart."""
    squares, axes = np.linalg.eigh(matrix.T @ matrix)
    return axes[:, squares > 1e-12 * squares.max(initial=0)]
