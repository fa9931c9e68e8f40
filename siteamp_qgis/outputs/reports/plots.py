"""Plots for the reports. `Page.figure` gives their text a font that has its letters."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.language import tr
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.spatial.covariance import Covariance

# Okabe and Ito's colour-blind-safe palette.
BLUE, VERMILION, GREY = "#0072b2", "#d55e00", "#777777"


def variogram(axes: Any, covariance: Covariance, bins: tuple[Floats, Floats, Integers]) -> None:
    distances_m, semivariances, counts = bins
    axes.scatter(
        distances_m,
        semivariances,
        s=8 + 70 * counts / counts.max(),
        c=BLUE,
        label=tr("Station pairs"),
    )
    along_m = np.linspace(0, distances_m.max(), 200)
    axes.plot(along_m, covariance.semivariance(along_m), c=VERMILION, label=tr("Model"))
    is_scaled = covariance.anisotropy_ratio > 1
    label = tr("Distance (m), scaled to the major axis") if is_scaled else tr("Distance (m)")
    axes.set(xlabel=label, ylabel=tr("Semivariance"), xlim=(0, None), ylim=(0, None))
    axes.legend(loc="lower right")


def predicted_against_observed(
    axes: Any, observed: Floats, predicted: Floats, is_log10: bool
) -> None:
    """Both on the interpolated scale."""
    low, high = np.nanmin([observed, predicted]), np.nanmax([observed, predicted])
    margin = 0.05 * (high - low) if high - low > 1e-9 else 0.1
    limits = np.array([low - margin, high + margin])
    if is_log10:
        observed, predicted, limits = 10**observed, 10**predicted, 10**limits
        plain_log_axis(axes, "x", limits)
        plain_log_axis(axes, "y", limits)
    axes.plot(limits, limits, c=GREY, lw=1)
    axes.scatter(observed, predicted, s=12, c=BLUE, alpha=0.6, linewidths=0)
    axes.set(xlabel=tr("At the station"), ylabel=tr("Predicted"), xlim=limits, ylim=limits)


def coverage(axes: Any, z_scores: dict[str, Floats]) -> None:
    stated = np.linspace(0.01, 0.99, 99)
    axes.plot([0, 100], [0, 100], c=GREY, lw=1)
    for (label, scores), colour, line in zip(z_scores.items(), (BLUE, VERMILION), ("-", "--")):
        scores = np.abs(scores[~np.isnan(scores)])
        if len(scores):
            inside = (scores[:, None] <= ndtri((1 + stated) / 2)).mean(axis=0)
            axes.plot(100 * stated, 100 * inside, line, c=colour, label=label)
    axes.set(xlabel=tr("Stated interval (%)"), ylabel=tr("Stations inside it (%)"))
    axes.legend(loc="lower right")


def raster_map(axes: Any, cells: Floats, corners: Floats, aspect: float) -> Any:
    """`corners` is the outer (x, y) of the first and of the last cell."""
    (left, top), (right, bottom) = corners
    image = axes.imshow(
        cells, extent=(left, right, bottom, top), aspect=aspect, interpolation="nearest"
    )
    axes.set(xticks=[], yticks=[], facecolor="#e8e8e8", xlim=(left, right), ylim=(bottom, top))
    return image


def vs_profile(axes: Any, profile: Column, **line: Any) -> None:
    """The first column, with a little of its half-space."""
    edges_m = np.append(profile.top_m[0], 1.08 * profile.top_m[0, -1] + 1)
    axes.plot(np.repeat(profile.vs_m_s[0], 2), np.repeat(edges_m, 2)[1:-1], **line)
    axes.set(xlabel="Vs (m/s)", ylabel=tr("Depth (m)"), ylim=(edges_m[-1], 0))
    axes.set_xlim(left=0, auto=None)


def section(axes: Any, cells: Floats, length_km: float, depth_m: float, **colours: Any) -> Any:
    """`cells` is (depths, places)."""
    axes.set(facecolor="#d9d9d9", ylabel=tr("Depth (m)"))
    extent = (0, length_km, depth_m, 0)
    return axes.imshow(cells, extent=extent, aspect="auto", interpolation="nearest", **colours)


def plain_log_axis(axes: Any, which: str, limits: Floats) -> None:
    """A log axis labelled 2, 3, 5 rather than in powers of ten."""
    from matplotlib import ticker

    axes.set(**{f"{which}scale": "log"})
    axis, ratio = getattr(axes, f"{which}axis"), limits[1] / limits[0]
    steps = (1, 2, 5) if ratio < 1000 else (1,)
    axis.set_major_locator(ticker.MaxNLocator(6) if ratio < 6 else ticker.LogLocator(subs=steps))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())
