"""The manual's Markdown pages, which the plugin's ZIP carries."""

from __future__ import annotations

import re
from pathlib import Path

from siteamp_qgis.base.language import current_language

_TRANSLATED = re.compile(r"\.[a-z]{2}\.md$")


def manual_folder() -> Path:
    """The ZIP has the pages inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    return package if (package / "README.md").is_file() else package.parent


def manual_pages(folder: Path) -> list[Path]:
    """The README, then the pages in the user's language, then those in English alone."""
    pages = dict.fromkeys(map(in_own_language, sorted((folder / "docs").glob("*.md"))))
    own = [page for page in pages if page.name.endswith(f".{current_language()}.md")]
    english = [page for page in pages if not _TRANSLATED.search(page.name)]
    return [in_own_language(folder / "README.md"), *own, *english]


def in_own_language(page: Path) -> Path:
    translated = page.with_suffix(f".{current_language()}.md")
    return translated if translated.is_file() else page


def linked_page(page: Path, link: str) -> Path:
    """Where a relative link leads. A translation's link to its own original is kept."""
    target = (page.parent / link).resolve() if link else page
    return target if in_own_language(target) == page else in_own_language(target)


def page_title(page: Path) -> str:
    heading = re.search(r"^# +(.+)", page.read_text("utf-8"), re.MULTILINE)
    return heading[1].replace("`", "") if heading else page.stem


def anchor_of(heading: str) -> str:
    """As GitHub names it."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")
