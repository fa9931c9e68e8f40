"""A PDF's selectable text and where it stands, by Poppler."""

from __future__ import annotations

import itertools
import re
import subprocess
from html import unescape
from pathlib import Path
from typing import NamedTuple

_MM_PER_POINT = 25.4 / 72
_WORD = re.compile(r'<word xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)</word>')
# Of a Noto Sans CJK word's box, the shares above and below its letters.
_ABOVE, _BELOW = 0.22, 0.16


class Word(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float
    text: str


class PdfPage(NamedTuple):
    """In millimetres."""

    size: tuple[int, int]
    words: list[Word]

    def has(self, text: str) -> bool:
        """Spaces are ignored."""
        return "".join(text.split()) in "".join(word.text for word in self.words)

    def overlaps(self) -> list[tuple[str, str]]:
        return [
            (a.text, b.text)
            for a, b in itertools.combinations(self.words, 2)
            if min(a.right, b.right) - max(a.left, b.left) > 0.3
            and min(a.bottom, b.bottom) - max(a.top, b.top) > 0.3
        ]

    def in_margin(self, margin_mm: float = 5) -> list[str]:
        width, height = self.size
        return [
            word.text
            for word in self.words
            if min(word.left, word.top, width - word.right, height - word.bottom) < margin_mm
        ]


def read_pdf(path: Path) -> list[PdfPage]:
    command = ["pdftotext", "-bbox", "-raw", str(path), "-"]
    html = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    pages = []
    for page in html.split("<page ")[1:]:
        width, height = (round(float(n) * _MM_PER_POINT) for n in page.split('"')[1:4:2])
        words = []
        for *edges, text in _WORD.findall(page):
            left, top, right, bottom = (float(edge) * _MM_PER_POINT for edge in edges)
            tall = bottom - top
            words.append(
                Word(left, top + _ABOVE * tall, right, bottom - _BELOW * tall, unescape(text))
            )
        pages.append(PdfPage((width, height), words))
    return pages
