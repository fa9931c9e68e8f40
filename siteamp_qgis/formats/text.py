"""Text files in the encodings that Windows, Excel and loggers save."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ASCII_AND_KANA_WORDS = re.compile(rb"[\x00-\x7f]*(?:[\xa6-\xdf]{2,}(?:[\x00-\x7f]+|$))*")
_HALF_WIDTH_KANA_WORD = re.compile("[\uff66-\uff9f]{2,}")
_SURELY_JAPANESE = re.compile("[ぁ-ヶ]{5}|緯度|経度|北緯|座標|観測|周波数|卓越|メッシュ")
_INSIDE_LATIN_WORD = re.compile(r"(?<=[A-Za-z])[^\x00-\x7f](?=[a-z])")


@dataclass(frozen=True)
class Encoding:
    codec: str
    is_guess: bool = False

    def __str__(self) -> str:
        name = self.codec.upper().removesuffix("-SIG")
        return (
            name if name == self.codec.upper() else tr("{name} with a byte-order mark", name=name)
        )

    def announce(self, file_name: str, log: Log) -> None:
        """For a file that should have declared it."""
        text = tr(
            "{file} does not declare its encoding; its text is {encoding}.",
            file=file_name,
            encoding=self,
        )
        log.info(text)
        if self.is_guess:
            log.warn(self.doubt(file_name))

    def doubt(self, file_name: str) -> str:
        return tr(
            "The encoding of {file} is not certain; it was read as {encoding}. If names look "
            "wrong, give the encoding (such as GBK, Big5 or EUC-KR), or save it as UTF-8.",
            file=file_name,
            encoding=self,
        )


def read_bytes(path: Path, limit: int = -1) -> bytes:
    if path.is_dir():
        raise SiteAmpError(tr("{file} is a folder. Choose a file.", file=path))
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise SiteAmpError(
            tr(
                "Cannot read {file}: {cause}. Check the path, and close any program that holds "
                "the file.",
                file=path,
                cause=error.strerror,
            )
        ) from error


def read_text(path: Path, codec: str | None = None) -> tuple[str, Encoding]:
    data = read_bytes(path)
    encoding = marked_encoding(data) or (Encoding(codec) if codec else detect_encoding(data))
    try:
        text = data.decode(encoding.codec)
    except LookupError as error:
        raise SiteAmpError(
            tr("'{codec}' is not an encoding. Try UTF-8 or CP932.", codec=codec)
        ) from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SiteAmpError(
            tr(
                "{file}, line {line}, is not {encoding} text. Give the file's encoding, or save "
                "it again as UTF-8.",
                file=path.name,
                line=line,
                encoding=encoding,
            )
        ) from error
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise SiteAmpError(
            tr("{file} is not a text table. Save it as CSV or xlsx.", file=path.name)
        )
    return text, encoding


def detect_encoding(data: bytes) -> Encoding:
    start = data[:4096].rstrip(b"\x00")
    zeros_at_even, zeros_at_odd = start[0::2].count(0), start[1::2].count(0)
    if max(zeros_at_even, zeros_at_odd) > len(start) / 8:
        return Encoding("utf-16-be" if zeros_at_even > zeros_at_odd else "utf-16-le")
    if data.isascii():
        return Encoding("utf-8")
    as_utf8 = data.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd") - data.count("\ufffd".encode())
    # Mostly valid UTF-8 is damaged UTF-8, and should be reported as that.
    if broken * 4 <= sum(not character.isascii() for character in as_utf8):
        return Encoding("utf-8")
    # Half-width katakana alone is also valid EUC-JP, but comes from Windows far more often.
    if _ASCII_AND_KANA_WORDS.fullmatch(data):
        return Encoding("cp932", is_guess=True)
    scores = {codec: _japanese_share(data, codec) for codec in ("euc_jp", "cp932")}
    best = max(scores, key=scores.__getitem__)
    # Chinese and Korean text is also valid EUC-JP, and comes out as everyday kanji.
    is_japanese = best == "cp932" or _SURELY_JAPANESE.search(data.decode(best, "replace"))
    is_certain = is_japanese and scores[best] >= 0.9
    return Encoding(best if scores[best] >= 0.4 else "cp1252", is_guess=not is_certain)


def encoding_of_start(start: bytes, is_whole: bool = False) -> Encoding:
    """Judged by whole lines, as the start of a large file may end inside a character."""
    lines = start if is_whole else start[: max(start.rfind(b"\n"), start.rfind(b"\r"), 0)]
    return marked_encoding(start) or detect_encoding(lines)


def marked_encoding(data: bytes) -> Encoding | None:
    return next((Encoding(c) for mark, c in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _japanese_share(data: bytes, codec: str) -> float:
    """How much of the non-ASCII text is everyday Japanese, if decoded this way.

    Accented Latin letters often decode without error, but as rare kanji or lone half-width kana.
    """
    text = data[:200_000].decode(codec, "replace")
    others = [character for character in text if not character.isascii()]
    if not others or text.count("\ufffd") > len(others) / 10:
        return 0.0
    symbols_to_level_1_kanji = range(0x8140, 0x9873)
    everyday = sum(
        int.from_bytes(character.encode("cp932", "ignore"), "big") in symbols_to_level_1_kanji
        for character in others
    )
    # EUC-JP misread as CP932 has runs of half-width kana, so they count for less.
    kana = 0.45 * sum(map(len, _HALF_WIDTH_KANA_WORD.findall(text)))
    return (everyday + kana - len(_INSIDE_LATIN_WORD.findall(text))) / len(others)
