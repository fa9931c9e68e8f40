"""The manual's search in Chromium, from disk, against a plain search of the pages' text."""

import re

import pytest
from html_site import local_path


def pages_with(folder, words):
    def text(path):
        article = re.search(r"(?s)<article.*</article>", path.read_text("utf-8"))[0]
        return re.sub("<[^>]*>", " ", article).lower()

    return {path for path in folder.rglob("*.html") if all(word in text(path) for word in words)}


@pytest.mark.parametrize(
    ("language", "typed", "words"),
    [
        ("en", "Variograms", ["variogram"]),
        ("en", "全壊", ["全壊"]),
        ("ja", "常時微動", ["常時微動"]),
        ("ja", "谷", ["谷"]),
        ("ja", "ｸﾘｷﾞﾝｸﾞ", ["クリギング"]),
        ("ja", "被害ＡＶＳ３０", ["被害", "avs30"]),
    ],
)
def test_search_finds_the_pages_that_have_the_words(visit, manual_site, language, typed, words):
    page = visit(manual_site / language / "guide" / "data.html")
    page.set_viewport_size({"width": 1400, "height": 800})
    page.fill("input[name=q]", typed)
    page.press("input[name=q]", "Enter")
    title = "document.querySelector('#search-results h2')"
    page.wait_for_function(f"{title} && {title}.textContent === _('Search Results')")
    found = page.eval_on_selector_all("ul.search a", "links => links.map(link => link.href)")
    assert set(map(local_path, found)) == pages_with(manual_site / language, words) != set()
    assert page.outside == []
