"""Outputs that appear together when a run succeeds, and not at all when it fails."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Callable

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr

# Left beside a replaced file, these would describe the old one.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")
_SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj")
_TRIAL_BYTES = 1 << 16
_FOLDER = ".folder-"


class StagedFiles:
    """Hands out a scratch path beside each destination."""

    def __init__(self, inputs: Iterable[str | Path]) -> None:
        self._inputs = [part for path in inputs for part in _parts(Path(path))]
        self._scratch_folders: dict[Path, Path] = {}
        self._own_folders: list[Path] = []
        self._new_folders: list[Path] = []
        self._protected: set[Path] = set()
        self._outdated: dict[Path, list[Path]] = {}
        self.last_step: Callable[[], None] = lambda: None
        """Runs once the files are in place. If it fails, the old ones are put back."""

    def add_input(self, path: Path) -> None:
        self._inputs += _parts(path)
        for destination in self._scratch_folders:
            self._refuse_input(destination)

    def protect(self, paths: Iterable[Path]) -> None:
        """Inputs that come to light during the run, such as the files in a folder."""
        self._protected.update(path.resolve() for path in paths)

    def stage(self, destination: str | os.PathLike[str]) -> Path:
        destination = Path(destination).absolute()
        self._refuse_input(destination)
        if any(same_file(destination, path) for path in self._scratch_folders):
            raise _named_twice(destination)
        folder = self._scratch_folders[destination] = self.scratch_beside(destination)
        return folder / destination.name

    def scratch_beside(self, destination: Path) -> Path:
        """An empty folder that lasts as long as the run."""
        # Not tempfile's: on Windows it retries for ever in a read-only folder, and what is moved
        # out of its folders cannot be read by colleagues.
        folder = destination.parent / f".siteamp-{uuid.uuid4().hex[:8]}"
        try:
            self._new_folders[:0] = [path for path in destination.parents if not path.exists()]
            folder.mkdir(parents=True)
        except OSError as error:
            raise SiteAmpError(
                tr(
                    "Cannot write in {folder}: {cause}. Choose another folder.",
                    folder=destination.parent,
                    cause=error.strerror,
                )
            ) from error
        self._own_folders.append(folder)
        _require_replaceable(destination)
        return folder

    def stage_if(self, destination: str | os.PathLike[str] | None) -> Path | None:
        return self.stage(destination) if destination else None

    def stage_raster(self, destination: str | os.PathLike[str]) -> Path:
        if Path(destination).suffix.lower() not in (".tif", ".tiff"):
            raise SiteAmpError(
                tr("Rasters are written as GeoTIFF: name {file} with .tif.", file=destination)
            )
        return self.stage(destination)

    def stage_folder(
        self, destination: str | os.PathLike[str], outdated: Iterable[Path] = ()
    ) -> Path:
        """A scratch folder whose files join those in `destination`, replacing namesakes.

        `outdated` files of an earlier run in `destination` go when the new ones come.
        """
        folder = self.stage(Path(destination) / f"{_FOLDER}{len(self._scratch_folders)}").parent
        self._outdated[folder] = [path.absolute() for path in outdated]
        return folder

    def commit(self) -> None:
        """Move everything into place, or put back what was there."""
        for destination, folder in self._scratch_folders.items():
            if not _can_grow(folder):
                shown = destination.parent if destination.name.startswith(_FOLDER) else destination
                raise SiteAmpError(
                    tr("The disk is full, so {file} cannot be written whole.", file=shown)
                )
        done: list[tuple[Path, Path]] = []
        try:
            for source, target in self._moves():
                source.replace(target)
                done.append((source, target))
            self.last_step()
        except BaseException as error:
            # Should this fail too, the old files must outlive the run.
            folders, self._own_folders = self._own_folders, []
            for source, target in reversed(done):
                target.replace(source)
            self._own_folders = folders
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
        for folder in self._own_folders:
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
        set_aside: dict[Path, Path] = {}
        move_in: dict[Path, Path] = {}
        for destination, folder in self._scratch_folders.items():
            written = {path: destination.with_name(path.name) for path in folder.iterdir()}
            if not written:
                continue
            old = set(_parts(destination) if destination.suffix.lower() == ".shp" else [])
            old.update(self._outdated.get(folder, ()))
            for source, target in written.items():
                _require_replaceable(target)
                if move_in.setdefault(target, source) != source:
                    raise _named_twice(target)
                old.update(target.with_name(target.name + end) for end in ("", *_STALE_ENDINGS))
            for path in filter(Path.exists, sorted(old)):
                self._refuse_input(path)
                set_aside[path] = folder / f"{path.name}.old"
        return [*set_aside.items(), *((source, target) for target, source in move_in.items())]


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


def _parts(path: Path) -> list[Path]:
    """The file itself, and the rest of it if it belongs to a shapefile."""
    if path.suffix.lower() not in (".shp", ".dbf"):
        return [path]
    case = str.upper if path.suffix.isupper() else str.lower
    return list({path, *(path.with_suffix(case(suffix)) for suffix in _SHAPEFILE_SUFFIXES)})


def _can_grow(folder: Path) -> bool:
    """GDAL and Qt may cut a file short and report success. Whatever stopped them stops this too."""
    largest = max(folder.iterdir(), key=lambda path: path.stat().st_size, default=None)
    if largest is None or largest.is_dir():
        return True
    size = largest.stat().st_size
    try:
        with largest.open("ab") as file:
            file.write(bytes(_TRIAL_BYTES))
            file.truncate(size)
    except OSError as error:
        # Windows may be keeping the file for a virus scanner.
        return isinstance(error, PermissionError)
    return True


def _named_twice(path: Path) -> SiteAmpError:
    return SiteAmpError(tr("Two outputs are both named {file}. Rename one.", file=path))


def _require_replaceable(path: Path) -> None:
    if path.is_dir():
        raise SiteAmpError(tr("The output {file} is a folder. Give a file name.", file=path))
    if path.exists() and not os.access(path, os.W_OK):
        raise SiteAmpError(tr("{file} is read-only. Choose another name.", file=path))


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return os.path.normcase(first.absolute()) == os.path.normcase(second.absolute())
