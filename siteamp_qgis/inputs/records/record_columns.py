"""Which earthquake and station each row of a table belongs to, and how far apart they are."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Optional

import numpy as np
import pandas as pd

from siteamp_qgis.base import headers
from siteamp_qgis.base.arrays import Floats
from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr, translatable
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points, Table
from siteamp_qgis.base.text import matching, tidy
from siteamp_qgis.science.spatial.crs import geocentric_m, to_lonlat

Named = Mapping[str, Optional[str]]
"""The fields that the user has named, by role. The others are recognised from their headers."""

_EVENT = (
    r"(event|evt|ev|eq|earthquake|quake|hypo|hypocent(er|re)|epi|epicent(er|re)|source|震源|震央)"
)
_STATION = r"(station|sta|stn|st|site|観測点|地点)"
_LON, _LAT = r"(lon|long|lng|longitude|経度)(deg|度)?", r"(lat|latitude|緯度)(deg|度)?"
# Over a header's words joined together. An earlier pattern wins over a later one.
_PATTERNS = {
    "event": (
        rf"({_EVENT}|地震)(id|no|code|番号)|evid",
        rf"({_EVENT}|地震)(name|名)?",
        "origintime",
    ),
    "station": (rf"{_STATION}(id|no|code|番号|コード)", rf"{_STATION}(name|名)?", "name"),
    "sensor": ("sensor|センサー?|設置位置",),
    "component": ("component|comp|channel|成分",),
    "distance_km": (
        r"(rhyp|rhypo|hypo(central)?dist(ance)?|震源距離)(km)?",
        r"(dist|distance|距離)(km)?",
    ),
    "lon": (rf"{_STATION}{_LON}|stlo", _LON),
    "lat": (rf"{_STATION}{_LAT}|stla", _LAT),
    "event_lon": (rf"{_EVENT}{_LON}|evlo",),
    "event_lat": (rf"{_EVENT}{_LAT}|evla",),
    "depth_km": (rf"({_EVENT}|focal)(depth|の?深さ)(km)?|evdp", r"(depth|深さ)(km)?"),
    "magnitude": ("mw", r"magnitude|mag|mj|mjma|ml|マグニチュード"),
    "height_m": (r"heightm|sensor(height|elevation)m?",),
    "record_flag": ("rec(ord)?flag",),
    "file": (r"file(name)?|folder|path|(ファイル|フォルダー?)名?",),
    "origin_time": (r"origin(time)?|発震時刻?|(地震)?発生(時刻|日時)",),
    **{
        f"{phase}_arrival": (
            rf"{phase}(wave)?(arrival|onset|pick|time)(time)?(s|sec)?|t{phase}"
            rf"|{phase}波?(到達|到着|初動)(時刻|時間)?(s|秒)?",
        )
        for phase in "ps"
    },
    "smoothing": ("smoothing",),
    "frequency": (r"(frequency|freq|周波数|振動数)(hz)?|f?hz", "f"),
    "period": (r"(period|周期)(s|sec|秒)?|t(s|sec)",),
    "amplitude": (
        r"(fourier|フーリエ)?(amplitude|amp|fas|spectrum|振幅|スペクトル)(cms|gals|galsec|ms)?",
    ),
    "snr": (r"snr|sn比?|signaltonoise(ratio)?",),
    "unit": ("unit|units|単位",),
    "version": ("spectraversion",),
}
_NEEDED = {
    "event": translatable(
        "{table} has no field recognised as the earthquake. Choose one of {fields}."
    ),
    "station": translatable(
        "{table} has no field recognised as the station. Choose one of {fields}."
    ),
}
TEXTS = ("event", "station", "sensor")
NUMBERS = (
    "distance_km",
    "lon",
    "lat",
    "event_lon",
    "event_lat",
    "depth_km",
    "magnitude",
    "height_m",
)
_HALF_WAY_ROUND_KM = 20_000
_DEEPEST_KM = 800
_SAME_PLACE_M = 1500


def find_fields(fields: Sequence[str], named: Named) -> dict[str, str]:
    """The field of each role that has one. A role that two fields fit equally has none."""
    found = {}
    for role, name in named.items():
        matches = matching(name, fields) if name else []
        if len(matches) == 1:
            found[role] = matches[0]
    # A row of units under the header makes "distance_km (km)".
    joined = {
        f: "".join(dict.fromkeys(headers.words(f))) for f in fields if f not in found.values()
    }
    for role, patterns in _PATTERNS.items():
        for pattern in () if named.get(role) else patterns:
            matches = [field for field, text in joined.items() if re.fullmatch(pattern, text)]
            if len(matches) == 1:
                found[role] = matches[0]
            if matches:
                break
    return found


def require_fields(table: Table, named: Named, needed: Sequence[str]) -> dict[str, str]:
    found = find_fields(
        table.fields, {role: name and table.field(name) for role, name in named.items()}
    )
    for role in needed:
        if role not in found:
            raise SiteAmpError(tr(_NEEDED[role], table=table.source, fields=quoted(table.fields)))
    return found


def labels(column: pd.Series) -> Floats:
    """Names and codes as an array of text, the same whether 12 was stored as 12, 12.0 or "12"."""
    codes, values = pd.factorize(column)
    texts = [re.sub(r"^(\d+)\.0+$", r"\1", tidy(str(value))) for value in values]
    return np.array([*texts, ""], dtype=object)[codes]


def read_records(table: Table, fields: Mapping[str, str], gis: Gis, log: Log) -> pd.DataFrame:
    """The columns TEXTS and NUMBERS, whether or not the table has them."""
    records = pd.DataFrame(index=range(len(table)))
    for role in TEXTS:
        records[role] = labels(table.frame[fields[role]]) if role in fields else ""
    for role in NUMBERS:
        records[role] = numbers_km(table, fields[role], log) if role in fields else np.nan
    flag = fields.get("record_flag")
    records["record_flag"] = labels(table.frame[flag]) if flag else ""
    used = [f"{role} = '{fields[role]}'" for role in (*TEXTS, *NUMBERS) if role in fields]
    log.info(tr("{table} is read with {fields}.", table=table.source, fields=", ".join(used)))

    lonlat = _on_earth(records[["lon", "lat"]].to_numpy(dtype=float))
    if np.isnan(lonlat).all() and isinstance(table, Points) and table.crs:
        lonlat = _on_earth(to_lonlat(gis, table.xy, table.crs))
    records[["lon", "lat"]] = _unless_epicentres(records["station"], lonlat, log)
    records[["event_lon", "event_lat"]] = _on_earth(
        records[["event_lon", "event_lat"]].to_numpy(dtype=float)
    )
    for role, most_km in (("distance_km", _HALF_WAY_ROUND_KM), ("depth_km", _DEEPEST_KM)):
        if records[role].max() > most_km:
            raise SiteAmpError(
                tr(
                    "{table}: '{field}' reaches {value:,.0f}, which cannot be kilometres. "
                    "Give it in km.",
                    table=table.source,
                    field=fields[role],
                    value=records[role].max(),
                )
            )
    return records


def with_distances(records: pd.DataFrame) -> pd.DataFrame:
    """Missing distances filled in from the hypocentre and the station, where both are known."""
    station, epicentre = (
        records[[f"{p}lon", f"{p}lat"]].to_numpy(dtype=float) for p in ("", "event_")
    )
    computed_km = hypocentral_km(station, epicentre, records["depth_km"].to_numpy(dtype=float))
    given_km = records["distance_km"].to_numpy(dtype=float)
    return records.assign(distance_km=np.where(np.isnan(given_km), computed_km, given_km))


def hypocentral_km(station_lonlat: Floats, event_lonlat: Floats, depth_km: Floats) -> Floats:
    chord_m = np.linalg.norm(geocentric_m(station_lonlat) - geocentric_m(event_lonlat), axis=1)
    return np.hypot(chord_m / 1000, depth_km)


def is_misplaced(stations: pd.Series, lonlat: Floats) -> pd.Series:
    """By station: whether its rows give it positions too far apart to be rounding."""
    positions = pd.DataFrame(geocentric_m(lonlat)).groupby(stations.to_numpy())
    return ((positions.max() - positions.min()) ** 2).sum(axis=1) > _SAME_PLACE_M**2


def numbers_km(table: Table, field: str, log: Log) -> Floats:
    if not pd.api.types.is_numeric_dtype(table.frame[field]):
        # Far faster than the careful reader, which is kept for what this cannot read.
        column = table.frame[field].astype(object)
        values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        if (np.isfinite(values) | column.isna()).all():
            return values
    return table.numbers(field, log, "km")


def _on_earth(lonlat: Floats) -> Floats:
    """0, 0 is what loggers write for no position."""
    is_real = (np.abs(lonlat) <= [360, 90]).all(axis=1) & (lonlat != 0).any(axis=1)
    return np.where(is_real[:, None], lonlat, np.nan)


def _unless_epicentres(stations: pd.Series, lonlat: Floats, log: Log) -> Floats:
    is_moving = is_misplaced(stations, lonlat)
    if is_moving.sum() <= max((stations.value_counts() > 1).sum() / 2, 1):
        return lonlat
    log.warn(
        tr(
            "The positions change from row to row of the same station, so they seem to be "
            "epicentres and are not used. Name the stations' columns station_lon and station_lat."
        )
    )
    return np.full_like(lonlat, np.nan)
