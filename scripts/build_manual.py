"""Build the manual as an HTML site in each language, into build/manual. A warning is an error.

Nothing is done if that site is up to date, and finding that out needs only the standard library.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from siteamp_qgis.base.language import LANGUAGES, in_language
from siteamp_qgis.manual.contents import contents, reference_pages
from siteamp_qgis.manual.pages import fingerprint, read_pages, source_files

ROOT = Path(__file__).resolve().parents[1]
SETTINGS = ROOT / "scripts" / "sphinx_site"
STAMP = ".sources"
_TOOLING = (
    "requirements-dev.txt",
    "resources/translations/*/*.json",
    "scripts/build_manual.py",
    "scripts/sphinx_site/**/*",
    "siteamp_qgis/__init__.py",
    "siteamp_qgis/manual/*.py",
)
# No page loads these, and QGIS's plugin repository wants no binary files.
_UNUSED = ("objects.inv", ".buildinfo", "*.map")


def is_up_to_date(site: Path, root: Path = ROOT) -> bool:
    stamp = site / STAMP
    return stamp.is_file() and stamp.read_text("utf-8") == sources_fingerprint(root)


def build_site(site: Path, root: Path = ROOT) -> None:
    """Of the pages under `root`. A failure leaves the site that was there."""
    stamp = sources_fingerprint(root)
    site.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=site.parent, prefix=".manual-") as scratch:
        built = Path(scratch) / "html"
        for language in LANGUAGES:
            pages = Path(scratch).resolve() / language
            with in_language(language):
                _write_pages(root, pages)
            _run_sphinx(pages, built / language, language)
        for path in [path for pattern in _UNUSED for path in built.rglob(pattern)]:
            path.unlink()
        (built / STAMP).write_text(stamp, "utf-8")
        shutil.rmtree(site, ignore_errors=True)
        built.rename(site)


def sources_fingerprint(root: Path) -> str:
    tooling = (path for pattern in _TOOLING for path in sorted(ROOT.glob(pattern)))
    tooling = (path for path in tooling if path.is_file() and path.suffix != ".pyc")
    return fingerprint([*source_files(root), *tooling])


def _write_pages(root: Path, folder: Path) -> None:
    def file_url(path: Path, name: str) -> str:
        return Path(os.path.relpath(path, (folder / name).parent)).as_posix()

    pages = read_pages(root, file_url)
    sections, references = contents(pages), reference_pages(pages)
    pages["index"] += "".join(_toctree(names, title) for title, names in sections.items())
    pages["reference/index"] += _toctree(references)
    for name, markdown in pages.items():
        path = folder / f"{name}.md"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(markdown, "utf-8")


def _toctree(names: list[str], title: str = "") -> str:
    options = [":hidden:", *([f":caption: {title}"] if title else [])]
    return "\n".join(["\n```{toctree}", *options, "", *(f"/{name}" for name in names), "```\n"])


def _run_sphinx(pages: Path, output: Path, language: str) -> None:
    options = ["--fail-on-warning", "--quiet", f"--conf-dir={SETTINGS}", f"-Dlanguage={language}"]
    command = [sys.executable, "-m", "sphinx", *options, f"--doctree-dir={pages}-doctrees"]
    run = subprocess.run([*command, pages, output], capture_output=True, text=True)  # noqa: S603
    if run.returncode:
        faults = (run.stdout + run.stderr).replace(str(pages), "docs")
        raise SystemExit(f"The manual does not build in the language '{language}':\n{faults}")


def main() -> None:
    site = ROOT / "build" / "manual"
    if not is_up_to_date(site):
        if not all(map(find_spec, ("sphinx", "myst_parser", "furo"))):
            raise SystemExit("Sphinx is not installed; 'make manual' installs it.")
        build_site(site)
    print(site / "en" / "index.html")


if __name__ == "__main__":
    main()
