"""Horizontal layers over a half-space, many columns at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from siteamp_qgis.base.arrays import Booleans, Floats, Integers

_Places = TypeVar("_Places", bound="ByPlace")


class ByPlace:
    """A dataclass whose every field has a row for each place."""

    def __getitem__(self: _Places, places: Any) -> _Places:
        """A slice, mask or index array of the places."""
        return type(self)(*(array[places] for array in vars(self).values()))


def batches(is_chosen: Booleans, size: int) -> list[Integers]:
    """The chosen places, a few at a time, which bounds memory."""
    places = np.flatnonzero(is_chosen)
    return [places[start : start + size] for start in range(0, len(places), size)]


@dataclass(frozen=True)
class Column(ByPlace):
    """Every array is (columns, layers), and the last layer is the half-space.

    Tops never rise from one layer to the next. A layer whose top equals the next one's is absent.
    """

    top_m: Floats
    vp_m_s: Floats
    vs_m_s: Floats
    density_t_m3: Floats
    qp: Floats
    qs: Floats

    @staticmethod
    def of(*arrays: ArrayLike) -> Column:
        """From arrays in the fields' order, which need only broadcast: one profile may be flat."""
        return Column(*np.broadcast_arrays(*(np.atleast_2d(a).astype(float) for a in arrays)))

    def __len__(self) -> int:
        return len(self.top_m)

    @property
    def thickness_m(self) -> Floats:
        """Of all but the half-space."""
        return np.diff(self.top_m, axis=1)

    def layer_at(self, depth_m: Floats) -> Integers:
        """For (columns, depths). On a boundary, the layer below it."""
        layers = np.zeros(depth_m.shape, dtype=np.min_scalar_type(self.top_m.shape[1]))
        for top_m in self.top_m.T[1:]:
            layers += depth_m >= top_m[:, None]
        return layers.astype(np.intp)

    def vs_at(self, depth_m: Floats) -> Floats:
        """For depths that all the columns share, or (columns, depths)."""
        depth_m = np.broadcast_to(depth_m, (len(self), depth_m.shape[-1]))
        return np.take_along_axis(self.vs_m_s, self.layer_at(depth_m), axis=1)

    def split_at(self, depth_m: Floats) -> Column:
        """The same ground, with further boundaries at (columns, depths)."""
        depth_m = np.maximum(depth_m, self.top_m[:, :1])
        return self._with_tops(np.sort(np.hstack([self.top_m, depth_m]), axis=1))

    def between(self, top_m: ArrayLike, bottom_m: ArrayLike) -> Column:
        """The ground above `top_m` taken off, and that at `bottom_m` made the half-space."""
        top_m, bottom_m = (np.reshape(depth, (-1, 1)) for depth in (top_m, bottom_m))
        tops_m = np.hstack([self.top_m, np.broadcast_to(bottom_m, (len(self), 1))])
        return self._with_tops(np.minimum(np.maximum(tops_m, top_m), bottom_m))

    def on_top_of(self, below: Column) -> Column:
        """The half-space becomes a layer that ends at the top of `below`."""
        return Column(*map(np.hstack, zip(vars(self).values(), vars(below).values())))

    def depth_to_vs_m(self, vs_m_s: float) -> Floats:
        """The top of the first layer that is at least so fast; NaN if there is none."""
        is_present = np.hstack([self.thickness_m > 0, np.ones((len(self), 1), dtype=bool)])
        is_fast = is_present & (self.vs_m_s >= vs_m_s)
        depth_m = np.where(is_fast, self.top_m, np.inf).min(axis=1)
        return np.where(np.isinf(depth_m), np.nan, depth_m)

    def travel_time_s(self) -> Floats:
        """Of S waves, from the half-space to the top."""
        return (self.thickness_m / self.vs_m_s[:, :-1]).sum(axis=1)

    def avs30_m_s(self) -> Floats:
        return 30 / self.between(self.top_m[:, 0], self.top_m[:, 0] + 30).travel_time_s()

    def _with_tops(self, top_m: Floats) -> Column:
        """Without the layers that all the columns lack."""
        is_kept = np.append((np.diff(top_m, axis=1) > 0).any(axis=0), True)
        top_m = top_m[:, is_kept]
        layers = self.layer_at(top_m)
        arrays = (np.take_along_axis(array, layers, axis=1) for array in vars(self).values())
        return replace(Column(*arrays), top_m=top_m)
