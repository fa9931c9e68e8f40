"""Who may import what, and the manual's example and links."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import siteamp_qgis
from siteamp_qgis.manual import anchor_of

ROOT = Path(__file__).parents[1]


def imported_packages(paths):
    packages = set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                packages |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                packages.add(node.module.split(".")[0])
    return packages


def test_the_core_never_imports_qgis():
    assert not imported_packages((ROOT / "siteamp_qgis").rglob("*.py")) & {
        "qgis",
        "osgeo",
        "PyQt5",
        "PyQt6",
        "processing",
    }


def test_only_the_library_imports_what_windows_qgis_lacks():
    sources = [*(ROOT / "siteamp_qgis").rglob("*.py"), *(ROOT / "algorithms").rglob("*.py")]
    shared = [path for path in sources if path.parent.name != "library"]
    assert not imported_packages(shared) & {"rasterio", "geopandas", "pyproj", "fiona", "PyQt5"}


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
