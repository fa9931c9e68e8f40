"""Sphinx's settings for the manual. scripts/build_manual.py gives the pages and the language."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path
from typing import Any

from pygments.lexers.special import TextLexer
from sphinx.search.en import SearchEnglish

from siteamp_qgis import __version__
from siteamp_qgis.base.language import set_language, tr
from siteamp_qgis.manual.pages import LANGUAGE_NAMES

project, release = "SiteAmp", __version__
extensions = ["myst_parser"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 6
myst_heading_slug_func = "siteamp_qgis.manual.pages.anchor_of"
highlight_language = "text"
smartquotes = False

templates_path = ["templates"]
html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_favicon = "../../resources/icons/siteamp.svg"
html_context = {"languages": LANGUAGE_NAMES}
html_sidebars = {
    "**": [
        f"sidebar/{part}.html"
        for part in ("brand", "languages", "search", "scroll-start", "navigation", "scroll-end")
    ]
}
html_copy_source = html_show_copyright = html_use_index = False
# A browser lets no page on disk read another, which is how Sphinx would get the summaries.
html_show_search_summary = False
html_search_language = "en"

_JAPANESE = "[\u3005\u3041-\u30fa\u30fc\u3400-\u9fff]"


class BilingualSearch(SearchEnglish):
    """Japanese has no spaces, so it is indexed by each character and each pair of characters.

    Sphinx's own Japanese search splits the pages into words but not the query, and so finds
    no compound such as 地盤増幅度. split_query.js is this class's half in the browser.
    """

    js_splitter_code = f"const JAPANESE = /({_JAPANESE}+)/u;\n" + Path(__file__).with_name(
        "split_query.js"
    ).read_text("utf-8")

    def split(self, input: str) -> list[str]:
        parts = re.split(f"({_JAPANESE}+)", unicodedata.normalize("NFKC", input))
        pairs = [run[i : i + 2] for run in parts[1::2] for i in range(len(run) - 1)]
        return [*super().split(" ".join(parts[::2])), *"".join(parts[1::2]), *pairs]

    def stem(self, word: str) -> str:
        return f"{word}__" if re.match(_JAPANESE, word) else super().stem(word)


def setup(app: Any) -> None:
    app.add_search_language(BilingualSearch)
    app.connect("config-inited", _use_language)
    app.add_lexer("csv", TextLexer)


def _use_language(_app: Any, config: Any) -> None:
    set_language(config.language)
    config.html_title = tr("SiteAmp manual")
