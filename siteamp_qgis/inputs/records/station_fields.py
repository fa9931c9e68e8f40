"""What a layer of stations, or the table of records itself, says of each station."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points, Table, kept_names
from siteamp_qgis.inputs.columns import labels
from siteamp_qgis.inputs.records.record_columns import STATION, is_misplaced, with_distances
from siteamp_qgis.inputs.records.recording_places import read_lonlat


def with_fields(
    stations: Points, table: Table, station_field: str, but: Collection[str], log: Log
) -> Points:
    """With those fields of the table that hold one value for each station."""
    fields = [f for f in table.fields if f not in (*but, station_field) and f.lower() != "fid"]
    rows = table.frame[fields].groupby(labels(table, station_field))
    kept = [field for field in fields if rows[field].nunique().max() == 1]
    if not kept:
        return stations
    added = rows[kept].first().reindex(stations.frame["station"]).reset_index(drop=True)
    added = added.rename(columns=kept_names(kept, stations.fields, log))
    return replace(stations, frame=pd.concat([stations.frame, added], axis=1))


def name_field(stations: Points, wanted: set[str]) -> str:
    """Whichever field holds most of the wanted names."""
    by_field = {field: labels(stations, field) for field in stations.fields}
    # A row number can match numbered stations as well as their real code does.
    scores = {
        field: (
            len(wanted & set(names)),
            bool(re.search("(?i)sta|site|観測点|地点", field)),
            field.lower() != "fid",
        )
        for field, names in by_field.items()
    }
    best = [field for field, score in scores.items() if score == max(scores.values())]
    if not best or not scores[best[0]][0]:
        raise SiteAmpError(
            tr(
                "{layer} must have a field with station names such as {names}.",
                layer=stations.source,
                names=quoted(sorted(wanted), 3),
            )
        )
    if any((by_field[field] != by_field[best[0]]).any() for field in best):
        raise SiteAmpError(
            tr(
                "{layer}: the station names could be in {fields}. Keep only one of those fields.",
                layer=stations.source,
                fields=quoted(best),
            )
        )
    return best[0]


def with_positions(
    records: pd.DataFrame, stations: Points | None, gis: Gis, log: Log
) -> pd.DataFrame:
    """Positions from a layer of stations, joined by name, and the distances that they give."""
    if stations is None:
        return with_distances(records)
    wanted = set(records["station"]) - {""}
    field = name_field(stations, wanted)
    names, lonlat = pd.Series(labels(stations, field)), read_lonlat(stations, gis, log)
    is_repeated = is_misplaced(names, lonlat)
    repeated = sorted(wanted & set(is_repeated.index[is_repeated]))
    if repeated:
        raise SiteAmpError(
            tr(
                "{layer} has {names} at more than one place. Keep one of each.",
                layer=stations.source,
                names=quoted(repeated),
            )
        )
    log.info(
        tr("Positions are joined from {layer} by '{field}'.", layer=stations.source, field=field)
    )
    joined = pd.DataFrame(lonlat).groupby(names).first().reindex(records["station"]).to_numpy()
    placed = records.copy()
    placed[STATION] = np.where(np.isnan(joined), records[STATION], joined)
    return with_distances(placed)
