"""A field of recorded shaking, in SiteAmp's units, with what cannot be a record left out."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Booleans, Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, quoted, require_choice
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Flags, Table
from siteamp_qgis.base.text import tidy
from siteamp_qgis.inputs.row_states import is_borehole
from siteamp_qgis.inputs.shaking import shakemap_stations
from siteamp_qgis.science.shaking.measures import MEASURES, UNITS, Measure

AUTO = "auto"
FLAGS = {
    "borehole": translatable("Left out for being recorded in a borehole, not at the surface"),
    "felt_report": translatable("Left out for being a felt report and not a recording"),
    "rejected": translatable("Left out because ShakeMap has flagged the amplitude"),
    "impossible": translatable("Left out for a value that no shaking has"),
    "class_only": translatable("Given the middle of its intensity class"),
    "spike": translatable("Left out because the peak is one lone sample"),
    "doubtful": translatable(
        "Used, although rec_flag says that the record is faulty or incomplete"
    ),
}
_CLASS = re.compile(r"(?:震度)? ?(?:([0-47])|([56]) ?(?:(弱|-|lower|l)|強|\+|upper|u))", re.I)
_SENSOR_FIELD = re.compile("sensor|センサー?|設置位置", re.I)
_EVENT_FIELD = re.compile("(event|earthquake|eq)[_ ]?(id)?|origin[_ ]?time|地震(ID|番号)?", re.I)
_MEASURE_WORDS = {
    "pgv": r"(log|ln)?pgv|kine|最大速度",
    "pga": r"(log|ln)?pga|gal|最大加速度",
    "si": r"si",
}
_UNIT_IN_HEADER = {
    "ln g": r"ln[ _(]*g\)?$",
    "%g": r"%g|pctg",
    "g": r"[(\[_ ]g[)\]]?$",
    "m/s2": r"(?<![cm])m[/_]s(ec)?[\^/]?[2s]",
    "m/s": r"(?<![cm])m[/_]s(ec)?[)\]]?$",
}
_UNIT_AFTER_NUMBER = {"gal": "gal|cm/s2", "cm/s": "cm/s|kine"}


def read_records(
    table: Table, name: str, measure: Measure, unit: str, flags: Flags, log: Log
) -> Floats:
    """NaN where a row has none. `flags` must know FLAGS."""
    field = table.field(name)
    require_choice(tr("The unit"), unit, (AUTO, *UNITS))
    _refuse_another_measure(table, field, measure)
    if measure.is_intensity:
        if unit != AUTO:
            raise SiteAmpError(
                tr("Intensity has no unit, but {unit} is given. Choose the measure.", unit=unit)
            )
        values = read_intensities(table, field, flags, log)
    else:
        unit = _unit(table, field, measure, unit, log)
        values = UNITS[unit].to_base(table.numbers(field, log, _UNIT_AFTER_NUMBER.get(unit, "$^")))

    flags.add("felt_report", shakemap_stations.felt_reports(table))
    flags.add("rejected", shakemap_stations.rejected(table, field))
    values = np.where(flags.any_of(["felt_report", "rejected"]), np.nan, values)
    flags.add("borehole", _in_boreholes(table))
    _flag_faulty_records(table, measure, flags)
    values = np.where(flags.any_of(["borehole", "spike"]), np.nan, values)
    possible = measure.only_possible(values)
    is_impossible = np.isnan(possible) & ~np.isnan(values)
    # Weak motion is often listed as 0, which says nothing against the unit.
    is_odd = is_impossible & (values != 0)
    if is_odd.sum() > max((~np.isnan(values)).sum() / 3, 1):
        raise SiteAmpError(
            tr(
                "{table}: many values of '{field}' cannot be {measure}; one comes to {example:g}. "
                "Choose the right measure and unit (logarithms may be ln g), or empty the cells "
                "that mean no data.",
                table=table.source,
                field=field,
                measure=measure.quantity().title,
                example=values[is_odd][0],
            )
        )
    flags.add("impossible", is_impossible)
    if measure.is_intensity and (possible < 0).sum() > (~np.isnan(possible)).sum() / 2:
        log.warn(tr("Most of '{field}' is below 0. Check that it is JMA intensity.", field=field))
    return possible


def refuse_several_earthquakes(table: Table, members: Integers) -> None:
    """`members` is each row's station, or -1. Records of two earthquakes have no useful mean."""
    is_used = members >= 0
    for field in filter(_EVENT_FIELD.fullmatch, table.fields):
        events = pd.Series(table.texts(field))[is_used].replace("", np.nan)
        if (events.groupby(members[is_used]).nunique() > 1).any():
            raise SiteAmpError(
                tr(
                    "{table} has records of several earthquakes at one station, going by "
                    "'{field}'. Select or filter the rows of one earthquake.",
                    table=table.source,
                    field=field,
                )
            )


def _flag_faulty_records(table: Table, measure: Measure, flags: Flags) -> None:
    """A clipped record stays: it is too low, but without it the map would be lower still."""
    if "rec_flag" in table.fields:
        codes = pd.Series(table.texts("rec_flag"), dtype=object)
        is_spike = codes.str.contains("spike").to_numpy() & (measure.unit == "gal")
        flags.add("spike", is_spike)
        flags.add("doubtful", codes.str.contains("clipped|spike|cut_off").to_numpy() & ~is_spike)


def _in_boreholes(table: Table) -> Booleans:
    is_below = np.zeros(len(table), dtype=bool)
    for field in filter(_SENSOR_FIELD.fullmatch, table.fields):
        is_below |= is_borehole(pd.Series(table.texts(field), dtype=object).map(tidy))
    return is_below


def _refuse_another_measure(table: Table, field: str, measure: Measure) -> None:
    if shakemap_stations.holds_mercalli(table, field):
        raise SiteAmpError(
            tr(
                "{table}: '{field}' is Modified Mercalli intensity, which is not JMA's. Use the "
                "PGV or PGA field, and choose that measure.",
                table=table.source,
                field=field,
            )
        )
    words = headers.words(field)
    named = [
        name
        for name, pattern in _MEASURE_WORDS.items()
        if any(re.fullmatch(pattern, word) for word in words)
    ]
    says_intensity = bool(re.search("intensity|shindo|震度", field, re.I))
    if measure.is_intensity and says_intensity:
        return
    if named and measure.unit not in [MEASURES[name].unit for name in named]:
        raise SiteAmpError(
            tr(
                "{table}: by its name '{field}' holds {found}, but it is to be read as {wanted}. "
                "Choose the right measure or field, or rename the field.",
                table=table.source,
                field=field,
                found=MEASURES[named[0]].quantity().title,
                wanted=measure.quantity().title,
            )
        )


def _unit(table: Table, field: str, measure: Measure, unit: str, log: Log) -> str:
    fitting = [name for name, each in UNITS.items() if each.base == measure.unit]
    stated = shakemap_stations.unit_of(table, field) or next(
        (
            name
            for name, pattern in _UNIT_IN_HEADER.items()
            if name in fitting and re.search(pattern, tidy(field).lower())
        ),
        None,
    )
    if unit == AUTO:
        unit = stated or measure.unit
    elif stated not in (None, unit):
        log.warn(
            tr(
                "'{field}' seems to be in {stated}, not {unit}.",
                field=field,
                stated=stated,
                unit=unit,
            )
        )
    if unit not in fitting:
        raise SiteAmpError(
            tr(
                "{unit} is not a unit of {measure}. Choose one of {units}.",
                unit=unit,
                measure=measure.quantity().title,
                units=quoted(fitting),
            )
        )
    log.info(tr("'{field}' is read in {unit}.", field=field, unit=unit))
    return unit


def read_intensities(table: Table, field: str, flags: Flags, log: Log) -> Floats:
    """Instrumental intensity, or classes such as 5弱 and 6+."""
    cells = [tidy(cell) for cell in table.texts(field)]
    matches = [_CLASS.fullmatch(cell) for cell in cells]
    if not any(match and not match[0].isdigit() for match in matches):
        return table.numbers(field, log)
    middles = np.array([_class_middle(match) if match else np.nan for match in matches])
    others = pd.Series([None if match else cell for cell, match in zip(cells, matches)])
    # With one number added, a column of classes and remarks is not refused as being all text.
    others[np.argmax(~np.isnan(middles))] = "0"
    numbers = replace(table, frame=table.frame.assign(**{field: others.to_numpy()})).numbers(
        field, log
    )
    flags.add("class_only", ~np.isnan(middles))
    return np.where(np.isnan(middles), numbers, middles)


def _class_middle(match: re.Match[str]) -> float:
    """Class 7 has no top, and is taken to be as wide as class 6 upper."""
    if match[1]:
        return 6.7 if match[1] == "7" else float(match[1])
    return int(match[2]) + (-0.3 if match[3] else 0.2)
