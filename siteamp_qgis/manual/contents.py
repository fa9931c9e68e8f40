"""The manual's navigation: a section for each folder, so that no list of pages is kept by hand."""

from __future__ import annotations

from collections.abc import Mapping

from siteamp_qgis.base.language import tr, translatable

from .pages import linked_names

_SECTIONS = {
    translatable("Tutorials"): ("tutorials", "notebooks"),
    translatable("Concepts"): ("concepts",),
    translatable("Guide"): ("guide",),
    translatable("Methods"): ("methods",),
    translatable("Validation"): ("validation",),
    translatable("Reference pages"): ("reference", "formats"),
    translatable("Development"): ("development", "translating"),
}
"""The folders and the single pages of each. The last also takes any page that has no section."""


def contents(pages: Mapping[str, str]) -> dict[str, list[str]]:
    """The names under each section's title. Those of `reference_pages` are left to their index.

    Pages come in the order in which the front page first links to them, then by name.
    """
    titles = {folder: title for title, folders in _SECTIONS.items() for folder in folders}
    sections: dict[str, list[str]] = {title: [] for title in _SECTIONS}
    elsewhere = {"index", *reference_pages(pages)}
    for name in dict.fromkeys([*linked_names("index", pages["index"]), *sorted(pages)]):
        if name in pages and name not in elsewhere:
            sections[titles.get(name.partition("/")[0], list(_SECTIONS)[-1])].append(name)
    return {tr(title): names for title, names in sections.items() if names}


def reference_pages(pages: Mapping[str, str]) -> list[str]:
    """In the order of the reference's index."""
    names = linked_names("reference/index", pages["reference/index"])
    return [name for name in dict.fromkeys(names) if name.startswith("reference/")]
