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
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import AMPLITUDE
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.base.text import tidy
from siteamp_qgis.base.units import spelled
from siteamp_qgis.formats import delimited
from siteamp_qgis.formats.large_csv import open_large_csv
from siteamp_qgis.formats.spectra_file import VERSION, stated_smoothing
from siteamp_qgis.inputs.columns import header_unit, labels, recognise
from siteamp_qgis.inputs.curve_fields import field_frequency_hz
from siteamp_qgis.inputs.records import record_columns
from siteamp_qgis.inputs.records.record_columns import TEXTS, Named, find_fields, record_names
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
_GAL_S = re.compile(r"(?i)gal\W+s(ec)?")
_ERROR_PREFIX = re.compile(r"(?i)(se|sd|std|sigma|err|error|noise)[ _]*\d")


def read_spectra(
    source: Path | Points, gis: Gis, log: Log, named: Named | None = None
) -> RecordSpectra:
    """One record for each earthquake, station and sensor. Only the station must be given."""
    named = named or {}

    def is_header(cells: Sequence[str]) -> bool:
        found = find_fields(cells, named) if len(cells) > 1 else {}
        return "station" in found and (_is_long(found) or any(map(_frequency_hz, cells)))

    if isinstance(source, Points):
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
    tables = (Points.unplaced(block, source.name, large.preamble) for block in blocks)
    return _collect(tables, named, gis, log)


def _is_long(fields: Mapping[str, str]) -> bool:
    return "amplitude" in fields and ("frequency" in fields or "period" in fields)


def _frequency_hz(field: str) -> float | None:
    return None if _ERROR_PREFIX.match(field) else field_frequency_hz(_PREFIX.sub("", tidy(field)))


def _collect(blocks: Iterable[Points], named: Named, gis: Gis, log: Log) -> RecordSpectra:
    """Only the numbers of each block are kept, and the first row of each record."""
    numbers: dict[tuple[str, ...], int] = {}
    firsts, places, parts, distances = [], [], [], []
    for block in blocks:
        fields = record_columns.require_fields(block, named, ["station"], log)
        keys = pd.DataFrame({r: labels(block, fields[r]) for r in _KEYS if r in fields})
        group = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
        rows, known = np.unique(group, return_index=True)[1], len(numbers)
        of_group = np.array(
            [numbers.setdefault(tuple(key), len(numbers)) for key in keys.to_numpy()[rows]],
            dtype=np.int32,
        )
        rows = rows[of_group >= known]
        firsts.append(block.frame.iloc[rows])
        places.append(block.xy[rows])
        if "distance_km" in fields:
            km = record_columns.read_numbers(
                block, fields["distance_km"], "distance_km", log.quiet()
            )
            distances.append(pd.Series(km).groupby(of_group[group]).agg(["min", "max"]))
        read = _long_values if _is_long(fields) else _wide_values
        parts.append(read(block, fields, of_group[group], log))
    if not numbers:
        raise SiteAmpError(tr("The table of spectra has no rows. Check its filter and selection."))
    first = replace(block, frame=pd.concat(firsts, ignore_index=True), xy=np.vstack(places))
    if "version" in fields and (first.numbers(fields["version"], log) > VERSION).any():
        raise SiteAmpError(
            tr("{table} was written by a newer SiteAmp. Update the plugin.", table=first.source)
        )
    records = record_columns.read_records(first, fields, gis, log)
    if distances:
        spans_km = pd.concat(distances).groupby(level=0).agg({"min": "min", "max": "max"})
        records["distance_km"] = records["distance_km"].fillna(spans_km["min"])
    spectra = RecordSpectra(
        record_columns.with_distances(records),
        *_as_matrices(parts, records, first.source, log),
        unit=_unit(first, fields),
        source=first.source,
        smoothing=_smoothing(first, fields, log),
    )
    if distances:
        # Rows with one name and two distances are two records, and one of them is misnamed.
        is_ambiguous = (spans_km["max"] > 1.2 * spans_km["min"]).to_numpy()
        spectra.amplitude[is_ambiguous] = np.nan
        what = tr("Records left out, as their rows give different distances")
        log.tally(what, record_names(records[is_ambiguous]))
    if "component" in fields:
        spectra = _horizontal(spectra, labels(first, fields["component"]), log)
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
    hz = record_columns.read_frequencies_hz(block, fields, log)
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


def _as_matrices(
    parts: list[_Values], records: pd.DataFrame, source: str, log: Log
) -> tuple[Floats, Floats, Floats]:
    written_hz = np.unique(np.concatenate([pd.unique(hz[hz > 0]) for _, hz, _, _ in parts]))
    # The same frequency may have been written with more or fewer digits.
    is_new = np.diff(np.log(written_hz), prepend=-np.inf) > 1e-5
    frequency_hz, column_of = written_hz[is_new], np.cumsum(is_new) - 1
    shape = len(records), len(frequency_hz)
    if shape[1] > _MOST_FREQUENCIES or shape[0] * shape[1] > _MOST_VALUES:
        raise SiteAmpError(
            tr(
                "{table} has {count:,} different frequencies. Smooth the spectra, and give every "
                "record at the same few.",
                table=source,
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
                table=source,
            )
        )
    log.count(tr("Values left out, as their amplitude or frequency is not above 0"), unusable)
    what = tr("Records that are given more than once, and merged by their geometric mean")
    log.tally(what, record_names(records[(count.reshape(shape) > 1).any(axis=1)]))
    amplitude = np.exp(total / np.where(count, count, np.nan))
    return frequency_hz, amplitude.reshape(shape), snr.reshape(shape)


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
    firsts = spectra[np.unique(group, return_index=True)[1]]
    lone = record_names(firsts.records[sizes < sizes.max()])
    log.tally(tr("Records with one horizontal component of two, left empty"), lone)
    return replace(
        firsts,
        amplitude=np.sqrt(power.sum(min_count=int(sizes.max())).to_numpy()),
        snr=pd.DataFrame(spectra.snr).groupby(group).min().to_numpy(),
    )


def _unit(first: Table, fields: Mapping[str, str]) -> str:
    """From its own column, else from the amplitude's header. An unknown one stays as it is."""
    stated = set(labels(first, fields["unit"])) - {""} if "unit" in fields else set()
    units = {"cm/s" if _GAL_S.fullmatch(text) else spelled(text) or text for text in stated}
    if len(units) > 1:
        raise SiteAmpError(
            tr(
                "{table} mixes the units {units}. Convert them to one.",
                table=first.source,
                units=quoted(sorted(units)),
            )
        )
    header = recognise(AMPLITUDE, [fields.get("amplitude", "")]).chosen or ""
    return units.pop() if units else header_unit(header, AMPLITUDE) or ""


def _smoothing(first: Table, fields: Mapping[str, str], log: Log) -> Smoothing | None:
    stated = set(labels(first, fields["smoothing"])) if "smoothing" in fields else {""}
    if len(stated) == 1:
        return stated_smoothing(stated.pop())
    log.warn(tr("The spectra of {table} are not all smoothed alike.", table=first.source))
    return None
