"""Site-factor curves as fields of station points, and read back from a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Table
from siteamp_qgis.inputs.curve_fields import curve_frequencies, field_frequency_hz
from siteamp_qgis.inputs.records.record_columns import find_fields, labels
from siteamp_qgis.inputs.tables import read_table
from siteamp_qgis.science.ground.transfer import GS_FREQUENCIES_HZ
from siteamp_qgis.science.motion.record_spectra import frequency_labels, resampled
from siteamp_qgis.science.site.curves import first_peak

Curves = dict[str, tuple[Floats, Floats]]
"""Frequencies in Hz and factors, by station. A curve that names no station has the key ""."""

_FACTOR = re.compile(
    r"(site)?(amplification|factor)(factor)?|sf|g|outcrop|amplitude|増幅率|サイト(増幅)?特性"
)


def curve_columns(frequency_hz: Floats, factors: Floats, errors_log10: Floats) -> Columns:
    """From (stations, frequencies). The suffix keeps an error from being read as a factor."""
    peaks = [first_peak(frequency_hz[row > 0], row[row > 0]) for row in factors]
    in_band = [resampled(frequency_hz, row, GS_FREQUENCIES_HZ) for row in factors]
    return {
        "gs": np.exp(np.log(in_band).mean(axis=1)),
        "peak_hz": np.array(peaks)[:, 0],
        "peak_sf": np.array(peaks)[:, 1],
        **named_columns("sf_{}", frequency_hz, factors),
        **named_columns("sf_{}_err", frequency_hz, errors_log10),
    }


def named_columns(pattern: str, frequency_hz: Floats, matrix: Floats) -> Columns:
    return dict(zip(map(pattern.format, frequency_labels(frequency_hz)), matrix.T))


def read_curves(source: Path | Table, gis: Gis, log: Log) -> Curves:
    """A row for each frequency, or a row for each station with fields like `sf_0.25`."""
    if isinstance(source, Path):
        wanted = tr("frequency and amplification, or fields like sf_0.25")
        source = read_table(source, _is_header, wanted, gis, log)
    source.require_rows()
    fields, factor = find_fields(source.fields, {}), _factor_field(source.fields)
    names = (
        labels(source.frame[fields["station"]]) if "station" in fields else np.full(len(source), "")
    )
    wide = curve_frequencies(_curve_fields(source.fields))
    if wide:
        factors = np.column_stack([source.numbers(field, log) for field in wide]).ravel()
        names, hz = np.repeat(names, len(wide)), np.tile(list(wide.values()), len(source))
    elif factor and "frequency" in fields:
        hz, factors = source.numbers(fields["frequency"], log, "hz"), source.numbers(factor, log)
    elif factor and "period" in fields:
        period_s, factors = source.numbers(fields["period"], log, "s"), source.numbers(factor, log)
        hz = 1 / np.where(period_s > 0, period_s, np.nan)
    else:
        raise SiteAmpError(
            tr(
                "{table} needs the fields frequency and amplification, or fields like sf_0.25. It "
                "has {fields}.",
                table=source.source,
                fields=quoted(source.fields),
            )
        )
    curves = {}
    for name in dict.fromkeys(names[hz > 0]):
        rows = np.flatnonzero((names == name) & (hz > 0))
        rows = rows[np.argsort(hz[rows])]
        if (np.diff(hz[rows]) == 0).any() or (factors[rows] < 0).any():
            raise SiteAmpError(
                tr(
                    "{table} repeats a frequency or has negative factors. Give one curve for "
                    "each station, as factors rather than their logarithms.",
                    table=source.source,
                )
            )
        curves[str(name)] = hz[rows], np.where(factors[rows] > 0, factors[rows], np.nan)
    return curves


def _curve_fields(fields: Sequence[str]) -> list[str]:
    """Those named sf_ if there are any, as a table may hold other curves beside them."""
    curves = [field for field in fields if field_frequency_hz(field)]
    return [field for field in curves if field.lower().startswith("sf")] or (
        curves if len(curves) > 2 else []
    )


def _factor_field(fields: Sequence[str]) -> str | None:
    return next((f for f in fields if _FACTOR.fullmatch("".join(headers.words(f)))), None)


def _is_header(cells: list[str]) -> bool:
    found = find_fields(cells, {})
    if _factor_field(cells) and ("frequency" in found or "period" in found):
        return True
    return "station" in found and bool(_curve_fields(cells))
