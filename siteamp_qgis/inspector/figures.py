"""The inspector's plots. Each `draw_` function fills a matplotlib Figure."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.reference import SEISMIC_BEDROCK
from siteamp_qgis.base.staging import staged_files
from siteamp_qgis.inputs.ground.basin import LEAST_SEISMIC_BEDROCK_M_S
from siteamp_qgis.inspector.curves import DEEP_FACTOR, HV, KINDS, SITE_FACTOR, Curve
from siteamp_qgis.inspector.ground import CrossSection, GroundBelow
from siteamp_qgis.inspector.readings import reference_title
from siteamp_qgis.outputs.reports.fonts import drawable, font_family
from siteamp_qgis.outputs.reports.plots import (
    BLUE,
    GREY,
    VERMILION,
    plain_log_axis,
    section,
    vs_profile,
)
from siteamp_qgis.science.ground.column import Column
from siteamp_qgis.science.ground.transfer import transfer_function

Draw = Callable[[Any], None]

FILE_TYPES = ("png", "pdf", "svg")
_SAVED_SIZE_IN, _SAVED_DPI = (7.0, 5.0), 200
_COLOURS = (BLUE, VERMILION, "#009e73", "#cc79a7", "#e69f00")
_RESPONSE_HZ = np.geomspace(0.05, 20, 1000)
_CLOSE_UP_M = 100


class Picture(NamedTuple):
    png: bytes
    figure: Any

    def x_at(self, across: float, down: float) -> float | None:
        """The first plot's x at these fractions of the picture; None outside that plot."""
        axes, place = self.figure.axes[0], self.figure.transFigure.transform((across, 1 - down))
        if not axes.bbox.contains(*place):
            return None
        return float(axes.transData.inverted().transform(place)[0])


def picture(draw: Draw, size_in: tuple[float, float], dpi: float) -> Picture:
    image, figure = io.BytesIO(), _figure(draw, size_in, "")
    figure.savefig(image, format="png", dpi=dpi)
    return Picture(image.getvalue(), figure)


def save_plot(draw: Draw, title: str, path: Path) -> None:
    if path.suffix.lower()[1:] not in FILE_TYPES:
        raise SiteAmpError(tr("Name the plot with .png, .pdf or .svg."))
    with staged_files() as files:
        _figure(draw, _SAVED_SIZE_IN, title).savefig(files.stage(path), dpi=_SAVED_DPI)


def draw_curves(curves: Sequence[Curve], figure: Any) -> None:
    axes = figure.subplots()
    for number, curve in enumerate(curves):
        _plot_curve(axes, curve, _COLOURS[number % len(_COLOURS)])
    kinds = {curve.kind == HV for curve in curves}
    label = tr("Ratio") if len(kinds) > 1 else tr("H/V") if True in kinds else tr("Amplification")
    finish_spectrum(axes, label)


def draw_profile(ground: GroundBelow, figure: Any) -> None:
    """A deep column has a close-up beside it, in which its soil and correction can be seen."""
    top_m, base_m = ground.columns.top_m[0, [0, -1]]
    close_up_m = max(1.15 * (_deepest_change_m(ground) - top_m), _CLOSE_UP_M)
    panels = figure.subplots(1, 1 + int(base_m - top_m > 2 * close_up_m), squeeze=False)[0]
    for axes in panels:
        for column, line in _lines(ground):
            vs_profile(axes, column, **line)
        axes.set_xlim(0, 1.08 * max(column.vs_m_s.max() for column, _ in _lines(ground)))
        axes.grid(color="#dddddd", lw=0.5)
    if len(panels) > 1:
        depths_m = top_m + np.linspace(0, close_up_m, 200)
        fastest = max(column.vs_at(depths_m).max() for column, _ in _lines(ground))
        panels[0].set(xlim=(0, 1.15 * fastest), ylim=(depths_m[-1], 0))
        panels[1].set_ylabel("")
    if ground.before is not None:
        panels[0].legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, borderpad=0)


def draw_response(ground: GroundBelow, curves: Sequence[Curve], figure: Any) -> None:
    """With the observed factors that are of the same ground and reference."""
    axes = figure.subplots()
    for column, line in _lines(ground):
        axes.plot(_RESPONSE_HZ, np.abs(transfer_function(column, _RESPONSE_HZ)[0]), **line)
    bedrock_vs_m_s = ground.columns.vs_m_s[0, -1]
    for curve in curves:
        if (
            curve.kind == (SITE_FACTOR if ground.has_soil[0] else DEEP_FACTOR)
            and curve.reference == SEISMIC_BEDROCK
            and bedrock_vs_m_s >= LEAST_SEISMIC_BEDROCK_M_S
        ):
            _plot_curve(axes, curve, BLUE)
    finish_spectrum(axes, tr("Amplification"))
    title = tr(
        "Top of Vs {top:,.0f} m/s over outcropping Vs {bedrock:,.0f} m/s",
        top=ground.columns.vs_m_s[0, 0],
        bedrock=bedrock_vs_m_s,
    )
    axes.set_title(title)


def draw_section(cut: CrossSection, depth_m: float | None, figure: Any) -> None:
    from matplotlib.colors import LogNorm

    depth_m, lines = depth_m or cut.usual_depth_m, _lines(cut.ground)
    cells = [cut.vs_m_s(column, depth_m) for column, _ in lines]
    limits = np.array([np.nanmin(cells) / 1.05, np.nanmax(cells) * 1.05])
    panels = figure.subplots(len(lines), sharex=True, squeeze=False)[:, 0]
    colours = {"cmap": "viridis_r", "norm": LogNorm(*limits)}
    for axes, vs_m_s, (_, line) in zip(panels, cells, lines):
        image = section(axes, vs_m_s, cut.vertex_km[-1], depth_m, **colours)
        for bend_km in cut.vertex_km[1:-1]:
            axes.axvline(bend_km, c="white", lw=0.8, ls=":")
        if len(lines) > 1:
            axes.set_title(line["label"])
    panels[-1].set_xlabel(tr("Distance from the line's start (km)"))
    bar = figure.colorbar(image, ax=list(panels), label="Vs (m/s)")
    plain_log_axis(bar.ax, "y", limits)


def _figure(draw: Draw, size_in: tuple[float, float], title: str) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    figure = Figure(figsize=size_in, constrained_layout=True)
    draw(figure)
    if title:
        figure.suptitle(drawable(title, ""))
    # Not through rcParams, which other plugins and threads share.
    for text in figure.findobj(Text):
        text.set(family=font_family(), size=9)
    for axes in figure.axes:
        axes.tick_params(labelsize=8)
    return figure


def _lines(ground: GroundBelow) -> list[tuple[Column, dict[str, Any]]]:
    if ground.before is None:
        return [(ground.columns, {"c": VERMILION, "lw": 1.3, "label": tr("Model")})]
    return [
        (ground.before, {"c": GREY, "lw": 1, "ls": "--", "label": tr("Before correction")}),
        (ground.columns, {"c": VERMILION, "lw": 1.3, "label": tr("After correction")}),
    ]


def _deepest_change_m(ground: GroundBelow) -> float:
    after = ground.columns
    before_m_s = after.vs_m_s if ground.before is None else ground.before.vs_at(after.top_m)
    return float(after.top_m[0, 1:][(before_m_s != after.vs_m_s)[0, :-1]].max(initial=0))


def _plot_curve(axes: Any, curve: Curve, colour: str) -> None:
    label = tr(KINDS[curve.kind])
    if curve.is_mapped:
        label = tr("{name}, interpolated", name=label)
    if curve.kind != HV:
        label = tr("{name} (× {reference})", name=label, reference=reference_title(curve.reference))
    hz, spread = curve.frequency_hz, 10**curve.sigma_log10
    marker = "o" if len(hz) < 40 else ""
    axes.plot(hz, curve.values, c=colour, marker=marker, ms=2.5, label=drawable(label, curve.kind))
    if not np.isnan(spread).all():
        band = curve.values / spread, curve.values * spread
        axes.fill_between(hz, *band, color=colour, alpha=0.2, lw=0, label="±1σ")
    f0_hz, a0 = curve.peak
    if f0_hz > 0 and a0 > 0:
        axes.plot(f0_hz, a0, "v", c="black", ms=6, label=f"f0 {f0_hz:.3g} Hz, A0 {a0:.3g}")


def finish_spectrum(axes: Any, label: str) -> None:
    axes.set(xlabel=tr("Frequency (Hz)"), ylabel=label, xscale="log", yscale="log")
    axes.margins(x=0.02)
    low, high = axes.get_ylim()
    # Thick sediments damp high frequencies to nothing, which would flatten the peaks.
    axes.set_ylim(max(min(low, 0.9), min(high / 100, 0.5)), max(high, 2))
    plain_log_axis(axes, "x", np.array(axes.get_xlim()))
    plain_log_axis(axes, "y", np.array(axes.get_ylim()))
    axes.grid(color="#dddddd", lw=0.5)
    axes.legend(loc="best", framealpha=0.7)
