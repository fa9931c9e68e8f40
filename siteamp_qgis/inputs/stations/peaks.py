"""Peak frequencies and heights from a table's fields, or picked from its curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import parse_number
from siteamp_qgis.base.table import Table
from siteamp_qgis.inputs.columns import peak_unit
from siteamp_qgis.inputs.curve_fields import curve_frequencies
from siteamp_qgis.science.site.curves import first_peak, has_wide_gap, peaks_at_low_edge

MAX_PEAK_HEIGHT = 100
"""Anything higher is a fault or a code for no data. SiteAmp's own limit."""
PEAK_UNITS = ("auto", "Hz", "s")
_LEAST_CURVE_SAMPLES = 3


@dataclass(frozen=True)
class PeakFields:
    """With None, the field is recognised from its name."""

    f0_field: str | None = None
    a0_field: str | None = None
    curve_fields: Sequence[str] = ()


@dataclass(frozen=True)
class Peaks:
    f0_hz: Floats
    a0: Floats
    curves: list[tuple[Floats, Floats] | None] | None = None
    """Each row's (frequencies in Hz, factors), if the peaks were picked from curves."""
    curve_hz: Floats | None = None
    """The frequencies of all the curves' fields."""
    is_known_flat: Booleans | bool = False
    """Where an empty f0 is the result of `hvsr`, and not a missing value."""

    @cached_property
    def is_too_high(self) -> Booleans:
        return self._by_curve(lambda _, curve: curve[1].max() > MAX_PEAK_HEIGHT) | (
            self.a0 > MAX_PEAK_HEIGHT
        )

    @cached_property
    def is_at_edge(self) -> Booleans:
        return self._by_curve(lambda row, curve: peaks_at_low_edge(curve[1], self.a0[row]))

    def has_gap(self, highest_hz: Floats) -> Booleans:
        all_hz = np.asarray(self.curve_hz)
        return self._by_curve(lambda row, curve: has_wide_gap(all_hz, curve[0], highest_hz[row]))

    def _by_curve(self, test: Callable[[int, tuple[Floats, Floats]], bool]) -> Booleans:
        curves = self.curves or [None] * len(self.f0_hz)
        return np.array([bool(curve and test(row, curve)) for row, curve in enumerate(curves)])

    @cached_property
    def is_no_peak(self) -> Booleans:
        is_flat = self._by_curve(lambda row, _: np.isnan(self.f0_hz[row])) & ~self.is_at_edge
        return (self.f0_hz <= 0) | (self.a0 <= 1) | is_flat | self.is_known_flat


def find_frequency(table: Table) -> headers.Match:
    """A frequency column, or a period column in its place."""
    frequency = headers.find(quantities.F0, table.fields)
    period = headers.find(quantities.T0, table.fields)
    if frequency.is_plain or not period.candidates:
        return frequency
    if not frequency.candidates:
        return period
    if (
        frequency.chosen
        and period.chosen
        and _are_reciprocal(table, frequency.chosen, period.chosen)
    ):
        return frequency
    return headers.Match(None, list(dict.fromkeys(frequency.candidates + period.candidates)))


def frequencies_hz(table: Table, field: str, unit: str, log: Log) -> Floats:
    stated = peak_unit(field) if unit == "auto" else unit
    if stated == "s":
        values = table.numbers(field, log, "s|sec|秒")
        log.info(
            tr(
                "The peak is in '{field}', taken as a period in seconds: f0 = 1 / period.",
                field=field,
            )
        )
        return np.divide(1, values, out=values.copy(), where=values > 0)
    if stated:
        log.info(tr("The peak frequency is '{field}', in Hz.", field=field))
    else:
        log.warn(
            tr(
                "'{field}' does not show its unit, and is taken as a frequency in Hz. If it is a "
                "period, say so when importing the stations.",
                field=field,
            )
        )
    return table.numbers(field, log, "hz")


def _are_reciprocal(table: Table, first: str, second: str) -> bool:
    products = [
        parse_number(a) * parse_number(b) for a, b in zip(table.texts(first), table.texts(second))
    ]
    known = [product for product in products if product > 0]
    return bool(known) and abs(float(np.median(known)) - 1) < 0.1


def read_peaks(table: Table, fields: PeakFields, needs_height: bool, log: Log) -> Peaks:
    if fields.curve_fields:
        return _from_curves(table, fields.curve_fields, log)
    frequency, height = find_frequency(table), headers.find(quantities.A0, table.fields)
    f0_field = _chosen(table, fields.f0_field, "f0", frequency)
    a0_field = _chosen(table, fields.a0_field, "a0", height)
    if f0_field is None:
        raise _not_found(
            table, tr("peak frequency"), frequency, tr("Or choose the fields of a curve.")
        )
    if a0_field is None and needs_height:
        raise _not_found(
            table, tr("peak amplitude"), height, tr("Or use relation (24), which needs none.")
        )
    if f0_field == a0_field:
        raise SiteAmpError(
            tr("'{f0_field}' is chosen as both the frequency and the amplitude.", f0_field=f0_field)
        )
    f0_hz = frequencies_hz(table, f0_field, "auto", log)
    hv_flags = table.texts("hv_flag") if table.has("hv_flag") else [""] * len(table)
    is_flat = np.isnan(f0_hz) & np.array(["no_peak" in text for text in hv_flags], dtype=bool)
    if a0_field is None:
        return Peaks(f0_hz, np.full(len(table), np.nan), is_known_flat=is_flat)
    log.info(tr("The peak amplitude is '{a0_field}'.", a0_field=a0_field))
    return Peaks(f0_hz, table.numbers(a0_field, log), is_known_flat=is_flat)


def _chosen(table: Table, requested: str | None, usual: str, match: headers.Match) -> str | None:
    if requested and requested != usual:
        return table.field(requested)
    is_repeated = table.has(f"{usual}_")
    return table.field(usual) if table.has(usual) and not is_repeated else match.chosen


def _not_found(table: Table, what: str, match: headers.Match, otherwise: str) -> SiteAmpError:
    if match.candidates:
        return SiteAmpError(
            tr(
                "{source}: the {what} could be in {candidates}. Choose the field.",
                source=table.source,
                what=what,
                candidates=quoted(match.candidates),
            )
        )
    return SiteAmpError(
        tr(
            "{source} has no field recognised as the {what}. Choose one of {fields}. {otherwise}",
            source=table.source,
            what=what,
            fields=quoted(table.fields),
            otherwise=otherwise,
        )
    )


def _from_curves(table: Table, fields: Sequence[str], log: Log) -> Peaks:
    by_field = curve_frequencies([table.field(name) for name in fields])
    if len(by_field) < _LEAST_CURVE_SAMPLES:
        raise SiteAmpError(
            tr(
                "A curve needs at least {least_curve_samples} frequency fields.",
                least_curve_samples=_LEAST_CURVE_SAMPLES,
            )
        )
    all_hz = np.array(list(by_field.values()))
    factors = np.column_stack([table.numbers(field, log) for field in by_field])
    log.info(
        tr(
            "Curves are read from {count} fields, {low:g} to {high:g} Hz; the peak frequency and "
            "amplitude fields are not used.",
            count=len(all_hz),
            low=all_hz[0],
            high=all_hz[-1],
        )
    )
    if (factors < 0).sum() > (factors > 0).sum() / 20:
        raise SiteAmpError(
            tr(
                "{source}: many curve values are negative. Give factors rather than their "
                "logarithms, and leave missing values empty.",
                source=table.source,
            )
        )
    has_gaps = ~(factors > 0).all(axis=1) & (factors > 0).any(axis=1)
    if has_gaps.any():
        log.warn(tr("Curves have missing values in {rows}.", rows=table.describe_rows(has_gaps)))
    curves = [
        (all_hz[row > 0], row[row > 0]) if (row > 0).sum() >= _LEAST_CURVE_SAMPLES else None
        for row in factors
    ]
    f0_hz, a0 = np.array([first_peak(*curve) if curve else (np.nan, np.nan) for curve in curves]).T
    return Peaks(f0_hz, a0, curves, all_hz)
