"""Text files too large for memory, plain or inside an archive, read in blocks of whole lines."""

from __future__ import annotations

import codecs
import gzip
import io
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from siteamp_qgis.errors import SiteAmpError
from siteamp_qgis.formats.text import detect_encoding, marked_encoding, read_bytes
from siteamp_qgis.language import tr
from siteamp_qgis.log import Log

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".xyz")
_HEAD_BYTES, _BLOCK_BYTES = 1 << 17, 1 << 22
_ZIP_NAME_IS_UTF8 = 0x800
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, tarfile.TarError, NotImplementedError)


class TextStream:
    """`head` is the first lines, to tell what the file is. Lines end in a bare line feed."""

    def __init__(self, name: str, file: IO[bytes], size: int, log: Log) -> None:
        self.name, self._file, self._size, self._log = name, file, size, log
        self._start = self._read(_HEAD_BYTES)
        is_whole = len(self._start) < _HEAD_BYTES
        whole_lines = self._start if is_whole else self._start.rpartition(b"\n")[0]
        self._codec = (marked_encoding(self._start) or detect_encoding(whole_lines)).codec
        self.head = self._decoder().decode(self._start, True).rstrip("\x00\x1a").split("\n")
        if not is_whole:
            self.head.pop()

    @staticmethod
    def of(name: str, text: str, log: Log) -> TextStream:
        data = text.encode("utf-8")
        return TextStream(name, io.BytesIO(data), len(data), log)

    def blocks(self, skipped_lines: int = 0) -> Iterator[tuple[int, str]]:
        """The first line's number and the text. Only a file's last line can lack its end."""
        decoder, data, done = self._decoder(), self._start, 0
        line, rest = 1, ""
        while data:
            done += len(data)
            self._log.progress(min(done / max(self._size, 1), 1))
            following = self._read(_BLOCK_BYTES)
            text = rest + decoder.decode(data, not following)
            cut = text.rfind("\n") + 1 if following else len(text.rstrip("\x00\x1a"))
            if len(text) - cut > _BLOCK_BYTES:
                raise SiteAmpError(tr("{file} is not a text table.", file=self.name))
            text, rest, data = text[:cut], text[cut:], following
            if line <= skipped_lines:
                *skipped, text = text.split("\n", skipped_lines - line + 1)
                line += len(skipped)
            if text.strip():
                yield line, text
            line += text.count("\n")

    def _decoder(self) -> Any:
        decoder = codecs.getincrementaldecoder(self._codec)("replace")
        return io.IncrementalNewlineDecoder(decoder, translate=True)

    def _read(self, count: int) -> bytes:
        with _reading(self.name):
            return self._file.read(count)


def is_text_or_archive(path: Path) -> bool:
    return path.suffix.lower() in (*TEXT_SUFFIXES, ".zip", ".gz", ".tgz", ".tar", "")


def text_streams(path: Path, log: Log) -> Iterator[TextStream]:
    """The file itself, or each text file inside it. Nothing is extracted to disk."""
    start = read_bytes(path, 262)
    is_tar = start[257:262] == b"ustar" or path.name.lower().endswith((".tar.gz", ".tgz"))
    with _reading(path.name):
        if start.startswith(b"PK"):
            yield from _in_zip(path, log)
        elif is_tar:
            with tarfile.open(path, "r|*") as tar:
                for entry in tar:
                    file = tar.extractfile(entry) if entry.isfile() else None
                    if file and _is_text(entry.name):
                        yield TextStream(PurePosixPath(entry.name).name, file, entry.size, log)
        else:
            is_gzip = start.startswith(b"\x1f\x8b")
            opened: Any = gzip.open(path) if is_gzip else path.open("rb")  # noqa: SIM115
            with opened:
                # A gzip file does not say its size; tables of numbers shrink about sixfold.
                size = path.stat().st_size * (6 if is_gzip else 1)
                yield TextStream(path.name, opened, size, log)


def _in_zip(path: Path, log: Log) -> Iterator[TextStream]:
    with zipfile.ZipFile(path) as archive:
        for entry in archive.infolist():
            name = entry.filename
            if not entry.flag_bits & _ZIP_NAME_IS_UTF8:
                name = name.encode("cp437", "replace").decode("cp932", "replace")
            if not _is_text(name):
                continue
            if entry.flag_bits & 1:
                raise SiteAmpError(tr("{file} has a password. Unzip it first.", file=path.name))
            with archive.open(entry) as file:
                yield TextStream(PurePosixPath(name).name, file, entry.file_size, log)


def _is_text(name: str) -> bool:
    member = PurePosixPath(name)
    return member.suffix.lower() in TEXT_SUFFIXES and not member.name.startswith("._")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise SiteAmpError(
            tr(
                "{file} is damaged or cut short ({cause}). Download or copy it again.",
                file=name,
                cause=error,
            )
        ) from error
