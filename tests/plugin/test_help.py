"""The Help buttons from a checkout, and the plain pages that Qt makes of the manual."""

import re
from html import unescape
from pathlib import Path

import pytest
from html_site import link_faults, local_path
from translations import toolbox

from siteamp_qgis.algorithms.adapter import plain_site as plain
from siteamp_qgis.algorithms.adapter.help_pages import page_url
from siteamp_qgis.base.language import in_language

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def plain_pages(qgis_app, tmp_path_factory):
    return plain.plain_site(ROOT, tmp_path_factory.mktemp("plain") / "地盤 #1")


def shown_text(html):
    """Less its spaces, and the marks that link to headings."""
    return re.sub(r"[\s¶]", "", unescape(re.sub(r"(?s)<!--.*?-->|<[^>]*>", "", html)))


def test_the_plain_pages_have_no_broken_link_and_load_nothing_remote(plain_pages):
    assert link_faults(plain_pages) == []


def test_qt_gives_each_page_the_text_that_sphinx_does(plain_pages, manual_site):
    pages = list(plain_pages.rglob("*.html"))
    assert len(pages) > 100
    for page in pages:
        name = page.relative_to(plain_pages)
        ours = re.search(r"(?s)<main>.*</main>", page.read_text("utf-8"))[0]
        theirs = re.search(r"(?s)<article.*</article>", (manual_site / name).read_text("utf-8"))[0]
        assert shown_text(ours) == shown_text(theirs), name
        assert len(re.findall("<td", ours)) == len(re.findall("<t[dh][ >]", theirs)), name


@pytest.mark.parametrize("language", ["en", "ja"])
def test_a_dialogs_page_has_all_its_texts_in_its_language(plugin, language):
    with in_language(language):
        for _, algorithm in toolbox():
            texts = [algorithm.displayName(), re.sub("</?[bi]>", "", algorithm.shortHelpString())]
            page = shown_text(local_path(algorithm.helpUrl()).read_text("utf-8"))
            for each in algorithm.parameterDefinitions():
                choices = each.options() if each.type() == "enum" else []
                texts += [each.description(), each.help(), *choices]
            missing = [text for text in texts if re.sub(r"\s", "", text) not in page]
            assert not missing, "Run 'make reference'."


def test_the_plain_pages_are_made_once_and_again_after_a_change(qgis_app, tmp_path):
    (tmp_path / "docs" / "reference").mkdir(parents=True)
    for name in ("index.md", "reference/index.md"):
        (tmp_path / "docs" / name).write_text("# Old")
    first = plain.plain_site(tmp_path, tmp_path / "cache")
    (first / "mark").touch()
    assert (plain.plain_site(tmp_path, tmp_path / "cache") / "mark").exists()
    (tmp_path / "docs" / "index.md").write_text("# New")
    second = plain.plain_site(tmp_path, tmp_path / "cache")
    assert "<title>New" in (second / "ja" / "index.html").read_text("utf-8")
    assert list((tmp_path / "cache").iterdir()) == [second]


def test_a_page_that_is_missing_or_cannot_be_written_has_no_address(plugin, monkeypatch, tmp_path):
    assert page_url("tutorials/fukui").endswith("/en/tutorials/fukui.html")
    assert page_url("tutorials/none") == ""
    (tmp_path / "file").touch()
    make = plain.plain_site
    monkeypatch.setattr(plain, "plain_site", lambda root, _: make(root, tmp_path / "file"))
    assert page_url("index") == ""
