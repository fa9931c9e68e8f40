"""Reading Fourier spectra from a table.

A long table has a row for each record and frequency. A wide one has a row for each record and a
field for each frequency, such as `fas_0.25`, with an optional `snr_0.25`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, listed, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.base.text import tidy
from siteamp_qgis.formats import delimited
from siteamp_qgis.formats.large_csv import open_large_csv
from siteamp_qgis.formats.spectra_file import VERSION, stated_smoothing
from siteamp_qgis.inputs.curve_fields import field_frequency_hz
from siteamp_qgis.inputs.records.record_columns import (
    NUMBERS,
    TEXTS,
    Named,
    find_fields,
    labels,
    numbers_km,
    read_records,
    require_fields,
    with_distances,
)
from siteamp_qgis.inputs.tables import read_table
from siteamp_qgis.science.motion.record_spectra import RecordSpectra
from siteamp_qgis.science.motion.smoothing import Smoothing

_LARGE_FILE_BYTES = 200_000
_MOST_FREQUENCIES = 5000
_MOST_VALUES = 50_000_000
_KEYS = (*TEXTS, "component")
_NOTES = ("unit", "smoothing", "record_flag")
_VERTICAL = re.compile(r"u-?d[12]?|[a-z]{0,2}z|v|up|vert(ical)?|上下", re.I)
_PREFIX = re.compile(r"(?i)^(?:(?P<snr>snr)|fas|amp|amplitude|a)[ _]*(?=\d)")
_ERROR_PREFIX = re.compile(r"(?i)(se|sd|std|sigma|err|error|noise)[ _]*\d")


def read_spectra(
    source: Path | Table, gis: Gis, log: Log, named: Named | None = None
) -> RecordSpectra:
    """One record for each earthquake, station and sensor. Only the station must be given."""
    named = named or {}

    def is_header(cells: Sequence[str]) -> bool:
        found = find_fields(cells, named)
        return "station" in found and (_is_long(found) or any(map(_frequency_hz, cells)))

    if isinstance(source, Table):
        return _collect([source], named, gis, log)
    is_text = source.suffix.lower() in delimited.SUFFIXES and source.is_file()
    is_large = is_text and source.stat().st_size > _LARGE_FILE_BYTES
    large = open_large_csv(source, is_header) if is_large else None
    if large is None:
        wanted = tr("station, frequency and amplitude, or station and fields like fas_0.25")
        return _collect([read_table(source, is_header, wanted, gis, log)], named, gis, log)
    if large.encoding.is_guess:
        log.warn(large.encoding.doubt(source.name))
    found = find_fields(large.headers, named)
    blocks = large.blocks([found[role] for role in (*_KEYS, *_NOTES) if role in found], log)
    return _collect((Table(block, source.name) for block in blocks), named, gis, log)


def _is_long(fields: Mapping[str, str]) -> bool:
    return "amplitude" in fields and ("frequency" in fields or "period" in fields)


def _frequency_hz(field: str) -> float | None:
    return None if _ERROR_PREFIX.match(field) else field_frequency_hz(_PREFIX.sub("", tidy(field)))


def _collect(blocks: Iterable[Table], named: Named, gis: Gis, log: Log) -> RecordSpectra:
    """Only the numbers of each block are kept, and the first row of each record."""
    numbers: dict[tuple[str, ...], int] = {}
    firsts, places, parts, distances = [], [], [], []
    for block in blocks:
        fields = require_fields(block, named, ["station"])
        keys = pd.DataFrame({r: labels(block.frame[fields[r]]) for r in _KEYS if r in fields})
        group = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
        rows, known = np.unique(group, return_index=True)[1], len(numbers)
        of_group = np.array(
            [numbers.setdefault(tuple(key), len(numbers)) for key in keys.to_numpy()[rows]],
            dtype=np.int32,
        )
        rows = rows[of_group >= known]
        kept = [fields[r] for r in (*_KEYS, *NUMBERS, *_NOTES, "version") if r in fields]
        firsts.append(block.frame[list(dict.fromkeys(kept))].iloc[rows])
        if isinstance(block, Points):
            places.append(block.xy[rows])
        if "distance_km" in fields:
            km = pd.Series(numbers_km(block, fields["distance_km"], log.quiet()))
            distances.append(km.groupby(of_group[group]).agg(["min", "max"]))
        read = _long_values if _is_long(fields) else _wide_values
        parts.append(read(block, fields, of_group[group], log))
    if not numbers:
        raise SiteAmpError(tr("The table of spectra has no rows. Check its filter and selection."))
    first = Table(pd.concat(firsts, ignore_index=True), block.source)
    if isinstance(block, Points):
        first = Points(first.frame, first.source, np.vstack(places), block.crs)
    _check_version(first, fields, log)
    records = read_records(first, fields, gis, log)
    if distances:
        spans_km = pd.concat(distances).groupby(level=0).agg({"min": "min", "max": "max"})
        records["distance_km"] = records["distance_km"].fillna(spans_km["min"])
    records = with_distances(records)
    spectra = RecordSpectra(
        records,
        *_as_matrices(parts, first, log),
        _unit(first, fields),
        first.source,
        _smoothing(first, fields, log),
    )
    if distances:
        _blank_ambiguous(spectra, spans_km, log)
    if "component" in fields:
        spectra = _horizontal(spectra, labels(first.frame[fields["component"]]), log)
    log.info(
        tr(
            "{table} has {records:,} records at {count:,} frequencies, {low:.4g} to {high:.4g} Hz.",
            table=first.source,
            records=len(spectra),
            count=len(spectra.frequency_hz),
            low=spectra.frequency_hz[0],
            high=spectra.frequency_hz[-1],
        )
    )
    return spectra


_Values = tuple[Integers, Floats, Floats, Floats]
"""The record, frequency, amplitude and signal-to-noise ratio of each value."""


def _long_values(block: Table, fields: Mapping[str, str], record: Integers, log: Log) -> _Values:
    if "frequency" in fields:
        hz = block.numbers(fields["frequency"], log, "hz")
    else:
        period_s = block.numbers(fields["period"], log, "s")
        hz = 1 / np.where(period_s > 0, period_s, np.nan)
    snr = block.numbers(fields["snr"], log) if "snr" in fields else np.full(len(block), np.nan)
    return record, hz, block.numbers(fields["amplitude"], log), snr


def _wide_values(block: Table, fields: Mapping[str, str], record: Integers, log: Log) -> _Values:
    amplitudes: dict[float, str] = {}
    ratios: dict[float, str] = {}
    for field in block.fields:
        hz, prefix = _frequency_hz(field), _PREFIX.match(tidy(field))
        if hz is None or field in fields.values():
            continue
        kind = ratios if prefix and prefix["snr"] else amplitudes
        if kind.setdefault(hz, field) != field:
            raise SiteAmpError(
                tr(
                    "{table}: the fields {fields} repeat a frequency. Keep one.",
                    table=block.source,
                    fields=quoted([kind[hz], field]),
                )
            )
    if not amplitudes:
        raise SiteAmpError(
            tr(
                "{table} has neither a frequency and an amplitude field, nor a field for each "
                "frequency named like fas_0.25. It has {fields}.",
                table=block.source,
                fields=quoted(block.fields),
            )
        )
    unknown = np.full(len(block), np.nan)
    return (
        np.tile(record, len(amplitudes)),
        np.repeat(list(amplitudes), len(block)),
        np.concatenate([block.numbers(field, log) for field in amplitudes.values()]),
        np.concatenate(
            [block.numbers(ratios[hz], log) if hz in ratios else unknown for hz in amplitudes]
        ),
    )


def _as_matrices(parts: list[_Values], first: Table, log: Log) -> tuple[Floats, Floats, Floats]:
    written_hz = np.unique(np.concatenate([pd.unique(hz[hz > 0]) for _, hz, _, _ in parts]))
    # The same frequency may have been written with more or fewer digits.
    is_new = np.diff(np.log(written_hz), prepend=-np.inf) > 1e-5
    frequency_hz, column_of = written_hz[is_new], np.cumsum(is_new) - 1
    shape = len(first), len(frequency_hz)
    if shape[1] > _MOST_FREQUENCIES or shape[0] * shape[1] > _MOST_VALUES:
        raise SiteAmpError(
            tr(
                "{table} has {count:,} different frequencies. Smooth the spectra, and give every "
                "record at the same few.",
                table=first.source,
                count=shape[1],
            )
        )
    total, snr = np.zeros(shape).ravel(), np.full(shape, np.nan).ravel()
    count = np.zeros(total.size, dtype=np.int32)
    unusable = negative = 0
    for record, hz, amplitude, ratio in parts:
        log.checkpoint()
        is_usable = (hz > 0) & (amplitude > 0)
        unusable += int((~is_usable & ~np.isnan(amplitude)).sum())
        negative += int((amplitude < 0).sum())
        cell = record[is_usable] * shape[1] + column_of[np.searchsorted(written_hz, hz[is_usable])]
        np.add.at(total, cell, np.log(amplitude[is_usable]))
        np.add.at(count, cell, 1)
        snr[cell] = np.fmin(snr[cell], ratio[is_usable])
    if not count.any() or negative > count.sum() / 20:
        raise SiteAmpError(
            tr(
                "{table}: the amplitudes are missing, or many are negative. Give amplitudes "
                "rather than their logarithms, and leave missing values empty.",
                table=first.source,
            )
        )
    if unusable:
        log.warn(
            tr(
                "Values left out, as their amplitude or frequency is not above 0: {count:,}.",
                count=unusable,
            )
        )
    is_repeated = (count.reshape(shape) > 1).any(axis=1)
    if is_repeated.any():
        names = first.frame.iloc[is_repeated, :2]
        log.warn(
            tr(
                "Records that are given more than once, and merged by their geometric mean: "
                "{count:,} ({records}).",
                count=int(is_repeated.sum()),
                records=listed(map("/".join, zip(*(labels(names[c]) for c in names))), 5),
            )
        )
    amplitude = np.exp(total / np.where(count, count, np.nan))
    return frequency_hz, amplitude.reshape(shape), snr.reshape(shape)


def _blank_ambiguous(spectra: RecordSpectra, spans_km: pd.DataFrame, log: Log) -> None:
    """Rows with one name and two distances are two records, and one of them is misnamed."""
    is_ambiguous = (spans_km["max"] > 1.2 * spans_km["min"]).to_numpy()
    if is_ambiguous.any():
        spectra.amplitude[is_ambiguous] = np.nan
        names = spectra.records[is_ambiguous]
        log.warn(
            tr(
                "Records left out, as their rows give different distances: {count:,} ({records}).",
                count=len(names),
                records=listed(names["event"] + "/" + names["station"], 5),
            )
        )


def _horizontal(spectra: RecordSpectra, components: Floats, log: Log) -> RecordSpectra:
    spectra = spectra[np.array([not _VERTICAL.fullmatch(name) for name in components])]
    if not len(spectra):
        raise SiteAmpError(tr("{table} has no horizontal component.", table=spectra.source))
    group = spectra.records.groupby(list(TEXTS), sort=False).ngroup().to_numpy()
    power = pd.DataFrame(spectra.amplitude**2).groupby(group)
    sizes = np.bincount(group)
    if sizes.max() > 2:
        raise SiteAmpError(
            tr(
                "{table} has the components {components}. Keep two horizontal ones, or one that "
                "combines them.",
                table=spectra.source,
                components=quoted(sorted(set(components))),
            )
        )
    log.info(
        tr(
            "Horizontal components are combined as their root sum of squares, "
            "and vertical ones left out."
        )
    )
    if (sizes < sizes.max()).any():
        log.warn(
            tr(
                "Records with one horizontal component of two, left empty: {count:,}.",
                count=int((sizes < 2).sum()),
            )
        )
    return replace(
        spectra[np.unique(group, return_index=True)[1]],
        amplitude=np.sqrt(power.sum(min_count=int(sizes.max())).to_numpy()),
        snr=pd.DataFrame(spectra.snr).groupby(group).min().to_numpy(),
    )


def _unit(first: Table, fields: Mapping[str, str]) -> str:
    units = set(labels(first.frame[fields["unit"]])) - {""} if "unit" in fields else set()
    if len(units) > 1:
        raise SiteAmpError(
            tr(
                "{table} mixes the units {units}. Convert them to one.",
                table=first.source,
                units=quoted(sorted(units)),
            )
        )
    return units.pop() if units else ""


def _smoothing(first: Table, fields: Mapping[str, str], log: Log) -> Smoothing | None:
    stated = set(labels(first.frame[fields["smoothing"]])) if "smoothing" in fields else {""}
    if len(stated) == 1:
        return stated_smoothing(stated.pop())
    log.warn(tr("The spectra of {table} are not all smoothed alike.", table=first.source))
    return None


def _check_version(first: Table, fields: Mapping[str, str], log: Log) -> None:
    if "version" in fields and (first.numbers(fields["version"], log) > VERSION).any():
        raise SiteAmpError(
            tr("{table} was written by a newer SiteAmp. Update the plugin.", table=first.source)
        )
