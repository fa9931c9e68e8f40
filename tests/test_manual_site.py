"""The manual's built site, and which manual `make zip` carries."""

import shutil
import subprocess
import sys
import zipfile

import pytest
from build_manual import ROOT, build_site, is_up_to_date
from html_site import html_page, link_faults, local_path


def test_the_site_has_no_broken_link_and_loads_nothing_remote(manual_site):
    assert link_faults(manual_site) == []


def test_every_page_has_every_other_in_its_navigation_and_its_other_language(manual_site):
    pages = {path.relative_to(manual_site / "en") for path in manual_site.glob("en/**/*.html")}
    sources = [path for path in (ROOT / "docs").rglob("*.md") if ".ja." not in path.name]
    assert {path.relative_to(ROOT / "docs").with_suffix(".html") for path in sources} < pages
    for language, other in ("en", "ja"), ("ja", "en"):
        own = {manual_site / language / page for page in pages if page.name != "search.html"}
        for page in pages:
            linked = set(map(local_path, html_page(manual_site / language / page).links))
            assert {*own, manual_site / other / page} <= linked, page


def test_no_emphasis_is_left_as_asterisks(manual_site):
    """Markdown does not close **「…」** before a Japanese letter, on GitHub either."""
    pages = (html_page(path) for path in manual_site.rglob("*.html"))
    assert not [page.url for page in pages if "**" in page.prose]


def test_a_broken_link_fails_the_build_and_leaves_the_last_site(tmp_path):
    (tmp_path / "docs" / "reference").mkdir(parents=True)
    (tmp_path / "docs" / "index.md").write_text("# Top\n[there](reference/index.md#gone)\n")
    (tmp_path / "docs" / "reference" / "index.md").write_text("# Reference\n")
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "last.html").touch()
    with pytest.raises(SystemExit, match=r"docs/index\.md:2.*gone"):
        build_site(tmp_path / "site", tmp_path)
    assert (tmp_path / "site" / "last.html").exists()
    assert not is_up_to_date(tmp_path / "site", tmp_path)


def test_with_python_alone_the_zip_takes_a_current_site_and_never_a_stale_one(tmp_path):
    for folder in ("siteamp_qgis", "resources", "scripts", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=lambda *_: ["__pycache__"])
    for file in ("metadata.txt", "LICENSE"):
        shutil.copy(ROOT / file, tmp_path)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)

    def python(*arguments):
        subprocess.run([tmp_path / "bare/bin/python", "-E", *arguments], cwd=tmp_path, check=True)

    def carried():
        python("scripts/build_zip.py", "dist")
        with zipfile.ZipFile(next(tmp_path.glob("dist/*.zip"))) as archive:
            return {name.split("/")[1] for name in archive.namelist()} & {"docs", "site"}

    assert carried() == {"docs"}
    (tmp_path / "build" / "manual").mkdir(parents=True)
    (tmp_path / "build" / "manual" / "page.html").touch()
    python(
        "-c",
        "from scripts.build_manual import *\n"
        "(ROOT / 'build/manual' / STAMP).write_text(sources_fingerprint(ROOT))",
    )
    assert carried() == {"site"}
    (tmp_path / "docs" / "index.ja.md").write_text("# 新", "utf-8")
    assert carried() == {"docs"}
