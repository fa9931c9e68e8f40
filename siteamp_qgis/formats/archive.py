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
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any, Callable

from siteamp_qgis.errors import SiteAmpError
from siteamp_qgis.language import tr

HEAD_BYTES = 16384
LARGEST_FILE_BYTES = 500 * 2**20
# Recordings shrink some ten times at most; a bomb, a thousand times.
_MOST_EXPANSION = 200
_FREE_EXPANSION_BYTES = 64 * 2**20
_DEEPEST_NESTING = 6
_BLOCK_BYTES = 4 * 2**20
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800


@dataclass(frozen=True)
class Member:
    """A file that is no archive. `read` works once, and only until the next member is asked for."""

    source: str
    head: bytes
    read: Callable[[], bytes]


class Unpacker:
    """Opens one file of `size` bytes. `on_fault` is told the source and cause of each failure."""

    def __init__(
        self, size: int, on_fault: Callable[[str, str], None], checkpoint: Callable[[], None]
    ) -> None:
        self._allowance = _FREE_EXPANSION_BYTES + _MOST_EXPANSION * size
        self._on_fault, self._checkpoint = on_fault, checkpoint

    def members(self, source: str, stream: Any, depth: int = 0) -> Iterator[Member]:
        """The file itself, or all that it holds."""
        try:
            yield from self._members(source, stream, depth)
        except _DAMAGE as error:
            self._on_fault(source, _damaged(error))
        except SiteAmpError as error:
            if self._allowance < 0 and depth:
                raise
            self._on_fault(source, str(error))

    def spend(self, count: int) -> None:
        self._checkpoint()
        self._allowance -= count
        if self._allowance < 0:
            raise SiteAmpError(
                tr("It expands far more than recordings do. If you trust it, unpack it yourself.")
            )

    def _members(self, source: str, stream: Any, depth: int) -> Iterator[Member]:
        if depth > _DEEPEST_NESTING:
            raise SiteAmpError(tr("It lies inside too many archives. Unpack the outer ones."))
        head = stream.read(HEAD_BYTES)
        whole = _Rejoined(head, stream, self)
        decompress = next((f for mark, f in _COMPRESSIONS.items() if re.match(mark, head)), None)
        if decompress:
            yield from self._members(source, decompress(whole), depth + 1)
        elif head[257:262] == b"ustar":
            with tarfile.open(fileobj=whole, mode="r|", encoding="utf-8") as tar:  # type: ignore
                for entry in tar:
                    if entry.isfile():
                        inner = _inside(source, entry.name)
                        yield from self.members(inner, tar.extractfile(entry), depth + 1)
            # Only at its end does a compressed stream check its checksum.
            while whole.read(_BLOCK_BYTES):
                pass
        elif head.startswith(b"PK\x03\x04") and not source.lower().endswith((".xlsx", ".docx")):
            yield from self._zipped(
                source, io.BytesIO(_read_all(whole)) if depth else stream, depth
            )
        else:
            yield Member(source, head, lambda: _read_all(whole))

    def _zipped(self, source: str, stream: Any, depth: int) -> Iterator[Member]:
        with zipfile.ZipFile(stream) as archive:
            for entry in sorted(archive.infolist(), key=lambda each: each.filename):
                inner = _inside(source, _zipped_name(entry))
                if entry.flag_bits & _ENCRYPTED:
                    raise SiteAmpError(tr("It has a password. Unpack it yourself."))
                if entry.is_dir():
                    continue
                try:
                    opened = archive.open(entry)
                except NotImplementedError as error:
                    raise SiteAmpError(
                        tr("Python cannot undo its kind of compression. Unpack it yourself.")
                    ) from error
                with opened:
                    yield from self.members(inner, opened, depth + 1)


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
    try:
        while block := stream.read(_BLOCK_BYTES):
            blocks.append(block)
            if len(blocks) * _BLOCK_BYTES > LARGEST_FILE_BYTES:
                raise SiteAmpError(
                    tr(
                        "It is larger than {size} MB. Cut it into shorter files.",
                        size=LARGEST_FILE_BYTES // 2**20,
                    )
                )
    except _DAMAGE as error:
        raise SiteAmpError(_damaged(error)) from error
    return b"".join(blocks)


def _damaged(error: Exception) -> str:
    return tr("It is damaged or cut short ({cause}). Copy or download it again.", cause=error)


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
