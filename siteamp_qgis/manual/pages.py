"""The manual's sources, as one set of Markdown pages for the current language.

A page's name is its path under docs/ with no suffix and no language, such as "tutorials/fukui".
"""

from __future__ import annotations

import hashlib
import json
import posixpath
import re
from pathlib import Path
from typing import Callable
from urllib.parse import unquote

from siteamp_qgis.base.language import LANGUAGES, current_language, tr

from .reference import translated_reference

SOURCE_FOLDERS = ("docs", "notebooks")
SITE_FOLDER = "site"
"""Where in the package a ZIP has the built site, in place of the sources."""
LANGUAGE_NAMES = {"en": "English", "ja": "日本語"}
_LINK = re.compile(r"(?<!!)\[(?P<text>[^][]*)\]\((?P<file>[^)#:\s]*)#?(?P<anchor>[^):\s]*)\)")
_PICTURE = re.compile(r'(!\[[^]]*\]\(|<img [^>]*?src=")([^)":\s]+)')


def source_files(root: Path) -> list[Path]:
    """`root` is a checkout, or the package of a ZIP that has the sources."""
    return sorted(
        path
        for folder in SOURCE_FOLDERS
        for path in (root / folder).rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "__")) for part in path.relative_to(root).parts)
    )


def fingerprint(files: list[Path]) -> str:
    """Changes when any of the files is edited, moved, added or removed."""
    digest = hashlib.sha256()
    for path in files:
        digest.update(path.as_uri().encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def read_pages(root: Path, file_url: Callable[[Path, str], str]) -> dict[str, str]:
    """By name. A page with no twin in the current language stays English.

    Links between pages lead to NAME.md. `file_url` gives the address of a picture or another file,
    as seen from the named page.
    """
    sources = _Sources(root)
    return {name: sources.page(name, file_url) for name in sources.names}


def page_title(markdown: str) -> str:
    return headings(markdown)[0].replace("`", "")


def headings(markdown: str) -> list[str]:
    return re.findall(r"(?m)^#+ +(.+)", re.sub(r"(?ms)^```.*?^```", "", markdown))


def anchor_of(heading: str) -> str:
    """As GitHub names it."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


def linked_names(name: str, markdown: str) -> list[str]:
    """The pages that a page from `read_pages` links to, in order."""
    files = (link["file"] for link in _LINK.finditer(markdown) if link["file"].endswith(".md"))
    return [posixpath.normpath(posixpath.join(name, "..", file))[:-3] for file in files]


def relative_url(target: str, name: str) -> str:
    """From the named page to a path that starts at the top of its language's site."""
    return "../" * name.count("/") + target


class _Sources:
    def __init__(self, root: Path) -> None:
        self._language = current_language()
        self._identities: dict[Path, tuple[str, str]] = {}
        for path in source_files(root):
            if path.suffix in (".md", ".ipynb"):
                stem = path.relative_to(root).with_suffix("").as_posix().removeprefix("docs/")
                name, _, language = stem.rpartition(".")
                is_twin = language in LANGUAGES
                self._identities[path.resolve()] = (name, language) if is_twin else (stem, "en")
        self._paths = {identity: path for path, identity in self._identities.items()}
        self.names = sorted({name for name, _ in self._paths})

    def page(self, name: str, file_url: Callable[[Path, str], str]) -> str:
        path = self._shown(name)

        def picture(found: re.Match[str]) -> str:
            return found[1] + file_url((path.parent / unquote(found[2])).resolve(), name)

        def link(found: re.Match[str]) -> str:
            target = (path.parent / unquote(found["file"])).resolve()
            if target in self._identities:
                return self._page_link(found["text"], path, target, unquote(found["anchor"]))
            if target.is_file():
                return f"[{found['text']}]({file_url(target, name)})"
            return found[0]

        markdown = _PICTURE.sub(picture, _LINK.sub(link, _markdown(path)))
        if path.suffix == ".ipynb":
            download = f"[{tr('Download this notebook')}]({file_url(path, name)})"
            return markdown.replace("\n", f"\n\n{download}\n", 1)
        return translated_reference(markdown) if name.startswith("reference/") else markdown

    def _shown(self, name: str) -> Path:
        candidates = (self._paths.get((name, each)) for each in (self._language, *LANGUAGES))
        return next(filter(None, candidates))

    def _page_link(self, text: str, source: Path, target: Path, anchor: str) -> str:
        own_name, (name, language) = self._identities[source][0], self._identities[target]
        shown = self._shown(name)
        if target != shown and (name == own_name or language != "en"):
            return f'<a href="{relative_url(f"../{language}/{name}.html", own_name)}">{text}</a>'
        if anchor and target != shown:
            anchor = _twin_anchor(anchor, target, shown)
        return f"[{text}]({relative_url(f'{name}.md', own_name)}{'#' if anchor else ''}{anchor})"


def _twin_anchor(anchor: str, original: Path, twin: Path) -> str:
    """That of the heading in the same place. Twins whose headings differ open at their top."""
    ours, theirs = (list(map(anchor_of, headings(_markdown(path)))) for path in (original, twin))
    if anchor not in ours:
        return anchor
    return theirs[ours.index(anchor)] if len(ours) == len(theirs) else ""


def _markdown(path: Path) -> str:
    text = path.read_text("utf-8")
    if path.suffix == ".md":
        return text
    cells = ((cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"])
    return "\n".join(f"```python\n{s}\n```\n" if kind == "code" else f"{s}\n" for kind, s in cells)
