"""Which columns of mesh tables become bands, under what names, and their cells on JGD."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from siteamp_qgis.base.arrays import Booleans, Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.headers import find, words
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.quantities import POPULATION
from siteamp_qgis.base.text import matching
from siteamp_qgis.inputs.counts import is_count, is_secrecy
from siteamp_qgis.inputs.ground import mesh_files
from siteamp_qgis.inputs.ground.mesh_table import MeshTable, code_columns, open_mesh_table
from siteamp_qgis.science.spatial.mesh import lattice_size_m
from siteamp_qgis.science.spatial.scattered import Clip, ScatteredCells

# J-SHIS's columns, and their bands. In all of these, 0 or less is the sea or no data.
_SURFACE = ("avs30", "arv", "landform")
_JSHIS = {"avs": "avs30", "vs30": "avs30", "jcode": "landform"}
_JSHIS.update((band, band) for band in (*_SURFACE, "avs_eb"))
_ESTAT_CODE = re.compile(r"(?i)T\d{9}")
_MOST_BANDS = 250


@dataclass(frozen=True)
class MeshSources:
    paths: Sequence[Path]
    fields: Sequence[str]
    code_field: str | None
    datum: str
    clip: Clip


class MeshBand(NamedTuple):
    label: str
    holds: str
    """The label, or the census's name for a column that goes by its code."""


class MeshValues(NamedTuple):
    bands: list[MeshBand]
    cells: ScatteredCells
    inhabited_beyond: Floats
    """The centres of the cells with counts that adjoin these, and that the clip left out."""


def read_mesh_values(sources: MeshSources, gis: Gis, log: Log) -> MeshValues:
    bands: dict[str, MeshBand] = {}
    read: list[tuple[list[str], ScatteredCells, bool]] = []
    missing, code_field = set(sources.fields), sources.code_field
    for stream, is_packed in mesh_files.each_text(
        sources.paths, lambda row: bool(code_columns(row, code_field)), gis, log
    ):
        if table := open_mesh_table(stream, code_field):
            chosen = _chosen_fields(table, sources.fields, log)
            missing -= {name for name in missing if _called(name, table, [*chosen.values()])}
            bands.update((k, _band(field, table, sources.fields)) for k, field in chosen.items())
            found = mesh_files.stored_cells(
                table, [*chosen.values()], sources.datum, sources.clip, log
            )
            read += [([*chosen], *found)] if found else []
        elif is_packed:
            log.info(tr("{file} has no mesh codes, and is passed over.", file=stream.name))
        else:
            raise _no_codes(stream.name)
    if not bands:
        raise _no_codes(sources.paths[0].name)
    if missing:
        raise SiteAmpError(tr("No file has the column {fields}.", fields=quoted(sorted(missing))))
    if not read:
        raise mesh_files.nothing_inside()
    sizes_m = {lattice_size_m(cells.lattice) for _, cells, _ in read}
    if len(sizes_m) > 1:
        raise mesh_files.mixed_sizes(sources.paths[0].name, sizes_m)
    are_counts = np.array([is_count(band.holds) for band in bands.values()])
    parts = [_widened(cells, keys, [*bands]) for keys, cells, is_tokyo in read if not is_tokyo]
    if old := [_widened(cells, keys, [*bands]) for keys, cells, is_tokyo in read if is_tokyo]:
        parts += _on_jgd(ScatteredCells.joined(old), are_counts, gis, log)
    near = parts[0] if len(parts) == 1 else ScatteredCells.joined(parts)
    cells = sources.clip.applied(near, log)
    if not len(cells) or np.isnan(cells.values).all():
        raise mesh_files.nothing_inside()
    # Two censuses give their columns the same names.
    labels = [band.label for band in bands.values()]
    named = [
        band._replace(label=f"{band.label} ({key})") if labels.count(band.label) > 1 else band
        for key, band in bands.items()
    ]
    return MeshValues(named, cells, _adjoining(near, cells, are_counts))


def given_twice(lonlat: Floats) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "The cell at {lon:.4f}°E {lat:.4f}°N is given twice with different values. "
            "Import one version of the data at a time, with one row for each cell.",
            lon=lonlat[0],
            lat=lonlat[1],
        )
    )


def _key(field: str) -> str:
    """What a column is called in every file."""
    return _JSHIS.get("_".join(words(field)).removesuffix("_m_s"), field)


def _band(field: str, table: MeshTable, wanted: Sequence[str]) -> MeshBand:
    """An e-Stat column goes by its code, unless it was asked for by its Japanese name."""
    holds = (_ESTAT_CODE.fullmatch(field) and table.titles.get(field)) or _key(field)
    return MeshBand(holds if wanted and not matching(field, wanted) else _key(field), holds)


def _called(name: str, table: MeshTable, fields: Sequence[str]) -> list[str]:
    """By the header, else by the title below it, whose brackets differ from census to census."""
    keys = matching(_key(name), [*map(_key, fields)])
    titles = {field: table.titles.get(field) or field for field in fields}
    found = [field for field in fields if _key(field) in keys]
    found = found or [f for f in fields if "".join(words(titles[f])) == "".join(words(name))]
    if found or _ESTAT_CODE.fullmatch(name) or not find(POPULATION, [name]).is_plain:
        return found
    is_dated = re.search(r"\d", name)
    return [f for f in fields if find(POPULATION, [titles[f]]).is_plain and not is_dated]


def _chosen_fields(table: MeshTable, wanted: Sequence[str], log: Log) -> dict[str, str]:
    """Each column by its key."""
    available = {_key(field): field for field in table.numeric_fields()}
    numeric = [*available.values()]
    if wanted:
        fields = [field for name in wanted for field in _called(name, table, numeric)]
    elif available.keys() >= {*_SURFACE}:
        fields = [available[key] for key in _SURFACE]
    else:
        fields = [field for field in numeric if not is_secrecy(field)]
    shown = {field: f"{field} {table.titles.get(field, '')}".strip() for field in table.headers}
    if not 0 < len(fields) <= _MOST_BANDS:
        raise SiteAmpError(
            tr(
                "{file}: name from 1 to {most} of its columns of numbers, which are {fields}.",
                file=table.stream.name,
                most=_MOST_BANDS,
                fields=quoted(shown[field] for field in numeric) or "-",
            )
        )
    if others := [shown[f] for f in shown if f not in (table.headers[table.code_column], *fields)]:
        log.info(tr("Columns that are not imported: {fields}.", fields=quoted(others)))
    return {_key(field): field for field in fields}


def _widened(cells: ScatteredCells, own: list[str], keys: list[str]) -> ScatteredCells:
    """With a value or NaN for every key."""
    for key, values in zip(own, cells.values.T):
        if key in _JSHIS:
            values[values <= 0] = np.nan
    if own == keys:
        return cells
    values = np.full((len(cells), len(keys)), np.nan, dtype=np.float32)
    values[:, [keys.index(key) for key in own]] = cells.values
    return replace(cells, values=values)


def _on_jgd(old: ScatteredCells, are_counts: Booleans, gis: Gis, log: Log) -> list[ScatteredCells]:
    """Taking the nearest cell would repeat some counts and drop others."""
    others = replace(old, values=np.where(are_counts, np.nan, old.values))
    parts = [] if are_counts.all() else [others.from_tokyo_datum(gis, log)]
    if are_counts.any():
        rows = pd.DataFrame(old.values).groupby([old.rows, old.columns])
        firsts = rows.transform("first").to_numpy()
        if (differs := (np.abs(firsts - old.values) > 0).any(axis=1)).any():
            raise given_twice(old[differs].centres()[0])
        counts = replace(old, values=np.where(are_counts, firsts, np.nan))
        parts.append(counts[rows.cumcount().to_numpy() == 0].summed_from_tokyo_datum(gis, log))
    return parts


def _adjoining(near: ScatteredCells, kept: ScatteredCells, are_counts: Booleans) -> Floats:
    if len(near) == len(kept) or not are_counts.any():
        return np.zeros((0, 2))
    near, width = near[(near.values[:, are_counts] > 0).any(axis=1)], kept.lattice.width + 2
    places, own = (each.rows.astype(np.int64) * width + each.columns for each in (near, kept))
    around = np.add.outer(own, np.add.outer([-width, 0, width], [-1, 0, 1]))
    return near[np.isin(places, around) & ~np.isin(places, own)].centres()


def _no_codes(name: str) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "{file} has no column of JIS mesh codes beside a column of values. Check the file, or "
            "name the codes' column.",
            file=name,
        )
    )
