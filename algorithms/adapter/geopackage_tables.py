"""Tables that join a GeoPackage, which keeps its other tables and may be open in QGIS.

They are written to a scratch file, and copied over in one transaction when the run has succeeded.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import StagedFiles

from .gdal_errors import checked, plain_cause

_ROWS_BETWEEN_CHECKS = 1000


class GeoPackageTables:
    def __init__(self, files: StagedFiles, log: Log) -> None:
        self._files, self._log = files, log
        self._scratch: dict[Path, Path] = {}
        self._to_copy: dict[Path, Path] = {}
        self._tables: set[tuple[Path, str]] = set()
        files.last_step = self._copy_all

    def stage(self, path: str, table: str) -> Path:
        """The file to write the table in."""
        package = Path(path).resolve()
        if (package, table.lower()) in self._tables:
            raise SiteAmpError(tr("Two outputs are both named {file}. Rename one.", file=table))
        self._tables.add((package, table.lower()))
        if package not in self._scratch and package.exists():
            scratch = self._files.scratch_beside(package) / package.name
            self._scratch[package] = self._to_copy[package] = scratch
        elif package not in self._scratch:
            self._scratch[package] = self._files.stage(package)
        return self._scratch[package]

    def _copy_all(self) -> None:
        with ExitStack() as transactions:
            for package, scratch in self._to_copy.items():
                if scratch.exists():
                    self._copy(scratch, transactions.enter_context(_transaction(package)))

    def _copy(self, scratch: Path, target: Any) -> None:
        source = checked(ogr.Open, str(scratch))
        try:
            for layer in source:
                checked(self._copy_table, layer, target)
        finally:
            _close(source)

    def _copy_table(self, layer: Any, target: Any) -> None:
        """Not with CopyLayer, which commits as it goes."""
        options = ["OVERWRITE=YES", f"GEOMETRY_NAME={layer.GetGeometryColumn() or 'geom'}"]
        copy = target.CreateLayer(
            layer.GetName(), layer.GetSpatialRef(), layer.GetGeomType(), options
        )
        _require(copy is not None)
        for field in layer.schema:
            _require(copy.CreateField(field) == ogr.OGRERR_NONE)
        for done, feature in enumerate(layer):
            if done % _ROWS_BETWEEN_CHECKS == 0:
                self._log.checkpoint()
            row = ogr.Feature(copy.GetLayerDefn())
            row.SetFrom(feature)
            row.SetFID(feature.GetFID())
            _require(copy.CreateFeature(row) == ogr.OGRERR_NONE)
        # The spatial index would otherwise be made after the commit.
        _require(copy.SyncToDisk() == ogr.OGRERR_NONE)


@contextmanager
def _transaction(package: Path) -> Iterator[Any]:
    target = None
    try:
        target = checked(ogr.Open, str(package), 1)
        _require(target is not None)
        _require(checked(target.StartTransaction) == ogr.OGRERR_NONE)
        yield target
        _require(checked(target.CommitTransaction) == ogr.OGRERR_NONE)
    except BaseException as error:
        if target is not None:
            with suppress(OSError):
                checked(target.RollbackTransaction)
        if not isinstance(error, OSError):
            raise
        raise SiteAmpError(
            tr(
                "Cannot add a table to {file} ({cause}). Check that it is a GeoPackage, that "
                "nothing is editing it, and the free disk space.",
                file=package,
                cause=plain_cause(error),
            )
        ) from error
    finally:
        if target is not None:
            with suppress(OSError):
                checked(_close, target)


def _close(dataset: Any) -> None:
    """Close came with GDAL 3.8."""
    (dataset.Close if hasattr(dataset, "Close") else dataset.Destroy)()


def _require(has_worked: bool) -> None:
    """GDAL raises only in its exception mode."""
    if not has_worked:
        raise OSError(gdal.GetLastErrorMsg() or "GDAL")
