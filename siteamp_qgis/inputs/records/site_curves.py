"""Site-factor curves from a table."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import SITE_FACTOR
from siteamp_qgis.base.table import Table
from siteamp_qgis.inputs.columns import labels, recognise
from siteamp_qgis.inputs.curve_fields import curve_frequencies, field_frequency_hz
from siteamp_qgis.inputs.records.record_columns import (
    find_fields,
    lacking_fields,
    read_frequencies_hz,
)
from siteamp_qgis.inputs.row_states import flagged
from siteamp_qgis.inputs.stations.peaks import DOUBTS
from siteamp_qgis.inputs.tables import read_table

Curves = dict[str, tuple[Floats, Floats]]
"""Frequencies in Hz and factors, by station. A curve that names no station has the key ""."""


def read_curves(source: Path | Table, gis: Gis, log: Log) -> Curves:
    """A row for each frequency, or a row for each station with fields like `sf_0.25`."""
    wanted = tr("frequency and amplification, or fields like sf_0.25")
    if isinstance(source, Path):
        source = read_table(source, _is_header, wanted, gis, log)
    source.require_rows()
    fields, factor = find_fields(source.fields, {}), _factor_field(source.fields)
    names = labels(source, fields["station"]) if "station" in fields else np.full(len(source), "")
    doubtful = dict.fromkeys(names[flagged(source, *DOUBTS, by="sf")])
    log.tally(tr("Curves that are used, although an earlier step has flagged them"), doubtful)
    wide = curve_frequencies(_curve_fields(source.fields))
    if wide:
        factors = np.column_stack([source.numbers(field, log) for field in wide]).ravel()
        names, hz = np.repeat(names, len(wide)), np.tile(list(wide.values()), len(source))
    elif factor and {"frequency", "period"} & set(fields):
        hz, factors = read_frequencies_hz(source, fields, log), source.numbers(factor, log)
    else:
        raise lacking_fields(source, wanted)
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
    return next((f for f in fields if recognise(SITE_FACTOR, [f]).chosen), None)


def _is_header(cells: list[str]) -> bool:
    found = find_fields(cells, {})
    if _factor_field(cells) and ("frequency" in found or "period" in found):
        return True
    return "station" in found and bool(_curve_fields(cells))
