"""Outputs that appear together when a run succeeds, and not at all when it fails."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from siteamp_qgis.errors import SiteAmpError
from siteamp_qgis.language import tr

# Left beside a replaced file, these would describe the old one.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
_STALE_SHAPEFILE_SUFFIXES = (".qix", ".sbn", ".sbx", ".qpj")


class StagedFiles:
    """Hands out a scratch path beside each destination."""

    def __init__(self, inputs: Iterable[str | Path]) -> None:
        self._inputs = [Path(path) for path in inputs]
        self._scratch_folders: dict[Path, Path] = {}
        self._new_folders: list[Path] = []
        self._protected: set[Path] = set()

    def protect(self, paths: Iterable[Path]) -> None:
        """Inputs that come to light during the run, such as the files in a folder."""
        self._protected.update(path.resolve() for path in paths)

    def stage(self, destination: str | os.PathLike[str]) -> Path:
        destination = Path(destination).absolute()
        self._refuse_input(destination)
        if any(same_file(destination, path) for path in self._scratch_folders):
            raise SiteAmpError(
                tr("Two outputs are both named {file}. Rename one.", file=destination)
            )
        if destination.is_dir():
            raise SiteAmpError(
                tr("The output {file} is a folder. Give a file name.", file=destination)
            )
        try:
            self._new_folders[:0] = [path for path in destination.parents if not path.exists()]
            destination.parent.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=".siteamp-", dir=destination.parent))
        except OSError as error:
            raise SiteAmpError(
                tr(
                    "Cannot write in {folder}: {cause}. Choose another folder.",
                    folder=destination.parent,
                    cause=error.strerror,
                )
            ) from error
        self._scratch_folders[destination] = folder
        return folder / destination.name

    def stage_if(self, destination: str | os.PathLike[str] | None) -> Path | None:
        return self.stage(destination) if destination else None

    def stage_raster(self, destination: str | os.PathLike[str]) -> Path:
        if Path(destination).suffix.lower() not in (".tif", ".tiff"):
            raise SiteAmpError(
                tr("Rasters are written as GeoTIFF: name {file} with .tif.", file=destination)
            )
        return self.stage(destination)

    def stage_folder(self, destination: str | os.PathLike[str]) -> Path:
        """A scratch folder whose files join those in `destination`, replacing namesakes."""
        return self.stage(Path(destination) / f".folder-{len(self._scratch_folders)}").parent

    def commit(self) -> None:
        """Move everything into place, or put back what was there."""
        for destination, folder in self._scratch_folders.items():
            # Some of GDAL's writers cut a file short on a full disk and report success.
            if not shutil.disk_usage(folder).free:
                raise SiteAmpError(
                    tr("The disk is full, so {file} cannot be written whole.", file=destination)
                )
        done: list[tuple[Path, Path]] = []
        try:
            for source, target in self._moves():
                source.replace(target)
                done.append((source, target))
        except BaseException as error:
            for source, target in reversed(done):
                target.replace(source)
            if not isinstance(error, OSError):
                raise
            raise SiteAmpError(
                tr(
                    "Cannot replace {file}: {cause}. If it is open in QGIS or another program, "
                    "close it or choose another name.",
                    file=error.filename,
                    cause=error.strerror,
                )
            ) from error

    def discard(self) -> None:
        for folder in self._scratch_folders.values():
            shutil.rmtree(folder, ignore_errors=True)
        for folder in self._new_folders:
            with suppress(OSError):
                folder.rmdir()

    def _refuse_input(self, destination: Path) -> None:
        is_protected = destination.resolve() in self._protected
        if is_protected or any(same_file(destination, path) for path in self._inputs):
            raise SiteAmpError(
                tr("The output {file} is also an input. Choose another name.", file=destination)
            )

    def _moves(self) -> list[tuple[Path, Path]]:
        set_aside: list[tuple[Path, Path]] = []
        move_in: list[tuple[Path, Path]] = []
        for destination, folder in self._scratch_folders.items():
            written = {path: destination.with_name(path.name) for path in folder.iterdir()}
            if not written:
                continue
            old = set(written.values())
            for target in written.values():
                self._refuse_input(target)
                old.update(_stale_companions(target))
            set_aside += [(path, folder / f"{path.name}.old") for path in old if path.exists()]
            move_in += written.items()
        return set_aside + move_in


@contextmanager
def staged_files(inputs: Iterable[str | Path] = ()) -> Iterator[StagedFiles]:
    files = StagedFiles(inputs)
    try:
        yield files
        files.commit()
    except OSError as error:
        raise SiteAmpError(
            tr(
                "Cannot write the output: {cause}. Check the free disk space.",
                cause=error.strerror or error,
            )
        ) from error
    finally:
        files.discard()


def _stale_companions(path: Path) -> list[Path]:
    companions = [path.with_name(path.name + ending) for ending in _STALE_ENDINGS]
    if path.suffix.lower() == ".shp":
        companions += [path.with_suffix(suffix) for suffix in _STALE_SHAPEFILE_SUFFIXES]
    return companions


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return os.path.normcase(first.absolute()) == os.path.normcase(second.absolute())
