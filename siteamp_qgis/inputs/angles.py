"""Latitudes and longitudes from a table's columns, however the angles are laid out."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from siteamp_qgis.base import headers, quantities
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import is_missing, parse_number
from siteamp_qgis.base.table import Table
from siteamp_qgis.base.text import tidy
from siteamp_qgis.formats.angles import parse_angle, unpack_dm, unpack_dms
from siteamp_qgis.inputs.columns import categories
from siteamp_qgis.science.spatial.japan import plane_zone_at

_PART_WORD = re.compile(r"分|min(ute)?s?|秒|sec(ond)?s?")
# Headers that mean minutes or seconds only because they follow whole degrees.
_BARE_PART = re.compile(r"field_\d+|\(['′\"]+\)_*|(lat|lon|lng)\w*[_ ][ms]", re.I)
_UNIT_CELLS = {"度", "分", "秒", "°", "'", "′", '"', "′′"}
_SOUTH_OR_WEST = re.compile(r"南緯|西経|[(\[°] ?[SW][)\]]|\b(south|west)\b", re.I)
_NORTH_OR_EAST = re.compile(r"北緯|東経|\b(north|east)\b", re.I)
_DOTTED_DMS = re.compile(r"度\.分秒|d\.mmss", re.I)
_DMS = re.compile(r"dms|度\.?分秒|mmss", re.I)
_DECIMAL = re.compile(r"10進|十進|decimal", re.I)
_UNREADABLE_SHARE = 0.05


def is_angle_part(field: str) -> bool:
    """Whether a field holds the minutes or seconds of another."""
    return any(map(_PART_WORD.fullmatch, headers.words(field))) or bool(
        _BARE_PART.fullmatch(tidy(field))
    )


def pair_angles(table: Table, fields: Sequence[str], log: Log) -> Floats:
    return np.column_stack([_column_angles(table, field, log) for field in fields])


def _column_angles(table: Table, field: str, log: Log) -> Floats:
    """A column's angles, with the minutes, seconds and hemisphere that follow it."""
    degrees = _angles(table, field, log)
    is_whole = not (np.nan_to_num(degrees) % 1).any()
    divisors = [60, 3600] if is_whole else []
    # A header that names both hemispheres only explains the sign.
    says_negative = _SOUTH_OR_WEST.search(tidy(field)) and not _NORTH_OR_EAST.search(tidy(field))
    is_negative = np.full(len(table), bool(says_negative))
    for other in table.fields[table.fields.index(field) + 1 :]:
        index, cells = categories(table, other) if _is_text(table, other) else (0, [])
        marks = {cell.upper() for cell in cells} - {""}
        if marks and marks <= _UNIT_CELLS:
            continue
        if marks and any(marks <= letters for letters in _hemisphere_letters(field)):
            is_negative = np.isin(cells, ["S", "W", "s", "w"])[index]
        elif divisors and is_angle_part(other):
            amount = table.numbers(other, log)
            amount = np.where((amount >= 0) & (amount <= 60), amount, np.nan)
            degrees = degrees + np.copysign(amount / divisors.pop(0), degrees)
            log.info(tr("'{other}' is added to '{field}'.", other=other, field=field))
            continue
        break
    if is_negative.any():
        rows = table.describe_rows(is_negative)
        log.info(tr("'{field}' is south or west, so negative, in {rows}.", field=field, rows=rows))
    return np.where(is_negative, -np.abs(degrees), degrees)


def read_degrees(table: Table, pair: tuple[str, str], preamble: str, log: Log) -> Floats:
    log.info(
        tr("Longitude is '{first}' and latitude is '{second}'.", first=pair[0], second=pair[1])
    )
    lonlat = pair_angles(table, pair, log)
    log.checkpoint()
    labels = tidy(" ".join(pair))
    if not _DECIMAL.search(labels):
        labels += f" {tidy(preamble)}"
    if np.abs(median_position(lonlat)).max() > 360:
        return _unpacked(table, lonlat, pair, bool(_DMS.search(labels)), log)
    placed = lonlat[~np.isnan(lonlat).any(axis=1)]
    if len(placed) > 1 and not (placed % 1).any():
        raise SiteAmpError(
            tr(
                "{source}: {fields} hold whole degrees only. If minutes and seconds are in other "
                "columns, put them next to the degrees, headed 'min' and 'sec' or 分 and 秒.",
                source=table.source,
                fields=quoted(pair),
            )
        )
    texts = (categories(table, field)[1] for field in pair if _is_text(table, field))
    cells = [cell for each in texts for cell in each if not is_missing(cell)]
    is_plain = all(re.fullmatch(r"[\d.+-]+", c) and not np.isnan(parse_number(c)) for c in cells)
    if is_plain and any((np.nan_to_num(_angles(table, field, log)) % 1).any() for field in pair):
        return _decimal_or_dotted(table, lonlat, labels, log)
    return lonlat


def median_position(xy: Floats) -> Floats:
    placed = xy[~np.isnan(xy).any(axis=1) & xy.any(axis=1)]
    return np.median(placed, axis=0) if len(placed) else np.full(2, np.nan)


def is_in_japan(lonlat: Floats) -> bool:
    return not np.isnan(lonlat).any() and plane_zone_at(*lonlat) is not None


def _is_text(table: Table, field: str) -> bool:
    return table.frame[field].dtype.kind not in "biuf"


def _angles(table: Table, field: str, log: Log) -> Floats:
    if not _is_text(table, field):
        return table.numbers(field, log)
    index, texts = categories(table, field)
    return np.array([parse_angle(text) for text in log.steps(texts)])[index]


def _hemisphere_letters(field: str) -> list[set[str]]:
    """A column of S and N after a longitude is something else, such as a soil class."""
    by_axis = ((quantities.LATITUDE, {"N", "S"}), (quantities.LONGITUDE, {"E", "W"}))
    own = [letters for axis, letters in by_axis if headers.find(axis, [field]).candidates]
    return own or [letters for _, letters in by_axis]


def _decimal_or_dotted(table: Table, lonlat: Floats, labels: str, log: Log) -> Floats:
    """35.3045 may be decimal degrees, or 35 degrees 30 minutes 45 seconds."""
    dotted = unpack_dms(lonlat * 10_000)
    fits = _is_readable(dotted, lonlat)
    if _DOTTED_DMS.search(labels) and not fits:
        raise SiteAmpError(
            tr(
                "{source} says its angles are DD.MMSS, but many have 60 or more minutes or "
                "seconds. If they are decimal degrees, add 'decimal' or '10進' to their headers.",
                source=table.source,
            )
        )
    if fits and _DMS.search(labels) and not _DECIMAL.search(labels):
        log.warn(
            tr(
                "The angles are read as DD.MMSS (35.3045 is 35°30'45\"), as the file says. If "
                "they are decimal degrees, add 'decimal' or '10進' to their headers."
            )
        )
        return dotted
    packed = lonlat[~np.isnan(lonlat).any(axis=1)] * 10_000
    # A survey this wide and varied would show decimals of 60 to 99 if it had any.
    is_telling = (
        fits and len(np.unique(packed.round() % 100)) >= 15 and np.ptp(packed, axis=0).max() > 100
    )
    if is_telling and not _DECIMAL.search(labels):
        raise SiteAmpError(
            tr(
                "{source}: no coordinate has 60 or more in its first or second pair of decimals, "
                "so they look like DD.MMSS. Add 'DD.MMSS' or 'decimal' to their headers.",
                source=table.source,
            )
        )
    return lonlat


def _unpacked(
    table: Table, packed: Floats, pair: tuple[str, str], says_dms: bool, log: Log
) -> Floats:
    for unpack, form in ((unpack_dms, "DDDMMSS.s"), (unpack_dm, "DDDMM.mmm")):
        lonlat = unpack(packed)
        centre = median_position(lonlat)
        is_certain = (
            (says_dms and unpack is unpack_dms) or is_in_japan(centre) or is_in_japan(centre[::-1])
        )
        if is_certain and _is_readable(lonlat, packed):
            log.info(tr("They are read as {form}, written without separators.", form=form))
            return lonlat
    raise SiteAmpError(
        tr(
            "{source}: {fields} hold values such as {median_position:.10g}, which are not "
            "degrees. If they are metres, choose their CRS and name the east and the north "
            "column; if they are DDDMMSS, add 'DMS' to their headers.",
            source=table.source,
            fields=quoted(pair),
            median_position=median_position(packed)[0],
        )
    )


def _is_readable(unpacked: Floats, packed: Floats) -> bool:
    return bool(
        np.isnan(unpacked).sum() - np.isnan(packed).sum() <= _UNREADABLE_SHARE * packed.size
    )
