"""A font for matplotlib that has Japanese letters, if the system has one."""

from __future__ import annotations

import re
from functools import cache

_JAPANESE_FONTS = re.compile(
    "Yu Gothic|Meiryo|MS Gothic|Hiragino Sans|Noto Sans (CJK )?JP|IPA.*Gothic"
)


def drawable(text: str, stand_in: str) -> str:
    """Users' text with no mathematics in it, or the stand-in if no font has its letters."""
    is_covered = font_family() != "DejaVu Sans" or all(ord(letter) < 0x2E80 for letter in text)
    return text.replace("$", r"\$") if is_covered else stand_in


@cache
def font_family() -> str:
    from matplotlib.font_manager import fontManager

    names = sorted(
        font.name for font in fontManager.ttflist if _JAPANESE_FONTS.fullmatch(font.name)
    )
    return names[-1] if names else "DejaVu Sans"
