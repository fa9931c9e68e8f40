"""Which column of a user's table holds a quantity, and its values in SiteAmp's unit."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.headers import Match, find
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import is_no_data_code
from siteamp_qgis.base.quantities import Definition
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import tidy
from siteamp_qgis.base.units import convert, linear

_IN_SECONDS = re.compile(r"[(\[](s|sec|秒)\.?[)\]]|(?<![_ -]n)[_ ](s|sec)$|1/f|p[eé]r[ií]od")
_PERIOD_WORD = re.compile(rf"t(\d|[gpdmsn]|{quantities.PEAK_WORDS})?\d?|t0\w+|peakt|周期")
_OF_BOREHOLE_LOGS = ("m", "km", "m/s", "t/m3")
_AFTER_A_NUMBER = re.compile(r"(?<=\d) ?([^\d\s.,].{0,11})$")


def recognise(wanted: Definition, fields: Sequence[str]) -> Match:
    return find(wanted, fields)


def find_field(table: Table, wanted: Definition, log: Log, named: str | None = None) -> str | None:
    """The field that the user has named, else the one that is recognised; the log says which."""
    if named:
        return table.field(named)
    match = find(wanted, table.fields)
    if match.chosen:
        log.info(tr("{what}: field '{field}'.", what=wanted.shown, field=match.chosen))
    elif match.candidates:
        raise no_field(table, wanted, match)
    return match.chosen


def require_field(table: Table, wanted: Definition, log: Log, named: str | None = None) -> str:
    if field := find_field(table, wanted, log, named):
        return field
    raise no_field(table, wanted, Match(None, []))


def no_field(table: Table, wanted: Definition, match: Match, otherwise: str = "") -> SiteAmpError:
    """`otherwise` is another cure, for a table that has no candidate."""
    fields = quoted(match.candidates or table.fields)
    names = {"source": table.source, "what": wanted.shown, "fields": fields}
    if match.candidates:
        return SiteAmpError(
            tr(
                "{source}: '{what}' could be in {fields}. Choose the field, or keep only one.",
                **names,
            )
        )
    message = tr("{source} has no field recognised as '{what}'. Choose one of {fields}.", **names)
    return SiteAmpError(f"{message} {otherwise}".strip())


def header_unit(field: str, wanted: Definition) -> str | None:
    """The first word is the name, so a column called "G" or "M" states nothing."""
    return headers.stated_unit(
        " ".join(headers.words(field)[1:]) or _after_name(field, wanted), wanted.unit
    )


def read_values(
    table: Table, name: str, wanted: Definition, log: Log, unit: str | None = None
) -> Floats:
    """In the quantity's own unit, from `unit`, else the header's, else one after the numbers."""
    field = table.field(name)
    cells = [] if pd.api.types.is_numeric_dtype(table.frame[field]) else categories(table, field)[1]
    endings = {found[1] for cell in cells if (found := _AFTER_A_NUMBER.search(cell))}
    in_cells = {end: each for end in endings if (each := headers.stated_unit(end, wanted.unit))}
    stated = {*in_cells.values(), header_unit(field, wanted)} - {None}
    if len(stated) > 1:
        raise SiteAmpError(
            tr(
                "{source}: field '{field}' mixes the units {units}. Give it in one.",
                source=table.source,
                field=field,
                units=quoted(sorted(map(str, stated))),
            )
        )
    own = next(iter(stated), None)
    if unit and not (headers.logarithm(field) and own == linear(unit)):
        warn_of_another_unit(field, own, unit, log)
    if not unit and (unknown := headers.unknown_unit(field, wanted.unit)):
        raise wrong_unit(f"{table.source}: '{field}'", unknown, wanted)
    unit = with_logarithm(unit or own or wanted.unit, field, wanted, table.source)
    if unit != wanted.unit:
        log.info(tr("'{field}' is read in {unit}.", field=field, unit=unit))
    values = table.numbers(field, log, "|".join(map(re.escape, in_cells)) or "$^")
    return convert(values, unit, wanted.unit)


def warn_of_another_unit(field: str, stated: str | None, unit: str, log: Log) -> None:
    if stated not in (None, unit):
        names = {"field": field, "stated": stated, "unit": unit}
        log.warn(tr("'{field}' seems to be in {stated}, not {unit}.", **names))


def wrong_unit(source: str, unit: str, wanted: Definition) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "{file} is in {unit}, which is no unit of {wanted} that SiteAmp knows. Check that it "
            "is the right input, and convert it.",
            file=source,
            unit=unit,
            wanted=wanted.shown,
        )
    )


def with_logarithm(unit: str, label: str, wanted: Definition, source: str) -> str:
    """The logarithm of the unit, such as "log10 cm/s", if the label says that it holds one."""
    base = headers.logarithm(label) if unit == linear(unit) else ""
    if base == "log" and wanted.unit not in _OF_BOREHOLE_LOGS:
        raise SiteAmpError(
            tr(
                "{source}: by its name '{field}' holds logarithms, of an unknown base. Write ln or "
                "log10 in the name, or choose a unit such as ln g where one can be chosen.",
                source=source,
                field=label,
            )
        )
    return unit if base in ("", "log") else f"{base} {unit}"


def without_codes(
    table: Table, field: str, values: Floats, log: Log, is_impossible: Booleans | bool = False
) -> Floats:
    """NaN for the codes for no data, and for those that the caller knows to be impossible."""
    is_odd = is_no_data_code(values) | is_impossible
    if is_odd.any():
        log.warn(
            tr(
                "'{field}' has a code for no data or an impossible value in {rows}. It is taken as "
                "no value.",
                field=field,
                rows=table.describe_rows(is_odd),
            )
        )
    return np.where(is_odd, np.nan, values)


def require_possible(table: Table, field: str, values: Floats, wanted: Definition) -> Floats:
    """The values, for a quantity of which no row can be left out."""
    is_impossible = wanted.is_impossible(values)
    if is_impossible.any():
        raise SiteAmpError(
            tr(
                "{source}: '{field}' comes to {value} in {rows}, which is not between {low:g} and "
                "{high:g}. Check the value and its unit, which the header may state.",
                source=table.source,
                field=field,
                value=f"{values[is_impossible][0]:g} {wanted.unit}".strip(),
                rows=table.describe_rows(is_impossible),
                low=wanted.limits[0],
                high=wanted.limits[1],
            )
        )
    return values


def categories(table: Table, name: str) -> tuple[Integers, list[str]]:
    """Each row's position among the field's distinct texts, sorted; NULL is the empty text.

    A code is the same whether 12 was stored as 12, 12.0 or "12".
    """
    column = table.frame[table.field(name)]
    index, values = pd.factorize(column.to_numpy() if column.dtype == object else column)
    texts = [re.sub(r"^(\d+)\.0+$", r"\1", tidy(str(value))) for value in values]
    distinct = sorted({*texts, *([""] if (index < 0).any() else [])})
    position = {text: number for number, text in enumerate(distinct)}
    return np.array([*(position[text] for text in texts), 0])[index], distinct


def labels(table: Table, name: str) -> np.ndarray:
    """Each row's name or code, as an array of text."""
    index, distinct = categories(table, name)
    return np.array(distinct, dtype=object)[index]


def peak_unit(header: str) -> str | None:
    """ "Hz" or "s" for a column or band of peaks, or None if its name does not show which."""
    parts = headers.words(header)
    if "hz" in parts:
        return "Hz"
    if _IN_SECONDS.search(tidy(header).lower()):
        return "s"
    for part in parts:
        if _PERIOD_WORD.fullmatch(part):
            return "s"
        if re.fullmatch(rf"f|{quantities.F0.loose}|fr[eé]q\w*", part):
            return "Hz"
    by_unit = {"Hz": quantities.F0, "s": quantities.T0}
    return next((unit for unit, each in by_unit.items() if find(each, [header]).candidates), None)


def _after_name(field: str, wanted: Definition) -> str:
    """What follows the name in a header of one word, such as "depthft"."""
    found = re.fullmatch(f"(?:{'|'.join(wanted.names)})(?P<rest>.*)", "".join(headers.words(field)))
    return found["rest"] if found and find(wanted, [field]).chosen else ""
