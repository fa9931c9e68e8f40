"""A column's properties averaged over depth cells, so that travel time and decay are kept."""

from __future__ import annotations

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.science.ground.column import Column

PROPERTIES = {"vp": "m/s", "vs": "m/s", "density": "kg/m3", "qp": "1", "qs": "1"}


def cell_sums(column: Column, edges_m: Floats) -> Floats:
    """(6, columns, cells) between (columns, edges). Sums of several columns can be added.

    They are the thickness, the P and S travel times, the mass, and the P and S times over Q.
    """
    edges_m = np.maximum(edges_m, column.top_m[:, :1])
    places = column.layer_at(edges_m) + column.top_m.shape[1] * np.arange(len(column))[:, None]
    into_layer_m, thickness_m = edges_m - column.top_m.take(places), column.thickness_m
    p_s_m, s_s_m = 1 / column.vp_m_s, 1 / column.vs_m_s
    per_metre = (p_s_m, s_s_m, column.density_t_m3 + 0.0, p_s_m / column.qp, s_s_m / column.qs)
    sums = np.empty((6, len(column), edges_m.shape[1] - 1))
    sums[0] = np.diff(edges_m, axis=1)
    for total, rate in zip(sums[1:], per_metre):
        to_top = np.zeros(rate.shape)
        np.cumsum(rate[:, :-1] * thickness_m, axis=1, out=to_top[:, 1:])
        to_edge = to_top.take(places) + rate.take(places) * into_layer_m
        np.subtract(to_edge[:, 1:], to_edge[:, :-1], out=total)
    return sums


def averages(sums: Floats) -> Floats:
    """(5, columns, cells) in the order and units of PROPERTIES; NaN where a cell has no ground."""
    thickness_m, p_s, s_s, mass, p_decay, s_decay = np.where(sums[0] > 1e-3, sums, np.nan)
    velocities, qs = (thickness_m / p_s, thickness_m / s_s), (p_s / p_decay, s_s / s_decay)
    return np.array([*velocities, 1000 * mass / thickness_m, *qs], dtype=np.float32)


def thickness_by_velocity(column: Column, ladder_m_s: Floats) -> Floats:
    """(columns, steps): each layer shared between the steps around its Vs, in the same time."""
    slowness, steps = 1 / column.vs_m_s[:, :-1], len(ladder_m_s)
    position = np.interp(-slowness, -1 / ladder_m_s, np.arange(steps))
    below = np.minimum(position.astype(int), steps - 2)
    faster_m = (position - below) * column.thickness_m
    places = (below + steps * np.arange(len(column))[:, None]).ravel()
    total = np.bincount(places, (column.thickness_m - faster_m).ravel(), steps * len(column))
    total += np.bincount(places + 1, faster_m.ravel(), len(total))
    return total.reshape(len(column), steps).astype(float)
