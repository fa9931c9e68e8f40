"""All the synthetic input files of the demo and the tutorial."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.log import Log
from siteamp_qgis.demo.coastal_plain import write_demo_data
from siteamp_qgis.demo.damage_survey import write_damage_survey
from siteamp_qgis.demo.deep_basin import write_basin_data
from siteamp_qgis.demo.earthquake import write_earthquake
from siteamp_qgis.demo.recordings import write_recordings
from siteamp_qgis.demo.towns import write_towns

_WRITERS: list[Callable[[Path, Gis], dict[str, Path]]] = [
    write_demo_data,
    write_recordings,
    write_towns,
    write_earthquake,
    write_damage_survey,
]


def write_inputs(folder: Path, gis: Gis, log: Log) -> dict[str, Path]:
    paths = {}
    for write in log.steps(_WRITERS):
        paths.update(write(folder, gis))
    basin = write_basin_data(folder / "basin", gis)
    return {**paths, **{f"basin_{name}": path for name, path in basin.items()}}
