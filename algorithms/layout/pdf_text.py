"""Making a PDF's Japanese searchable.

A font draws a radical such as ⿃ and its kanji 鳥 with one glyph, and Qt labels the glyph with the
lower code point, the radical's. A search for 鳥取県 would then find nothing.
"""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path

from qgis.PyQt.QtGui import QFont, QRawFont

# Qt leaves these maps from glyphs to characters uncompressed. A line is the first and the last
# glyph, and then one character or a list of them.
_CHARACTER_MAP = re.compile(rb"beginbfrange\n[<>\[\]0-9A-Fa-f\s]*endbfrange")
_LINE = re.compile(rb"(<\w{4}> <\w{4}> )(\[.*\]|<\w{4}>)")
_CODE = re.compile(rb"<(\w{4})>")


def restore_japanese(path: Path, family: str) -> None:
    """No byte moves, so the file's offsets stay right."""
    usual = _usual_characters(family)

    def character(found: re.Match[bytes]) -> bytes:
        code = int(found[1], 16)
        return b"<%04X>" % usual.get(code, code)

    def line(found: re.Match[bytes]) -> bytes:
        return found[1] + _CODE.sub(character, found[2])

    path.write_bytes(_CHARACTER_MAP.sub(lambda found: _LINE.sub(line, found[0]), path.read_bytes()))


@cache
def _usual_characters(family: str) -> dict[int, int]:
    """For each rare character, the one of Japanese Windows that shares its glyph."""
    characters = "".join(map(chr, [*range(0x2000, 0xD800), *range(0xF900, 0xFFF0)]))
    glyphs = QRawFont.fromFont(QFont(family)).glyphIndexesForString(characters)
    japanese = set(characters.encode("cp932", "ignore").decode("cp932") + "–")
    usual = {glyph: ord(each) for each, glyph in zip(characters, glyphs) if each in japanese}
    return {
        ord(each): usual[glyph]
        for each, glyph in zip(characters, glyphs)
        if glyph and glyph in usual and each not in japanese
    }
