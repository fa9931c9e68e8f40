"""Small charts as inline SVG. A report can hold a thousand, where matplotlib would take minutes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from html import escape

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.outputs.reports.plots import GREY

_WIDTH = 460
_LEFT, _RIGHT, _TOP, _BOTTOM = 54, 14, 22, 38
_LETTER_WIDTH = 6.5


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    is_log: bool = False

    def shares(self, values: Floats) -> Floats:
        """From 0 at `low` to 1 at `high`, and no further."""
        scale = np.log if self.is_log else np.asarray
        low, high = scale([self.low, self.high])
        return (scale(np.clip(values, self.low, self.high)) - low) / (high - low)

    def ticks(self) -> Floats:
        if self.is_log and self.high > 4 * self.low:
            decades = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            steps = (1, 2, 5) if self.high < 2000 * self.low else (1,)
            ticks = np.array([step * 10.0**decade for decade in decades for step in steps])
        else:
            rough = (self.high - self.low) / 6
            unit = 10 ** math.floor(math.log10(rough))
            step = next(each * unit for each in (1, 2, 5, 10) if each * unit >= rough)
            ticks = step * np.arange(math.floor(self.low / step), math.ceil(self.high / step) + 1)
        slack = 1e-6 * (self.high - self.low)
        return ticks[(ticks >= self.low - slack) & (ticks <= self.high + slack)]


class LineChart:
    def __init__(self, x: Axis, y: Axis, height: int = 250) -> None:
        self._x, self._y, self._height = x, y, height
        self._legend_at = float(_LEFT)
        bottom, right = height - _BOTTOM, _WIDTH - _RIGHT
        self._parts = [
            _text((_LEFT + right) / 2, height - 6, x.label, "middle"),
            f'<g transform="rotate(-90)">{_text(-(_TOP + bottom) / 2, 13, y.label, "middle")}</g>',
        ]
        for tick, at in zip(x.ticks(), self._across(x.ticks())):
            self._parts.append(f'<path d="M{at:.0f} {_TOP}V{bottom}" stroke="#e2e2e2"/>')
            self._parts.append(_text(at, bottom + 15, f"{tick:g}", "middle"))
        for tick, at in zip(y.ticks(), self._down(y.ticks())):
            self._parts.append(f'<path d="M{_LEFT} {at:.0f}H{right}" stroke="#e2e2e2"/>')
            self._parts.append(_text(_LEFT - 5, at + 4, f"{tick:g}", "end"))
        frame = f"M{_LEFT} {_TOP}H{right}V{bottom}H{_LEFT}Z"
        self._parts.append(f'<path d="{frame}" fill="none" stroke="{GREY}"/>')

    def line(self, x: Floats, y: Floats, colour: str, label: str = "", width: float = 1.6) -> None:
        style = f'fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round"'
        self._parts.append(f'<polyline points="{self._points(x, y)}" {style}/>')
        self._name("—", label, colour)

    def band(self, x: Floats, low: Floats, high: Floats, colour: str) -> None:
        points = self._points(np.append(x, x[::-1]), np.append(low, high[::-1]))
        self._parts.append(f'<polygon points="{points}" fill="{colour}" opacity="0.18"/>')

    def mark(self, x: float, y: float, sign: str, colour: str, label: str) -> None:
        """`sign` is a character such as ●. Nothing is drawn for NaN."""
        if not math.isnan(x + y):
            across, down = float(self._across(np.array(x))), float(self._down(np.array(y)))
            self._parts.append(_text(across, down + 4, sign, "middle", colour))
            self._name(sign, label, colour)

    def svg(self) -> str:
        size = f'width="{_WIDTH}" height="{self._height}" viewBox="0 0 {_WIDTH} {self._height}"'
        return f'<svg {size} role="img" font-size="12">{"".join(self._parts)}</svg>'

    def _name(self, sign: str, label: str, colour: str) -> None:
        if label:
            self._parts.append(_text(self._legend_at, _TOP - 7, f"{sign} {label}", "start", colour))
            letters = sum(1 if letter.isascii() else 2 for letter in label)
            self._legend_at += _LETTER_WIDTH * letters + 28

    def _across(self, x: Floats) -> Floats:
        return _LEFT + self._x.shares(x) * (_WIDTH - _LEFT - _RIGHT)

    def _down(self, y: Floats) -> Floats:
        return _TOP + (1 - self._y.shares(y)) * (self._height - _TOP - _BOTTOM)

    def _points(self, x: Floats, y: Floats) -> str:
        pairs = np.column_stack([self._across(x), self._down(y)])
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in pairs[~np.isnan(y)].tolist())


def _text(x: float, y: float, text: str, anchor: str, colour: str = "#222") -> str:
    place = f'x="{x:.1f}" y="{y:.1f}"'
    return f'<text {place} text-anchor="{anchor}" fill="{colour}">{escape(text)}</text>'
