"""The arguments of every public function that reads a folder of recordings."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Points
from siteamp_qgis.inputs.records.folder import ReadOptions, RecordingFolder
from siteamp_qgis.inputs.records.recording_places import Positions
from siteamp_qgis.jobs.import_stations import ImportOptions, import_stations
from siteamp_qgis.library.frames import FilePath
from siteamp_qgis.library.rasterio_gis import RasterioGis, points_from_frame


def recording_folder(
    folder: FilePath,
    positions: pd.DataFrame | FilePath | None,
    name_field: str | None,
    options: ReadOptions,
    log: Log,
) -> RecordingFolder:
    """`positions` is a frame, or any file that `import_stations` reads."""
    if positions is None:
        return RecordingFolder(Path(folder), log, options)
    gis = RasterioGis()
    table: Points = (
        points_from_frame(positions, tr("The table of positions"))
        if isinstance(positions, pd.DataFrame)
        else import_stations(Path(positions), ImportOptions(), gis, log.quiet())
    )
    return RecordingFolder(Path(folder), log, options, Positions(table, name_field, gis, log))
