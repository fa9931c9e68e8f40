"""The one number of each record that station terms are fitted to, as log10 of an amplitude."""

from __future__ import annotations

import math
import re

import numpy as np

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, require_positive
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags, Table
from siteamp_qgis.inputs.shaking.recorded_values import FLAGS, read_intensities

VALUE_KINDS = ("auto", "amplitude", "intensity")
# I = 2 log10 a + 0.94, so half an intensity is the logarithm of an amplitude.
INTENSITY_PER_LOG10 = 2.0
_INTENSITY_NAME = re.compile(
    r"(jma|instrumental)*(seismic)?intensity(jma)?|ijma|jmai|shindo|(計測)?震度"
)
_INTENSITY_RANGE = (-6.0, 8.0)
_INTENSITY_STEP = 0.1
_LOGARITHM = re.compile(r"(ln|log(10)?)(pg[av]|si|amp.*)?|対数.*")
_NO_DATA = (999.9, 999.99, 9999, 9999.9, 9999.99, 99999)


def holds_intensity(field: str, kind: str, log: Log) -> bool:
    is_named_so = bool(_INTENSITY_NAME.fullmatch("".join(headers.words(field))))
    if kind == "intensity" or (kind == "auto" and is_named_so):
        log.info(
            tr(
                "'{field}' is taken as JMA intensity. A factor of 10 is 2 units of intensity.",
                field=field,
            )
        )
        return True
    (log.warn if is_named_so else log.info)(
        tr("'{field}' is taken as an amplitude, such as PGV or PGA, not as intensity.", field=field)
    )
    return False


def read_log10(table: Table, name: str, kind: str, is_intensity: bool, log: Log) -> Floats:
    """NaN where a row has no usable value."""
    field, flags = table.field(name), Flags(table, FLAGS)
    if kind == "auto" and any(map(_LOGARITHM.fullmatch, headers.words(field))):
        raise SiteAmpError(
            tr(
                "{table}: by its name '{field}' holds logarithms. Give amplitudes; if these are, "
                "choose that kind of value.",
                table=table.source,
                field=field,
            )
        )
    values = (
        read_intensities(table, field, flags, log) if is_intensity else table.numbers(field, log)
    )
    flags.report(log)
    low, high = _INTENSITY_RANGE if is_intensity else (0, math.inf)
    is_valid = (values > low) & (values < high)
    # A code for no data stands far above every real value.
    is_code = np.isin(values, _NO_DATA)
    is_valid &= ~(is_code & (values > 2 * values[is_valid & ~is_code].max(initial=0)))
    if (
        ~is_valid & ~np.isnan(values) & (values != 0)
    ).sum() > is_valid.sum() / 4 or not is_valid.any():
        raise SiteAmpError(
            tr(
                "{table}: many values of '{field}' are missing or impossible. Give amplitudes "
                "above 0, not their logarithms; or instrumental intensity, and say that it is.",
                table=table.source,
                field=field,
            )
        )
    weak = values[is_valid & (values < 4.5)]
    if is_intensity and len(weak) and not (weak % 1).any():
        log.warn(
            tr(
                "'{field}' holds intensity classes. Their coarse steps and missing weak records "
                "can halve the terms, which the errors do not show. Use instrumental intensity.",
                field=field,
            )
        )
    tenths = values[is_valid] / _INTENSITY_STEP
    is_like_intensity = tenths.max() <= 75 and np.allclose(tenths, tenths.round(), 0, 1e-3)
    if kind == "auto" and is_like_intensity and not is_intensity:
        log.warn(
            tr(
                "The values of '{field}' look like intensities. If they are, say so, or the "
                "factors are wrong.",
                field=field,
            )
        )
    if not is_valid.all():
        log.warn(
            tr(
                "Left out, as the value is missing or impossible: {rows}.",
                rows=table.describe_rows(~is_valid),
            )
        )
    return _as_log10(np.where(is_valid, values, np.nan), is_intensity)


def _as_log10(values: Floats, is_intensity: bool) -> Floats:
    return values / INTENSITY_PER_LOG10 if is_intensity else np.log10(values)


def reporting_threshold(
    values: Floats, given: float | None, is_wanted: bool, is_intensity: bool, log: Log
) -> float | None:
    """The log10 value below which the table has no rows, if it has one."""
    if not len(values):
        return None
    intensities = values * INTENSITY_PER_LOG10
    least = _lowest_listed(intensities) if is_intensity and given is None else given
    if least is None:
        log.info(tr("No reporting threshold is given or found, so none is corrected for."))
    if least is None or not is_wanted:
        return None
    if not is_intensity:
        require_positive(tr("The reporting threshold"), least)
    if not values.min() >= _as_log10(np.array(least), is_intensity) - 1e-6:
        raise SiteAmpError(
            tr(
                "Some values are below the reporting threshold, {value:g}. Lower it, or filter "
                "those rows out.",
                value=least,
            )
        )
    log.info(
        tr(
            "The table is taken to hold only values of {value:g} or more. The fit allows for the "
            "weaker records that are missing.",
            value=least,
        )
    )
    steps = intensities / _INTENSITY_STEP
    if is_intensity and np.allclose(steps, np.round(steps), rtol=0, atol=1e-3):
        # Each value stands for a whole step, so the cut lies half a step below the lowest.
        least = (math.ceil(least / _INTENSITY_STEP - 1e-3) - 0.5) * _INTENSITY_STEP
    return float(_as_log10(np.array(least), is_intensity))


def _lowest_listed(intensities: Floats) -> float | None:
    """The start of a class, if the list stops there: JMA's own lists stop at 0.5."""
    lowest = float(intensities.min())
    start = math.floor(lowest) + 0.5
    is_crowded = start == 0.5 or (intensities < start + 0.099).sum() >= 3
    return start if 0 < start < 4 and -1e-6 < lowest - start < 0.01 and is_crowded else None
