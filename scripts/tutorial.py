"""Run the tutorials' commands through the plugin's ZIP. As a script, renew their pictures."""

from __future__ import annotations

import base64
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Callable

from build_zip import PACKAGE, ROOT, build_zip
from desktop import in_desktop
from PIL import Image

PAGES = ("zones", "prefecture", "damage", "velocity-model")
"""Those whose commands run on synthetic data, in the order in which they build on each other."""
_SHEET_PAGES = {"zones": ("zones", 1), "prefecture": ("atlas", 4), "damage": ("damage", 1)}
"""For each job of the start panel, its picture's name and the page of its sheet."""
_SHEET_DPI = 80


def in_language(name: str, language: str) -> str:
    return name if language == "en" else f"{name}.{language}"


def commands(language: str, pages: Sequence[str] = PAGES) -> list[list[str]]:
    paths = [ROOT / "docs" / "tutorials" / f"{in_language(page, language)}.md" for page in pages]
    blocks = re.findall(r"(?s)```sh\n(.*?)```", "".join(path.read_text("utf-8") for path in paths))
    return [shlex.split(line) for block in blocks for line in block.splitlines()]


def installed(language: str, folder: Path) -> Callable[[list[str], Path], str]:
    """Puts the ZIP in a new profile. Returns a function that runs qgis_process in a folder."""
    with zipfile.ZipFile(build_zip(folder)) as archive:
        archive.extractall(folder / "profiles" / "default" / "python" / "plugins")
    environment = {
        "PATH": "/usr/bin:/bin",
        "LANG": "C.UTF-8",
        "LANGUAGE": language,
        "QT_QPA_PLATFORM": "offscreen",
        **dict.fromkeys(["HOME", "QGIS_CUSTOM_CONFIG_PATH"], str(folder)),
    }
    # Debian 12's wrapper script is broken.
    program = shutil.which("qgis_process.bin") or "qgis_process"

    def qgis_process(arguments: list[str], work: Path) -> str:
        done = subprocess.run(  # noqa: S603
            [program, *arguments], env=environment, cwd=work, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{shlex.join(arguments)}\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    qgis_process(["plugins", "enable", PACKAGE], folder)
    return qgis_process


def follow(language: str, folder: Path, pages: Sequence[str] = PAGES) -> Path:
    """Returns the folder that has the demo's inputs and the tutorial's outputs."""
    from siteamp_qgis.base.log import Log
    from siteamp_qgis.demo.inputs import write_inputs
    from siteamp_qgis.library.rasterio_gis import RasterioGis

    work = folder / "input"
    write_inputs(work, RasterioGis(), Log())
    qgis_process = installed(language, folder)
    for _, *arguments in commands(language, pages):
        qgis_process(arguments, work)
    return work


def save_picture(name: str, data: bytes) -> None:
    """In 256 colours, as the pictures ship in the ZIP."""
    picture = Image.open(io.BytesIO(data)).convert("RGB")
    picture = picture.quantize(256, Image.Quantize.MEDIANCUT, kmeans=1)
    picture.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


def page_picture(pdf: Path, page: int, dpi: int) -> bytes:
    command = ["pdftoppm", "-png", "-r", str(dpi), "-f", str(page), "-l", str(page), str(pdf)]
    return subprocess.check_output(command)  # noqa: S603


def last_figure(report: Path) -> bytes:
    return base64.b64decode(re.findall(r'base64,([^"]+)', report.read_text("utf-8"))[-1])


def renew_pictures(language: str, folder: Path) -> None:
    work = follow(language, folder, ["velocity-model"])
    # The desktop installs the plugin for itself, as a new user would.
    shutil.rmtree(folder / "profiles")
    in_desktop(Path(__file__).with_name("pictures_in_desktop.py"), folder, "--lang", language)
    pictures = {path.stem: path.read_bytes() for path in folder.glob("*.png")}
    pictures["tutorial_section"] = last_figure(work / "correction.html")
    for job, (name, page) in _SHEET_PAGES.items():
        [sheet] = (folder / "runs").glob(f"{job}_*/map.pdf")
        pictures[f"tutorial_{name}"] = page_picture(sheet, page, _SHEET_DPI)
    for name, data in pictures.items():
        save_picture(in_language(name, language), data)


if __name__ == "__main__":
    for each in sys.argv[1:] or ("en", "ja"):
        with tempfile.TemporaryDirectory() as scratch:
            renew_pictures(each, Path(scratch))
