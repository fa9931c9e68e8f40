"""A font for matplotlib that has Japanese letters, if the system has one."""

from __future__ import annotations

import re
from functools import cache
from typing import Any, Callable

from siteamp_qgis.base.language import current_language, in_language, tr
from siteamp_qgis.base.log import Log

_MATPLOTLIBS_OWN = "DejaVu Sans"
# The best first. Windows and macOS always have one of theirs.
_JAPANESE_FONTS = (
    "Yu Gothic|Meiryo|Hiragino Sans|Noto Sans (CJK )?JP|Source Han Sans( JP)?",
    "BIZ UDP?Gothic|MS P?Gothic|Hiragino (Kaku|Maru) Gothic.*|(IPA|Takao|VL ).*Gothic",
    "Arial Unicode MS|Noto Serif (CJK )?JP|(IPA|Takao).*Mincho",
)


def draw_legibly(figure: Any, draw: Callable[[Any], None], log: Log) -> None:
    """Fills a figure in the current language, or in English if no font has its letters."""
    from matplotlib.text import Text

    is_japanese = current_language() == "ja"
    if is_japanese and font_family() == _MATPLOTLIBS_OWN:
        log.warn(tr("No Japanese font is found. Install one, such as Noto Sans CJK JP."))
        with in_language("en"):
            draw(figure)
        return
    draw(figure)
    # Not through rcParams, which other plugins and threads share.
    for text in figure.findobj(Text) if is_japanese else []:
        text.set_family([font_family(), _MATPLOTLIBS_OWN])


def drawable(text: str, stand_in: str) -> str:
    """Users' text with no mathematics in it, or the stand-in if no font has its letters."""
    is_covered = font_family() != _MATPLOTLIBS_OWN or all(ord(letter) < 0x2E80 for letter in text)
    return text.replace("$", r"\$") if is_covered else stand_in


@cache
def font_family() -> str:
    from matplotlib.font_manager import fontManager

    names = sorted({font.name for font in fontManager.ttflist}, reverse=True)
    found = (name for kind in _JAPANESE_FONTS for name in names if re.fullmatch(kind, name))
    return next(found, _MATPLOTLIBS_OWN)
