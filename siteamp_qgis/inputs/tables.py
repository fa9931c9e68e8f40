"""Any table file as rows of typed columns."""

from __future__ import annotations

from pathlib import Path

from siteamp_qgis.base.errors import SiteAmpError, quoted
from siteamp_qgis.base.gis import Gis
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Table
from siteamp_qgis.formats.spreadsheet import HeaderTest, NoHeader
from siteamp_qgis.inputs.table_files import open_station_file, typed_table


def read_table(path: Path, is_header: HeaderTest, wanted: str, gis: Gis, log: Log) -> Table:
    """CSV, xlsx or a vector file. `wanted` tells users which columns the header must have."""
    try:
        opened = open_station_file(path, is_header, None, None, gis, log)
    except NoHeader as error:
        raise SiteAmpError(
            tr(
                "{file} has no header row with {wanted}. Its columns seem to be {columns}.",
                file=path.name,
                wanted=wanted,
                columns=quoted(name[:40] for name in error.columns),
            )
        ) from error
    return opened if isinstance(opened, Table) else typed_table(opened, path.name, (), log)
