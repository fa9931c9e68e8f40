"""The plots of the damage report."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.outputs.reports.fonts import drawable, font_family
from siteamp_qgis.outputs.reports.plots import plain_log_axis
from siteamp_qgis.science.damage.findings import Breakdown
from siteamp_qgis.science.damage.fragility import ALL_CLASSES, Grade
from siteamp_qgis.science.damage.fragility_fit import ClassFit
from siteamp_qgis.science.shaking.measures import Measure

_PANELS_ACROSS = 3
_GREY = "#d9d9d9"


def ratios(breakdown: Breakdown, grades: Sequence[Grade], figure: Any) -> None:
    axes, found = figure.subplots(), breakdown.by_class[ALL_CLASSES]
    groups, colours = np.flatnonzero(found.buildings), _grade_colours(grades)
    for rank, (label, colour) in enumerate(zip(_grade_labels(grades), colours)):
        ratio, low, high = (100 * part[groups, rank] for part in found[3:])
        x = np.arange(len(groups)) + 0.6 * ((rank + 0.5) / len(colours) - 0.5)
        axes.vlines(x, low, high, color=colour, lw=1.2)
        axes.plot(x, ratio, "o", color=colour, label=label)
    labels = [drawable(breakdown.by.classing.shown(g), f"#{n}") for n, g in enumerate(groups, 1)]
    axes.set_xticks(range(len(groups)))
    axes.set_xticklabels(labels, family=font_family(), rotation=90 if len(groups) > 10 else 0)
    axes.set(xlim=(-0.5, len(groups) - 0.5), ylim=(0, None))
    axes.set_ylabel(tr("Buildings (%)"), family=font_family())
    axes.grid(axis="y", color=_GREY)
    _legend(axes, loc="center left", bbox_to_anchor=(1, 0.5))


def curves_height_in(class_count: int) -> float:
    return 4.2 if class_count == 1 else 2.9 * math.ceil((class_count + 1) / _PANELS_ACROSS)


def curves(
    fits: Mapping[str, ClassFit], measure: Measure, grades: Sequence[Grade], figure: Any
) -> None:
    across = 1 if len(fits) == 1 else _PANELS_ACROSS
    down = 1 if len(fits) == 1 else math.ceil((len(fits) + 1) / across)
    panels = figure.subplots(down, across, squeeze=False).ravel()
    spans = np.array([fit.binned.span for fit in fits.values()])
    limits = measure.from_axis([spans.min(), spans.max()])
    for number, (axes, (name, fit)) in enumerate(zip(panels, fits.items())):
        _class_curves(axes, fit, measure, grades)
        if not measure.is_intensity:
            plain_log_axis(axes, "x", limits)
        axes.set(xlim=limits, ylim=(0, 100))
        axes.set_title(drawable(name[:30], f"#{number + 1}"), family=font_family(), size=11)
        axes.set_xlabel(drawable(measure.title, "x"), family=font_family())
        if number % across == 0:
            axes.set_ylabel(tr("Buildings (%)"), family=font_family())
    for spare in panels[len(fits) :]:
        spare.set_axis_off()
    if len(fits) == 1:
        _legend(panels[0], loc="center left", bbox_to_anchor=(1, 0.5))
    else:
        _legend(panels[len(fits)], *panels[0].get_legend_handles_labels(), loc="center")


def excess(areas: Shapes, is_geographic: bool, figure: Any) -> None:
    from matplotlib.collections import PolyCollection

    parts = [
        (row, polygon) for row, shape in enumerate(areas.geometries) for polygon in shape.geoms
    ]
    # The largest first, so that an area inside another's hole is drawn over it.
    parts.sort(key=lambda part: -part[1].envelope.area)
    rings = [np.array(polygon.exterior.coords)[:, :2] for _, polygon in parts]
    frame = areas.frame.iloc[[row for row, _ in parts]]
    differences = 100 * frame["excess"].where(frame["verdict"].isin(["above", "below"])).to_numpy()
    reach = np.fmax.reduce(np.abs(differences), initial=5.0)
    aspect = 1 / math.cos(math.radians(rings[0][0, 1])) if is_geographic else 1
    edge = 0.3 if len(rings) < 300 else 0
    layers = (
        (100 * frame["ratio"].to_numpy(), "YlOrRd", (0, None), tr("Buildings (%)")),
        (differences, "RdBu_r", (-reach, reach), tr("Observed less expected (points)")),
    )
    for axes, (values, colours, limits, label) in zip(figure.subplots(1, 2), layers):
        known = np.flatnonzero(~np.isnan(values))
        axes.add_collection(PolyCollection(rings, facecolors=_GREY, edgecolors="#bbb", lw=edge))
        filled = PolyCollection([rings[n] for n in known], cmap=colours, edgecolors="#888", lw=edge)
        filled.set_array(values[known])
        filled.set_clim(*limits)
        axes.add_collection(filled)
        axes.autoscale()
        axes.set(aspect=aspect, xticks=[], yticks=[])
        figure.colorbar(filled, ax=axes, shrink=0.8).set_label(label, family=font_family())


def _class_curves(axes: Any, fit: ClassFit, measure: Measure, grades: Sequence[Grade]) -> None:
    if fit.curves is None:
        return
    axis = np.linspace(*fit.binned.span, 60)
    x, chances, (low, high) = measure.from_axis(axis), fit.curves.exceedance(axis), fit.band(axis)
    buildings, dots = fit.binned.in_wide_steps(np.column_stack([fit.binned.x, fit.binned.ratios]))
    dot_axis, dot_ratios = dots[:, 0], dots[:, 1:]
    sizes = 3 + 30 * np.sqrt(buildings / buildings.max())
    for rank, (label, colour) in enumerate(zip(_grade_labels(grades), _grade_colours(grades))):
        axes.fill_between(
            x, 100 * low[:, rank], 100 * high[:, rank], color=colour, alpha=0.15, lw=0
        )
        axes.plot(x, 100 * chances[:, rank], color=colour, label=label)
        axes.scatter(
            measure.from_axis(dot_axis), 100 * dot_ratios[:, rank], sizes, color=colour, lw=0
        )
    axes.grid(color=_GREY, lw=0.5)


def _grade_labels(grades: Sequence[Grade]) -> list[str]:
    return [f"≥ {drawable(grade.title, grade.code)}" for grade in grades[1:]]


def _grade_colours(grades: Sequence[Grade]) -> list[Any]:
    from matplotlib import cm

    return list(cm.inferno(np.linspace(0.8, 0.1, len(grades) - 1)))


def _legend(axes: Any, *entries: Any, **place: Any) -> None:
    axes.legend(*entries, prop={"family": font_family()}, frameon=False, **place)
