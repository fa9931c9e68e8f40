"""Whole maps through Processing, from synthetic stations."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from timing import Clock, Job, require, run_algorithm


def _prepare_city(folder: Path) -> None:
    from measures import synthetic_stations

    synthetic_stations(500, 20_000).to_file(folder / "stations.gpkg")


def _map_city(folder: Path, clock: Clock) -> Any:
    parameters = {
        "INPUT": folder / "stations.gpkg",
        "CELL_SIZE": 20,
        "EXTENT": "0,20000,0,20000 [EPSG:6677]",
        "OUTPUT": folder / "map.tif",
        "STATIONS": folder / "used.gpkg",
        "REPORT": folder / "report.html",
    }
    return run_algorithm("amplification_map", parameters, clock)


def _check_city(folder: Path, *_: Any) -> str:
    from measures import read_cells

    cells = read_cells(folder / "map.tif")[1]
    return require(cells.shape == (2, 1_000_000), f"{cells.shape[1]:,} cells have a value")


JOBS = [
    Job(
        "city_map",
        "`amplification_map` with its report, 500 stations, a million cells",
        _prepare_city,
        _map_city,
        _check_city,
        most_gigabytes=1,
    )
]
