"""The files inside gzip, bzip2, xz, tar and zip archives. Nothing is written to disk."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, Callable

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.text import read_bytes

HEAD_BYTES = 16384
LARGEST_FILE_BYTES = 500 * 2**20
# Recordings and tables shrink some ten or twenty times; a bomb, a thousand times.
_MOST_EXPANSION = 200
_FREE_EXPANSION_BYTES = 64 * 2**20
_DEEPEST_NESTING = 6
_BLOCK_BYTES = 4 * 2**20
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# Python's readers meet a damaged header with any of these.
_DAMAGE = (
    *(OSError, EOFError, ValueError, IndexError, OverflowError, RuntimeError),
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError),
)
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
ZIP_SIGNATURE = b"PK\x03\x04"


@dataclass(frozen=True)
class Member:
    """A file that is no archive. It can be read once, until the next member is asked for."""

    source: str
    head: bytes
    _stream: _Rejoined

    def read(self) -> bytes:
        return _read_all(self._stream)

    def read_block(self, size: int) -> bytes:
        with _damage_explained():
            return self._stream.read(size)


class Unpacker:
    """Opens one file of `size` bytes. `on_fault` is told the source and cause of each failure."""

    def __init__(
        self, size: int, on_fault: Callable[[str, str], None], checkpoint: Callable[[], None]
    ) -> None:
        self._allowance = _allowance(size)
        self._on_fault, self._checkpoint = on_fault, checkpoint

    def members(self, source: str, stream: Any, depth: int = 0) -> Iterator[Member]:
        """The file itself, or all that it holds."""
        try:
            with _damage_explained():
                yield from self._members(source, stream, depth)
        except SiteAmpError as error:
            if self._allowance < 0 and depth:
                raise
            self._on_fault(source, str(error))

    def spend(self, count: int) -> None:
        self._checkpoint()
        self._allowance -= count
        if self._allowance < 0:
            raise _expands_too_far()

    def _members(self, source: str, stream: Any, depth: int) -> Iterator[Member]:
        if depth > _DEEPEST_NESTING:
            raise SiteAmpError(tr("It lies inside too many archives. Unpack the outer ones."))
        head = stream.read(HEAD_BYTES)
        whole = _Rejoined(head, stream, self)
        decompress = next((f for mark, f in _COMPRESSIONS.items() if re.match(mark, head)), None)
        if decompress:
            yield from self._members(source, decompress(whole), depth + 1)
        elif head[257:262] == b"ustar":
            with tarfile.open(None, "r|", whole, 2**17, encoding="utf-8") as tar:  # type: ignore
                for entry in tar:
                    if entry.isfile():
                        inner = _inside(source, entry.name)
                        yield from self.members(inner, tar.extractfile(entry), depth + 1)
            # Only at its end does a compressed stream check its checksum.
            while whole.read(_BLOCK_BYTES):
                pass
        elif head.startswith(ZIP_SIGNATURE) and not source.lower().endswith((".xlsx", ".docx")):
            yield from self._zipped(
                source, io.BytesIO(_read_all(whole)) if depth else stream, depth
            )
        else:
            yield Member(source, head, whole)

    def _zipped(self, source: str, stream: Any, depth: int) -> Iterator[Member]:
        with zipfile.ZipFile(stream) as archive:
            for entry in sorted(archive.infolist(), key=lambda each: each.filename):
                _require_readable(entry)
                if not entry.filename.endswith("/"):
                    with archive.open(entry) as opened:
                        inner = _inside(source, _zipped_name(entry))
                        yield from self.members(inner, opened, depth + 1)


def all_members(path: Path, log: Log) -> Iterator[tuple[Member, Callable[[], float]]]:
    """Each with a function for the share of the file that is read. Any fault stops the reading."""
    read_bytes(path, 1)
    size, faults = max(path.stat().st_size, 1), []
    unpacker = Unpacker(size, lambda _, cause: faults.append(cause), log.checkpoint)
    with path.open("rb") as file:
        for member in unpacker.members(path.name, file):
            if faults:
                break
            yield member, lambda: file.tell() / size
    if faults:
        with naming(path.name):
            raise SiteAmpError(faults[0])


def require_modest(path: Path, log: Log) -> None:
    """For a file that GDAL is to read, as that would expand an archive without limit."""
    if read_bytes(path, len(ZIP_SIGNATURE)) == ZIP_SIGNATURE:
        with open_zip(path):
            return
    if path.suffix.lower() in (".gz", ".tgz"):
        for member, _ in all_members(path, log):
            with naming(path.name):
                while member.read_block(_BLOCK_BYTES):
                    pass


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """For parts read by name. None can give more than its stated size, so their sum is checked."""
    with naming(path.name), _damage_explained(), zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            _require_readable(entry)
        if sum(entry.file_size for entry in archive.infolist()) > _allowance(path.stat().st_size):
            raise _expands_too_far()
        yield archive


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Puts a file's name before a cause that calls it "it"."""
    try:
        yield
    except SiteAmpError as error:
        raise SiteAmpError(tr("{file} cannot be read. {cause}", file=file, cause=error)) from error


class _Rejoined:
    """A stream with its head put back, whose every byte counts against the allowance."""

    def __init__(self, head: bytes, rest: Any, unpacker: Unpacker) -> None:
        self._head, self._rest, self._unpacker = head, rest, unpacker
        unpacker.spend(len(head))

    def read(self, size: int) -> bytes:
        start, self._head = self._head[:size], self._head[size:]
        more = self._rest.read(size - len(start))
        self._unpacker.spend(len(more))
        return start + bytes(more)

    def seekable(self) -> bool:
        return False


def _read_all(stream: _Rejoined) -> bytes:
    blocks: list[bytes] = []
    with _damage_explained():
        while block := stream.read(_BLOCK_BYTES):
            blocks.append(block)
            if len(blocks) * _BLOCK_BYTES > LARGEST_FILE_BYTES:
                raise SiteAmpError(
                    tr(
                        "It is larger than {size} MB. Cut it into shorter files.",
                        size=LARGEST_FILE_BYTES // 2**20,
                    )
                )
    return b"".join(blocks)


def _allowance(size: int) -> int:
    return _FREE_EXPANSION_BYTES + _MOST_EXPANSION * size


def _expands_too_far() -> SiteAmpError:
    return SiteAmpError(
        tr("It expands far more than real data does. If you trust it, unpack it yourself.")
    )


def _require_readable(entry: zipfile.ZipInfo) -> None:
    if entry.flag_bits & _ENCRYPTED:
        raise SiteAmpError(tr("It has a password. Unpack it yourself."))
    # Python expands a ZIP's bzip2 or LZMA in one step, however large it turns out to be.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise SiteAmpError(tr("It has an unusual kind of compression. Unpack it yourself."))


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except SiteAmpError:
        raise
    except _DAMAGE as error:
        raise SiteAmpError(
            tr("It is damaged or cut short ({cause}). Copy or download it again.", cause=error)
        ) from error


def _inside(source: str, name: str) -> str:
    # tar keeps the bytes of a name that is not UTF-8 as surrogates, which cannot be stored.
    name = name.encode("utf-8", "replace").decode().replace("\\", "/")
    return str(PurePosixPath(source, name.lstrip("/")))


def _zipped_name(entry: zipfile.ZipInfo) -> str:
    """Japanese Windows writes names in CP932, and macOS in UTF-8, without saying so."""
    for codec in () if entry.flag_bits & _UTF8_NAME else ("utf-8", "cp932"):
        with suppress(UnicodeError):
            return entry.filename.encode("cp437").decode(codec)
    return entry.filename
