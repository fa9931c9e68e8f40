"""Curves stored as one field or band for each frequency."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import tidy

_FREQUENCY_FIELD = re.compile(
    r"(?P<prefix>\D*?)[ _(]*(?P<whole>\d+)(?:[._p,](?P<fraction>\d+))?[ _(]*"
    r"(?P<unit>hz|s|sec|秒)?\)?",
    re.ASCII,
)
_FREQUENCY_PREFIXES = ("", "f", "g", "sf", "hv", "freq")


def field_frequency_hz(field: str) -> float | None:
    """The frequency in a name such as "0.25", "sf_0.25", "G0p25Hz" or "T4s"."""
    found = _FREQUENCY_FIELD.fullmatch(tidy(field).lower())
    if not found:
        return None
    number = float(f"{found['whole']}.{found['fraction'] or 0}")
    prefix, unit = found["prefix"], found["unit"]
    # "f025" could be 0.25 or 25.
    if not number or re.match(r"0\d", found["whole"]):
        return None
    if unit == "hz":
        return number
    if unit or prefix in ("t", "period", "周期"):
        return 1 / number
    return number if prefix in _FREQUENCY_PREFIXES or found["fraction"] else None


def read_factors(table: Table, fields: Iterable[str], log: Log) -> Floats:
    """(rows, fields), NaN for what is not above 0."""
    factors = np.column_stack([table.numbers(field, log) for field in fields])
    if (factors < 0).sum() > (factors > 0).sum() / 20:
        raise SiteAmpError(
            tr(
                "{source}: many curve values are negative. Give factors rather than their "
                "logarithms, and leave missing values empty.",
                source=table.source,
            )
        )
    return np.where(factors > 0, factors, np.nan)


def curve_frequencies(fields: Sequence[str]) -> dict[str, float]:
    """Each field's frequency in Hz, lowest first."""
    found = {field: field_frequency_hz(field) for field in fields}
    frequencies = {field: hz for field, hz in found.items() if hz is not None}
    if len(frequencies) < len(found):
        raise SiteAmpError(
            tr(
                "No frequency can be read from the curve fields {keys}. Leave them out, or name "
                "them like '0.25Hz', 'sf_0.25' or 'T4s'.",
                keys=quoted(found.keys() - frequencies),
            )
        )
    all_hz = list(frequencies.values())
    repeated = [field for field, hz in frequencies.items() if all_hz.count(hz) > 1]
    if repeated:
        raise SiteAmpError(
            tr(
                "The curve fields {repeated} repeat a frequency. Keep one.",
                repeated=quoted(repeated),
            )
        )
    return dict(sorted(frequencies.items(), key=lambda item: item[1]))
