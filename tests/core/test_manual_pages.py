"""How the manual's sources become each language's pages."""

import json

import pytest

from siteamp_qgis.base.language import in_language, tr
from siteamp_qgis.manual.contents import contents
from siteamp_qgis.manual.pages import anchor_of, read_pages
from siteamp_qgis.manual.reference import as_markdown, translated_reference

NOTEBOOK = [("markdown", ["# Book\n", "Text"]), ("code", ["x = 1\n", "x"])]
SOURCES = {
    "docs/index.md": "# Top\n[z](guide/z.md) [book](../notebooks/book.ipynb) [table](a.csv)",
    "docs/a.csv": "",
    "docs/loose.md": "# Loose",
    "docs/reference/index.md": "# Reference\n[zones](zones.md)",
    "docs/reference/zones.md": "# Zones",
    "docs/guide/a.md": "# A\n[same](../concepts/b.md#two) [other](../concepts/c.md#two)",
    "docs/guide/z.md": '# Z\n![one](../images/p.png) <img src="../images/p.png" width="9">',
    "docs/concepts/b.md": "# B\n## One\n## Two\n[日本語](b.ja.md)",
    "docs/concepts/b.ja.md": "# 乙\n## 一\n## 二\n[English](b.md) [丙](c.ja.md#二)",
    "docs/concepts/c.md": "# C\n## One\n## Two",
    "docs/concepts/c.ja.md": "# 丙\n## 二",
    "notebooks/book.ipynb": json.dumps(
        {"cells": [{"cell_type": kind, "source": lines} for kind, lines in NOTEBOOK]}
    ),
}


@pytest.fixture
def pages(tmp_path):
    for name, text in SOURCES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")

    def read(language):
        with in_language(language):
            return read_pages(tmp_path, lambda path, _: f"@{path.relative_to(tmp_path).as_posix()}")

    return read


def test_a_twin_takes_its_pages_place_and_each_links_to_the_other(pages):
    english, japanese = pages("en"), pages("ja")
    assert english.keys() == japanese.keys()
    assert english["concepts/b"].endswith('<a href="../../ja/concepts/b.html">日本語</a>')
    assert japanese["concepts/b"].endswith(
        '<a href="../../en/concepts/b.html">English</a> [丙](../concepts/c.md#二)'
    )


def test_an_english_pages_link_finds_the_same_heading_in_a_twin_or_else_its_top(pages):
    assert pages("en")["guide/a"] == SOURCES["docs/guide/a.md"]
    assert pages("ja")["guide/a"] == "# A\n[same](../concepts/b.md#二) [other](../concepts/c.md)"


def test_pictures_files_and_notebooks(pages):
    found = pages("en")
    assert found["guide/z"].count("@docs/images/p.png") == 2
    assert found["index"].endswith("[book](notebooks/book.md) [table](@docs/a.csv)")
    assert found["notebooks/book"] == (
        "# Book\n\n[Download this notebook](@notebooks/book.ipynb)\nText\n\n"
        "```python\nx = 1\nx\n```\n"
    )


def test_the_navigation_follows_the_front_page_and_has_the_pages_that_it_omits(pages):
    assert contents(pages("en")) == {
        "Tutorials": ["notebooks/book"],
        "Concepts": ["concepts/b", "concepts/c"],
        "Guide": ["guide/z", "guide/a"],
        "Reference pages": ["reference/index"],
        "Development": ["loose"],
    }


def test_the_reference_is_translated_piece_by_piece():
    row = "| **{}**<br>1: {} | `layer` | {} | a \\| b |\n- [{}](zones.md) `zones`"
    english = ("Zones", "Outputs", "layer", "Zones")
    with in_language("ja"):
        assert tr("Zones") != "Zones"
        assert translated_reference(row.format(*english)) == row.format(*map(tr, english))


def test_a_dialogs_text_stays_text_in_markdown():
    assert (
        as_markdown("<b>n_<grade></b> a|b *.csv f0_ip") == r"<b>n\_\<grade></b> a\|b \*.csv f0_ip"
    )
    assert anchor_of("H/V and `f0`: 卓越周期") == "hv-and-f0-卓越周期"
