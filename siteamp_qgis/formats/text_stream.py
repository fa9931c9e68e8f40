"""Text files too large for memory, plain or inside an archive, read in blocks of whole lines."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, Callable

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.formats.archive import all_members, naming
from siteamp_qgis.formats.text import encoding_of_start

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".xyz")
_HEAD_BYTES, _BLOCK_BYTES = 1 << 17, 1 << 22


class TextStream:
    """`head` is the first lines, to tell what the file is. Lines end in a bare line feed."""

    def __init__(
        self, name: str, read: Callable[[int], bytes], share_read: Callable[[], float], log: Log
    ) -> None:
        self.name, self._read_block, self._share_read, self._log = name, read, share_read, log
        self._start = self._read(_HEAD_BYTES)
        is_whole = len(self._start) < _HEAD_BYTES
        self._codec = encoding_of_start(self._start, is_whole).codec
        self.head = self._decoder().decode(self._start, True).rstrip("\x00\x1a").split("\n")
        if not is_whole:
            self.head.pop()

    @staticmethod
    def of(name: str, text: str, log: Log) -> TextStream:
        return TextStream(name, io.BytesIO(text.encode("utf-8")).read, lambda: 0.0, log)

    def blocks(self, skipped_lines: int = 0) -> Iterator[tuple[int, str]]:
        """The first line's number and the text. Only a file's last line can lack its end."""
        decoder, data = self._decoder(), self._start
        line, rest = 1, ""
        while data:
            self._log.progress(self._share_read())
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
        with naming(self.name):
            return self._read_block(count)


def text_streams(path: Path, log: Log) -> Iterator[TextStream]:
    """The file itself, or each text file inside it; none if it is neither text nor an archive."""
    if path.suffix.lower() in (*_TEXT_SUFFIXES, ".zip", ".gz", ".tgz", ".tar", ""):
        for member, share_read in all_members(path, log):
            name = PurePosixPath(member.source).name
            is_text = name.lower().removesuffix(".gz").endswith(_TEXT_SUFFIXES)
            if member.source == path.name or (is_text and not name.startswith("._")):
                yield TextStream(name, member.read_block, share_read, log)
