"""Reading the columns of tables that may have a million rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Floats, Integers
from siteamp_qgis.base.errors import SiteAmpError, listed, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import is_missing
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import tidy

_THOUSANDS = r"(?<=\d)[,，](?=\d{3}(\D|$))"


def categories(table: Table, name: str) -> tuple[Integers, list[str]]:
    """Each row's position among the field's distinct texts, sorted; NULL is the empty text."""
    index, values = pd.factorize(table.frame[table.field(name)])
    texts = [re.sub(r"^(\d+)\.0$", r"\1", tidy(str(value))) for value in values]
    distinct = sorted({*texts, *([""] if (index < 0).any() else [])})
    position = {text: number for number, text in enumerate(distinct)}
    return np.array([*(position[text] for text in texts), 0])[index], distinct


def numbers(table: Table, name: str, log: Log, noise: str = "") -> Floats:
    """As `Table.numbers`, but quick on plain text. What matches `noise` is dropped first."""
    field = table.field(name)
    if pd.api.types.is_numeric_dtype(table.frame[field]):
        return table.numbers(field, log)
    index, distinct = pd.factorize(table.frame[field])
    texts = pd.Series(distinct, dtype=object).astype(str)
    texts = texts.map(tidy).str.replace(noise, "", regex=True) if noise else texts
    values = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if all(map(is_missing, texts[~np.isfinite(values)])):
        return np.append(np.where(np.isfinite(values), values, np.nan), np.nan)[index]
    cells = np.append(texts.to_numpy(dtype=object), "")[index]
    return Table(table.frame.assign(**{field: cells}), table.source).numbers(field, log)


def building_counts(table: Table, name: str, log: Log) -> Floats:
    """NaN where there is none. In a count, "1,234" can only be thousands."""
    field = table.field(name)
    counts = numbers(table, field, log, f"{_THOUSANDS}|[棟件戸]$")
    if (counts < 0).any():
        raise SiteAmpError(
            tr(
                "{file}: field '{field}' has a negative count in {rows}. Leave a count blank if "
                "it is not known.",
                file=table.source,
                field=field,
                rows=table.describe_rows(counts < 0),
            )
        )
    return counts


def is_named(header: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, "".join(headers.words(header))))


def field_named(table: Table, pattern: str, log: Log) -> str | None:
    """The one field whose header, without separators, matches; the log says which."""
    found = [name for name in table.fields if is_named(name, pattern)]
    if len(found) > 1:
        raise SiteAmpError(
            tr(
                "{file}: any of {fields} could be meant. Choose the field.",
                file=table.source,
                fields=quoted(found),
            )
        )
    if found:
        log.info(tr("Field '{field}' is recognised by its name, and used.", field=found[0]))
    return found[0] if found else None


def tallied(texts: Sequence[str], amounts: Floats) -> str:
    """Those with any amount, the commonest first, as "'a' (12), 'b' (3)"."""
    order = [n for n in np.argsort(-amounts, kind="stable") if amounts[n] > 0]
    return listed(f"'{texts[n][:40]}' ({amounts[n]:,.0f})" for n in order)
