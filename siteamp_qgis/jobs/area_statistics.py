"""Area, people and buildings for each class and municipality."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from shapely.geometry import MultiPolygon
from shapely.ops import unary_union

from siteamp_qgis.base.gis import WGS84, Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Shapes
from siteamp_qgis.formats.table_writer import write_table
from siteamp_qgis.inputs.areas.choosing import map_areas
from siteamp_qgis.inputs.areas.themes import open_themed
from siteamp_qgis.outputs.sheets.statistics import (
    AREA,
    MEASURE_TITLES,
    Statistics,
    StatisticsOptions,
    measure,
)
from siteamp_qgis.science.spatial.mask import valid_polygons


def area_statistics(
    raster: str, boundaries: Shapes, options: StatisticsOptions, gis: Gis, log: Log
) -> Statistics:
    areas = map_areas(boundaries, options.name_field, gis, log)
    with open_themed(raster, options.classes, gis, log) as (band, theme):
        statistics = measure(band, theme, areas, options)
    statistics.report_gaps(log)
    return statistics


def statistics_layer(statistics: Statistics, log: Log) -> Shapes:
    """A multipolygon for each class that occurs in each area."""
    groups: dict[tuple[int, int], list[Any]] = {}
    for piece in statistics.pieces:
        groups.setdefault((piece.area, piece.number), []).append(piece.polygon)
    legend, km2 = statistics.legend, statistics.totals[AREA]
    edges = [np.nan, np.nan, *legend.breaks, np.nan]
    rows, shapes = [], []
    for (index, number), polygons in sorted(groups.items()):
        log.checkpoint()
        area = statistics.areas[index]
        rows.append(
            {
                "code": area.code or None,
                "prefecture": area.prefecture or None,
                "name": area.name,
                "class": number,
                "label": legend.label(number),
                "lower": edges[number],
                "upper": edges[number + 1],
                "share": km2[index, number] / km2[index].sum(),
                **{name: each[index, number] for name, each in statistics.totals.items()},
            }
        )
        shapes.append(MultiPolygon(valid_polygons(unary_union(polygons))))
    return Shapes(pd.DataFrame(rows), legend.title, shapes, WGS84)


def write_statistics(statistics: Statistics, path: Path, log: Log) -> None:
    """A row for each area and one for their total, with a column for each measure and class."""
    areas, legend = statistics.areas, statistics.legend
    columns: dict[str, list[Any]] = {
        tr("Code"): [*(area.code for area in areas), ""],
        tr("Prefecture"): [*(area.prefecture for area in areas), ""],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    columns[tr("Area name")] = [*(area.name for area in areas), tr("Total")]
    for name, totals in statistics.totals.items():
        with_sum = np.vstack([totals, totals.sum(axis=0)])
        parts = {legend.label(number): with_sum[:, number] for number in statistics.numbers}
        for label, amounts in {tr("Total"): with_sum.sum(axis=1), **parts}.items():
            title = tr("{measure}: {label}", measure=tr(MEASURE_TITLES[name]), label=label)
            rounded = amounts.round(3) if name == AREA else amounts.round().astype(int)
            columns[title] = rounded.tolist()
    columns[tr("Classed quantity")] = [legend.title] * (len(areas) + 1)
    write_table(path, columns, tr("Statistics"))
    if path.suffix.lower() == ".csv" and any(area.code.startswith("0") for area in areas):
        log.warn(tr("Excel drops the leading zero of codes in a CSV file. Save as .xlsx instead."))
