"""The manual's Markdown to HTML, by the parser that Qt has."""

from __future__ import annotations

import re
import textwrap
from html import escape, unescape

from qgis.PyQt.QtGui import QTextDocument

from siteamp_qgis.manual.pages import anchor_of

# Qt 5 loses the text that follows raw HTML, and does not mark code as such, so it sees neither.
_KEPT_FROM_QT = re.compile(
    r"(?m:^(?P<indent> *)```.*\n(?P<block>(?s:.*?))^ *```)"
    r"|\\(?P<escaped>[`<])"
    r"|(?P<ticks>`+)(?P<code>(?s:.+?))(?P=ticks)"
    r"|!\[(?P<alt>[^]]*)\]\((?P<picture>[^)]*)\)"
    r"|(?P<comment><!--(?s:.*?)-->)"
    r"|</?[a-z][a-z0-9]*(?:\s[^<>]*)?/?>"
)
# Stands for what is kept. Its ends are punctuation like those of the original, as emphasis needs.
_MARK = "{\ue001%s}"


def markdown_html(markdown: str) -> str:
    """What goes inside <body>. Headings get the anchors that GitHub gives them."""
    document = QTextDocument()
    # Qt has read Markdown since 5.14.
    if not hasattr(document, "setMarkdown"):
        return f"<pre>{escape(markdown)}</pre>"
    kept: list[str] = []

    def keep(found: re.Match[str]) -> str:
        if found["comment"]:
            return ""
        kept.append(_kept_html(found))
        mark = _MARK % (len(kept) - 1)
        return mark if found["block"] is None else f"\n{found['indent']}{mark}\n"

    # Qt would merge a table's empty cells.
    text = re.sub(r"(?<=\|) +(?=\|)", _MARK % "", _KEPT_FROM_QT.sub(keep, markdown))
    document.setMarkdown(text)
    body = re.split(r"</?body[^>]*>", document.toHtml())[1]
    body = re.sub(r'<span style="([^"]*)">(.*?)</span>', _emphasis, body)
    body = re.sub(r' (?:style|border|cellspacing|cellpadding)="[^"]*"', "", body)
    body = re.sub(_MARK % r"(\d*)", lambda m: kept[int(m[1])] if m[1] else "", body)
    return re.sub(r"<(h\d)>(.*?)(?=</h\d>)", _with_anchor, body)


def _kept_html(found: re.Match[str]) -> str:
    if found["block"] is not None:
        return f"<pre>{escape(textwrap.dedent(found['block']))}</pre>"
    if found["code"]:
        code = found["code"].replace("\\|", "|")
        return f"<code>{escape(code)}</code>"
    if found["picture"]:
        return f'<img src="{escape(found["picture"])}" alt="{escape(found["alt"])}">'
    return escape(found["escaped"]) if found["escaped"] else found[0]


def _emphasis(span: re.Match[str]) -> str:
    style, text = span.groups()
    text = f"<i>{text}</i>" if "italic" in style else text
    return f"<b>{text}</b>" if re.search(r"font-weight:[6-9]", style) else text


def _with_anchor(heading: re.Match[str]) -> str:
    anchor = anchor_of(unescape(re.sub(r"<[^>]*>", "", heading[2])))
    return f'<{heading[1]} id="{anchor}">{heading[2]}'
