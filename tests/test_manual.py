"""The manual's example and links, and the list of public names."""

import re
import subprocess
import sys
from pathlib import Path

import siteamp_qgis
from siteamp_qgis.base.language import LANGUAGES, in_language
from siteamp_qgis.manual.contents import reference_pages
from siteamp_qgis.manual.pages import anchor_of, headings, linked_names, read_pages

ROOT = Path(__file__).parents[1]


def test_the_public_api_is_what_it_lists():
    from siteamp_qgis.library import api

    assert set(siteamp_qgis.__all__) == {
        *(n for n in vars(api) if n[0] != "_"),
        "SiteAmpError",
        "set_language",
    }


def test_the_readmes_example_runs_without_qgis(demo, tmp_path):
    [example] = re.findall(
        r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL
    )
    (tmp_path / "survey.csv").write_bytes(Path(demo["survey"]).read_bytes())
    no_qgis = "import sys; sys.modules['qgis'] = sys.modules['osgeo'] = None\n"
    subprocess.run([sys.executable, "-c", no_qgis + example], cwd=tmp_path, check=True)
    assert {"amplification.tif", "report.html", "zones.gpkg"} <= {
        path.name for path in tmp_path.iterdir()
    }


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in [*ROOT.glob("README*.md"), *(ROOT / "docs").rglob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken


def test_the_pages_for_newcomers_have_their_japanese_twins():
    docs = ROOT / "docs"
    pages = [*docs.glob("tutorials/*.md"), *docs.glob("concepts/*.md")]
    english = [page for page in pages if ".ja." not in page.name]
    twins = [p.with_suffix(".ja.md") for p in (*english, docs / "index.md", docs / "guide/data.md")]
    assert not [twin for twin in twins if not twin.is_file()]


def test_a_twin_has_the_headings_of_its_original():
    """A link to a heading finds the twin's by its place."""
    for twin in (ROOT / "docs").rglob("*.ja.md"):
        original = twin.with_name(twin.name.replace(".ja.", "."))
        assert len(anchors(twin)) == len(anchors(original)), twin


def test_the_front_page_links_to_every_page():
    """On GitHub it is the only navigation. The reference has an index of its own."""
    for language in LANGUAGES:
        with in_language(language):
            pages = read_pages(ROOT, lambda path, _: path.as_uri())
        listed = {"index", *linked_names("index", pages["index"]), *reference_pages(pages)}
        assert not set(pages) - listed, f"List these on the front page in '{language}'."


def anchors(page):
    return list(map(anchor_of, headings(page.read_text("utf-8"))))
