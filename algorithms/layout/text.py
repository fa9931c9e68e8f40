"""Text on a sheet: a font that this computer has, literal characters, and lines that fit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from qgis.core import QgsFontUtils, QgsTextFormat
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QTextLayout, QTextOption

from . import enums

# Each has Japanese and Latin letters: Linux's, Windows's (also by its Japanese name), then macOS's.
FAMILIES = (
    *("Noto Sans CJK JP", "Noto Sans JP", "BIZ UDPGothic", "BIZ UDPゴシック", "Meiryo", "メイリオ"),
    *("Yu Gothic", "游ゴシック", "MS PGothic", "ＭＳ Ｐゴシック", "Hiragino Sans"),
    *("ヒラギノ角ゴシック", "Hiragino Kaku Gothic ProN"),
    *("IPAexGothic", "IPAPGothic", "TakaoPGothic"),
)
MM_PER_POINT = 25.4 / 72
LEAST_POINTS = 4.5
_MEASURING_PIXELS = 200
_SHRINK = 0.96


@cache
def installed_family(wanted: str = FAMILIES[0]) -> str | None:
    return next((f for f in (wanted, *FAMILIES) if QgsFontUtils.fontFamilyOnSystem(f)), None)


def resized(font: QFont, factor: float) -> QFont:
    """A copy, in a family that is installed."""
    copy = QFont(font)
    family = installed_family(font.family())
    if family and family != font.family():
        copy = QFont(family)
        copy.setBold(font.bold())
    copy.setPointSizeF(font.pointSizeF() * factor)
    # Shaping swaps digits for glyphs that have no character, which a PDF could not copy or find.
    copy.setStyleStrategy(enums.NO_SHAPING)
    return copy


def text_format(font: QFont, colour: str = "#222222") -> QgsTextFormat:
    style = QgsTextFormat()
    style.setFont(font)
    style.setSize(font.pointSizeF())
    style.setColor(QColor(colour))
    return style


def resized_format(style: QgsTextFormat, factor: float) -> QgsTextFormat:
    return _with_font(style, resized(_font_in(style), factor))


def font_of(owner: Any) -> QFont:
    """Of a label or a legend's style, which have a text format from QGIS 3.24 and 3.30."""
    return _font_in(owner.textFormat()) if hasattr(owner, "textFormat") else owner.font()


def set_font(owner: Any, font: QFont) -> None:
    if hasattr(owner, "textFormat"):
        owner.setTextFormat(_with_font(owner.textFormat(), font))
    else:
        owner.setFont(font)


def set_colour(label: Any, colour: QColor) -> None:
    if hasattr(label, "textFormat"):
        style = label.textFormat()
        style.setColor(colour)
        label.setTextFormat(style)
    else:
        label.setFontColor(colour)


def literal(text: str) -> str:
    """QGIS would evaluate [% %] and $CURRENT_DATE in a label. It does so only once."""
    return text.replace("[%", "[%char(91)%]%").replace("$CURRENT_DATE", "[%char(36)%]CURRENT_DATE")


def width_mm(text: str, font: QFont) -> float:
    return QFontMetricsF(_measured(font)).horizontalAdvance(text) * _mm_per_pixel(font)


def line_height_mm(font: QFont) -> float:
    return QFontMetricsF(_measured(font)).lineSpacing() * _mm_per_pixel(font)


def wrapped(text: str, font: QFont, room_mm: float) -> list[str]:
    """Broken here, as newer versions of QGIS break lines only at spaces, which Japanese lacks."""
    option, lines = QTextOption(), []
    option.setWrapMode(enums.WRAP)
    for paragraph in text.splitlines():
        units = paragraph.encode("utf-16-le")
        layout = QTextLayout(paragraph, _measured(font))
        layout.setTextOption(option)
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(0.98 * room_mm / _mm_per_pixel(font))
            start = 2 * line.textStart()
            lines.append(units[start : start + 2 * line.textLength()].decode("utf-16-le").strip())
        layout.endLayout()
    return lines


def needed_height_mm(label: Any, text: str, font: QFont | None = None) -> float:
    font = font or font_of(label)
    lines = wrapped(text, font, label.rect().width() - 2 * label.marginX())
    return float(len(lines) * line_height_mm(font) + 2 * label.marginY())


def in_columns(rows: Sequence[tuple[str, str]]) -> list[str]:
    """Each pair as one line, with spaces that bring the second texts under one another."""
    font = resized(QFont(FAMILIES[0], 10), 1)
    widths = [width_mm(first, font) for first, _ in rows]
    gaps = [round((max(widths) - width) / width_mm(" ", font)) + 4 for width in widths]
    return [f"{first}{' ' * gap}{second}".strip() for (first, second), gap in zip(rows, gaps)]


def fit_label(label: Any, text: str) -> float:
    """Set the text, smaller if need be. Returns the height that it takes, which may be too much."""
    font, box = font_of(label), label.rect()
    while True:
        height_mm = needed_height_mm(label, text, font)
        if height_mm <= box.height() or font.pointSizeF() * _SHRINK < LEAST_POINTS:
            break
        font = resized(font, _SHRINK)
    set_font(label, font)
    label.setText(literal("\n".join(wrapped(text, font, box.width() - 2 * label.marginX()))))
    return height_mm


def _font_in(style: QgsTextFormat) -> QFont:
    font = QFont(style.font())
    font.setPointSizeF(style.size())
    return font


def _with_font(style: QgsTextFormat, font: QFont) -> QgsTextFormat:
    copy = QgsTextFormat(style)
    copy.setFont(font)
    copy.setSize(font.pointSizeF())
    return copy


def _measured(font: QFont) -> QFont:
    large = QFont(font)
    large.setPixelSize(_MEASURING_PIXELS)
    large.setHintingPreference(enums.NO_HINTING)
    return large


def _mm_per_pixel(font: QFont) -> float:
    return font.pointSizeF() * MM_PER_POINT / _MEASURING_PIXELS
