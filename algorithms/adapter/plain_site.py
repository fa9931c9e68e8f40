"""The manual as plain HTML with no search, for a plugin that came without the built site."""

from __future__ import annotations

import re
import shutil
import uuid
from contextlib import suppress
from html import escape
from importlib import resources
from pathlib import Path

from siteamp_qgis.base.language import LANGUAGES, current_language, in_language, tr
from siteamp_qgis.manual.contents import contents
from siteamp_qgis.manual.pages import (
    LANGUAGE_NAMES,
    fingerprint,
    page_title,
    read_pages,
    relative_url,
    source_files,
)

from .markdown import markdown_html


def plain_site(root: Path, cache: Path) -> Path:
    """A folder in `cache`, which is written on first use and again when a source has changed."""
    own = Path(str(resources.files("siteamp_qgis.resources")))
    style = own / "styles" / "manual.css"
    # Pictures are shown from where they are.
    texts = [path for path in source_files(root) if path.suffix != ".png"]
    site = cache / fingerprint([*texts, style, *sorted(own.glob("translations/*/*.json"))])
    if site.is_dir() or not (root / "docs" / "index.md").is_file():
        return site
    scratch = cache / f".{uuid.uuid4().hex[:8]}"
    try:
        for language in LANGUAGES:
            with in_language(language):
                _write_pages(root, scratch / language, style)
        for outdated in set(cache.glob("[!.]*")) - {site}:
            shutil.rmtree(outdated, ignore_errors=True)
        # Another QGIS may have got there first.
        with suppress(OSError):
            scratch.rename(site)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return site


def _write_pages(root: Path, folder: Path, style: Path) -> None:
    pages = read_pages(root, lambda path, _: path.as_uri())
    titles = {name: escape(page_title(markdown)) for name, markdown in pages.items()}
    sections = contents(pages)
    for name, markdown in pages.items():
        body = re.sub(r'(href="[^":#]*)\.md(?=["#])', r"\1.html", markdown_html(markdown))
        path = folder / f"{name}.html"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(
            f'<!DOCTYPE html>\n<html lang="{current_language()}"><head><meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<title>{titles[name]}</title><link rel="stylesheet" href="{style.as_uri()}">\n'
            f"</head><body><main>{body}</main>\n"
            f"<nav>{_navigation(name, sections, titles)}</nav></body></html>\n",
            "utf-8",
        )


def _navigation(name: str, sections: dict[str, list[str]], titles: dict[str, str]) -> str:
    def link(target: str, text: str) -> str:
        return f'<a href="{relative_url(f"{target}.html", name)}">{text}</a>'

    parts = [link("index", f"<b>{tr('SiteAmp manual')}</b>")]
    others = (language for language in LANGUAGES if language != current_language())
    parts += [link(f"../{language}/{name}", LANGUAGE_NAMES[language]) for language in others]
    for section, names in sections.items():
        parts += [f"<p>{section}</p>", *(link(each, titles[each]) for each in names)]
    return "\n".join(parts)
