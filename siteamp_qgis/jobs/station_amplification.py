"""Each row's PGV amplification, as columns to add to the table."""

from __future__ import annotations

from siteamp_qgis.base.log import Log
from siteamp_qgis.base.table import Columns, Table
from siteamp_qgis.inputs.stations.factors import FactorOptions, station_factors


def station_amplification(table: Table, options: FactorOptions, log: Log) -> tuple[Columns, str]:
    """Also the factors' reference bedrock."""
    factors = station_factors(table, options, log)
    return factors.columns(), factors.options.model.reference
