"""The manual's example and links, and the list of public names."""

import re
import subprocess
import sys
from pathlib import Path

import siteamp_qgis
from siteamp_qgis.manual.pages import anchor_of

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


def anchors(page):
    return map(anchor_of, re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8")))
